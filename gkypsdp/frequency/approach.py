"""How near a pole in the band a constraint can be evaluated, and whether it rises towards it.

Where the pole cancels, as in a closed loop times its own plant, the value stays finite while its
rounding error does not. The search stops where that error begins to show. The constraint is smooth
from there on, which bounds what can hide in the rest.
"""

from dataclasses import dataclass

import numpy as np

from ..problem.band import FAR, Interval
from ..problem.model import Constraint, Weight
from ..problem.terms import clip, congruences, multiply, tame
from .poles import poles_in_band, poles_of
from .resolvent import resolvent_of
from .rounding import forming_error, response_error

_DECADE = 10.0
_FIRST = 0.1  # of the pole's scale: the distance from which it is approached, by decades
_CLEAN = 1e-7  # an error of this share of the values so far does not show at any tolerance
_SAME = 1e-3  # of their distance from the pole: points this close stand for each other
_GROWTH = 5.0  # a pole makes each decade's rise ten times the last, or more


@dataclass(frozen=True)
class Approach:
    """One side of the pole at `pole`. The values are sound as far as `nearest`.

    Beyond it, extrapolation leaves room for a violation of `unseen` times their size.
    """

    pole: float
    nearest: float
    diverges: bool
    unseen: float


def sound(sides: list[Approach], t: np.ndarray) -> np.ndarray:
    """A mask of the points that lie beyond the nearest of none of these."""
    kept = np.ones(len(t), bool)
    for side in sides:
        low, high = sorted((side.pole, side.nearest))
        kept &= (t < low) | (t > high) | (t == side.nearest)
    return kept


def last_points(sides: list[Approach], t: np.ndarray, interval: Interval) -> np.ndarray:
    """The nearest point of each side in the interval, unless one of t already stands for it."""
    ends = [
        side.nearest
        for side in sides
        if interval[0] <= side.nearest <= interval[1]
        and (
            abs(t - side.nearest) > _SAME * min(abs(side.nearest - side.pole), abs(side.nearest))
        ).all()
    ]
    return np.unique(ends)[sound(sides, np.unique(ends))]


def approaches(constraint: Constraint, weight: Weight, units: np.ndarray) -> list[Approach]:
    """Each side of each pole in the band, with the inputs in the given units."""
    return [_approach(constraint, weight, units, *side) for side in poles_in_band(constraint)]


def _approach(
    constraint: Constraint, weight: Weight, units: np.ndarray, pole: float, side: int
) -> Approach:
    poles, far = poles_of(constraint.plant, constraint.band), abs(pole) == FAR
    least = poles.clearance(abs(pole) if far else pole)
    decades = max(int(np.log10(_FIRST * poles.scale(abs(pole) if far else pole) / least) + 0.5), 2)
    gaps = least * _DECADE ** np.arange(decades, -1, -1)
    t = side / gaps if far else pole + side * gaps
    frames = resolvent_of(constraint.plant).frames(constraint.band.point(t), refine=True) / units
    H, V = tame(congruences(weight.W, frames)), frames.sum(axis=2)
    error = response_error(constraint, t, V, multiply(weight.W, V)).unavoidable
    error += poles.amplification(t) * forming_error(weight.sizes, abs(frames).sum(axis=2))
    size, top = np.maximum.accumulate(abs(H).max(axis=(1, 2))), np.linalg.eigvalsh(H)[:, -1]
    size = np.maximum(size, (abs(weight.W.diagonal()[constraint.n :]) / units**2).max())
    rises = np.diff(top, prepend=top[0])
    # Going on pays while the error is below the change that the next decade could bring.
    bearable = np.maximum(np.maximum(_CLEAN * size, _DECADE * error[0]), abs(rises) / _DECADE)
    k = max(int(np.logical_and.accumulate(error <= bearable).sum()) - 1, 0)
    diverges = k > 1 and rises[k] > _GROWTH * max(rises[k - 1], error[k]) and rises[k - 1] > 0
    even = constraint.even and (far or pole == 0)  # so that the values level off as a square
    rest = max(rises[max(k, 1)], 0) * ((k == 0) + 1 / (_DECADE ** (1 + even) - 1))
    unseen = clip(top[k] + rest, 0, rest) / max(size[k], np.finfo(float).tiny)
    return Approach(pole, float(t[k]), bool(diverges), float(unseen))
