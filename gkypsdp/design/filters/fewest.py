"""The search for the fewest taps that meet the limits."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from ...problem.errors import InputError

_GAIN = 0.8  # twice the taps must cut the errors to this share, or no length is likely to do


def fewest(
    ratio: Callable[[int], float], guess: int, least: int, parities: list[int], patience: float
) -> int:
    """The least count from `least` on with ratio(count) <= 1, among those of the given parities.

    `ratio` is the least possible ratio of the errors to their limits. Two more taps never raise
    it, but one more may, so odd and even counts are searched in turn. Up to `patience` taps
    the ratio may stall, and beyond that a stall ends the search.
    """
    ratio, best = cache(ratio), 0
    for parity in sorted(parities, reverse=True):
        first = least + (least + parity) % 2
        if not best:
            start = max(guess + (guess + parity) % 2, first)
            best = _descend(ratio, _ascend(ratio, start, patience), first)
        elif best > first and ratio(best - 1) <= 1:
            best = _descend(ratio, (first - 2, best - 1), first)
    return best


def _ascend(ratio: Callable[[int], float], count: int, patience: float) -> tuple[int, int]:
    """The last count that failed, or a negative one, and the first that did not."""
    failed, step, mark = -2 + count % 2, 2, count
    while ratio(count) > 1:
        if count >= max(2 * mark, patience):
            if ratio(count) >= _GAIN * ratio(mark):
                reached = f"are {ratio(count):.3g} times their limits"
                raise InputError(
                    f"No length seems to meet the limits: with {count} taps the errors "
                    f"{reached if ratio(count) < np.inf else 'cannot meet the equalities'}, hardly "
                    f"better than with {mark}. Look for bands that touch, a function that jumps, "
                    "a cap below the gain at an edge, or a limit below 1e-10 of the gain."
                )
            mark = count
        failed, count, step = count, count + step, 2 * step
    return failed, count


def _descend(ratio: Callable[[int], float], bracket: tuple[int, int], first: int) -> int:
    """The least count that will do, above the bracket's first and up to its second, which does."""
    (failed, count), step = bracket, 2
    while failed < first <= count - step:  # nothing has failed yet, and the answer is likely near
        if ratio(count - step) > 1:
            failed = count - step
        else:
            count, step = count - step, 2 * step
    counts = range(max(failed + 2, first), count, 2)
    return counts.start + 2 * bisect_left(counts, True, key=lambda n: ratio(n) <= 1)
