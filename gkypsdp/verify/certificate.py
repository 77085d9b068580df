"""The public certificate: P and Q for a given x."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg as sl

from ..equilibration import equilibrate
from ..problem import loose
from ..problem.errors import InputError
from ..problem.model import Constraint, Problem
from ..problem.reading import read_problem
from ..problem.struct import Struct
from ..riccati.axis import plant_units
from ..riccati.kyp_solution import candidates
from ..threads import one_blas_thread
from .limits import Sizes
from .storage import floored, lmi_residual, negativity, proved_by_P
from .verdict import constraint_name
from .violation import violations

_MARGINS = (1e-3, 0.1, 0.7, 1e2)  # times tol; the last only improves the residual that is reported


def certificate(prob: Any, x: Any, tol: float = 1e-6) -> Struct:
    """Find the P and Q that go with an x, or say why there are none.

    For each constraint they satisfy

        [A B; I 0]^H (Phi kron P + Psi kron Q) [A B; I 0] + M(x) + N <= 0,    Q >= 0,

    and P >= 0 with `Ppositive`. They come from a Riccati equation of order n, or 2n on a band, so
    the cost is O(n^3). At an optimal x the inequality is tight, so it is solved with a margin.

    Parameters
    ----------
    prob : struct
        As for `gkypsdp_solver`.
    x : array_like
        The point to certify.
    tol : float
        The largest relative residual that counts as a certificate.

    Returns
    -------
    Struct
        `found` is true if every constraint has a certificate, and `message` says why not. With
        one entry a constraint: `P` and `Q`, the best that were found or None; `residual`, the
        largest eigenvalue of the LMI; and `relative`, the same after a diagonal congruence that
        makes the entries of M(x) and N at most one.

    Examples
    --------
    The gain of 1 / (s + 1) is at most 2, and is not at most 1/2:

    >>> prob = dict(w=1, A=-1, B=1, Phi=[[0, 1], [1, 0]], N=[[1, 0], [0, 0]], M=[0, 0, 0, -1])
    >>> certificate(prob, 2**2).P[0].round(4)
    array([[0.5359]])
    >>> certificate(prob, 0.5**2).message
    'None exists for constraint 0 (MATLAB 1): x violates it by 6.0e-01 at frequency 0.'
    """
    problem = read_problem(prob)
    point = loose.vector(x, "x", problem.p)
    if (tol := loose.scalar(tol, "tol")) <= 0:
        raise InputError(f"tol is {tol:g}; expected a positive number.")
    with one_blas_thread(), np.errstate(all="ignore"):
        each = [_certify(problem, i, point, tol) for i in range(len(problem.constraints))]
    faults = [one.fault for one in each if one.fault]
    return Struct(
        found=not faults,
        message=" ".join(faults) or "Every constraint has a certificate.",
        P=[one.P for one in each],
        Q=[one.Q for one in each],
        residual=np.array([one.residual for one in each]),
        relative=np.array([one.relative for one in each]),
    )


def _certify(problem: Problem, i: int, x: np.ndarray, tol: float) -> Struct:
    constraint, name = problem.constraints[i], constraint_name(i)
    best = Struct(P=None, Q=None, residual=np.nan, relative=np.nan, fault="")
    if not proved_by_P(constraint):
        alone = replace(problem, constraints=(constraint,))
        worst = violations(alone, x, Sizes(problem))[0]
        if worst.relative > tol:
            where = f" at frequency {worst.frequency:.6g}" if constraint.n else ""
            best.fault = f"None exists for {name}: x violates it by {worst.relative:.1e}{where}."
            return best
    if not constraint.n:
        none = np.zeros((0, 0))
        total, relative = lmi_residual(constraint, x, none)
        return Struct(best, P=none, Q=none, residual=sl.eigvalsh(total)[-1], relative=relative)
    best.update(_search(constraint, x, tol))
    if not best.relative <= tol:
        best.fault = f"None was found for {name}: {_reason(constraint, best.relative)}."
    return best


def _search(constraint: Constraint, x: np.ndarray, tol: float) -> dict[str, Any]:
    """The first candidate within the tolerance, or else the best."""
    total, units = constraint.at(x), np.concatenate(plant_units(constraint.plant))
    sizes = abs(total - constraint.N) + abs(constraint.N)
    d = equilibrate(floored(sizes if sizes.any() else np.diag(units**-2), units)[None])[0]
    real = constraint.even and not np.iscomplexobj(constraint.band.Psi)
    best: dict[str, Any] = {}
    for margin in _MARGINS:
        for P, Q in candidates(constraint, total, d**2, margin * tol):
            P, Q = (P.real, Q.real) if real else (P, Q)  # their conjugates would do, so this does
            if constraint.Ppositive and negativity(constraint, P) > tol:
                continue
            lmi = lmi_residual(constraint, x, P, Q)[0]
            relative = sl.eigvalsh(lmi / d / d[:, None])[-1]
            if relative < best.get("relative", np.inf):
                best = {"P": P, "Q": Q, "residual": sl.eigvalsh(lmi)[-1], "relative": relative}
            if relative <= tol:
                return best
    return best


def _reason(constraint: Constraint, relative: float) -> str:
    if np.isfinite(relative):
        return f"the best P and Q leave a relative residual of {relative:.1e}"
    if proved_by_P(constraint):
        return "its Riccati equation has no suitable solution, so x is not feasible"
    if constraint.Ppositive:
        return "the frequency-domain inequality holds, but no P for it was positive"
    return (
        "the frequency-domain inequality holds, but the LMI also constrains the modes that B does "
        "not reach, and one on or near the curve can make it infeasible"
    )
