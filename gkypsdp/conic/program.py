"""Solving a list of pieces: scale, presolve, iterate, and return to the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..problem.model import Rows
from ..problem.options import Options
from ..problem.progress import Progress
from ..problem.result import Result
from .driver import run_conelp
from .layout import Layout
from .monitor import Monitor
from .pieces import LinearPiece, Piece
from .presolve import presolve


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise w'x subject to the pieces and the equalities. `sizes` are x's natural sizes."""

    w: np.ndarray
    pieces: Sequence[Piece]
    equalities: Rows
    sizes: np.ndarray


def solve_program(program: Program, options: Options, progress: Progress) -> Result:
    """Solve a program. The result's `z` has one vector for each piece."""
    w, pieces = program.w, list(program.pieces)
    if not any(len(piece.values) for piece in pieces):  # conelp needs a cone, so add -1 <= 0
        pieces.append(LinearPiece(-np.eye(1, len(w) + 1, len(w))))
    layout = Layout(pieces)
    values = layout.values
    largest = layout.largest((abs(values) * np.append(program.sizes, 1.0)).max(axis=1))
    scale = np.repeat(np.where(largest > 0, largest, 1), np.diff(layout.starts, append=len(values)))
    values /= scale[:, None]
    change = presolve(w, values[:, :-1], program.equalities, program.sizes)
    if not change.consistent:
        return Result("infeasible", change.origin)
    if change.ray is not None:
        return Result("unbounded", change.origin, ray=change.ray)
    F, f = change.pull_back(values[:, :-1]), values[:, -1] + values[:, :-1] @ change.origin
    cost = change.pull_back(w)
    if abs(cost).max(initial=0) <= 1e-14 * abs(w * program.sizes).max(initial=0):
        cost[:] = 0  # the equalities fix the cost, and what is left is their rounding
    unit = float(abs(cost).max(initial=0)) or 1.0

    progress.begin()
    monitor = Monitor(
        layout, F, f, (cost / unit, w @ change.origin / unit, unit), options, progress
    )
    start = None if options.feasx is None else change.y(options.feasx)
    run_conelp(layout, F, start, monitor)
    steps = progress.end()

    best, step = monitor.best, monitor.best_step
    if best is None or step is None or monitor.status is None:
        return Result("solver_error", change.origin, steps=steps, reason=monitor.reason)
    z = best.z * (unit if cost.any() or monitor.status == "infeasible" else 0.0) / scale
    result = Result(
        monitor.status,
        change.x(best.x),
        step.Pobj,
        step.Dobj,
        steps,
        tuple(z[rows] for rows in layout.piece_rows[: len(program.pieces)]),
        well_posed=change.well_posed,
        reason=monitor.reason,
    )
    return replace(result, ray=change.direction(best.x)) if result.status == "unbounded" else result
