"""The main routine."""

from typing import Any

import numpy as np

from .activity import activity
from .problem.errors import InputError, warn
from .problem.model import Problem
from .problem.options import Options, read_options
from .problem.progress import Progress
from .problem.reading import read_problem
from .problem.struct import Struct
from .report import information, solution
from .search import Shortcut, search
from .threads import one_blas_thread


def gkypsdp_solver(
    prob: Any, opt: Any = None, *, reuse: dict[str, Any] | None = None
) -> tuple[Struct, Struct]:
    """Solve a semidefinite program from the generalized KYP lemma.

    Minimise w'x subject to, for each constraint i,

        [A B; I 0]^H (Phi kron P + Psi kron Q) [A B; I 0] + M(x) + N <= 0,    Q >= 0,

    which means V^H (M(x) + N) V <= 0, V = [(lambda I - A)^-1 B; I], for every lambda on the curve
    of Phi that lies in the band of Psi. docs/interface.md describes every field.

    Parameters
    ----------
    prob : struct
        A dict, a `Struct` or any object with the cost `w` and, with one entry a constraint, `A`,
        `B`, `Phi`, `Psi`, `N` and `M`. Optional: `L`, `Aineq`, `bineq`, `Aeq`, `beq`, `lb`, `ub`,
        `Pcost` and `Ppositive`.
    opt : struct, optional
        Any of `IPMsolver`, `sample`, `feasx`, `roh`, `maxiters`, `maxtime`, `abstol`, `reltol`,
        `feastol`, `pfeastol`, `dfeastol`, `verbose`, `method`, `maxmemory`, `barrier`,
        `complicating` and `executor`.
    reuse : dict, optional
        An empty dict of your own, given to each of a series of calls. It keeps what depends only on
        A, B and the bands of the last problem, so that one with other M, N or w starts sooner.

    Returns
    -------
    sol : Struct
        `x`, `z`, `Pobj`, `Dobj`, `P` and `certificate`.
    info : Struct
        `status`, `message`, `method`, `violation`, `excess`, `uncertainty`, `worst_frequency`,
        `lower_bound`, `iters`, `corrections`, `ptime`, `stime`, and the
        histories `pfeas`, `dfeas`, `absgap` and `relgap`.

    Raises
    ------
    InputError
        If a field is malformed, the method asked for does not apply, or memory would not suffice.

    Warns
    -----
    GkypsdpWarning
        If the status is not ``optimal``, or a field is unknown.

    Examples
    --------
    The squared peak gain of 2 / (s + 1):

    >>> prob = dict(w=1, A=-1, B=1, Phi=[[0, 1], [1, 0]], N=[[4, 0], [0, 0]], M=[0, 0, 0, -1])
    >>> sol, info = gkypsdp_solver(prob, {"verbose": False})
    >>> info.status, round(sol.Pobj, 4)
    ('optimal', 4.0)
    """
    sol, info = solve_without_warning(prob, opt, reuse)
    if info.status != "optimal":
        warn(info.message)
    return sol, info


def solve_without_warning(
    prob: Any,
    opt: Any = None,
    reuse: dict[str, Any] | None = None,
    shortcut: Shortcut | None = None,
) -> tuple[Struct, Struct]:
    """`gkypsdp_solver` for callers that report the status themselves.

    A `shortcut` is tried first, unless the options are those of a method.
    """
    if not isinstance(reuse, dict | None):
        raise InputError(f"reuse is a {type(reuse).__name__}; expected a dict, at first empty.")
    progress = Progress(verbose=False)
    with one_blas_thread(), np.errstate(all="ignore"):  # overflow shows in the status instead
        problem = read_problem(prob, reuse)
        return solve_problem(problem, read_options(opt, problem.p), progress, shortcut)


def solve_problem(
    problem: Problem, options: Options, progress: Progress, shortcut: Shortcut | None
) -> tuple[Struct, Struct]:
    """The same for a problem that has been read."""
    progress.verbose, progress.maxtime, verdict = options.verbose, options.maxtime, None
    with activity("Solving", shown=not options.verbose):
        if shortcut and not options.asks_for_a_method:
            verdict = shortcut.verdict(problem, options, progress)
        verdict = verdict or search(problem, options, progress)
    sol, info = solution(problem, verdict), information(problem, verdict, progress)
    progress.say(info.message)
    return sol, info
