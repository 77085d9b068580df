"""Falkeborn and Hansson's Lagrangian decomposition, for a complicating constraint.

Without that constraint the problem falls into parts with their own variables. At a multiplier for
it, the parts are solved one by one, and the Lagrangian's minimum is a lower bound. A mixture of
their answers that meets the complicating constraint is feasible, and gives the upper bound.
"""

from collections.abc import Iterator
from dataclasses import replace

from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result
from .. import estimates
from ..cutting_plane.extremal import plans, riccati_obstacle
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
    own, parts = split(problem, options.complicating or most_complicating(problem))
    for extremals in plans(problem, every=False):
        coordinator = Coordinator(problem, options, progress, extremals, own, parts)
        progress.begin()
        result = coordinator.run()
        yield replace(result, steps=progress.end())


METHOD = Method(
    "decomposition",
    _obstacle,
    lambda problem, _: (10 + 5 * problem.p) * estimates.cutting_seconds(problem),
    lambda problem, _: 2 * estimates.cutting_memory(problem),
    _attempts,
)
