"""The one module that calls Clarabel, which is an optional extra."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...conic.monitor import ABSTOL, MAXITERS
from ...conic.pieces import MatrixPiece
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
    units = np.append(program.sizes, 1.0)
    equal = np.column_stack([program.equalities.matrix, -program.equalities.bound])
    blocks, cones, scales = [], [], []
    for piece in [*program.pieces, None]:
        values = (equal if piece is None else piece.values) * units
        scale = abs(values).max(axis=1, initial=0)
        if isinstance(piece, MatrixPiece):
            scale[:] = scale.max()
            cones.append(clarabel.PSDTriangleConeT(piece.order))
        else:
            cones.append((clarabel.NonnegativeConeT if piece else clarabel.ZeroConeT)(len(values)))
        scales.append(np.where(scale > 0, scale, 1.0))
        blocks.append(sp.csr_array(values / scales[-1][:, None]))
    data, cost = sp.csc_matrix(sp.vstack(blocks)), program.w * program.sizes
    unit = float(abs(cost).max(initial=0)) or 1.0

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, options.maxiters or MAXITERS
    settings.tol_feas = _MARGIN * min(options.pfeastol, options.dfeastol)
    settings.tol_gap_rel = _MARGIN * options.reltol
    settings.tol_gap_abs = _MARGIN**2 * ABSTOL if options.abstol is None else options.abstol / unit
    no_quadratic, bound = sp.csc_matrix((len(cost), len(cost))), -data[:, -1].toarray().ravel()
    solver = clarabel.DefaultSolver(no_quadratic, cost / unit, data[:, :-1], bound, cones, settings)
    progress.begin()
    solution = _run(solver, unit, progress)
    steps = progress.end()

    name = str(solution.status)
    status = _STATUSES.get(name, "solver_error")
    x = np.nan_to_num(solution.x) * program.sizes
    z = np.split(unit * np.array(solution.z), np.cumsum([len(scale) for scale in scales])[:-1])
    z = [part / scale for part, scale in zip(z, scales, strict=True)]
    Pobj, Dobj = float(program.w @ x), unit * solution.obj_val_dual
    reason = "" if status == "optimal" else f"Clarabel ended with {name}"
    if status == "user_limit":
        reason = progress.limit
    return Result(status, x, Pobj, Dobj, steps, tuple(z[:-1]), ray=x, reason=reason)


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
