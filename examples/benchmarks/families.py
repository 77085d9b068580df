"""The problems of the benchmark, by family and order."""

from collections.abc import Callable
from functools import partial

from examples.random_problems import random_problem
from gkypsdp import Struct
from gkypsdp.design import Design, delay, gain, half_plane, high, low, middle, taps, variable, whole

TABLE_ORDERS = (20, 30, 45, 70, 100, 150, 220, 350, 500, 750, 1000)
FILTER_ORDERS = (50, 100, 200, 500, 1000)


def bandpass(n: int) -> Struct:
    """The guide's band-pass filter at n = 50, with transitions that shrink as 1 / n."""
    H, ts, gap = taps(2 * n + 1, "even"), variable("ts"), 5 / n
    specifications = [
        half_plane(H, whole(dt=1), -1, ts),
        half_plane(H, low(1.7 - gap, dt=1), 1, ts),
        half_plane(H, high(2.0 + gap, dt=1), 1, ts),
        gain(H, middle(1.7, 2.0, dt=1), 0.05, target=1),
    ]
    return Design(specifications, minimize=ts).prob


def lowpass(n: int) -> Struct:
    """The guide's low-pass filter at n = 50, with the delay n / 5 and the transition 15 / n."""
    H, tp = taps(n + 1), variable("tp")
    stop, passing = gain(H, high(1 + 15 / n, dt=1), 0.01), gain(H - delay(n // 5), low(1, dt=1), tp)
    return Design([stop, passing], minimize=tp).prob


FAMILIES: dict[str, tuple[Callable[[int], Struct], tuple[int, ...]]] = {
    "random": (random_problem, TABLE_ORDERS),
    "random on a band": (partial(random_problem, band=(0.5, 2.0)), TABLE_ORDERS),
    "random, p = 20": (partial(random_problem, p=20), TABLE_ORDERS[4::2]),
    "band-pass": (bandpass, FILTER_ORDERS),
    "low-pass": (lowpass, FILTER_ORDERS),
}
