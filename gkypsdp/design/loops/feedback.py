"""A feedback loop, and its stability with the true dead time."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...frequency.refinement import refine_peaks
from ...problem.errors import InputError
from ..delays import Delayed, as_delayed
from ..evaluation import fixed
from ..models import timebase
from ..response import Response
from ..stability import poles_and_stability
from .axis import axis_for, evaluated, inverses, s_plane
from .maps import ClosedLoopMap, identity
from .modes import minimal

MOST_PHASE = 256.0  # radians of dead time at a gain above one; a Padé model needs 0.7 states each


class Loop:
    """The plant `P` under negative feedback by the controller `K`. Made by `closed_loop`."""

    def __init__(self, P: Any, K: Any) -> None:
        self.P, self.K = as_delayed(P), as_delayed(K)
        if self.P.unknowns:
            raise InputError(f"The plant is {P}; expected one without variables.")
        for name, G in (("plant", self.P), ("controller", self.K)):
            if not G.real or any(H.zero_phase or H.substeps > 1 for H in G.terms.values()):
                raise InputError(
                    f"The {name} is complex, a zero-phase amplitude or delayed by part of a "
                    "sample; expected a real system."
                )
        if self.K.shape != self.P.shape[::-1]:
            raise InputError(
                f"The controller has the shape {self.K.shape}; a plant of shape {self.P.shape} "
                f"needs {self.P.shape[::-1]}."
            )
        self.dt = timebase.common(self.P.dt, self.K.dt, ("The plant", "the controller"))
        self.L = self.P * self.K
        self._models: dict[float, tuple[Response, Response]] = {}

    @property
    def S(self) -> ClosedLoopMap:
        """The sensitivity (I + P K)^-1, from the reference to the error."""
        return ClosedLoopMap(self, "S")

    @property
    def T(self) -> ClosedLoopMap:
        """The complementary sensitivity P K S, from the reference to the output."""
        return ClosedLoopMap(self, "T")

    @property
    def KS(self) -> ClosedLoopMap:
        """K S, from measurement noise to the control signal."""
        return ClosedLoopMap(self, "KS")

    @property
    def PS(self) -> ClosedLoopMap:
        """S P, from a load at the plant's input to the output."""
        return ClosedLoopMap(self, "PS")

    @cached_property
    def difference(self) -> Delayed:
        """The return difference I + P K."""
        return as_delayed(self.L + identity(self.P.shape[0])).over(self.K.unknowns)

    def with_values(self, values: Mapping[str, Any]) -> "Loop":
        """The loop with each variable at the value that `values` holds under its name."""
        return Loop(self.P, Delayed({L: fixed(G, values) for L, G in self.K.terms.items()}))

    def stability(self, x: Any = ()) -> tuple[np.ndarray, bool]:
        """`closed_poles`, with those of a sampled loop moved to the s-plane."""
        poles, stable = self.closed_poles(x)
        return s_plane(poles, self.dt), stable

    def closed_poles(self, x: Any = ()) -> tuple[np.ndarray, bool]:
        """The closed loop's poles, and whether it is stable.

        x holds the variables of K. With dead time the poles are those of a Padé model. It is
        accurate wherever the delayed part of the loop has a gain near one or more. Beyond that no
        phase can make the Nyquist plot circle -1, so the model is stable only if the loop is.
        """
        reach = self._reach(x)
        if reach is None:
            return np.zeros(0), False
        if reach not in self._models:
            P, K = self.P.rational(reach), self.K.rational(reach).over(self.K.unknowns)
            # One path is the user's own realisation, whose hidden modes count. More may be copies.
            self._models[reach] = (
                P if P.shape == (1, 1) and len(self.P.terms) == 1 else minimal(P),
                K,
            )
        P, K = self._models[reach]
        L = P * minimal(
            replace(K, C=evaluated(K.C, x)[None], D=evaluated(K.D, x)[None], unknowns=())
        )
        direct = np.eye(L.shape[0]) + L.D[0]
        if np.linalg.matrix_rank(direct) < len(direct):  # an algebraic loop without a solution
            return np.zeros(0), False
        A = L.A - L.B @ np.linalg.solve(direct, L.C[0])
        return poles_and_stability(A, bool(self.dt))

    @cached_property
    def _sweep(self) -> tuple[np.ndarray, np.ndarray]:
        w = axis_for(self.difference, np.zeros(0)).w
        return w, self.difference.parts(1j * w)

    def _reach(self, x: np.ndarray) -> float | None:
        """The frequency up to which the Padé model must hold, or None if there is no such model."""
        longest = self.difference.longest
        if not longest:
            return 1 / max(self.P.longest, self.K.longest, 1e-300)
        w, parts = self._sweep
        radii = _radii(parts, x)
        large = radii >= (1 + radii[-1]) / 2  # halfway to one, which leaves room between the points
        phase = max(1.2 * longest * w[large].max(initial=0), 2.0)
        reach = min(2 ** np.ceil(np.log2(phase)), MOST_PHASE) / longest
        return reach if phase <= MOST_PHASE or self._highest_radius(x, reach) < 1 else None

    def _highest_radius(self, x: np.ndarray, lower: float) -> float:
        """The peak of `_radii` from this frequency on, between the points of a grid too."""

        def excess(w: np.ndarray) -> np.ndarray:
            return _radii(self.difference.parts(1j * w), x)[:, None] - 1

        w = axis_for(self.difference, np.zeros(0), lower).w
        return float(1 + excess(refine_peaks(excess, w, excess(w), w)[0]).max())

    def __repr__(self) -> str:
        names = ", ".join(unknown.name for unknown in self.K.unknowns) or "none"
        return f"<Closed loop on a plant of shape {self.P.shape}; variables: {names}>"


def _radii(parts: np.ndarray, x: np.ndarray) -> np.ndarray:
    """A bound on the gain of the delayed part of the loop at each frequency, for any phases."""
    direct, *delayed = evaluated(parts, x)
    gains = abs(np.array(delayed) @ inverses(direct)).sum(axis=0)
    return gains[:, 0, 0] if gains.shape[1] == 1 else abs(np.linalg.eigvals(gains)).max(axis=1)


def closed_loop(P: Any, K: Any) -> Loop:
    """The plant P under negative feedback by the controller K.

    Its maps `S`, `T`, `KS` and `PS` may be multiplied by fixed weights and given to `gain`. A
    `Design` with such limits is not convex. It keeps the loop stable and finds a local optimum.

    Parameters
    ----------
    P : system
        Fixed, with or without dead time.
    K : Response
        Affine in the variables.

    Returns
    -------
    Loop

    Examples
    --------
    >>> from gkypsdp.design import Design, dead_time, gain, variable, whole
    >>> k = variable("k")
    >>> loop = closed_loop(dead_time(1), k)
    >>> best = Design([gain(loop.S, whole(), 2)], maximize=k).solve()
    >>> round(best.k, 3), best.stable
    (0.5, True)
    """
    return Loop(P, K)
