"""Refining the local maxima of eigenvalues along a grid, by parabolas."""

from collections.abc import Callable

import numpy as np

from ..problem.band import FAR

_ROUNDS = 12  # a smooth peak takes three; a corner never settles
_SETTLED = 1e-5  # a peak located to this share of a grid cell has its value to about 1e-10
_SHARP = 1e-9  # and to this share, to rounding
_COARSE, _FAR_BELOW = 1e-2, 1e3  # four digits will do for a peak this many depths below zero
_BESIDE = np.array([[-1], [0]])  # the grid's points on either side of a peak
_CAUTION = 4.0  # a peak may be this many times higher than its parabola says
_FLAT = 1e-13  # a bump this shallow, beside the largest eigenvalue there, is rounding


def within_grid(base: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """Those of the increasing extra points that fall within a grid, and apart from its own."""
    extra = extra[(extra > base[0]) & (extra < base[-1])]
    if not len(extra):
        return extra
    right = np.searchsorted(base, extra)
    cell = base[right] - base[right - 1]
    apart = np.minimum(base[right] - extra, extra - base[right - 1]) > _SETTLED * cell
    apart &= np.diff(extra, prepend=-np.inf) > _SETTLED * cell  # twins would fake a peak
    return extra[apart]


def refine_peaks(
    spectra: Callable[[np.ndarray], np.ndarray],
    t: np.ndarray,
    values: np.ndarray,
    base: np.ndarray,
    level: float,
    sharp: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each peak's t, its eigenvalue's index, and how far its value may fall short of the top.

    `values` are the `spectra` at t, which includes the grid `base`. Points are added until the
    highest peak and those that may reach the `level` settle; if `sharp`, to rounding.
    """
    settled, first, coarse = _SHARP if sharp else _SETTLED, t, values
    for _ in range(_ROUNDS if len(t) > 2 else 0):
        new = _next_points(t, values, base, settled, level)
        if not len(new):
            break
        t, order = np.unique(np.concatenate([t, new]), return_index=True)
        values = np.concatenate([values, spectra(new)])[order]
    k, branch = _maxima(values)
    height, highest = values[k, branch], values.max(axis=0)[branch]
    kept = (branch == values.shape[1] - 1) | (height > 0) | (height == highest)
    t, branch = t[k[kept]], branch[kept]
    beside = np.minimum(np.maximum(first.searchsorted(t) + _BESIDE, 0), len(first) - 1)
    return t, branch, settled**2 * (height[kept] - coarse[beside, branch].min(axis=0))


def _maxima(values: np.ndarray) -> tuple[np.ndarray, ...]:
    rising = values[1:] > values[:-1] + _FLAT * abs(values[:-1])
    top = np.ones(values.shape, bool)
    top[1:] = rising
    top[:-1] &= ~rising
    return np.nonzero(top)


def _next_points(
    t: np.ndarray, values: np.ndarray, base: np.ndarray, finest: float, level: float
) -> np.ndarray:
    """For each unsettled peak, the vertex of its parabola and a point on either side."""
    k, branch = _maxima(values)
    around = np.clip(k, 1, len(t) - 2) + np.array([[-1], [0], [1]])
    (a, b, c), (fa, fb, fc), here = t[around], values[around, branch], values[k, branch]
    depth = here - np.minimum(fa, fc)
    left, right = t[np.maximum(k - 1, 0)], t[np.minimum(k + 1, len(t) - 1)]
    slope = (fb - fa) / (b - a)
    bend = ((fc - fb) / (c - b) - slope) / (c - a)
    with np.errstate(all="ignore"):
        vertex = np.clip(np.where(bend < 0, (a + b) / 2 - slope / (2 * bend), t[k]), left, right)
    index = np.clip(np.searchsorted(base, t[k]), 1, len(base) - 1)
    cell = base[index] - base[index - 1]
    move = abs(vertex - t[k])
    share = np.where(here < -_FAR_BELOW * depth, _COARSE, finest)
    settled = (move <= share * cell) & ((b - a) * (c - b) <= 10 * share * cell**2)
    settled |= (move == 0) & (k != around[1])  # the band's edge, where the grid is fine already
    # Among uneven points a peak may rise well above two that are nearly level.
    reach = depth + _CAUTION * np.nan_to_num(np.maximum(-bend, 0) * move**2)
    matters = (here + reach >= min(values.max(), level)) & (
        depth > _FLAT * abs(values[k]).max(axis=1)
    )
    go = matters & ~settled & np.isfinite(vertex) & (right - left < FAR / 2)
    # No more peaks can be real than the grid resolves. Beyond that, rounding is breeding them.
    go = np.flatnonzero(go)[np.argsort(-here[go])[: len(base) * values.shape[1] // 4 + 1]]
    vertex, left, right, cell = vertex[go], left[go], right[go], cell[go]
    step = np.minimum((right - left) / 24, cell / 12)
    new = (vertex + step * np.array([[-1], [0], [1]])).ravel()
    new = new[(new > np.tile(left, 3)) & (new < np.tile(right, 3))]
    nearest = np.searchsorted(t, new)
    apart = np.minimum(t[nearest] - new, new - t[nearest - 1])
    return new[apart > 1e-3 * finest * (t[nearest] - t[nearest - 1])]
