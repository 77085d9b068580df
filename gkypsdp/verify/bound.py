"""A lower bound on the cost that owes nothing to the method: the optimum of a relaxation.

At an optimal x the multipliers lie on the tight peaks. A computed x has its peaks slightly out of
place, so each is flanked by two more points.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..conic.region import Region
from ..problem.model import Constraint, Problem
from ..problem.options import Options
from ..systems.grid import grid
from .limits import Sizes
from .relaxation import Relaxation, Scaled
from .violation import UNCERTAINTY, Tight, Violation, allowed_rounding

_CONFIRMED = 5.0  # times reltol; the method's own bound is the sharper, as it has all frequencies
_FLANK = 4e-3  # of a grid cell; between such points a peak is concave by some 1e-6 of its swing
_RADIUS = 1e4  # the bound holds for every x that moves no cut by this many times its limit
_ROOM = 1e-5  # about the slack of a flanking point
_CANCELLED = 1e-2  # a cost below this share of its terms has the accuracy of that share
_ZERO = 1e-26  # of its natural size: the square of the least gain that is resolved


@dataclass(frozen=True)
class Bound:
    """A `lower` bound, the `rounding` error in it and in the cost, and the gap that is `allowed`.

    Below `floor`, an error is that of a limit too small to resolve.
    """

    lower: float
    allowed: float
    rounding: float = 0.0
    floor: float = 0.0

    def closes(self, cost: float) -> bool:
        """True if the cost is the bound, within what is allowed and what rounding explains."""
        return abs(cost - self.lower) <= self.allowed + self.floor + self.rounding

    def resolves(self, cost: float, reltol: float) -> bool:
        """True if rounding leaves the cost the digits that are promised."""
        return self.rounding <= max(allowed_rounding(reltol) * abs(cost), self.allowed) + self.floor


def allowed_gap(problem: Problem, options: Options, x: np.ndarray, sizes: Sizes) -> float:
    """The gap that the user's tolerances allow at x."""
    cost = max(abs(problem.w @ x), _CANCELLED * abs(problem.w) @ abs(x))
    return float(
        max(options.reltol * cost, options.abstol or 0, _ZERO * abs(problem.w) @ sizes.least)
    )


def flanks(constraint: Constraint, t: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The points, and those of the band at some shares of a grid cell on either side."""
    points = grid(constraint)
    if len(points) < 2 or not len(t):
        return t
    k = np.clip(points.searchsorted(t), 1, len(points) - 1)
    steps = np.minimum(points[k] - points[k - 1], abs(t) + abs(points[k - 1])) * shares
    beside = np.concatenate([np.ravel(t - steps), np.ravel(t + steps)])
    inside = np.any(
        [(low <= beside) & (beside <= high) for low, high in constraint.intervals], axis=0
    )
    return np.append(t, beside[inside & (points[0] <= beside) & (beside <= points[-1])])


def cost_bound(
    problem: Problem,
    options: Options,
    x: np.ndarray,
    sizes: Sizes,
    found: Sequence[Violation],
    hints: Sequence[np.ndarray],
) -> Bound:
    """The bound from the tight peaks at a feasible x, and from any further values of t."""
    cost, allowed = float(problem.w @ x), _CONFIRMED * allowed_gap(problem, options, x, sizes)
    relaxation = Relaxation(problem, sizes)
    for i, (constraint, one) in enumerate(zip(problem.constraints, found, strict=True)):
        if one.tight:
            t, slack = (part[: 2 * problem.p + 2] for part in (one.tight.t, -one.tight.excess))
            t = flanks(constraint, t, np.maximum(_FLANK, np.sqrt(abs(slack))))
            relaxation.add(i, np.append(t, hints[i]) if hints else t)
    tight = [one.tight for one in found]
    scaled = relaxation.scaled(x, [one and one.limits for one in tight])
    region = Region(x, scaled.stacks, relaxation.equalities, sizes.least)
    if region.ray(problem.w) is not None:
        return Bound(-np.inf, allowed)
    if not region.price(problem.w):
        return Bound(cost, allowed)
    region.radius = _RADIUS
    room = max(_ROOM, 2 * scaled.violation)
    best = region.minimise(problem.w, scaled.stacks, lambda _: allowed / 10, room, -allowed / 2)
    priced = worth(scaled, best.Z, tight)
    return Bound(cost + best.bound, allowed, priced.rounding, priced.floor)


@dataclass(frozen=True)
class Worth:
    """What the peaks' `excess` and `rounding`, and the limits' `floor`, are worth in the cost."""

    excess: float
    rounding: float
    floor: float


def worth(scaled: Scaled, Z: list[np.ndarray], tight: Sequence[Tight | None]) -> Worth:
    """Those amounts at the multipliers Z. Each cut goes by the tight peak nearest to it."""
    total = np.zeros(3)
    for (i, cuts), d, z in zip(scaled.cuts.items(), scaled.units, Z, strict=False):
        own, z = tight[i], abs(z) / (d[:, :, None] * d[:, None])
        assert own is not None
        total[2] += UNCERTAINTY * np.vdot(z, own.limits.floors(cuts.frames))
        if len(own.t):
            prices = np.einsum("kaa,ka->k", z, own.limits.units(cuts.t, cuts.frames) ** 2)
            k = abs(cuts.t[:, None] - own.t).argmin(axis=1)
            total[:2] += np.array([np.maximum(own.excess - own.error, 0), own.error])[:, k] @ prices
    return Worth(*total.tolist())
