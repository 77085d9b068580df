"""A Schur form whose accuracy does not depend on the order or the units of the states.

LAPACK's Schur form is that of a matrix within eps |A| of A. In a chain of sections so small a
change feeds the last section back into the first, and moves the poles far. Two steps prevent it.
A is permuted to block triangular form, and each diagonal block is factored alone. Where feedback
leaves one ill-conditioned block, its states are scaled to balance the resolvent near the poles,
which makes the eigenvalues as well conditioned as a scaling can.
"""

from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..problem.terms import dense, multiply, operator

EPS = float(np.finfo(float).eps)
_PANEL = 24  # rows solved one by one between two matrix products
_PROBES = 4  # points near the poles at which a block's resolvent is looked at
_WELL_CONDITIONED = 1e3  # up to this condition, a better scaling gains too little for its price
_RESCALINGS = 8  # each pass about doubles the digits of the poles that the next one starts from


class Triangular:
    """Solves (shift I - T) x = b for a quasi-triangular T and many shifts at once."""

    def __init__(self, T: np.ndarray) -> None:
        self.T, self.poles = np.ascontiguousarray(T), schur_eigenvalues(T)
        self._panels = _panels(self.T, self.poles)

    def solve(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """One shift for each complex column of X, by back substitution that may overwrite X."""
        T, X = self.T, np.ascontiguousarray(X)
        flat = X.view(float) if T.dtype.kind == "f" else X
        pole, inverse = None, shifts
        for first, last, top, blocks in self._panels:
            for i, end, row, entries in blocks:
                if row is not None:
                    flat[i:end] += row @ flat[end : end + row.shape[1]]
                if end - i == 1:
                    if entries != pole:  # a filter's delay line has one pole, many times
                        pole, inverse = entries, 1 / (shifts - entries)
                    X[i] *= inverse
                else:
                    diagonal, above, below, root = entries
                    gap, upper, lower = shifts - diagonal, X[i], X[i + 1]
                    factor = 1 / ((shifts - root) * (shifts - root.conjugate()))
                    X[i], X[i + 1] = (
                        (gap * upper + above * lower) * factor,
                        (below * upper + gap * lower) * factor,
                    )
            if top < first:
                flat[top:first] += T[top:first, first:last] @ flat[first:last]
        return X


class Schur:
    """diag(scale)^-1 A diag(scale) = Z T Z^H, real for a real A.

    Attributes
    ----------
    A, scale : ndarray
        The scaled matrix, and the powers of two that scale it.
    poles, rounding : ndarray
        The eigenvalues, and for each the size of the rounding errors in its diagonal block.
    exact : bool
        True if A is triangular in some order of its states, so that nothing was factored.
    """

    def __init__(self, A: np.ndarray) -> None:
        n, (self._order, blocks) = len(A), _block_order(A)
        self.A, self.scale, self.rounding = A, np.ones(n), np.zeros(n)
        self.exact = not blocks
        if self.exact:
            self._forward = Triangular(A[self._order][:, self._order])
        else:
            states, Z, forms = np.arange(n)[self._order], np.zeros_like(A), []
            Z[states, np.arange(n)] = 1
            for block in blocks:
                own = states[block]
                self.scale[own], form, Z[own, block] = _factor(A[np.ix_(own, own)])
                self.rounding[block] = 4 * EPS * abs(form.T).sum(axis=1).max()
                forms.append(form)
            self.A = A * self.scale / self.scale[:, None]
            if len(forms[0].T) < n:
                T = dense(operator(Z).conj().T @ operator(self.A) @ operator(Z))
                for block, form in zip(blocks, forms, strict=True):
                    T[block, block] = form.T
                forms = [Triangular(T)]
            self._forward, self._Z = forms[0], operator(Z)
        self.poles = self._forward.poles

    def into(self, X: np.ndarray) -> np.ndarray:
        """Z^H X."""
        return X[self._order] if self.exact else multiply(self._Z.conj().T, X)

    def solve(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """Z (shift_k I - T)^-1 x_k for every column, which may overwrite X."""
        return self._back(self._forward.solve(shifts, X))

    def solve_adjoint(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """Z (shift_k I - T)^-H x_k."""
        return self._back(self._adjoint.solve(shifts.conj(), X[::-1])[::-1])

    @cached_property
    def _adjoint(self) -> Triangular:
        return Triangular(self._forward.T.conj().T[::-1, ::-1])

    def _back(self, X: np.ndarray) -> np.ndarray:
        if not self.exact:
            return multiply(self._Z, X)
        return X[self._order if isinstance(self._order, slice) else self._order.argsort()]


def schur_eigenvalues(T: np.ndarray) -> np.ndarray:
    """The eigenvalues of a real or complex Schur form, in the order of its diagonal."""
    values = np.diag(T).astype(complex)
    pairs = np.flatnonzero(np.diag(T, -1))
    imaginary = np.sqrt(abs(T[pairs, pairs + 1])) * np.sqrt(abs(T[pairs + 1, pairs]))
    values[pairs] += 1j * imaginary
    values[pairs + 1] -= 1j * imaginary
    return values


def _block_order(A: np.ndarray) -> tuple[np.ndarray | slice, list[slice]]:
    """An order that makes A block upper triangular, and its diagonal blocks of order over one."""
    n, linked = len(A), A != 0
    if not np.tril(linked, -1).any():
        return slice(None), []
    if not np.triu(linked, 1).any():
        return slice(None, None, -1), []
    if linked.all():
        return slice(None), [slice(0, n)]
    rows, columns = linked.nonzero()
    graph = sp.csr_array((np.ones(len(rows)), (rows, columns)), (n, n))
    count, group = connected_components(graph, connection="strong")
    feeds: dict[int, list[int]] = {k: [] for k in range(count)}
    for fed, feeder in zip(
        *np.divmod(np.unique(group[rows] * count + group[columns]), count), strict=True
    ):
        feeds[feeder] += [fed] * int(fed != feeder)
    order = np.argsort(
        np.argsort(list(TopologicalSorter(feeds).static_order()))[group], kind="stable"
    )
    edges = [0, *(1 + np.flatnonzero(np.diff(group[order]))).tolist(), n]
    return order, [slice(a, b) for a, b in zip(edges, edges[1:], strict=False) if b - a > 1]


def _factor(A: np.ndarray) -> tuple[np.ndarray, Triangular, np.ndarray]:
    """The scale, T and Z of a block in which every state depends on every other."""
    scale = sl.get_lapack_funcs("gebal", (A,))(A, scale=1, permute=0)[3]
    T, Z = sl.schur(A * scale / scale[:, None], check_finite=False)
    form = Triangular(T)
    for _ in range(_RESCALINGS if len(A) > 2 else 0):
        points, gaps = _near_poles(form.poles)
        if not _condition(form, points, gaps) > _WELL_CONDITIONED:
            break
        change = _resolvent_scale(A * scale / scale[:, None], points, gaps)
        if change.max() <= _WELL_CONDITIONED**0.5 * change.min():
            break
        scale = scale * change
        T, Z = sl.schur(A * scale / scale[:, None], check_finite=False)
        form = Triangular(T)
    return scale, form, Z


def _near_poles(poles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points beside some poles of all sizes, and their distances to the nearest pole."""
    some = poles[np.argsort(abs(poles))[np.linspace(0, len(poles) - 1, _PROBES).astype(int)]]
    apart = abs(some[:, None] - poles)
    apart[apart <= EPS**0.5 * abs(some[:, None])] = np.inf
    reach = np.minimum(apart.min(axis=1), abs(poles).max() or 1.0)
    points = some + reach * (0.28 + 0.28j)
    return points, abs(points[:, None] - poles).min(axis=1)


def _condition(form: Triangular, points: np.ndarray, gaps: np.ndarray) -> float:
    """Roughly the poles' condition number: the resolvent's size, over that of a normal matrix."""
    with np.errstate(all="ignore"):
        X = form.solve(points, np.ones((len(form.T), len(points)), complex))
        return float(np.nan_to_num(abs(X).max(axis=0) * gaps, nan=np.inf).max())


def _resolvent_scale(A: np.ndarray, points: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Powers of two that give the resolvent at these points rows and columns of like size."""
    sizes = np.zeros(A.shape)
    for point, gap in zip(points, gaps, strict=True):
        lu, pivots, singular = sl.lapack.zgetrf(point * np.eye(len(A)) - A)
        if not singular:
            sizes += gap * abs(sl.lapack.zgetri(lu, pivots)[0])
    if not np.isfinite(sizes).all():
        return np.ones(len(A))
    return np.asarray(sl.lapack.dgebal(sizes, scale=1, permute=0)[3])


def _panels(T: np.ndarray, poles: np.ndarray) -> list[tuple[int, int, int, list[Any]]]:
    """(first row, end, top row that it feeds, diagonal blocks) of each panel, from the bottom.

    A block has its rows, what feeds it within the panel, and the entries that its solve needs.
    """
    inside = set((np.flatnonzero(np.diag(T, -1)) + 1).tolist())
    edges = [i for i in range(len(T) + 1) if i not in inside]
    spans, panels = list(zip(edges, edges[1:], strict=False))[::-1], []
    for k in range(0, len(spans), _PANEL):
        first, last = spans[k : k + _PANEL][-1][0], spans[k][1]
        fed = np.flatnonzero(T[:first, first:last].any(axis=1))
        reach = (last - (T[first:last, first:last] != 0)[:, ::-1].argmax(axis=1)).tolist()
        blocks = []
        for i, end in spans[k : k + _PANEL]:
            stop = max(reach[i - first : end - first])
            entries = T.item(i, i)
            if end - i == 2:
                entries = entries, T.item(i, i + 1), T.item(i + 1, i), poles.item(i)
            blocks.append((i, end, T[i:end, end:stop] if stop > end else None, entries))
        panels.append((first, last, int(fed[0]) if len(fed) else first, blocks))
    return panels
