"""Kao's barrier for a frequency-domain inequality on the whole axis.

With -H(w) the constraint's matrix V^H (M(x) + N) V,

    G(x) = 1 / pi  integral of  trace(D H(w)^-1) a / (a^2 + w^2) dw

is convex and grows without bound as H becomes singular. So is log G, whose duality gap on the
central path is 1 / t. The paper has a = 1 and D = I; here they follow the units of time and of the
inputs at the starting point. G is a block of a Gramian, which gives its exact derivatives.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...problem.errors import Breakdown
from ...problem.model import Problem
from ...problem.options import Options
from ...problem.progress import Progress
from ...problem.result import Result
from ...riccati.sensitivity import Gramian, LeastP, inner
from ..cutting_plane import estimates
from ..cutting_plane.extremal import ExtremalSolution, riccati_obstacle
from ..method import Method
from .functions import Derivatives, Local
from .phases import barrier_attempts

# A peak is a small share of the integral. A heavy barrier keeps the path away from the boundary,
# along which Newton's method could only creep.
_WEIGHT = 30.0


def integral_barrier(
    _extremal: ExtremalSolution, start: LeastP, logarithm: bool
) -> Callable[[LeastP], Local]:
    """G or log G, weighted so that each input adds one to G at the start."""
    n = len(start.P)
    weight = _WEIGHT * len(start.R) if logarithm else 1.0
    corner = float(np.exp(np.log(abs(start.riccati.closed_loop.poles)).mean()))
    D = np.diag(np.r_[np.zeros(n), 1 / np.diag(Gramian(start, corner).Y)[n:].real])

    def local(least: LeastP) -> Local:
        gramian = Gramian(least, corner)
        G = float(np.vdot(D, gramian.Y).real)
        if not G > 0:
            raise Breakdown("the Gramian is not positive")

        def differentiate() -> tuple[Derivatives, Derivatives]:
            gradient, hessian = inner(D[None], gramian.slopes)[0], gramian.hessian(D)
            zero = Derivatives.zero(len(gradient))
            if not logarithm:
                return zero, Derivatives(gradient, hessian, G) * weight
            slope = gradient / G
            return zero, Derivatives(slope, hessian / G - np.outer(slope, slope), 1.0) * weight

        value = weight * (np.log(G) if logarithm else G)
        return Local(value, differentiate, P=least.form.sign * least.P)

    return local


def _obstacle(problem: Problem, _options: Options) -> str | None:
    if problem.involves_P:
        return "its barrier does not involve P, which prob.Pcost and prob.Ppositive need"
    return riccati_obstacle(problem, every=True)


def _attempts(problem: Problem, options: Options, progress: Progress) -> Iterator[Result]:
    barrier = partial(integral_barrier, logarithm=options.barrier == "log")
    return barrier_attempts(problem, options, progress, barrier)


METHOD = Method(
    "iqc-barrier",
    _obstacle,
    lambda problem, options: 1.5 * estimates.barrier_seconds(problem, options),
    estimates.barrier_memory,
    _attempts,
)
