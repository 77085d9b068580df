"""The sampled form, solved by the low-rank interior-point method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...conic.lmis import linear_rows
from ...conic.pieces import LinearPiece
from ...conic.program import Program, solve_program
from ...conic.scaling import variable_sizes
from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result
from ...systems.response import input_rank
from ..memory import memory_limit
from ..method import Method
from .estimates import matrix_memory, memory, seconds
from .forms import sample_constraints
from .samples import Care

_LADDER = (
    Care(tolerance=1e-8),
    Care(tolerance=1e-12, local=True, tighter=1e-1, resize=True),
    Care(tolerance=1e-12, local=True, tighter=1e-1),
    Care(tolerance=1e-12, local=True, tighter=1e-2, resize=True),
)
_SHRINK = 1e-4  # how far the last x may take one variable's scale below the others'
_NOISE = 2.0  # the bound on the pieces' error is loose, so it may exceed the gap by this factor


def _obstacle(problem: Problem, _options: Options) -> str | None:
    if problem.involves_P:
        return "sampling removes P, which prob.Pcost and prob.Ppositive need"
    return None


def _attempts(problem: Problem, options: Options, progress: Progress) -> Iterator[Result]:
    ladder: tuple[Care, ...] = _LADDER
    # For several inputs the careful form is dear, and `auto` has cheaper methods to turn to.
    if any(input_rank(c.plant) > 1 for c in problem.constraints) and (
        options.method == "auto" or matrix_memory(problem) > memory_limit(options)
    ):
        ladder = ladder[:1]
    x = np.zeros(problem.p)
    for care in ladder:
        try:
            result = _attempt(problem, options, progress, care, x)
        except np.linalg.LinAlgError as error:
            result = Result("solver_error", x, reason=f"sampling failed ({error})")
        x = result.x
        yield result


def _attempt(
    problem: Problem, options: Options, progress: Progress, care: Care, last: np.ndarray
) -> Result:
    guess = last if care.resize and np.isfinite(last).all() and last.any() else None
    rows = linear_rows(problem.inequalities)
    samples = sample_constraints(problem, options, care, guess)
    flat = [one for some in samples for one in some]
    tables = [one.table for one in flat if not len(one.rows)]
    sizes = variable_sizes(tables, np.vstack([rows, *(one.rows for one in flat)]))
    if guess is not None:
        sizes = np.maximum(abs(guess), _SHRINK * sizes * (abs(guess) / sizes).max())
    pieces = {one: one.pieces(sizes) for one in flat}
    listed = [piece for some in pieces.values() for piece in some]
    program = Program(problem.w, [*listed, LinearPiece(rows)], problem.equalities, sizes)
    stricter = replace(options, dfeastol=options.dfeastol * care.tighter)
    result = solve_program(program, stricter, progress)
    if not result.z:
        return result
    multipliers = iter(result.z)
    z = {one: [next(multipliers) for _ in pieces[one]] for one in flat}
    joined = ([np.zeros(0), *(part for one in some for part in z[one])] for some in samples)
    result = replace(result, z=tuple(map(np.concatenate, joined)))
    if result.status == "optimal":
        point = np.append(result.x, 1.0)
        noise = sum(one.noise(point, pieces[one], z[one]) for one in flat)
        allowed = max(options.reltol * abs(result.Pobj), options.abstol or 0)
        gap = min(step.absgap for step in result.steps)
        # A cost that is zero on the scale of a resonance may be large where it is decided.
        if care.local or not any(one.uneven for one in flat):
            allowed = max(allowed, gap)
        if (doubt := max(noise / _NOISE, gap)) > allowed:
            reason = f"the samples fix the cost only to {doubt:.1e}"
            return replace(result, status="optimal_inaccurate", reason=reason)
    return result


METHOD = Method("sampled", _obstacle, seconds, memory, _attempts)
