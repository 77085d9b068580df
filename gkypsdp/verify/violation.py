"""How far an x is from meeting each constraint, by two measures.

At a frequency, with v = V(lambda) u for an eigenvector u, a constraint is a sum of terms

    v^H N v + sum_j x_j v^H M_j v <= 0.

The *violation* is that sum divided by the sum of the terms' magnitudes. It lies in [-1, 1], and is
the least relative change in the terms that would make the inequality tight. A small limit is the
difference of large terms, so the *excess* divides the same sum by the limit itself; see `limits`.
Both are negative where there is slack, and neither depends on any units.
"""

from dataclasses import dataclass, field

import numpy as np

from ..frequency.peaks import NEARLY_TIGHT, peaks
from ..frequency.poles import beside_pole, poles_of
from ..frequency.resolvent import EPS, resolvent_of
from ..frequency.rounding import forming_error
from ..problem.band import FAR
from ..problem.model import Constraint, Problem, Rows
from ..problem.terms import clip, tame
from .confirmation import confirm
from .limits import Limits, Sizes

PROMISE = 1e-4  # the share of itself to which a limit holds, at the default tolerance of 1e-6
EXCESS = 40.0  # times the tolerance; the rest of the promise is left to rounding

_HIGHEST = 12  # peaks measured besides the violated ones; each costs a product with every M_j
_SHORTFALL = 1e-9  # of the terms; in a deep notch a peak must be refined further to reach this
_TIED = 1e-9  # of violations that agree this well, as all do at x = 0, the highest peak is named
_SAFETY = 100.0  # a shortfall is only an estimate


@dataclass(frozen=True, eq=False)
class Tight:
    """The peaks that are violated or nearly tight, worst first.

    `excess` and `error` are shares of the limit at each, and `limits` gives it anywhere.
    """

    t: np.ndarray
    excess: np.ndarray
    error: np.ndarray
    limits: Limits


@dataclass(frozen=True, eq=False)
class Violation:
    """The worst of one constraint, or of one side constraint.

    `relative` is the violation, `value` the sum itself and `frequency` where they occur. `excess`
    is the largest anywhere, less what rounding explains. `uncertainty` is the share of the limit
    by which the true excess could exceed both that and zero.
    """

    relative: float
    value: float = np.nan
    frequency: float = np.nan
    excess: float = -1.0
    uncertainty: float = 0.0
    tight: Tight | None = field(default=None, repr=False)

    def miss(self, tolerance: float) -> float:
        """The worse of the violation and the excess, on the violation's scale, if it counts."""
        worst = max(self.relative, self.excess / EXCESS)
        return worst if not worst <= tolerance else 0.0

    def confirmed(self, tolerance: float) -> bool:
        """True unless rounding error could hide an excess that matters."""
        return self.uncertainty <= allowed_rounding(tolerance) - min(
            max(self.excess, 0), EXCESS * tolerance
        )


def allowed_rounding(tolerance: float) -> float:
    """The relative error, rounding included, that `optimal` may have at a tolerance."""
    return PROMISE * tolerance / 1e-6


def violations(
    problem: Problem, x: np.ndarray, sizes: Sizes, exhaustive: bool = True
) -> list[Violation]:
    """The violation of each constraint at x. Only an `exhaustive` search may accept an x."""
    return [_violation(constraint, x, sizes, exhaustive) for constraint in problem.constraints]


def side_violations(problem: Problem, x: np.ndarray, sizes: Sizes) -> list[Violation]:
    """The violations of the linear inequalities, and then of the equalities."""

    def measure(rows: Rows, value: np.ndarray) -> list[Violation]:
        terms, limits = sizes.terms(rows.matrix, rows.bound, x), sizes.limits(rows, x)
        error = 4 * EPS * terms
        columns = value / terms, value, value * np.nan, *_beside(value, error, limits, limits)
        return [Violation(*row) for row in np.column_stack(columns).tolist()]

    below, equal = problem.inequalities, problem.equalities
    over, off = below.matrix @ x - below.bound, abs(equal.matrix @ x - equal.bound)
    return (measure(below, over) if len(below) else []) + (
        measure(equal, off) if len(equal) else []
    )


def frequency(constraint: Constraint, t: float) -> float:
    """The frequency of t, with the sign that puts it in the band; NaN without states."""
    t = t if abs(t) < FAR else float(np.copysign(np.inf, t))
    inside, mirrored = (any(a <= s <= b for a, b in constraint.band.intervals) for s in (t, -t))
    t = (-t if mirrored and not inside else t) + 0.0
    return float(constraint.band.frequency(t)) if constraint.n else np.nan


def _beyond(value: np.ndarray, error: np.ndarray) -> np.ndarray:
    """The values, less the part of a positive one that its error explains."""
    return np.where(value > 0, np.maximum(value - error, 0), value)


def _beside(
    value: np.ndarray, error: np.ndarray, limit: np.ndarray, stated: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The excess and its uncertainty."""
    unknown = clip(value + error, 0, 2 * error) / stated
    return tame(_beyond(value, error) / limit, nan=np.inf), tame(unknown, nan=1.0)


def _violation(
    constraint: Constraint, x: np.ndarray, sizes: Sizes, exhaustive: bool, sharp: bool = False
) -> Violation:
    # With one dynamic input the constraint is in effect scalar, and the grid alone resolves it.
    several = resolvent_of(constraint.plant).dynamic_inputs > 1
    found = peaks(
        constraint, x, exhaustive and several, spare=_HIGHEST, sharp=sharp, witnesses=True
    )
    if not len(found.t):
        return Violation(-1.0, -np.inf)
    limits, weight = Limits(constraint, x, sizes, found), found.weight
    t, frames, V, shares = found.t, found.frames, found.V, abs(found.u) ** 2
    seen = confirm(constraint, weight, t, V)
    squares = limits.units(t, frames) ** 2
    limit = (shares * squares).sum(axis=1)
    stated = (shares * np.maximum(squares, limits.stated(frames))).sum(axis=1)
    # A pole that rounding has moved off the curve is taken to be on it.
    amplification = 4 * poles_of(constraint.plant, constraint.band).amplification(t)
    moved = amplification * seen.forming
    error = np.maximum(seen.error, beside_pole(constraint, t) * moved)
    excess, uncertainty = _beside(seen.value, error, limit, stated)
    uncertainty = np.maximum(uncertainty, seen.disagree / np.maximum(stated, abs(seen.value)))

    top = slice(int((found.value > 0).sum()) + _HIGHEST)
    value, V, noise = seen.value[top], V[:, top], np.maximum(2 * error, moved)[top]
    constant = constraint.constant(V)
    constant[abs(constant) <= amplification[top] * forming_error(weight.constant, V)] = 0
    rough = found.shortfall[top] - noise > np.minimum(
        _SHORTFALL * (abs(constant) + abs(value - constant)), PROMISE / _SAFETY * limit[top]
    )
    rough &= (found.shortfall[top] > -value / _SAFETY) & (not sharp)
    # Each costs a product with every M_j. Beside a violated peak, only a rough one needs its terms.
    count = 1 + int(np.flatnonzero(value > noise).max(initial=-1)) or len(value)
    needed = max(count, 1 + int(np.flatnonzero(rough).max(initial=-1)))
    terms = sizes.terms(constraint.M.quadratic(V[:, :needed]), constant[:needed], x)
    harmless = np.minimum(_SHORTFALL * terms, PROMISE / _SAFETY * limit[:needed]) + noise[:needed]
    if (rough[:needed] & (found.shortfall[:needed] > harmless)).any():
        return _violation(constraint, x, sizes, exhaustive, sharp=True)
    relative = clip(tame(_beyond(value, noise)[:count] / terms[:count], nan=1.0), -1, 1)

    share = seen.value / limit
    (near,) = (
        seen.value > -NEARLY_TIGHT * np.maximum(limit, (shares * found.swing(t)).sum(axis=1))
    ).nonzero()
    near = near[np.argsort(-share[near])]
    tight = Tight(t[near], share[near], (error / limit)[near], limits)
    if found.pole is not None:  # no grid reaches it, so a large enough x would pass for a bound
        return Violation(1.0, np.inf, frequency(constraint, found.pole), np.inf, 0.0, tight)
    k = int((relative >= relative.max() - _TIED * abs(relative.max())).argmax())
    unseen = max((side.unseen for side in found.sides), default=0.0)
    worst = float(excess.max()), float(uncertainty.max(initial=unseen))
    return Violation(
        float(relative[k]), float(value[k]), frequency(constraint, t[k]), *worst, tight
    )
