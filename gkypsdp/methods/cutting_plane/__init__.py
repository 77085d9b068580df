"""Wallin, Kao and Hansson's cutting-plane method, extended to frequency bands.

It works in x alone. Each round asks where the constraints are worst at an analytic centre of the
cuts so far, and adds a cut at every violated peak; a cost on P adds its tangent. The cuts give a
lower bound and a feasible centre an upper one. See `common.rounds`.
"""

from collections.abc import Iterator
from dataclasses import replace

from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result
from .. import estimates
from ..accuracy import Accuracy
from ..method import Method
from .extremal import plans, riccati_obstacle
from .localisation import LocalisationSet
from .loop import CuttingPlane, default_rounds

_TIGHTER = 0.01  # for a second attempt, after the verification found fault with the first


def _attempts(problem: Problem, options: Options, progress: Progress) -> Iterator[Result]:
    maxiters = options.maxiters or default_rounds(problem.p)
    for extremals in plans(problem, every=False):
        localisation, accuracy = LocalisationSet(problem, extremals), Accuracy.of(options)
        if options.feasx is not None:
            localisation.examine(options.feasx)
        for _ in range(2):
            progress.begin()
            result = CuttingPlane(localisation, localisation.w, accuracy).run(maxiters, progress)
            yield replace(result, steps=progress.end())
            if result.status != "optimal":
                break
            accuracy = Accuracy(
                _TIGHTER * accuracy.reltol, accuracy.abstol, _TIGHTER * accuracy.feastol
            )


METHOD = Method(
    "cutting-plane",
    lambda problem, _: riccati_obstacle(problem, every=False),
    lambda problem, _: estimates.cutting_seconds(problem),
    lambda problem, _: estimates.cutting_memory(problem),
    _attempts,
)
