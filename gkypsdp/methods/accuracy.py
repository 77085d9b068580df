"""When a lower and an upper bound are close enough, and how they appear in the table."""

from dataclasses import dataclass

import numpy as np

from ..problem.options import Options
from ..problem.result import Step

HARMLESS = 0.05  # a violation and its worth in the cost may be this share of their tolerances
BINDING = 3.0  # a box multiplier of this many gaps is more than centring alone could exert
_SCALED = 1e-10  # without an abstol, a cost this small beside its terms counts as zero


@dataclass(frozen=True)
class Accuracy:
    """The tolerances on the gap, and on a constraint's violation beside its terms."""

    reltol: float
    abstol: float | None
    feastol: float

    @classmethod
    def of(cls, options: Options) -> "Accuracy":
        """The user's tolerances."""
        return cls(options.reltol, options.abstol, options.dfeastol)

    def allowed(self, cost: float, size: float) -> float:
        """The gap allowed at a cost that is a sum of terms of the given size."""
        return max(self.reltol * abs(cost), _SCALED * size, self.abstol or 0.0, 1e-300)


def table_row(cost: float, bound: float, violation: float) -> Step:
    """The row for an iterate. A bound comes from exact multipliers, so pfeas is zero with one."""
    gap = abs(cost - bound) if np.isfinite(cost) else np.inf
    relative = gap / abs(cost) if cost and np.isfinite(gap) else gap
    return Step(0.0 if np.isfinite(bound) else np.inf, violation, cost, bound, relative, gap)
