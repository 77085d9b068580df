"""Where in its band is a constraint worst at a given x?

The answer comes from the user's own data: V^H (M(x) + N) V is evaluated on a grid that resolves
the poles, and each local maximum that could be the worst is refined by parabolas. Every
eigenvalue is followed, not only the largest, as a flat one could hide the peak of another. With one
input an `Interpolant` may do the searching.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..problem.band import Interval
from ..problem.model import Constraint, Weight
from ..problem.terms import congruences, dense, forms, tame
from .approach import Approach, approaches, last_points, sound
from .crossings import crossings
from .crowding import search_grid
from .evaluation import Popov, eigenvalues, input_units, near_top
from .grid import interval_grid, largest_nearby
from .interpolant import Interpolant
from .poles import poles_of
from .refinement import on_slopes, refine_peaks, within_grid
from .resolvent import resolvent_of

NEARLY_TIGHT = 0.1  # a peak within this share of its swing of zero may be active at the optimum

_WITNESSES = 4  # points of either kind at which a search is checked against refined responses
_FAITHFUL = 1e-7  # an error of this share of the swing moves a peak's value by far less
_DIVISIONS = 3  # of a cell on a slope, by eight each: a notch 1e-13 deep has room for few ripples
_LOBE = 4  # grid points from a peak to the valley beside it, at the shortest period


@dataclass(frozen=True, eq=False)
class Peaks:
    """Local maxima of the eigenvalues of V^H (M(x) + N) V, worst first.

    `frames[:, k]` is V(lambda(t_k)), column k of `V` is that times `u[k]`, and `value[k]` is its
    v^H (M(x) + N) v. The unit vector u_k is an eigenvector once the inputs are scaled to like size.
    Peaks that are clearly below both zero and the worst one are left as the grid found them. A
    refined one may lie below the top by about `shortfall[k]`. `swings[k]` has the largest size of
    each diagonal entry within half a ripple of the point `grid[k]`. `sides` are the approaches to
    the poles in the band.
    """

    t: np.ndarray
    value: np.ndarray
    frames: np.ndarray
    u: np.ndarray
    V: np.ndarray
    shortfall: np.ndarray
    weight: Weight
    grid: np.ndarray
    swings: np.ndarray
    sides: list[Approach]

    @property
    def pole(self) -> float | None:
        """The t of a pole towards which the constraint rises without bound, if there is one."""
        return next((side.pole for side in self.sides if side.diverges), None)

    def swing(self, t: np.ndarray) -> np.ndarray:
        """The swings at the grid's points next to these."""
        return self.swings[np.minimum(self.grid.searchsorted(t), len(self.grid) - 1)]


class _Found(NamedTuple):
    """The peaks of one interval, and then its witnesses, which have no `shortfall`."""

    t: np.ndarray
    frames: np.ndarray
    u: np.ndarray
    shortfall: np.ndarray
    grid: np.ndarray
    swings: np.ndarray

    def keeping(self, witnesses: bool) -> "_Found":
        count = len(self.t if witnesses else self.shortfall)
        shortfall = np.append(self.shortfall, np.zeros(count - len(self.shortfall)))
        return _Found(self.t[:count], self.frames[:count], self.u[:count], shortfall, *self[4:])


def peaks(
    constraint: Constraint,
    x: np.ndarray,
    exhaustive: bool = False,
    rescale: bool = True,
    spare: int | None = None,
    sharp: bool = False,
    witnesses: bool = False,
    highest: bool = False,
) -> Peaks:
    """The peaks of a constraint at x.

    `exhaustive` also tries a point between every two crossings of zero, at the price of one
    eigenvalue problem of order 2n. Without `rescale`, the values are eigenvalues in the user's
    units. With `spare`, only that many of the peaks well below zero need be returned, the
    highest. `sharp` refines the peaks to rounding. The `witnesses` are the points at which the
    search was checked, which a verifier can check again. With `highest`, only a peak that may be
    the worst is refined and returned, and not every violated one.
    """
    weight, m, none = constraint.weight(x), constraint.m, np.zeros(0)
    units = input_units(constraint, weight) if rescale else np.ones(m)
    sides, extra = approaches(constraint, weight, units), none
    if exhaustive and constraint.n:
        extra = crossings(constraint, dense(weight.W))
        extra = np.union1d(extra, (extra[1:] + extra[:-1]) / 2)
    search = _Search(constraint, weight, units, sides, extra, sharp, highest)
    rows = np.zeros((0, m))
    found = [_Found(none, np.zeros((0, constraint.n + m, m), complex), rows, none, none, rows)]
    for interval in constraint.intervals:
        quick = None if exhaustive or sharp else search.interpolated(interval, spare)
        found.append((quick or search.direct(interval)).keeping(witnesses))
    t, frames, u, shortfall, points, swings = map(np.concatenate, zip(*found, strict=True))
    V = np.einsum("kim,km->ik", frames, u)
    value = forms(weight.W, V)
    k = np.argsort(-value, kind="stable")
    frames = frames[k].swapaxes(0, 1)
    return Peaks(t[k], value[k], frames, u[k], V[:, k], shortfall[k], weight, points, swings, sides)


@dataclass(frozen=True, eq=False)
class _Search:
    """The two ways to search an interval."""

    constraint: Constraint
    weight: Weight
    units: np.ndarray
    sides: list[Approach]
    extra: np.ndarray
    sharp: bool
    highest: bool

    def _frames(self, t: np.ndarray) -> np.ndarray:
        return resolvent_of(self.constraint.plant).frames(
            self.constraint.band.point(t), refine=True
        )

    def _grid(self, interval: Interval) -> np.ndarray:
        c = self.constraint
        return search_grid(c.plant, c.band, interval, c.even)

    def _refined(
        self,
        spectra: Callable[[np.ndarray], np.ndarray],
        t: np.ndarray,
        values: np.ndarray,
        base: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`refine_peaks`, after adding the `extra` points and those that steep slopes call for."""

        def added(more: np.ndarray) -> bool:
            nonlocal t, values
            if len(more := within_grid(t, more)):
                t, order = np.unique(np.append(t, more), return_index=True)
                values = np.concatenate([values, spectra(more)])[order]
            return bool(len(more))

        for _ in range(_DIVISIONS):
            if not added(on_slopes(t, values[:, -1])):
                break
        added(self.extra)
        return refine_peaks(spectra, t, values, base, self.sharp, self.highest)

    def interpolated(self, interval: Interval, spare: int | None) -> _Found | None:
        """The peaks as an interpolant locates them, if the plant bears it out."""
        points = interval_grid(self.constraint, interval)
        interpolant = Interpolant.of(self.constraint, self.weight.W, interval, points)
        if interpolant is None:
            return None
        base = self._grid(interval)
        values = interpolant.values if base is points else interpolant.at(base)
        t, _, shortfall = self._refined(interpolant.at, base, values, base)
        if spare is not None:
            kept = interpolant.highest(t, spare, NEARLY_TIGHT)
            t, shortfall = t[kept], shortfall[kept]
        t = np.append(t, interpolant.witnesses)
        frames = self._frames(t)
        terms = forms(self.weight.sizes, abs(frames[:, len(shortfall) :, 0]))
        if not interpolant.agrees(t, forms(self.weight.W, frames[:, :, 0]), terms):
            return None
        swings = largest_nearby(points, abs(interpolant.values), _LOBE)
        return _Found(t, frames.swapaxes(0, 1), np.ones((len(t), 1)), shortfall, points, swings)

    def direct(self, interval: Interval, refine: bool = False) -> _Found:
        """The peaks from the plant at its grid and the `extra` points.

        The responses are as the Schur form gives them, unless the witnesses call for refining.
        """
        c, W, units = self.constraint, self.weight.W, self.units
        points, popov = self._grid(interval), Popov(c, W)
        added = np.ones(len(points), bool)
        added[points.searchsorted(interval_grid(c, interval))] = False
        H = popov.at(points, True) if refine else popov.on_grid(interval)
        if self.sides and (kept := sound(self.sides, points)).any():
            points, H, added = points[kept], H[kept], added[kept]
            if len(last := last_points(self.sides, points, interval)):
                points, order = np.unique(np.append(points, last), return_index=True)
                H = np.concatenate([H, popov.at(last, refine)])[order]
                added = np.append(added, np.zeros(len(last), bool))[order]

        def spectra(t: np.ndarray) -> np.ndarray:
            return eigenvalues(popov.at(t, refine), units)

        found, swings = [], []
        # No search may step over a pole, or into it.
        ends = [0, *points.searchsorted(poles_of(c.plant, c.band).walls).tolist(), len(points)]
        for part in (slice(a, b) for a, b in zip(ends, ends[1:], strict=False) if b > a):
            some = near_top(H[part], units) if self.highest and c.m > 2 else slice(None)
            t, known = points[part][some], eigenvalues(H[part][some], units)
            found.append(self._refined(spectra, t, known, points[part]))
            swings.append(_swings(points[part], H[part], added[part]))
        k, swing = _witnesses(points, H), np.concatenate(swings)
        found.append((points[k], np.full(len(k), c.m - 1), np.zeros(0)))
        t, branch, shortfall = map(np.concatenate, zip(*found, strict=True))
        frames = self._frames(t)
        exact, own = tame(congruences(W, frames)), slice(len(t) - len(k), None)
        if not refine and not self._faithful(H[k], exact[own], frames[:, own], swing[k]):
            return self.direct(interval, refine=True)
        u = np.ones((len(t), 1))
        if c.m > 1:
            vectors = np.linalg.eigh(tame(exact / np.outer(units, units)))[1]
            u = vectors[np.arange(len(t)), :, branch] / units
            length = np.linalg.norm(u, axis=1)
            u, shortfall = u / length[:, None], shortfall / length[: len(shortfall)] ** 2
        return _Found(t, frames.swapaxes(0, 1), u, shortfall, points, swing)

    def _faithful(
        self, H: np.ndarray, exact: np.ndarray, frames: np.ndarray, swing: np.ndarray
    ) -> bool:
        """True if values from unrefined responses are right beside their swing and their terms."""
        d = np.sqrt(swing)
        scale = d[:, :, None] * d[:, None]
        scale = np.where(scale > 0, scale, abs(H))  # a gain without its bound has no diagonal
        terms = congruences(self.weight.sizes, abs(frames)).real
        d = np.sqrt(terms.diagonal(axis1=1, axis2=2))
        terms = np.maximum(terms, d[:, :, None] * d[:, None])
        return not (abs(exact - H) > _FAITHFUL * np.minimum(scale, terms)).any()


def _swings(t: np.ndarray, H: np.ndarray, added: np.ndarray) -> np.ndarray:
    """The largest size of each diagonal entry within a lobe, as the plant's own grid sees it."""
    own, diagonal = ~added | added.all(), abs(H.diagonal(axis1=1, axis2=2))
    return largest_nearby(t[own], diagonal[own], _LOBE)[np.maximum(own.cumsum() - 1, 0)]


def _witnesses(points: np.ndarray, H: np.ndarray) -> np.ndarray:
    """The indices of some points spread over a grid, and of as many in its finest detail.

    One more lies where H is least, and so most easily drowned by the larger states' errors.
    """
    if len(points) < 2:
        return np.zeros(0, int)
    finest = np.argsort(np.diff(points) / (abs(points[1:]) + abs(points[:-1])))[:_WITNESSES]
    spread = (np.arange(_WITNESSES) * 2 + 1) * len(points) // (2 * _WITNESSES)
    return np.unique(np.concatenate([finest, spread, [abs(H).max(axis=(1, 2)).argmin()]]))
