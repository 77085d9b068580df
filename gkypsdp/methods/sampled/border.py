"""The equations of a piece with static inputs, whose constraint is [a b^H; b C] <= 0.

In real form b has 2k entries for k static inputs. The samples are the basis functions alone, which
give a at every node; each of them plus a border row, at every other node; and the border rows in
enough directions to fix C.
"""

import numpy as np

from ...conic.pieces import Cone, Pointwise, SampledPiece
from ...frequency.rational import RationalSpace
from .samples import directions


class Border(Pointwise):
    """The map between those samples and the blocks a, b and C."""

    def __init__(self, space: RationalSpace, k: int) -> None:
        self._bases, self._k, self._U = space.bases, k, directions(2 * k, real=True)
        self._ends = [len(space.nodes), -self._U.shape[1]]
        self.order, self._pairs = k + 1, np.triu_indices(2 * k, 1)

    def piece(self, a: np.ndarray, b: np.ndarray, C: np.ndarray) -> SampledPiece:
        """The piece for a at the nodes, b at every other one, and C; the terms run last."""
        (R1, R2), rows, U = self._bases, 2 * self._k, self._U
        b = np.concatenate([b.real, b.imag], axis=1)
        C = np.vstack([np.hstack([C.real, -C.imag]), np.hstack([C.imag, C.real])])
        crossed = (a[0::2, None] + 2 * b + C.diagonal().T) / 2
        values = np.vstack([a, *crossed, np.einsum("ae,abj,be->ej", U, C, U)])
        first, second = (
            np.hstack(
                [R, R[:, 0::2].repeat(rows, axis=1) / np.sqrt(2), np.zeros((len(R), U.shape[1]))]
            )
            for R in (R1, R2)
        )
        beside = np.tile(np.eye(rows), len(R1)) / np.sqrt(2)
        first = np.vstack([first, np.hstack([np.zeros((rows, len(a))), beside, U])])
        return SampledPiece(values, (Cone(first[:, None]), Cone(second[:, None])), self)

    def cuts(self, values: np.ndarray) -> np.ndarray:
        k, (i, j), terms = self._k, self._pairs, values.shape[1]
        a, crossed, along = np.split(values, self._ends)
        diagonal = along[: 2 * k]
        C = diagonal.T[:, None] * np.eye(2 * k)
        C[:, i, j] = C[:, j, i] = (along[2 * k :] - (diagonal[i] + diagonal[j]) / 2).T
        b = crossed.reshape(-1, 2 * k, terms) - (a[0::2, None] + diagonal) / 2
        b = (self._bases[0].T @ b.reshape(len(b), -1)).reshape(len(a), 2 * k, terms).mT
        H = np.empty((len(a), terms, k + 1, k + 1), complex)
        H[..., 0, 0], H[..., 1:, 1:] = a, C[:, :k, :k] + 1j * C[:, k:, :k]
        H[..., 1:, 0] = b[..., :k] + 1j * b[..., k:]
        H[..., 0, 1:] = H[..., 1:, 0].conj()
        return H

    def multipliers(self, Z: np.ndarray) -> np.ndarray:
        (i, j), on_a, b = self._pairs, Z[:, 0, 0].real.copy(), Z[:, 1:, 0]
        # Each cut has its own multiplier for C, where the piece has one for them all.
        rest = (Z[:, 1:, 1:].sum(axis=0) - (b.T / on_a) @ b.conj()) / len(Z)
        b = np.hstack([b.real, b.imag])
        on_C = (b.T / on_a) @ b + np.block([[rest.real, -rest.imag], [rest.imag, rest.real]])
        on_b = 2 * self._bases[0] @ b
        on_a[0::2] -= on_b.sum(axis=1) / 2
        alone = 2 * on_C.diagonal() - on_C.sum(axis=1) - on_b.sum(axis=0) / 2
        return np.concatenate([on_a, on_b.ravel(), alone, 2 * on_C[i, j]])

    def blocks(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What z puts on a at the nodes, on b at every other one, and on C."""
        k, (on_a, on_b, on_C) = self._k, np.split(z.copy(), self._ends)
        on_b = on_b.reshape(-1, 2 * k)
        on_a[0::2] += on_b.sum(axis=1) / 2
        Z = (self._U * on_C) @ self._U.T + np.diag(on_b.sum(axis=0)) / 2
        Z = Z[:k, :k] + Z[k:, k:] + 1j * (Z[k:, :k] - Z[:k, k:])
        return on_a, (on_b[:, :k] + 1j * on_b[:, k:]) / 2, Z
