"""The peak gain of a system over a band."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..problem import loose
from ..problem.band import FAR
from ..problem.errors import InputError
from ..problem.model import Constraint
from ..problem.reading import read_problem
from ..problem.struct import Struct
from ..systems.grid import Poles
from ..systems.oracle import margins
from .bands import FrequencyBand, middle, whole
from .response import Response
from .response import system as as_response
from .specifications import gain
from .stability import poles_and_stability
from .synthesis import Design
from .variables import variable

_STEPS = np.array([1e-5, 1e-9])  # two relative distances from a pole
_GROWTH = 100.0  # between them a simple pole lifts the gain 1e4 times, and a cancelled one does not
_EDGE = 1e-12  # a pole at a band's edge may miss it by rounding


def peak_gain(system: Any, band: Any = None, *, dt: Any = None, opt: Any = None) -> Struct:
    """The largest gain of a system over a band, and where it is reached.

    On the whole axis this is the L-infinity norm, and the H-infinity norm if `stable` is true.

    Parameters
    ----------
    system : system
        In any form that `system` takes, with any number of inputs and outputs.
    band : FrequencyBand or (lower, upper), optional
        A pair is in rad/s. By default every frequency.
    dt : float, optional
        The sample time of a system given as a tuple.
    opt : dict, optional
        Options for `gkypsdp_solver`; `verbose` is off by default.

    Returns
    -------
    Struct
        `gain`, infinite if a pole lies on the band; its `frequency`, in the band's unit; `poles`
        and `stable`, as a finite peak does not imply stability; and `bands`, `design`, `prob`,
        `sol` and `info` as from `Design.solve`. An infinite gain has None for the last two.

    Examples
    --------
    >>> peak = peak_gain(([1], [1, 0.2, 1]))
    >>> round(peak.gain, 4), round(peak.frequency, 4), peak.stable
    (5.0252, 0.9899, True)
    """
    G = as_response(system, dt=dt)
    if G.unknowns:
        raise InputError(f"The system is {G}; expected one without variables.")
    if band is None:
        band = whole(dt=G.dt)
    elif not isinstance(band, FrequencyBand):
        band = middle(*loose.vector(band, "band", 2, infinite=True), dt=G.dt)
    poles, stable = poles_and_stability(G.A, bool(band.dt))
    peak = variable("gain")
    design = Design([gain(_fewest_inputs(G), band, peak)], minimize=peak)
    resonances = [
        abs(w) if G.real else w
        for c in read_problem(design.prob).constraints
        for w in _resonances(c)
    ]
    if resonances:  # no bound holds, but some come ever closer, so a solver would only stall
        frequency = resonances[0] / design.sources[0].solver_band.radians
        row = Struct(
            name=str(design.sources[0]), bound=np.inf, achieved=np.inf, frequency=frequency
        )
        found = Struct(bands=[row], design=design, prob=design.prob, sol=None, info=None)
    else:
        found = design.solve(opt)
    # The solver's bound lies a little above the gain. The response at its own peak is exact.
    worst = found.bands[0]
    own = Struct(
        gain=max(worst.achieved, 0.0), frequency=worst.frequency, stable=stable, poles=poles
    )
    return Struct(own, **{name: found[name] for name in ("bands", "design", "prob", "sol", "info")})


def _resonances(constraint: Constraint) -> Iterator[float]:
    """The frequencies of the poles in the band, unless zeros cancel them."""
    poles = Poles.of(constraint.plant, constraint.band)
    for t in np.unique(poles.t[poles.on_curve].real):
        at = np.inf if abs(t) >= FAR else t
        if any(
            low * (1 - np.sign(low) * _EDGE) <= at <= high * (1 + np.sign(high) * _EDGE)
            for low, high in constraint.intervals
        ):
            near = (
                poles.span[1] / _STEPS if at == np.inf else t + _STEPS * (abs(t) or poles.span[0])
            )
            far, close = margins(constraint, np.zeros(1), near)
            if close > _GROWTH * far:
                yield float(constraint.band.frequency(at))


def _fewest_inputs(G: Response) -> Response:
    """G or its transpose, which has the same gain. Inputs cost the solver more than outputs."""
    if G.shape[0] >= G.shape[1]:
        return G
    return replace(G, A=G.A.T, B=G.C[0].T, C=G.B.T[None], D=G.D[0].T[None])
