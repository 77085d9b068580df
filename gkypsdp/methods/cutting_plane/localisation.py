"""A problem's cuts and box, which every query adds to, and the feasibility phase.

A cost on P is a convex function of x. It gets a variable of its own, after those of x, which its
tangents bound from below.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...problem.model import Problem, Rows
from ...problem.progress import Progress
from ...problem.result import Dual, Result
from ..accuracy import table_row
from .box import Box, variable_units
from .cuts import MAX_ORDER, Cut, active_measures, implied_equalities, row_cuts, scalar_cut
from .extremal import Plan
from .query import Query, WarmStart, query
from .separation import Separation, SeparationOracle


@dataclass(frozen=True, eq=False)
class QueryPoint:
    """An examined point: x followed by the true costs on P, and what each constraint said."""

    x: np.ndarray
    separations: list[Separation]
    violation: float

    @property
    def P(self) -> tuple[np.ndarray | None, ...]:
        """The user's P for each constraint that has had one computed."""
        return tuple(s.least.form.sign * s.least.P if s.least else None for s in self.separations)


class LocalisationSet:
    """The cuts and the box of one problem. They stay valid from one cost to the next.

    Peaks can hide from a grid. Where no correction would follow, the search must be `exhaustive`.
    """

    def __init__(self, problem: Problem, plan: Plan, exhaustive: bool) -> None:
        self.p = problem.p
        self._squeezed = False  # whether the cuts have ever left no room in the box
        pairs = zip(problem.constraints, plan, strict=True)
        self.oracles = [SeparationOracle(*pair, exhaustive) for pair in pairs]
        self.costed = [i for i, extremal in enumerate(plan) if extremal and extremal.C is not None]
        self.unmeasured = set(self.costed)
        self.w = np.r_[problem.w, np.ones(len(self.costed))]
        seeds = [oracle.seeds() for oracle in self.oracles]
        seeds.append([row_cuts(problem.inequalities.matrix, problem.inequalities.bound)])
        paired = implied_equalities([group for own in seeds for group in own], self.p)
        groups = [(i, group) for i, own in enumerate(seeds) for group in own if group]
        E = np.vstack([problem.equalities.matrix, paired[:, 1:]])
        e = np.r_[problem.equalities.bound, -paired[:, 0]]
        sizes = [np.vstack([abs(cut.F).max(axis=2).T for cut in group]) for _, group in groups]
        units = variable_units([*sizes, abs(np.column_stack([e, E]))], self.p)
        E = np.pad(E, ((0, 0), (0, len(self.costed))))
        self.box = Box(np.r_[units, np.ones(len(self.costed))], Rows(E, e, ()))
        self.cuts: list[Cut] = []
        for i, group in groups:
            self._keep(i, group)

    def _keep(self, owner: int, cuts: list[Cut]) -> None:
        for cut in cuts:
            F = np.zeros((len(self.w) + 1, *cut.F.shape[1:]), cut.F.dtype)
            F[: len(cut.F)] = cut.F
            self.cuts.append(replace(cut, F=F, owner=owner, multiplier=None))
            if cut.Z is None:  # far out, any P is positive to rounding
                self.box.accommodate(F.diagonal(axis1=1, axis2=2).T.real)

    def examine(self, x: np.ndarray) -> QueryPoint:
        """Examine every constraint at x, and keep the cuts that come of it."""
        x = np.r_[x[: self.p], np.zeros(len(self.costed))]
        sizes = self.box.sizes(x)[: self.p]
        separations = [
            oracle.examine(x[: self.p], sizes, [cut for cut in self.cuts if cut.owner == i])
            for i, oracle in enumerate(self.oracles)
        ]
        for i, separation in enumerate(separations):
            self._keep(i, separation.cuts)
        for j, i in enumerate(self.costed, self.p):
            if (support := separations[i].support) is None:
                continue
            x[j] = separations[i].cost
            if i in self.unmeasured:
                self.unmeasured.remove(i)
                self.box.measure(j, abs(support) @ np.r_[1, self.box.radius[: self.p]] or 1.0)
            self._keep(i, [scalar_cut(np.r_[support, -np.eye(len(x))[j, self.p :]])])
        violation = max((separation.violation for separation in separations), default=0.0)
        return QueryPoint(x, separations, violation)

    def centre(
        self, w: np.ndarray, gap: Callable[[np.ndarray], float], warm_start: WarmStart | None = None
    ) -> Query:
        """A query, after enlarging the box for as long as only it leaves no room."""
        found = query(w, self.cuts, self.box, gap, warm_start=warm_start)
        while np.isposinf(found.bound) and self.box.grow(found.box_multipliers):
            self._squeezed, found = True, query(w, self.cuts, self.box, gap)
        return found

    def multipliers(self, found: Query) -> tuple[np.ndarray, ...]:
        """For each constraint, the weighted sum of its cuts as [constant, slopes in x]."""
        none = np.zeros(self.p + 1)
        return tuple(found.prices.get(i, none)[: self.p + 1] for i in range(len(self.oracles)))

    def dual(self, x: np.ndarray) -> Dual | None:
        """The last query's multipliers, if every cut is a whole constraint at one frequency."""
        inputs = max(oracle.constraint.m for oracle in self.oracles)
        if inputs > MAX_ORDER or any(np.isnan(cut.t) for cut in self.cuts):
            return None
        owned = [[cut for cut in self.cuts if cut.owner == i] for i in range(len(self.oracles))]
        return Dual(tuple(active_measures(own, x) for own in owned), np.zeros(0), well_posed=False)

    @property
    def positivity(self) -> tuple[tuple[int, np.ndarray], ...]:
        """The multipliers behind the cuts that demand a positive P, with their constraints."""
        return tuple((cut.owner, cut.Z) for cut in self.cuts if cut.Z is not None)

    def failure(self, found: Query, point: QueryPoint | None = None) -> Result:
        """The outcome when the queries cannot reach a feasible point."""
        x = found.x[: self.p]
        # A conflict is hard to see in a wide box.
        if np.isposinf(found.bound) or (self._squeezed and found.violation > 0):
            z = self.multipliers(found) if found.conflict else ()
            return Result("infeasible", x, z=z, multipliers=self.positivity)
        reason = "the constraints leave no strictly feasible x that rounding error would spare"
        if point and any(s.violation > 0 and not s.cuts for s in point.separations):
            reason = "a Riccati equation could not be solved, as (A, B) is nearly uncontrollable"
        return Result("solver_error", x, reason=reason)

    def interior(self, maxiters: int, progress: Progress) -> QueryPoint | Result:
        """The feasibility phase: the first analytic centre that meets every constraint strictly."""
        for _ in progress.rounds(maxiters):
            found = self.centre(0 * self.w, lambda _: np.inf)
            if np.isposinf(found.bound):
                return self.failure(found)
            point = self.examine(found.x)
            if point.violation == 0 and found.violation == 0:
                return point
            progress.record(table_row(np.inf, -np.inf, max(point.violation, found.violation)))
            if found.violation > 0 or not any(separation.cuts for separation in point.separations):
                return self.failure(found, point)
        return Result("user_limit", found.x[: self.p], reason=progress.limit)
