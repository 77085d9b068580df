"""A program as an interior-point solver should see it, and the way back to the user's units."""

from collections.abc import Sequence

import numpy as np

from ..problem.model import Rows
from ..problem.result import Result
from .layout import Layout
from .pieces import LinearPiece, Piece
from .presolve import Substitution, presolve

_FIXED = 1e-14  # the equalities fix a cost of which they leave only this share, their rounding


class Normalised:
    """Minimise `unit` (w'y + `offset`) subject to F y + f + sample(X) = 0, without equalities.

    The largest entry of w is one, and so is each piece's largest term at x's natural `sizes`.
    With None for the `equalities` presolve is skipped: it is dense, and slows a sparse solver.
    """

    def __init__(
        self, w: np.ndarray, pieces: Sequence[Piece], equalities: Rows | None, sizes: np.ndarray
    ) -> None:
        self.pieces, self._given = list(pieces), len(pieces)
        if not any(len(piece.values) for piece in pieces):  # a solver needs a cone: add -1 <= 0
            self.pieces.append(LinearPiece.of(-np.eye(1, len(w) + 1)))
        self.layout = layout = Layout(self.pieces)
        values, layout.values = layout.values, layout.values[:, :0]  # F takes their place
        largest = layout.largest((abs(values) * np.append(sizes, 1.0)).max(axis=1))
        counts = np.diff(layout.starts, append=len(values))
        self._scale = np.repeat(np.where(largest > 0, largest, 1), counts)
        values /= self._scale[:, None]
        self.change = change = Substitution(np.zeros(len(w)), sizes, None)
        if equalities is not None:
            self.change = change = presolve(w, values[:, :-1], equalities, sizes)
        self.F = change.pull_back(values[:, :-1])
        self.f = values[:, -1] + values[:, :-1] @ change.origin
        cost = change.pull_back(w)
        if abs(cost).max(initial=0) <= _FIXED * abs(w * sizes).max(initial=0):
            cost[:] = 0
        self.unit = float(abs(cost).max(initial=0)) or 1.0
        self.w, self.offset = cost / self.unit, float(w @ change.origin) / self.unit

    def outcome(self) -> Result | None:
        """The result, if presolve has already decided it."""
        if not self.change.consistent:
            return Result("infeasible", self.change.origin)
        if self.change.ray is not None:
            return Result("unbounded", self.change.origin, ray=self.change.ray)
        return None

    def multipliers(self, z: np.ndarray, infeasible: bool) -> tuple[np.ndarray, ...]:
        """Each piece's part of z, in the user's units. A feasible program without a cost has 0."""
        z = z * (self.unit if self.w.any() or infeasible else 0.0) / self._scale
        return tuple(z[rows] for rows in self.layout.piece_rows[: self._given])
