"""A subproblem at given prices. Its cuts are kept from one solve to the next."""

from dataclasses import dataclass

import numpy as np

from ...problem.progress import Progress
from ...problem.result import Result
from ...threads import one_blas_thread
from ..accuracy import Accuracy
from ..cutting_plane.localisation import Localiser
from ..cutting_plane.loop import Rounds, default_rounds


@dataclass(frozen=True, eq=False)
class Offer:
    """A subproblem's answer, with its cuts, as it may come from another process.

    `column` is a feasible x followed by the costs on P there, or None if none was found.
    """

    localiser: Localiser
    result: Result
    column: np.ndarray | None
    pressure: np.ndarray


def solve_subproblem(
    localiser: Localiser, w: np.ndarray, accuracy: Accuracy, progress: Progress
) -> Offer:
    """Minimise w'x within the subproblem's box, which keeps it bounded."""
    with one_blas_thread(), np.errstate(all="ignore"):
        rounds = Rounds(localiser, w, accuracy, confined=True)
        result = rounds.run(default_rounds(localiser.p), progress)
    return Offer(localiser, result, rounds.best.x if rounds.best else None, rounds.pressure)
