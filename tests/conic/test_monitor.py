"""The stopping test, on iterates of a linear program whose solution is known."""

import numpy as np
import pytest

from gkypsdp.conic.layout import Layout
from gkypsdp.conic.monitor import Iterate, Monitor
from gkypsdp.conic.pieces import LinearPiece
from gkypsdp.problem.options import Options
from gkypsdp.problem.progress import Progress

UNIT = 1e3


def monitor_of(rows=((-1, 1), (1, -3)), **options):
    """For the least x with F x + f <= 0, given as rows [F f]. By default, 1 <= x <= 3."""
    rows = np.array(rows, float)
    layout, cost = Layout([LinearPiece(rows)]), (np.ones(1), 0.0, UNIT)
    return Monitor(layout, rows[:, :1], rows[:, 1], cost, Options(**options), Progress(False))


def observe(monitor, x, z):
    """Show it x and z, with the slacks that fit them best."""
    F, f = monitor.layout.values[:, :1], monitor.f
    x, z = np.array([x], float), np.array(z, float)
    X = np.maximum(-F @ x - f, 0)
    return monitor.observe(Iterate(x, z, X, z, F @ x + f + X, z @ F + monitor.w, 0 * z))


def test_a_feasible_pair_is_judged_by_its_duality_gap_in_the_users_units():
    monitor = monitor_of()
    assert not observe(monitor, 1.5, [1.25, 0.25])
    step = monitor.best_step
    assert (step.pfeas, step.dfeas, step.relgap) == pytest.approx((0, 0, 2 / 3))
    assert (step.Pobj, step.Dobj, step.absgap) == pytest.approx((1.5 * UNIT, 0.5 * UNIT, UNIT))
    assert not observe(monitor, 1 + 2e-6, [1, 0])
    assert observe(monitor, 1 + 5e-7, [1, 0])
    assert monitor.status == "optimal"


@pytest.mark.parametrize("x", [0.999, 1.001])
def test_equal_costs_are_no_proof_and_the_gap_still_bounds_the_error(x):
    monitor = monitor_of()
    assert not observe(monitor, x, [x, 0])
    assert monitor.best_step.Pobj == monitor.best_step.Dobj
    assert monitor.best_step.absgap >= 0.99 * UNIT * abs(x - 1)


def test_a_farkas_vector_means_infeasible_and_a_ray_unbounded():
    conflict, open_below = monitor_of([(-1, 3), (1, -1)]), monitor_of([(1, -3)])
    assert observe(conflict, 2, [1e12, 1e12]) and conflict.status == "infeasible"
    assert observe(open_below, -1e12, [1e-3]) and open_below.status == "unbounded"


def test_at_the_limit_it_keeps_the_best_iterate_and_not_the_last():
    monitor = monitor_of(maxiters=2)
    assert [observe(monitor, x, [1, 0]) for x in (2, 1.1, 2.5)] == [False, False, True]
    assert (monitor.status, monitor.best.x[0]) == ("user_limit", 1.1)


@pytest.mark.parametrize(("x", "status"), [(1 + 1e-4, "optimal_inaccurate"), (2, "solver_error")])
def test_a_stall_ends_with_a_status_that_says_how_near_it_came(x, status):
    monitor = monitor_of()
    assert any(observe(monitor, x, [1, 0]) for _ in range(20))
    assert (monitor.status, monitor.reason) == (status, "the iterations stalled")
