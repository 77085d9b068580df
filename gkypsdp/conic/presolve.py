"""A change of variables x = origin + basis @ y that leaves a well-posed program in y.

It meets the equalities, applies the variables' natural sizes, and drops the directions that no
constraint sees. Such a direction is free if the cost ignores it, and otherwise a ray.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, lapack

from ..problem.model import Rows

_INDEPENDENT = 1e-8  # a Cholesky factor of F'F with this reciprocal condition, squared, is sound
_UNSEEN = 1e-13  # singular values of F below this share of the largest are rounding
_COSTLY = 1e-9  # a cost along unseen directions below this share of w is rounding too
_CONSISTENT = 1e-9  # the residual that dependent equalities may leave, beside their terms


@dataclass(frozen=True, eq=False)
class Substitution:
    """x = origin + sizes * (basis @ y). Without a `basis`, it is the identity.

    `ray` is a direction that changes no constraint and lowers the cost, if there is one.
    `consistent` is False if the equalities contradict one another, and `well_posed` is True if the
    columns of F were far from dependent.
    """

    origin: np.ndarray
    sizes: np.ndarray
    basis: np.ndarray | None
    ray: np.ndarray | None = None
    consistent: bool = True
    well_posed: bool = False

    def direction(self, y: np.ndarray) -> np.ndarray:
        """The change in x for a change in y."""
        return self.sizes * (y if self.basis is None else self.basis @ y)

    def x(self, y: np.ndarray) -> np.ndarray:
        """The x of a y."""
        return self.origin + self.direction(y)

    def y(self, x: np.ndarray) -> np.ndarray:
        """The y whose x is nearest to the one given."""
        scaled = (x - self.origin) / self.sizes
        return scaled if self.basis is None else np.linalg.lstsq(self.basis, scaled)[0]

    def pull_back(self, F: np.ndarray) -> np.ndarray:
        """The coefficients of y for coefficients of x in the last axis."""
        return F * self.sizes if self.basis is None else (F * self.sizes) @ self.basis


def presolve(w: np.ndarray, F: np.ndarray, equalities: Rows, sizes: np.ndarray) -> Substitution:
    """The substitution for the cost w and the constraint matrix F, whose rows are scaled."""
    origin, basis, consistent = np.zeros(len(w)), None, True
    if len(equalities):
        particular, basis, consistent = _solutions(equalities.matrix * sizes, equalities.bound)
        origin = sizes * particular
    first = Substitution(origin, sizes, basis, consistent=consistent)
    seen = first.pull_back(F)
    lengths = np.sqrt(np.einsum("ij,ij->j", seen, seen))
    if basis is not None:  # here a short column is the result of cancellation, not of units
        lengths[:] = np.linalg.norm(F * sizes, axis=0).max(initial=0)
    seen /= np.where(lengths > 0, lengths, 1.0)
    if _independent(seen):
        return replace(first, well_posed=True)
    square = np.zeros((len(lengths), len(lengths)))
    triangle = np.linalg.qr(seen, mode="r")
    square[: len(triangle)] = triangle
    _, values, Vt = np.linalg.svd(square)
    rank = int((values > _UNSEEN * max(values[0], 1)).sum())
    spread = np.where(lengths > 0, lengths, 1.0)
    directions = Vt.T / spread[:, None] if basis is None else basis @ Vt.T / spread.max()
    cost, gross = (w * sizes) @ directions, abs(w * sizes) @ abs(directions)
    error_bound = _COSTLY * np.linalg.norm(w * sizes / (spread if basis is None else spread.max()))
    slope = np.where(abs(cost) > np.maximum(error_bound, _COSTLY * gross), cost, 0)[rank:]
    idle = np.where(F.any(axis=0) | equalities.matrix.any(axis=0), 0, w)  # exact, however small
    ray = -sizes * (directions[:, rank:] @ slope) if slope.any() else -idle if idle.any() else None
    return Substitution(origin, sizes, directions[:, :rank] / values[:rank], ray, consistent)


def _solutions(A: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """The least solution of A x = b, a basis of A's null space, and whether it is a solution."""
    lengths = np.linalg.norm(A, axis=1)
    lengths[lengths == 0] = 1
    A, b = A / lengths[:, None], b / lengths
    U, values, Vt = np.linalg.svd(A)
    rank = int((values > _UNSEEN).sum())
    inverse = Vt[:rank].T @ (U[:, :rank] / values[:rank]).T
    x = inverse @ b
    x += inverse @ (b - A @ x)
    consistent = abs(A @ x - b).max() <= _CONSISTENT * abs(b).max()
    return x, Vt[rank:].T, bool(consistent)


def _independent(F: np.ndarray) -> bool:
    if not F.size:
        return not F.shape[1]
    factor, failed = lapack.dpotrf(blas.dsyrk(1.0, F.T))
    # F's columns have length one at most, so its own norm stands in for the factor's.
    return not failed and lapack.dpocon(factor, 1.0)[0] > _INDEPENDENT
