"""A mask from arguments in the manner of `scipy.signal.remez`, and warnings about their units."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...problem import loose
from ...problem.errors import InputError, warn
from ..bands import FrequencyBand, middle
from .masks import Mask, Stretch, combine, limited, survey, values, weighted

_NORMALISED = (0.5, 1.0, np.pi)  # the Nyquist frequency in the usual units that ignore fs
_SLIVER = 0.1  # bands that end at such a value, below this share of the axis, are no coincidence
_KILO = 1e-3  # edges in kHz beside an fs in Hz stay within this share of the axis
_LOOSE = 10  # a stop band's limit this far above every desired gain is an attenuation in dB
_DECIBELS = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*db\s*", re.IGNORECASE)


def read_mask(bands: Any, desired: Any, weight: Any, limit: Any, cap: Any, fs: Any) -> Mask:
    """The user's bands, then the gaps that they leave on the axis."""
    named = _bands(bands, fs)
    count = len(named)
    gains = _for_each_band(desired, "desired", count)
    weights = [1.0] * count if weight is None else _for_each_band(weight, "weight", count)
    limits = [None] * count if limit is None else _for_each_band(limit, "limit", count)
    mask = list(map(_stretch, named, gains, weights, limits))
    if all(stretch.limit == 0 for stretch in mask):
        raise InputError("Every band is an equality; expected one with an error to bound as well.")

    if isinstance(cap, str):
        cap = 10 ** (_decibels(cap, "cap") / 20)
    most = np.inf if cap is None else _positive(loose.scalar(cap, "cap"), "cap")
    nyquist = named[0].nyquist
    reached = -nyquist if min(band.lower for band in named) < 0 else 0.0
    for lower, upper in [*sorted((band.lower, band.upper) for band in named), (nyquist, nyquist)]:
        if lower - reached > 1e-12 * abs(lower):
            gap = replace(named[0], lower=reached, upper=lower)
            mask.append(Stretch(gap, 0.0, 1.0, most, gap=True))
        reached = max(reached, upper)
    return mask


def _bands(bands: Any, fs: Any) -> list[FrequencyBand]:
    edges = loose.dense(bands, "bands")
    edges = loose.vector(edges.ravel() if edges.shape[1:] == (2,) else edges, "bands")
    if len(edges) % 2 or not len(edges):
        raise InputError(f"bands has {len(edges)} edges; expected two for each band.")
    named = []
    for lower, upper in edges.reshape(-1, 2).tolist():
        if lower > upper:
            raise InputError(
                f"The band edges {lower:g} and {upper:g} Hz are reversed; expected the lower first."
            )
        below, above = (middle(0, abs(edge), fs=fs) for edge in (lower, upper))
        ends = np.copysign([below.upper, above.upper], [lower, upper]) + 0.0
        named.append(replace(above, lower=float(ends[0]), upper=float(ends[1])))
    # A single frequency may lie anywhere, as a null does inside a stop band.
    for first, second in pairwise(band for band in named if band.lower < band.upper):
        if second.lower < first.upper:
            fault = "overlap" if second.upper > first.lower else "are out of order"
            raise InputError(f"The bands from {first} and from {second} {fault}.")
    return named


def _for_each_band(value: Any, name: str, count: int) -> list[Any]:
    entries = list(value) if isinstance(value, list | tuple) else [value]
    if not any(map(callable, entries)):  # NumPy would take a poly1d for its coefficients
        entries = np.ravel(np.array(value, object)).tolist()
    if len(entries) != count:
        hint = "with None for a band to minimise" if name == "limit" else "one for each band"
        raise InputError(f"{name} has {len(entries)} entries; expected {count}, {hint}.")
    return entries


def _stretch(band: FrequencyBand, desired: Any, weight: Any, limit: Any) -> Stretch:
    stretch = Stretch(band, _entry(desired, "desired", band), 1.0, None)
    weight = _entry(weight, "weight", band)
    _positive(values(weight, survey(band)).max(), f"The weight on {stretch}")
    if limit is None:
        return weighted(stretch, weight)
    if isinstance(limit, str):
        ratio = 10 ** (-abs(_decibels(limit, "limit")) / 20)
        within = combine(lambda gain: abs(gain) * (1 - ratio), stretch.desired)
        limit = ratio if stretch.stops else within
    limit = _entry(limit, "limit", band)
    least = values(limit, survey(band)).min()
    if least == 0 and band.lower < band.upper:
        raise InputError(
            f"The limit on {stretch} reaches 0; expected that only for a band of no width, "
            "which is then an equality."
        )
    if least:
        _positive(least, f"The limit on {stretch}")
    return limited(stretch, limit)


def _entry(entry: Any, name: str, band: FrequencyBand) -> Any:
    """A number, or a function that checks each value it returns."""
    subject = f"{name} on the band from {band}"
    if not callable(entry):
        if name == "desired" and isinstance(entry, complex):
            return loose.dense(entry, subject).item() if entry.imag else entry.real
        return loose.scalar(entry, subject)

    def checked(f: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):  # what is not finite is named below
                found = np.asarray(entry(f.copy()))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The function for {subject} failed on an array of that band's frequencies "
                f"({error}). If it takes one number at a time, wrap it in numpy.vectorize."
            ) from error
        if found.dtype.kind not in "biufc" or found.shape not in ((), f.shape):
            raise InputError(
                f"The function for {subject} gave {loose.describe(found[()])} for {len(f)} "
                "frequencies; expected a number for each."
            )
        found = np.broadcast_to(found, f.shape) * 1.0
        found = found if found.imag.any() else found.real
        wrong = ~np.isfinite(found)
        if name != "desired":
            wrong |= (found.real < 0) | (found.imag != 0)
        if wrong.any():
            raise InputError(
                f"The function for {subject} is {found[wrong][0]:g} at {f[wrong][0]:g} Hz; "
                f"expected a finite {'gain' if name == 'desired' else 'positive ratio'}."
            )
        return found

    return checked if band.lower < band.upper else values(checked, band.lower).item()


def _decibels(text: str, name: str) -> float:
    if not (match := _DECIBELS.fullmatch(text)):
        raise InputError(f"{name} holds {text!r}; expected a number, or text such as '60 dB'.")
    return float(match[1])


def _positive(number: float, subject: str) -> float:
    if number <= 0:
        raise InputError(
            f"{subject} is {number:g}; expected a positive ratio. Give a limit or a cap in "
            "decibels as text, such as '60 dB'."
        )
    return number


def warn_of_units(mask: Mask, numtaps: float) -> None:
    """Warn of edges that seem not to be in the unit of fs, and of limits that seem to be in dB."""
    bands = [stretch for stretch in mask if not stretch.gap]
    top, nyquist = max(max(s.band.upper, -s.band.lower) for s in bands), bands[0].band.nyquist
    normalised = np.isclose(top, _NORMALISED, rtol=1e-3).any() and top <= _SLIVER * nyquist
    tiny = nyquist > max(_NORMALISED) and top <= _KILO * nyquist * (1 + 1e-9)
    # The taps resolve about fs / numtaps, so within that they cannot follow two gains.
    unresolved = top * numtaps < nyquist and len({s.desired for s in bands}) > 1
    if normalised or tiny or (unresolved and top <= _SLIVER * nyquist):
        warn(
            f"The bands end at {top:g}, far below the Nyquist frequency, {nyquist:g}. Edges are in "
            f"the unit of fs, which is {2 * nyquist:g}; check that they are not in another."
        )
    largest = max(stretch.size for stretch in bands)
    for stretch in bands:
        most = stretch.limit
        if most is not None and most >= largest * (_LOOSE if stretch.stops else 1) > 0:
            warn(
                f"The limit {most:g} on {stretch} is no less than any desired gain. A number is "
                f"an error of the gain; for decibels write '{most:g} dB'."
            )
