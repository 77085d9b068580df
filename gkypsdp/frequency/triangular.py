"""Solving (shift I - T) x = b for a quasi-triangular T and many shifts at once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg as sl

from ..problem.terms import clip

_PANEL = 24  # rows solved one by one between two matrix products
_FEW, _ROW = 800, 4  # entries of a row that cost LAPACK as much as Python's loop, and its overhead


class _Panel(NamedTuple):
    """The rows from `first` to before `last`, which feed those from `top` on.

    A diagonal block has its rows and what feeds it within the panel. `pairs` has the first row of
    each block of order two.
    """

    first: int
    last: int
    top: int
    pairs: np.ndarray
    blocks: list[tuple[int, int, np.ndarray | None]]


class Triangular:
    """A real or complex Schur form T, with its `poles` in the order of its diagonal.

    It is `coupled` unless it is block diagonal.
    """

    def __init__(self, T: np.ndarray) -> None:
        self.T, self.poles = np.ascontiguousarray(T), schur_eigenvalues(T)
        self._pairs = k = np.flatnonzero(np.diag(T, -1))
        self._alone = np.ones(len(T), bool)
        self._alone[k] = self._alone[k + 1] = False
        self.coupled = np.count_nonzero(T) > np.count_nonzero(T.diagonal()) + 2 * len(k)
        self._reach = int(sl.bandwidth(self.T)[1]) if len(T) else 0

    def solve(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """One shift for each complex column of X, which may be overwritten."""
        few = X.size and len(shifts) * (self._reach + _ROW) <= _FEW
        if not self.coupled and (X.size > _FEW or not few):
            return self._uncoupled(shifts, X)
        if few and (found := self._as_one_band(shifts, X)) is not None:
            return found
        return self._substitute(shifts, np.ascontiguousarray(X))

    def fractions(self, shifts: np.ndarray) -> np.ndarray:
        """At [i, k], the functions of shift k that the inverses of the diagonal blocks consist of.

        A block [[a, b], [c, a]] with the pole p has the inverse [[g, b f], [c f, g]], where
        f = 1 / ((shift - p)(shift - conj p)) and g = (shift - a) f. Its two rows hold g and f.
        """
        k, out = self._pairs, np.empty((len(self.T), len(shifts)), complex)
        out[self._alone] = 1 / (shifts - self.poles[self._alone, None])
        out[k], out[k + 1] = _of_pairs(shifts, self.poles[k, None])
        return out

    def residues(self, C: np.ndarray, B: np.ndarray) -> np.ndarray:
        """For an uncoupled T, the R with C (shift I - T)^-1 B = R @ `fractions`."""
        k, R = self._pairs, C[:, None] * B.T.astype(np.result_type(B, self.T))
        R[..., k] += R[..., k + 1]
        above, below = self.T[k, k + 1] * B[k + 1].T, self.T[k + 1, k] * B[k].T
        R[..., k + 1] = C[:, None, k] * above + C[:, None, k + 1] * below
        return R

    @cached_property
    def _band(self) -> np.ndarray:
        """The columns of -T in LAPACK's band storage, with room for pivoting within a pair."""
        n, below = len(self.T), int(len(self._pairs) > 0)
        rows = np.arange(n)[:, None] + np.arange(-self._reach - below, below + 1)
        entries = -self.T[clip(rows, 0, n - 1), np.arange(n)[:, None]]
        return np.where((rows >= 0) & (rows < n), entries, 0j)

    def _as_one_band(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray | None:
        """All the systems down one diagonal. None if one overflows, which would spoil the rest."""
        below, right = int(len(self._pairs) > 0), X.T.reshape(-1, 1)
        band = self._band[None].repeat(len(shifts), axis=0)
        band[:, :, self._reach + below] += shifts[:, None]
        band = band.reshape(len(right), -1).T
        if below:
            found, failed = sl.lapack.zgbsv(1, self._reach, band, right, overwrite_ab=True)[2:]
        else:
            found, failed = sl.lapack.ztbtrs(band, right)
        if failed or not np.isfinite(found).all():
            return None
        return np.ascontiguousarray(found.reshape(X.shape[::-1]).T)

    @cached_property
    def _panels(self) -> list[_Panel]:
        return _panels(self.T)

    def _uncoupled(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """No block of T feeds another, so all are solved at once."""
        T, k, out = self.T, self._pairs, self.fractions(shifts)
        g, f, upper, lower = out[k], out[k + 1], X[k], X[k + 1]
        out[self._alone] *= X[self._alone]
        out[k] = g * upper + T[k, k + 1, None] * f * lower
        out[k + 1] = g * lower + T[k + 1, k, None] * f * upper
        return out

    def _substitute(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        T = self.T
        flat = X.view(float) if T.dtype.kind == "f" else X
        pole, inverse = None, shifts
        for first, last, top, k, blocks in self._panels:
            if len(k):
                g, f = _of_pairs(shifts, self.poles[k, None])
                own = iter(g)
                cross = iter(np.stack([T[k, k + 1], T[k + 1, k]], axis=1)[..., None] * f[:, None])
            for i, end, row in blocks:
                if row is not None:
                    flat[i:end] += row @ flat[end : end + row.shape[1]]
                x = X[i:end]
                if end - i == 2:
                    other = next(cross) * x[::-1]
                    x *= next(own)
                    x += other
                    continue
                if T.item(i, i) != pole:  # a filter's delay line has one pole, many times
                    pole = T.item(i, i)
                    inverse = 1 / (shifts - pole)
                x *= inverse
            if top < first:
                flat[top:first] += T[top:first, first:last] @ flat[first:last]
        return X


def _of_pairs(shifts: np.ndarray, poles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """g and f of `Triangular.fractions`."""
    f = shifts - poles
    f *= shifts - poles.conj()
    np.reciprocal(f, out=f)
    return (shifts - poles.real) * f, f


def schur_eigenvalues(T: np.ndarray) -> np.ndarray:
    """The eigenvalues of a real or complex Schur form, in the order of its diagonal."""
    values = np.diag(T).astype(complex)
    pairs = np.flatnonzero(np.diag(T, -1))
    imaginary = np.sqrt(abs(T[pairs, pairs + 1])) * np.sqrt(abs(T[pairs + 1, pairs]))
    values[pairs] += 1j * imaginary
    values[pairs + 1] -= 1j * imaginary
    return values


def _panels(T: np.ndarray) -> list[_Panel]:
    """The panels, from the bottom."""
    inside = set((np.flatnonzero(np.diag(T, -1)) + 1).tolist())
    edges = [i for i in range(len(T) + 1) if i not in inside]
    spans, panels = list(zip(edges, edges[1:], strict=False))[::-1], []
    for k in range(0, len(spans), _PANEL):
        first, last = spans[k : k + _PANEL][-1][0], spans[k][1]
        fed = np.flatnonzero(T[:first, first:last].any(axis=1))
        reach = (last - (T[first:last, first:last] != 0)[:, ::-1].argmax(axis=1)).tolist()
        blocks = []
        for i, end in spans[k : k + _PANEL]:
            stop = max(reach[i - first : end - first])
            blocks.append((i, end, T[i:end, end:stop] if stop > end else None))
        pairs = np.array([i for i, end, _ in blocks if end - i == 2], int)
        panels.append(_Panel(first, last, int(fed[0]) if len(fed) else first, pairs, blocks))
    return panels
