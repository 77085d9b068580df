"""Answers that a relative measure, or a peak refined as usual, would wrongly let pass."""

import numpy as np
import pytest

from gkypsdp import check
from gkypsdp.problem.options import Options
from gkypsdp.problem.reading import read_problem
from gkypsdp.problem.result import Result
from gkypsdp.verify.verdict import judge_point
from tests.problems import DISCRETE, WHOLE, constraint, plain, prob_of


@pytest.mark.parametrize("n", [8, 24])
@pytest.mark.parametrize("angle", np.linspace(0.4, 2.7, 6))
def test_the_bottom_of_a_deep_notch_is_found(n, angle):
    """x <= |H|^2, where H is a state, and has a zero 1e-7 inside the circle."""
    zero = (1 - 1e-7) * np.exp(1j * angle)
    rest = np.append(1, 0.1 * np.random.default_rng(n).standard_normal(n - 3))
    A, unit = np.eye(n + 1, k=-1), np.eye(n + 2)
    A[n, :n] = np.convolve(np.poly([zero, zero.conjugate()]).real, rest)
    c = constraint(A, np.eye(n + 1, 1), DISCRETE, WHOLE, -np.diag(unit[n]), [np.diag(unit[-1])])
    least = abs(1e-7 * 2 * np.sin(angle) * np.polyval(rest, zero)) ** 2
    assert check(prob_of([-1], [c]), least * (1 - 1e-4)).feasible
    assert not check(prob_of([-1], [c]), least * (1 + 1e-4)).feasible


def status_of(x, margin, as_lmi):
    """x[0] - x[1] <= -margin, and x[1] <= x[0], with no cost."""
    rows, bounds = np.array([[1.0, -1], [-1, 1]]), np.array([-margin, 0])
    if as_lmi:
        prob = prob_of([0, 0], [plain(np.diag(-bounds), *map(np.diag, rows.T))])
    else:
        prob = prob_of([0, 0], [], Aineq=rows, bineq=bounds)
    return judge_point(
        read_problem(prob), Options(), "", Result("optimal", np.array(x), 0, 0)
    ).status


@pytest.mark.parametrize("as_lmi", [False, True])
def test_a_huge_x_does_not_make_a_contradiction_feasible(as_lmi):
    assert status_of([1e10 + 5, 1e10], 1.0, as_lmi) != "optimal"
    assert status_of([1e10, 1e10], 0.0, as_lmi) == "optimal"
