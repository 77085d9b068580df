"""FIR design with arguments in the manner of `scipy.signal.remez`."""

from bisect import bisect_left
from functools import cache
from math import ceil, floor
from typing import Any

import numpy as np

from ...problem import loose
from ...problem.errors import InputError, warn
from ...problem.options import READERS
from ...problem.struct import Struct
from ...threads import one_blas_thread
from .. import variables
from ..response import Response
from ..specifications import Specification, gain
from ..synthesis import Design
from .fitting import FLOOR, Fit, fit
from .masks import Stretch, read_mask, warn_of_units

_SYMMETRIES = {"bandpass": "even", "hilbert": "odd"}
_TOLERANCE, _ROUGHEST = 1e-6, 1e-2  # the solver's own default, and how far rounding may raise it
_OVERSHOOT = 1.1  # a gain between the bands this far above the highest in them draws a warning


def fir(
    numtaps: int,
    bands: Any,
    desired: Any,
    *,
    weight: Any = None,
    limit: Any = None,
    cap: float | None = None,
    delay: float | None = None,
    type: str = "bandpass",
    fs: float = 1.0,
    opt: Any = None,
) -> Struct:
    """The FIR filter with the least worst-case error, on the whole of each band and not on a grid.

    Parameters
    ----------
    numtaps : int
        If fewer taps already bring the ripple down to 1e-10, the outer ones are zero.
    bands : array_like
        Two edges for each band, ascending, in the unit of `fs`.
    desired : array_like
        The gain in each band.
    weight : array_like, optional
        For each band, the factor on its error. The largest weighted error is minimised.
    limit : list, optional
        For each band, a hard limit on its error, or None to have it minimised. If every band has
        a limit, the result is some filter that meets them. Limits are not in dB: 0.001 is 60 dB.
    cap : float, optional
        A hard limit on the gain outside the bands. Without one, a high peak there gives a warning.
    delay : float, optional
        Approximate ``desired * z^-delay``, with taps that need not be symmetric. By default the
        phase is exactly linear. See `delay` for the fractions that are allowed.
    type : {"bandpass", "hilbert"}
        "hilbert" turns the desired response by 90 degrees, as in `remez`.
    fs : float
        The sample rate.
    opt : dict, optional
        Options for `gkypsdp_solver`; `verbose` is off by default. For a ripple below about 2e-8 of
        the peak gain, the default tolerances rise to the rounding error of the response.

    Returns
    -------
    Struct
        `taps`, ready for ``scipy.signal.lfilter(taps, 1, signal)``; `ripple`, the largest weighted
        error in the bands without a limit; `bands` and `gaps`, the error in each band and the gain
        in each stretch outside them, as `Design.report` gives them; and `design`, `prob`, `sol` and
        `info`. `sol.x` is a correction to a least-squares filter, not the taps.

    Raises
    ------
    InfeasibleError
        If the limits and the cap cannot all hold. It names the bands that conflict.

    Examples
    --------
    The deepest stop band that leaves 1 % ripple in the pass band:

    >>> best = fir(41, [0, 1000, 1500, 4000], [1, 0], limit=[0.01, None], fs=8000)
    >>> [f"{band.achieved:.2g}" for band in best.bands]
    ['0.01', '0.0017']
    """
    if type not in _SYMMETRIES:
        raise InputError(f"type is {type!r}; expected 'bandpass' or 'hilbert'.")
    count = variables.tap_count(numtaps, least=1 + (type == "hilbert"))
    mask = read_mask(bands, desired, weight, limit, cap, 1.0 if fs is None else fs)
    symmetry = _SYMMETRIES[type] if delay is None else None
    centre = (count - 1) / 2 if delay is None else loose.scalar(delay, "delay")
    if not 0 <= centre <= count - 1:
        raise InputError(f"delay is {centre:g}; expected 0 to numtaps - 1 = {count - 1} samples.")
    if type == "hilbert" and delay is not None:
        raise InputError("A Hilbert transformer has linear phase here; leave delay out.")
    turn = 1j if type == "hilbert" else 1
    _refuse_forced_zeros(mask, centre, turn)
    warn_of_units(mask, count)

    with one_blas_thread():
        first, H, start = _shortest(mask, count, symmetry, centre, turn)
    H = H.substituted(start.start, start.steps)
    target = 1 if symmetry else variables.delay(centre - first)
    ripple = variables.variable("ripple")

    def specification(stretch: Stretch, bound: Any) -> Specification:
        aim = stretch.desired * target if stretch.desired else None
        return gain(H, stretch.band, bound, target=aim)

    limits = [start.ceiling if s.limit == np.inf else s.limit for s in mask]
    imposed = [
        specification(s, most or ripple / s.weight)
        for s, most in zip(mask, limits, strict=True)
        if most != np.inf
    ]
    tolerance = float(np.clip(start.noise, _TOLERANCE, _ROUGHEST))
    options = {"feastol": tolerance, "reltol": tolerance} | loose.fields(opt, "opt", READERS)
    found = Design(imposed, ripple if None in limits else None).solve(options)
    rows = found.bands
    if free := mask[len(imposed) :]:
        gaps = Design([specification(s, 0) for s in free]).report(found.sol.x[: len(start.start)])
        rows += [Struct(row, bound=np.inf) for row in gaps.bands]
    if mask[-1].limit == np.inf:
        _warn_of_overshoot(mask, rows)

    pairs = list(zip(mask, rows, strict=True))
    return Struct(
        taps=np.pad(found.taps, (first, count - first - len(found.taps))),
        ripple=max((s.weight * row.achieved for s, row in pairs if s.limit is None), default=0.0),
        bands=[row for s, row in pairs if not s.gap],
        gaps=[row for s, row in pairs if s.gap],
        **{name: found[name] for name in ("design", "prob", "sol", "info")},
    )


def _shortest(
    mask: list[Stretch], count: int, symmetry: str | None, centre: float, turn: complex
) -> tuple[int, Response, Fit]:
    """The first tap to use, the response of those used, and its fit.

    Taps far from the delay are left out if the others bring the ripple to the floor. With them the
    optimum would be decided by rounding errors.
    """

    @cache
    def within(reach: int) -> tuple[int, Response, Fit]:
        first, last = max(floor(centre) - reach, 0), min(ceil(centre) + reach, count - 1)
        H = variables.taps(last - first + 1, symmetry)
        return first, H, fit(mask, H.unknowns[0].basis, centre - first, turn)

    reaches = range(int(symmetry == "odd" and centre % 1 == 0), count + 1)
    if within(count)[2].ripple > FLOOR:
        return within(count)
    return within(reaches[bisect_left(reaches, True, key=lambda r: within(r)[2].ripple <= FLOOR)])


def _refuse_forced_zeros(mask: list[Stretch], centre: float, turn: complex) -> None:
    """Real taps have a real response at 0 and at Nyquist, so the best for an imaginary one is 0."""
    for stretch in mask:
        band = stretch.band
        for edge, w, name in ((band.lower, 0, "0"), (band.upper, np.pi, "the Nyquist frequency")):
            reached = abs(edge * band.radians - w) < 1e-12
            if stretch.desired and reached and abs((turn * np.exp(-1j * w * centre)).real) < 1e-9:
                remedy = "add a tap, shift the delay by half a sample, or " * bool(w)
                raise InputError(
                    f"The band from {band} asks for the gain {stretch.desired:g} at {name}, where "
                    f"a filter of this type and delay has none; {remedy}move the edge."
                )


def _warn_of_overshoot(mask: list[Stretch], rows: list[Struct]) -> None:
    pairs = list(zip(mask, rows, strict=True))
    inside = max(abs(s.desired) + row.achieved for s, row in pairs if not s.gap)
    stretch, row = max((pair for pair in pairs if pair[0].gap), key=lambda pair: pair[1].achieved)
    if row.achieved > _OVERSHOOT * inside + FLOOR:
        warn(
            f"The gain peaks at {row.achieved:.4g} at {row.frequency:.4g} Hz, in the gap from "
            f"{stretch.band} that no band covers. Set cap to limit it, or narrow the gap."
        )
