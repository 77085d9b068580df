"""Continuous and discrete time, spelled as python-control's `dt`.

0 is continuous time and a positive number a sample time. True is discrete time with the sample
time left open, and None, for a static gain, fits either.
"""

from math import isclose
from typing import Any

from ...problem import loose
from ...problem.errors import InputError

Timebase = float | None


def read(dt: Any = None, fs: Any = None) -> Timebase:
    """The time base from a sample time or a sample rate; None if neither is given."""
    if dt is not None and fs is not None:
        raise InputError("Both dt and fs are given; expected the sample time or the rate only.")
    if fs is not None:
        rate = loose.scalar(fs, "fs")
        if rate <= 0:
            raise InputError(f"fs is {rate:g}; expected a positive sample rate.")
        return 1 / rate
    if dt is None or dt is True:
        return dt
    period = loose.scalar(dt, "dt")
    if period < 0:
        raise InputError(f"dt is {period:g}; expected a sample time, or 0 for continuous time.")
    return period


def describe(dt: Timebase) -> str:
    """The time base in words."""
    if dt is True:
        return "in discrete time"
    return f"in discrete time with sample time {dt:g}" if dt else "in continuous time"


def common(first: Timebase, second: Timebase, names: tuple[str, str]) -> Timebase:
    """The time base that two things share."""
    if first is None or (first is True and second):
        return second
    if second is None or (second is True and first) or isclose(first, second, rel_tol=1e-12):
        return first
    raise InputError(
        f"{names[0]} is {describe(first)}, but {names[1]} is {describe(second)}; give both the "
        "same dt or fs. Bands and tuples are in continuous time unless given one."
    )
