"""The substitution that meets the equalities and drops what no constraint sees."""

import numpy as np
import pytest
import scipy.linalg as sl

from gkypsdp.conic.presolve import presolve
from gkypsdp.problem.model import Rows


def substitution(w, F, E=(), e=(), sizes=None):
    w = np.array(w, float)
    equalities = Rows(np.array(E, float).reshape(-1, len(w)), np.array(e, float), ())
    return presolve(w, np.array(F, float), equalities, np.ones(len(w)) if sizes is None else sizes)


@pytest.mark.parametrize("spread", [1.0, 1e8])
def test_it_spans_exactly_the_solutions_of_repeated_equalities(spread):
    rng, sizes = np.random.default_rng(0), np.geomspace(1 / spread, spread, 6)
    E, F = rng.standard_normal((2, 6)), rng.standard_normal((9, 6))
    E = np.vstack([E, E[0] - 2 * E[1]])
    e, y = E @ rng.standard_normal(6), rng.standard_normal(4)
    change = substitution(np.ones(6), F / sizes, E / sizes, e, sizes)
    assert change.consistent and change.well_posed and change.ray is None
    assert change.origin / sizes == pytest.approx(np.linalg.lstsq(E, e)[0])
    assert sl.subspace_angles(change.pull_back(np.diag(1 / sizes)), sl.null_space(E)).max() < 1e-12
    assert change.y(change.x(y)) == pytest.approx(y)
    assert change.pull_back(F / sizes) @ y == pytest.approx(F / sizes @ change.direction(y))


@pytest.mark.parametrize(("miss", "consistent"), [(1e-14, True), (1e-6, False)])
def test_equalities_may_disagree_only_by_rounding(miss, consistent):
    change = substitution([1, 1], np.eye(2), [[1, 1], [2, 2]], [1, 2 + miss])
    assert change.consistent == consistent


def test_dependent_columns_are_dropped_and_the_rest_still_reach_everything():
    rng = np.random.default_rng(1)
    F = rng.standard_normal((8, 3)) @ rng.standard_normal((3, 5))
    change = substitution(rng.standard_normal(8) @ F, F)
    reduced = change.pull_back(F)
    assert change.ray is None and not change.well_posed
    assert reduced.T @ reduced == pytest.approx(np.eye(3))
    assert sl.subspace_angles(reduced, sl.orth(F)).max() < 1e-12


def test_a_cost_along_a_dropped_direction_gives_a_ray_within_the_equalities():
    ray = substitution([1, 0, 0], [[1, 1, 0]], [[0, 1, 2]], [3]).ray
    assert ray / abs(ray[2]) == pytest.approx([-2, 2, -1])


def test_a_variable_that_appears_nowhere_is_a_ray_however_small_its_cost():
    assert np.sign(substitution([1, 1e-30], [[1, 0]]).ray).tolist() == [0, -1]
    assert substitution([1, 0], [[1, 0]]).ray is None
