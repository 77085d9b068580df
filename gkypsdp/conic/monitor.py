"""Judging the iterates of the scaled program: measures, the best so far, and when to stop.

conelp's own test uses norms that depend on the scaling. The one here compares each residual with
the terms that it is the sum of, and bounds the error in the objective to first order.
"""

from dataclasses import dataclass

import numpy as np

from ..problem.options import Options
from ..problem.progress import Progress
from ..problem.result import Status, Step
from .layout import Layout

MAXITERS = 50
ABSTOL = 1e-6

_VANISHED = 1e-6  # terms below this share of their natural size count as zero
_CANCELLED = 1e-2  # a cost below this share of its terms is judged beside them, after a stall
_ZERO = 1e-9  # and one below this share of its natural size is then zero
_RAY = 1e-10  # a ray this exact rules out solutions up to 1e10 times the natural size
_NEAR = 1e4  # within this factor of the tolerances, an iterate is `optimal_inaccurate`
_GOOD = 1e-6  # and so it is within these, the default ones, however much more was asked
_PROGRESS = 0.8  # an iteration must shrink some measure by this factor to count
_PATIENCE = (12, 3)  # idle iterations before a stall is declared: far from a solution, and near


@dataclass(frozen=True, eq=False)
class Iterate:
    """One iterate of conelp's self-dual embedding, divided by its tau."""

    x: np.ndarray
    z: np.ndarray
    X: np.ndarray
    slack: np.ndarray
    residual: np.ndarray  # F x + f + sample(X)
    gradient: np.ndarray  # F'z + w
    mismatch: np.ndarray  # slack - lift(z)


class Monitor:
    """Watches the program min `offset` + w'x, whose cost is in multiples of the user's `unit`."""

    def __init__(
        self,
        layout: Layout,
        F: np.ndarray,
        f: np.ndarray,
        cost: tuple[np.ndarray, float, float],
        options: Options,
        progress: Progress,
    ) -> None:
        self.layout, self.f, self.options, self.progress = layout, f, options, progress
        self.w, self.offset, self.unit = cost
        self._sizes = np.abs(F, dtype=np.float32), abs(f)  # F is scaled, and these are only sizes
        self.best: Iterate | None = None
        self.best_step: Step | None = None
        self.status: Status | None = None
        self.reason = ""
        self._merit, self._records, self._idle, self._count = np.inf, np.full(3, np.inf), 0, 0
        self._small = False
        self.error = np.inf  # the latest bound on the error in the scaled cost

    def observe(self, at: Iterate) -> bool:
        """Record an iterate. True if the solve is over, with its outcome in `status`."""
        step, merit, small = self._measure(at)
        self.progress.record(step)
        self.error = step.absgap / self.unit
        rays = self._rays(at)
        if merit < self._merit or self.best is None:
            self.best, self.best_step, self._merit, self._small = at, step, merit, small
        measures = np.array([merit, *rays])
        self._idle = 0 if (measures < _PROGRESS * self._records).any() else self._idle + 1
        self._records = np.fmin(self._records, measures)
        self._count += 1
        if merit <= 1:
            self.status = "optimal"
        elif min(rays) <= _RAY:
            self.best, self.status = at, "infeasible" if rays[0] <= rays[1] else "unbounded"
        elif self._count > (self.options.maxiters or MAXITERS) or self.progress.expired:
            self.status, self.reason = "user_limit", self.progress.limit
        elif np.isnan(merit):
            self.break_down("the iterates overflowed")
        elif self._idle >= _PATIENCE[self._near]:
            self.break_down("the iterations stalled")
        return self.status is not None

    def break_down(self, reason: str) -> None:
        """End with the best iterate, which may still be good enough."""
        if self._small:
            self.status = "optimal"
        else:
            self.status = "optimal_inaccurate" if self._near else "solver_error"
            self.reason = reason

    @property
    def _near(self) -> bool:
        """True if the best iterate is an approximate solution."""
        step = self.best_step
        good = step is not None and all(v <= _GOOD for v in (step.pfeas, step.dfeas, step.relgap))
        return good or self._merit <= _NEAR

    def _measure(self, at: Iterate) -> tuple[Step, float, bool]:
        """The table's row; its worst ratio to a tolerance; and whether a default abstol holds."""
        F, f = self._sizes
        options, weights = self.options, self.layout.weights
        terms = self.layout.largest(F @ abs(at.x).astype(np.float32) + f)
        dfeas = float((self.layout.largest(abs(at.residual)) / np.maximum(terms, _VANISHED)).max())
        Pobj = Dobj = float(self.offset)
        pfeas = error = 0.0
        if self.w.any():  # otherwise z = 0 is an exact dual solution
            Pobj, Dobj = Pobj + float(self.w @ at.x), Dobj + float(self.f @ at.z)
            pfeas = max(
                abs(at.gradient).max() / max((abs(at.z).astype(np.float32) @ F).max(), 1.0),
                abs(at.mismatch * (weights > 0)).max() / abs(at.slack * self.layout.identity).max(),
            )
            # The optimum is at least Dobj less the dual residuals' worth, and at most Pobj plus
            # the primal residual's.
            below = abs(at.x) @ abs(at.gradient) + abs((weights * at.X) @ at.mismatch)
            error = max(abs(Pobj - Dobj) + float(below), float(abs(at.z) @ abs(at.residual)))
        relgap = error / abs(Pobj) if Pobj else (np.inf if error else 0.0)
        abstol = ABSTOL * _VANISHED if options.abstol is None else options.abstol / self.unit
        infeasibility = max(pfeas / options.pfeastol, dfeas / options.dfeastol)
        gap = min(relgap / options.reltol, error / abstol if abstol else np.inf)
        # An optimum that is zero, or the small difference of its terms, has no relative accuracy.
        gross = abs(self.offset) + float(abs(self.w) @ abs(at.x))
        cancels = abs(Pobj) <= _CANCELLED * gross and error <= ABSTOL * gross
        zero = max(gross, error) <= _ZERO
        small = (cancels or zero) and infeasibility <= 1 and options.abstol is None
        unit = self.unit
        step = Step(pfeas, dfeas, Pobj * unit, Dobj * unit, relgap, error * unit)
        return step, float(np.maximum(infeasibility, gap)), bool(small)

    def _rays(self, at: Iterate) -> tuple[float, float]:
        """The residuals of z as a proof of infeasibility, and of x as one of unboundedness."""
        rise, fall = self.f @ at.z, -self.w @ at.x
        dual = (
            abs(at.gradient - self.w).max(initial=0) + abs(at.mismatch * self.layout.weights).max()
        )
        primal = abs(at.residual - self.f).max()
        return dual / rise if rise > 0 else np.inf, primal / fall if fall > 0 else np.inf
