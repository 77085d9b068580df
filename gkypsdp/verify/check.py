"""The public check of any x."""

from typing import Any

import numpy as np

from ..problem import loose
from ..problem.errors import InputError
from ..problem.reading import read_problem
from ..problem.struct import Struct
from ..threads import one_blas_thread
from .violation import natural_sizes, side_violations, violations


def check(prob: Any, x: Any, tol: float = 1e-6) -> Struct:
    """Check any x against the constraints of a problem, as the solver checks its own.

    Parameters
    ----------
    prob : struct
        As for `gkypsdp_solver`. `Pcost` and `Ppositive` play no part.
    x : array_like
        The point to check.
    tol : float
        The largest relative violation that counts as feasible.

    Returns
    -------
    Struct
        `feasible` is the verdict. With one entry a constraint: `violation`, relative to the size
        of the constraint's terms and negative where there is slack; `worst_frequency`, where it
        occurs; and `value`, v^H (M(x) + N) v there, for a unit input. `side_violation` is the
        worst relative violation of a side constraint, or -1 without any.

    Examples
    --------
    Is the gain of 1 / (s + 1) at most 2?

    >>> prob = dict(w=1, A=-1, B=1, Phi=[[0, 1], [1, 0]], N=[[1, 0], [0, 0]], M=[0, 0, 0, -1])
    >>> report = check(prob, 2**2)
    >>> report.feasible, report.violation, report.worst_frequency
    (True, array([-0.6]), array([0.]))
    """
    problem = read_problem(prob)
    point = loose.vector(x, "x", problem.p)
    if (tol := loose.scalar(tol, "tol")) < 0:
        raise InputError(f"tol is {tol:g}; expected a number that is not negative.")
    sizes = natural_sizes(problem)
    with one_blas_thread(), np.errstate(all="ignore"):
        found = violations(problem, point, sizes)
    side = float(np.concatenate(side_violations(problem, point, sizes)).max(initial=-1.0))
    violation = np.array([v.relative for v in found])
    return Struct(
        feasible=bool(violation.max(initial=side) <= tol),
        violation=violation,
        worst_frequency=np.array([v.frequency for v in found]),
        value=np.array([v.value for v in found]),
        side_violation=side,
    )
