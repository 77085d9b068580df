"""From a verdict to `sol`, `info` and the closing message."""

import numpy as np

from .problem.model import Problem
from .problem.progress import Progress
from .problem.struct import Struct
from .verify.conflict import Conflict
from .verify.verdict import Verdict, constraint_name

_LISTED = 4  # frequencies or variables named in a message; the certificate has them all
_ROUNDED = (
    "The solution is as accurate as your data allow, but {}. See info.uncertainty. A bound on |G| "
    "in the bordered form keeps more digits than one on |G|^2, and sections more than polynomials."
)
_REMEDIES = {
    "optimal_inaccurate": (
        "The solution is inaccurate: {}. See info.violation and info.relgap; loosen opt.reltol "
        "and opt.feastol, rescale the model, or try another opt.method."
    ),
    "user_limit": "Stopped early: {0}. sol holds the best iterate; raise {1}.",
    "solver_error": (
        "No solution was found: {}. sol holds the best iterate; rescale the model, bound x with "
        "prob.lb and prob.ub, or try another opt.method."
    ),
}


def solution(problem: Problem, verdict: Verdict) -> Struct:
    """The first output of `gkypsdp_solver`."""
    result, count = verdict.result, len(problem.constraints)
    sol = Struct(
        x=result.x,
        z=list(result.z) or [np.zeros(0) for _ in range(count)],
        Pobj=float(result.Pobj),
        Dobj=float(result.Dobj),
        P=list(result.P) or [None] * count,
        certificate=None,
    )
    if verdict.status == "infeasible":
        sol.update(x=np.full(problem.p, np.nan), Pobj=np.inf, Dobj=np.inf, P=[None] * count)
        sol.certificate = _proof(verdict.conflict, count)
    elif verdict.status == "unbounded":
        sol.update(Pobj=-np.inf, Dobj=-np.inf)
        sol.certificate = Struct(direction=result.ray / (abs(result.ray).max(initial=0) or 1.0))
    return sol


def information(problem: Problem, verdict: Verdict, progress: Progress) -> Struct:
    """The second output of `gkypsdp_solver`."""
    steps, found = verdict.result.steps, verdict.violations
    unknown = [np.nan] * len(problem.constraints)
    info = Struct(
        ptime=max(progress.elapsed - progress.solving_time, 0.0),
        stime=progress.solving_time,
        iters=max(len(steps) - 1, 0),
    )
    for name in ("pfeas", "dfeas", "absgap", "relgap"):
        info[name] = np.array([getattr(step, name) for step in steps] or [np.nan], float)
    info.update(
        method=verdict.method,
        status=verdict.status,
        message=_message(verdict, info.iters),
        violation=np.array([v.relative for v in found] or unknown),
        excess=np.array([v.excess for v in found] or unknown),
        uncertainty=np.array([v.uncertainty for v in found] or unknown),
        lower_bound=verdict.lower,
        corrections=verdict.corrections,
        worst_frequency=np.array([v.frequency for v in found] or unknown),
    )
    return info


def _proof(conflict: Conflict | None, count: int) -> Struct:
    assert conflict is not None
    return Struct(
        constraint=conflict.constraint,
        frequency=conflict.frequency,
        weight=conflict.weight,
        vector=conflict.vector,
        side=list(conflict.side),
        side_weight=np.array(list(conflict.side.values())),
        z=[conflict.multipliers.get(i, np.zeros(0)) for i in range(count)],
    )


def _message(verdict: Verdict, iterations: int) -> str:
    if verdict.status == "optimal":
        count = verdict.corrections
        work = f"{max(iterations - count, 0)} iterations of method {verdict.method}"
        work += f" and {count} correction{'s' * (count > 1)}" if count else ""
        return f"Optimal, and verified, after {work}."
    if verdict.status == "unbounded":
        ray = abs(verdict.result.ray)
        moving = [f"x[{j}]" for j in np.flatnonzero(ray > 1e-6 * ray.max(initial=0))]
        return (
            f"The problem is unbounded: no constraint stops the cost from falling along "
            f"sol.certificate.direction, which moves {_some(moving) or 'P alone'}. Check the sign "
            "of prob.w and that no band is empty, or add bounds."
        )
    if verdict.status == "infeasible":
        return f"The problem is infeasible: {_conflicting(verdict.conflict)}. Relax one of them."
    if verdict.rounded:
        return _ROUNDED.format(verdict.reason)
    limit = "opt.maxtime" if "opt.maxtime" in verdict.reason else "opt.maxiters"
    return _REMEDIES[verdict.status].format(verdict.reason, limit)


def _conflicting(conflict: Conflict | None) -> str:
    assert conflict is not None
    parts = [f"{constraint_name(i)} with prob.Ppositive" for i in conflict.multipliers]
    for i in np.unique(conflict.constraint):
        where = np.unique(conflict.frequency[conflict.constraint == i])
        named = list(dict.fromkeys(f"{f:.6g}" for f in where[~np.isnan(where)]))
        noun = "frequency" if len(named) == 1 else "frequencies"
        parts.append(constraint_name(i) + (f" at {noun} {_some(named)}" if named else ""))
    return "no x meets " + "; ".join(filter(None, [*parts, _some(list(conflict.side))]))


def _some(words: list[str]) -> str:
    more = f" and {len(words) - _LISTED} more" if len(words) > _LISTED else ""
    return ", ".join(words[:_LISTED]) + more
