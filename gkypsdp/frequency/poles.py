"""Where a plant's poles lie in a band's parameter t, and which of them are on the curve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..problem.band import FAR, Band, Interval
from ..problem.model import Constraint, Plant, derived
from .resolvent import EPS, resolvent_of

KEEP_OFF = 1e-9  # how near, relatively, a response is evaluated to an exact pole on the curve
_BESIDE = 1e5  # within this many clearances, a double pole leaves under eight digits
_MULTIPLE = 4  # the most copies of a pole that are recognised once rounding has spread them
_NEARBY = 1e-3  # rounding spreads those by less than this, relatively
_CLEAR_OF_SPREAD = 30.0  # at this many times their spread, the copies act as one pole to 1e-3
_CLEAR_OF_SHIFT = 1e7  # a pole shifted by d errs by d / gap^2, which is kept below 1 / this


@dataclass(frozen=True, eq=False)
class Poles:
    """The poles `t`. One that is on the curve but for rounding has been moved there by `shift`.

    It is then real, or `FAR` for the point at infinity, where the shift is in 1 / t.
    """

    t: np.ndarray
    shift: np.ndarray

    @property
    def on_curve(self) -> np.ndarray:
        """A mask of the poles on the curve."""
        return self.t.imag == 0

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """The different values of t, and how often each occurs."""
        return np.unique(self.t, return_counts=True)

    @cached_property
    def walls(self) -> np.ndarray:
        """The distinct values of t at which a pole lies on the curve."""
        return np.unique(self.t[self.on_curve].real)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest |t| that is neither zero nor infinite; 1 without any."""
        sizes = abs(self.t[(self.t != 0) & (abs(self.t) < FAR)])
        return (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)

    def amplification(self, t: np.ndarray) -> np.ndarray:
        """The response's error at each t, in roundings: it grows towards a pole on the curve."""
        amplification = np.ones(len(t))
        for pole in self.walls:
            shifts = self.shift[self.t == pole]
            gap = 1 / np.maximum(abs(t), 1) if pole == FAR else np.maximum(abs(t - pole), 1 / FAR)
            shift = max(abs(shifts.sum()), EPS * abs(pole) * (pole != FAR))
            amplification = np.maximum(
                amplification, (shift / gap + (abs(shifts).max() / gap) ** 2) / EPS
            )
        return amplification

    def scale(self, t: float) -> float:
        """What a distance from the pole at t is relative to; in 1 / t for `FAR`."""
        return 1 / self.span[1] if t == FAR else abs(t) or self.span[0]

    def touches(self, t: float, interval: Interval) -> bool:
        """True if the pole on the curve at t lies in the interval, as far as rounding can tell."""
        if t == FAR:
            return max(map(abs, interval)) >= FAR
        reach = max(1e-2 * KEEP_OFF * abs(t), abs(self.shift[self.t == t]).max())
        return bool(interval[0] - reach <= t <= interval[1] + reach)

    @derived
    def clearance(self, t: float) -> float:
        """How far from a pole on the curve the response can be trusted; in 1 / t for `FAR`."""
        scale, shifts = self.scale(t), self.shift[self.t == t]
        alone = scale if t == FAR else abs(self.t[self.t != t] - t).min(initial=scale)
        shifted = min(np.sqrt(_CLEAR_OF_SHIFT * abs(shifts.sum()) * alone), _NEARBY * alone)
        return float(max(KEEP_OFF * scale, _CLEAR_OF_SPREAD * abs(shifts).max(), shifted))


@derived
def poles_in_band(constraint: Constraint) -> list[tuple[float, int]]:
    """The t of each pole in the band, once with the sign of each side on which the band lies."""
    poles, found = poles_of(constraint.plant, constraint.band), []
    for t in poles.walls.tolist():
        touched = [one for one in constraint.intervals if poles.touches(t, one)]
        near = {
            s: s / poles.clearance(t) if t == FAR else t + s * poles.clearance(t) for s in (1, -1)
        }
        sides = [s for s in near if any(low <= near[s] <= high for low, high in touched)]
        if touched and not sides:  # a band too narrow to hold either point
            sides = [1 if touched[0][1] >= (0 if t == FAR else t) else -1]
        found += [(side * t if t == FAR else t, side) for side in sides]
    return found


def beside_pole(constraint: Constraint, t: np.ndarray) -> np.ndarray:
    """A mask of the points so near a pole in the band that it costs the response digits."""
    poles, near = poles_of(constraint.plant, constraint.band), np.zeros(len(t), bool)
    for pole, _ in poles_in_band(constraint):
        pole = FAR if abs(pole) == FAR else pole
        gap = 1 / np.maximum(abs(t), 1) if pole == FAR else abs(t - pole)
        near |= gap < min(_BESIDE * poles.clearance(pole), _NEARBY * poles.scale(pole))
    return near


@derived
def poles_of(plant: Plant, band: Band) -> Poles:
    """The images of A's eigenvalues."""
    response = resolvent_of(plant)
    eigenvalues, given = response.poles, band.parameter(response.poles)
    t, own = given.copy(), 8 * EPS * (abs(eigenvalues) + abs(band.T[0, 1]))
    rounding = response.rounding + 16 * EPS * abs(band.T[0, 1])
    off = abs(eigenvalues - band.point(t.real))
    t = np.where(off <= own + np.minimum(rounding, 64 * own), t.real, t)
    near = np.sort(given.real[(off <= _NEARBY * abs(eigenvalues)) & (abs(given) < FAR)])
    groups = np.split(near, 1 + np.flatnonzero(np.diff(near) > _NEARBY * abs(near[1:])))
    centres = [group.mean() for group in groups if 1 < len(group) <= _MULTIPLE]
    for centre in [*centres, 0.0, *[FAR] * band.circular]:
        offsets = eigenvalues - band.point(np.array(centre))
        copies = _multiple_zero(offsets, rounding)
        if len(copies) or centre in (0, FAR):
            t[copies if len(copies) else abs(offsets) <= rounding] = centre
    far = t == FAR
    return Poles(t, np.where(far, 1 / np.where(far, given, 1), t - given))


def _multiple_zero(eigenvalues: np.ndarray, roundings: np.ndarray) -> np.ndarray:
    """The indices of a multiple eigenvalue that is zero but for errors of `roundings` in A.

    Such an error spreads k copies by its k-th root, but changes the coefficients of the
    polynomial with those k roots only in proportion.
    """
    order = np.argsort(abs(eigenvalues))
    for k in range(min(_MULTIPLE, len(order)), 1, -1):
        cluster, rounding = eigenvalues[order[:k]], roundings[order[:k]].max()
        if (norm := rounding / EPS) and abs(cluster.sum()) <= rounding:
            apart = _CLEAR_OF_SPREAD * abs(cluster).max() < abs(eigenvalues[order[k:]])
            if apart.all() and abs(np.poly(cluster / norm)[1:]).max() <= EPS:
                return order[:k]
    return order[:0]
