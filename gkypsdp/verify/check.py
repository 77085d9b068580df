"""The public check of any x."""

from typing import Any

import numpy as np

from ..problem import loose
from ..problem.errors import InputError
from ..problem.options import Options
from ..problem.reading import read_problem
from ..problem.struct import Struct
from ..threads import one_blas_thread
from .limits import Sizes
from .violation import side_violations, violations


def check(prob: Any, x: Any, tol: float = 1e-6) -> Struct:
    """Check any x against the constraints of a problem, as the solver checks its own.

    Parameters
    ----------
    prob : struct
        As for `gkypsdp_solver`. `Pcost` and `Ppositive` play no part.
    x : array_like
        The point to check.
    tol : float
        The largest relative violation that counts as feasible. The excess may be 40 times this.

    Returns
    -------
    Struct
        `feasible` is the verdict, which is false too if rounding error forbids one. With one entry
        a constraint: `violation`, relative to the size of the constraint's terms and negative where
        there is slack; `excess`, the same relative to the limit that it sets; `uncertainty`, the
        share of that limit that rounding leaves in doubt; `worst_frequency`, where the violation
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
    with one_blas_thread(), np.errstate(all="ignore"):
        sizes = Sizes(problem)
        found, side = violations(problem, point, sizes), side_violations(problem, point, sizes)
    least = max(tol, Options.dfeastol)  # rounding is judged as the solver does by default
    return Struct(
        feasible=all(not one.miss(tol) and one.confirmed(least) for one in found + side),
        violation=np.array([one.relative for one in found]),
        excess=np.array([one.excess for one in found]),
        uncertainty=np.array([one.uncertainty for one in found]),
        worst_frequency=np.array([one.frequency for one in found]),
        value=np.array([one.value for one in found]),
        side_violation=max([-1.0, *(one.relative for one in side)]),
    )
