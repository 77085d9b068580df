"""`fir` beside `scipy.signal.remez`, and beside CVXPY on a grid.

    python -m examples.benchmarks.filters [TAPS ...]

Each designs the same equiripple low-pass filter, and both rivals use 16 points to a tap. The error
is the largest on the true bands, over that of `fir`.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.signal import freqz, remez

from gkypsdp.design import fir

COUNTS = (101, 401, 1001, 2001)
DENSITY = 16  # grid points for each free tap, as in remez by default
SWEEP = 1024  # points for each tap, which miss under 1e-5 of a ripple's height
REPEAT_SECONDS = 2.0  # a call is repeated for this long, and its best time counts


def with_fir(count: int, edges: list[float]) -> np.ndarray:
    """No grid."""
    return fir(count, edges, [1, 0]).taps


def with_remez(count: int, edges: list[float]) -> np.ndarray:
    """The Parks-McClellan exchange."""
    return remez(count, edges, [1, 0], grid_density=DENSITY)


def with_cvxpy(count: int, edges: list[float]) -> np.ndarray:
    """A linear program in half of the taps, solved by Clarabel."""
    import cvxpy as cp

    lags = np.arange(count // 2, count) - (count - 1) / 2
    half, ripple, limits = cp.Variable(len(lags)), cp.Variable(), []
    for (lower, upper), level in zip(np.reshape(edges, (2, 2)), (1, 0), strict=True):
        f = np.linspace(lower, upper, int(DENSITY * count * (upper - lower)) + 2)
        error = np.where(lags, 2, 1) * np.cos(2 * np.pi * np.outer(f, lags)) @ half - level
        limits += [error <= ripple, -ripple <= error]
    cp.Problem(cp.Minimize(ripple), limits).solve(solver="CLARABEL")
    return np.r_[half.value[::-1], half.value[count % 2 :]]


def true_error(taps: np.ndarray, edges: list[float]) -> float:
    """The largest error on a dense sweep of both bands, and at their edges."""
    sweeps = (freqz(taps, worN=points, fs=1) for points in (SWEEP * len(taps), np.array(edges)))
    f, H = map(np.concatenate, zip(*sweeps, strict=True))
    passing, stopping = f <= edges[1] + 1e-15, f >= edges[2] - 1e-15
    return max(abs(abs(H[passing]) - 1).max(), abs(H[stopping]).max())


def timed(call: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """The best time, and the result."""
    times: list[float] = []
    while sum(times) < REPEAT_SECONDS:
        start, taps = time.perf_counter(), call()
        times.append(time.perf_counter() - start)
    return min(times), taps


def row(count: int, with_grid: bool) -> str:
    """One line of the table."""
    edges = [0, 0.2, 0.2 + 3.5 / count, 0.5]
    seconds, taps = timed(partial(with_fir, count, edges))
    best = true_error(taps, edges)
    cells = [count, f"{seconds:.3g}", f"{best:.4e}"]
    for rival in (with_remez, with_cvxpy)[: 1 + with_grid]:
        try:
            seconds, taps = timed(partial(rival, count, edges))
        except ValueError:  # how remez says that it did not converge
            cells += ["fails", ""]
        else:
            cells += [f"{seconds:.3g}", f"{true_error(taps, edges) / best:.4f}"]
    return "| " + " | ".join(map(str, cells + ["not run", ""] * (not with_grid))) + " |"


def main(argv: list[str] | None = None) -> None:
    """Print the table in Markdown."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("counts", type=int, nargs="*", default=COUNTS, metavar="TAPS")
    parser.add_argument("--grid-up-to", type=int, default=1001, help="the most taps for CVXPY")
    args = parser.parse_args(argv)
    if min(args.counts) < 12:
        parser.error("a filter needs at least 12 taps to have a stop band")
    print("| Taps | `fir` (s) | Error | `remez` (s) | Error / `fir` | CVXPY (s) | Error / `fir` |")
    print("|---:" * 7 + "|")
    for count in args.counts:
        print(row(count, count <= args.grid_up_to and bool(find_spec("cvxpy"))), flush=True)


if __name__ == "__main__":
    main()
