"""The cutting-plane loop: query a centre of the cuts, examine it, and add what it violates.

The gap at which the centre is taken falls from round to round. So the first queries lie deep
inside the cuts, as the paper's do, and the last ones close to their optimum, where the new cuts
converge as in an exchange method. A feasible query gives the upper bound.
"""

import numpy as np

from ...problem.progress import Progress
from ...problem.result import Result, Status
from ..accuracy import Accuracy, table_row
from .localisation import LocalisationSet, QueryPoint
from .query import Query, WarmStart, query, without_idle

_FIRST_GAP = 0.1  # of the cost; the first cuts are no more accurate than that
_CLOSING, _CLOSING_FAST = 0.1, 1e-3  # the gap's factor after a query that failed or passed
_STEADY = 0.2  # tangents of a curved cost mislead unless the query keeps this share of the gap
_LAST_GAP = 0.2  # of the allowed gap; a centre may have twice the gap that was asked for
_HARMLESS = 0.05  # a violation and its worth in the cost may be this share of their tolerances
_BINDING = 3.0  # a box multiplier of this many gaps is more than the centring alone could exert
_WIDER = 1e4  # the last bound must also hold in a box this much wider
_STALLED = 24  # rounds without progress before giving up; one without a new cut counts as eight
_PROGRESS = 0.95  # the factor by which the gap or the violation must fall to count as progress
_RESOLVED = 1e-13  # the share of the box's range of costs below which no gap can be measured
_RETREATS = 4  # halvings towards the best point from one where a Riccati equation broke down


class CuttingPlane:
    """Minimises w'x over a localisation set; only within its present box if `confined`."""

    def __init__(
        self,
        localisation: LocalisationSet,
        w: np.ndarray,
        accuracy: Accuracy,
        confined: bool = False,
    ) -> None:
        self._localisation, self._w, self._accuracy, self._confined = (
            localisation,
            w,
            accuracy,
            confined,
        )
        self.best: QueryPoint | None = None
        self.box_multipliers = np.zeros(len(w))  # on the box, at the last query
        self.upper, self.lower = np.inf, -np.inf
        self._radius = localisation.box.radius
        self._warm_start: WarmStart | None = None
        self._passed = False  # whether the last query was so nearly feasible that the next will be
        self._share, self._size = _FIRST_GAP, float(abs(w) @ localisation.box.units)

    def _allowed(self, cost: float) -> float:
        return self._accuracy.allowed(cost, self._size)

    def _gap(self, x: np.ndarray) -> float:
        cost, known = self._w @ x, _STEADY * (self.upper - self.lower)
        wanted = min(self._share * abs(cost), known)
        if self._localisation.costed and np.isfinite(known):
            wanted = known
        return max(wanted, _LAST_GAP * self._allowed(cost))

    def _query(self) -> Query:
        """The next centre. Until each cost on P has a tangent, it ignores the cost."""
        localisation, box = self._localisation, self._localisation.box
        costless = localisation.unmeasured or not self._w.any()
        w, gap = (0 * self._w, lambda _: np.inf) if costless else (self._w, self._gap)
        found = localisation.centre(
            w, gap, None if costless or box.radius is not self._radius else self._warm_start
        )
        self.box_multipliers = found.box_multipliers
        if box.radius is not self._radius:  # a bound holds only in the box that it was found in
            self.lower, self._radius = -np.inf, box.radius
        if not self._w.any():
            self.lower = 0.0
        elif not costless and np.isfinite(found.bound):
            self.lower = max(self.lower, found.bound)
            own = abs(self._w) @ box.sizes(found.x)
            self._size = own + min(found.size, abs(self._w) @ box.units)
        return found

    def _examine(self, found: Query) -> tuple[QueryPoint, bool]:
        """The trial at a query, and whether it is feasible, or as good as feasible."""
        cost = self._w @ found.x
        last = cost - self.lower <= self._allowed(cost) and self._passed
        trial = self._localisation.examine(found.x, exhaustive=last)
        for _ in range(_RETREATS):
            if not self.best or all(f.cuts or f.violation == 0 for f in trial.separations):
                break
            trial = self._localisation.examine((trial.x + self.best.x) / 2)
        feasible, cost = self._acceptable(trial, found), self._w @ trial.x
        near = trial.violation < _FIRST_GAP and found.size > 0 and not self._localisation.costed
        self._warm_start = WarmStart(found.x, trial.violation, found.size) if near else None
        self._passed = trial.violation <= self._accuracy.feastol
        if feasible and cost < self.upper:
            self.best, self.upper = trial, cost
        if self._converged and not self._confirmed(found):
            return trial, False
        return trial, feasible

    @property
    def _converged(self) -> bool:
        return self.best is not None and self.upper - self.lower <= self._allowed(self.upper)

    def _confirmed(self, found: Query) -> bool:
        """Ask the Hamiltonian about the best point. Queries learn to hide peaks from a grid."""
        localisation = self._localisation
        if self.best is None or self.best.exhaustive:
            return True
        again = localisation.examine(self.best.x, self.best)
        if self._acceptable(again, found):
            self.best = again
            return True
        self.best, self.upper, localisation.exhaustive = None, np.inf, True
        return False

    def _acceptable(self, trial: QueryPoint, found: Query) -> bool:
        cost, violation = self._w @ trial.x, max(trial.violation, found.violation)
        remoteness = self._localisation.box.remoteness(trial.x)
        feasible = violation * remoteness <= _HARMLESS * self._accuracy.feastol
        if feasible and self._w.any():
            feasible = violation * found.size <= _HARMLESS * self._allowed(cost)
        return bool(feasible)

    def _box_multipliers(self, found: Query, converged: bool) -> np.ndarray:
        """How much each of the box's radii holds the cost up, where that is beyond doubt."""
        localisation = self._localisation
        box_multipliers = found.box_multipliers * (
            found.box_multipliers > _BINDING * abs(self.upper - self.lower)
        )
        if self._confined or not self._w.any():
            return 0 * box_multipliers
        if converged and not box_multipliers.any():
            allowed = self._allowed(self.upper)
            wide = query(
                self._w,
                localisation.cuts,
                localisation.box,
                lambda _: allowed / 4,
                _WIDER,
                self._warm_start,
            )
            sound = wide.violation <= _HARMLESS * self._accuracy.feastol
            if sound and self._w @ wide.x < self.lower - allowed:
                return np.maximum(abs(wide.x) / localisation.box.radius - 1, 0)
        return box_multipliers

    def run(self, maxiters: int, progress: Progress) -> Result:
        """Make at most `maxiters` rounds after the first."""
        localisation, lows, stalled = self._localisation, np.full(2, np.inf), 0
        for _ in progress.rounds(maxiters + 1):
            found, count = self._query(), len(localisation.cuts)
            if np.isposinf(found.bound):
                return self._give_up(found, None)
            trial, feasible = self._examine(found)
            violation, gap = max(trial.violation, found.violation), self.upper - self.lower
            converged = self._converged
            shown = self.best.x if self.best and (converged or localisation.costed) else trial.x
            shown_violation = violation if shown is trial.x else 0.0
            progress.record(table_row(self._w @ shown, self.lower, shown_violation))
            self._share *= _CLOSING_FAST if feasible else _CLOSING
            if (feasible or converged) and (
                box_multipliers := self._box_multipliers(found, converged)
            ).any():
                if not localisation.box.grow(box_multipliers):
                    return self._result("unbounded", found, trial)
                self.lower, self._share, lows = -np.inf, _FIRST_GAP, np.full(2, np.inf)
            elif converged:
                return self._result("optimal", found, trial)
            measures = np.array([gap, violation or np.inf])
            if (measures < _PROGRESS * lows).any() or (feasible and self.lower == -np.inf):
                lows, stalled = np.minimum(lows, measures), 0
            elif len(localisation.cuts) == count:
                stalled += 8
            elif np.isfinite(measures).any():
                stalled += 1
            if stalled >= _STALLED + 2 * localisation.p * (len(localisation.cuts) > count):
                return self._give_up(found, trial)
            localisation.cuts = without_idle(localisation.cuts)
        return self._result("user_limit", found, trial, progress.limit)

    def _give_up(self, found: Query, trial: QueryPoint | None) -> Result:
        gap, reason = self.upper - self.lower, "rounding error keeps the bounds apart"
        resolved = gap <= _RESOLVED * abs(self._w) @ self._localisation.box.units
        if resolved and self._confirmed(found) and self.best:
            return self._result("optimal", found, self.best)
        close = trial and max(trial.violation, found.violation) <= self._accuracy.feastol
        if last := self.best or (trial if close else None):
            return self._result("optimal_inaccurate", found, last, reason)
        return self._localisation.failure(found, trial)

    def _result(self, status: Status, found: Query, last: QueryPoint, reason: str = "") -> Result:
        trial, p, ray = self.best or last, self._localisation.p, np.zeros(0)
        P, cost = trial.P, float(self._w @ trial.x)
        if status == "unbounded":
            ray = self._localisation.box.ray(trial.x)[:p]
        z = self._localisation.multipliers(found)
        return Result(status, trial.x[:p], cost, self.lower, z=z, P=P, ray=ray, reason=reason)


def default_rounds(p: int) -> int:
    """The limit on the rounds. Tangents of a cost on P need up to 20 for each variable."""
    return 200 + 40 * p
