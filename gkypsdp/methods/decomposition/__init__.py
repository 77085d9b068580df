"""Falkeborn and Hansson's Lagrangian decomposition, for a complicating constraint.

May import `cutting_plane`, which solves the parts, and what `methods` may.
"""

from collections.abc import Iterator

from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result
from ..cutting_plane import estimates
from ..cutting_plane.extremal import each_plan, riccati_obstacle
from ..method import Method
from .coordinator import Coordinator
from .structure import most_complicating, split


def _obstacle(problem: Problem, options: Options) -> str | None:
    count, chosen = len(problem.constraints), options.complicating or (0,)
    if max(chosen) >= count > 0:
        return f"opt.complicating holds {max(chosen)}, and the constraints are 0 to {count - 1}"
    if len(chosen) >= count:
        return "it needs a complicating constraint and at least one other"
    return riccati_obstacle(problem, every=False)


def _attempts(problem: Problem, options: Options, progress: Progress) -> Iterator[Result]:
    parts = split(problem, options.complicating or most_complicating(problem))
    return each_plan(
        problem,
        False,
        progress,
        lambda plan: Coordinator(problem, options, progress, plan, *parts).run(),
    )


METHOD = Method(
    "decomposition",
    _obstacle,
    lambda problem, options: (10 + 5 * problem.p) * estimates.cutting_seconds(problem, options),
    lambda problem, options: 2 * estimates.cutting_memory(problem, options),
    _attempts,
)
