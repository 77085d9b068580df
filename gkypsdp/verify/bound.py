"""A lower bound on the cost, from the user's own data.

Any weighted sum of cuts whose terms in x add up to -w bounds the cost. A method may offer such
weights, which are then checked. Otherwise they are the multipliers of a relaxation. Those lie on
the tight peaks at an optimal x, and a computed x has its peaks slightly out of place, so each is
flanked by more points.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..conic.region import Region
from ..frequency.grid import grid
from ..frequency.poles import beside_pole
from ..problem.model import Constraint, Problem
from ..problem.options import Options
from ..problem.result import Result
from ..problem.terms import clip
from .dual import nearest_in_band, offered_bounds
from .limits import Sizes
from .relaxation import Relaxation, Scaled
from .violation import Tight, Violation, allowed_rounding

_CONFIRMED = 5.0  # times reltol; the method's own bound is the sharper, as it has all frequencies
FLANKS = 3e-3, 2e-2, 0.12  # of a grid cell; between the first a peak bends by 3e-6 of its swing
_RADIUS = 1e4  # the bound holds for every x that moves no cut by this many times its limit
_ROOMS = 1e-4, 1.0  # a start near x saves half the steps, unless it jams
_CANCELLED = 1e-5  # a cost below this share of its terms has the accuracy of that share
_ZERO = 1e-26  # of its natural size: the square of the least gain that is resolved


@dataclass(frozen=True)
class Bound:
    """A `lower` bound, the `rounding` error in it and in the cost, and the gap that is `allowed`.

    A cost below `zero` is that of limits within rounding of zero.
    """

    lower: float
    allowed: float
    rounding: float = 0.0
    zero: float = 0.0

    def closes(self, cost: float) -> bool:
        """True if the cost is the bound, within what is allowed and what rounding explains."""
        return abs(cost - self.lower) <= self.allowed + self.rounding + 2 * self.zero * (
            abs(cost) <= self.zero
        )

    def resolves(self, cost: float, reltol: float) -> bool:
        """True if rounding leaves the cost the digits that are promised."""
        digits = self.rounding <= max(allowed_rounding(reltol) * abs(cost), self.allowed)
        return digits or max(abs(cost), self.rounding) <= self.zero


def allowed_gap(problem: Problem, options: Options, x: np.ndarray, sizes: Sizes) -> float:
    """The gap that the user's tolerances allow at x."""
    cost = max(abs(problem.w @ x), _CANCELLED * abs(problem.w) @ abs(x))
    return float(
        max(options.reltol * cost, options.abstol or 0, _ZERO * abs(problem.w) @ sizes.least)
    )


def flanks(
    constraint: Constraint,
    t: np.ndarray,
    cells: np.ndarray | float,
    below: np.ndarray | float = np.inf,
    above: np.ndarray | float = np.inf,
) -> np.ndarray:
    """The points, and those of the band so many grid cells away, but no farther than given."""
    points = grid(constraint)
    if len(points) < 2:
        return t
    k = clip(points.searchsorted(t), 1, len(points) - 1)
    steps = np.minimum(points[k] - points[k - 1], abs(t) + abs(points[k - 1])) * cells
    beside = np.concatenate([t - np.minimum(steps, below), t + np.minimum(steps, above)])
    return np.append(
        t,
        beside[(nearest_in_band(constraint, beside) == beside) & ~beside_pole(constraint, beside)],
    )


def seeds(constraint: Constraint) -> np.ndarray:
    """Points of the grid, enough to determine x twice over."""
    t = grid(constraint)
    clear = ~beside_pole(constraint, t)
    t = t[clear] if clear.any() else t
    count = 4 * len(constraint.M.norms) // (constraint.m + 1) + 12
    return t[np.unique(np.linspace(0, len(t) - 1, count if len(t) else 0).astype(int))]


def around_peaks(constraint: Constraint, tight: Tight, shares: Sequence[float]) -> np.ndarray:
    """The tight peaks, each flanked at these shares of a cell, or farther if it has slack."""
    t, slack = (part[: 2 * len(constraint.M.norms) + 2] for part in (tight.t, abs(tight.excess)))
    cells = np.maximum(np.array(shares)[:, None], np.sqrt(slack))
    return flanks(constraint, np.tile(t, len(shares)), cells.ravel())


def cost_bound(
    problem: Problem,
    options: Options,
    result: Result,
    sizes: Sizes,
    found: Sequence[Violation],
    hints: Sequence[np.ndarray],
) -> Bound:
    """The best bound for a feasible result. `hints` are values of t that its multipliers use."""
    x, tight = result.x, [one.tight for one in found]
    cost, allowed = float(problem.w @ x), _CONFIRMED * allowed_gap(problem, options, x, sizes)
    if result.dual:
        for lower, rounding in offered_bounds(problem, result.dual, x, sizes, tight):
            bound = Bound(lower, allowed, rounding)
            if bound.closes(cost) and bound.resolves(cost, options.reltol):
                return bound
    relaxation = Relaxation(problem, sizes)
    for i, (constraint, own) in enumerate(zip(problem.constraints, tight, strict=True)):
        if own:
            more = hints[i] if hints else seeds(constraint)
            relaxation.add(
                i, np.append(around_peaks(constraint, own, FLANKS[: 1 if hints else None]), more)
            )
    scaled = relaxation.scaled(x, [own.limits if own else None for own in tight])
    region = Region(x, scaled.stacks, relaxation.equalities, sizes.least)
    if region.ray(problem.w) is not None or not relaxation.faithful(x):
        return Bound(-np.inf, allowed)
    if not region.price(problem.w):
        return Bound(cost, allowed)
    region.radius = _RADIUS
    for room in _ROOMS:
        best = region.minimise(
            problem.w,
            scaled.stacks,
            lambda _: allowed / 10,
            room + 2 * scaled.violation,
            -allowed / 2,
        )
        if best.bound >= -allowed or best.settled:
            break
    priced = worth(scaled, best.Z, tight)
    return Bound(cost + best.bound, allowed, priced.rounding, priced.zero)


@dataclass(frozen=True)
class Worth:
    """What the peaks' `excess` and `rounding`, and limits of `zero`, are worth in the cost."""

    excess: float
    rounding: float
    zero: float


def worth(scaled: Scaled, Z: list[np.ndarray], tight: Sequence[Tight | None]) -> Worth:
    """Those amounts at the multipliers Z.

    Each cut goes by the tight peak nearest to it. Where a response rolls off, that peak may be
    larger by many orders, so no amount counts for more than the cut's own terms.
    """
    total = np.zeros(3)
    each = zip(scaled.cuts.items(), scaled.units, scaled.terms, Z, strict=False)
    for (i, cuts), d, terms, z in each:
        own, z = tight[i], abs(z) / (d[:, :, None] * d[:, None])
        assert own is not None
        total[2] += np.vdot(z, own.limits.zeros(cuts.frames))
        if len(own.t):
            prices = np.einsum("kaa,ka->k", z, own.limits.units(cuts.t, cuts.frames) ** 2)
            k = abs(cuts.t[:, None] - own.t).argmin(axis=1)
            amounts = np.array([np.maximum(own.excess, 0), own.error])[:, k] * prices
            total[:2] += np.minimum(amounts, np.einsum("kaa,ka->k", z, terms)).sum(axis=1)
    return Worth(*total.tolist())
