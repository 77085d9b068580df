"""The slacks S and multipliers Z of a set of cuts, in Nesterov and Todd's scaling.

The congruence T S T^H = T^-H Z T^-1 = diag(level) makes both the same diagonal matrix. It is
applied to the data and updated by each step, so that neither S nor Z is ever inverted. Cuts of one
order are stacked, and a Hermitian matrix is handled as the flat vector of its `real_form`.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ..problem.terms import hermitian

_ROOT_2 = np.sqrt(2)
_SMALL = 6  # up to this order, many products of tiny matrices cost more than one of order squared


def real_form(matrices: np.ndarray) -> np.ndarray:
    """Re H + Im H, which determines a Hermitian H and has the same inner products."""
    return matrices.real + matrices.imag if np.iscomplexobj(matrices) else matrices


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


class _Lorentz:
    """Cuts of order two, as second-order cones, on which every operation has a closed form.

    [a b*; b c] is the vector (a + c, a - c, 2 Re b, 2 Im b) / sqrt 2. Its eigenvalues are the first
    entry plus and minus the length of the rest, over sqrt 2.
    """

    def __init__(self, F: np.ndarray) -> None:
        a, b, c = F[..., 0, 0].real, F[..., 1, 0], F[..., 1, 1].real
        parts = [a + c, a - c, 2 * b.real, *[2 * b.imag] * np.iscomplexobj(F)]
        self._data = np.stack(parts, axis=1) / _ROOT_2
        self._eye = np.eye(len(parts))
        self._signs = np.where(self._eye[0], 1.0, -1.0)
        self._scale = np.tile(self._eye, (len(F), 1, 1))
        self._set(_ROOT_2 * self._scale[:, 0], self._data)

    def _set(self, point: np.ndarray, F: np.ndarray) -> None:
        self._point, self._det = point, point**2 @ self._signs
        self.point, self.F = point.ravel(), F.reshape(point.size, -1)
        larger = point[:, 0] + np.sqrt(np.vecdot(point[:, 1:], point[:, 1:]))
        self.level = np.column_stack([self._det / larger, larger]) / _ROOT_2

    def target(self, mu: float, dS: np.ndarray, dZ: np.ndarray) -> np.ndarray:
        # The symmetrised product of u and v is (u'v, u0 v1 + v0 u1) / sqrt 2.
        point, dS, dZ = self._point, dS.reshape(self._point.shape), dZ.reshape(self._point.shape)
        product = -dS[:, :1] * dZ - dZ[:, :1] * dS
        product[:, 0] = 2 * mu - np.vecdot(dS, dZ)
        first = (point * product) @ self._signs / self._det
        quotient = (product - first[:, None] * point) / point[:, :1]
        quotient[:, 0] = first
        return (quotient - point).ravel()

    def shrinkage(self, d: np.ndarray) -> float:
        # The least eigenvalue of d, once the point has been taken to the identity.
        root, d = np.sqrt(self._det)[:, None], d.reshape(self._point.shape)
        point = self._point / root
        first = (point * d) @ self._signs
        rest = d[:, 1:] - ((first + d[:, 0]) / (1 + point[:, 0]))[:, None] * point[:, 1:]
        return float(((np.sqrt(np.vecdot(rest, rest)) - first) / root[:, 0]).max())

    def move(self, dS: np.ndarray, dZ: np.ndarray) -> None:
        S, Z = ((self.point + d).reshape(self._point.shape) for d in (dS, dZ))
        s, z = (np.sqrt(v**2 @ self._signs)[:, None] for v in (S, Z))
        # The hyperbolic rotation that takes the mean of S and Z^-1 to the identity.
        v = S / s * self._signs + Z / z
        v = v / np.sqrt(2 + 2 * np.vecdot(S, Z)[:, None] / (s * z)) + self._eye[0]
        turn = v[:, :, None] * (v / v[:, :1])[:, None] - self._eye * self._signs
        turn *= np.sqrt(z / s)[:, None]
        self._scale = turn @ self._scale
        self._set(np.vecdot(turn, S[:, None]), self._scale @ self._data)

    def multipliers(self) -> np.ndarray:
        mean, half, *parts = (self._point[:, None] @ self._scale)[:, 0].T / _ROOT_2
        b = parts[0] + 1j * parts[1] if len(parts) > 1 else parts[0]
        return np.array([[mean + half, b], [b.conj(), mean - half]]).T


class _Blocks:
    """Matrix cuts of one order."""

    def __init__(self, F: np.ndarray) -> None:
        count, terms, order, _ = F.shape
        self._eye, self._small = np.eye(order, dtype=F.dtype), order <= _SMALL
        self._data = real_form(F).reshape(count, terms, -1).mT.copy() if self._small else F
        self._scale = np.tile(self._eye, (count, 1, 1))
        self._rescale(np.ones((count, order)))

    def _rescale(self, level: np.ndarray) -> None:
        T, (count, order) = self._scale, level.shape
        self.level, self.point = level, self._flat(level[:, :, None] * self._eye)
        if self._small:  # the congruence as one real matrix, which all the terms then share
            K = T[:, :, None, :, None] * T.conj()[:, None, :, None, :]
            F = (K.real + K.imag.mT).reshape(count, order**2, -1) @ self._data
        else:
            half = (self._data.reshape(count, -1, order) @ T.conj().mT).reshape(self._data.shape)
            F = real_form(T[:, None] @ half).reshape(count, -1, order**2).mT
        self.F = F.reshape(count * order**2, -1)

    def _flat(self, matrices: np.ndarray) -> np.ndarray:
        return real_form(matrices).ravel()

    def _matrices(self, flat: np.ndarray) -> np.ndarray:
        X = flat.reshape(self._scale.shape)
        return hermitian((1 + 1j) * X) if np.iscomplexobj(self._eye) else X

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


_Part = _Rows | _Lorentz | _Blocks
_KINDS: dict[int, type[_Part]] = {1: _Rows, 2: _Lorentz}


class Cones:
    """All the cuts, starting from S = Z = I. Each stack holds F_kj at [k, j]."""

    def __init__(self, stacks: Iterable[np.ndarray]) -> None:
        self._parts = [_KINDS.get(F.shape[-1], _Blocks)(F) for F in stacks]
        self._ends = np.cumsum([0] + [len(part.point) for part in self._parts])
        self.degree = sum(part.level.size for part in self._parts)

    def _split(self, *vectors: np.ndarray) -> Iterator[tuple[_Part, list[np.ndarray]]]:
        for part, start, stop in zip(self._parts, self._ends, self._ends[1:], strict=False):
            yield part, [vector[start:stop] for vector in vectors]

    def scaled(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The data, one column a term; the common value of S and Z; and its least eigenvalue."""
        parts = self._parts
        F = parts[0].F if len(parts) == 1 else np.vstack([part.F for part in parts])
        point = np.concatenate([part.point for part in parts])
        return F, point, min(part.level.min() for part in parts)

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
