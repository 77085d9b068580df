"""Every status but `optimal`, side constraints, and variables that are not independent."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gkypsdp import GkypsdpWarning, InputError, check, gkypsdp_solver
from tests.problems import (
    CONTINUOUS,
    WHOLE,
    axis,
    constraint,
    constraints_of,
    gain_bound,
    gain_problem,
    maximum,
    optimum,
    plain,
    prob_of,
    random_problem,
    random_system,
    reduced,
    segment,
    solve,
    swept_gain,
)

LAG = [[-1.0]], [[1.0]], [[1.0]], [[0.0]]  # 1 / (s + 1)


def assert_proves_infeasibility(prob, proof):
    """Check the certificate from the data alone."""
    p, constraints = len(prob["w"]), constraints_of(prob)
    cuts = []
    for i, omega, v in zip(proof.constraint, proof.frequency, proof.vector, strict=True):
        c, n = constraints[i], len(constraints[i]["A"])
        if n and np.isfinite(omega):
            point = np.array([1j * omega, 1])
            assert (point.conj() @ c["Psi"] @ point).real >= -1e-12
            assert c["A"] @ v[:n] + c["B"] @ v[n:] == pytest.approx(1j * omega * v[:n])
        cuts.append(np.append(np.outer(v, v.conj()).ravel() @ c["M"], v.conj() @ c["N"] @ v).real)
    for name in proof.side:
        field, k = name[5:-1].split("[")
        k, unit = int(k), np.eye(p)
        if field in ("lb", "ub"):
            cuts.append(np.append(unit[k], -prob[field][k]) * (1 if field == "ub" else -1))
        else:
            cuts.append(np.append(prob[field][k], -prob["b" + field[1:]][k]))
    weights = np.concatenate([proof.weight, proof.side_weight])
    assert all(w > 0 or "Aeq" in n for n, w in zip(proof.side, proof.side_weight, strict=True))
    assert (proof.weight > 0).all()
    assert weights @ cuts == pytest.approx(
        np.eye(p + 1)[p], abs=1e-9 * (abs(weights) @ np.abs(cuts)).max()
    )


def test_conflicting_bands_are_named():
    """x >= |G|^2 on the first band and x <= |G|^2 on the third; the second is harmless."""
    floor = gain_bound(LAG, Psi=segment(2, 3))
    floor |= {"N": -floor["N"], "M": -floor["M"]}
    harmless = gain_bound(LAG, Psi=segment(50, 60))
    prob = prob_of([1], [gain_bound(LAG, Psi=segment(0.5, 1)), harmless, floor])
    with pytest.warns(GkypsdpWarning, match="infeasible"):
        sol, info = gkypsdp_solver(prob, {"verbose": False})
    assert (info.status, sol.Pobj) == ("infeasible", np.inf)
    assert np.isnan(sol.x).all()
    assert_proves_infeasibility(prob, sol.certificate)
    assert "constraint 0 (MATLAB 1) at frequency 0.5" in info.message
    assert "constraint 2 (MATLAB 3) at frequency 3" in info.message
    assert "constraint 1" not in info.message


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize("margin", [0.5, 1e-3, 1e-5])
@pytest.mark.parametrize("unit", [1e-7, 1.0])
def test_the_edge_of_feasibility(m, margin, unit):
    A, B, C, D = random_system(5, m=m)
    system = A, B, unit * C, unit * D
    peak, _ = swept_gain(system, axis, 0, 12)
    prob = gain_problem(system, ub=[peak * (1 - margin)])
    sol, info = solve(prob)
    assert info.status == "infeasible"
    assert "prob.ub[0]" in info.message
    assert_proves_infeasibility(prob, sol.certificate)
    assert optimum(gain_problem(system, ub=[peak * (1 + margin)])) == pytest.approx(peak, 4e-6, 0)


@pytest.mark.parametrize("kind", [{}, {"static": 1}, {"m": 2}, {"complex_data": True}])
@pytest.mark.parametrize("seed", range(3))
def test_certificates_for_many_variables(kind, seed):
    prob = random_problem(seed, n=8, p=6, band=(0.2, 2.5), **kind)
    prob |= {"Aeq": [prob["w"]], "beq": [1.001 * optimum(prob)]}
    sol, info = solve(prob)
    assert info.status == "infeasible"
    assert_proves_infeasibility(prob, sol.certificate)


@pytest.mark.parametrize(
    "side",
    [
        {"lb": [2.0, -np.inf], "ub": [1.0, np.inf]},
        {"Aeq": [[1.0, 1], [2, 2]], "beq": [1.0, 3]},
        {"Aineq": [[0.0, 0]], "bineq": [-1.0]},
        {"Aeq": [[1.0, 0], [0, 1]], "beq": [-5.0, 0]},
    ],
)
def test_impossible_side_constraints_outrank_a_ray(side):
    prob = prob_of([0, -1], [plain([[0.0]], [[-1.0]], [[0.0]])], **side)
    sol, info = solve(prob)
    assert info.status == "infeasible"
    assert_proves_infeasibility(prob, sol.certificate)


@pytest.mark.parametrize("m", [1, 2])
def test_a_ray_comes_with_a_feasible_point(m):
    prob = random_problem(0, m=m)
    prob["M"][0][:, 0], prob["w"][0] = prob["N"][0].ravel(), -0.1
    sol, info = solve(prob)
    ray, (c,) = sol.certificate.direction, constraints_of(prob)
    assert (info.status, sol.Pobj) == ("unbounded", -np.inf)
    assert prob["w"] @ ray < 0
    for x in (sol.x, sol.x + 1e6 * ray):
        assert (
            maximum(lambda t, x=x: np.linalg.eigvalsh(reduced(c, x, 1j * t))[-1], 0, 30)[0] < 1e-6
        )


def test_an_empty_band_constrains_nothing():
    empty = gain_bound(LAG, Psi=-np.eye(2))
    assert solve(prob_of([1], [empty]))[1].status == "unbounded"
    sol, info = solve(prob_of([1], [empty, gain_bound(LAG, Psi=segment(1, 2))]))
    assert sol.Pobj == pytest.approx(0.5, rel=2e-6)
    assert np.isnan(info.worst_frequency[0])
    assert info.worst_frequency[1] == pytest.approx(1)


@pytest.mark.parametrize("method", ["sampled", "lmi"])
def test_absent_and_dependent_variables(method):
    prob = random_problem(1)
    expected, M, w = optimum(prob), prob["M"][0], prob["w"]
    mix = np.column_stack([np.eye(3), np.zeros(3), [1e6, -2e6, 0]])
    larger = prob | {"w": w @ mix, "M": [M @ mix]}
    assert optimum(larger, method=method) == pytest.approx(expected, rel=4e-6)
    for j, change in ((3, 1e-12), (4, 1e3)):
        sol, info = solve(larger | {"w": w @ mix + change * np.eye(5)[j]}, method=method)
        assert info.status == "unbounded"
        assert sol.certificate.direction[j] < 0


@pytest.mark.parametrize("seed", range(12))
def test_linear_programs_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    G, E, x = rng.standard_normal((7, 5)), rng.standard_normal((2, 5)), rng.standard_normal(5)
    h, w = G @ x + rng.uniform(-0.5, 1, 7), rng.standard_normal(5)
    lb = np.where(rng.random(5) < 0.3, x - 1, -np.inf)
    expected = linprog(w, G, h, E, E @ x, [(low, None) for low in lb])
    rows = [plain([[-limit]], *row[:, None, None]) for row, limit in zip(G[:3], h, strict=False)]
    sol, info = solve(prob_of(w, rows, Aineq=G[3:], bineq=h[3:], Aeq=E, beq=E @ x, lb=lb))
    assert info.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[expected.status]
    if expected.success:
        assert sol.Pobj == pytest.approx(expected.fun, rel=2e-6)
        assert (sol.x >= lb).all()


@pytest.mark.parametrize(
    ("prob", "expected"),
    [
        (prob_of([1], [plain([[0.0]], [[-1.0]])]), 0),
        (prob_of([1], [], lb=[0]), 0),
        (prob_of([1, 1], [], Aeq=[[1, 1]], beq=[3]), 3),
        (prob_of([1, -1], [plain([[0.0]], [[-1.0]], [[1.0]])], lb=[5, 5], ub=[7, 7]), 0),
        (gain_problem(LAG, Aeq=[[2]], beq=[5]), 2.5),
        (gain_problem(LAG, lb=[3], ub=[3]), 3),
        (gain_problem(LAG, lb=[-1e12], ub=[1e12]), 1),
        (gain_problem(LAG, lb=[1e-12]), 1),
        (gain_problem(LAG, lb=[1e12]), 1e12),
        (gain_problem((*LAG[:2], [[0.0]], [[0.0]])), 0),
        (prob_of([1], [plain([[0, 1e-9], [1e-9, -1]], np.diag([-1.0, 0]))]), 1e-18),
        (prob_of([1], [plain([[0, 0], [0, -1.0]], np.diag([-1.0, 0]))]), 0),
        (
            prob_of(
                [0], [constraint(*LAG[:2], CONTINUOUS, WHOLE, np.zeros((2, 2)), [np.zeros((2, 2))])]
            ),
            0,
        ),
    ],
)
def test_degenerate_optima(prob, expected):
    assert optimum(prob) == pytest.approx(expected, rel=2e-6, abs=0 if expected else 1e-9)


def test_a_response_that_can_be_matched_exactly():
    """min t with |G - x G|^2 <= t, in the bordered form."""
    error = np.outer([1, 0, 0], [0, 0, 1.0])
    error, N = error + error.T, np.diag([0, 0, -1.0])
    terms = [-error, np.diag([0, -1.0, 0])]
    sol, info = solve(
        prob_of([0, 1], [constraint([[-1.0]], [[1.0, 0]], CONTINUOUS, WHOLE, N + error, terms)])
    )
    assert info.status == "optimal"
    assert sol.x == pytest.approx([1, 0], abs=1e-6)


def test_the_iteration_limit_returns_the_best_iterate():
    prob = random_problem(0)
    with pytest.warns(GkypsdpWarning, match="raise opt.maxiters"):
        sol, info = gkypsdp_solver(prob, {"verbose": False, "maxiters": 2})
    assert (info.status, info.iters, len(info.absgap)) == ("user_limit", 2, 3)
    assert sol.Pobj == pytest.approx(optimum(prob), rel=0.05)
    assert info.violation == pytest.approx(check(prob, sol.x).violation)


def test_an_unreachable_tolerance_is_not_called_optimal():
    prob = random_problem(0)
    sol, info = solve(prob, reltol=1e-17, abstol=0, method="sampled")
    assert info.status == "optimal_inaccurate"
    assert sol.Pobj == pytest.approx(optimum(prob), rel=2e-6)


def test_too_much_memory_is_refused_before_solving(monkeypatch):
    monkeypatch.delattr("gkypsdp.problem.progress.Progress.begin")
    with pytest.raises(
        InputError, match=r"'lmi' would need about [\d.e+]+ GB.*'sampled'.*maxmemory"
    ):
        solve(gain_problem((-np.eye(900), np.ones((900, 1)), np.ones((1, 900)), 0)), IPMsolver=2)
    with pytest.raises(InputError, match="the limit is 1e-08 GB"):
        solve(random_problem(0), maxmemory=10)
