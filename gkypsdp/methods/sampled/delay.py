"""Pieces for a delay line: a plant whose poles, but for a few, are one pole n times over.

In the angle theta of that pole's all-pass factor, the constraint is a trigonometric polynomial of
degree n. A segment of it has n / pi degrees of freedom a radian, and powers of the pole itself need
more than twice as many to describe it. Poles in a row on either side of the segment need only
those degrees of freedom and an overhead that grows as their logarithm. The constants below were
fitted to the best such rows for cos(k theta) and sin(k theta), k <= n; every piece is tested.
"""

from dataclasses import dataclass
from math import ceil, log, pi, sqrt

import numpy as np

from ...frequency.interval import BandInterval
from ...frequency.rational import (
    RationalSpace,
    Segment,
    distinct_poles,
    log_denominator,
    phase_points,
    with_outer_poles,
)
from ...problem.model import derived
from .probes import Probes

_FEW = 4  # other poles that a delay line may have
_OVERHEAD = 0.24, 0.26  # poles for each e-fold of accuracy: a + b log(degrees of freedom)
_DEPTH = 4.4  # n times the rows' distance from the segment, over the root of the overhead
_BEND = 0.27  # the share of that distance by which the rows close in at their ends
_BORDERED = 1.5  # a border has half the nodes, and needs this factor on overhead and overhang
_SHARED = 0.4  # the part of its overhead that a segment saves at a fold
_RETRIES = 4  # each adds a tenth to the overhead; noise in the data is what outlasts them


def cut_delay_line(
    line: BandInterval, probes: Probes, most: int, tolerance: float
) -> list[RationalSpace] | None:
    """Spaces of about `most` poles that cover the line, or None if it is no delay line."""
    delay = _delay_of(line, bool(probes.roots.size))
    if delay is None:
        return None
    digits, spaces = -log(tolerance), []
    for k in range(len(delay.edges(most, digits)) - 1):
        for retry in range(_RETRIES + 1):
            space, u, log_q = delay.piece(most, digits, k, retry)
            if space is line.space:
                return [space]
            if probes.at(line.space, u).error(u, log_q, np.arange(1, len(u), 2)) <= tolerance:
                spaces.append(space)
                break
        else:
            return None
    return spaces


@derived
def _delay_of(line: BandInterval, bordered: bool) -> "_Delay | None":
    """The line as a delay line. A band's upper and lower limits share it, and so its pieces."""
    poles, counts = distinct_poles(line.poles)
    pole = poles[counts.argmax()]
    others = line.poles[(line.poles != pole) & (line.poles != pole.conjugate())]
    root = complex(line.magnitude(pole))
    if len(others) > _FEW or not root.imag or (line.squared and pole.imag):
        return None
    others = np.append(others, [pole] * (len(others) % 2))
    return _Delay(line, root, counts.max() // (1 if line.squared else 2), others, bordered)


@dataclass(frozen=True, eq=False)
class _Delay:
    """A line with a pole n times at |t| = `root`, and `others`, in u.

    Angles are n theta / pi, so that a difference of them counts degrees of freedom. A line in t^2
    folds back at the angles 0 and n.
    """

    line: BandInterval
    root: complex
    n: int
    others: np.ndarray
    bordered: bool

    @derived
    def piece(
        self, most: int, digits: float, k: int, retry: int
    ) -> tuple[RationalSpace, np.ndarray, np.ndarray]:
        """The space of segment k; and points, every other one a node, with log |q| at each."""
        line, edges = self.line, self.edges(most, digits)
        poles = self.poles(edges[k], edges[k + 1], digits * (1 + retry / 10))
        if len(poles) >= len(line.space.poles) and len(edges) == 2:
            return line.space, np.zeros(0), np.zeros(0)
        ends = [line.segment.low, *self.u(edges[1:-1]).real.tolist(), line.segment.high]
        segment = Segment.among(poles, ends[k], ends[k + 1])
        u = segment.u(phase_points(with_outer_poles(segment.sigma(poles)), pi / 4))
        return RationalSpace(segment, poles, u[1::2]), u, log_denominator(u, poles).sum(axis=1)

    def u(self, angles: np.ndarray) -> np.ndarray:
        """The u of real or complex angles."""
        return self.line.u(self.root.real + self.root.imag * np.tan(angles * pi / self.n / 2))

    @derived
    def edges(self, most: int, digits: float) -> np.ndarray:
        """The fewest segments of at most `most` poles, all alike in that number, as angles."""
        t = self.line.magnitude(np.array([self.line.segment.low, self.line.segment.high]))
        low, high = 2 * self.n / pi * np.arctan((t - self.root.real) / self.root.imag)
        edges = np.array([low, high])
        while len(self.poles(edges[0], edges[1], digits)) > most and len(edges) <= high - low:
            length = (high - low) / len(edges)
            before = after = 0.0
            if self.line.squared:  # at a fold a segment shares its overhead, so it can be longer
                spare = min(_SHARED * self._overhead(length, digits), length / 2)
                before, after = max(spare - low, 0.0), max(spare - (self.n - high), 0.0)
            edges = np.linspace(low + before, high - after, len(edges) + 1)
            edges[[0, -1]] = low, high
        return edges

    def poles(self, low: float, high: float, digits: float) -> np.ndarray:
        """The poles for a segment. In t^2 it may be cheaper to include its mirror image."""
        rows = [self._row(low, high, digits)]
        if self.line.squared:
            for start, end in ((-high, high), (low, 2 * self.n - low)):
                both = self._row(start, end, digits, multiple=2)
                rows.append(both[: len(both) // 2])
        poles = self.u(min(rows, key=len))
        return np.concatenate([self.others, poles, poles.conj()])

    def _overhead(self, length: float, digits: float) -> float:
        overhead = digits * (_OVERHEAD[0] + _OVERHEAD[1] * log(length + 1))
        return overhead * (_BORDERED if self.bordered else 1)

    def _row(self, low: float, high: float, digits: float, multiple: int = 1) -> np.ndarray:
        """The angles of the poles above a segment, a `multiple` of some number of them."""
        factor, overhead = _BORDERED if self.bordered else 1, self._overhead(high - low, digits)
        count = multiple * ceil((high - low + overhead) / 2 / multiple)
        depth = _DEPTH * sqrt(overhead / factor) / pi
        s = (2 * np.arange(count) + 1) / count - 1
        along = (low + high) / 2 + ((high - low) / 2 + factor * depth) * s
        return along + 1j * depth * (1 - _BEND * s**2)
