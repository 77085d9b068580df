"""Natural sizes: closed forms, and their invariance under a change of units."""

import numpy as np
import pytest

from gkypsdp.conic.scaling import row_sizes, variable_sizes


def scalar(*terms):
    return np.array(terms, float)[:, None, None]


def test_a_variable_is_as_large_as_makes_it_rival_the_constant():
    assert variable_sizes([scalar(6, 2, 1e-3)], np.zeros((0, 3))) == pytest.approx([3, 6e3])


def test_several_constraints_give_the_geometric_mean():
    assert variable_sizes([scalar(4, 1), scalar(100, 1)], np.zeros((0, 2))) == pytest.approx([20])


def test_a_size_is_passed_on_through_a_constraint_without_a_constant():
    tables = [scalar(0, 1, 5), scalar(10, 1, 0)]
    assert variable_sizes(tables, np.zeros((0, 3))) == pytest.approx([10, 2])


def test_a_loose_bound_counts_only_where_nothing_else_does():
    bounds = np.array([[-1e9, 1, 0, 0], [-50, 0, 1, 0]])
    assert variable_sizes([scalar(2, 1, 0, 0)], bounds) == pytest.approx([2, 50, 1])


@pytest.mark.parametrize("seed", range(5))
def test_the_scaled_constraint_does_not_depend_on_the_units(seed):
    rng, none = np.random.default_rng(seed), np.zeros((0, 4))
    half = rng.uniform(0.1, 1, (4, 3, 3))
    table, units, rows = half + half.mT, 10 ** rng.uniform(-9, 9, 3), 10 ** rng.uniform(-9, 9, 3)
    changed = table * np.r_[1, units][:, None, None] * np.outer(rows, rows)
    sizes = variable_sizes([table], none)
    assert variable_sizes([changed], none) * units == pytest.approx(sizes)
    assert row_sizes(changed, sizes / units) / rows == pytest.approx(row_sizes(table, sizes))


def test_a_row_without_a_diagonal_entry_takes_its_size_from_its_neighbour():
    """In [[0, 6], [6, 4]] the second row has the size 2, so the first has 3."""
    table = np.array([[[0, 6, 0], [6, 4, 0], [0, 0, 0.0]]])
    assert row_sizes(table, np.zeros(0)) == pytest.approx([3, 2, 3])  # an empty row has the largest
