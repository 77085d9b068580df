"""The low-rank heart of the KKT hook.

The samples of a cone are g * diag(R' X R). With Y = rti' R, a piece's share of the KKT matrix is

    H = sum over its cones of (g g') * (Y'Y)^2,    entry by entry,

which takes one matrix product where a general solver needs one for each sample. Pieces of like
size are padded with zeros to one shape, so that each operation is a single batched product.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from ..problem.errors import Breakdown
from .blocks import Block
from .pieces import SampledPiece, Triangle

_WEAK_PIVOT = 1e-12  # a Cholesky pivot this small beside its diagonal entry has few digits left


class SampledBlock(Block):
    """Sampled pieces. A padding equation reads 0 = 0 and has a one on H's diagonal."""

    def __init__(self, pieces: Sequence[SampledPiece]) -> None:
        cones = [(k, c, cone) for k, q in enumerate(pieces) for c, cone in enumerate(q.cones)]
        self.orders = [len(cone.R) for _, _, cone in cones]
        self.count, self.width = len(pieces), max(len(piece.values) for piece in pieces)
        self.length = sum(order**2 for order in self.orders)
        self._used = [len(piece.values) for piece in pieces]
        self._rank, order = cones[0][2].R.shape[1], max(self.orders)
        shape = (self.count, max(len(piece.cones) for piece in pieces))
        R = np.zeros((*shape, order, self._rank, self.width))
        g = np.ones((*shape, 1, self.width))
        self._gather = np.zeros((*shape, order, order), int)  # padding meets zeros in R and rti
        stored = np.zeros(self._gather.shape, bool)
        offset, index = 0, np.arange(order)
        column, row = np.minimum.outer(index, index), np.maximum.outer(index, index)
        for k, c, cone in cones:
            d, _, samples = cone.R.shape
            R[k, c, :d, :, :samples] = cone.R
            if cone.g is not None:
                g[k, c, 0, :samples] = cone.g
            self._gather[k, c, :d, :d] = offset + d * column[:d, :d] + row[:d, :d]
            stored[k, c, :d, :d] = True
            offset += d * d
        self._R = R.reshape(*shape, order, -1)
        self._g = g if (g != 1).any() else None
        self._stored = np.flatnonzero(stored)
        self._padding = np.arange(self.width) >= np.array(self._used)[:, None]
        self._rti_t = np.zeros(self._gather.shape)
        self._triangle: Triangle | None = None

    def _lift(self, R: np.ndarray, z: np.ndarray) -> np.ndarray:
        weights = z.reshape(self.count, 1, 1, self.width)
        weights = weights if self._g is None else weights * self._g
        return (R * (weights if self._rank == 1 else np.tile(weights, self._rank))) @ R.mT

    def _sample(self, R: np.ndarray, X: np.ndarray) -> np.ndarray:
        if self._g is None and self._rank == 1:
            return np.einsum("kcdi,kcdi->ki", X @ R, R).ravel()
        each = np.einsum("kcdi,kcdi->kci", X @ R, R).reshape(*R.shape[:2], self._rank, -1)
        return (each if self._g is None else each * self._g).sum(axis=(1, 2)).ravel()

    def lift(self, z: np.ndarray) -> np.ndarray:
        return self.pack(self._lift(self._R, z))

    def sample(self, X: np.ndarray) -> np.ndarray:
        return self._sample(self._R, self.unpack(X))

    def pack(self, X: np.ndarray) -> np.ndarray:
        return X.take(self._stored)

    def unpack(self, X: np.ndarray) -> np.ndarray:
        return X.take(self._gather)

    def unscale(self, X: np.ndarray) -> np.ndarray:
        r_t = np.zeros(self._gather.shape)
        r_t.ravel()[self._stored] = self._r
        return self.pack(r_t.mT @ X @ r_t)

    def scale(self, X: np.ndarray) -> np.ndarray:
        return self._rti_t @ self.unpack(X) @ self._rti_t.mT

    def scaled_sample(self, X: np.ndarray) -> np.ndarray:
        return self._sample(self._Y, X)

    def factor(self, r: np.ndarray, rti: np.ndarray) -> None:
        self._r, self._rti_t.ravel()[self._stored] = r, rti
        self._Y = self._rti_t @ self._R
        squares = np.ascontiguousarray(self._Y.mT) @ self._Y
        squares *= squares
        if self._rank > 1:
            split = (*squares.shape[:2], self._rank, self.width, self._rank, self.width)
            squares = squares.reshape(split).sum(axis=(2, 4))
        if self._g is not None:
            squares *= self._g * self._g.mT
        H = squares.sum(axis=1)
        diagonals = H.reshape(self.count, -1)[:, :: self.width + 1]
        diagonals[self._padding] = 1
        before = diagonals.copy()
        # LAPACK sees H[k].T, so its upper factor is our lower one, and is computed in place.
        failed = [lapack.dpotrf(one.T, overwrite_a=1)[1] != 0 for one in H]
        weak = (diagonals**2 < _WEAK_PIVOT * before).any(axis=1) | failed
        for k in weak.nonzero()[0].tolist():
            used = self._used[k]
            H[k] = np.eye(self.width)
            H[k, :used, :used] = self._factor_root(k).T
        if any(lapack.dtrtri(one.T, overwrite_c=1)[1] for one in H):
            raise Breakdown("the KKT matrix is singular")
        self._inverse = H

    def _factor_root(self, k: int) -> np.ndarray:
        """L' from a QR factorisation of H's square root, which has twice the digits of H."""
        used = self._used[k]
        self._triangle = triangle = self._triangle or Triangle(self._Y.shape[2])
        Y = self._Y[k].reshape(*self._Y.shape[1:3], self._rank, self.width)[..., :used]
        root = Y[:, triangle.rows]
        root *= Y[:, triangle.columns]
        root = root[:, :, 0] if self._rank == 1 else root.sum(axis=2)
        root *= triangle.weights[:, None]
        if self._g is not None:
            root *= self._g[k, :, :, :used]
        factored = lapack.dgeqrf(root.reshape(-1, used), lwork=32 * used, overwrite_a=1)[0]
        return np.triu(factored[:used])

    def whiten(self, F: np.ndarray) -> np.ndarray:
        return (self._inverse @ F.reshape(self.count, self.width, F.shape[1])).reshape(F.shape)

    def expand(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = (u.reshape(self.count, 1, self.width) @ self._inverse).ravel()
        return z, self._lift(self._Y, z)
