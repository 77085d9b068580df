"""The peak gain of a system over a band."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..activity import activity
from ..frequency.peaks import Peaks, peaks
from ..frequency.resolvent import EPS, resolvent_of
from ..problem import loose
from ..problem.errors import InputError, warn
from ..problem.options import READERS, read_options
from ..problem.progress import Progress
from ..problem.reading import read_problem
from ..problem.result import Dual, Measure, Result, Step
from ..problem.struct import Struct
from ..search import Shortcut
from ..solver import solve_problem
from ..threads import one_blas_thread
from .bands import FrequencyBand, middle, whole
from .response import Response
from .response import system as as_response
from .specifications import gain
from .synthesis import Design, _tidy
from .variables import variable

_ABOVE = 1e-9  # the bound lies this share above the peak, which the search has to 1e-10


def peak_gain(
    system: Any, band: Any = None, *, dt: Any = None, fs: Any = None, opt: Any = None
) -> Struct:
    """The largest gain of a system over a band, and where it is reached.

    On the whole axis this is the L-infinity norm, and the H-infinity norm if `stable` is true.

    Parameters
    ----------
    system : system
        In any form that `system` takes, with any number of inputs and outputs.
    band : FrequencyBand or (lower, upper), optional
        A pair is in rad/s, or in Hz with `fs`, and may end at `inf`, which in discrete time is the
        Nyquist frequency. By default every frequency.
    dt, fs : float, optional
        The sample time or the sample rate of a system given as a tuple.
    opt : dict, optional
        Options for `gkypsdp_solver`; `verbose` is off by default. The peak needs no iterations, and
        `info.method` is ``peaks``, unless these name a method or the peak fails verification.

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
    G = as_response(system, dt=dt, fs=fs)
    if G.unknowns:
        raise InputError(f"The system is {G}; expected one without variables.")
    peak = variable("gain")
    design = Design([gain(_fewest_inputs(G), _band(band, G, fs is not None), peak)], minimize=peak)
    given, (spec,) = {"verbose": False} | loose.fields(opt, "opt", READERS), design.specifications
    progress, sol, info = Progress(verbose=False), None, None
    with one_blas_thread(), activity("Finding the peak"), np.errstate(all="ignore"):
        problem, options = read_problem(design.prob), read_options(given, 1)
        each = [peaks(c, np.zeros(1), rescale=False, highest=True) for c in problem.constraints]
        k = int(np.argmax([np.inf if one.pole is not None else one.value[0] for one in each]))
        constraint, top = problem.constraints[k], each[k]
        t, value = (top.t[0], max(top.value[0], 0.0)) if top.pole is None else (top.pole, np.inf)
        if value < np.inf:
            shortcut = Shortcut("peaks", lambda _, progress: _claim(each, k, progress))
            sol, info = solve_problem(problem, options, progress, shortcut)
    if sol and info and info.status != "optimal":
        warn(design.result(sol, info).info.message)
    frequency = _tidy(float(constraint.band.frequency(t)) / spec.solver_band.radians, spec)
    row = Struct(name=str(spec), bound=sol.Pobj if sol else np.inf, achieved=float(value))
    resolvent = resolvent_of(constraint.plant)
    inside = 1 - abs(resolvent.poles) - 8 * EPS if spec.band.dt else -resolvent.poles.real
    return Struct(
        gain=float(value),
        frequency=frequency,
        stable=bool((inside > resolvent.rounding).all()),
        poles=resolvent.poles,
        bands=[Struct(row, frequency=frequency)],
        design=design,
        prob=design.prob,
        sol=sol,
        info=info,
    )


def _band(band: Any, G: Response, hz: bool) -> FrequencyBand:
    if isinstance(band, FrequencyBand):
        return band
    if band is None:
        return whole(dt=G.dt, hz=hz)
    lower, upper = loose.vector(band, "band", 2, infinite=True)
    return middle(lower, whole(dt=G.dt, hz=hz).upper if upper == np.inf else upper, dt=G.dt, hz=hz)


def _claim(each: list[Peaks], k: int, progress: Progress) -> Result:
    """The highest peak, of constraint k, as a solution. Its direction is the dual."""
    top, value = each[k], float(each[k].value[0])
    bound = value * (1 + _ABOVE)
    measures = tuple([Measure(top.t[:1], top.u[:1])] * (one is top) for one in each)
    z = tuple(np.ones(int(one is top)) for one in each)
    progress.record(Step(0.0, 0.0, bound, value, _ABOVE, bound - value))
    return Result("optimal", np.array([bound]), bound, value, z=z, dual=Dual(measures, np.zeros(0)))


def _fewest_inputs(G: Response) -> Response:
    """G or its transpose, which has the same gain. Inputs cost the solver more than outputs."""
    if G.shape[0] >= G.shape[1]:
        return G
    return replace(G, A=G.A.T, B=G.C[0].T, C=G.B.T[None], D=G.D[0].T[None])
