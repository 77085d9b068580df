"""What can be said of a design before it is solved: its ripple, its scaling and its memory."""

from itertools import pairwise
from typing import Any

import numpy as np

from ...methods.memory import memory_limit
from ...problem.errors import InputError
from ...problem.options import read_options
from .masks import Mask, Stretch, largest_gain
from .structure import Structure

_SLOPE, _INTERCEPT = 14.6, 13.0  # Kaiser's formula: -10 log10(d1 d2) = 14.6 taps width + 13
_SMALLEST = 3e-6  # of the gain: plain taps resolve an error this small without a correction
_WIDEST = 5.0  # taps times a gap's width: beyond it, some taps are all but invisible in the bands
_COARSEST = 1 / 64  # cycles a sample: a function may have detail this fine without any gap
_BYTES = 200  # for each tap and variable, as measured on a low-pass filter of 2001 taps
_EXCHANGE_BYTES = 95, 240  # the same by the exchange, for an odd and an even length
_DENSE, _HALVES, _BORDERED = 1.5, 1.5, 3.0  # factors for dense terms, half samples and no symmetry


def _steps(mask: Mask, structure: Structure) -> list[tuple[Stretch, Stretch, float, float]]:
    """Neighbouring bands between which the gain steps, the step, and its width in cycles."""
    bands = [s for s in mask if s.band.lower < s.band.upper and not s.gap and s.limit != np.inf]
    steps = []
    for a, b in pairwise(bands):
        if a.stops or b.stops or not (callable(a.desired) or callable(b.desired)):
            step = abs(a.at(a.band.upper)[0] - b.at(b.band.lower)[0])
            steps.append((a, b, float(step), (b.band.lower - a.band.upper) / a.fs))
    if structure.symmetry < 0 and bands and not callable((a := bands[0]).desired):
        steps.append((a, a, 2 * a.size, 2 * a.band.lower / a.fs))  # from its own negative image
    return [step for step in steps if step[2]]


def expected_ripple(mask: Mask, structure: Structure) -> float:
    """The ripple that the hardest step forces, by Kaiser's formula, or 0 if there is no step."""
    ripple = 0.0
    for a, b, step, width in _steps(mask, structure):
        product = step**2 * 10 ** (-(_SLOPE * structure.count * width + _INTERCEPT) / 10)
        if a.limit is None and b.limit is None:
            ripple = max(ripple, np.sqrt(product * a.weight * b.weight))
        for free, hard in ((a, b), (b, a)):
            if free.limit is None and hard.limit:
                ripple = max(ripple, free.weight * min(product / hard.limit, step))
    return float(ripple)


def expected_count(mask: Mask, structure: Structure) -> int:
    """The taps that the hardest step needs to meet its limits, by the same formula."""
    counts = [
        (-10 * np.log10(a.limit * b.limit / step**2) - _INTERCEPT) / (_SLOPE * width)
        for a, b, step, width in _steps(mask, structure)
        if a.limit and b.limit and width
    ]
    return int(max([0, *counts])) + 1


def resolving_count(mask: Mask) -> float:
    """The taps that resolve the narrowest gap. With fewer, adding some may gain next to nothing."""
    widths = [(s.band.upper - s.band.lower) / s.fs for s in mask if s.gap]
    return 1 / min([_COARSEST, *widths])


def well_scaled(mask: Mask, structure: Structure) -> bool:
    """True if the taps themselves will do as variables: no error is tiny, and no gap is wide."""
    ripple = expected_ripple(mask, structure)
    allowances = [ripple / s.weight if s.limit is None else s.limit for s in mask if s.limit != 0]
    unbounded = [s.band for s in mask if s.limit == np.inf]
    # A gap at an end of the axis continues in its mirror image.
    widths = [
        (b.upper - b.lower)
        * b.dt
        * (2 if b.lower == 0 or max(b.upper, -b.lower) >= b.nyquist else 1)
        for b in unbounded
    ]
    narrow = structure.count * max(widths, default=0) <= _WIDEST
    return narrow and min(allowances) >= _SMALLEST * largest_gain(mask)


def refuse_if_too_long(
    structure: Structure, plain: bool, exchanged: bool, options: dict[str, Any]
) -> None:
    """Raise an `InputError` before anything large is allocated."""
    count = structure.count
    variables = count * (1 if structure.real else 2) / (2 if structure.symmetry else 1)
    needed = _BYTES * count * variables * (1 if plain else _DENSE)
    needed *= (_HALVES if structure.delay % 1 else 1) * (1 if structure.symmetry else _BORDERED)
    read = read_options(options | {"feasx": None}, 1)
    if plain and exchanged and not read.asks_for_a_method:
        needed = _EXCHANGE_BYTES[bool(structure.delay % 1)] * count * variables
    if needed > (limit := memory_limit(read)):
        shown = count + len(structure.series) - 1 if structure.name == "taps" else (count + 1) // 2
        raise InputError(
            f"A filter of {shown} taps would need about {needed / 1e9:.3g} GB of memory, and the "
            f"limit is {limit / 1e9:.3g} GB, enough for about "
            f"{shown * (limit / needed) ** 0.5:.0f} taps. "
            "Use fewer taps or several stages, or raise opt.maxmemory (bytes)."
        )
