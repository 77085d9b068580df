"""The rounds of the decomposition: prices from the master, and answers from the subproblems.

Without the complicating constraints the problem falls into parts with their own variables. At given
prices the parts are solved one by one, and the Lagrangian's minimum is a lower bound. A mixture of
their answers that meets the complicating constraints is feasible, and gives the upper bound.
"""

from dataclasses import replace

import numpy as np

from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result, Status
from ..accuracy import BINDING, HARMLESS, Accuracy, table_row
from ..cutting_plane.extremal import Plan
from ..cutting_plane.localisation import LocalisationSet
from ..cutting_plane.loop import default_rounds
from ..cutting_plane.query import Query, without_idle
from .master import Master
from .structure import Part
from .subproblem import SubproblemSolution, solve_subproblem

_SHARE = 0.1  # of the gap, for the master's centre and for the subproblems together
_MASTER_ROUNDS = 8  # cuts for a complicating constraint converge in a few rounds
_SETTLED = 1e-2  # the relative gap from which the prices are good enough to judge the box


class Coordinator:
    """Holds the master, the subproblems and the two bounds."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        progress: Progress,
        plan: Plan,
        own: Part,
        parts: list[Part],
    ) -> None:
        self._options, self._accuracy, self._p = options, Accuracy.of(options), problem.p
        self._own, self._parts, exhaustive = own, parts, problem.involves_P
        self._whole = LocalisationSet(problem, plan, exhaustive)
        master, *self._subs = [
            LocalisationSet(part.problem, [plan[i] for i in part.constraints], exhaustive)
            for part in (own, *parts)
        ]
        for box in (one.box for one in (master, *self._subs)):  # only the whole shows the sizes
            box.units[: self._p] = self._whole.box.units[: self._p]
            box.radius[: self._p] = self._whole.box.radius[: self._p]
        self._master, self._progress = Master(master, parts), progress
        self._upper, self._lower, self._best = np.inf, -np.inf, np.zeros(problem.p)
        self._size = float(abs(problem.w) @ self._whole.box.units[: problem.p])

    def _gap(self, cost: float) -> float:
        known = min(self._upper - self._lower, abs(cost) + self._size)
        return _SHARE * max(known, self._accuracy.allowed(cost, self._size))

    def _solutions(self, prices: np.ndarray, scale: float, gap: float) -> list[SubproblemSolution]:
        """Solve the subproblems at prices for x, with their costs on P times `scale`."""
        accuracy = Accuracy(0.0, gap / len(self._parts), self._accuracy.feastol)
        quiet = self._progress.silent
        jobs = [
            (sub, np.r_[prices * part.variables, scale * sub.w[self._p :]], accuracy, quiet())
            for sub, part in zip(self._subs, self._parts, strict=True)
        ]
        if executor := self._options.executor:
            futures = [executor.submit(solve_subproblem, *job) for job in jobs]
            solutions = [future.result() for future in futures]
        else:
            solutions = [solve_subproblem(*job) for job in jobs]
        self._subs = [solution.localisation for solution in solutions]
        for k, solution in enumerate(solutions):
            if solution.column is not None:
                self._master.add(k, solution.column)
        return solutions

    def _mixture(self) -> tuple[Query, float, float]:
        """The master's centre, its cost and its violation. A feasible one is an upper bound."""
        localisation = self._master.localisation
        tolerance = min(self._accuracy.feastol, self._accuracy.reltol)
        cost = violation = np.inf
        for _ in range(_MASTER_ROUNDS):
            costless = bool(localisation.unmeasured) or not self._whole.w.any()
            found, extra = self._master.query(
                1.0 - costless, (lambda _: np.inf) if costless else self._gap
            )
            if np.isposinf(found.bound):
                break
            point = localisation.examine(found.x)
            cost = localisation.w @ point.x + extra
            violation = max(point.violation, found.violation)
            if violation <= HARMLESS * tolerance:
                if cost < self._upper:
                    self._upper, self._best = cost, point.x[: self._p]
                break
        localisation.cuts = without_idle(localisation.cuts)
        return found, cost, violation

    def _dual_value(self, found: Query, cost: float) -> tuple[float, list[np.ndarray]]:
        """The Lagrangian's minimum at the master's multipliers, and each box's multipliers.

        If no mixture is feasible, the multipliers prove it and the Lagrangian has no cost in it.
        """
        master, scale = self._master.localisation, float(np.isfinite(cost) and found.bound < np.inf)
        prices = sum(found.prices.values(), np.r_[0, scale * master.w])
        terms = float(abs(prices) @ np.r_[1, abs(found.x)])
        gap = self._gap(cost) if scale else _SETTLED * _SHARE * terms
        solutions = self._solutions(prices[1 : self._p + 1], scale, gap)
        own = np.r_[self._own.variables, np.ones(len(master.costed), bool)]
        walls = abs(prices[1:]) * master.box.radius * own
        value = prices[0] - walls.sum() + sum(one.result.Dobj for one in solutions)
        each_box = [walls, *(one.box_multipliers for one in solutions)]
        return np.nan_to_num(value, nan=-np.inf), each_box

    def _positivity(self) -> tuple[tuple[int, np.ndarray], ...]:
        pairs = zip(
            (self._own, *self._parts), [self._master.localisation, *self._subs], strict=True
        )
        return tuple((part.constraints[i], Z) for part, one in pairs for i, Z in one.positivity)

    def _grow(self, each_box: list[np.ndarray], least: float) -> bool:
        boxes = [localisation.box for localisation in (self._master.localisation, *self._subs)]
        grown = [box.grow(p * (p > least)) for box, p in zip(boxes, each_box, strict=True)]
        return any(grown)

    def run(self) -> Result:
        """Coordinate until the bounds meet."""
        progress = self._progress
        for solution in self._solutions(np.zeros(self._p), 0.0, np.inf):
            if solution.column is None:
                return replace(solution.result, P=(), z=(), multipliers=self._positivity())
        for _ in progress.rounds((self._options.maxiters or 2 * default_rounds(self._p)) + 1):
            found, cost, violation = self._mixture()
            if not self._whole.w.any() and self._upper == 0:
                self._lower = 0.0
                progress.record(table_row(0.0, 0.0, violation))
                return self._result("optimal")
            value, each_box = self._dual_value(found, cost)
            if found.bound < np.inf and np.isfinite(cost):
                self._lower = max(self._lower, value)
            elif value > 0 and not self._grow(each_box, 0.0):
                return Result("infeasible", found.x[: self._p], multipliers=self._positivity())
            progress.record(table_row(self._upper, self._lower, violation))
            gap = self._upper - self._lower
            allowed = self._accuracy.allowed(self._upper, self._size)
            if not (np.isfinite(gap) and gap <= max(_SETTLED * abs(self._upper), allowed)):
                continue
            least = BINDING * max(self._upper - value, allowed)
            if any((box_multipliers > least).any() for box_multipliers in each_box):
                if not self._grow(each_box, least):
                    return self._result("unbounded")
                self._lower = -np.inf
            elif gap <= allowed:
                return self._result("optimal")
        return self._result("user_limit", progress.limit)

    def _result(self, status: Status, reason: str = "") -> Result:
        """The best mixture. It meets the subproblems' constraints, as they are convex."""
        point = self._whole.examine(self._best)
        cost = float(self._whole.w @ point.x)
        return Result(
            status, self._best, cost, self._lower, P=point.P, ray=self._best, reason=reason
        )
