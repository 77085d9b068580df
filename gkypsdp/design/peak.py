"""The peak gain of a system over a band."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..problem import loose
from ..problem.errors import InputError
from ..problem.reading import read_problem
from ..problem.struct import Struct
from ..verify.violation import divergence
from .bands import FrequencyBand, middle, whole
from .response import Response
from .response import system as as_response
from .specifications import gain
from .stability import poles_and_stability
from .synthesis import Design
from .variables import variable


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
    band = band.on(G.dt, G.hz)
    poles, stable = poles_and_stability(G.A, bool(band.dt))
    peak = variable("gain")
    design = Design([gain(_fewest_inputs(G), band, peak)], minimize=peak)
    resonances = [
        abs(w) if G.real else w
        for c in read_problem(design.prob).constraints
        if (w := divergence(c, np.zeros(1))) is not None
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


def _fewest_inputs(G: Response) -> Response:
    """G or its transpose, which has the same gain. Inputs cost the solver more than outputs."""
    if G.shape[0] >= G.shape[1]:
        return G
    return replace(G, A=G.A.T, B=G.C[0].T, C=G.B.T[None], D=G.D[0].T[None])
