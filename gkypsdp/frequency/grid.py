"""A grid on a band that resolves every response with a given plant's poles."""

from dataclasses import replace

import numpy as np

from ..problem.band import FAR, Band, Interval
from ..problem.model import Constraint, Plant, derived
from ..problem.terms import clip
from .poles import KEEP_OFF, Poles, poles_of
from .resolvent import EPS

PHASE_STEP = np.pi / 4  # eight points to the shortest period that the poles allow
_REACH = 0.6  # a cell is at most this share of its distance to the nearest pole
_CLOSING = 1.5  # cells that shrink by this factor towards a pole are within that reach
# Beyond the last pole only powers of t are left, but terms that cancel can put a peak anywhere.
_TAIL = 1.6 ** np.arange(1, 36)
_EDGE = 0.5 ** np.arange(1, 10)  # the same holds at zero, and optimal ripples crowd at any edge


@derived
def grid(constraint: Constraint) -> np.ndarray:
    """Increasing values of t that resolve the constraint on its band."""
    parts = [interval_grid(constraint, interval) for interval in constraint.intervals]
    return np.concatenate([np.zeros(0), *parts])


def interval_grid(constraint: Constraint, interval: Interval) -> np.ndarray:
    """The part of `grid` in one interval. Infinity appears as `FAR`."""
    return plant_grid(constraint.plant, constraint.band, interval)


@derived
def plant_grid(plant: Plant, band: Band, interval: Interval) -> np.ndarray:
    """The same, which all the constraints on one plant and band share."""
    poles, (low, high) = poles_of(plant, band), interval
    if low >= 0:
        return _positive_grid(poles, low, high)
    mirrored = replace(poles, t=np.where(poles.t == FAR, FAR, -poles.t))
    return -_positive_grid(mirrored, -high, -low)[::-1]


def largest_nearby(t: np.ndarray, sizes: np.ndarray, reach: int) -> np.ndarray:
    """For each row of sizes on the grid t, the largest within so many rows.

    The points that crowd at an edge, or that lead out to infinity, count as one.
    """
    out = sizes.copy()
    first, last = (1 + len(_TAIL if abs(end) >= FAR else _EDGE) for end in (t[0], t[-1]))
    for k in range(1, reach + 1):
        np.maximum(out[k:], sizes[:-k], out=out[k:])
        np.maximum(out[:-k], sizes[k:], out=out[:-k])
    out[:first], out[-last:] = out[:first].max(axis=0), out[-last:].max(axis=0)
    return out


def _positive_grid(poles: Poles, low: float, high: float) -> np.ndarray:
    if low == high or not len(poles.t):
        points = np.array([min(low, FAR)])
    else:
        end = high if high < np.inf else 2 * max(poles.span[1], low)
        points = _subdivide(np.linspace(low, end, 9), poles)
        first, last = points[1] - points[0], points[-1] - points[-2]
        beyond = high - last * _EDGE
        if high == np.inf:  # the rest of the way is a finite interval in 1 / t
            t = poles.t[poles.t != 0]
            inverse = replace(poles, t=np.where(t == FAR, 0, 1 / t))
            beyond = 1 / _subdivide(np.linspace(0, 1 / end, 3), inverse)[1:-1]
            beyond = np.concatenate([beyond, beyond[0] * _TAIL, [FAR]])
        points = np.unique(np.concatenate([points, low + first * _EDGE, beyond]))
    for t in poles.walls:
        if not poles.touches(t, (low, high)):
            continue
        if t == FAR:
            points = np.unique(np.minimum(points, 1 / poles.clearance(t)))
        else:
            gap = poles.clearance(t)
            clear = abs(points - t) >= gap / 2
            points = points[clear] if clear.any() else np.array([t + gap])
    return points


def _closing_in(edges: np.ndarray, pole: float, gap: float) -> np.ndarray:
    """Even edges, and more towards a pole on the curve, where splitting takes a round a decade."""
    steps = gap * _CLOSING ** np.arange(np.log((edges[1] - edges[0]) / gap) / np.log(_CLOSING) - 1)
    return np.union1d(edges, clip([pole - steps, pole + steps], edges[0], edges[-1]))


def _subdivide(edges: np.ndarray, poles: Poles) -> np.ndarray:
    """Split cells until each is small beside its nearest pole and the phase of all the poles."""
    t, count = poles.distinct
    scale = np.where(t == 0, min(poles.span[0], edges[-1]), abs(t))
    damping = np.maximum(abs(t.imag), np.where(t.imag == 0, KEEP_OFF, 64 * EPS) * scale)
    inside = (t.imag == 0) & (edges[0] <= t.real) & (t.real <= edges[-1])
    if inside.sum() == 1:  # several could give points that differ only by rounding
        edges = _closing_in(edges, t.real[inside].item(), damping[inside].item())
    done, rates = [edges[-1:]], 2 * count * damping / PHASE_STEP
    centres, squares = t.real[:, None], damping[:, None] ** 2
    left, width = edges[:-1], edges[1:] - edges[:-1]
    while len(left):
        closeness = 1 / ((left + width / 2 - centres) ** 2 + squares)
        nearest = np.sqrt(closeness.max(axis=0, initial=0)) / _REACH
        parts = np.minimum(np.ceil(width * np.maximum(rates @ closeness, nearest)), 8).astype(int)
        split = parts > 1
        done.append(left[~split])
        left, width, parts = left[split], width[split], parts[split]
        index = np.arange(parts.sum()) - (parts.cumsum() - parts).repeat(parts)
        width = (width / parts).repeat(parts)
        left = left.repeat(parts) + index * width
    return np.unique(np.concatenate(done))
