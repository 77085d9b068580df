"""The weighted analytic centre, against closed forms and SciPy's linear programming."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gkypsdp.conic.centre import centre, inverse_root


def stack(A, b):
    """The scalar cuts A y <= b."""
    return np.column_stack([-b, A])[:, :, None, None]


def polytope(seed, p=4):
    """Random cuts inside the unit cube, around an interior point that is not the origin."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((12, p))
    b = A @ rng.uniform(-0.7, 0.7, p) + rng.uniform(0.05, 0.5, 12)
    return rng.standard_normal(p), np.vstack([A, np.eye(p), -np.eye(p)]), np.r_[b, np.ones(2 * p)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("gap", [1e-1, 1e-8])
def test_it_brackets_a_linear_program_to_the_gap_asked_for(seed, gap):
    w, A, b = polytope(seed)
    optimum = linprog(w, A, b, bounds=(None, None)).fun
    found = centre(w, [stack(A, b)], lambda _: gap, reach=2.0)
    assert found.settled and found.inside
    assert (A @ found.y < b).all()
    assert found.bound <= optimum <= w @ found.y
    assert gap / 10 <= w @ found.y - found.bound <= 2.5 * gap  # it stops short of the optimum


def test_its_multipliers_balance_the_cost_and_its_leverages_count_the_variables():
    w, A, b = polytope(0)
    found = centre(w, [stack(A, b)], lambda _: 1e-9, reach=2.0)
    expected = -linprog(w, A, b, bounds=(None, None)).ineqlin.marginals
    assert found.Z[0].ravel() == pytest.approx(expected, abs=1e-6)
    assert found.leverage[0] == pytest.approx(1.0 * (expected > 0), abs=1e-6)


@pytest.mark.parametrize("kind", [float, complex])
def test_the_least_y_above_a_hermitian_matrix_is_its_largest_eigenvalue(kind):
    rng = np.random.default_rng(1)
    half = rng.standard_normal((4, 8)).view(kind)[:, :4] / 4
    H = half + half.conj().T
    values, vectors = np.linalg.eigh(H)
    cuts = [np.array([[H, -np.eye(4)]]), stack(np.ones((1, 1)), np.full(1, 5.0))]
    found = centre(np.ones(1), cuts, lambda _: 1e-9, reach=5.0)
    assert found.bound <= values[-1] <= found.y[0] <= found.bound + 3e-9
    assert found.Z[0][0] == pytest.approx(np.outer(vectors[:, -1], vectors[:, -1].conj()), abs=1e-6)


def test_cuts_in_conflict_come_with_a_proof():
    w, A, b = polytope(2)
    A, b = np.vstack([A, -A[0]]), np.r_[b, -b[0] - 0.1]
    found = centre(w, [stack(A, b)], lambda _: 1e-6, reach=2.0)
    z = found.Z[0].ravel()
    assert found.bound == np.inf
    assert (z >= 0).all()
    assert -z @ b > 2.0 * np.linalg.norm(z @ A)


def test_it_ends_once_the_bound_is_enough():
    w, A, b = polytope(3)
    optimum = linprog(w, A, b, bounds=(None, None)).fun
    found = centre(w, [stack(A, b)], lambda _: 1e-12, reach=2.0, enough=optimum - 0.01)
    assert optimum - 0.01 <= found.bound <= optimum
    assert not found.settled


@pytest.mark.parametrize("condition", [1.0, 1e10])
def test_the_inverse_root_whitens_where_the_normal_equations_could_not(condition):
    rng = np.random.default_rng(0)
    U, _, Vt = np.linalg.svd(rng.standard_normal((20, 5)), full_matrices=False)
    G = U * np.geomspace(1, 1 / condition, 5) @ Vt
    white = G @ inverse_root(G)
    assert white.T @ white == pytest.approx(np.eye(5), abs=1e-14 * condition)
