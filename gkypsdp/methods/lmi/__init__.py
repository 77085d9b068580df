"""The original LMI, with P and Q as variables, handed to a general solver.

May import what `methods` may, and no other method.
"""

from collections.abc import Iterator
from dataclasses import replace

from ...conic.lmis import lmi_program
from ...conic.program import solve_program
from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result
from ...threads import all_blas_threads
from ..method import Method
from .form import LmiForm, dimensions

_TIGHTER = 1e-3  # a residual in the LMI is magnified by |V|^2 in the frequency domain


def _attempts(problem: Problem, options: Options, progress: Progress) -> Iterator[Result]:
    solve = solve_program
    if options.IPMsolver == 3:
        from .clarabel import solve_by_clarabel as solve
    form = LmiForm(problem)
    program = lmi_program(form.w, form.lmis, form.rows, form.equalities)
    options = replace(options, feasx=None)  # a start for x says nothing about P and Q
    for factor in [1.0, _TIGHTER] if problem.involves_P else [1.0]:  # with P, nothing is corrected
        tight = replace(options, dfeastol=options.dfeastol * factor, reltol=options.reltol * factor)
        with all_blas_threads():
            result = solve(program, tight, progress)
        if result.status == "optimal_inaccurate" and _meets(result, options):
            result = replace(result, status="optimal")
        yield form.in_user_terms(result, program.sizes)


def _meets(result: Result, options: Options) -> bool:
    """True if the iterate meets all the user's tolerances, if not the tighter ones."""
    return any(
        step.pfeas <= options.pfeastol
        and step.dfeas <= options.dfeastol
        and step.relgap <= options.reltol
        for step in result.steps
        if step.Pobj == result.Pobj
    )


def _seconds(problem: Problem, _options: Options) -> float:
    variables, equations, _ = dimensions(problem)
    return 0.02 + 1e-9 * (equations + variables) * variables**2


def _memory(problem: Problem, _options: Options) -> float:
    variables, equations, entries = dimensions(problem)
    return 8.0 * variables * (3 * entries + 6 * equations + 2 * variables)


METHOD = Method("lmi", lambda problem, options: None, _seconds, _memory, _attempts)
