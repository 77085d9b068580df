"""Where a band's poles lie, and a grid that resolves every response with those poles."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ..problem.band import FAR, Band, Interval
from ..problem.model import Constraint, Plant
from .response import EPS, response_of

_PHASE_STEP = np.pi / 4  # eight points to the shortest period that the poles allow
_REACH = 0.6  # a cell is at most this share of its distance to the nearest pole
_KEEP_OFF = 1e-9  # how near, relatively, the grid goes to a pole on the curve
_MULTIPLE = 4  # integrators in a row that are recognised once rounding has spread them
_CLEAR_OF_SCATTER = 30.0  # at this many times their spread, they act as one to 1e-3
_TAIL = 2.0 ** np.array(
    [1, 2, 3, 5, 8, 12, 16, 20, 24]
)  # beyond the last pole only powers of t are left to see
_EDGE = 0.5 ** np.arange(1, 6)  # optimal responses ripple fastest at the edge of their band

_grids: "WeakKeyDictionary[Plant, dict[tuple[Band, Interval], np.ndarray]]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Poles:
    """A plant's poles in a band's parameter t. Those on the curve, to rounding, are real.

    `scatter` is how far rounding has spread a multiple pole at t = 0, and one at 1 / t = 0.
    """

    t: np.ndarray
    on_curve: np.ndarray
    scatter: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, plant: Plant, band: Band) -> "Poles":
        """The images of A's eigenvalues."""
        response = response_of(plant)
        t, scatter = band.parameter(response.poles), [0.0, 0.0]
        doubt = 8 * EPS * (abs(response.poles) + abs(band.T[0, 1]))
        for k, end in enumerate([0.0, FAR] if band.circular else [0.0]):
            offsets = response.poles - band.point(np.array(end))
            there = _at_origin(offsets, response.rounding + 16 * EPS * abs(band.T[0, 1]))
            scatter[k] = float(abs(1 / t[there] if end else t[there]).max(initial=0))
            t[there] = end
        off = abs(response.poles - band.point(t.real))
        on_curve = (t.imag == 0) | (off <= doubt + np.minimum(response.rounding, 64 * doubt))
        return cls(np.where(on_curve, t.real, t), on_curve, (scatter[0], scatter[1]))

    def clearance(self, t: float) -> float:
        """How far from a pole on the curve the response can be trusted; in 1 / t for `FAR`."""
        if t == FAR:
            return max(_KEEP_OFF / self.span[1], _CLEAR_OF_SCATTER * self.scatter[1])
        return _KEEP_OFF * abs(t) or max(
            _KEEP_OFF * self.span[0], _CLEAR_OF_SCATTER * self.scatter[0]
        )

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest |t| that is neither zero nor infinite; 1 without any."""
        sizes = abs(self.t[(self.t != 0) & (abs(self.t) < FAR)])
        return (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)


def _at_origin(eigenvalues: np.ndarray, rounding: float) -> np.ndarray:
    """The indices of the eigenvalues that are zero but for an error of `rounding` in A.

    Such an error spreads a k-fold eigenvalue by its k-th root, but changes the coefficients of
    the polynomial with those k roots only in proportion.
    """
    order, norm = np.argsort(abs(eigenvalues)), rounding / EPS
    for k in range(min(_MULTIPLE, len(order)), 1, -1):
        cluster = eigenvalues[order[:k]]
        if (
            norm
            and abs(cluster.sum()) <= rounding
            and abs(np.poly(cluster / norm)[1:]).max() <= EPS
        ):
            others = abs(eigenvalues[order[k:]]).min(initial=np.inf)
            if _CLEAR_OF_SCATTER * abs(cluster).max() < others:
                return order[:k]
    return np.flatnonzero(abs(eigenvalues) <= rounding)


def grid(constraint: Constraint) -> np.ndarray:
    """Increasing values of t that resolve the constraint on its band."""
    parts = [interval_grid(constraint, interval) for interval in constraint.intervals]
    return np.concatenate([np.zeros(0), *parts])


def interval_grid(constraint: Constraint, interval: Interval) -> np.ndarray:
    """The part of `grid` in one interval. Infinity appears as `FAR`."""
    known = _grids.setdefault(constraint.plant, {})
    key = (constraint.band, interval)
    if key not in known:
        poles, (low, high) = Poles.of(constraint.plant, constraint.band), interval
        if low >= 0:
            known[key] = _positive_grid(poles, low, high)
        else:
            mirrored = replace(poles, t=np.where(poles.t == FAR, FAR, -poles.t))
            known[key] = -_positive_grid(mirrored, -high, -low)[::-1]
    return known[key]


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
            inverse = Poles(np.where(t == FAR, 0, 1 / t), poles.on_curve[poles.t != 0])
            beyond = 1 / _subdivide(np.linspace(0, 1 / end, 3), inverse)[1:-1]
            beyond = np.concatenate([beyond, beyond[0] * _TAIL, [FAR]])
        points = np.unique(np.concatenate([points, low + first * _EDGE, beyond]))
    for t in np.unique(poles.t[poles.on_curve].real):
        if t == FAR:
            points = np.unique(np.minimum(points, 1 / poles.clearance(t)))
        else:
            gap = poles.clearance(t)
            clear = abs(points - t) >= gap / 2
            points = points[clear] if clear.any() else np.array([t + gap])
    return points


def _subdivide(edges: np.ndarray, poles: Poles) -> np.ndarray:
    """Split cells until each is small beside its nearest pole and the phase of all the poles."""
    t, count = np.unique(poles.t, return_counts=True)
    scale = np.where(t == 0, min(poles.span[0], edges[-1]), abs(t))
    damping = np.maximum(abs(t.imag), np.where(t.imag == 0, _KEEP_OFF, 64 * EPS) * scale)
    done = [edges[-1:]]
    left, width = edges[:-1], np.diff(edges)
    while len(left):
        closeness = 1 / ((left + width / 2 - t.real[:, None]) ** 2 + damping[:, None] ** 2)
        phase_rate = (2 * count * damping) @ closeness
        density = np.maximum(
            phase_rate / _PHASE_STEP, np.sqrt(closeness.max(axis=0, initial=0)) / _REACH
        )
        parts = np.clip(np.ceil(width * density), 1, 8).astype(int)
        done.append(left[parts == 1])
        left, width, parts = left[parts > 1], width[parts > 1], parts[parts > 1]
        index = np.arange(parts.sum()) - np.repeat(parts.cumsum() - parts, parts)
        width = np.repeat(width / parts, parts)
        left = np.repeat(left, parts) + index * width
    return np.unique(np.concatenate(done))
