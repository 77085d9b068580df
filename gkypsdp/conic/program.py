"""Solving a list of pieces: scale, presolve, iterate, and return to the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..problem.model import Rows
from ..problem.options import Options
from ..problem.progress import Progress
from ..problem.result import Result
from .driver import run_conelp
from .monitor import Monitor
from .normalised import Normalised
from .pieces import Piece


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise w'x subject to the pieces and the equalities. `sizes` are x's natural sizes."""

    w: np.ndarray
    pieces: Sequence[Piece]
    equalities: Rows
    sizes: np.ndarray


def solve_program(program: Program, options: Options, progress: Progress) -> Result:
    """Solve a program. The result's `z` has one vector for each piece."""
    scaled = Normalised(program.w, program.pieces, program.equalities, program.sizes)
    if decided := scaled.outcome():
        return decided
    change, cost = scaled.change, (scaled.w, scaled.offset, scaled.unit)
    progress.begin()
    monitor = Monitor(scaled.layout, scaled.F, scaled.f, cost, options, progress)
    start = None if options.feasx is None else change.y(options.feasx)
    run_conelp(scaled.layout, scaled.F, start, monitor)
    steps = progress.end()

    best, step = monitor.best, monitor.best_step
    if best is None or step is None or monitor.status is None:
        return Result("solver_error", change.origin, steps=steps, reason=monitor.reason)
    result = Result(
        monitor.status,
        change.x(best.x),
        step.Pobj,
        step.Dobj,
        steps,
        scaled.multipliers(best.z, monitor.status == "infeasible"),
        well_posed=change.well_posed,
        reason=monitor.reason,
    )
    return replace(result, ray=change.direction(best.x)) if result.status == "unbounded" else result
