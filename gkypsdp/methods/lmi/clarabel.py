"""The one module that calls Clarabel, which is an optional extra."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_info

from ...conic.monitor import ABSTOL, MAXITERS
from ...conic.normalised import Normalised
from ...conic.pieces import LinearPiece, MatrixPiece
from ...conic.program import Program
from ...problem.errors import InputError
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result, Status, Step

_STATUSES: dict[str, Status] = {
    "Solved": "optimal",
    "AlmostSolved": "optimal_inaccurate",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
    "MaxIterations": "user_limit",
    "CallbackTerminated": "user_limit",
}
_MARGIN = 1e-2  # Clarabel's measures are relative to max(1, size), which is laxer than ours


class MissingExtra(InputError, ImportError):
    """An option needs a package that is not installed."""


def solve_by_clarabel(program: Program, options: Options, progress: Progress) -> Result:
    """As `solve_program`, for a program of LMIs."""
    try:
        import clarabel
    except ImportError:
        raise MissingExtra(
            "opt.IPMsolver = 3 needs Clarabel. Install it with `pip install clarabel` (the extra "
            "gkypsdp[clarabel]), or use opt.IPMsolver = 2."
        ) from None
    equal = LinearPiece(np.column_stack([program.equalities.matrix, -program.equalities.bound]))
    scaled = Normalised(program.w, [*program.pieces, equal], None, program.sizes)
    rows = np.r_[*scaled.layout.piece_rows]
    cones = [
        clarabel.PSDTriangleConeT(piece.order)
        if isinstance(piece, MatrixPiece)
        else (clarabel.ZeroConeT if piece is equal else clarabel.NonnegativeConeT)(
            len(piece.values)
        )
        for piece in scaled.pieces
    ]
    settings = clarabel.DefaultSettings()
    _configure(settings, options, scaled.unit)
    no_quadratic, F = sp.csc_matrix((len(scaled.w),) * 2), sp.csc_matrix(scaled.F[rows])
    solver = clarabel.DefaultSolver(no_quadratic, scaled.w, F, -scaled.f[rows], cones, settings)
    progress.begin()
    solution = _run(solver, scaled.unit, progress)
    steps = progress.end()

    status = _STATUSES.get(str(solution.status), "solver_error")
    x = scaled.change.x(np.nan_to_num(solution.x))
    z = scaled.multipliers(np.array(solution.z)[rows.argsort()], status == "infeasible")
    Pobj, Dobj = float(program.w @ x), scaled.unit * solution.obj_val_dual
    reason = "" if status == "optimal" else f"Clarabel ended with {solution.status}"
    if status == "user_limit":
        reason = progress.limit
    return Result(status, x, Pobj, Dobj, steps, z[:-1], ray=x, reason=reason)


def _configure(settings: Any, options: Options, unit: float) -> None:
    settings.verbose = False
    settings.max_iter = min(options.maxiters or MAXITERS, np.iinfo(np.uint32).max)
    # Clarabel has a thread pool of its own, which would ignore a limit on BLAS.
    limits = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    settings.max_threads = max(limits, default=1)
    settings.tol_feas = _MARGIN * min(options.pfeastol, options.dfeastol)
    settings.tol_gap_rel = _MARGIN * options.reltol
    settings.tol_gap_abs = _MARGIN**2 * ABSTOL if options.abstol is None else options.abstol / unit


def _run(solver: Any, unit: float, progress: Progress) -> Any:
    """Solve in another thread, so that this one can take a Ctrl-C and ask Clarabel to stop."""
    stop = threading.Event()

    def each_iteration(info: Any) -> bool:
        costs = unit * info.cost_primal, unit * info.cost_dual
        progress.record(
            Step(info.res_dual, info.res_primal, *costs, info.gap_rel, unit * info.gap_abs)
        )
        return stop.is_set() or progress.expired

    solver.set_termination_callback(each_iteration)
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(solver.solve).result()
    finally:
        stop.set()
        pool.shutdown(wait=False)
