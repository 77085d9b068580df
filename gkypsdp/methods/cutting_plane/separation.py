"""One constraint's separation oracle: the cuts that x violates, and the cost of the best P."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import scipy.linalg as sl

from ...frequency.grid import grid
from ...frequency.peaks import peaks
from ...frequency.resolvent import resolvent_of
from ...problem.model import Constraint
from ...riccati.equation import Unsolvable
from ...riccati.sensitivity import LeastP
from .cuts import Cut, frame_cuts, plain_cuts, scalar_cut, violations
from .extremal import ExtremalSolution

_FEW_INPUTS = 8  # with this many states an input, a search is cheaper than a Riccati equation
_LOCAL = 1e-2  # below this violation the peaks only move a little from round to round
_SHARED = 0.01  # a cut with this share of the largest multiplier is active
_BRACKET = 0.05  # of the interval, either side of the estimate, whose error is about as large
_DEFINITE = 1e-13  # rounding in P could hide a negative eigenvalue of this share of its diagonal
_MIDPOINTS = 6  # each costs a factorisation of order n
_OFF_CENTRE = 0.47  # the middle of a symmetric pair of crossings is zero, where poles like to be


@dataclass(frozen=True, eq=False)
class Separation:
    """The cuts that x fails, and its largest violation beside the terms' sizes.

    The violation is infinite if the constraint needs a P and has none. `support` is the tangent
    [constant, slopes] of the cost on P, and `least` is the solution of the Riccati equation.
    """

    cuts: list[Cut] = field(default_factory=list)
    violation: float = 0.0
    cost: float = 0.0
    support: np.ndarray | None = None
    least: LeastP | None = None


class SeparationOracle:
    """The source of one constraint's cuts: a search of its band, a Riccati equation, or both.

    An `exhaustive` search also looks between the Hamiltonian's eigenvalues on the curve.
    """

    def __init__(
        self, constraint: Constraint, extremal: ExtremalSolution | None, exhaustive: bool
    ) -> None:
        self.constraint, self.extremal = constraint, extremal
        self._exhaustive = exhaustive and not extremal  # a Riccati equation misses nothing
        self._p = len(constraint.M.norms)
        self._searched = extremal is None or _FEW_INPUTS * constraint.m <= constraint.n

    def seeds(self) -> list[list[Cut]]:
        """Groups of cuts that need no query, and are enough to suggest the variables' sizes."""
        constraint, x = self.constraint, np.zeros(self._p)
        if not constraint.n:
            return [plain_cuts(constraint)]
        if self._searched or self.extremal is None:
            t = grid(constraint)
            count = min(2 * self._p // constraint.m + 3, len(t))
            spaced = t[((np.arange(count) + 0.5) * len(t) / count).astype(int)]
            return [self._cuts_at(spaced, x)]
        frequencies = np.inf, _OFF_CENTRE * abs(self.extremal.form.A).max()
        stacks = [self._at_axis_points([at], x, columns=True) for at in frequencies]
        return [[Cut(row) for row in F if row[1:].any()] for F in stacks]

    def examine(self, x: np.ndarray, sizes: np.ndarray, earlier: list[Cut]) -> Separation:
        """The separation at x, given the earlier cuts. `sizes` are the variables', at least |x|."""
        if not self.constraint.n:
            return Separation()
        if self._searched:
            found = peaks(self.constraint, x, self._exhaustive)
            t = found.t[found.value > 0]
            t = t[np.sort(np.unique(t, return_index=True)[1])]  # once each, the worst first
            t = t[: 2 * self._p + 4]  # more cannot all be active
            separation = self._violated(t, x, sizes, earlier)
            if separation.cuts:
                return replace(separation, violation=np.inf) if self.extremal else separation
        return self._by_riccati(self.extremal, x) if self.extremal else Separation()

    def _shared_peaks(self, earlier: list[Cut]) -> np.ndarray:
        """Rows [low, high, mean] for neighbouring cuts that are both active.

        The peak between them lies midway, so cutting there only halves the interval. It is
        heading for their mean, weighted by the multipliers, which is right to second order.
        """
        known = sorted((cut.t, cut.weight) for cut in earlier if np.isfinite(cut.t))
        active = _SHARED * max((weight for _, weight in known), default=0.0)
        rows = [
            (low, high, (a * low + b * high) / (a + b))
            for (low, a), (high, b) in pairwise(known)
            if min(a, b) > active and self._in_band(low, high)
        ]
        return np.array(rows).reshape(-1, 3)

    def _violated(
        self, t: np.ndarray, x: np.ndarray, sizes: np.ndarray, earlier: list[Cut]
    ) -> Separation:
        """The cuts at t that x violates, and two more around where each shared peak is heading."""
        F = self._at_frequencies(t, x)
        excess = violations(F, x, sizes)
        worst = np.flatnonzero(excess > 0)
        cuts, violation = [Cut(F[k], t=t[k]) for k in worst], excess.max(initial=0)
        if violation < _LOCAL:
            low, high, mean = self._shared_peaks(earlier).T[:, :, None]
            midway = abs(t[worst] - (low + high) / 2) < (high - low) / 4
            sides = mean + _BRACKET * (high - low) * np.array([-1, 1])
            t = sides[midway.any(axis=1, keepdims=True) & (low < sides) & (sides < high)]
            cuts += self._cuts_at(t, x)
        return Separation(cuts, violation)

    def _in_band(self, low: float, high: float) -> bool:
        return any(start <= low and high <= end for start, end in self.constraint.intervals)

    def _by_riccati(self, extremal: ExtremalSolution, x: np.ndarray) -> Separation:
        try:
            least = LeastP(self.constraint, extremal.form, x)
        except Unsolvable as failure:
            F = self._at_axis_points(self._between(failure.crossings), x)
            return Separation([Cut(block) for block in F], np.inf)
        cuts = _positivity_cuts(least) if extremal.positive else []
        support = None if extremal.C is None else least.support(least.multiplier(extremal.C))
        cost = 0.0 if extremal.C is None else float(np.vdot(extremal.C, least.P).real)
        return Separation(cuts, np.inf if cuts else 0.0, cost, support, least)

    def _between(self, crossings: np.ndarray) -> list[float]:
        """Frequencies inside the segments where the constraint fails.

        It holds at infinity, so it fails after the first crossing, the third, and so on.
        """
        if len(crossings) < 2:
            return list(crossings)
        low, high = crossings[:-1:2], crossings[1::2]
        middle = low + _OFF_CENTRE * (high - low)
        if self.constraint.even:
            middle = abs(middle[high >= 0]) if (high >= 0).any() else middle
        return list(middle[np.unique(np.linspace(0, len(middle) - 1, _MIDPOINTS).astype(int))])

    def _cuts_at(self, t: np.ndarray, x: np.ndarray) -> list[Cut]:
        return [Cut(F, t=at) for F, at in zip(self._at_frequencies(t, x), t, strict=True)]

    def _at_frequencies(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        if not len(t):
            return np.zeros((0, self._p + 1, 1, 1))
        resolvent = resolvent_of(self.constraint.plant)
        frames = resolvent.frames(self.constraint.band.point(t), refine=True)
        return frame_cuts(self.constraint, frames, x)

    def _at_axis_points(
        self, frequencies: list[float], x: np.ndarray, columns: bool = False
    ) -> np.ndarray:
        assert self.extremal is not None
        frames = []
        for frequency in frequencies:
            with suppress(np.linalg.LinAlgError):  # exactly at a pole
                frames.append(self.extremal.form.frame(frequency))
        if not frames:
            return np.zeros((0, self._p + 1, 1, 1))
        stacked = np.hstack(frames)[:, :, None] if columns else np.stack(frames, axis=1)
        return frame_cuts(self.constraint, stacked, x)


def _positivity_cuts(least: LeastP) -> list[Cut]:
    """If the least P is not negative definite, the tangent of v^H P(x) v <= 0 for its worst v."""
    try:
        np.linalg.cholesky(-least.P - _DEFINITE * np.diag(abs(least.P.diagonal())))
    except np.linalg.LinAlgError:
        units, last = least.riccati.units, len(least.P) - 1
        v = units * sl.eigh(least.P * np.outer(units, units), subset_by_index=[last, last])[1][:, 0]
        Z = least.multiplier(np.outer(v, v.conj()))
        return [replace(scalar_cut(least.support(Z)), Z=Z)]
    return []
