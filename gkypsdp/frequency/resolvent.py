"""V(lambda) = [(lambda I - A)^-1 B; I] at many points, from one Schur form."""

from functools import cached_property
from typing import Any

import numpy as np

from ..problem.model import Plant, derived
from ..problem.terms import multiply, operator
from .elimination import Elimination
from .schur import EPS, Schur

_EXACT = 32 * EPS  # a residual this small beside its terms, entry by entry, needs no correction
_RESONANT = 1e5  # unless the terms are this much larger than the input, where every bit counts
_SETTLED = EPS**0.5  # corrections shrink geometrically, so the one after this would be rounding
_CORRECTIONS = 3  # beyond these, an LU solve is the quicker way
_PARALLEL_TO = 16 * EPS  # columns of B that agree this well are multiples of one another


@derived
def resolvent_of(plant: Plant) -> "Resolvent":
    """The resolvent of a plant, factored on first use."""
    return Resolvent(plant.A, plant.B, resolvent_of(plant.twin).schur if plant.twin else None)


@derived
def input_rank(plant: Plant) -> int:
    """`Resolvent.dynamic_inputs`, without the price of a Schur form."""
    return _factor_inputs(plant.B)[0].shape[1]


class Resolvent:
    """The response of a pair (A, B), from a Schur form and its residuals in A itself.

    Attributes
    ----------
    poles, rounding : ndarray
        The eigenvalues of A, and the size of the rounding errors behind each.
    A, B, scale : ndarray
        The scaled pair, and the powers of two that scale it.
    drive, mix : ndarray
        B = drive @ mix. `drive` has one column if B has rank one, and none if B is zero.
    """

    def __init__(self, A: np.ndarray, B: np.ndarray, schur: Schur | None = None) -> None:
        # With one input a search interpolates, and needs too few responses to repay eigenvectors.
        self.schur = schur = schur or Schur(A, modal=B.shape[1] > 1)
        self.A, self.scale = schur.A, schur.scale
        self.poles, self.rounding = schur.poles, schur.rounding
        self.B = B / self.scale[:, None]
        drive, self.mix = _factor_inputs(B)
        self.drive = drive / self.scale[:, None]
        self._driven = schur.into(self.drive).astype(complex)

    @cached_property
    def _products(self) -> tuple[Any, Any]:
        """A and |A|, for residuals."""
        return operator(self.A), abs(operator(self.A))

    @property
    def dynamic_inputs(self) -> int:
        """How many combinations of inputs are known to drive the states."""
        return self.drive.shape[1]

    def states(self, points: np.ndarray, *, refine: bool = False) -> np.ndarray:
        """(lambda_k I - A)^-1 drive at [:, k, :], in the user's coordinates.

        The error of the Schur form is large beside the small states of a stiff or badly scaled
        system. `refine` removes it.
        """
        n, inputs = self.drive.shape
        shifts = np.repeat(points.astype(complex), inputs)
        X = self.schur.solve(shifts, _repeated(self._driven, len(points)))
        if not self.schur.exact and X.size:
            if refine:
                self._refine(shifts, _repeated(self.drive, len(points)), X)
            X *= self.scale[:, None]
        return X.reshape(n, len(points), inputs)

    def costates(self, points: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        """(lambda_k I - A)^-H times each column, in the user's coordinates."""
        scale = self.scale[:, None]
        return self.schur.solve_adjoint(points.astype(complex), gradients * scale) / scale

    def frames(self, points: np.ndarray, *, refine: bool = False) -> np.ndarray:
        """V(lambda_k) at [:, k, :]."""
        n, m = self.B.shape
        V = np.empty((n + m, len(points), m), complex)
        X = self.states(points, refine=refine)
        if self.dynamic_inputs == 1:
            np.multiply(X, self.mix[0], out=V[:n])
        else:  # `mix` then only picks B's nonzero columns
            V[:n] = 0
            V[:n, :, self.mix.argmax(axis=1)] = X
        V[n:] = np.eye(m)[:, None, :]
        return V

    def _refine(self, shifts: np.ndarray, drives: np.ndarray, X: np.ndarray) -> None:
        """Correct X in place. A column whose corrections do not die out gets its own LU solve."""
        live, (A, magnitudes) = np.arange(len(shifts)), self._products
        x, at, drive, sizes = X, shifts, drives, abs(X)
        for step in range(_CORRECTIONS):
            residual, given = drive - at * x + multiply(A, x), abs(drive)
            terms = given + abs(at) * sizes + magnitudes @ sizes
            largest = terms.max(axis=0)
            rough = (abs(residual) > _EXACT * (terms + _EXACT * largest)).any(axis=0)
            if step == 0:
                rough |= largest > _RESONANT * given.max(axis=0)
            if not len(live := live[rough]):
                return
            change = self.schur.solve(at[rough], self.schur.into(residual[:, rough]))
            X[:, live] = x = x[:, rough] + change
            sizes = abs(x)
            moving = (abs(change) > _SETTLED * (sizes + _SETTLED * sizes.max(axis=0))).any(axis=0)
            if not len(live := live[moving]):
                return
            x, at, drive, sizes = x[:, moving], shifts[live], drives[:, live], sizes[:, moving]
        for k in live:
            terms = abs(shifts[k] * X[:, k]) + magnitudes @ abs(X[:, k])
            X[:, k] = Elimination(A, shifts[k], terms).solve(drives[:, k])


def _repeated(columns: np.ndarray, count: int) -> np.ndarray:
    return columns[:, None].repeat(count, axis=1).reshape(len(columns), count * columns.shape[1])


def _factor_inputs(B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """B = drive @ mix without B's zero columns, and in one column if its rank is one."""
    used = B.any(axis=0)
    if used.sum() > 1:
        row, column = np.unravel_index(abs(B).argmax(), B.shape)
        drive, mix = B[:, [column]], B[[row]] / B[row, column]
        if (abs(B - drive * mix).max(axis=0) <= _PARALLEL_TO * abs(B).max(axis=0)).all():
            return drive, mix
    return B[:, used], np.eye(B.shape[1])[used]
