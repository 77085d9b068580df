"""A barrier method from start to finish: the feasibility phase, and then the central path."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...problem.errors import BREAKDOWNS
from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result
from ...riccati.sensitivity import LeastP
from ..accuracy import Accuracy, table_row
from ..cutting_plane.extremal import ExtremalSolution, Plan, each_plan
from ..cutting_plane.localisation import LocalisationSet, QueryPoint
from ..cutting_plane.loop import CuttingPlane, default_rounds
from .functions import Local, Term, linear_barrier, lmi_barrier
from .path import Path

MAXITERS = 300  # Newton steps; 30 to 60 is usual
_ROUGH = 0.01  # the relative gap at which the size of the solution is known

# A barrier is fitted to an extremal solution at the start, and then judges it at any other x.
Barrier = Callable[[ExtremalSolution, LeastP], Callable[[LeastP], Local]]


def barrier_attempts(
    problem: Problem, options: Options, progress: Progress, barrier: Barrier
) -> Iterator[Result]:
    """One result for each plan of extremal solutions."""
    return each_plan(problem, True, progress, partial(_solve, problem, options, progress, barrier))


def _solve(
    problem: Problem, options: Options, progress: Progress, barrier: Barrier, plan: Plan
) -> Result:
    localisation = LocalisationSet(problem, plan, exhaustive=False)
    if options.feasx is not None:
        localisation.examine(options.feasx)
    maxiters, p = options.maxiters or MAXITERS, problem.p
    start = localisation.interior(maxiters, progress)
    if not isinstance(start, QueryPoint):
        return start
    x, P, cost = start.x[:p], start.P, float(localisation.w @ start.x)
    box = localisation.box.widened(p)
    if not localisation.w.any() or not box.substitution().pull_back(np.eye(p)).size:
        progress.record(table_row(cost, cost, 0.0))
        return Result("optimal", x, cost, cost, P=P)
    lasting = [cut.F[: p + 1] for cut in localisation.cuts if cut.idle is None and cut.F[1:].any()]
    rows = np.array([F[:, 0, 0].real for F in lasting if F.shape[-1] == 1]).reshape(-1, p + 1)
    terms = [linear_barrier(rows[:, 1:], -rows[:, 0])]
    terms += [lmi_barrier(F) for F in lasting if F.shape[-1] > 1]
    static = len(terms)
    for oracle, separation in zip(localisation.oracles, start.separations, strict=True):
        if oracle.extremal and separation.least:
            terms.append(_term(barrier(oracle.extremal, separation.least), separation.least, x))
    accuracy = Accuracy.of(options)
    result = Path(problem.w, terms, box, accuracy, progress).follow(x, maxiters)
    if result.status == "unbounded":  # or merely far away: cuts find the size in far fewer steps
        rough = CuttingPlane(localisation, localisation.w, replace(accuracy, reltol=_ROUGH))
        result = rough.run(default_rounds(p), progress.silent())
        if result.status == "unbounded":
            return result
        path = Path(problem.w, terms, localisation.box.widened(p), accuracy, progress)
        result = path.follow((result.x + x) / 2 if rough.best else x, maxiters)
    found = iter(result.P[static:])
    return replace(result, P=tuple(None if old is None else next(found, None) for old in P))


def _term(local: Callable[[LeastP], Local], first: LeastP, start: np.ndarray) -> Term:
    constraint, form = first.constraint, first.form

    def at(x: np.ndarray) -> Local | None:
        try:
            return local(first if x is start else LeastP(constraint, form, x))
        except BREAKDOWNS:
            return None

    return at
