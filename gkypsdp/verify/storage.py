"""The check of a method's P, for constraints with `Pcost` or `Ppositive`."""

import numpy as np

from ..methods.lmi.form import kyp_term
from ..problem.model import Problem


def storage_fault(
    problem: Problem, x: np.ndarray, Ps: tuple[np.ndarray | None, ...], tolerance: float
) -> str | None:
    """Why the P's do not go with x, as a clause, or None if they do."""
    for i, constraint in enumerate(problem.constraints):
        if not constraint.involves_P:
            continue
        P = Ps[i] if Ps else None
        if P is None or not np.isfinite(P).all():
            return f"no P was found for constraint {i}"
        if constraint.Ppositive and np.linalg.eigvalsh(P)[0] < -tolerance * np.linalg.norm(P):
            return f"the P of constraint {i} is not positive"
        if not constraint.band.Psi.any():
            terms = kyp_term(constraint, constraint.band.Phi, P), constraint.at(x)
            if np.linalg.eigvalsh(sum(terms))[-1] > tolerance * sum(map(np.linalg.norm, terms)):
                return f"the P of constraint {i} does not meet its LMI"
    return None


def storage_cost(problem: Problem, Ps: tuple[np.ndarray | None, ...]) -> float:
    """The sum of trace(Pcost P)."""
    pairs = zip((c.Pcost for c in problem.constraints), Ps, strict=False)
    return float(sum(np.vdot(C, P).real for C, P in pairs if C is not None and P is not None))
