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
from dataclasses import dataclass, replace

import numpy as np

from ..conic.region import Region, Solution
from ..conic.scaling import variable_sizes
from ..problem.model import Constraint, Problem
from ..problem.options import Options
from ..problem.progress import Progress
from ..problem.result import Result
from ..verify.bound import FLANKS, allowed_gap, around_peaks, flanks, seeds, worth
from ..verify.conflict import Conflict, Inequality, find_conflict
from ..verify.limits import Limits, Sizes
from ..verify.relaxation import Relaxation, Scaled
from ..verify.verdict import Verdict, judge_point
from ..verify.violation import EXCESS, Violation, side_violations, violations
from .accuracy import BINDING, table_row

_ROUNDS = 40  # a round gains a digit or more, and a wider region starts the count again
_PATIENCE = 6  # rounds in which neither the violation nor the gap halves, nor the bound rises
_RADIUS, _GROWTH = 30.0, 100.0  # the first region in multiples of the violation, and each next
_WIDENINGS = 8  # beyond these the constant terms are lost in the rounding of the others
_SHARE = 0.1  # of each tolerance, and of the violation, that a round aims at
_ROUGHEST = 1e-2  # the relative gap of a round whose cuts are still far from complete
_DEEPEST = 1e-9  # a round cuts the gap by no more, as the next one is better scaled


@dataclass(frozen=True)
class _Outcome:
    """A round's x with its step as `ray`, its cost's `error`, and whether the region held it."""

    result: Result
    error: float
    binding: bool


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
            self._relaxation.add(i, seeds(constraint))
        self._x = np.zeros(problem.p) if start is None else start
        self._scales: np.ndarray | list[Limits | None] = self._first_sizes()
        self._found: list[Violation] = []
        self._miss = self._excess = np.inf  # less what rounding explains, and as computed
        self._share = _ROUGHEST if start is None else 0.0  # the relative gap of the next round
        self._noise, self._exhaustive, self._widenings = 0.0, False, 0
        if start is not None:
            self._examine()
        for i, one in enumerate(self._found):
            if one.tight:
                self._relaxation.add(
                    i, around_peaks(problem.constraints[i], one.tight, FLANKS[1:2])
                )
        self._region = self._new_region(0.0)

    def run(self, method: str) -> Verdict:
        """Go on until a claim is verified, or nothing more can be gained."""
        options, lows, idle = self._options, np.full(2, np.inf), 0
        last, lower = Result("solver_error", self._x), -np.inf
        for _ in self._progress.rounds(options.maxiters or _ROUNDS):
            outcome = self._round()
            if isinstance(outcome, Conflict):
                last = replace(last, status="infeasible")
                return Verdict("infeasible", method, last, conflict=outcome)
            last, binding = outcome.result, outcome.binding
            measures = np.array([self._excess or np.inf, outcome.error])
            rising = last.Dobj - lower > max(self._allowed(), self._noise) / _SHARE**2
            idle = 0 if rising or (measures < lows / 2).any() else idle + 1
            lower = max(lower, last.Dobj)
            lows = np.minimum(lows, measures)
            # Rounding is an excuse only once the rounds have stopped gaining.
            feasible = (self._miss if idle else self._excess) <= _SHARE * options.dfeastol
            close = outcome.error <= self._allowed() + bool(idle) * self._noise
            ray = self._region.ray(self._problem.w)
            if ray is None and binding and self._widenings == _WIDENINGS:
                ray = last.ray
            if feasible and ray is not None:
                return Verdict("unbounded", method, replace(last, status="unbounded", ray=ray))
            if feasible and close and not binding:
                hints = [self._points(i) for i in range(len(self._problem.constraints))]
                verdict = judge_point(self._problem, options, method, last, hints)
                if verdict.status == "optimal" or verdict.rounded:
                    return verdict
                # Either a peak hid from the grid, or the optimum lies beyond the region.
                binding = not any(one.miss(options.dfeastol) for one in verdict.violations)
                self._exhaustive |= not binding
                self._examine()
            if idle >= _PATIENCE or (binding and self._widenings == _WIDENINGS):
                break
            if binding:
                self._widenings, lows = self._widenings + 1, np.full(2, np.inf)
                self._region = self._new_region(_GROWTH * self._region.radius)
        else:
            if options.maxiters or self._progress.expired:
                last = replace(last, status="user_limit", reason=self._progress.limit)
        if last.status == "optimal":
            last = replace(last, status="optimal_inaccurate", reason="its corrections stalled")
        return judge_point(self._problem, options, method, last)

    def _round(self) -> "_Outcome | Conflict":
        """Correct x once, and cut off what the new x violates."""
        w, region = self._problem.w, self._region
        scaled = self._relaxation.scaled(self._x, self._scales)
        best, elastic = self._solve(scaled)
        gain = best.bound if not elastic else -np.inf if region.price(w) else 0.0
        lower, step = float(w @ self._x + gain), region.accept(best)
        self._x = region.onto_equalities(self._x + step)
        if elastic and (conflict := self._conflict(scaled, best)):
            return conflict
        added, cost = self._examine(), float(w @ self._x)
        self._progress.record(table_row(cost, lower, self._miss))
        priced = worth(scaled, [] if elastic else best.Z, [one.tight for one in self._found])
        self._noise, self._share = priced.rounding, min(self._share, _SHARE * self._excess)
        zero = max(abs(cost), abs(lower)) <= priced.zero / 2
        # While the cuts are far from complete, it is they that let x run to the region's wall.
        binding = best.box_multipliers > BINDING * (best.value - best.bound)
        binding = best.bound > 0 if elastic else binding and (self._miss <= _ROUGHEST or not added)
        result = Result("optimal", self._x, cost, lower, ray=step)
        return _Outcome(result, 0.0 if zero else max(cost - lower, priced.excess), binding)

    def _points(self, i: int) -> np.ndarray:
        cuts = self._relaxation.cuts
        return cuts[i].t if i in cuts else np.zeros(0)

    def _first_sizes(self) -> np.ndarray:
        relaxation = self._relaxation
        tables = [np.median(abs(cuts.F), axis=0) for cuts in relaxation.cuts.values()]
        return variable_sizes(tables, relaxation.rows)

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
        return allowed_gap(self._problem, self._options, self._x, self._sizes)

    def _solve(self, scaled: Scaled) -> tuple[Solution, bool]:
        """The next correction, and whether it minimises the violation instead of the cost."""
        w, region, options = self._problem.w, self._region, self._options
        room = 1 + 2 * scaled.violation
        if price := region.price(w):
            cost, share = w @ self._x, self._share
            least = max(self._allowed() / 3, _SHARE**2 * self._noise)
            least = max(least, _DEEPEST * (abs(cost) or room * price))
            best = region.minimise(
                w, scaled.stacks, lambda change: max(share * abs(cost + change), least), room
            )
            off = max(best.violation, self._relaxation.off_equalities(self._x))
            if best.bound < np.inf and off <= _SHARE * options.dfeastol:
                return best, False
        least = _SHARE**2 * options.dfeastol * min(self._miss, _ROUGHEST)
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
        self._miss = min(max((one.miss(0.0) for one in every), default=0.0), 1.0)
        tops = [one.tight.excess.max(initial=0) for one in found if one.tight]
        self._excess = max([self._miss, *(top / EXCESS for top in tops)])
        self._scales = [one.tight.limits if one.tight else None for one in found]
        for i, (constraint, one) in enumerate(zip(problem.constraints, found, strict=True)):
            if one.tight:
                over = np.flatnonzero(one.tight.excess > 0)[: 2 * problem.p + 2]
                added += self._relaxation.add(
                    i, _halving(constraint, one.tight.t[over], self._points(i))
                )
        return added


def _halving(constraint: Constraint, t: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The peaks, and the points halfway to the cuts beside them, but within a cell of the grid.

    A peak between two cuts is as high as the square of their distance, so this gains sixteenfold.
    """
    known = np.concatenate([[-np.inf], np.sort(known), [np.inf]])
    k = known.searchsorted(t)
    return flanks(constraint, t, 1.0, (t - known[k - 1]) / 2, (known[k] - t) / 2)
