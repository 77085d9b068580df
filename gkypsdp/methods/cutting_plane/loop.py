"""The cutting-plane loop: query a centre of the cuts, examine it, and add what it violates.

The gap at which the centre is taken falls from round to round. So the first queries lie deep
inside the cuts, as the paper's do, and the last ones close to their optimum, where the new cuts
converge as in an exchange method. A feasible query gives the upper bound.
"""

import numpy as np

from ...problem.progress import Progress
from ...problem.result import Result, Status
from ..accuracy import BINDING, HARMLESS, Accuracy, table_row
from .localisation import LocalisationSet, QueryPoint
from .query import Query, WarmStart, query, without_idle

_FIRST_GAP = 0.1  # of the cost; the first cuts are no more accurate than that
_CLOSING, _CLOSING_FAST = 0.1, 1e-3  # the gap's factor after a query that failed or passed
_STEADY = 0.2  # tangents of a curved cost mislead unless the query keeps this share of the gap
_LAST_GAP = 0.2  # of the allowed gap; a centre may have twice the gap that was asked for
_WIDER = 1e4  # the last bound must also hold in a box this much wider
_STALLED = 24  # rounds without progress before giving up; one without a new cut counts as eight
_PROGRESS = 0.95  # the factor by which the gap or the violation must fall to count as progress


class CuttingPlane:
    """Minimises w'x over a localisation set; only within its present box if `confined`."""

    def __init__(
        self,
        localisation: LocalisationSet,
        w: np.ndarray,
        accuracy: Accuracy,
        confined: bool = False,
    ) -> None:
        self._localisation, self._w = localisation, w
        self._accuracy, self._confined = accuracy, confined
        self.best: QueryPoint | None = None
        self.box_multipliers = np.zeros(len(w))  # on the box, at the last query
        self.upper, self.lower = np.inf, -np.inf
        self._radius = localisation.box.radius
        self._warm_start: WarmStart | None = None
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
        if costless := localisation.unmeasured or not self._w.any():
            found = localisation.centre(0 * self._w, lambda _: np.inf)
        else:
            warm_start = self._warm_start if box.radius is self._radius else None
            found = localisation.centre(self._w, self._gap, warm_start)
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
        """The examined query, and whether it is feasible, or as good as feasible."""
        point = self._localisation.examine(found.x)
        cost, violation = self._w @ point.x, max(point.violation, found.violation)
        near = point.violation < _FIRST_GAP and found.size > 0 and not self._localisation.costed
        self._warm_start = WarmStart(found.x, point.violation, found.size) if near else None
        feasible = violation <= HARMLESS * self._accuracy.feastol
        if feasible and self._w.any():
            feasible = violation * found.size <= HARMLESS * self._allowed(cost)
        if feasible and cost < self.upper:
            self.best, self.upper = point, cost
        return point, feasible

    def _binding(self, found: Query, converged: bool) -> np.ndarray:
        """The box's multipliers, where it clearly holds the cost up, and zero elsewhere."""
        if self._confined or not self._w.any():
            return np.zeros(len(self._w))
        binding = found.box_multipliers > BINDING * abs(self.upper - self.lower)
        if converged and not binding.any():
            cuts, box = self._localisation.cuts, self._localisation.box
            allowed = self._allowed(self.upper)
            wide = query(self._w, cuts, box, lambda _: allowed / 4, _WIDER, self._warm_start)
            sound = wide.violation <= HARMLESS * self._accuracy.feastol
            if sound and self._w @ wide.x < self.lower - allowed:
                return np.maximum(abs(wide.x) / box.radius - 1, 0)
        return found.box_multipliers * binding

    def run(self, maxiters: int, progress: Progress) -> Result:
        """Make at most `maxiters` rounds after the first."""
        localisation, lows, stalled = self._localisation, np.full(2, np.inf), 0
        for _ in progress.rounds(maxiters + 1):
            found, count = self._query(), len(localisation.cuts)
            if np.isposinf(found.bound):
                return self._give_up(found, None)
            point, feasible = self._examine(found)
            violation, gap = max(point.violation, found.violation), self.upper - self.lower
            converged = self.best is not None and gap <= self._allowed(self.upper)
            shown = self.best.x if self.best and (converged or localisation.costed) else point.x
            shown_violation = violation if shown is point.x else 0.0
            progress.record(table_row(self._w @ shown, self.lower, shown_violation))
            self._share *= _CLOSING_FAST if feasible else _CLOSING
            if (feasible or converged) and (binding := self._binding(found, converged)).any():
                if not localisation.box.grow(binding):
                    return self._result("unbounded", found, point)
                self.lower, self._share, lows = -np.inf, _FIRST_GAP, np.full(2, np.inf)
            elif converged:
                return self._result("optimal", found, point)
            measures = np.array([gap, violation or np.inf])
            if (measures < _PROGRESS * lows).any() or (feasible and self.lower == -np.inf):
                lows, stalled = np.minimum(lows, measures), 0
            elif len(localisation.cuts) == count:
                stalled += 8
            elif np.isfinite(measures).any():
                stalled += 1
            if stalled >= _STALLED + 2 * localisation.p * (len(localisation.cuts) > count):
                return self._give_up(found, point)
            localisation.cuts = without_idle(localisation.cuts)
        return self._result("user_limit", found, point, progress.limit)

    def _give_up(self, found: Query, point: QueryPoint | None) -> Result:
        close = point and max(point.violation, found.violation) <= self._accuracy.feastol
        if last := self.best or (point if close else None):
            return self._result(
                "optimal_inaccurate", found, last, "rounding error keeps the bounds apart"
            )
        return self._localisation.failure(found, point)

    def _result(self, status: Status, found: Query, last: QueryPoint, reason: str = "") -> Result:
        point, p = self.best or last, self._localisation.p
        x, cost = point.x[:p], float(self._w @ point.x)
        z = self._localisation.multipliers(found)
        dual = self._localisation.dual(point.x) if status == "optimal" else None
        return Result(status, x, cost, self.lower, z=z, P=point.P, dual=dual, ray=x, reason=reason)


def default_rounds(p: int) -> int:
    """The limit on the rounds. Tangents of a cost on P need up to 20 for each variable."""
    return 200 + 40 * p
