"""Functions of frequency as trigonometric polynomials, piece by piece.

A stretch bounds |W (H - D)|, where W is its shape times its factor and D its desired gain over its
factor. With short FIR filters in place of W and D, that is a gKYP constraint on a delay line. A
piece covers at most half the circle, so the series of a smooth function converges geometrically,
whether or not the function is periodic. Each piece is as long as it can be, which ends it at any
kink or jump.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ...problem.errors import InputError
from .masks import Stretch, chebyshev, survey

_SHARES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1)  # of the allowed error: the first within reach is used
_DEGREES = (0, 2, 4, 8, 12, 16, 24, 32)  # a weight's degree adds states and entries to every term
_MOST_PIECES = 40  # each is a constraint with all the filter's states
_HALVINGS = 44  # of a piece's length, which place a jump to 1e-13 of it
_LOCATED = 0.05  # of its length is near enough for the end of a piece, unless a kink is there
_ROUNDING = 1e-13  # of a function's size: no series comes closer
_GROWTH = 10.0  # coefficients may be this many times the function, and cancel outside the piece
_RESOLVED = 1e5  # or this many times the allowed error, which the solver resolves with ease
_VANISHING = 1e-3  # a weight that reaches zero has the accuracy of this share of its largest value


@dataclass(frozen=True, eq=False)
class Piece:
    """From `lower` to `upper`, W and D as the taps of filters centred on the delay 0.

    The error that they cause is at most the share `error` of the error allowed.
    """

    lower: float
    upper: float
    weight: np.ndarray
    desired: np.ndarray
    error: float = 0.0


def pieces(stretch: Stretch, allowance: float) -> list[Piece]:
    """Pieces that cover the stretch, none with frequencies of both signs."""
    lower, upper = stretch.band.lower, stretch.band.upper
    halves = [(lower, 0.0), (0.0, upper)] if lower < 0 < upper else [(lower, upper)]
    if not stretch.varies:
        return [Piece(*half, np.ones(1), np.array([stretch.desired])) for half in halves]
    for share in _SHARES:
        approximator = _Approximator(stretch, allowance, share)
        covers = [approximator.cover(*half) for half in halves]
        if all(covers):
            return [piece for cover in covers for piece in cover]
    raise InputError(
        f"The functions on {stretch} are too rough to follow in {_MOST_PIECES} pieces. Smooth "
        "them, or split the band."
    )


class _Approximator:
    """Finds pieces on which W and D each cause at most `share` of the allowed error."""

    def __init__(self, stretch: Stretch, allowance: float, share: float) -> None:
        self._stretch, self._allowance, self._share = stretch, allowance, share
        self._survey = survey(stretch.band)
        weights = self._weight(self._survey)
        self._least = max(weights.min(), 0) or _VANISHING * weights.max() or 1.0
        self._size = abs(self._desired(self._survey)).max()

    def cover(self, lower: float, upper: float) -> list[Piece]:
        """The fewest pieces from lower to upper, or none if that takes too many."""
        spans: list[tuple[float, float]] = []
        while not self._fits(lower, upper):
            if len(spans) == _MOST_PIECES:
                return []
            end, start = self._break(lower, upper)
            spans.append((lower, end))
            lower = start
        return [self._piece(*span) for span in [*spans, (lower, upper)]]

    def _break(self, lower: float, upper: float) -> tuple[float, float]:
        """Where a piece from `lower` ends and the next starts. A jump falls between the two."""
        good, bad, kink = lower, upper, False
        for _ in range(_HALVINGS):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if self._fits(lower, middle) else (good, middle)
            if not kink and bad - good < _LOCATED * (good - lower):
                if self._fits(2 * good - bad, min(2 * bad - good, upper)):
                    return good, good
                kink = True
        return good, bad

    def _weight(self, f: np.ndarray) -> np.ndarray:
        _, shape, factor = self._stretch.at(f)
        return shape * factor

    def _desired(self, f: np.ndarray) -> np.ndarray:
        desired, _, factor = self._stretch.at(f)
        return desired if self._stretch.stops else desired / factor

    def _series(self, lower: float, upper: float) -> list["_Series"]:
        inside = self._survey[(self._survey > lower) & (self._survey < upper)]
        nodes = chebyshev(lower, upper, 4 * _DEGREES[-1] + 1)
        f = np.r_[nodes, (nodes[1:] + nodes[:-1]) / 2, inside]
        weight = np.maximum(self._weight(f), self._least)
        allowed = self._allowance / weight
        near = np.maximum(self._share * allowed, _ROUNDING * self._size)
        largest = max(_GROWTH * self._size, _RESOLVED * allowed.min())
        z, count = np.exp(-2j * np.pi * f / self._stretch.fs), len(nodes)
        return [
            _Series(
                z, count, self._weight(f), self._share * weight, weight, _GROWTH * weight.max()
            ),
            _Series(z, count, self._desired(f), near, allowed, largest),
        ]

    def _fits(self, lower: float, upper: float) -> bool:
        return all(one.of_degree(_DEGREES[-1], True) for one in self._series(lower, upper))

    def _piece(self, lower: float, upper: float) -> Piece:
        (weight, first), (desired, second) = (one.shortest() for one in self._series(lower, upper))
        return Piece(lower, upper, weight, desired, first + second)


@dataclass(frozen=True, eq=False)
class _Series:
    """Values at the points 1/z, to be met within `tolerance` by coefficients up to `largest`.

    The first `nodes` points are fitted, and all are checked. Errors are reported in `unit`.
    """

    z: np.ndarray
    nodes: int
    values: np.ndarray
    tolerance: np.ndarray
    unit: np.ndarray
    largest: float

    def shortest(self) -> tuple[np.ndarray, float]:
        """The cheapest taps that will do. Cosines alone keep the data real, at half the cost."""
        fits = (self.of_degree(degree, sines) for sines in (False, True) for degree in _DEGREES)
        return next(filter(None, fits))

    def of_degree(self, degree: int, sines: bool) -> tuple[np.ndarray, float] | None:
        """The taps from a ridge regression and their error, if they meet the tolerance."""
        if (self.values == self.values[0]).all():
            return self.values[:1], 0.0
        powers = np.vander(self.z[: self.nodes], degree + 1, increasing=True)
        columns = np.hstack([powers.real, powers.imag[:, 1:]]) if sines else powers.real
        scale = 1 / (self.tolerance[: self.nodes] * np.sqrt(self.nodes))
        count = columns.shape[1]
        matrix = np.vstack([scale[:, None] * columns, np.eye(count) / self.largest])
        target = np.r_[scale * self.values[: self.nodes], np.zeros(count)]
        projected, R = scipy.linalg.qr_multiply(matrix.astype(target.dtype), target)
        c = scipy.linalg.solve_triangular(R, projected)
        cosine, sine = c[1 : degree + 1] / 2, c[degree + 1 :] / 2j if sines else 0
        taps = np.r_[(cosine - sine)[::-1], c[0], cosine + sine]
        errors = abs(np.polyval(taps[::-1], self.z) / self.z**degree - self.values)
        return (
            (taps, float((errors / self.unit).max())) if (errors <= self.tolerance).all() else None
        )
