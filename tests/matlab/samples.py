"""Problems to save, load and respell, and a comparison of two of them."""

import numpy as np
import scipy.sparse as sp

from gkypsdp import Struct, vec

CONTINUOUS = np.array([[0.0, 1.0], [1.0, 0.0]])
DISCRETE = np.array([[1.0, 0.0], [0.0, -1.0]])

# `mixed_problem`, as a MATLAB user would type it.
MIXED_SCRIPT = """
c = [1, 1i];
prob.w = 1:3;
prob.L = 3;
prob.A = {[-1+2i, 1; 0, -3], -1, []};
prob.B = {sparse([0; 1]), 1, []};
prob.Phi = {[0 1; 1 0], [0 1; 1 0], [0 1; 1 0]};
prob.Psi = {[-1, 2i; -2i, -3], [], zeros(2)};
prob.N = {sparse([c, 0]' * [c, 0]), diag([4, 0]), sparse(1, 1)};
prob.M{1} = sparse(9, 1, -1, 9, 3);
prob.M{2}(:, 2) = vec([0 0; 0 -1]);
prob.M{2}(:, 3) = 0;
prob.M{3} = [0, 0, -1];
"""


def mixed_problem():
    """Sparse, complex, empty and 1 x 1 entries: two squared peak gains, and x3 >= 0."""
    row = np.array([[1, 1j, 0]])
    prob = Struct()
    prob.w = np.array([1.0, 2.0, 3.0])
    prob.L = 3
    prob.A = [np.array([[-1 + 2j, 1], [0, -3]]), np.array([[-1.0]]), np.zeros((0, 0))]
    prob.B = [sp.csc_array([[0.0], [1.0]]), np.array([[1.0]]), np.zeros((0, 0))]
    prob.Phi = [CONTINUOUS] * 3
    prob.Psi = [np.array([[-1, 2j], [-2j, -3]]), np.zeros((0, 0)), np.zeros((2, 2))]
    prob.N = [sp.csc_array(row.conj().T @ row), np.diag([4.0, 0.0]), sp.csc_array((1, 1))]
    prob.M = [
        sp.csc_array(([-1.0], ([8], [0])), shape=(9, 3)),
        np.outer(vec([[0, 0], [0, -1.0]]), [0, 1, 0]),
        np.array([[0, 0, -1.0]]),
    ]
    return prob


def mixed_solution():
    """The optimal x of `mixed_problem`, from a sweep of its band 1 <= omega <= 3."""
    s = 1j * np.linspace(1, 3, 20001)
    gain = (1 / (s + 1 - 2j) + 1j) / (s + 3)
    return np.array([abs(gain).max() ** 2, 4.0, 0.0])


def norm_problem():
    """The squared peak gain of 2 / (s + 1), which is 4."""
    return Struct(
        w=np.ones(1),
        A=[-np.eye(1)],
        B=[np.eye(1)],
        Phi=[CONTINUOUS],
        N=[np.diag([4.0, 0.0])],
        M=[np.array([[0], [0], [0], [-1.0]])],
    )


def random_problem(seed):
    """Well-formed data in the plainest spelling, with sizes so small that shapes are ambiguous."""
    rng = np.random.default_rng(seed)
    count, p = rng.integers(1, 4, 2)

    def matrix(rows, columns):
        parts = rng.standard_normal((2, rows, columns))
        return [parts[0], parts[0] + 1j * parts[1], np.round(3 * parts[0])][rng.integers(3)]

    prob = Struct(w=rng.standard_normal(p), L=int(count), A=[], B=[], Phi=[], Psi=[], N=[], M=[])
    for _ in range(count):
        n, m = rng.integers(0, 4), rng.integers(1, 3)
        Psi, M = matrix(2, 2) * rng.integers(2), matrix((n + m) ** 2, p)
        prob.A.append(matrix(n, n))
        prob.B.append(matrix(n, m))
        prob.Phi.append([CONTINUOUS, DISCRETE][rng.integers(2)])
        prob.Psi.append(Psi + Psi.conj().T)
        prob.N.append(matrix(n + m, n + m))
        prob.M.append(sp.csc_array(M * (rng.random(M.shape) < 0.3)) if rng.integers(2) else M)
    if rng.integers(2) and any(map(len, prob.A)):
        prob.Pcost = [matrix(len(A), len(A)) if len(A) else None for A in prob.A]
        prob.Ppositive = [bool(rng.integers(2)) for _ in prob.A]
    if rng.integers(2):
        rows = rng.integers(1, 3)
        prob.Aineq, prob.bineq = rng.standard_normal((rows, p)), rng.standard_normal(rows)
        prob.lb = np.where(rng.random(p) < 0.5, -np.inf, -1.0)
    return prob


def assert_same(found, expected):
    """Equal fields, shapes and numbers, exactly. Sparse and dense storage count as equal."""
    if isinstance(expected, dict):
        assert set(found) == set(expected)
        for name in expected:
            assert_same(found[name], expected[name])
    elif isinstance(expected, list):
        assert isinstance(found, list)
        for one, other in zip(found, expected, strict=True):
            assert_same(one, other)
    else:
        one, other = (v.toarray() if sp.issparse(v) else v for v in (found, expected))
        assert np.shape(one) == np.shape(other)
        np.testing.assert_array_equal(one, other)
