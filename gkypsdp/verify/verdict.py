"""From a method's claim to the status that the user's data bear out."""

from dataclasses import dataclass, field

import numpy as np

from ..problem.model import Problem
from ..problem.options import Options
from ..problem.result import Result, Status
from .conflict import Conflict
from .violation import Violation, natural_sizes, side_violations, violations

_TIGHT = 3.0  # a relative gap of g leaves a slack of at most g somewhere; this allows for rounding
_ROUGH = 1e-3  # an iterate that violates more than this is no approximate solution


@dataclass(frozen=True, eq=False)
class Verdict:
    """A result, with what verification made of it. `reason` is a clause."""

    status: Status
    method: str
    result: Result
    violations: list[Violation] = field(default_factory=list)
    reason: str = ""
    conflict: Conflict | None = None
    doubt: float = 0.0  # for choosing among attempts that all fell short


def judge_point(problem: Problem, options: Options, method: str, result: Result) -> Verdict:
    """The verdict on a result's x."""
    if not np.isfinite(result.x).all():
        reason = result.reason or "the iterates overflowed"
        return Verdict("solver_error", method, result, reason=reason, doubt=np.inf)
    sizes = natural_sizes(problem)
    found = _violations(problem, result.x, sizes, result)
    side = side_violations(problem, result.x, sizes)
    worst, fault = _infeasibility(problem, found, side, options.dfeastol)
    if not fault and _runs_away(problem, result.x, found, options.dfeastol):
        worst, fault = 1.0, "x is so large that it meets the constraints only by swamping them"
    gap = abs(result.Pobj - result.Dobj) / (abs(result.Pobj) or 1.0)
    doubt = max(worst, gap if np.isfinite(gap) else 1.0)
    if not fault and result.status == "optimal":
        slack = min([1.0, *(v.slack for v in found), *-side[0]])
        fault = _optimality_fault(problem, options, result, slack)
        doubt = max(doubt, slack if fault else 0.0)
    status = result.status
    if status == "optimal" and fault:
        status = "optimal_inaccurate"
    elif status == "optimal_inaccurate" and worst > _ROUGH:
        status = "solver_error"
    reason = ", and ".join(filter(None, [result.reason if status != "optimal" else "", fault]))
    return Verdict(status, method, result, found, reason, doubt=doubt)


def ray_holds(problem: Problem, options: Options, result: Result) -> bool:
    """True if the cost falls along the result's ray, and no constraint ever stops it."""
    ray, cone = result.ray, problem.homogeneous()
    if len(ray) != problem.p or not np.isfinite(ray).all():
        return False
    fall = -problem.w @ ray
    if problem.involves_P and result.P:
        from .storage import storage_cost, storage_fault

        fall -= storage_cost(problem, result.P)
        if storage_fault(cone, ray, result.P, options.dfeastol):
            return False
    sizes = natural_sizes(problem)
    sizes *= (abs(ray) / sizes).max(initial=0)
    found, side = _violations(cone, ray, sizes, result), side_violations(cone, ray, sizes)
    clear = fall > options.dfeastol * (abs(problem.w) @ abs(ray))
    # A ray is followed for ever, so it gets a far smaller allowance than a point.
    return bool(clear and not _infeasibility(cone, found, side, 1e-7)[1])


def _violations(
    problem: Problem, x: np.ndarray, sizes: np.ndarray, result: Result
) -> list[Violation]:
    if not problem.involves_P:
        return violations(problem, x, sizes)
    from .storage import violations_given

    return violations_given(problem, x, sizes, result.P)


def _infeasibility(
    problem: Problem, found: list[Violation], side: tuple[np.ndarray, ...], tolerance: float
) -> tuple[float, str]:
    """The worst violation and, if it exceeds the tolerance, a clause that names it."""
    amounts = np.concatenate([[v.relative for v in found], *side])
    worst = float(amounts.max(initial=-1.0))
    if worst <= tolerance:
        return worst, ""
    k = int(amounts.argmax())
    if k >= len(found):
        name = (problem.inequalities.names + problem.equalities.names)[k - len(found)]
        return worst, f"x violates {name} by {worst:.1e}"
    where = f" at frequency {found[k].frequency:.6g}" if problem.constraints[k].n else ""
    return worst, f"x violates {constraint_name(k)} by {worst:.1e}{where}"


def _runs_away(problem: Problem, x: np.ndarray, found: list[Violation], tolerance: float) -> bool:
    """True if the tolerance at x hides every constant term, and x misses by more than one of them.

    Such an x is a ray, which an infeasible problem may have too.
    """
    sides = problem.inequalities, problem.equalities
    terms = np.concatenate(
        [
            [c.M.norms @ abs(x) for c in problem.constraints],
            *(abs(s.matrix) @ abs(x) for s in sides),
        ]
    )
    constants = np.concatenate(
        [[np.linalg.norm(c.N) for c in problem.constraints], *(abs(s.bound) for s in sides)]
    )
    if (constants > tolerance * terms).any():
        return False
    over, off = (s.matrix @ x - s.bound for s in sides)
    misses, bounds = np.append(over, abs(off)), constants[len(found) :]
    return any(v.gross for v in found) or bool(((misses > bounds) & (bounds > 0)).any())


def _optimality_fault(problem: Problem, options: Options, result: Result, slack: float) -> str:
    """A feasible x is not optimal if it could move downhill: some constraint must be tight."""
    if problem.involves_P:
        from .storage import storage_fault

        return storage_fault(problem, result.x, result.P, options.dfeastol) or ""
    allowed = options.reltol
    if options.abstol:
        allowed = max(allowed, options.abstol / (abs(result.Pobj) or options.abstol))
    if slack <= _TIGHT * allowed or not _cost_varies(problem):
        return ""
    return f"no constraint is tight to better than {slack:.1e}, so x may not be optimal"


def _cost_varies(problem: Problem) -> bool:
    rows = problem.equalities.matrix
    if not len(rows):
        return bool(problem.w.any())
    sizes = natural_sizes(problem)
    rows, w = rows * sizes, problem.w * sizes
    rows = rows / np.maximum(abs(rows).max(axis=1, keepdims=True), np.finfo(float).tiny)
    free = w - np.linalg.lstsq(rows.T, w)[0] @ rows
    return bool(np.linalg.norm(free) > 1e-12 * np.linalg.norm(w))


def constraint_name(index: int) -> str:
    """How messages name a constraint, for readers of either language."""
    return f"constraint {index} (MATLAB {index + 1})"
