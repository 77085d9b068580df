"""A Schur form whose accuracy does not depend on the order or the units of the states.

LAPACK's Schur form is that of a matrix within eps |A| of A. In a chain of sections so small a
change feeds the last section back into the first, and moves the poles far. Two steps prevent it.
A is permuted to block triangular form, and each diagonal block is factored alone. Where feedback
leaves one ill-conditioned block, its states are scaled to balance the resolvent near the poles,
which makes the eigenvalues as well conditioned as a scaling can.

A `modal` form has T diagonalised as well, if all of A is one block and its eigenvalues are well
conditioned. A response then costs no substitution, only the product with Z.
"""

from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..problem.terms import dense, multiply, operator
from .triangular import Triangular

EPS = float(np.finfo(float).eps)
_PROBES = 4  # points near the poles at which a block's resolvent is looked at
_WELL_CONDITIONED = 1e3  # up to this condition, a better scaling gains too little for its price
_MODAL = 16  # from this order on, the eigenvectors repay their price
_DIAGONALISED = 1e4  # this condition of a pole costs digits that one correction restores
_RESCALINGS = 8  # each pass about doubles the digits of the poles that the next one starts from


class Schur:
    """diag(scale)^-1 A diag(scale) = Z T Z^-1, real for a real A.

    Attributes
    ----------
    A, scale : ndarray
        The scaled matrix, and the powers of two that scale it.
    poles, rounding : ndarray
        The eigenvalues, and for each the size of the rounding errors in its diagonal block.
    exact : bool
        True if A is triangular in some order of its states, so that nothing was factored.
    """

    def __init__(self, A: np.ndarray, modal: bool = False) -> None:
        n, (self._order, blocks) = len(A), _block_order(A)
        self.A, self.scale, self.rounding = A, np.ones(n), np.zeros(n)
        self.exact = not blocks
        if self.exact:
            self._forward = Triangular(A[self._order][:, self._order])
        else:
            states, Z = np.arange(n)[self._order], np.zeros_like(A)
            Z[states, np.arange(n)], forms = 1, []
            for block in blocks:
                own = states[block]
                self.scale[own], T, Z[own, block] = _factor(A[own[:, None], own])
                self.rounding[block] = 4 * EPS * abs(T).sum(axis=1).max()
                forms.append(T)
            self.A, self._Z = A * self.scale / self.scale[:, None], operator(Z)
            self._inverse = self._Z.conj().T
            if len(T) < n:
                T = dense(self._inverse @ operator(self.A) @ self._Z)
                for block, form in zip(blocks, forms, strict=True):
                    T[block, block] = form
            elif modal and n >= _MODAL and (modes := _modes(T)):
                T, self._Z, self._inverse = modes[0], Z @ modes[1], modes[2] @ Z.conj().T
            self._forward = Triangular(T)
        self.poles = self._forward.poles

    def into(self, X: np.ndarray) -> np.ndarray:
        """Z^-1 X."""
        return X[self._order] if self.exact else multiply(self._inverse, X)

    def solve(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """Z (shift_k I - T)^-1 x_k for every column, which may overwrite X."""
        return self._back(self._forward.solve(shifts, X))

    def residues(self, C: np.ndarray, B: np.ndarray) -> np.ndarray | None:
        """The R with C (shift I - A)^-1 B = R @ `fractions`, if T is block diagonal."""
        if self._forward.coupled:
            return None
        return self._forward.residues(
            C[:, self._order] if self.exact else C @ self._Z, self.into(B)
        )

    def fractions(self, shifts: np.ndarray) -> np.ndarray:
        """A column of partial fractions for each shift."""
        return self._forward.fractions(shifts)

    def solve_adjoint(self, shifts: np.ndarray, B: np.ndarray) -> np.ndarray:
        """(shift_k I - A)^-H b_k for every column."""
        X = B[self._order] if self.exact else multiply(self._Z.conj().T, B)
        X = self._adjoint.solve(shifts.conj(), X[::-1].astype(complex))[::-1]
        return self._back(X) if self.exact else multiply(self._inverse.conj().T, X)

    @cached_property
    def _adjoint(self) -> Triangular:
        return Triangular(self._forward.T.conj().T[::-1, ::-1])

    def _back(self, X: np.ndarray) -> np.ndarray:
        if not self.exact:
            return multiply(self._Z, X)
        return X[self._order if isinstance(self._order, slice) else self._order.argsort()]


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
    graph = sp.csr_array(
        (np.ones(len(rows)), columns.copy(), rows.searchsorted(range(n + 1))), (n, n)
    )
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


def _factor(A: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The scale, T and Z of a block in which every state depends on every other."""
    scale = sl.get_lapack_funcs("gebal", (A,))(A, scale=1, permute=0)[3]
    T, Z = _schur(A * scale / scale[:, None])
    for _ in range(_RESCALINGS if len(A) > 2 else 0):
        form = Triangular(T)
        points, gaps = _near_poles(form.poles)
        if not _condition(form, points, gaps) > _WELL_CONDITIONED:
            break
        change = _resolvent_scale(A * scale / scale[:, None], points, gaps)
        if change.max() <= _WELL_CONDITIONED**0.5 * change.min():
            break
        scale = scale * change
        T, Z = _schur(A * scale / scale[:, None])
    return scale, T, Z


def _schur(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """T and Z. A structure has hundreds of real blocks of order two, too small for the wrapper."""
    if len(A) == 2 and A.dtype.kind == "f":
        T, *_, Z, _, _ = sl.lapack.dgees(lambda *_: None, A)
        return T, Z
    return sl.schur(A, check_finite=False)


def _modes(T: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """D, X and X^-1 with T = X D X^-1 and a block diagonal D, unless X is ill conditioned."""
    poles, X = np.linalg.eig(T)
    D = np.diag(poles)
    if T.dtype.kind == "f":  # a pair's columns become the real and imaginary parts of the first
        k, D = np.flatnonzero(poles.imag > 0), D.real.copy()
        D[k, k + 1], D[k + 1, k] = poles.imag[k], -poles.imag[k]
        X = np.where(poles.imag < 0, -X.imag, X.real)
    try:
        inverse = np.linalg.inv(X)
    except np.linalg.LinAlgError:  # a multiple pole
        return None
    return (D, X, inverse) if abs(inverse).max() <= _DIAGONALISED else None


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
