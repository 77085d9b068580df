"""Ripple against filter order: a trade-off curve by `solve_many`.

Each point is the least ripple of a linear-phase low-pass filter with that many taps.
"""

from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from multiprocessing import get_context

import figures
import numpy as np
from scipy import signal

from gkypsdp import solve_many
from gkypsdp.design import Design, gain, high, low, taps, variable

passband, stopband = 0.2, 0.25  # edges, in cycles per sample
ORDERS = range(10, 91, 8)


def lowpass(order: int) -> Design:
    """The same ripple in both bands, to be minimised."""
    H, ripple = taps(order + 1, "even"), variable("ripple")
    bands = [gain(H - 1, low(passband, fs=1), ripple), gain(H, high(stopband, fs=1), ripple)]
    return Design(bands, minimize=ripple)


def remez_ripple(order: int) -> float:
    """The ripple of the Parks-McClellan filter, on a far denser grid than its own."""
    h = signal.remez(order + 1, [0, passband, stopband, 0.5], [1, 0])
    bands = [(np.linspace(0, passband, 5000), 1), (np.linspace(stopband, 0.5, 5000), 0)]
    return max(abs(abs(signal.freqz(h, worN=f, fs=1)[1]) - level).max() for f, level in bands)


def draw(figure: figures.Figure, orders: list[int], ripples: list[float]) -> None:
    """The curve, with remez's filters on it."""
    ax = figure.subplots()
    ax.semilogy(orders, ripples, ".-", label="gkypsdp")
    ax.semilogy(orders, list(map(remez_ripple, orders)), "o", fillstyle="none", label="remez")
    ax.set(xlabel="filter order", ylabel="ripple")
    ax.set_title(f"Low-pass filter with edges {passband} and {stopband}")
    ax.legend()


def main(argv: list[str] | None = None) -> list[float]:
    """Sweep, tabulate and draw."""
    parser = figures.parser(__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=ORDERS, metavar="N")
    parser.add_argument("--workers", type=int, default=0, help="processes (default: this one)")
    args = parser.parse_args(argv)
    if min(args.orders) < 2 or args.workers < 0:
        parser.error("each order must be at least 2, and the number of workers at least 0")
    orders = sorted(args.orders)
    pool = ProcessPoolExecutor(args.workers, get_context("spawn")) if args.workers else None
    with pool or nullcontext() as executor:
        pairs = solve_many([lowpass(order).prob for order in orders], executor=executor)
    ripples = [sol.Pobj for sol, _ in pairs]
    rows = zip(orders, ripples, strict=True)
    figures.compare({f"order {n}": (ripple, remez_ripple(n)) for n, ripple in rows}, "remez")
    figures.present({"tradeoff": lambda figure: draw(figure, orders, ripples)}, args.save)
    return ripples


if __name__ == "__main__":
    main()
