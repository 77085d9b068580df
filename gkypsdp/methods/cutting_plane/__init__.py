"""Wallin, Kao and Hansson's cutting-plane method in x alone, extended to frequency bands.

May import what `methods` may, and no other method.
"""

from collections.abc import Iterator

from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result
from ..accuracy import Accuracy
from ..method import Method
from . import estimates
from .extremal import Plan, each_plan, riccati_obstacle
from .localisation import LocalisationSet
from .loop import CuttingPlane, default_rounds


def _attempts(problem: Problem, options: Options, progress: Progress) -> Iterator[Result]:
    def solve(plan: Plan) -> Result:
        localisation = LocalisationSet(problem, plan, problem.involves_P)
        if options.feasx is not None:
            localisation.examine(options.feasx)
        loop = CuttingPlane(localisation, localisation.w, Accuracy.of(options))
        return loop.run(options.maxiters or default_rounds(problem.p), progress)

    return each_plan(problem, False, progress, solve)


METHOD = Method(
    "cutting-plane",
    lambda problem, _: riccati_obstacle(problem, every=False),
    estimates.cutting_seconds,
    estimates.cutting_memory,
    _attempts,
)
