"""The settings that Clarabel is given, and the scaling that it shares with cvxopt."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from tests.methods.cases import random_problem, solve

clarabel = pytest.importorskip("clarabel")


def test_it_keeps_to_one_core_when_blas_must(monkeypatch):
    given, solver = [], clarabel.DefaultSolver
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *a: given.append(a[-1]) or solver(*a))
    with threadpool_limits(1):
        solve(random_problem(0), "lmi", IPMsolver=3)
    assert [settings.max_threads for settings in given] == [1]


@pytest.mark.parametrize("IPMsolver", [2, 3])
def test_a_huge_limit_on_the_iterations_is_no_limit(IPMsolver):
    info = solve(random_problem(0), "lmi", IPMsolver=IPMsolver, maxiters=1e12)[1]
    assert (info.status, info.corrections) == ("optimal", 0)


@pytest.mark.parametrize("fixed", [1, 3])
def test_it_agrees_with_cvxopt_on_x_and_the_multipliers_under_equalities(fixed):
    prob = random_problem(6) | {"Aeq": np.tri(3)[-fixed:], "beq": np.full(fixed, 0.1)}
    prob["w"] = 1e6 * prob["w"]
    expected, (sol, info) = solve(prob, "lmi")[0], solve(prob, "lmi", IPMsolver=3)
    assert (info.status, info.corrections) == ("optimal", 0)
    assert (sol.Pobj, sol.Dobj) == pytest.approx((expected.Pobj,) * 2, rel=2e-6)
    assert sol.x == pytest.approx(expected.x, abs=2e-3)
    z, theirs = np.concatenate(sol.z), np.concatenate(expected.z)
    zero = 1e-6 * abs(prob["w"]).max()  # where the equalities fix x, no constraint has a price
    assert z == pytest.approx(theirs, abs=1e-2 * abs(theirs).max() + zero)
