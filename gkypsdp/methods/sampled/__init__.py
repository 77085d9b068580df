"""The sampled form, solved by the low-rank interior-point method.

May import what `methods` may, and no other method.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...conic.pieces import LinearPiece, Piece
from ...conic.program import Program, solve_program
from ...conic.scaling import variable_sizes
from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Dual, Measure, Result
from ..method import Method
from .estimates import memory, seconds
from .forms import sample_constraint
from .samples import Samples


def _obstacle(problem: Problem, _options: Options) -> str | None:
    if problem.involves_P:
        return "sampling removes P, which prob.Pcost and prob.Ppositive need"
    return None


def sampled_program(problem: Problem, options: Options) -> Program:
    """The sampled form of a problem without P. Its last piece holds the linear inequalities."""
    return _assemble(problem, options)[0]


def _assemble(
    problem: Problem, options: Options
) -> tuple[Program, list[list[Samples]], dict[Samples, list[Piece]]]:
    rows = problem.inequalities.affine
    samples = [sample_constraint(constraint, options) for constraint in problem.constraints]
    flat = [one for some in samples for one in some]
    tables = [one.table for one in flat if not len(one.rows)]
    sizes = variable_sizes(tables, np.vstack([rows, *(one.rows for one in flat)]))
    pieces = {one: one.pieces(sizes) for one in flat}
    listed = [*(piece for some in pieces.values() for piece in some), LinearPiece.of(rows)]
    return Program(problem.w, listed, problem.equalities, sizes), samples, pieces


def _attempts(problem: Problem, options: Options, progress: Progress) -> Iterator[Result]:
    program, samples, pieces = _assemble(problem, options)
    result = solve_program(program, options, progress)
    if result.z:
        each = iter(result.z)
        z = {one: [next(each) for _ in some] for one, some in pieces.items()}
        joined = ([np.zeros(0), *(part for one in some for part in z[one])] for some in samples)
        wanted = result.status == "optimal" and problem.w.any()
        dual = _dual(samples, z, next(each), result.well_posed) if wanted else None
        result = replace(result, z=tuple(map(np.concatenate, joined)), dual=dual)
    yield result


def _dual(
    samples: list[list[Samples]],
    z: dict[Samples, list[np.ndarray]],
    weights: np.ndarray,
    well_posed: bool,
) -> Dual | None:
    measures: list[list[Measure]] = []
    for some in samples:
        measures.append([])
        for one in some:
            if (measure := one.measure(z[one])) is None:
                return None
            measures[-1].append(measure)
    return Dual(tuple(measures), weights, well_posed)


METHOD = Method("sampled", _obstacle, seconds, memory, _attempts)
