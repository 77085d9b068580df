"""V(lambda) = [(lambda I - A)^-1 B; I] at many points, from one Schur form."""

from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg as sl

from ..problem.model import Plant
from ..problem.terms import multiply

EPS = float(np.finfo(float).eps)
_PANEL = 24  # rows solved one by one between two matrix products
_EXACT = 32 * EPS  # a residual this small beside its terms, entry by entry, needs no correction
_RESONANT = 1e5  # unless the terms are this much larger than the input, where every bit counts
_PARALLEL_TO = 16 * EPS  # columns of B that agree this well are multiples of one another

_responses: "WeakKeyDictionary[Plant, Response]" = WeakKeyDictionary()


def response_of(plant: Plant) -> "Response":
    """The response of a plant, factored on first use and kept while the plant lives."""
    if plant not in _responses:
        _responses[plant] = Response(plant.A, plant.B)
    return _responses[plant]


def input_rank(plant: Plant) -> int:
    """`Response.dynamic_inputs`, without the price of a Schur form."""
    return _factor_inputs(plant.B)[0].shape[1]


class Response:
    """A balanced Schur form diag(scale)^-1 A diag(scale) = Z T Z^H, real for a real A.

    Attributes
    ----------
    poles : ndarray
        The eigenvalues of A, each known to about `rounding`.
    A, B, scale : ndarray
        The balanced pair, and the powers of two that balance it.
    drive, mix : ndarray
        B = drive @ mix. `drive` has one column if B has rank one, and none if B is zero.
    """

    def __init__(self, A: np.ndarray, B: np.ndarray) -> None:
        n = len(A)
        self.A, self.scale = A, np.ones(n)
        self._Z: np.ndarray | None = None  # without one, T is A with its states in `_order`
        self._order = slice(None)
        if np.tril(A, -1).any() and np.triu(A, 1).any():
            balance = sl.get_lapack_funcs("gebal", (A,))
            self.A, _, _, self.scale, _ = balance(A, scale=1, permute=0)
            T, self._Z = sl.schur(self.A, check_finite=False)
        else:
            self._order = slice(None, None, -1 if np.tril(A, -1).any() else 1)
            T = A[self._order, self._order]
        self._T = np.ascontiguousarray(T)
        self.B = B / self.scale[:, None]
        drive, self.mix = _factor_inputs(B)
        self.drive = drive / self.scale[:, None]
        self.rounding = 0.0 if self._Z is None else 4 * EPS * float(abs(T).sum(axis=1).max())

        self.poles = np.diag(T).astype(complex)
        pairs = np.flatnonzero(np.diag(T, -1))  # LAPACK's 2 x 2 blocks have equal diagonals
        height = np.sqrt(abs(T[pairs, pairs + 1])) * np.sqrt(abs(T[pairs + 1, pairs]))
        self.poles[pairs] += 1j * height
        self.poles[pairs + 1] -= 1j * height
        self._panels = _panels(self._T, set(pairs + 1))

    @property
    def dynamic_inputs(self) -> int:
        """How many combinations of inputs are known to drive the states."""
        return self.drive.shape[1]

    def states(self, points: np.ndarray, *, refine: bool = False) -> np.ndarray:
        """(lambda_k I - A)^-1 drive at [:, k, :], in the user's coordinates.

        `refine` corrects the result with its residual in A itself. That removes the error of the
        Schur form, which is large beside the small entries of a stiff or badly scaled system.
        """
        n, inputs = self.drive.shape
        shifts = np.repeat(points.astype(complex), inputs)
        X = self._solve(shifts, np.tile(self._into(self.drive).astype(complex), len(points)))
        if refine and self._Z is not None:
            drives, sizes = np.tile(self.drive, len(points)), abs(X)
            residual = drives - shifts * X + multiply(self.A, X)
            terms = abs(drives) + abs(shifts) * sizes + abs(self.A) @ sizes
            resonant = terms.max(axis=0) > _RESONANT * abs(drives).max(axis=0)
            (rough,) = ((abs(residual) > _EXACT * terms).any(axis=0) | resonant).nonzero()
            if len(rough):
                X[:, rough] += self._solve(shifts[rough], self._into(residual[:, rough]))
        if self._Z is not None:
            X *= self.scale[:, None]
        return X.reshape(n, len(points), inputs)

    def frames(self, points: np.ndarray, *, refine: bool = False) -> np.ndarray:
        """V(lambda_k) at [:, k, :]."""
        n, m = self.B.shape
        V = np.empty((n + m, len(points), m), complex)
        X = self.states(points, refine=refine)
        if self.dynamic_inputs == 1:
            np.multiply(X, self.mix[0], out=V[:n])
        else:
            V[:n] = X @ self.mix
        V[n:] = np.eye(m)[:, None, :]
        return V

    def _into(self, X: np.ndarray) -> np.ndarray:
        return X[self._order] if self._Z is None else multiply(self._Z.conj().T, X)

    def _solve(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """Z (shift_k I - T)^-1 x_k for every column, by back substitution that overwrites X."""
        T, X = self._T, np.ascontiguousarray(X)
        flat = X.view(float) if T.dtype.kind == "f" else X
        pole, inverse = None, shifts
        for first, last, top, blocks in self._panels:
            for i, end in blocks:
                if end < last:
                    flat[i:end] += T[i:end, end:last] @ flat[end:last]
                if end - i == 1:
                    if T[i, i] != pole:  # a filter's delay line has one pole, many times
                        pole, inverse = T[i, i], 1 / (shifts - T[i, i])
                    X[i] *= inverse
                else:
                    gap = shifts - T[i, i]
                    factor = 1 / ((shifts - self.poles[i]) * (shifts - self.poles[i + 1]))
                    upper = (gap * X[i] + T[i, i + 1] * X[i + 1]) * factor
                    X[i + 1] = (T[i + 1, i] * X[i] + gap * X[i + 1]) * factor
                    X[i] = upper
            if top < first:
                flat[top:first] += T[top:first, first:last] @ flat[first:last]
        return X[self._order] if self._Z is None else multiply(self._Z, X)


def _panels(T: np.ndarray, inside: set[int]) -> list[tuple[int, int, int, list[tuple[int, int]]]]:
    """(first row, end, top row that it feeds, diagonal blocks) of each panel, from the bottom."""
    edges = [i for i in range(len(T) + 1) if i not in inside]
    blocks = list(zip(edges, edges[1:], strict=False))[::-1]
    panels = []
    for k in range(0, len(blocks), _PANEL):
        some = blocks[k : k + _PANEL]
        first, last = some[-1][0], some[0][1]
        fed = np.flatnonzero(T[:first, first:last].any(axis=1))
        panels.append((first, last, int(fed[0]) if len(fed) else first, some))
    return panels


def _factor_inputs(B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """B = drive @ mix without B's zero columns, and in one column if its rank is one."""
    used = B.any(axis=0)
    if used.sum() > 1:
        row, column = np.unravel_index(abs(B).argmax(), B.shape)
        drive, mix = B[:, [column]], B[[row]] / B[row, column]
        if (abs(B - drive * mix).max(axis=0) <= _PARALLEL_TO * abs(B).max(axis=0)).all():
            return drive, mix
    return B[:, used], np.eye(B.shape[1])[used]
