"""Each constraint's margin along its band, as numbers to plot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..frequency.evaluation import margins
from ..frequency.grid import interval_grid
from ..frequency.peaks import peaks
from ..frequency.poles import poles_of
from ..problem.band import Interval
from ..problem.model import Constraint, Problem
from ..verify.limits import Sizes
from ..verify.violation import violations

_BEYOND = 30.0  # an infinite band is drawn this far past the last pole or edge
_BETWEEN = 4  # the oracle's grid finds peaks; a smooth line takes this many points to its cell
_EVEN = 200  # further points, for a band with few poles
_ACTIVE = 1e-3  # a margin below this share of the typical one is taken to be zero
_TIGHT = 1e-5  # a relative violation this near zero is what the default tolerances leave


@dataclass(frozen=True, eq=False)
class Curve:
    """A margin over its typical size, with NaN between the stretches of the band.

    A constraint without states is `flat`: it has one margin and no band. Below the frequency
    `slowest` nothing changes any more.
    """

    frequency: np.ndarray
    margin: np.ndarray
    active: np.ndarray
    spans: list[Interval]
    slowest: float = np.inf
    flat: bool = False


def margin_curves(problem: Problem, x: np.ndarray, radians: Sequence[float]) -> list[Curve]:
    """One curve a constraint. `radians` holds the unit of frequency for each."""
    ends = [_features(c).max() / unit for c, unit in zip(problem.constraints, radians, strict=True)]
    curves = []
    with np.errstate(all="ignore"):  # a margin may overflow beside a pole
        for c, unit, worst in zip(
            problem.constraints, radians, violations(problem, x, Sizes(problem)), strict=True
        ):
            if c.n and c.intervals:
                tight = abs(worst.relative) <= _TIGHT
                curves.append(_curve(c, x, unit, _BEYOND * max(ends) * unit, tight))
            else:
                curves.append(
                    Curve(np.zeros(1), -np.r_[worst.relative], np.zeros(0), [], flat=True)
                )
    return curves


def _features(constraint: Constraint) -> np.ndarray:
    """The frequencies of a line's poles and finite edges, beyond which a margin is a power law."""
    if constraint.band.circular or not constraint.n:
        return np.array([1.0 if constraint.n else 0.0])
    edges = abs(np.ravel(constraint.intervals))
    span = poles_of(constraint.plant, constraint.band).span
    return np.r_[span, edges[(edges > 0) & (edges < np.inf)]]


def _curve(constraint: Constraint, x: np.ndarray, unit: float, top: float, tight: bool) -> Curve:
    band, found = constraint.band, peaks(constraint, x, rescale=False)
    slowest = _features(constraint).min() / 3
    if band.circular:
        top = np.pi
    # Real data are checked at positive frequencies, even if the band holds only negative ones.
    sign = -1 if constraint.even and all(low < 0 for low, _ in band.intervals) else 1
    stretches, spans, sample = [], [], []
    for interval in constraint.intervals:
        low, high = np.clip(band.frequency(np.array(interval)), -top, top)
        even = np.linspace(low, high, _EVEN)
        if not band.circular:  # evenly spaced on the axis as it is drawn
            first, last = np.arcsinh(even[[0, -1]] / slowest)
            even = slowest * np.sinh(np.linspace(first, last, _EVEN))
        w = np.unique(np.clip(band.frequency(interval_grid(constraint, interval)), low, high))
        w = np.interp(np.arange(0, len(w) - 0.9, 1 / _BETWEEN), np.arange(len(w)), w)
        more = np.r_[even, band.frequency(found.t)]
        w = np.union1d(w, more[(more > w[0]) & (more < w[-1])])
        margin = -margins(constraint, x, np.tan(w / 2) if band.circular else w)
        stretches += [np.array([w, margin]), np.full((2, 1), np.nan)]
        sample.append(np.interp(even, w, margin))
        spans.append((min(sign * low, sign * high) / unit, max(sign * low, sign * high) / unit))
    frequency, margin = np.hstack(stretches)
    typical = float(np.median(np.abs(sample))) or 1.0
    if tight:  # a constraint that is active all along has no typical margin but its tolerance
        typical = max(typical, 2 * abs(found.value[0]) / _ACTIVE)
    active = band.frequency(found.t[abs(found.value) <= _ACTIVE * typical])
    active = sign * np.clip(active, -top, top) / unit
    return Curve(sign * frequency / unit, margin / typical, active, spans, slowest / unit)
