"""The slacks S and multipliers Z of a set of cuts, in Nesterov and Todd's scaling.

The congruence T S T^H = T^-H Z T^-1 = diag(level) makes both the same diagonal matrix. It is
applied to the data and updated by each step, so that neither S nor Z is ever inverted. Cuts of one
order are stacked, and a Hermitian matrix is handled as the flat vector of its real numbers.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..problem.terms import hermitian


class _Rows:
    """Scalar cuts."""

    def __init__(self, F: np.ndarray) -> None:
        self._data = self.F = F[:, :, 0, 0].real
        self.level, self._scale = np.ones(len(F)), np.ones(len(F))
        self.point = self.level

    def target(self, mu: float, dS: np.ndarray, dZ: np.ndarray) -> np.ndarray:
        return (mu - dS * dZ) / self.level - self.level

    def shrinkage(self, d: np.ndarray) -> float:
        return float((-d / self.level).max())

    def move(self, dS: np.ndarray, dZ: np.ndarray) -> None:
        S, Z = self.level + dS, self.level + dZ
        self._scale = self._scale * np.sqrt(Z / S)
        self.point = self.level = np.sqrt(S * Z)
        self.F = self._data * self._scale[:, None]

    def multipliers(self) -> np.ndarray:
        return (self.level * self._scale)[:, None, None]


class _Blocks:
    """Matrix cuts of one order."""

    def __init__(self, F: np.ndarray) -> None:
        self._data, self._eye = F, np.eye(F.shape[-1], dtype=F.dtype)
        self._scale = np.tile(self._eye, (len(F), 1, 1))
        self._rescale(np.ones(self._scale.shape[:2]))

    def _rescale(self, level: np.ndarray) -> None:
        count, terms, order, _ = self._data.shape
        self.level, self.point = level, self._flat(level[:, :, None] * self._eye)
        right = self._scale.conj().swapaxes(1, 2)
        half = (self._data.reshape(count, -1, order) @ right).reshape(self._data.shape)
        F = (self._scale[:, None] @ half).reshape(count, terms, -1).view(float)
        self.F = F.swapaxes(0, 1).reshape(terms, -1).T

    def _flat(self, matrices: np.ndarray) -> np.ndarray:
        return matrices.ravel().view(float)

    def _matrices(self, flat: np.ndarray) -> np.ndarray:
        return flat.view(self._eye.dtype).reshape(self._scale.shape)

    def target(self, mu: float, dS: np.ndarray, dZ: np.ndarray) -> np.ndarray:
        product = mu * self._eye - hermitian(self._matrices(dS) @ self._matrices(dZ))
        mean = (self.level[:, :, None] + self.level[:, None]) / 2
        return self._flat(product / mean) - self.point

    def shrinkage(self, d: np.ndarray) -> float:
        root = np.sqrt(self.level)
        return -np.linalg.eigvalsh(self._matrices(d) / (root[:, :, None] * root[:, None])).min()

    def move(self, dS: np.ndarray, dZ: np.ndarray) -> None:
        root = np.linalg.cholesky(self._matrices(self.point + dZ))
        turn = root.conj().swapaxes(1, 2)
        squares, U = np.linalg.eigh(turn @ self._matrices(self.point + dS) @ root)
        self._scale = (U.conj().swapaxes(1, 2) / squares[:, :, None] ** 0.25) @ turn @ self._scale
        self._rescale(np.sqrt(squares))

    def multipliers(self) -> np.ndarray:
        return self._scale.conj().swapaxes(1, 2) @ (self.level[:, :, None] * self._scale)


class Cones:
    """All the cuts, starting from S = Z = I. Each stack holds F_kj at [k, j]."""

    def __init__(self, stacks: Sequence[np.ndarray]) -> None:
        self._parts = [_Rows(F) if F.shape[-1] == 1 else _Blocks(F) for F in stacks]
        self._ends = np.cumsum([0] + [len(part.point) for part in self._parts])
        self.degree = sum(part.level.size for part in self._parts)

    def _split(self, *vectors: np.ndarray) -> Iterator[tuple[_Rows | _Blocks, list[np.ndarray]]]:
        for part, start, stop in zip(self._parts, self._ends, self._ends[1:], strict=False):
            yield part, [vector[start:stop] for vector in vectors]

    def scaled(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The data, one column a term; the common value of S and Z; and its least eigenvalue."""
        F, point = np.vstack([c.F for c in self._parts]), [c.point for c in self._parts]
        return F, np.concatenate(point), min(part.level.min() for part in self._parts)

    def target(self, mu: float, dS: np.ndarray, dZ: np.ndarray) -> np.ndarray:
        """The sum of the steps in S and Z that gives S Z = mu I, if their product is dS dZ."""
        return np.concatenate([part.target(mu, *steps) for part, steps in self._split(dS, dZ)])

    def shrinkage(self, step: np.ndarray) -> float:
        """The inverse of the longest multiple of a step that stays in the cone, if positive."""
        return max(part.shrinkage(*steps) for part, steps in self._split(step))

    def move(self, dS: np.ndarray, dZ: np.ndarray) -> None:
        """Take a step, and scale afresh."""
        for part, steps in self._split(dS, dZ):
            part.move(*steps)

    def multipliers(self) -> list[np.ndarray]:
        """Z, unscaled, for each stack."""
        return [part.multipliers() for part in self._parts]

    def totals(self, vector: np.ndarray) -> list[np.ndarray]:
        """For each stack, the sum of a flat vector's entries in each cut."""
        return [v.reshape(len(part.level), -1).sum(axis=1) for part, (v,) in self._split(vector)]
