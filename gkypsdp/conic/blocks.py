"""Batches of like pieces, as conelp's operators and its KKT hook need them.

cvxopt stores a cone's matrix by columns and reads only its lower triangle. Each step scales it
as X -> rti' X rti. With `scaled lift` for that scaling after `lift`, a block's share of the KKT
matrix is H = (scaled lift)' (scaled lift) = L L'. To whiten is to apply L^-1.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from .pieces import LinearPiece, MatrixPiece, Triangle

_WORKSPACE = 1 << 21  # entries of F unpacked at once


class Block(ABC):
    """`count` pieces of `width` equations each, with cones of the given `orders`."""

    count: int
    width: int
    orders: list[int]
    length: int  # of its part of a cone vector

    @abstractmethod
    def lift(self, z: np.ndarray) -> np.ndarray:
        """From multipliers to a cone vector."""

    @abstractmethod
    def sample(self, X: np.ndarray) -> np.ndarray:
        """From a cone vector to the equations: the adjoint of `lift`."""

    @abstractmethod
    def factor(self, r: np.ndarray, rti: np.ndarray) -> None:
        """Factor H for a new scaling, given as cone vectors."""

    @abstractmethod
    def scale(self, X: np.ndarray) -> np.ndarray:
        """rti' X rti for a cone vector, in the block's own layout."""

    @abstractmethod
    def unscale(self, X: np.ndarray) -> np.ndarray:
        """The inverse of `scale`: r X r', as a cone vector."""

    @abstractmethod
    def unpack(self, X: np.ndarray) -> np.ndarray:
        """From a cone vector to the block's own layout."""

    @abstractmethod
    def pack(self, X: np.ndarray) -> np.ndarray:
        """From the block's own layout to a cone vector."""

    @abstractmethod
    def scaled_sample(self, X: np.ndarray) -> np.ndarray:
        """The adjoint of the scaled lift, for X in the block's own layout."""

    @abstractmethod
    def whiten(self, F: np.ndarray) -> np.ndarray:
        """L^-1 F."""

    @abstractmethod
    def expand(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """z = L^-T u, and its scaled lift."""

    def reduce(self, b: np.ndarray, X: np.ndarray) -> np.ndarray:
        """L^-1 (b - scaled_sample(X))."""
        return self.whiten((b - self.scaled_sample(X))[:, None])[:, 0]


class LinearBlock(Block):
    """Scalar inequalities. Here r is cvxopt's d and rti its inverse."""

    def __init__(self, pieces: Sequence[LinearPiece]) -> None:
        self.count = self.length = sum(len(piece.values) for piece in pieces)
        self.width, self.orders = 1, []

    def lift(self, z: np.ndarray) -> np.ndarray:
        return z

    def sample(self, X: np.ndarray) -> np.ndarray:
        return X

    def pack(self, X: np.ndarray) -> np.ndarray:
        return X

    def unpack(self, X: np.ndarray) -> np.ndarray:
        return X

    def factor(self, r: np.ndarray, rti: np.ndarray) -> None:
        self._d = r

    def unscale(self, X: np.ndarray) -> np.ndarray:
        return X * self._d

    def scale(self, X: np.ndarray) -> np.ndarray:
        return X / self._d

    def scaled_sample(self, X: np.ndarray) -> np.ndarray:
        return X / self._d

    def whiten(self, F: np.ndarray) -> np.ndarray:
        return F * self._d[:, None]

    def expand(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return u * self._d, u


class MatrixBlock(Block):
    """LMIs of one order. L^-1 is the congruence with r, so nothing needs factoring."""

    def __init__(self, pieces: Sequence[MatrixPiece]) -> None:
        order = pieces[0].order
        self.count, self.width = len(pieces), len(pieces[0].values)
        self.orders, self.length = [order] * len(pieces), len(pieces) * order**2
        self._shape, self._triangle = (self.count, order, order), Triangle(order)

    def _matrices(self, z: np.ndarray) -> np.ndarray:
        return self._triangle.smat(z.reshape(self.count, -1))

    def lift(self, z: np.ndarray) -> np.ndarray:
        return self._matrices(z).ravel()

    def sample(self, X: np.ndarray) -> np.ndarray:
        return self._triangle.svec(X.reshape(self._shape).mT).ravel()

    def pack(self, X: np.ndarray) -> np.ndarray:
        return X.ravel()

    def factor(self, r: np.ndarray, rti: np.ndarray) -> None:
        self._r, self._rti = r.reshape(self._shape).mT, rti.reshape(self._shape).mT

    def scale(self, X: np.ndarray) -> np.ndarray:
        return self._rti.mT @ self.unpack(X) @ self._rti

    def unscale(self, X: np.ndarray) -> np.ndarray:
        return (self._r @ X @ self._r.mT).ravel()

    def unpack(self, X: np.ndarray) -> np.ndarray:
        return self._matrices(self.sample(X))

    def scaled_sample(self, X: np.ndarray) -> np.ndarray:
        return self._triangle.svec(self._rti @ X @ self._rti.mT).ravel()

    def whiten(self, F: np.ndarray) -> np.ndarray:
        F = F.reshape(self.count, self.width, F.shape[1])
        out, r = np.empty_like(F), self._r[:, None]
        step = max(_WORKSPACE // self.length, 1)
        for j in range(0, F.shape[2], step):
            terms = self._triangle.smat(F[:, :, j : j + step].mT)
            out[:, :, j : j + step] = self._triangle.svec(r.mT @ terms @ r).mT
        return out.reshape(self.count * self.width, F.shape[2])

    def reduce(self, b: np.ndarray, X: np.ndarray) -> np.ndarray:
        return self.whiten(b[:, None])[:, 0] - self._triangle.svec(X).ravel()

    def expand(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        U = self._matrices(u)
        return self._triangle.svec(self._r @ U @ self._r.mT).ravel(), U
