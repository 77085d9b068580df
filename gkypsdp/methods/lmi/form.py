"""The inequality form, in the variables x and the entries of every P and Q."""

from dataclasses import replace

import numpy as np

from ...conic.lmis import multiplier
from ...problem.model import Constraint, Problem
from ...problem.result import Result


def _imposed(constraint: Constraint) -> bool:
    return bool(constraint.intervals) or constraint.involves_P


def _has_Q(constraint: Constraint) -> bool:
    needed = constraint.involves_P or not constraint.band.whole
    return constraint.n > 0 and needed and bool(constraint.band.Psi.any())


def _is_real(constraint: Constraint) -> bool:
    band = _has_Q(constraint) and np.iscomplexobj(constraint.band.Psi)
    cost = constraint.Pcost is not None and np.iscomplexobj(constraint.Pcost)
    return constraint.even and not band and not cost


def _entries(constraint: Constraint) -> int:
    """The number of real variables in its P."""
    n = constraint.n
    return n * (n + 1) // 2 if _is_real(constraint) else n * n


def dimensions(problem: Problem) -> tuple[int, int, int]:
    """The numbers of variables, of equations, and of entries in the real cones."""
    variables, orders = problem.p, []
    for c in filter(_imposed, problem.constraints):
        variables += _entries(c) * (1 + _has_Q(c))
        sides = [c.n + c.m] + [c.n] * (_has_Q(c) + c.Ppositive)
        orders += [side * (1 if _is_real(c) else 2) for side in sides]
    return variables, sum(d * (d + 1) // 2 for d in orders), sum(d * d for d in orders)


def hermitian_basis(n: int, real: bool) -> np.ndarray:
    """A basis of the symmetric or the Hermitian matrices of order n, along the first axis."""
    parts = []
    for value, diagonal in [(1.0, 0)] if real else [(1.0, 0), (1j, -1)]:
        rows, columns = np.tril_indices(n, diagonal)
        part, k = np.zeros((len(rows), n, n), type(value)), np.arange(len(rows))
        part[k, rows, columns], part[k, columns, rows] = value, np.conj(value)
        parts.append(part)
    return np.concatenate(parts)


class LmiForm:
    """A problem's LMIs and side constraints."""

    def __init__(self, problem: Problem) -> None:
        self.problem, p = problem, problem.p
        self.w = np.zeros(dimensions(problem)[0])
        self.w[:p] = problem.w
        self.lmis: list[np.ndarray] = []
        self._first: dict[int, tuple[int, slice]] = {}  # a constraint's first LMI, and its P
        self._Q: dict[int, slice] = {}
        self._next = p
        for i, constraint in enumerate(problem.constraints):
            if _imposed(constraint):
                self._add(i, constraint)
        padding = ((0, 0), (0, len(self.w) - p))
        inequalities, self.equalities = (
            replace(rows, matrix=np.pad(rows.matrix, padding))
            for rows in (problem.inequalities, problem.equalities)
        )
        self.rows = inequalities.affine

    def _add(self, i: int, c: Constraint) -> None:
        basis = hermitian_basis(c.n, _is_real(c))
        P = self._variables(len(basis))
        self._first[i] = len(self.lmis), P
        terms = self._new_lmi(c.n + c.m, basis.dtype)
        self.lmis[-1][0] = c.N
        for j in np.flatnonzero(c.M.norms).tolist():
            terms[j] = c.M.matrix(j)
        terms[P] = c.kyp_term(c.band.Phi, basis)
        if _has_Q(c):
            Q = self._Q[i] = self._variables(len(basis))
            terms[Q] = c.kyp_term(c.band.Psi, basis)
            self._new_lmi(c.n, basis.dtype)[Q] = -basis
        if c.Ppositive:
            self._new_lmi(c.n, basis.dtype)[P] = -basis
        if c.Pcost is not None:
            self.w[P] = np.einsum("ab,kba->k", c.Pcost, basis).real

    def _variables(self, count: int) -> slice:
        self._next += count
        return slice(self._next - count, self._next)

    def _new_lmi(self, order: int, dtype: np.dtype) -> np.ndarray:
        """Append an LMI of zeros, and return a view of its variables' terms."""
        terms = np.zeros((len(self.w) + 1, order, order), dtype)
        self.lmis.append(terms)
        return terms[1:]

    def in_user_terms(self, result: Result, sizes: np.ndarray) -> Result:
        """Split the variables into x and the P's; for `unbounded`, the P's are the ray's."""
        variables = result.ray if result.status == "unbounded" else result.x
        z, P, Q = [], [], []
        for i, c in enumerate(self.problem.constraints):
            first, entries = self._first.get(i, (None, None))
            z.append(np.zeros(0) if first is None or not result.z else result.z[first])
            basis = hermitian_basis(c.n, _is_real(c))
            P.append(np.tensordot(variables[entries], basis, 1) if entries and c.n else None)
            Q.append(np.tensordot(variables[self._Q[i]], basis, 1) if i in self._Q else None)
        multipliers = [
            (i, multiplier(self.lmis[first], result.z[first], sizes))
            for i, (first, _) in self._first.items()
            if result.status == "infeasible" and result.z
        ]
        p = self.problem.p
        found = tuple(z) if result.z else ()
        result = replace(
            result, x=result.x[:p], ray=result.ray[:p], z=found, P=tuple(P), Q=tuple(Q)
        )
        return replace(result, multipliers=tuple(multipliers))
