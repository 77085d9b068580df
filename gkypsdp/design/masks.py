"""What an FIR filter is asked for, read from arguments in the manner of `scipy.signal.remez`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problem import loose
from ..problem.errors import InputError
from .bands import FrequencyBand, middle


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


def _for_each_band(value: Any, name: str, count: int) -> np.ndarray:
    numbers = loose.vector(value, name)
    if len(numbers) != count:
        raise InputError(f"{name} has {len(numbers)} entries; expected {count}, one for each band.")
    return numbers


def _positive(value: Any, name: str) -> float:
    number = loose.scalar(value, name)
    if number <= 0:
        raise InputError(f"{name} holds {number:g}; expected a positive ratio, not decibels.")
    return number
