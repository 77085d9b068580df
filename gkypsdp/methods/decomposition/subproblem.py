"""A subproblem at given prices. Its cuts are kept from one solve to the next."""

from dataclasses import dataclass

import numpy as np

from ...problem.progress import Progress
from ...problem.result import Result
from ...threads import one_blas_thread
from ..accuracy import Accuracy
from ..cutting_plane.localisation import LocalisationSet
from ..cutting_plane.loop import CuttingPlane, default_rounds


@dataclass(frozen=True, eq=False)
class SubproblemSolution:
    """A subproblem's answer, with its cuts, as it may come from another process.

    `column` is a feasible x followed by the costs on P there, or None if none was found.
    """

    localisation: LocalisationSet
    result: Result
    column: np.ndarray | None
    box_multipliers: np.ndarray


def solve_subproblem(
    localisation: LocalisationSet, w: np.ndarray, accuracy: Accuracy, progress: Progress
) -> SubproblemSolution:
    """Minimise w'x within the subproblem's box, which keeps it bounded."""
    with one_blas_thread(), np.errstate(all="ignore"):
        loop = CuttingPlane(localisation, w, accuracy, confined=True)
        result = loop.run(default_rounds(localisation.p), progress)
    column = loop.best.x if loop.best else None
    return SubproblemSolution(localisation, result, column, loop.box_multipliers)
