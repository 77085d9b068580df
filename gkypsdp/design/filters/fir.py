"""FIR design with the arguments of `scipy.signal.remez`, and those that it lacks."""

from typing import Any

import numpy as np

from ...activity import activity
from ...problem import loose
from ...problem.errors import InputError
from ...problem.options import READERS
from ...problem.struct import Struct
from ...threads import one_blas_thread
from .. import variables
from .arguments import read_mask, warn_of_units
from .masks import largest_gain, survey, values
from .minimum_phase import DEEPEST
from .outcome import outcome
from .request import Request

_TYPES = ("bandpass", "differentiator", "hilbert")


def fir(
    numtaps: int | None,
    bands: Any,
    desired: Any,
    weight: Any = None,
    Hz: float | None = None,
    type: str = "bandpass",
    maxiter: int = 25,
    grid_density: int = 16,
    fs: float | None = None,
    *,
    limit: Any = None,
    cap: float | str | None = None,
    delay: float | None = None,
    phase: str = "linear",
    opt: Any = None,
) -> Struct:
    """The FIR filter with the least worst-case error, on the whole of each band and not on a grid.

    An entry of `desired`, `weight` or `limit` may be a function, which takes an array of
    frequencies in the unit of the edges.

    Parameters
    ----------
    numtaps : int or None
        None asks for the fewest taps, odd or even, that meet a `limit` on every band. If fewer
        taps than given bring the ripple down to 1e-10, the outer ones are zero.
    bands : array_like
        Two edges for each band, ascending, in the unit of `fs`. A negative edge asks for complex
        taps, with bands from -fs/2 to fs/2. A band of no width may lie anywhere.
    desired : list
        The gain in each band. It may be complex if `delay` is given.
    weight : list, optional
        For each band, the factor on its error. The largest weighted error is minimised.
    Hz : float, optional
        The name that `fs` had in older versions of `remez`.
    type : {"bandpass", "differentiator", "hilbert"}
        With the delay taken out, the response is ``desired``, ``1j * desired * f / fs`` or
        ``1j * desired``. These are the signs of `remez`: the last is minus the usual Hilbert
        transform. A differentiator's error is divided by f / fs unless `desired` is 0.
    maxiter : int
        Accepted for calls written for `remez`, and not used.
    grid_density : int
        There is no grid. But a band that asks for a gain where the symmetry forces a zero is
        shortened by one step of the grid of `remez`, with a warning.
    fs : float, optional
        The sample rate, 1 by default.
    limit : list, optional
        For each band, a hard limit on its error, or None to have it minimised. "60 dB" is the
        attenuation of a stop band below the gain 1, and "0.1 dB" the deviation either way from
        `desired` in any other. The limit 0 makes an equality of a band of no width. If every band
        has a limit, the result is some filter that meets them.
    cap : float or str, optional
        A hard limit on the gain outside the bands, such as 1.1 or "1 dB". Without one, a high
        peak there gives a warning. It is held to about 1e10 times the smallest error allowed, which
        rounding would swamp otherwise, and the ripple is the least for that cap.
    delay : float, optional
        Approximate ``desired * z^-delay``, with taps that need not be symmetric. It is in
        samples, and may be any fraction.
    phase : {"linear", "minimum"}
        With "minimum" the errors are those of the magnitude, and no zero lies outside the circle.
    opt : dict, optional
        Options for `gkypsdp_solver`; `verbose` is off by default. For a ripple below about 2e-8 of
        the peak gain, the default tolerances rise to the rounding error of the response. Linear
        phase is tried by an exchange first, which is verified like any other answer and gives
        ``exchange`` as `info.method`. Setting `method` or `maxiters` skips it.

    Returns
    -------
    Struct
        `taps`, ready for ``scipy.signal.lfilter(taps, 1, signal)``; `ripple`, the largest weighted
        error in the bands without a limit; `bands` and `gaps`, each with the error `achieved` at
        the `frequency` where it comes closest to its `bound`, measured against the functions
        themselves; `approximation`, the error made in approximating those, as a share of the
        error allowed; and `design`, `prob`, `sol` and `info`. `sol.x` is not the taps.

    Raises
    ------
    InfeasibleError
        If the limits and the cap cannot all hold. It names the bands that conflict, and says by
        how much the best filter misses.
    InputError
        If an argument is malformed, or the filter is too long for the memory.

    Examples
    --------
    The deepest stop band that leaves 1 % ripple in the pass band:

    >>> best = fir(41, [0, 1000, 1500, 4000], [1, 0], limit=[0.01, None], fs=8000)
    >>> [f"{band.achieved:.2g}" for band in best.bands]
    ['0.01', '0.0017']

    The shortest filter for a mask in decibels:

    >>> len(fir(None, [0, 1000, 1500, 4000], [1, 0], limit=["0.1 dB", "60 dB"], fs=8000).taps)
    44
    """
    if Hz is not None and fs is not None:
        raise InputError("Both Hz and fs are given; expected one, as they mean the same.")
    rate = next(one for one in (fs, Hz, 1.0) if one is not None)
    if (density := loose.scalar(grid_density, "grid_density")) < 1:
        raise InputError(f"grid_density is {density:g}; expected 1 or more.")
    if type not in _TYPES:
        raise InputError(f"type is {type!r}; expected 'bandpass', 'differentiator' or 'hilbert'.")
    if phase not in ("linear", "minimum"):
        raise InputError(f"phase is {phase!r}; expected 'linear' or 'minimum'.")
    count = None if numtaps is None else variables.tap_count(numtaps, 1 + (type != "bandpass"))
    mask = read_mask(bands, desired, weight, limit, cap, rate)
    options = loose.fields(opt, "opt", READERS)
    request = Request(mask, type, phase == "minimum", _delay(delay, count), options)
    _refuse_mixtures(request)
    warn_of_units(mask, count or np.inf)
    request = request.with_rational_delay()

    with one_blas_thread(), activity("Designing"):
        if count is None:
            found = request.relative().solve(request.fewest_taps())
        else:
            request = request.clear_of_forced_zeros(count, density)
            found = request.solve(count)
    return outcome(request.mask, found)


def _delay(delay: Any, count: int | None) -> float | None:
    if delay is None:
        return None
    delay = loose.scalar(delay, "delay")
    if count and not 0 <= delay <= count - 1:
        raise InputError(f"delay is {delay:g}; expected 0 to numtaps - 1 = {count - 1} samples.")
    if delay < 0:
        raise InputError(f"delay is {delay:g}; expected 0 samples or more.")
    return delay


def _refuse_mixtures(request: Request) -> None:
    """Refuse arguments that do not go together."""
    delayed, mask = request.delay is not None, request.mask
    if request.type != "bandpass" and (delayed or request.minimum or not request.real):
        raise InputError(
            f"The type {request.type!r} has real taps and linear phase; leave out delay, phase and "
            "negative edges, or give the response as a complex `desired` with a delay."
        )
    if delayed and request.minimum:
        raise InputError("A minimum-phase filter has a delay of its own; leave delay out.")
    for stretch in mask:
        if np.iscomplexobj(values(stretch.desired, survey(stretch.band))) and not delayed:
            raise InputError(
                f"The desired gain on {stretch} is complex; give delay as well, from which its "
                "phase is counted."
            )
        least = DEEPEST * largest_gain(mask)
        if (
            request.minimum
            and stretch.stops
            and (stretch.limit is not None)
            and stretch.limit < 0.999 * least
        ):
            raise InputError(
                f"The limit on {stretch} is {stretch.limit:g}; expected at least {least:g} with "
                "minimum phase, which is designed through the square of the gain."
            )
