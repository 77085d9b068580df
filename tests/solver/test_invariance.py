"""The optimum depends on the problem, not on how it is written down."""

import numpy as np
import pytest

from tests.problems import (
    CONTINUOUS,
    DISCRETE,
    constraints_of,
    optimum,
    prob_of,
    random_problem,
    segment,
    solve,
)

BAND = (0.3, 2.0)
KINDS = {
    "one input": {},
    "one input on a band": {"band": BAND},
    "complex": {"band": (-1.0, 2.0), "complex_data": True},
    "a static input": {"band": BAND, "static": 1},
    "two inputs": {"m": 2},
    "two inputs on a band": {"m": 2, "band": BAND},
}


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture(params=range(2))
def case(request, kind):
    """w, two constraints on the same x, the optimum, and random numbers."""
    first, second = (random_problem(request.param + k, **kind) for k in (0, 100))
    w, constraints = first["w"], constraints_of(first) + constraints_of(second)
    return w, constraints, optimum(prob_of(w, constraints)), np.random.default_rng(request.param)


def assert_same(w, constraints, expected):
    assert optimum(prob_of(w, constraints), method="sampled") == pytest.approx(expected, rel=4e-6)


def substituted(c, S, A, B, **more):
    """The constraint in new variables, with old [state; input] = S times new."""
    terms = c["M"].T.reshape(-1, len(S), len(S)).swapaxes(1, 2)
    M = (S.conj().T @ terms @ S).swapaxes(1, 2).reshape(len(terms), -1).T
    return c | {"A": A, "B": B, "N": S.conj().T @ c["N"] @ S, "M": M} | more


def blocks(top_left, top_right, bottom_left, bottom_right):
    return np.block([[top_left, top_right], [bottom_left, bottom_right]])


def test_state_coordinates(case):
    w, constraints, expected, rng = case
    n, m = constraints[0]["B"].shape
    T = (rng.standard_normal((n, n)) + 2 * np.eye(n)) * 10.0 ** rng.uniform(-4, 4, n)
    S = blocks(T, np.zeros((n, m)), np.zeros((m, n)), np.eye(m))
    changed = [
        substituted(c, S, np.linalg.solve(T, c["A"] @ T), np.linalg.solve(T, c["B"]))
        for c in constraints
    ]
    assert_same(w, changed, expected)


def test_state_feedback_and_mixed_inputs(case):
    w, constraints, expected, rng = case
    n, m = constraints[0]["B"].shape
    K, U = rng.standard_normal((m, n)), rng.standard_normal((m, m)) + 3 * np.eye(m)
    S = blocks(np.eye(n), np.zeros((n, m)), K, U)
    changed = [substituted(c, S, c["A"] + c["B"] @ K, c["B"] @ U) for c in constraints]
    assert_same(w, changed, expected)


def test_bilinear_map(case):
    """With z = (1 + s) / (1 - s), the new state is (1 - s) times the old."""
    w, constraints, expected, _ = case
    changed = []
    for c in constraints:
        n, m = c["B"].shape
        K, chart = np.linalg.inv(np.eye(n) - c["A"]), np.array([[1, -1], [1, 1]])
        S = blocks(K, K @ c["B"], np.zeros((m, n)), np.eye(m))
        A, B = (np.eye(n) + c["A"]) @ K, 2 * K @ c["B"]
        changed.append(substituted(c, S, A, B, Phi=DISCRETE, Psi=chart.T @ c["Psi"] @ chart))
    assert_same(w, changed, expected)


@pytest.mark.parametrize("factor", [1e-8, 1e8])
class TestScaling:
    def test_of_a_constraint(self, case, factor):
        w, (first, second), expected, _ = case
        scaled = first | {"N": factor * first["N"], "M": factor * first["M"]}
        assert_same(w, [scaled, second], expected)

    def test_of_a_variable(self, case, factor):
        w, constraints, expected, _ = case
        units = np.array([1, factor, 1])
        assert_same(w * units, [c | {"M": c["M"] * units} for c in constraints], expected)

    def test_of_the_cost(self, case, factor):
        w, constraints, expected, _ = case
        assert optimum(prob_of(w * factor, constraints)) / factor == pytest.approx(expected, 4e-6)

    def test_of_time(self, case, factor):
        w, constraints, expected, _ = case
        chart = np.diag([1 / factor, 1])
        changed = [
            c | {"A": factor * c["A"], "B": factor * c["B"], "Psi": chart @ c["Psi"] @ chart}
            for c in constraints
        ]
        assert_same(w, changed, expected)


def test_a_band_split_in_two(case, kind):
    w, (first, second), expected, _ = case
    if "band" in kind:
        low, high = kind["band"]
        parts = segment(low, 1.1), segment(1.1, high)
    else:
        parts = np.diag([-1, 1.21]), np.diag([1, -1.21])
    assert_same(w, [*(first | {"Psi": Psi} for Psi in parts), second], expected)


def test_reordered_constraints(case):
    w, constraints, expected, _ = case
    assert_same(w, constraints[::-1], expected)


def test_a_multiple_of_phi_in_psi_and_the_scale_of_phi(case):
    w, constraints, expected, _ = case
    changed = [c | {"Phi": -3 * CONTINUOUS, "Psi": c["Psi"] + CONTINUOUS} for c in constraints]
    assert_same(w, changed, expected)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("discrete", [False, True])
def test_agrees_with_the_original_lmi_whatever_the_status(seed, discrete, kind):
    prob = random_problem(seed, n=3, discrete=discrete, **kind)
    if seed % 3 == 1:  # out of reach of any x
        prob |= {"Aineq": [prob["w"]], "bineq": [1.5 * optimum(prob)]}
    elif seed % 3 == 2:  # x[0] relaxes the constraint, and pays for it
        prob["M"][0][:, 0], prob["w"][0] = prob["N"][0].ravel(), -1.0
    (sol, info), (reference, expected) = (solve(prob, method=name) for name in ("sampled", "lmi"))
    assert info.status == expected.status == ("optimal", "infeasible", "unbounded")[seed % 3]
    assert sol.Pobj == pytest.approx(reference.Pobj, rel=1e-5)
