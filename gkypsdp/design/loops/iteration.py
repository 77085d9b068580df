"""Solving a `Design` that has closed loops or dead time.

From a stable start, the limits are first relaxed until it meets them, and drawn back in. Steps on
a grid then come near a local optimum, and gKYP steps end the search.
"""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...activity import activity
from ...problem.errors import InputError, warn
from ...problem.options import read_options
from ...problem.struct import Struct
from ...threads import one_blas_thread
from ..relations import Relation
from ..response import Unknown
from ..specifications import Specification
from ..synthesis import Design, InfeasibleError, by_name
from ..variables import variable
from .axis import s_plane
from .limits import Limit
from .start import starting_point
from .statement import as_region, stated_problem
from .steps import TOLERANCE, Iterate, LoopProblem

_STEPS = 300  # one loop takes about ten, and a matrix of loops some dozens
_SETTLED = 2e-5  # a step that gains less than this share of the cost ends the search
_WORTH_MORE = 1e-3  # a gKYP step that gains this share shows that the grid stopped short
_RUNAWAY = 1e7  # a cost or a bandwidth that has grown by this factor has no limit
_ENDINGS = {
    "optimal": "The design is optimal.",
    "locally_optimal": "The design is a local optimum: another start may lead to a better one.",
    "user_limit": f"The search reached opt.maxtime or opt.maxiters, by default {_STEPS} steps. The "
    "design is stable and within its limits, but may not be optimal.",
    "stalled": "No further step could be confirmed. The design is stable and within its limits, "
    "but may not be optimal.",
}


@contextmanager
def quietly() -> Iterator[None]:
    """As in a solve: one BLAS thread, and a value that overflows at a pole is only large."""
    with one_blas_thread(), activity("Tuning"), np.errstate(all="ignore"):
        yield


def solve(
    design: Design,
    unknowns: tuple[Unknown, ...],
    w: np.ndarray,
    options: dict[str, Any],
    start: Mapping[str, Any] | None,
) -> Struct:
    """What `Design.solve` returns."""
    with quietly():
        search = _Search(design, options, len(w))
        stated = stated_problem(design, unknowns, w)
        problem = replace(stated, limits=[as_region(limit) for limit in stated.limits])
        first = starting_point(problem, start)
        if not first.usable:
            first = problem.examine(search.enter(stated, stated.examine(first.x)))
        last, status = search.optimise(problem, first)
        each = zip(stated.limits, problem.limits, last.sweeps, strict=True)
        sweeps = [
            sweep if own is used else own.sweep(last.x, last.poles) for own, used, sweep in each
        ]
        last = replace(last, sweeps=sweeps)
        for limit, sweep in zip(stated.limits, last.sweeps, strict=True):
            if (pole := limit.pole(last.x, sweep)) is not None:
                raise InputError(
                    f"The response of the {limit.spec} grows without bound towards frequency "
                    f"{pole:.6g}. Cancel its pole there by the same in the controller, as with "
                    "integral action, or keep the band clear of it."
                )
    status = "optimal" if status == "locally_optimal" and not stated.loops else status
    if status in ("user_limit", "stalled"):
        warn(_ENDINGS[status])
    step = search.last_gkyp_step
    info = Struct(status=status, message=_ENDINGS[status], costs=np.array(search.costs))
    info.update(iters=search.steps, solver=step.info)
    return _report(design, stated, last) | Struct(
        design=design, prob=step.prob, sol=step.sol, info=info
    )


def report_on(design: Design, unknowns: tuple[Unknown, ...], x: np.ndarray) -> Struct:
    """What `Design.report` returns."""
    with quietly():
        problem = stated_problem(design, unknowns, 0 * x)
        return _report(design, problem, problem.examine(x))


def _report(design: Design, problem: LoopProblem, found: Iterate) -> Struct:
    values = by_name(problem.unknowns, found.x)
    own = Struct(stable=found.stable, loops=[loop.with_values(values) for loop in problem.loops])
    bands = []
    for spec, limit, sweep in zip(
        design.specifications, problem.limits, found.sweeps, strict=False
    ):
        row = Struct(name=str(spec), bound=spec.sign * sweep.bound)
        row.achieved = spec.sign * float(sweep.heights[0])
        bands.append(Struct(row, frequency=limit.frequency(sweep)))
    return values | (own if problem.loops else {}) | values | Struct(bands=bands)


class _Search:
    """The steps of one solve, within the user's `maxiters` and `maxtime`."""

    def __init__(self, design: Design, options: dict[str, Any], size: int) -> None:
        read = read_options(options, size)
        self._design, self._verbose = design, read.verbose
        self._most, self._deadline = read.maxiters or _STEPS, time.perf_counter() + read.maxtime
        self._options = {k: v for k, v in options.items() if k not in ("maxiters", "maxtime")}
        self.steps, self.costs = 0, list[float]()
        self.last_gkyp_step = Struct(prob=None, sol=None, info=None)

    def enter(self, stated: LoopProblem, first: Iterate) -> np.ndarray:
        """An x within the limits. The user's budget does not cover this: there is no design yet."""
        slack, pairs = variable("(slack)"), list(zip(stated.limits, first.sweeps, strict=True))
        unknowns, limits = stated.unknowns + slack.unknowns, []
        for limit, sweep in pairs:
            gives = sweep.scale if limit.order or sweep.excess > TOLERANCE else 0.0
            bound = limit.spec.bound + gives * slack if gives else limit.spec.bound
            limits.append(Limit(replace(limit.spec, bound=bound), unknowns))
        E = replace(stated.equalities, matrix=np.pad(stated.equalities.matrix, ((0, 0), (0, 1))))
        relaxed = LoopProblem(limits, stated.loops, unknowns, np.eye(len(first.x) + 1)[-1], E)
        last = relaxed.examine(np.r_[first.x, max(sweep.excess for sweep in first.sweeps)])
        for _ in range(_STEPS):
            enough = _SETTLED * max(last.x[-1], TOLERANCE / _SETTLED / 10)
            previous, last = last, relaxed.grid_step(last, enough / 2) or last
            if last.x[-1] <= 0 or previous.x[-1] - last.x[-1] <= 10 * enough:
                break
            if _has_run_away(stated, first, last):
                break
        nearest = stated.examine(last.x[:-1])
        if not nearest.usable:
            raise self._unmet(stated, nearest)
        return nearest.x

    def optimise(self, problem: LoopProblem, first: Iterate) -> tuple[Iterate, str]:
        """The last iterate, and why the search ended there."""
        last, gain = first, 0.0
        self._record(problem, last, "start")
        least, on_grid, status = 0.0, bool(problem.w.any()), "locally_optimal"
        while self.steps < self._most and time.perf_counter() < self._deadline:
            size = max(float(abs(problem.w) @ abs(last.x)), least)
            if on_grid:
                trial = problem.grid_step(last, _SETTLED * size / 4)
                status = "locally_optimal" if trial else "stalled"
            else:
                trial, self.last_gkyp_step = problem.gkyp_step(last, self._options)
            previous, gain = gain, float(problem.w @ (last.x - trial.x)) if trial else 0.0
            self.steps += 1
            if trial and (gain > 0 or not on_grid):
                last = trial
                self._record(problem, last, "grid" if on_grid else "gKYP")
            least = least or float(abs(problem.w) @ abs(last.x)) / _RUNAWAY
            most = least * _RUNAWAY**2 * _quickening(first, last)
            if _has_run_away(problem, first, last) or -problem.w @ last.x > most:
                raise InputError(
                    "The specifications let the cost improve without limit as the gains grow. "
                    "Bound KS, or add the dead time or fast lags that the plant has."
                )
            if not on_grid and gain <= _WORTH_MORE * size:
                return last, "locally_optimal" if trial else status
            # Where the gains shrink fast, the next step is the last that matters.
            last_to_matter = on_grid and gain**2 <= _WORTH_MORE / 10 * size * (previous - 4 * gain)
            on_grid = gain > _SETTLED * size and not last_to_matter
        return last, "user_limit"

    def _record(self, problem: LoopProblem, iterate: Iterate, kind: str) -> None:
        self.costs.append(float(problem.w @ iterate.x))
        if self._verbose:
            print(f"{self.steps:3d} {kind:5} cost {self.costs[-1]:.7g}")

    def _unmet(self, problem: LoopProblem, nearest: Iterate) -> InfeasibleError:
        found = _report(self._design, problem, nearest)
        pairs = zip(self._design.specifications, found.bands, nearest.sweeps, strict=False)
        missed = {spec: row for spec, row, sweep in pairs if sweep.excess > TOLERANCE}
        names = [
            f"{row.achieved:.4g} in place of {row.bound:.4g} for the {spec}"
            for spec, row in missed.items()
        ]
        error = InfeasibleError(
            "No design was found that meets the specifications. The nearest has "
            f"{', and '.join(names) or 'conditions that fail'}."
            + " The search is local, so another start may do better."
            * bool(problem.loops)
        )
        error.conflict, error.nearest = list[Specification | Relation](missed), found
        return error


def _quickening(first: Iterate, last: Iterate) -> float:
    """The growth of the slowest pole. A cost that grows as much only makes up for a slow start."""
    before, now = (abs(iterate.poles).min(initial=np.inf) for iterate in (first, last))
    return float(now / before) if before < now < np.inf else 1.0


def _has_run_away(problem: LoopProblem, first: Iterate, last: Iterate) -> bool:
    # A pole of the controller is absent from a start in which its gain is 0.
    fixed = [s_plane(loop.difference.poles, loop.dt) for loop in problem.loops]
    before, now = (abs(p).max(initial=0) for p in (np.hstack([first.poles, *fixed]), last.poles))
    return bool(before and now > _RUNAWAY * before)
