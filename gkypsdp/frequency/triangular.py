"""Solving (shift I - T) x = b for a quasi-triangular T and many shifts at once."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg as sl

from ..problem.terms import clip

_PANEL = 24  # rows solved one by one between two matrix products
_FEW, _ROW = 800, 4  # entries of a row that cost LAPACK as much as Python's loop, and its overhead


class Triangular:
    """A real or complex Schur form T, with its `poles` in the order of its diagonal."""

    def __init__(self, T: np.ndarray) -> None:
        self.T, self.poles = np.ascontiguousarray(T), schur_eigenvalues(T)
        self._pairs = k = np.flatnonzero(np.diag(T, -1))
        self._coupled = np.count_nonzero(T) > np.count_nonzero(T.diagonal()) + 2 * len(k)
        self._reach = int(sl.bandwidth(self.T)[1]) if len(T) else 0

    def solve(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """One shift for each complex column of X, which may be overwritten."""
        few = X.size and len(shifts) * (self._reach + _ROW) <= _FEW
        if few and (found := self._as_one_band(shifts, X)) is not None:
            return found
        X = np.ascontiguousarray(X)
        return self._substitute(shifts, X) if self._coupled else self._uncoupled(shifts, X)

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
    def _panels(self) -> list[tuple[int, int, int, list[Any]]]:
        return _panels(self.T, self.poles)

    def _uncoupled(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        """No block of T feeds another, so all are solved at once."""
        T, k, alone = self.T, self._pairs, np.ones(len(self.T), bool)
        alone[k] = alone[k + 1] = False
        X[alone] /= shifts - self.poles[alone, None]
        entries = T[k, k, None], T[k, k + 1, None], T[k + 1, k, None], self.poles[k, None]
        X[k], X[k + 1] = _pair(shifts, X[k], X[k + 1], *entries)
        return X

    def _substitute(self, shifts: np.ndarray, X: np.ndarray) -> np.ndarray:
        T = self.T
        flat = X.view(float) if T.dtype.kind == "f" else X
        pole, inverse = None, shifts
        for first, last, top, blocks in self._panels:
            for i, end, row, entries in blocks:
                if row is not None:
                    flat[i:end] += row @ flat[end : end + row.shape[1]]
                if end - i == 1:
                    if entries != pole:  # a filter's delay line has one pole, many times
                        pole, inverse = entries, 1 / (shifts - entries)
                    X[i] *= inverse
                else:
                    X[i], X[i + 1] = _pair(shifts, X[i], X[i + 1], *entries)
            if top < first:
                flat[top:first] += T[top:first, first:last] @ flat[first:last]
        return X


def _pair(
    shifts: np.ndarray, upper: Any, lower: Any, diagonal: Any, above: Any, below: Any, root: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The solution for a block [[diagonal, above], [below, diagonal]] with the pole `root`."""
    gap, factor = shifts - diagonal, 1 / ((shifts - root) * (shifts - root.conjugate()))
    return (gap * upper + above * lower) * factor, (below * upper + gap * lower) * factor


def schur_eigenvalues(T: np.ndarray) -> np.ndarray:
    """The eigenvalues of a real or complex Schur form, in the order of its diagonal."""
    values = np.diag(T).astype(complex)
    pairs = np.flatnonzero(np.diag(T, -1))
    imaginary = np.sqrt(abs(T[pairs, pairs + 1])) * np.sqrt(abs(T[pairs + 1, pairs]))
    values[pairs] += 1j * imaginary
    values[pairs + 1] -= 1j * imaginary
    return values


def _panels(T: np.ndarray, poles: np.ndarray) -> list[tuple[int, int, int, list[Any]]]:
    """(first row, end, top row that it feeds, diagonal blocks) of each panel, from the bottom.

    A block has its rows, what feeds it within the panel, and the entries that its solve needs.
    """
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
            entries = T.item(i, i)
            if end - i == 2:
                entries = entries, T.item(i, i + 1), T.item(i + 1, i), poles.item(i)
            blocks.append((i, end, T[i:end, end:stop] if stop > end else None, entries))
        panels.append((first, last, int(fed[0]) if len(fed) else first, blocks))
    return panels
