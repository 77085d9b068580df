"""One interval of a band as an interval of u, with the poles that the constraint has there.

A constraint is rational in t with A's eigenvalues and their mirror images as poles. With real data
and one input it is even, so it is rational in t^2 with half as many. Either way u is that variable,
shifted to start at zero and scaled.
"""

from functools import cached_property

import numpy as np

from ..problem.band import FAR, Band, Interval
from ..problem.model import Plant, derived
from .poles import poles_of
from .ranking import Ranking
from .rational import RationalSpace, Segment
from .resolvent import resolvent_of

_COINCIDE = 1e-11  # nearer than this, relatively, no sample fits between two points
_MANY, _WORTHWHILE = 72, 0.8  # among so many poles, keeping this share repays the search
_UNSEEN = 1e-14  # a pole that the others describe this well is lost in rounding
_WITNESSES = 12  # the error from far poles varies smoothly along the interval
_FAITHFUL = 1e-9  # of a product of states; poles that are ill conditioned describe it less well


@derived
def interval_of(plant: Plant, band: Band, interval: Interval, squared: bool) -> "BandInterval":
    """One interval of a band. The constraints on it share it, with one another and the search."""
    return BandInterval(plant, band, interval, squared)


@derived
def between_poles(plant: Plant, band: Band, interval: Interval) -> list[Interval]:
    """The interval, cut at each pole in it, so that poles on the band lie at the ends."""
    t, (low, high) = poles_of(plant, band).t, interval
    edges = [low]
    for edge in np.unique(t.real[(abs(t.imag) <= _COINCIDE * abs(t)) & (abs(t) < FAR)]):
        margin = _COINCIDE * abs(edge)
        if edges[-1] + margin < edge < high - margin:
            edges.append(float(edge))
    return list(zip(edges, [*edges[1:], high], strict=True))


class BandInterval:
    """The space of a constraint on one interval, and the plant's `frames` V at its nodes.

    A pole at an end is moved off the interval. That multiplies the constraint by a positive
    weight, which does not change where it holds; the frames include its square root. With one input
    and many poles, the space keeps only those that matter on the interval.
    """

    def __init__(self, plant: Plant, band: Band, interval: Interval, squared: bool) -> None:
        self._response, self._band, self._power = resolvent_of(plant), band, 1 + squared
        self._sign = 1.0 if interval[0] >= 0 else -1.0
        low, high = sorted(abs(end) for end in interval)
        self._roots = self._sign * poles_of(plant, band).t
        y, self._origin, top = self._roots**self._power, low**self._power, high**self._power
        if squared:
            imaginary = self._response.poles.imag
            y = np.concatenate([y[imaginary > 0], y[imaginary > 0].conj(), y[imaginary == 0].real])
        else:
            y = np.concatenate([y, y.conj()])
        reach = 4 * _COINCIDE
        at_low = abs(y - self._origin) <= reach * self._origin
        at_high = abs(y) >= FAR**self._power if high == np.inf else abs(y - top) <= reach * top
        distances = abs(y - self._origin)[~at_low & ~at_high]
        distances = distances if len(distances) else np.array([self._origin or 1.0])
        self._unit = top - self._origin if high < np.inf else float(np.median(distances))
        poles = (y - self._origin) / self._unit
        self.segment = Segment(0.0, 1.0 if high < np.inf else np.inf)
        # The substitutes lie as far off as the other poles, so that the weight adds no range.
        if high < np.inf:
            beyond = 1 + abs(poles[~at_low & ~at_high] - 1).min(initial=1.0)
        else:
            beyond = -distances.max() / self._unit
        self._substitutes = -min(distances.min() / self._unit, 1.0), beyond
        self._moved = int(at_low.sum()), int((at_high & ~at_low).sum())
        self.poles = np.where(at_low, self._substitutes[0], np.where(at_high, beyond, poles))
        every = np.append(self.poles, [-1.0] * (len(poles) % 2))
        nearer = self._nearer(every) if plant.B.shape[1] == 1 and len(every) > _MANY else None
        if nearer is None:
            space = RationalSpace.of(self.segment, every)
            nearer = space, self._frames(space.nodes)
        self.space, self.frames = nearer

    def _nearer(self, poles: np.ndarray) -> tuple[RationalSpace, np.ndarray] | None:
        """A space without the poles that are too far to show, if the response bears it out."""
        kept = Ranking(poles).sufficient(self.segment, _UNSEEN, int(_WORTHWHILE * len(poles)))
        if kept is None:
            return None
        space = RationalSpace.of(self.segment, kept)
        u, k = space.nodes, np.linspace(0, len(kept) - 1, _WITNESSES).astype(int)
        between = (u[k] + u[k + 1]) / 2
        V = self._frames(np.append(u, between))
        # Each state times a random mix of all: a square alone would not show a delay's phase.
        sizes = abs(V[:, :, 0]).max(axis=1, initial=np.finfo(float).tiny)
        states = V[:, :, 0].T / sizes
        mix = states @ np.random.default_rng(0).standard_normal(len(sizes))
        known, tested = np.split((states * mix.conj()[:, None]).real, [len(u)])
        right = abs(space.interpolation(between) @ known - tested) <= _FAITHFUL * abs(mix).max()
        return (space, V[:, : len(u)]) if right.all() else None

    @property
    def squared(self) -> bool:
        """True if u follows t^2, and not t."""
        return self._power == 2

    @property
    def weighted(self) -> bool:
        """True if a pole was moved."""
        return any(self._moved)

    def u(self, magnitude: np.ndarray) -> np.ndarray:
        """The u at which |t| has this value, which may be complex."""
        return (magnitude**self._power - self._origin) / self._unit

    def magnitude(self, u: np.ndarray) -> np.ndarray:
        """The inverse of `u`."""
        return (self._origin + self._unit * u) ** (1 / self._power)

    def t(self, u: np.ndarray) -> np.ndarray:
        """The band's parameter at u."""
        return self._sign * self.magnitude(u)

    def end_factors(self, u: np.ndarray) -> np.ndarray:
        """For each end, the function that trades a pole there for its substitute."""
        before, beyond = self._substitutes
        last = (1 - u) / (beyond - u) if self.segment.high < np.inf else beyond / (beyond - u)
        return np.array([u / (u - before), last])

    def root_weight(self, u: np.ndarray) -> np.ndarray:
        """The square root of the weight."""
        return np.prod(self.end_factors(u).T ** (np.array(self._moved) / 2), axis=1)

    def _frames(self, u: np.ndarray) -> np.ndarray:
        V = self._response.frames(self._band.point(self.t(u)), refine=True)
        return V * self.root_weight(u)[:, None] if self.weighted else V

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        roots, count = np.unique(self._roots, return_counts=True)
        return roots, count.astype(float)

    def phase(self, u: np.ndarray) -> np.ndarray:
        """The phase of det(lambda I - A), up to a constant."""
        roots, count = self._distinct
        return np.arctan2(-roots.imag, abs(self.t(u))[:, None] - roots.real) @ count

    @cached_property
    def workload(self) -> np.ndarray:
        """The total turn of the poles' phases up to each node: a guide to the degree needed."""
        (roots, count), t = self._distinct, abs(self.t(self.space.nodes))
        return np.arctan2(t[:, None] - roots.real, abs(roots.imag)) @ count
