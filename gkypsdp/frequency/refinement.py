"""Refining the local maxima of eigenvalues along a grid, by parabolas."""

from collections.abc import Callable

import numpy as np

from ..problem.band import FAR
from ..problem.terms import clip

_ROUNDS = 12  # a smooth peak takes three; a corner never settles
_SETTLED = 1e-5  # a peak located to this share of a grid cell has its value to about 1e-10
_SHARP = 1e-9  # and to this share, to rounding
_TWINS = 100.0  # maxima within this many times either share of each other are one peak
_COARSE, _FAR_BELOW = 1e-2, 1e3  # four digits will do for a peak this many depths below zero
_THREE = np.array([[-1], [0], [1]])
_BESIDE = np.array([[-1], [0]])  # the grid's points on either side of a peak
_CAUTION = 4.0  # a peak may be this many times higher than its parabola says
_FLAT = 1e-13  # a bump this shallow, beside the largest eigenvalue there, is rounding
_DWARFED = 100.0  # three cells from a peak of its own, a parabola has only 49 times its value
_LOPSIDED = 8.0  # a bracket whose sides differ by this factor has its longer one divided
_RIVAL = 0.1  # a peak within this share of the highest may pass it, once its response is refined
_EIGHTHS = np.arange(1, 8)[:, None] / 8


def on_slopes(t: np.ndarray, values: np.ndarray) -> np.ndarray:
    """More points in and beside the cells whose negative values are dwarfed three cells away.

    Where a limit rolls off steeply, it can dip to zero between samples that still fall one by one.
    And ripples crowd at the foot of a steep slope, as they do at the edge of a band.
    """
    own = np.maximum(-values[1:], -values[:-1])
    nearby = np.zeros(len(own))
    for reach in (2, 3):
        np.maximum(nearby[reach:], own[:-reach], out=nearby[reach:])
        np.maximum(nearby[:-reach], own[reach:], out=nearby[:-reach])
    steep = (own > 0) & (nearby > _DWARFED * own)
    if not steep.any():
        return t[:0]
    (k,) = np.convolve(steep, np.ones(3))[1:-1].nonzero()
    k = k[t[k + 1] - t[k] < FAR / 2]
    return (t[k] + (t[k + 1] - t[k]) * _EIGHTHS).T.ravel()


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
    sharp: bool = False,
    highest: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each peak's t, its eigenvalue's index, and how far its value may fall short of the top.

    `values` are the `spectra` at t, which includes the grid `base`. Points are added until the
    highest peak and those that may reach zero settle; if `sharp`, to rounding. With `highest`, only
    the peaks that rival that one count.
    """
    settled, first, coarse = _SHARP if sharp else _SETTLED, t, values
    k, branch = local_maxima(values)
    for _ in range(_ROUNDS if len(t) > 2 else 0):
        new = _next_points(t, values, (k, branch), base, settled, np.inf if highest else 0.0)
        if not len(new):
            break
        t, order = np.unique(np.concatenate([t, new]), return_index=True)
        values, known = np.concatenate([values, spectra(new)])[order], len(k)
        k, branch = local_maxima(values)
        if len(k) > known:
            alone = _without_twins(t[k], branch, values[k, branch], base, _TWINS * settled)
            k, branch = k[alone], branch[alone]
    height, tops = values[k, branch], values.max(axis=0)
    kept = (branch == values.shape[1] - 1) | (height > 0) | (height == tops[branch])
    if highest:
        kept &= height >= tops[-1] - _RIVAL * abs(tops[-1])
    t, branch = t[k[kept]], branch[kept]
    beside = np.minimum(np.maximum(first.searchsorted(t) + _BESIDE, 0), len(first) - 1)
    return t, branch, settled**2 * (height[kept] - coarse[beside, branch].min(axis=0))


def local_maxima(values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows and columns of the maxima along each column, those at the ends included."""
    rising = values[1:] > values[:-1] + _FLAT * abs(values[:-1])
    top = np.ones(values.shape, bool)
    top[1:] = rising
    top[:-1] &= ~rising
    return np.nonzero(top)


def _without_twins(
    t: np.ndarray, branch: np.ndarray, height: np.ndarray, base: np.ndarray, share: float
) -> np.ndarray:
    """The indices of the maxima that have no higher one within this share of a grid cell.

    Rounding roughens a peak's top. If each bump were refined, they would double every round.
    """
    order = np.lexsort((t, branch))
    index = clip(base.searchsorted(t[order]), 1, len(base) - 1)
    apart = np.diff(t[order], prepend=-np.inf) > share * (base[index] - base[index - 1])
    group = np.cumsum(apart | (np.diff(branch[order], prepend=-1) > 0))
    best = np.lexsort((-height[order], group))
    return np.sort(order[best[np.diff(group, prepend=0) > 0]])


def _next_points(
    t: np.ndarray,
    values: np.ndarray,
    maxima: tuple[np.ndarray, np.ndarray],
    base: np.ndarray,
    finest: float,
    level: float,
) -> np.ndarray:
    """For each unsettled peak, the vertex of its parabola and a point on either side."""
    k, branch = maxima
    around = clip(k, 1, len(t) - 2) + _THREE
    (a, b, c), (fa, fb, fc), here = t[around], values[around, branch], values[k, branch]
    depth, start = here - np.minimum(fa, fc), t[k]
    left, right = np.where(k > 0, t[k - 1], start), t[np.minimum(k + 1, len(t) - 1)]
    slope = (fb - fa) / (b - a)
    bend = np.fmin(((fc - fb) / (c - b) - slope) / (c - a), 0)
    vertex = (a + b) / 2 - slope / (2 * np.where(bend < 0, bend, -1))
    vertex = clip(np.where(bend < 0, vertex, start), left, right)
    index = clip(base.searchsorted(start), 1, len(base) - 1)
    cell, move = base[index] - base[index - 1], abs(vertex - start)
    near = np.where(here < -_FAR_BELOW * depth, _COARSE, finest) * cell
    settled = (move <= near) & ((b - a) * (c - b) <= 10 * near * cell)
    settled |= (move == 0) & (k != around[1])  # the band's edge, where the grid is fine already
    # Among uneven points a peak may rise well above two that are nearly level.
    reach = here + depth - _CAUTION * bend * move**2
    matters = reach >= min(values.max(), level)
    matters &= (depth > _FLAT * abs(values[k]).max(axis=1)) & (right - left < FAR / 2)
    (go,) = (matters & ~settled).nonzero()
    if not len(go):
        return t[:0]
    # No more peaks can be real than the grid resolves. Beyond that, rounding is breeding them.
    go = go[(-reach[go]).argsort()[: len(base) * values.shape[1] // 4 + 1]]
    left, right = left[go], right[go]
    new = vertex[go] + np.minimum((right - left) / 24, cell[go] / 12) * _THREE
    new = new[(new > left) & (new < right)]
    # One far and steep neighbour would hold each parabola back, so that the search only creeps.
    # Within a small part of a cell nothing is steep, and more points would only breed peaks.
    start = start[go]
    below, above = start - left, right - start
    least = np.maximum(_LOPSIDED * np.minimum(above, below), _COARSE * cell[go])
    if (lopsided := abs(above - below) > least).any():
        new = np.append(new, (start + (above - below) / 3)[lopsided])
    above = t.searchsorted(new)
    before, after = t[above - 1], t[above]
    return new[np.minimum(after - new, new - before) > 1e-3 * finest * (after - before)]
