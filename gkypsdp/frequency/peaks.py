"""Where in its band is a constraint worst at a given x?

The answer comes from the user's own data: V^H (M(x) + N) V is evaluated on a grid that resolves
the poles, and each local maximum that could be the worst is refined by parabolas. Every
eigenvalue is followed, not only the largest, as a flat one could hide the peak of another. With one
input a `Interpolant` may do the searching.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..equilibration import equilibrate
from ..problem.band import Interval
from ..problem.model import Constraint
from ..problem.terms import congruences, forms, operator
from ..threads import spread
from .crossings import crossings
from .grid import grid, interval_grid, largest_nearby
from .interpolant import Interpolant
from .poles import poles_of
from .refinement import refine_peaks, with_points
from .resolvent import resolvent_of

__all__ = ["Peaks", "grid", "margins", "matrices", "peaks"]

_CHUNK = 1 << 18  # entries of V formed at once
_SURVEY = 9  # frequencies that decide the inputs' units
_WITNESSES = 4  # points of either kind at which a search is checked against refined responses
_FAITHFUL = 1e-7  # an error of this share of the swing moves a peak's value by far less
_LOBE = 4  # grid points from a peak to the valley beside it, at the shortest period
NEARLY_TIGHT = 0.1  # a peak within this share of its swing of zero may be active at the optimum
_LEAST_UNIT = 1e-9  # of an entry's terms: a smaller unit would only magnify their rounding

# The t, frames and u of some peaks and then of witnesses; the peaks' shortfalls; and the swings.
_Found = tuple[np.ndarray, ...]


@dataclass(frozen=True, eq=False)
class Peaks:
    """Local maxima of the eigenvalues of V^H (M(x) + N) V, worst first.

    `frames[:, k]` is V(lambda(t_k)), column k of `V` is that times `u[k]`, and `value[k]` is its
    v^H (M(x) + N) v. The unit vector u_k is an eigenvector once the inputs are scaled to like size.
    Peaks that are clearly below both zero and the worst one are left as the grid found them. A
    refined one may lie below the top by about `shortfall[k]`. `total` is M(x) + N. `swings[k]` has
    the largest size of each diagonal entry within half a ripple of the point `grid[k]`.
    """

    t: np.ndarray
    value: np.ndarray
    frames: np.ndarray
    u: np.ndarray
    V: np.ndarray
    shortfall: np.ndarray
    total: np.ndarray
    grid: np.ndarray
    swings: np.ndarray

    def swing(self, t: np.ndarray) -> np.ndarray:
        """The swings at the grid's points next to these."""
        return self.swings[np.minimum(self.grid.searchsorted(t), len(self.grid) - 1)]


def peaks(
    constraint: Constraint,
    x: np.ndarray,
    exhaustive: bool = False,
    rescale: bool = True,
    spare: int | None = None,
    sharp: bool = False,
    witnesses: bool = False,
) -> Peaks:
    """The peaks of a constraint at x.

    `exhaustive` also tries a point between every two crossings of zero, at the price of one
    eigenvalue problem of order 2n. Without `rescale`, the values are eigenvalues in the user's
    units. With `spare`, only that many of the peaks well below zero need be returned, the
    highest. `sharp` refines the peaks to rounding. The `witnesses` are the points at which the
    search was checked, which a verifier can check again.
    """
    total = constraint.at(x)
    W = operator(total)
    units = _input_units(constraint, total) if rescale else np.ones(constraint.m)
    extra = np.zeros(0)
    if exhaustive and constraint.n:
        extra = crossings(constraint, total)
        extra = np.union1d(extra, (extra[1:] + extra[:-1]) / 2)
    none, m = np.zeros(0), constraint.m
    found: list[_Found] = [
        (none, np.zeros((0, len(total), m), complex), np.zeros((0, m)), none, np.zeros((0, m)))
    ]
    for interval in constraint.intervals:
        interpolated = (
            None if exhaustive or sharp else _interpolated(constraint, W, interval, spare)
        )
        t, frames, u, shortfall, swings = interpolated or _searched(
            constraint, W, units, interval, extra, sharp
        )
        some = slice(None if witnesses else len(shortfall))
        shortfall = np.append(shortfall, np.zeros(len(t) - len(shortfall)))
        found.append((t[some], frames[some], u[some], shortfall[some], swings))
    t, frames, u, shortfall, swings = map(np.concatenate, zip(*found, strict=True))
    V = np.einsum("kim,km->ik", frames, u)
    value = forms(W, V)
    k = np.argsort(-value, kind="stable")
    frames, points = frames[k].swapaxes(0, 1), grid(constraint)
    return Peaks(t[k], value[k], frames, u[k], V[:, k], shortfall[k], total, points, swings)


def _interpolated(
    constraint: Constraint, W: Any, interval: Interval, spare: int | None
) -> _Found | None:
    """The peaks on an interval as an interpolant locates them, if the plant bears it out."""
    interpolant = Interpolant.of(constraint, W, interval, interval_grid(constraint, interval))
    if interpolant is None:
        return None
    t, _, shortfall = refine_peaks(
        interpolant.at, interpolant.grid, interpolant.values, interpolant.grid
    )
    if spare is not None:
        kept = interpolant.highest(t, spare, NEARLY_TIGHT)
        t, shortfall = t[kept], shortfall[kept]
    checked = np.append(t, interpolant.witnesses)
    V = resolvent_of(constraint.plant).frames(constraint.band.point(checked), refine=True)[:, :, 0]
    if not interpolant.agrees(checked, forms(W, V)):
        return None
    swings = largest_nearby(abs(interpolant.values), _LOBE)
    return checked, V.T[:, :, None], np.ones((len(checked), 1)), shortfall, swings


def _searched(
    constraint: Constraint,
    W: Any,
    units: np.ndarray,
    interval: Interval,
    extra: np.ndarray,
    sharp: bool,
    refine: bool = False,
) -> _Found:
    """The peaks on an interval, from the plant at its grid and the `extra` points.

    The search takes the responses as the Schur form gives them, unless its witnesses show that
    they need refining.
    """
    poles, points = poles_of(constraint.plant, constraint.band), interval_grid(constraint, interval)
    walls = np.unique(poles.t[poles.on_curve].real)  # no search may step over a pole, or into it

    def spectra(t: np.ndarray) -> np.ndarray:
        return _eigenvalues(_reduced(constraint, W, t, refine), units)

    found, on_grid, swings, m = [], [], [], constraint.m
    for base in filter(len, np.split(points, np.searchsorted(points, walls))):
        t = with_points(base, extra)
        H = _reduced(constraint, W, t, refine)
        found.append(refine_peaks(spectra, t, _eigenvalues(H, units), base, sharp))
        on_grid.append(H := H[t.searchsorted(base)])
        swings.append(largest_nearby(abs(H.diagonal(axis1=1, axis2=2)), _LOBE))
    k = _witnesses(points)
    found.append((points[k], np.full(len(k), m - 1), np.zeros(0)))
    t, branch, shortfall = map(np.concatenate, zip(*found, strict=True))
    frames = resolvent_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    H, swing = np.nan_to_num(congruences(W, frames)), np.concatenate(swings)
    d, change = np.sqrt(swing[k]), abs(H[len(t) - len(k) :] - np.concatenate(on_grid)[k])
    if not refine and (change > _FAITHFUL * d[:, :, None] * d[:, None]).any():
        return _searched(constraint, W, units, interval, extra, sharp, refine=True)
    u = np.ones((len(t), 1))
    if m > 1:
        vectors = np.linalg.eigh(np.nan_to_num(H / np.outer(units, units)))[1]
        u = vectors[np.arange(len(t)), :, branch] / units
        length = np.linalg.norm(u, axis=1)
        u, shortfall = u / length[:, None], shortfall / length[: len(shortfall)] ** 2
    return t, frames.swapaxes(0, 1), u, shortfall, swing


def _witnesses(points: np.ndarray) -> np.ndarray:
    """The indices of some points spread over a grid, and of as many in its finest detail."""
    if len(points) < 2:
        return np.zeros(0, int)
    finest = np.argsort(np.diff(points) / (abs(points[1:]) + abs(points[:-1])))[:_WITNESSES]
    return np.union1d(finest, (np.arange(_WITNESSES) * 2 + 1) * len(points) // (2 * _WITNESSES))


def margins(constraint: Constraint, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of V^H (M(x) + N) V at each t."""
    return _eigenvalues(_reduced(constraint, operator(constraint.at(x)), t, True), np.ones(1))[
        :, -1
    ]


def matrices(constraint: Constraint, t: np.ndarray) -> np.ndarray:
    """The constraint as an LMI at each t."""
    frames = resolvent_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    return constraint.stack(frames)


def _input_units(constraint: Constraint, total: np.ndarray) -> np.ndarray:
    """Units that make the inputs alike, so that no eigenvalue drowns in another's rounding."""
    if constraint.m == 1 or not len(t := grid(constraint)):
        return np.ones(constraint.m)
    V = resolvent_of(constraint.plant).frames(constraint.band.point(t[:: len(t) // _SURVEY + 1]))
    constant, rest = congruences(constraint.N, V), congruences(total - constraint.N, V)
    own = abs(constant + rest) * np.eye(constraint.m)
    sizes = np.maximum(own, _LEAST_UNIT * (abs(constant) + abs(rest)))
    return equilibrate(np.median(np.nan_to_num(sizes), axis=0)[None])[0]


def _reduced(constraint: Constraint, W: Any, t: np.ndarray, refine: bool = False) -> np.ndarray:
    """V^H W V at each t."""
    response, points = resolvent_of(constraint.plant), constraint.band.point(t)
    step = max(_CHUNK // (W.shape[0] * constraint.m), 32)

    def some(k: int) -> np.ndarray:
        with np.errstate(all="ignore"):  # a pole on the band may overflow
            return np.nan_to_num(
                congruences(W, response.frames(points[k : k + step], refine=refine))
            )

    return np.concatenate(list(spread(some, range(0, max(len(t), 1), step))))


def _eigenvalues(H: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Those of each matrix, ascending, with the inputs in the given units."""
    return H[:, 0] if H.shape[1] == 1 else np.linalg.eigvalsh(H / np.outer(units, units))
