"""Each method that works in x alone agrees with the original LMI, statuses included."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import scipy.linalg as sl

from gkypsdp import GkypsdpWarning, InputError
from tests.methods.cases import (
    CURVES,
    arc,
    peak_gain,
    random_problem,
    resonances,
    segment,
    solve,
    with_P,
)

WITH_P = ["cutting-plane", "riccati-barrier", "decomposition"]
METHODS = [*WITH_P, "iqc-barrier"]


def assert_agrees(prob, method, **opt):
    expected = solve(prob, "lmi")[0].Pobj
    sol, info = solve(prob, method, **opt)
    assert (info.status, info.method, info.corrections) == ("optimal", method, 0)
    assert sol.Pobj == pytest.approx(expected, rel=5e-6)
    assert sol.Dobj <= expected + 2e-6 * abs(expected)
    assert sol.Pobj - sol.Dobj <= 1e-6 * abs(sol.Pobj)
    assert len(info.relgap) == info.iters + 1
    return sol


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("seed", "curve"), list(enumerate(CURVES)))
def test_random_problems(method, seed, curve):
    assert_agrees(random_problem(seed, curve, complex if seed in (1, 2) else float), method)


@pytest.mark.parametrize("curve", ["continuous", "discrete"])
def test_the_barrier_without_a_logarithm(curve):
    assert_agrees(random_problem(4, curve), "iqc-barrier", barrier="plain")


@pytest.mark.parametrize("method", WITH_P)
@pytest.mark.parametrize(
    ("curve", "sign", "positive"),
    [("continuous", 1, False), ("discrete", 1, False), ("continuous", -0.01, True)],
)
def test_a_cost_on_P(method, curve, sign, positive):
    prob = with_P(random_problem(5, curve, p=2), sign, positive)
    sol = assert_agrees(prob, method)
    assert sol.Pobj == pytest.approx(prob["w"] @ sol.x + np.vdot(prob["Pcost"][0], sol.P[0]))


@pytest.mark.parametrize("method", ["cutting-plane", "riccati-barrier"])
def test_a_positive_P_that_binds(method):
    """For x' = x + u the greatest P that meets 2 P + x + P^2 <= 0 is positive only if x < 0."""
    prob = {"w": -1, "A": 1, "B": 1, "Phi": CURVES["continuous"], "N": np.diag([-2, -1])}
    prob["M"] = [1, 0, 0, 0]
    assert solve(prob, method)[0].Pobj == pytest.approx(-3, rel=1e-6)
    assert solve(prob | {"Ppositive": True}, method)[0].Pobj == pytest.approx(-2, rel=1e-6)


@pytest.mark.parametrize("method", WITH_P[:2])
def test_the_bounded_real_lemma_where_the_greatest_P_is_out_of_reach(method):
    n = 30
    A, B = -np.diag(np.arange(1.0, n + 1)), np.ones((n, 1))
    sol, _ = solve(peak_gain(A, B, B.T) | {"Ppositive": [True]}, method)
    assert sol.Pobj == pytest.approx((1 / np.arange(1, n + 1)).sum() ** 2, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_side_constraints(method):
    prob = random_problem(6, p=4) | {"Aeq": [[1, 1, 0, 0]], "beq": 0.1}
    sol = assert_agrees(prob | {"Aineq": [[0, 1, 1, 1]], "bineq": 0.2}, method, feasx=np.ones(4))
    assert sol.x[0] + sol.x[1] == pytest.approx(0.1)


@pytest.mark.parametrize("method", ["cutting-plane", "decomposition"])
@pytest.mark.parametrize(
    ("curve", "Psi"), [("continuous", segment(-0.3, 2)), ("discrete", arc(2, 4))]
)
def test_bands(method, curve, Psi):
    assert_agrees(random_problem(7, curve, n=3) | {"Psi": [Psi, Psi, None]}, method)


@pytest.mark.parametrize("method", ["cutting-plane", "riccati-barrier", "iqc-barrier"])
@pytest.mark.parametrize("scale", [1e-8, 1e8])
@pytest.mark.parametrize("what", ["time", "states", "inputs", "constraint", "variable", "cost"])
def test_units_do_not_matter(method, scale, what):
    prob = random_problem(8, p=2) | {"lb": None, "ub": None}
    expected = solve(prob, "cutting-plane")[0].Pobj
    A, B, N, M = (np.array(prob[name][0]) for name in ("A", "B", "N", "M"))
    d = np.ones(len(N))
    d[[0, 1]], d[-1] = (scale if what == "states" else 1), (scale if what == "inputs" else 1)
    time, size = (scale if what == name else 1 for name in ("time", "constraint"))
    prob["A"][0], prob["B"][0] = np.hsplit(
        time * np.hstack([A, B]) * d / d[: len(A), None], [len(A)]
    )
    prob["N"][0], prob["M"][0] = size * N * np.outer(d, d), list(size * M * np.outer(d, d))
    if what == "variable":
        prob["w"][0] *= scale
        prob["M"] = [[scale * terms[0], terms[1]] for terms in prob["M"]]
    cost = scale if what == "cost" else 1
    sol, _ = solve(prob | {"w": cost * prob["w"]}, method)
    assert sol.Pobj == pytest.approx(cost * expected, rel=2e-6, abs=0)


@pytest.mark.parametrize("damping", [1e-2, 1e-6])
@pytest.mark.parametrize("Psi", [None, segment(0.999, 1.001)])
def test_a_sharp_resonance(damping, Psi):
    *system, expected = resonances(damping)
    assert solve(peak_gain(*system, Psi), "cutting-plane")[0].Pobj == pytest.approx(expected, 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_statuses(method):
    *system, peak = resonances(0.1)
    prob = peak_gain(*system)
    signs = {"A": [], "B": [], "Phi": prob["Phi"][0], "Psi": None, "N": [[0]], "M": [[[-1]]]}
    prob |= {name: [*prob[name], entry] for name, entry in signs.items()}
    for change, status in [({"ub": 0.99 * peak}, "infeasible"), ({"w": [-1]}, "unbounded")]:
        with pytest.warns(GkypsdpWarning):
            assert solve(prob | change, method)[1].status == status
    assert solve(prob | {"w": [0]}, method)[0].x[0] >= peak
    assert solve(prob | {"lb": 1e6 * peak}, method)[0].Pobj == pytest.approx(1e6 * peak)
    with pytest.warns(GkypsdpWarning, match="maxiters"):
        assert solve(random_problem(0), method, maxiters=1)[1].status == "user_limit"


@pytest.mark.parametrize(
    ("method", "change", "words"),
    [
        ("iqc-barrier", {"Psi": [segment(0, 1), None, None]}, r"Psi\[0\].*band.*'cutting-plane'"),
        ("iqc-barrier", {"Ppositive": [1, 0, 0]}, "Ppositive.*'riccati-barrier'"),
        ("riccati-barrier", {"Pcost": [np.diag([1, -1, 0, 0]), None, None]}, "indefinite.*'lmi'"),
        ("decomposition", {"complicating": 3}, "complicating holds 3"),
        ("decomposition", {"complicating": [0, 1, 2]}, "at least one other"),
    ],
)
def test_a_method_names_the_assumption_that_fails(method, change, words):
    prob, opt = ({}, change) if "complicating" in change else (change, {})
    with pytest.raises(InputError, match=words):
        solve(random_problem(0) | prob, method, **opt)


def test_an_unreachable_mode_is_named_and_auto_goes_round_it():
    prob = peak_gain(np.diag([-1.0, -2, 3, -4]), np.eye(4, 2), np.eye(2, 4))
    with pytest.raises(InputError, match="does not reach a mode"):
        solve(prob, "riccati-barrier")
    assert solve(prob, "auto")[0].Pobj == pytest.approx(1, rel=1e-6)


def coupled_gains():
    """Three gains x_i, and [[x_0, 4], [4, x_1 + x_2]] >= 0 between them."""
    parts = [peak_gain(-np.eye(1), np.eye(1), gain * np.eye(1)) for gain in (1.0, 0.5, 2.0)]
    prob = {name: [part[name][0] for part in parts] for name in ("A", "B", "Phi", "N")}
    prob["M"] = [[(i == j) * part["M"][0][0] for j in range(3)] for i, part in enumerate(parts)]
    terms = [-np.diag([1, 0]), -np.diag([0, 1]), -np.diag([0, 1])]
    coupling = [], [], prob["Phi"][0], -4 * np.eye(2)[::-1], terms
    for cell, entry in zip(prob.values(), coupling, strict=True):
        cell.append(entry)
    return prob | {"w": [1, 2, 3]}


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_gives_the_same_answer(pool):
    alone = assert_agrees(coupled_gains(), "decomposition")
    context = {"mp_context": get_context("spawn")} if pool is ProcessPoolExecutor else {}
    with pool(2, **context) as executor:
        shared = solve(coupled_gains(), "decomposition", executor=executor)[0]
    np.testing.assert_allclose(shared.x, alone.x, rtol=1e-9)


@pytest.mark.parametrize("complicating", [0, [1, 2]])
def test_a_constraint_with_states_may_complicate(complicating):
    assert_agrees(random_problem(9, p=2), "decomposition", complicating=complicating)


@pytest.mark.parametrize("method", WITH_P[:2])
def test_without_variables_P_is_the_riccati_solution(method):
    A, B = resonances(0.1)[:2]
    prob = {"w": [], "A": [A], "B": [B], "Phi": [CURVES["continuous"]], "N": [-np.eye(6)]}
    sol, _ = solve(prob | {"M": [[]], "Pcost": [np.eye(4)]}, method)
    np.testing.assert_allclose(
        -sol.P[0], sl.solve_continuous_are(A, B, np.eye(4), np.eye(2)), atol=1e-9
    )


@pytest.mark.parametrize("method", METHODS)
def test_opposite_inequalities_are_an_equality(method):
    sol = assert_agrees(random_problem(1) | {"lb": [0.1, -5, -5], "ub": [0.1, 5, 5]}, method)
    assert sol.x[0] == pytest.approx(0.1)


def test_a_gain_that_is_negligible_on_most_of_the_axis():
    """A chain of lags has its peak of one at zero, and falls off as the 60th power."""
    n = 60
    A = (np.eye(n, k=-1) - np.eye(n)) * np.geomspace(1, 1e3, n)[:, None]
    sol, _ = solve(peak_gain(A, np.eye(n, 1), np.eye(n)[-1:]), "cutting-plane")
    assert sol.Pobj == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("method", WITH_P[:2])
def test_statuses_that_come_from_P(method):
    """P lies between the roots of -2 A P - 1 = P^2 / x: both are negative for A = 1."""
    prob = {"w": 4, "A": -1, "B": 1, "Phi": CURVES["continuous"], "N": np.diag([1, 0])}
    prob |= {"M": [np.diag([0, -1])], "Pcost": -1, "Ppositive": True}
    assert solve(prob, method)[0].Pobj == pytest.approx(1.5 + np.sqrt(2), rel=1e-6)
    for change, status in [({"w": 1}, "unbounded"), ({"A": 1}, "infeasible")]:
        with pytest.warns(GkypsdpWarning):
            assert solve(prob | change, method)[1].status == status


@pytest.mark.parametrize("method", WITH_P[:2])
@pytest.mark.parametrize("seed", range(6))
def test_an_unstable_plant_has_no_positive_P_however_large_the_gain_bound(method, seed):
    """As x grows, P's one negative eigenvalue sinks into the rounding error of the others."""
    rng = np.random.default_rng(seed)
    U = np.linalg.qr(rng.standard_normal((4, 4)))[0]
    A, (B, C) = U * [0.5, -1, -3, -9] @ U.T, rng.standard_normal((2, 4, 1))
    with pytest.warns(GkypsdpWarning):
        info = solve(peak_gain(A, B, C.T) | {"Ppositive": [True]}, method)[1]
    assert info.status == "infeasible"


@pytest.mark.parametrize(("seed", "curve"), list(enumerate(CURVES))[:3])
def test_the_multipliers_of_the_cuts_spare_the_verifier_its_relaxation(monkeypatch, seed, curve):
    monkeypatch.setattr("gkypsdp.verify.bound.Relaxation", None)
    whole = random_problem(seed, curve, complex if seed else float, p=2)
    prob = {name: whole[name][:2] for name in ("w", "A", "B", "Phi", "N", "M")}
    sol, info = solve(prob, "cutting-plane")
    assert (info.status, info.corrections) == ("optimal", 0)
    assert info.lower_bound == pytest.approx(sol.Pobj, rel=5e-6)
