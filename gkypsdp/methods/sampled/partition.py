"""Cutting a long band into pieces, each described to a tolerance by a few of the poles.

cvxopt's time for a cone grows with the cube of its order, so many small cones beat one large one.
On a short segment the far poles add only a smooth part, which a few of them describe as well as
all. The poles are ranked, and a piece keeps the fewest that reproduce random combinations of the
constraint's terms between its nodes.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...frequency.interval import BandInterval
from ...frequency.ranking import Ranking
from ...frequency.rational import (
    RationalSpace,
    Segment,
    log_denominator,
    phase_points,
    with_outer_poles,
)
from ...problem.errors import Breakdown
from .delay import cut_delay_line
from .probes import Probes

_OVERHEAD = 12  # poles that even the shortest piece needs
_FIRST = 1.5  # the first piece's share of the poles' phase, for each pole beyond the overhead
_SHORTEST = 2.0  # a piece over so few of the line's nodes can only fail from rounding noise
_HOPELESS = 1e-5  # the tolerance gives way to that noise up to here


@dataclass(frozen=True)
class Degrees:
    """Numbers of poles: the aim for a piece, its limit, and the limit for an uncut line."""

    aim: int
    most: int
    uncut: int


def cut(
    line: BandInterval, probes: Probes, degrees: Degrees, tolerance: float
) -> list[RationalSpace]:
    """Spaces that cover the line."""
    whole = line.space
    delayed = cut_delay_line(line, probes, degrees.most, tolerance)
    if delayed and len(delayed) == 1:
        return delayed
    if delayed and len(whole.poles) <= degrees.uncut:
        return [whole]
    fitter = _Fitter(line, probes, tolerance)
    space, error = fitter.fit(line.segment.low, line.segment.high, degrees.uncut)
    if error <= tolerance:  # the line is short, or the terms use few of its poles
        return [space]
    return delayed or _march(line, fitter, degrees)


def _march(line: BandInterval, fitter: "_Fitter", degrees: Degrees) -> list[RationalSpace]:
    """Pieces from one end to the other, each sized by what the last one needed."""
    nodes = line.space.nodes
    # The nodes' own count keeps the measure increasing where the poles' phase stands still.
    measure = line.workload - line.workload[0] + 0.02 * np.arange(len(nodes))
    spaces: list[RationalSpace] = []
    low, done, step = line.segment.low, 0.0, _FIRST * (degrees.aim - _OVERHEAD)
    step = min(step, measure[-1] / 2)
    while low < line.segment.high:
        left = measure[-1] - done
        parts = max(int(left / step + 0.85), 1)
        reach = done + left / parts
        high = line.segment.high if parts == 1 else float(np.interp(reach, measure, nodes))
        space, error = fitter.fit(low, high, degrees.most)
        span = np.diff(np.interp([done, reach], measure, np.arange(len(nodes))))[0]
        if not error <= fitter.tolerance:
            if span > _SHORTEST:
                step = 0.7 * left / parts
            elif fitter.tolerance < _HOPELESS:
                fitter.tolerance *= 10
            else:
                raise Breakdown("the response is too noisy to interpolate")
            continue
        spaces.append(space)
        growth = (degrees.aim - _OVERHEAD) / max(len(space.poles) - _OVERHEAD, 1)
        low, done, step = high, reach, min(growth, 2) * left / parts
    return spaces


class _Fitter:
    """Finds the smallest space that describes the probes on a segment."""

    def __init__(self, line: BandInterval, probes: Probes, tolerance: float) -> None:
        whole = line.space
        self._whole, self._probes, self.tolerance = whole, probes, tolerance
        self._ranking = Ranking(whole.poles)

    def fit(self, low: float, high: float, most: int) -> tuple[RationalSpace, float]:
        """The space and its error, which exceeds the tolerance if `most` poles are too few."""
        whole = self._whole
        segment = Segment.among(whole.poles, low, high)
        poles = np.concatenate([pair for pair, _ in islice(self._ranking.on(segment), most // 2)])
        sigma = with_outer_poles(segment.sigma(poles))
        v = phase_points(sigma, np.pi / 4)  # every other point can be a node, the rest test it
        u = segment.u(v)
        phases = np.arctan2(v[:, None] + sigma.imag, sigma.real).cumsum(axis=1)[:, 2:]
        logs = log_denominator(u, poles).cumsum(axis=1)
        probes = self._probes.at(whole, u)

        def error(degree: int) -> float:
            targets = np.pi / 2 * np.arange(1, degree + 2)
            places = np.interp(targets, phases[:, degree - 1], np.arange(len(v)))
            return probes.error(u, logs[:, degree - 1], np.rint(places).astype(int))

        failing, passing = 0, len(poles)
        found = 0.0 if passing == len(whole.poles) else error(passing)
        while found <= self.tolerance and passing - failing > 2:
            degree = (failing + passing) // 4 * 2
            if (miss := error(degree)) <= self.tolerance:
                passing, found = degree, miss
            else:
                failing = degree
        uncut = (low, high) == (whole.segment.low, whole.segment.high)
        if passing == len(whole.poles) or (
            not found <= self.tolerance and len(whole.poles) <= most
        ):
            return whole if uncut else RationalSpace.of(segment, whole.poles), 0.0
        if not found <= self.tolerance:
            return RationalSpace(segment, poles, u[1::2]), found
        return RationalSpace.of(segment, poles[:passing]), found
