"""The path-following loop of the barrier methods.

It minimises t cost(x) + barrier(x) by Newton's method for a growing t. At a minimiser the barrier's
gradient is a multiplier of the constraints, and the duality gap is degree / t, where the degree is
the rate at which the barrier falls when all the constraints' data are scaled up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg as sl

from ...problem.errors import finite
from ...problem.progress import Progress
from ...problem.result import Result, Status
from ..accuracy import Accuracy, table_row
from ..cutting_plane.box import Box
from .functions import Derivatives, Local, Term, linear_barrier

_CENTRED = 0.4  # a step this short in the barrier's norm leaves the multipliers nearly unchanged
_DESCENT = 0.01  # Armijo's share of the predicted decrease
_NOISE = 1e-9  # the relative error of a cost that comes from a Riccati equation
_HALVINGS = round(-np.log2(_NOISE))  # by then the step is lost in that error
_FACTORS = (3.0, 10.0, 100.0)  # the least, first and greatest factor by which t grows
_QUICK, _SLOW = 2, 5  # Newton steps to a centre that ask for a larger or a smaller factor
_BINDING = 10.0  # the barrier alone cannot push x within 1 / degree of the box
_SHORTCUT = 12, 6  # its steps and halvings: Newton's method on the cost converges at once or jams


@dataclass(frozen=True, eq=False)
class Point:
    """A strictly feasible x, with what each term gives there."""

    x: np.ndarray
    w: np.ndarray
    parts: tuple[Local, ...]

    @property
    def cost(self) -> float:
        """The whole cost."""
        return float(self.w @ self.x + sum(part.cost for part in self.parts))

    def merit(self, t: float) -> float:
        """t cost + barrier."""
        return t * self.cost + sum(part.barrier for part in self.parts)

    @cached_property
    def derivatives(self) -> tuple[Derivatives, Derivatives]:
        """Those of the cost, and those of the barrier."""
        costs, barriers = zip(*(part.derivatives for part in self.parts), strict=True)
        zero = Derivatives.zero(len(self.x))
        return sum(costs, Derivatives(self.w, zero.hessian)), sum(barriers, zero)


@dataclass(frozen=True)
class _Step:
    """A Newton step, its squared decrement, and the duality gap if it shows x to be a centre."""

    dx: np.ndarray
    decrement: float
    gap: float


class Path:
    """Follows the central path from a strictly feasible point."""

    def __init__(
        self, w: np.ndarray, terms: Sequence[Term], box: Box, accuracy: Accuracy, progress: Progress
    ) -> None:
        self._w, self._terms, self._box = w, terms, box
        self._accuracy, self._progress = accuracy, progress
        self._bound, self._left = -np.inf, 0
        radius, unit = box.radius, np.eye(len(w))
        self._walls = linear_barrier(np.vstack([unit, -unit]), np.r_[radius, radius])
        self._basis = box.substitution().pull_back(unit)

    def _at(self, x: np.ndarray) -> Point | None:
        parts = []
        for term in (self._walls, *self._terms):
            if (part := term(x)) is None:
                return None
            parts.append(part)
        return Point(x, self._w, tuple(parts))

    def _allowed(self, point: Point) -> float:
        size = abs(self._w) @ np.maximum(abs(point.x), self._box.units)
        return self._accuracy.allowed(point.cost, size + sum(abs(p.cost) for p in point.parts))

    def _solve(self, hessian: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """hessian^-1 gradient within the equalities. No curvature is taken to be below noise."""
        H = self._basis.T @ hessian @ self._basis
        scale = 1 / np.sqrt(abs(np.diag(H)))
        values, vectors = sl.eigh(finite(H * scale * scale[:, None], "the barrier's Hessian"))
        basis = self._basis * scale @ vectors
        return basis @ (gradient @ basis / np.maximum(abs(values), np.finfo(float).eps))

    def _newton(self, point: Point, t: float, stiffer: float = 1.0) -> _Step:
        """Newton's step or, after t has grown by the factor `stiffer`, the path's tangent in 1 / t.

        The tangent does not overshoot, as Newton's step would.
        """
        cost, barrier = point.derivatives
        gradient = t * cost.gradient + barrier.gradient
        dx = -self._solve(t * cost.hessian + stiffer * barrier.hessian, gradient)
        decrement, length = -gradient @ dx, np.sqrt(abs(dx @ barrier.hessian @ dx))
        centred = stiffer == 1 and length <= _CENTRED and decrement <= barrier.degree
        gap = (barrier.degree + length * np.sqrt(barrier.degree) + decrement) / t
        return _Step(dx, decrement, gap if centred else np.inf)

    def _search(self, point: Point, step: _Step, t: float, halvings: int) -> tuple[Point, int]:
        """The first of 1, 1/2, 1/4, ... of a step that descends, and its place in that list."""
        start = point.merit(t) + _NOISE * t * sum(abs(part.cost) for part in point.parts)
        for k in range(halvings + 1):
            trial = self._at(point.x + step.dx / 2**k)
            if trial and trial.merit(t) <= start - _DESCENT * step.decrement / 2**k:
                self._left -= 1
                return trial, k
        return point, halvings + 1

    def _finished(self, point: Point, step: _Step) -> bool:
        """The gap is small, and is a bound: the step leaves the multipliers positive.

        For a barrier that is weak near a narrow peak, a short step does not show that. It does
        hold if the constraints hold at x - 2 dx.
        """
        return step.gap <= self._allowed(point) and self._at(point.x - 2 * step.dx) is not None

    def _at_wall(self, point: Point) -> bool:
        nearness = self._box.radius / (self._box.radius - abs(point.x))
        return bool((nearness > _BINDING * point.derivatives[1].degree).any())

    def _last_t(self, point: Point) -> float:
        return 4 * point.derivatives[1].degree / self._allowed(point)

    def _first_t(self, point: Point) -> float:
        """The t at which the cost adds a step of length one."""
        cost, barrier = point.derivatives
        slope = np.sqrt(cost.gradient @ self._solve(barrier.hessian, cost.gradient))
        return 1 / max(slope, 1 / self._last_t(point))

    def _record(self, point: Point, step: _Step) -> None:
        self._bound = max(self._bound, point.cost - step.gap)
        self._progress.record(table_row(point.cost, self._bound, 0.0))

    def _shortcut(self, point: Point) -> Point | None:
        """The optimum, if Newton's method at the last t goes straight to it.

        A cost on P is curved, and steep at the boundary, so its minimum is often interior.
        """
        steps, halvings = _SHORTCUT
        for _ in self._progress.rounds(min(steps, self._left - 1)):
            step = self._newton(point, t := self._last_t(point))
            self._record(point, step)
            if self._finished(point, step):
                return None if self._at_wall(point) else point
            point, used = self._search(point, step, t, halvings)
            if (halvings := halvings - used) < 0:
                break
        self._bound = -np.inf
        return None

    def follow(self, x: np.ndarray, maxiters: int) -> Result:
        """Minimise from x, in at most `maxiters` Newton steps.

        The status is `unbounded` if the box holds the cost up.
        """
        self._left, point = maxiters, self._at(x)
        if point is None:
            return Result("solver_error", x, reason="the barrier is not finite at the start")
        if point.derivatives[0].hessian.any() and (best := self._shortcut(point)):
            return self._result("optimal", best)
        t, factor, taken = self._first_t(point), _FACTORS[1], 0
        while True:
            step = self._newton(point, t)
            self._record(point, step)
            if self._at_wall(point):
                return self._result("unbounded", point)
            if self._finished(point, step):
                return self._result("optimal", point)
            if self._allowed(point) < step.gap < np.inf:
                factor *= 3.0 if taken <= _QUICK else 1 / 3 if taken > _SLOW else 1.0
                factor = float(np.clip(factor, _FACTORS[0], _FACTORS[2]))
                growth, taken = min(factor, max(self._last_t(point) / t, 2.0)), 0
                step = self._newton(point, t := t * growth, growth)
            if self._left <= 0 or self._progress.expired:
                return self._result("user_limit", point, self._progress.limit)
            point, used = self._search(point, step, t, _HALVINGS)
            taken += 1
            if used > _HALVINGS:
                return self._result("optimal_inaccurate", point, "rounding error stopped the path")

    def _result(self, status: Status, point: Point, reason: str = "") -> Result:
        P = tuple(part.P for part in point.parts[1:])
        return Result(status, point.x, point.cost, self._bound, P=P, ray=point.x, reason=reason)
