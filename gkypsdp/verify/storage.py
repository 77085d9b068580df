"""The check of a method's P, for constraints with `Pcost` or `Ppositive`.

An inequality is measured by its largest eigenvalue, after a diagonal congruence that gives the
sizes of its terms rows of maximum one. So the units of the states and inputs do not matter.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg as sl

from ..equilibration import equilibrate
from ..frequency.resolvent import resolvent_of
from ..problem.model import Constraint, Problem
from ..problem.result import Result
from ..problem.terms import forms, hermitian
from ..riccati.axis import plant_units
from .conflict import Inequality
from .limits import Sizes
from .violation import Violation, violations

Storage = tuple[np.ndarray | None, ...]

_FLOOR = 1e-2  # in balanced units, a row counts as this share of the largest at least
_VALID = 1e-9  # the residual that a method's proof of infeasibility may have, beside its terms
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


def negativity(constraint: Constraint, P: np.ndarray, beside: np.ndarray | float = 0.0) -> float:
    """The relative excess of -P, which is at most zero for a positive semidefinite P."""
    return relative_excess(-P, abs(P) + beside, plant_units(constraint.plant)[0])


def proved_by_P(constraint: Constraint) -> bool:
    """True if the constraint is checked by its LMI instead of the oracle."""
    many = constraint.m > min(constraint.n, _MANY_INPUTS)
    return constraint.involves_P and constraint.band.whole and many


def _finite(Ps: Storage, i: int) -> np.ndarray | None:
    P = Ps[i] if Ps else None
    return P if P is not None and np.isfinite(P).all() else None


def _excess(constraint: Constraint, x: np.ndarray, result: Result, i: int) -> float:
    """The relative excess of the LMI, or of -Q, with the result's P and Q."""
    P, Q = _finite(result.P, i), _finite(result.Q, i)
    if P is None:
        return 1.0
    excess = lmi_residual(constraint, x, P, Q)[1]
    return excess if Q is None else max(excess, negativity(constraint, Q, abs(P)))


def violations_given(
    problem: Problem, x: np.ndarray, sizes: Sizes, result: Result
) -> list[Violation]:
    """As `violations`, but from the LMI for a constraint with a P and many inputs."""
    others = tuple(c for c in problem.constraints if not proved_by_P(c))
    by_oracle = iter(violations(replace(problem, constraints=others), x, sizes))

    def by_lmi(excess: float) -> Violation:
        return Violation(excess, excess=excess)

    return [
        by_lmi(_excess(c, x, result, i)) if proved_by_P(c) else next(by_oracle)
        for i, c in enumerate(problem.constraints)
    ]


def storage_fault(
    problem: Problem, result: Result, tolerance: float, x: np.ndarray | None = None
) -> str | None:
    """Why the result's P's do not go with its x, or with another, as a clause; or None."""
    point = result.x if x is None else x
    for i, constraint in enumerate(problem.constraints):
        if not constraint.involves_P:
            continue
        if (P := _finite(result.P, i)) is None:
            return f"no P was found for constraint {i}"
        if constraint.Ppositive and (
            negativity(constraint, P) > tolerance
            or _unstable_mode_counts(constraint, point, tolerance)
        ):
            return f"the P of constraint {i} is not positive"
        if _excess(constraint, point, result, i) > tolerance:
            return f"the P of constraint {i} does not meet its LMI"
    return None


def _unstable_mode_counts(constraint: Constraint, x: np.ndarray, tolerance: float) -> bool:
    """True if some unstable mode e has e^H (M(x) + N) e > 0, which no positive P can outweigh.

    A huge P hides the negative eigenvalue that it needs for this in the rounding of the others.
    """
    band, resolvent = constraint.band, resolvent_of(constraint.plant)

    def unstable(poles: np.ndarray) -> np.ndarray:
        points = np.array([poles, np.ones(len(poles))])
        return np.einsum("ak,ab,bk->k", points.conj(), band.Phi, points).real > 0

    if band.Psi.any() or not unstable(resolvent.poles).any():
        return False
    poles, modes = np.linalg.eig(resolvent.A)
    V = np.pad(resolvent.scale[:, None] * modes[:, unstable(poles)], ((0, constraint.m), (0, 0)))
    weight = constraint.weight(x)
    return bool((forms(weight.W, V) > tolerance * forms(weight.sizes, abs(V))).any())


def positivity_cuts(
    problem: Problem, multipliers: Sequence[tuple[int, np.ndarray]]
) -> list[Inequality]:
    """The inequality trace(Z (M(x) + N)) <= 0 for each multiplier Z that implies it.

    Z must be positive semidefinite, and so must the matrices that multiply P and Q in
    trace(Z LMI). Then those two terms are not negative for any P >= 0 and Q >= 0.
    """
    cuts = []
    for i, Z in multipliers:
        c = problem.constraints[i]
        if not (c.Ppositive and np.isfinite(Z).all() and Z.any()):
            continue
        states, inputs = plant_units(c.plant)
        units, rows = np.concatenate([states, inputs]), c.kyp_rows
        size = abs(Z / units / units[:, None]).max() * np.outer(units, units)
        worst = [relative_excess(-Z, size, 1 / units)]
        for form in (c.band.Phi, c.band.Psi):
            pairs = [(form[a, b], rows[b], rows[a].conj().T) for a in (0, 1) for b in (0, 1)]
            adjoint = np.sum([f * left @ Z @ right for f, left, right in pairs], axis=0)
            gross = np.sum([abs(f * left) @ size @ abs(right) for f, left, right in pairs], axis=0)
            worst.append(relative_excess(-hermitian(adjoint), gross, 1 / states))
        if max(worst) <= _VALID:
            row = np.r_[np.vdot(Z, c.N).real, c.M.adjoint(Z)]
            terms = [c.N, *map(c.M.matrix, range(problem.p))]
            error = _VALID * np.array([np.vdot(size, abs(term)) for term in terms])
            cuts.append(Inequality(row * (abs(row) > error), error * (abs(row) > error), i, Z=Z))
    return cuts


def storage_cost(problem: Problem, Ps: Storage) -> float:
    """The sum of trace(Pcost P)."""
    pairs = zip((c.Pcost for c in problem.constraints), Ps, strict=False)
    return float(sum(np.vdot(C, P).real for C, P in pairs if C is not None and P is not None))
