"""The check of a method's P, for constraints with `Pcost` or `Ppositive`.

An inequality is measured by its largest eigenvalue, after a diagonal congruence that gives the
sizes of its terms rows of maximum one. So the units of the states and inputs do not matter.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg as sl

from ..problem.model import Constraint, Problem
from ..systems.axis import plant_units
from ..systems.units import equilibrate
from .violation import Violation, violations

Storage = tuple[np.ndarray | None, ...]

_FLOOR = 1e-2  # in balanced units, a row counts as this share of the largest at least
_MANY_INPUTS = 8  # beyond this, or n, the oracle costs more than the solve, and P is proof enough


def floored(sizes: np.ndarray, units: np.ndarray) -> np.ndarray:
    """The sizes with a floor on the diagonal, so that a row of rounding errors stays small."""
    return sizes + np.diag(_FLOOR * (sizes * units * units[:, None]).max() / units**2)


def relative_excess(total: np.ndarray, sizes: np.ndarray, units: np.ndarray) -> float:
    """The largest eigenvalue of `total`, beside the `sizes` of its entries' terms."""
    d, last = equilibrate(floored(sizes, units)[None])[0], len(total) - 1
    return float(sl.eigvalsh(total / d / d[:, None], subset_by_index=[last, last])[0])


def lmi_residual(
    constraint: Constraint, x: np.ndarray, P: np.ndarray, Q: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """The LMI's matrix, and its relative excess beside the terms in P and Q, M(x) and N."""
    band, total = constraint.band, constraint.M.at(x)
    sizes = abs(total) + abs(constraint.N)
    total = total + constraint.N
    if not constraint.n:
        return total, relative_excess(total, sizes, np.ones(len(total)))
    term = constraint.kyp_term(band.Phi, P)
    if Q is not None:
        term = term + constraint.kyp_term(band.Psi, Q)
    total, units = total + term, np.concatenate(plant_units(constraint.plant))
    return total, relative_excess(total, sizes + abs(term), units)


def negativity(constraint: Constraint, P: np.ndarray) -> float:
    """The relative excess of -P, which is at most zero for a positive semidefinite P."""
    return relative_excess(-P, abs(P), plant_units(constraint.plant)[0])


def proved_by_P(constraint: Constraint) -> bool:
    """True if the constraint is checked by its LMI instead of the oracle."""
    many = constraint.m > min(constraint.n, _MANY_INPUTS)
    return constraint.involves_P and constraint.band.whole and many


def _finite(Ps: Storage, i: int) -> np.ndarray | None:
    P = Ps[i] if Ps else None
    return P if P is not None and np.isfinite(P).all() else None


def violations_given(
    problem: Problem, x: np.ndarray, sizes: np.ndarray, Ps: Storage
) -> list[Violation]:
    """As `violations`, but from the LMI for a constraint with a P and many inputs."""
    others = tuple(c for c in problem.constraints if not proved_by_P(c))
    by_oracle = iter(violations(replace(problem, constraints=others), x, sizes))

    def by_lmi(i: int, constraint: Constraint) -> Violation:
        P = _finite(Ps, i)
        excess = 1.0 if P is None else lmi_residual(constraint, x, P)[1]
        return Violation(excess, np.nan, np.nan, max(-excess, 0.0))

    pairs = enumerate(problem.constraints)
    return [by_lmi(i, c) if proved_by_P(c) else next(by_oracle) for i, c in pairs]


def storage_fault(problem: Problem, x: np.ndarray, Ps: Storage, tolerance: float) -> str | None:
    """Why the P's do not go with x, as a clause, or None if they do."""
    for i, constraint in enumerate(problem.constraints):
        if not constraint.involves_P:
            continue
        if (P := _finite(Ps, i)) is None:
            return f"no P was found for constraint {i}"
        if constraint.Ppositive and negativity(constraint, P) > tolerance:
            return f"the P of constraint {i} is not positive"
        if not constraint.band.Psi.any() and lmi_residual(constraint, x, P)[1] > tolerance:
            return f"the P of constraint {i} does not meet its LMI"
    return None


def storage_cost(problem: Problem, Ps: Storage) -> float:
    """The sum of trace(Pcost P)."""
    pairs = zip((c.Pcost for c in problem.constraints), Ps, strict=False)
    return float(sum(np.vdot(C, P).real for C, P in pairs if C is not None and P is not None))
