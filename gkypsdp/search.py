"""Trying methods and their attempts until a claim survives verification."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from .methods.choice import candidates
from .problem.errors import InputError
from .problem.model import Problem
from .problem.options import Options
from .problem.progress import Progress
from .problem.result import Result
from .verify.conflict import Conflict, find_conflict
from .verify.verdict import Verdict, judge_point, ray_holds

_PREFERENCE = ("optimal_inaccurate", "user_limit", "solver_error")
_BREAKDOWNS = (ArithmeticError, ValueError, MemoryError)  # LinAlgError is a ValueError


def search(problem: Problem, options: Options, progress: Progress) -> Verdict:
    """The first verified outcome or, if there is none, the best of the others."""

    @cache
    def conflict() -> Conflict | None:
        try:
            return find_conflict(problem)
        except _BREAKDOWNS:
            return None

    short: list[Verdict] = []
    for method, result in _results(problem, options, progress):
        try:
            verdict = _judge(problem, options, progress, method, result, conflict)
        except _BREAKDOWNS as error:
            reason = f"the answer could not be verified ({error})"
            verdict = Verdict("solver_error", method, result, reason=reason, doubt=np.inf)
        if verdict.status not in _PREFERENCE:
            return verdict
        if verdict.status == "user_limit" and options.maxiters is not None:
            return verdict
        short.append(verdict)
        progress.say(f"Not accepted from method {method}: {verdict.reason}.")
    best = min(short, key=lambda verdict: (verdict.doubt, _PREFERENCE.index(verdict.status)))
    # On the edge of feasibility a method stalls without a claim, and a proof may yet exist.
    if any(v.relative > 0 for v in best.violations) and conflict():
        return Verdict("infeasible", best.method, best.result, conflict=conflict())
    return best


def _results(
    problem: Problem, options: Options, progress: Progress
) -> Iterator[tuple[str, Result]]:
    for method in candidates(problem, options):
        try:
            for result in method.attempts(problem, options, progress):
                yield method.name, _within_bounds(problem, result)
        except InputError:
            raise
        except _BREAKDOWNS as error:
            reason = f"the method broke down ({str(error) or type(error).__name__})"
            yield method.name, Result("solver_error", np.zeros(problem.p), reason=reason)


def _within_bounds(problem: Problem, result: Result) -> Result:
    """Move x onto any `lb` or `ub` that it passes by a rounding of the tolerance."""
    rows, x = problem.inequalities, result.x.copy()
    if result.status != "optimal" or problem.involves_P:
        return result
    for row, bound, name in zip(rows.matrix, rows.bound, rows.names, strict=True):
        if not name.startswith("prob.Aineq") and row @ x > bound:
            x[row != 0] = bound / row[row != 0]
    return replace(result, x=x, Pobj=float(problem.w @ x))


def _judge(
    problem: Problem,
    options: Options,
    progress: Progress,
    method: str,
    result: Result,
    conflict: Callable[[], Conflict | None],
) -> Verdict:
    if result.status == "infeasible":
        # A demand on P has no frequency to name, and the multipliers of the LMI are its proof.
        if conflict() or (result.z and any(c.Ppositive for c in problem.constraints)):
            return Verdict("infeasible", method, result, conflict=conflict())
    elif result.status == "unbounded":
        if ray_holds(problem, options, result):
            progress.say("The cost falls along a ray. Looking for a feasible point.")
            start = search(problem.without_cost(), options, progress)
            if start.status == "optimal":
                return replace(
                    start, status="unbounded", result=replace(start.result, ray=result.ray)
                )
            if start.status == "infeasible":
                return start
    else:
        return judge_point(problem, options, method, result)
    reason = f"the problem looked {result.status}, but that could not be proved"
    return judge_point(
        problem, options, method, replace(result, status="solver_error", reason=reason)
    )
