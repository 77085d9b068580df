"""From a method's claim to the status that the user's data bear out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..problem.model import Problem
from ..problem.options import Options
from ..problem.result import Result, Status
from .bound import cost_bound
from .conflict import Conflict
from .limits import Sizes
from .violation import EXCESS, Violation, side_violations, violations

_ROUGH = 1e-3  # an iterate that violates more than this is no approximate solution
_RUNAWAY = 1e-16  # beside an x this many times too large, the constant terms are rounding
_CANCELS = 1e-12  # terms that cancel this well along a ray are dependent but for rounding
_RAY = 1e-7  # a ray is followed for ever, so it gets a smaller allowance than a point


@dataclass(frozen=True, eq=False)
class Verdict:
    """A result, with what verification made of it.

    `reason` is a clause, and `lower` the verifier's own bound on the cost. `distance` estimates how
    far the result is from a solution, for choosing among attempts that all fell short. It is
    `rounded` if only rounding error stands between it and `optimal`.
    """

    status: Status
    method: str
    result: Result
    violations: list[Violation] = field(default_factory=list)
    reason: str = ""
    conflict: Conflict | None = None
    distance: float = 0.0
    lower: float = np.nan
    rounded: bool = False
    corrections: int = 0


def judge_point(
    problem: Problem,
    options: Options,
    method: str,
    result: Result,
    hints: Sequence[np.ndarray] = (),
) -> Verdict:
    """The verdict on a result's x. `hints` are values of t at which to look for its multipliers."""
    if not np.isfinite(result.x).all():
        reason = result.reason or "the iterates overflowed"
        return Verdict("solver_error", method, result, reason=reason, distance=np.inf)
    result = _within_bounds(problem, result)
    sizes, tolerance, lower = Sizes(problem), options.dfeastol, np.nan
    found = _violations(problem, result.x, sizes, result)
    every = found + side_violations(problem, result.x, sizes)
    worst = max((one.miss(tolerance) for one in every), default=0.0)
    gap = abs(result.Pobj - result.Dobj) / (abs(result.Pobj) or 1.0)
    distance = max(worst, gap if np.isfinite(gap) else 1.0)
    fault, blur = _miss(problem, every, tolerance), _blur(problem, every, tolerance)
    if not fault and result.status == "optimal":
        if problem.involves_P:
            from .storage import storage_fault

            fault = storage_fault(problem, result, tolerance) or ""
        elif problem.w.any():
            bound = cost_bound(problem, options, result, sizes, found, hints)
            cost, lower = result.Pobj, bound.lower
            if not bound.closes(cost):
                fault = f"the cost is {cost:.7g}, and your data bound it only by {lower:.7g}"
                distance = max(distance, min(abs(cost - lower) / (abs(cost) or 1.0), 1.0))
            elif not bound.resolves(cost, options.reltol):
                blur = blur or f"rounding error leaves the cost in doubt by {bound.rounding:.1e}"
    distance = max([distance, *(one.uncertainty for one in every)])
    status = result.status
    rounded = status == "optimal" and bool(blur) and not fault
    if (blur or fault or status == "optimal_inaccurate") and sizes.plausible(result.x) < _RUNAWAY:
        status, rounded, distance = "solver_error", False, np.inf
        fault = "x grows without bound, so the cost may have no least value"
    elif status == "optimal" and (fault or blur):
        status = "optimal_inaccurate"
    elif status == "optimal_inaccurate" and max([0.0, *(v.relative for v in every)]) > _ROUGH:
        status = "solver_error"
    own = result.reason if status != "optimal" else ""
    reason = ", and ".join(filter(None, [own, fault or blur]))
    return Verdict(status, method, result, found, reason, None, distance, lower, rounded)


def verified_ray(problem: Problem, options: Options, result: Result) -> np.ndarray | None:
    """The result's ray, if the cost falls along it and no constraint ever stops it."""
    ray = result.ray
    if len(ray) != problem.p or not np.isfinite(ray).all():
        return None
    reach = abs(ray) / Sizes(problem).least
    tidy = np.where(reach > _RAY * reach.max(initial=0), ray, 0)  # without what stays behind
    return next((one for one in (tidy, ray) if _recedes(problem, options, result, one)), None)


def _recedes(problem: Problem, options: Options, result: Result, ray: np.ndarray) -> bool:
    cone, fall = problem.homogeneous(), -problem.w @ ray
    if problem.involves_P and result.P:
        from .storage import storage_cost, storage_fault

        fall -= storage_cost(problem, result.P)
        if storage_fault(cone, result, options.dfeastol, ray):
            return False
    if not fall > options.dfeastol * (abs(problem.w) @ abs(ray)):
        return False
    sizes = Sizes(problem)
    sizes.least *= (abs(ray) / sizes.least).max(initial=0)
    return all(
        abs(one.relative) <= _CANCELS or (not one.miss(_RAY) and one.confirmed(options.dfeastol))
        for one in _violations(cone, ray, sizes, result) + side_violations(cone, ray, sizes)
    )


def _within_bounds(problem: Problem, result: Result) -> Result:
    """Move x onto any `lb` or `ub` that it passes by a rounding of the tolerance."""
    rows, x = problem.inequalities, result.x.copy()
    if result.status != "optimal" or problem.involves_P:
        return result
    for row, bound, name in zip(rows.matrix, rows.bound, rows.names, strict=True):
        if not name.startswith("prob.Aineq") and row @ x > bound:
            x[row != 0] = bound / row[row != 0]
    return replace(result, x=x, Pobj=float(problem.w @ x))


def _violations(problem: Problem, x: np.ndarray, sizes: Sizes, result: Result) -> list[Violation]:
    if not problem.involves_P:
        return violations(problem, x, sizes)
    from .storage import violations_given

    return violations_given(problem, x, sizes, result)


def _miss(problem: Problem, every: list[Violation], tolerance: float) -> str:
    """A clause on the constraint that x misses most, if it misses any."""
    misses = [one.miss(tolerance) for one in every]
    if not any(misses):
        return ""
    k = int(np.argmax(misses))
    worst, name = every[k], _name(problem, k)
    if worst.relative <= tolerance < worst.excess / EXCESS:
        return f"x violates {name} by {worst.excess:.1e} of its limit"
    where = "" if np.isnan(worst.frequency) else f" at frequency {worst.frequency:.6g}"
    return f"x violates {name} by {worst.relative:.1e}{where}"


def _blur(problem: Problem, every: list[Violation], tolerance: float) -> str:
    """A clause on a constraint that cannot be confirmed, if there is one."""
    for k, one in enumerate(every):
        if not one.confirmed(tolerance):
            name = _name(problem, k)
            return f"rounding error leaves {name} in doubt by {one.uncertainty:.1e} of its limit"
    return ""


def _name(problem: Problem, k: int) -> str:
    side = problem.inequalities.names + problem.equalities.names
    count = len(problem.constraints)
    return constraint_name(k) if k < count else side[k - count]


def constraint_name(index: int) -> str:
    """How messages name a constraint, for readers of either language."""
    return f"constraint {index} (MATLAB {index + 1})"
