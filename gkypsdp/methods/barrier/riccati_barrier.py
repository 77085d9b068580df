"""Gramlich, Holicki, Scherer and Ebenbauer's method: P as a function of x.

The best P for a `Pcost` or for `Ppositive` solves a Riccati equation, and the barrier is

    -log det(-R) - log det P + c log det(Y + E),

where R is the input block of M(x) + N and Y^-1 is the greatest P less the least. The middle term
is there for `Ppositive`. The paper has E = 0, but Y is a controllability Gramian, and singular to
working precision for most real plants. With a fixed E > 0 the term is still convex, as
(Y + E)^-1 is the parallel sum of two concave functions, and it still grows without bound with Y.
"""

from collections.abc import Callable

import numpy as np

from ...riccati.sensitivity import Gramian, LeastP
from ..cutting_plane import estimates
from ..cutting_plane.extremal import ExtremalSolution, riccati_obstacle
from ..method import Method
from .functions import Derivatives, Local, LogDet
from .phases import barrier_attempts

_WEIGHT = 16.0  # log det Y grows only as half the logarithm of the slack, so it needs weight
_FLOOR = 1e-3  # E beside the diagonal of Y at the start: modes below it are too weak to matter
_UNREACHED = 1e-6  # and beside its largest entry, for the states that no input reaches


def riccati_barrier(extremal: ExtremalSolution, start: LeastP) -> Callable[[LeastP], Local]:
    """The barrier above, and the cost on P."""
    at_start, units = Gramian(start), start.riccati.units**2
    reach = np.diag(at_start.Y).real / units
    E = np.diag(_FLOOR * units * (abs(reach) + _UNREACHED * (reach.max() or 1.0)))

    def local(least: LeastP) -> Local:
        # The form's P is minus the user's.
        positive = LogDet(-least.P) if extremal.positive else None
        gramian = at_start if least is start else Gramian(least)
        inputs, spread = LogDet(-least.R), LogDet(gramian.Y + E)

        def differentiate() -> tuple[Derivatives, Derivatives]:
            barrier = Derivatives(*inputs.along(least.slopes.R), len(least.R))
            D, (gradient, square) = spread.inverse, spread.along(gramian.slopes)
            degree = float(np.vdot(D, gramian.Y).real)
            barrier += Derivatives(gradient, gramian.hessian(D) - square, degree) * _WEIGHT
            if positive:
                gradient, square = positive.along(least.slopes.P)
                barrier += Derivatives(gradient, least.hessian(positive.inverse) + square, len(E))
            if extremal.C is None:
                return Derivatives.zero(len(gradient)), barrier
            return Derivatives(least.gradient(extremal.C), least.hessian(extremal.C)), barrier

        value = _WEIGHT * spread.value - inputs.value - (positive.value if positive else 0.0)
        cost = 0.0 if extremal.C is None else float(np.vdot(extremal.C, least.P).real)
        return Local(value, differentiate, cost, least.form.sign * least.P)

    return local


METHOD = Method(
    "riccati-barrier",
    lambda problem, _: riccati_obstacle(problem, every=True),
    estimates.barrier_seconds,
    estimates.barrier_memory,
    lambda problem, options, progress: barrier_attempts(
        problem, options, progress, riccati_barrier
    ),
)
