"""From a method's claims to an outcome that has been verified."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .methods.choice import candidates
from .methods.correction import Correction
from .methods.method import Method
from .problem.errors import BREAKDOWNS
from .problem.model import Problem
from .problem.options import Options
from .problem.progress import Progress
from .problem.result import Result
from .verify.conflict import Inequality
from .verify.verdict import Verdict, judge_point, verified_ray

_SHORT = ("optimal_inaccurate", "user_limit", "solver_error")  # the better first


@dataclass(frozen=True)
class Shortcut:
    """A caller's own way to the solution of its kind of problem, which may give none."""

    name: str
    attempt: Callable[[Options, Progress], Result | None]

    def verdict(self, problem: Problem, options: Options, progress: Progress) -> Verdict | None:
        """The verdict on its answer, if that is optimal."""
        progress.begin()
        result, steps = self.attempt(options, progress), progress.end()
        if result is not None:
            verdict = _judge(problem, options, progress, self.name, replace(result, steps=steps))
            if verdict.status == "optimal":
                return verdict
        progress.say(f"Not accepted from method {self.name}.")
        return None


def search(problem: Problem, options: Options, progress: Progress) -> Verdict:
    """The first verified outcome or, if there is none, the best of the others."""
    short: list[Verdict] = []
    for verdict in _verdicts(problem, options, progress, short):
        if verdict.status not in _SHORT:
            return verdict
        short.append(verdict)
        if progress.expired:
            return replace(_best(short), status="user_limit", reason=progress.limit)
        if verdict.status == "user_limit" and options.maxiters is not None:
            return verdict
        progress.say(f"Not accepted from method {verdict.method}: {verdict.reason}.")
    return _best(short)


def _best(verdicts: list[Verdict]) -> Verdict:
    return min(verdicts, key=lambda v: (not v.rounded, v.distance, _SHORT.index(v.status)))


def _verdicts(
    problem: Problem, options: Options, progress: Progress, short: list[Verdict]
) -> Iterator[Verdict]:
    """One method's attempts and their correction. With P, which that omits, more methods."""
    for method in candidates(problem, options):
        for result in _attempts(method, problem, options, progress):
            yield _judge(problem, options, progress, method.name, result)
        if not problem.involves_P:
            yield _corrected(problem, options, progress, _best(short))
            return


def _attempts(
    method: Method, problem: Problem, options: Options, progress: Progress
) -> Iterator[Result]:
    try:
        yield from method.attempts(problem, options, progress)
    except BREAKDOWNS as error:
        reason = f"the method broke down ({str(error) or type(error).__name__})"
        yield Result("solver_error", np.zeros(problem.p), reason=reason)


def _judge(
    problem: Problem, options: Options, progress: Progress, method: str, result: Result
) -> Verdict:
    try:
        proved = None
        if result.status == "unbounded":
            proved = _unbounded(problem, options, progress, method, result)
        elif result.status == "infeasible" and problem.involves_P:
            proved = _infeasible_with_P(problem, options, progress, method, result)
        if proved:
            return proved
        if result.status in ("infeasible", "unbounded"):
            reason = f"the problem looked {result.status}, but that has not been proved"
            result = replace(result, status="solver_error", reason=reason)
            if not problem.involves_P:  # the correction decides, and this x is no use to it
                return Verdict("solver_error", method, result, reason=reason, distance=np.inf)
        return judge_point(problem, options, method, result)
    except BREAKDOWNS as error:
        reason = f"the answer could not be verified ({error})"
        return Verdict("solver_error", method, result, reason=reason, distance=np.inf)


def _corrected(
    problem: Problem,
    options: Options,
    progress: Progress,
    first: Verdict,
    extra: Sequence[Inequality] = (),
) -> Verdict:
    """The correction's verdict, with the rows of the first method's table before its own."""
    near = first.status != "solver_error" and not first.rounded
    try:
        correction = Correction(problem, options, progress, first.result.x if near else None, extra)
        progress.begin(first.result.steps)
        verdict = correction.run(first.method)
        steps = progress.end()
    except BREAKDOWNS as error:
        return replace(first, reason=f"{first.reason}, and its correction broke down ({error})")
    if verdict.status == "unbounded":
        verdict = _judge(problem, options, progress, first.method, verdict.result)
    result = replace(verdict.result, z=first.result.z, steps=steps)
    return replace(verdict, result=result, corrections=max(len(steps) - len(first.result.steps), 1))


def _unbounded(
    problem: Problem, options: Options, progress: Progress, method: str, result: Result
) -> Verdict | None:
    """`unbounded` if the ray holds and some x is feasible, and `infeasible` if none is."""
    if (ray := verified_ray(problem, options, result)) is None:
        return None
    progress.say("The cost falls along a ray. Looking for a feasible point.")
    start = search(problem.without_cost(), options, progress)
    if start.status == "optimal":
        found = replace(start.result, ray=ray)
        return replace(start, status="unbounded", method=method, result=found)
    return start if start.status == "infeasible" else None


def _infeasible_with_P(
    problem: Problem, options: Options, progress: Progress, method: str, result: Result
) -> Verdict | None:
    """A proof from the frequencies, and from those of the method's multipliers that are valid."""
    from .verify.storage import positivity_cuts

    claim = Verdict("solver_error", method, result, distance=np.inf)
    extra = positivity_cuts(problem, result.multipliers)
    verdict = _corrected(problem.without_P(), options, progress.silent(), claim, extra)
    return (
        replace(verdict, result=result, corrections=0) if verdict.status == "infeasible" else None
    )
