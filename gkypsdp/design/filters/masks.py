"""What an FIR filter is asked for, read from arguments in the manner of `scipy.signal.remez`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...problem import loose
from ...problem.errors import InputError, warn
from ..bands import FrequencyBand, middle

_NORMALISED = (0.5, 1.0, np.pi)  # the Nyquist frequency in the usual units that ignore fs
_SLIVER = 0.1  # bands that end at such a value, below this share of the axis, are no coincidence
_KILO = 1e-3  # edges in kHz beside an fs in Hz stay within this share of the axis
_LOOSE = 10  # a stop band's limit this far above every desired gain is an attenuation in dB


@dataclass(frozen=True)
class Stretch:
    """On `band` the error from `desired` is at most `limit` or, without one, ripple / weight.

    A `gap` lies between the user's bands; its limit is the cap, which may be infinite.
    """

    band: FrequencyBand
    desired: float
    weight: float
    limit: float | None
    gap: bool = False


def read_mask(
    bands: Any, desired: Any, weight: Any, limit: Any, cap: Any, fs: Any
) -> list[Stretch]:
    """The user's bands, then the gaps that they leave between 0 and the Nyquist frequency."""
    edges = loose.dense(bands, "bands")
    edges = loose.vector(edges.ravel() if edges.shape[1:] == (2,) else edges, "bands")
    count, odd = divmod(len(edges), 2)
    if odd or not count:
        raise InputError(f"bands has {len(edges)} edges; expected two for each band.")
    named = [middle(*pair, fs=fs) for pair in edges.reshape(-1, 2)]
    for first, second in zip(named, named[1:], strict=False):
        if second.lower < first.upper:
            fault = "overlap" if second.upper > first.lower else "are out of order"
            raise InputError(f"The bands from {first} and from {second} {fault}.")

    gains = _for_each_band(desired, "desired", count)
    weights = np.ones(count) if weight is None else _for_each_band(weight, "weight", count)
    limits = [None] * count if limit is None else np.ravel(np.array(limit, object)).tolist()
    if len(limits) != count:
        raise InputError(
            f"limit has {len(limits)} entries; expected {count}, with None for a band to minimise."
        )
    mask = [
        Stretch(band, g, _positive(w, "weight"), None if most is None else _positive(most, "limit"))
        for band, g, w, most in zip(named, gains.tolist(), weights, limits, strict=True)
    ]
    most = np.inf if cap is None else _positive(cap, "cap")
    ends = [0.0, *(edge for band in named for edge in (band.lower, band.upper)), named[0].nyquist]
    for lower, upper in zip(ends[::2], ends[1::2], strict=True):
        if upper - lower > 1e-12 * upper:
            mask.append(Stretch(middle(lower, upper, fs=fs), 0.0, 1.0, most, gap=True))
    return mask


def warn_of_units(mask: list[Stretch], numtaps: int) -> None:
    """Warn of edges that seem not to be in the unit of fs, and of limits that seem to be in dB."""
    bands = [stretch for stretch in mask if not stretch.gap]
    top, nyquist = bands[-1].band.upper, bands[-1].band.nyquist
    normalised = np.isclose(top, _NORMALISED, rtol=1e-3).any() and top <= _SLIVER * nyquist
    tiny = nyquist > max(_NORMALISED) and top <= _KILO * nyquist * (1 + 1e-9)
    # The taps resolve about fs / numtaps, so within that they cannot follow two gains.
    unresolved = top * numtaps < nyquist and len({s.desired for s in bands}) > 1
    if normalised or tiny or (unresolved and top <= _SLIVER * nyquist):
        warn(
            f"The bands end at {top:g}, far below the Nyquist frequency, {nyquist:g}. Edges are in "
            f"the unit of fs, which is {2 * nyquist:g}; check that they are not in another."
        )
    largest = max(abs(stretch.desired) for stretch in bands)
    for stretch in bands:
        most = stretch.limit
        if most is not None and most >= largest * (1 if stretch.desired else _LOOSE) > 0:
            ratio = "|desired| * (1 - 10^(-dB / 20))" if stretch.desired else "10^(-dB / 20)"
            warn(
                f"The limit {most:g} on the band from {stretch.band} is no less than any desired "
                f"gain. Limits are errors of the gain, not decibels; for one in dB give {ratio}."
            )


def _for_each_band(value: Any, name: str, count: int) -> np.ndarray:
    numbers = loose.vector(value, name)
    if len(numbers) != count:
        raise InputError(f"{name} has {len(numbers)} entries; expected {count}, one for each band.")
    return numbers


def _positive(value: Any, name: str) -> float:
    number = loose.scalar(value, name)
    if number <= 0:
        raise InputError(f"{name} holds {number:g}; expected a positive ratio, not decibels (dB).")
    return number
