"""The Lyapunov and Riccati solvers, by their residuals and against SciPy."""

import numpy as np
import pytest
import scipy.linalg as sl

from gkypsdp.problem.model import Plant
from gkypsdp.riccati.axis import axis_form
from gkypsdp.riccati.equation import Unsolvable, solve_riccati
from gkypsdp.riccati.lyapunov import Lyapunov
from tests.methods.cases import CURVES, normal, symmetric


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("n", [1, 7, 131])
def test_lyapunov_residuals(kind, n):
    rng = np.random.default_rng(n)
    A, C = normal(rng, n, n, kind=kind) / np.sqrt(n) - 3 * np.eye(n), symmetric(rng, n, kind)
    operator, before = Lyapunov(A), C.copy()
    X, Y = operator.solve(C), operator.solve_adjoint(C)
    assert abs(A @ X + X @ A.conj().T + C).max() < 1e-13
    assert abs(A.conj().T @ Y + Y @ A + C).max() < 1e-13
    assert np.array_equal(C, before)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("curve", ["continuous", "discrete"])
def test_the_least_P_is_minus_the_lqr_solution(kind, curve):
    rng = np.random.default_rng(0)
    A, B = normal(rng, 6, 6, kind=kind), normal(rng, 6, 2, kind=kind)
    A[:, :2] = np.eye(6, 2) * [1, -1]  # poles at both ends of the circle
    W = np.eye(8) + symmetric(rng, 8, kind) / 4
    form = axis_form(Plant(A, B), CURVES[curve])
    solver = sl.solve_continuous_are if curve == "continuous" else sl.solve_discrete_are
    expected = solver(A, B, W[:6, :6], W[6:, 6:], s=W[:6, 6:])
    P = solve_riccati(form.A, form.B, form.weight(-W)).P
    np.testing.assert_allclose(-P, expected, atol=1e-8 * abs(expected).max())


def test_a_failure_gives_the_crossings():
    """The gain of 1 / (s + 1) is 1/2 at sqrt(3)."""
    with pytest.raises(Unsolvable) as failure:
        solve_riccati(-np.eye(1), np.eye(1), np.diag([1, -0.25]))
    np.testing.assert_allclose(failure.value.crossings, np.sqrt(3) * np.array([-1, 1]))
    with pytest.raises(Unsolvable) as failure:
        solve_riccati(-np.eye(1), np.eye(1), np.diag([-1, 0.25]))
    assert failure.value.crossings.tolist() == [np.inf]
