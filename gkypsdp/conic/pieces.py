"""The three kinds of piece. `values` is always [F f], one row an equation."""

from dataclasses import dataclass

import numpy as np


class Pointwise:
    """Reads a constraint's values at some points off a piece's rows. Here they are the rows."""

    order = 1

    def cuts(self, values: np.ndarray) -> np.ndarray:
        """The Hermitian matrix of column j at point k, at [k, j]."""
        return values[:, :, None, None]

    def multipliers(self, Z: np.ndarray) -> np.ndarray:
        """The z that stands for multipliers Z > 0 of the cuts. Its lift is inside the cones."""
        return Z[:, 0, 0]


@dataclass(frozen=True, eq=False)
class LinearPiece:
    """F x + f <= 0."""

    values: np.ndarray
    pointwise = Pointwise()

    @classmethod
    def of(cls, rows: np.ndarray) -> "LinearPiece":
        """The piece of some rows [f F]."""
        return cls(np.roll(rows, -1, axis=1))


@dataclass(frozen=True, eq=False)
class MatrixPiece:
    """smat(F x + f) <= 0, a real LMI of the given order."""

    values: np.ndarray
    order: int
    pointwise = None


@dataclass(frozen=True, eq=False)
class Cone:
    """A real X >= 0 whose sample k is g[k] * sum over i of R[:, i, k]' X R[:, i, k]."""

    R: np.ndarray
    g: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class SampledPiece:
    """F x + f + the samples of each cone = 0.

    With `pointwise` it says that a matrix function is nowhere positive, and its cuts say nearly
    the same.
    """

    values: np.ndarray
    cones: tuple[Cone, ...]
    pointwise: Pointwise | None = None


Piece = LinearPiece | MatrixPiece | SampledPiece


class Triangle:
    """svec and smat for one order: lower triangles, with inner products preserved."""

    def __init__(self, order: int) -> None:
        self.rows, self.columns = np.tril_indices(order)
        self.weights = np.where(self.rows == self.columns, 1.0, np.sqrt(2))
        self._position = np.empty((order, order), int)
        self._position[self.rows, self.columns] = np.arange(len(self.rows))
        self._position[self.columns, self.rows] = np.arange(len(self.rows))

    def svec(self, X: np.ndarray) -> np.ndarray:
        """Pack the last two axes."""
        return X[..., self.rows, self.columns] * self.weights

    def smat(self, v: np.ndarray) -> np.ndarray:
        """Unpack the last axis."""
        return np.take(v / self.weights, self._position, axis=-1)
