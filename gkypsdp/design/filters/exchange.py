"""Remez's exchange on the whole of each band, as a shortcut to a linear-phase filter.

The amplitudes of n free taps form a Haar system. So the filter whose error meets its allowances
with alternating signs at n + 1 frequencies, the *reference*, gives a lower bound on the ripple, and
the transposed equations give its multipliers. Moving the reference to the error's peaks raises that
bound until no peak is too high. A hard limit is an allowance that does not grow with the ripple.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ...frequency.refinement import local_maxima, refine_peaks
from ...methods.accuracy import table_row
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Dual, Measure, Result
from .fitting import Fit
from .masks import Function, Mask, Stretch
from .measurement import centred, grid
from .structure import Structure

_ROUNDS = 30  # it takes five to ten, as the convergence is quadratic
_SHARE = 0.01  # of the tolerances, which leaves the rest to the approximation of any functions
_KEPT = 1 - 1e-4, 0.8  # of its allowance, a peak at the reference is found: refined, and on a grid
_ZERO = 1e-6  # an error this small beside the others lies where the symmetry forces a zero
_FALL = 0.25  # the ripple aimed at falls by no more in a round
_ROUGH = 0.5  # beyond this relative gap, a peak's place on the grid will do
_DENSITY = 4  # grid points to the shortest period: enough to find each peak, not its height
_CHUNK = 1 << 18  # entries of the equations that are formed at once


def exchangeable(mask: Mask, structure: Structure) -> bool:
    """True for symmetric taps under limits of both signs, and no equality to spoil the system."""
    return bool(structure.symmetry) and all(s.limit != 0 and s.floor is None for s in mask)


@dataclass(frozen=True, eq=False)
class Allowance:
    """|error| <= `limit` + `slope` ripple on a stretch: two constraints, the upper one first.

    `radians` turns a frequency into their angle.
    """

    stretch: Stretch
    limit: float
    slope: float
    radians: float


@dataclass(frozen=True, eq=False)
class _Points:
    """Frequencies, the index of the allowance at each, and the errors there."""

    f: np.ndarray
    owner: np.ndarray
    error: np.ndarray

    def __getitem__(self, k: np.ndarray) -> "_Points":
        return _Points(self.f[k], self.owner[k], self.error[k])


class Exchange:
    """Solves for the fit's coordinates and, if any allowance has a slope, the ripple."""

    def __init__(self, fit: Fit, allowances: Sequence[Allowance]) -> None:
        self._fit, self._allowances = fit, allowances
        self._limits, self._slopes = np.array([(a.limit, a.slope) for a in allowances]).T
        self._costed = bool(self._slopes.any())
        if not self._costed:  # the ripple is then the largest ratio of an error to its limit
            self._limits, self._slopes = self._slopes, self._limits
        self._grids = [
            np.unique(grid(a.stretch, fit.structure.count, _DENSITY)) for a in allowances
        ]

    def run(self, options: Options, progress: Progress) -> Result | None:
        """A claim for the verifier, or None if the exchange does not settle."""
        count = self._fit.coordinates.basis.shape[1]
        tolerance = _SHARE * min(options.reltol, options.dfeastol)
        peaks, bound, aim = self._peaks(np.zeros(count), rough=True), -np.inf, self._fit.ripple
        share, gap, rough = 0.0, np.inf, True
        for _ in progress.rounds(_ROUNDS):
            heights = abs(peaks.error) / self._allowed(peaks, aim or 1.0)
            high = heights > max(_KEPT[rough] * share, _ZERO * np.median(heights))
            reference = self._filled(_alternating(peaks[high], heights[high], count + 1), count + 1)
            if not (levelled := self._level(reference)):
                return None
            reference, fitting, limiting, weights = levelled
            before, bound = bound, float(fitting[-1] + limiting[-1])
            # A poor reference can give a ripple below zero. The limits then shrink with it.
            aim = max(bound, _FALL * aim * self._costed)
            share, rough = fitting[-1] / (aim - limiting[-1]), rough and gap > _ROUGH
            y = fitting[:-1] + share * limiting[:-1]
            peaks = self._peaks(y, rough)
            cost, violation = self._needed(peaks)
            progress.record(table_row(cost, bound, violation))
            gap = max((cost - bound) / (cost or 1.0), violation)
            if not rough and (gap <= tolerance or aim == bound <= before):
                return self._result(np.r_[y, cost], bound, reference, weights)
        return None

    def _allowed(self, points: _Points, ripple: float) -> np.ndarray:
        return (self._limits + self._slopes * ripple)[points.owner]

    def _needed(self, peaks: _Points) -> tuple[float, float]:
        """The ripple that these peaks need, and the share by which they pass the hard limits."""
        free, ratios = self._slopes[peaks.owner] > 0, abs(peaks.error) / self._allowed(peaks, 1.0)
        return float(ratios[free].max()), float(ratios[~free].max(initial=1) - 1)

    def _peaks(self, y: np.ndarray, rough: bool) -> _Points:
        """The local maxima of |error| on all the bands, by frequency; if `rough`, on the grids."""
        coordinates = self._fit.coordinates
        H = centred(coordinates.offset + coordinates.basis @ y, self._fit.structure)
        pairs = zip(self._allowances, self._grids, strict=True)
        found = [_peaks(allowance.stretch, H, f, rough) for allowance, f in pairs]
        f, error = np.hstack(found)
        owner = np.repeat(np.arange(len(found)), [one.shape[1] for one in found])
        return _Points(f, owner, error)[np.argsort(f, kind="stable")]

    def _filled(self, reference: _Points, count: int) -> _Points:
        """The reference, with any points that it lacks in the middle of its widest spaces."""
        f, owner = reference.f, reference.owner
        while len(f) < count and (spaces := np.diff(f) * (np.diff(owner) == 0)).any():
            k = spaces.argmax() + 1
            f, owner = np.insert(f, k, f[k] - spaces[k - 1] / 2), np.insert(owner, k, owner[k])
        return _Points(f, owner, (-1.0) ** np.arange(len(f)))

    def _level(self, at: _Points) -> tuple[_Points, np.ndarray, np.ndarray, np.ndarray] | None:
        """The reference with the better signs, two solutions, and the multipliers.

        The first solution has the limits at zero, and the second the desired gains.
        """
        structure, coordinates = self._fit.structure, self._fit.coordinates
        count, signs = len(at.f), at.error
        if count <= coordinates.basis.shape[1]:
            return None
        parts, matrix = np.empty((3, count)), np.empty((count, count), order="F")
        for i in np.unique(at.owner):
            parts[:, at.owner == i] = self._allowances[i].stretch.at(at.f[at.owner == i])
        (desired, shape, factor), cycles = parts, at.f / self._allowances[0].stretch.fs
        step = _CHUNK // structure.count + 1
        for k in range(0, count, step):
            rows = structure.rows(cycles[k : k + step])
            matrix[k : k + step, :-1] = (rows @ coordinates.basis).real
        matrix[:, :-1] *= (signs * shape * factor)[:, None]
        matrix[:, -1] = -self._slopes[at.owner]
        missing = shape * (desired - factor * centred(coordinates.offset, structure)(cycles).real)
        lu, pivots, singular = lapack.dgetrf(matrix, overwrite_a=True)
        sides = np.column_stack([signs * missing, self._limits[at.owner]])
        fitting, limiting = lapack.dgetrs(lu, pivots, sides)[0].T
        weights = -lapack.dgetrs(lu, pivots, np.eye(1, count, count - 1)[0], trans=1)[0]
        if singular or not np.isfinite(fitting + limiting + weights).all():
            return None
        sign = np.copysign(1.0, fitting[-1])
        fitting[-1] *= sign
        limiting[:-1] *= sign
        return _Points(at.f, at.owner, sign * signs), fitting, limiting, np.maximum(weights, 0)

    def _result(self, x: np.ndarray, bound: float, at: _Points, weights: np.ndarray) -> Result:
        if not self._costed:
            return Result("optimal", x[:-1], 0.0, 0.0)
        measures, z = [], []
        for i, allowance in enumerate(self._allowances):
            for sign in (1, -1):
                own = (at.owner == i) & (at.error == sign)
                t = np.tan(abs(at.f[own]) * allowance.radians / 2)
                measures.append([Measure(t, np.sqrt(weights[own, None]))])
                z.append(weights[own])
        dual = Dual(tuple(measures), np.zeros(0))
        return Result("optimal", x, float(x[-1]), bound, z=tuple(z), dual=dual)


def _peaks(stretch: Stretch, H: Function, f: np.ndarray, rough: bool) -> np.ndarray:
    """The frequencies and the signed errors of the peaks that the grid f resolves."""

    def sizes(f: np.ndarray) -> np.ndarray:
        return abs(stretch.error(H, f).real)[:, None]

    f = f[local_maxima(sizes(f))[0]] if rough else refine_peaks(sizes, f, sizes(f), f)[0]
    return np.array([f, stretch.error(H, f).real])


def _alternating(points: _Points, heights: np.ndarray, count: int) -> _Points:
    """At most `count` of the points whose errors alternate in sign, the highest preferred."""
    runs = np.cumsum(np.diff(points.error > 0, prepend=False))
    order = np.lexsort((-heights, runs))
    k = order[np.diff(runs[order], prepend=-1) > 0]
    while (spare := len(k) - count) > 0:
        ends, low = np.array([0, len(k) - 1]), heights[k].argmin()
        if spare == 1 or low in ends:
            k = np.delete(k, ends[heights[k[ends]].argmin()])
        else:  # its neighbours then have one sign
            k = np.delete(k, [low, low + (1 if heights[k[low + 1]] < heights[k[low - 1]] else -1)])
    return points[k]
