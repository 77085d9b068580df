"""Correcting an answer that verification did not accept, by an exchange method.

A method scales the problem before it knows the solution, so it resolves each constraint only
relative to terms that may cancel there. Each round here solves for a *correction* to x, on the
user's own data at finitely many frequencies, with every constraint scaled to its limit at x. Then
the peaks that the new x violates join those frequencies. As in iterative refinement, the digits
add up until rounding in the response stops them.

Where the cuts leave no room, the round minimises their common violation instead. Its multipliers
then prove the problem infeasible. So does every round of a problem without a cost.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..conic.region import Region, Solution
from ..conic.scaling import variable_sizes
from ..problem.model import Constraint, Problem
from ..problem.options import Options
from ..problem.progress import Progress
from ..problem.result import Result
from ..systems.grid import grid
from ..systems.poles import poles_of
from ..verify.bound import allowed_gap, flanks, worth
from ..verify.conflict import Conflict, Inequality, find_conflict
from ..verify.limits import Limits, Sizes
from ..verify.relaxation import Relaxation, Scaled
from ..verify.verdict import Verdict, judge_point
from ..verify.violation import Violation, side_violations, violations
from .common.accuracy import table_row

_ROUNDS = 40  # a round gains a digit or more, and a wider region starts the count again
_PATIENCE = 6  # rounds in which neither the violation nor the gap halves
_RADIUS, _GROWTH = 30.0, 100.0  # the first region in multiples of the violation, and each next
_WIDENINGS = 8  # beyond these the constant terms are lost in the rounding of the others
_SHARE = 0.1  # of each tolerance, and of the violation, that a round aims at
_ROUGHEST = 1e-2  # the relative gap of a round whose cuts are still far from complete
_DEEPEST = 1e-9  # a round cuts the gap by no more, as the next one is better scaled


class Correction:
    """The rounds, from a start near the solution or from none.

    `extra` are inequalities that every feasible x is known to meet, beyond the problem's own.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        progress: Progress,
        start: np.ndarray | None,
        extra: Sequence[Inequality] = (),
    ) -> None:
        self._problem, self._options, self._progress = problem, options, progress
        self._sizes, self._extra = Sizes(problem), extra
        self._relaxation = Relaxation(problem, self._sizes, [one.row for one in extra])
        for i, constraint in enumerate(problem.constraints):
            self._relaxation.add(i, _seeds(constraint))
        self._x = np.zeros(problem.p) if start is None else start
        self._scales: np.ndarray | list[Limits | None] = self._first_sizes()
        self._found: list[Violation] = []
        self._miss, self._slack, self._exhaustive, self._widenings = np.inf, 0.0, False, 0
        if start is not None:
            self._examine()
        self._region = self._new_region(0.0)

    def run(self, method: str) -> Verdict:
        """Go on until a claim is verified, or nothing more can be gained."""
        problem, options, w = self._problem, self._options, self._problem.w
        lows, idle = np.full(2, np.inf), 0
        last = Result("solver_error", self._x)
        for _ in self._progress.rounds(options.maxiters or _ROUNDS):
            scaled = self._relaxation.scaled(self._x, self._scales)
            best, elastic = self._solve(scaled)
            step = self._region.accept(best)
            lower = w @ self._x + (
                best.bound if not elastic else -np.inf if self._region.price(w) else 0
            )
            self._x = self._region.onto_equalities(self._x + step)
            if elastic and (conflict := self._conflict(scaled, best)):
                return Verdict(
                    "infeasible", method, Result("infeasible", self._x), conflict=conflict
                )
            pressed = best.pressure > 3 * abs(best.value - best.bound) and (
                not elastic or best.value > 0
            )
            added, cost = self._examine(), float(w @ self._x)
            overshoot = 0.0 if elastic else self._weigh(scaled, best)
            self._progress.record(table_row(cost, lower, self._miss))
            last = Result("optimal", self._x, cost, lower)
            feasible = self._miss <= _SHARE * options.dfeastol
            error = max(cost - lower, overshoot)
            if feasible and (ray := self._region.ray(w)) is not None:
                return Verdict("unbounded", method, replace(last, status="unbounded", ray=ray))
            if feasible and not pressed and error <= self._allowed():
                hints = [self._points(i) for i in range(len(problem.constraints))]
                verdict = judge_point(problem, options, method, last, hints)
                if verdict.status == "optimal" or verdict.rounded:
                    return verdict
                pressed = not any(one.miss(options.dfeastol) for one in verdict.violations)
                self._exhaustive = self._exhaustive or not pressed
                added = self._examine()
            measures = np.array([self._miss or np.inf, error])
            idle = 0 if (measures < lows / 2).any() else idle + 1
            lows = np.minimum(lows, measures)
            if pressed and (elastic or self._miss <= _ROUGHEST or not added):
                if self._widenings == _WIDENINGS:
                    if not feasible:
                        break
                    return Verdict("unbounded", method, replace(last, status="unbounded", ray=step))
                self._widenings, lows = self._widenings + 1, np.full(2, np.inf)
                self._region = self._new_region(_GROWTH * self._region.radius)
            if idle >= _PATIENCE:
                break
        else:
            if options.maxiters or self._progress.expired:
                last = replace(last, status="user_limit", reason=self._progress.limit)
        if last.status == "optimal":
            last = replace(last, status="optimal_inaccurate", reason="its corrections stalled")
        return judge_point(problem, options, method, last)

    def _points(self, i: int) -> np.ndarray:
        cuts = self._relaxation.cuts
        return cuts[i].t if i in cuts else np.zeros(0)

    def _first_sizes(self) -> np.ndarray:
        relaxation = self._relaxation
        tables = [np.roll(np.median(abs(c.F), axis=0), -1, 0) for c in relaxation.cuts.values()]
        rows = np.roll(relaxation.rows, -1, axis=1)
        return variable_sizes([np.moveaxis(table, 0, -1) for table in tables], rows)

    def _new_region(self, radius: float) -> Region:
        """A region about x, moved onto the equalities, that has at least this radius."""
        relaxation = self._relaxation
        scaled = relaxation.scaled(self._x, self._scales)
        region = Region(self._x, scaled.stacks, relaxation.equalities, self._sizes.least)
        if len(relaxation.equalities):
            self._x = region.onto_equalities(self._x)
            scaled = relaxation.scaled(self._x, self._scales)
        count = sum(len(F) for F in scaled.stacks)
        region.radius = max(radius, _RADIUS * np.sqrt(count + 1) * max(scaled.violation, 1.0))
        return region

    def _allowed(self) -> float:
        return allowed_gap(self._problem, self._options, self._x, self._sizes) + self._slack

    def _solve(self, scaled: Scaled) -> tuple[Solution, bool]:
        """The next correction, and whether it minimises the violation instead of the cost."""
        w, region, options = self._problem.w, self._region, self._options
        room = float(np.clip(self._miss, 1e-4, 1.0)) + 2 * scaled.violation
        if price := region.price(w):
            cost, share = w @ self._x, min(_SHARE * self._miss, _ROUGHEST)
            least = max(_DEEPEST * room * price, _SHARE * self._allowed() if self._found else 0.0)
            best = region.minimise(
                w, scaled.stacks, lambda change: max(share * abs(cost + change), least), room
            )
            off = max(best.violation, self._relaxation.off_equalities(self._x))
            if best.bound < np.inf and off <= _SHARE * options.dfeastol:
                return best, False
        least = _SHARE**2 * min(options.dfeastol, 1e-6) * min(self._miss, 1e-2)
        return region.minimise(
            None, scaled.stacks, lambda s: max(_SHARE * abs(s), least), room
        ), True

    def _conflict(self, scaled: Scaled, best: Solution) -> Conflict | None:
        if best.bound > 0 or self._relaxation.off_equalities(self._x) > self._options.dfeastol:
            return find_conflict(self._relaxation, scaled, best.Z, self._x, self._extra)
        return None

    def _examine(self) -> int:
        """Measure x, and add a cut at each peak that it violates. Returns how many."""
        problem, x, added = self._problem, self._x, 0
        self._found = found = violations(problem, x, self._sizes, self._exhaustive)
        every = found + side_violations(problem, x, self._sizes)
        self._miss = min(max((one.miss(0.0) for one in every), default=0.0), 1e3)
        self._scales = [one.tight.limits if one.tight else None for one in found]
        for i, (constraint, one) in enumerate(zip(problem.constraints, found, strict=True)):
            if one.tight:
                over = np.flatnonzero(one.tight.excess > one.tight.error / 2)[: 2 * problem.p + 2]
                shares = np.minimum(np.sqrt(one.tight.excess[over]), 0.5)
                added += self._relaxation.add(i, flanks(constraint, one.tight.t[over], shares))
        return added

    def _weigh(self, scaled: Scaled, best: Solution) -> float:
        """What the violations at x are worth in the cost. Also notes the gap that is immaterial."""
        found = worth(scaled, best.Z, [one.tight for one in self._found])
        self._slack = _SHARE * found.floor
        return found.excess


def _seeds(constraint: Constraint) -> np.ndarray:
    """Points of the grid, enough to determine x twice over."""
    t = grid(constraint)
    clear = ~poles_of(constraint.plant, constraint.band).beside(t)
    t = t[clear] if clear.any() else t
    count = 4 * len(constraint.M.norms) // (constraint.m + 1) + 12
    return t[np.unique(np.linspace(0, len(t) - 1, count if len(t) else 0).astype(int))]
