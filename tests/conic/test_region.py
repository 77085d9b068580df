"""Corrections in a trust region, against closed forms and SciPy's linear programming."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gkypsdp.conic.region import Region, whitening
from gkypsdp.problem.model import Rows
from tests.conic.test_centre import polytope, stack

pytestmark = pytest.mark.filterwarnings("ignore:divide by zero")  # the solver silences NumPy


def region_of(stacks, radius, E=None, e=()):
    p = stacks[0].shape[1] - 1
    equalities = Rows(np.zeros((0, p)) if E is None else np.array(E, float), np.array(e), ())
    region = Region(np.zeros(p), stacks, equalities, np.ones(p))
    region.radius = radius
    return region


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spread", [1.0, 1e9])
def test_it_solves_a_linear_program_in_any_units(seed, spread):
    w, A, b = polytope(seed)
    expected, units = linprog(w, A, b, bounds=(None, None)), np.geomspace(1 / spread, spread, 4)
    stacks = [stack(A * units, b)]
    region = region_of(stacks, 100.0)
    found = region.minimise(w * units, stacks, lambda _: 1e-9, room=1.0)
    assert found.settled and found.violation == 0
    assert found.bound <= expected.fun <= found.value <= found.bound + 3e-9
    assert found.box_multipliers < 1e-9
    assert region.accept(found) * units == pytest.approx(expected.x, abs=1e-6)


def test_the_multiplier_of_the_box_is_what_its_radius_is_worth():
    """Only the region stops x from rising, so the cost is in proportion to the radius."""
    stacks = [stack(-np.ones((1, 1)), np.ones(1))]
    found = region_of(stacks, 7.0).minimise(-np.ones(1), stacks, lambda _: 1e-9, room=1.0)
    assert (found.value, found.box_multipliers) == pytest.approx((-7, 7))


def test_without_a_cost_it_finds_the_least_common_violation():
    """[[1, x], [x, -1]] has the eigenvalues +-sqrt(1 + x^2), and 2 - x meets that at x = 3/4."""
    stacks = [
        np.array([[np.diag([1.0, -1]), np.eye(2)[::-1]]]),
        stack(-np.eye(1), np.full(1, -2.0)),
    ]
    region = region_of(stacks, 100.0)
    found = region.minimise(None, stacks, lambda _: 1e-9, room=3.0)
    assert (found.value, found.bound) == pytest.approx((1.25, 1.25))
    assert region.accept(found) == pytest.approx([0.75])


def test_a_correction_keeps_to_equalities_even_if_they_repeat():
    w, A, b = polytope(0)
    E = np.array([[1, 1, 0, 0], [3, 3, 0, 0]])
    e = E @ linprog(-w, A, b - 0.02, bounds=(None, None)).x
    region = region_of([stack(A, b)], 100.0, E, e)
    x = region.onto_equalities(np.zeros(4))
    x = x + region.accept(region.minimise(w, [stack(A, b - A @ x)], lambda _: 1e-9, room=1.0))
    assert E @ x == pytest.approx(e, abs=1e-14)
    assert w @ x == pytest.approx(linprog(w, A, b, E, e, bounds=(None, None)).fun, abs=1e-8)


def test_a_direction_that_no_lmi_sees_is_a_ray_only_if_it_has_a_cost():
    region = region_of([stack(np.array([[1.0, 2], [-1, -2]]), np.ones(2))], 1.0)
    assert region.ray(np.array([1.0, 2])) is None
    ray = region.ray(np.array([1.0, 0]))
    assert ray / abs(ray[1]) == pytest.approx([-2, 1])


def test_whitening_splits_the_space_into_what_is_seen_and_what_is_not():
    rng = np.random.default_rng(0)
    G = rng.standard_normal((9, 3)) @ rng.standard_normal((3, 5))
    G /= np.linalg.norm(G, axis=0)
    seen, unseen = whitening(G)
    assert (G @ seen).T @ (G @ seen) == pytest.approx(np.eye(3))
    assert unseen.T @ unseen == pytest.approx(np.eye(2))
    assert abs(G @ unseen).max() < 1e-14
