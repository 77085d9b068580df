"""What no SDP solver can expect to beat: special-purpose algorithms, dgemm, and the import."""

import subprocess
import sys
from collections.abc import Iterator

import numpy as np
import slycot
from scipy.signal import freqz, remez

from examples.benchmarks.measure import best_time
from examples.random_problems import random_problem
from gkypsdp.design import fir, peak_gain
from gkypsdp.problem.reading import read_problem
from gkypsdp.threads import one_blas_thread


def special_problems() -> Iterator[str]:
    """A table of our time beside remez's and AB13DD's."""
    yield "| Problem | gkypsdp, s | Special algorithm | Its time, s | Our optimum over its |"
    yield "|---|--:|---|--:|--:|"
    for count in (101, 401):
        yield _equiripple(count)
    for n in (100, 300):
        yield _peak(n)


def _equiripple(count: int) -> str:
    edges = [0, 0.2, 0.2 + 3 / count, 0.5]

    def ripple(taps: np.ndarray) -> float:
        bands = np.linspace(*edges[:2], 20000), np.linspace(*edges[2:], 20000)
        gains = [abs(freqz(taps, worN=band, fs=1)[1]) for band in bands]
        return max(abs(gains[0] - 1).max(), gains[1].max())

    ours, design = best_time(lambda: fir(count, edges, [1, 0]))
    theirs, taps = best_time(lambda: remez(count, edges, [1, 0]))
    ratio = ripple(design.taps) / ripple(taps)
    return (
        f"| Equiripple filter, {count} taps | {ours:.3g} | `remez` | {theirs:.2g} | {ratio:.4f} |"
    )


def _peak(n: int) -> str:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((n, n)) / np.sqrt(n) - 1.1 * np.eye(n)
    system = A, rng.standard_normal((n, 1)), rng.standard_normal((1, n)), np.zeros((1, 1))
    ours, peak = best_time(lambda: peak_gain(system))
    with one_blas_thread():  # threads slow its small products down
        theirs, (gain, _) = best_time(
            lambda: slycot.ab13dd("C", "I", "S", "Z", n, 1, 1, A, np.eye(n), *system[1:])
        )
    return f"| Peak gain, n = {n} | {ours:.3g} | AB13DD | {theirs:.2g} | {peak.gain / gain:.7f} |"


def sampling_rate(n: int) -> str:
    """The rate at which V^H M_j V is formed, counting only the products with lower triangles."""
    M, rng = read_problem(random_problem(n)).constraints[0].M, np.random.default_rng(0)
    V, square = rng.standard_normal((n + 1, 2 * n + 2)).view(complex), rng.random((3000, 3000))
    peak = 2 * 3000**3 / best_time(lambda: square @ square, budget=5)[0]
    with one_blas_thread():
        rate = (n + 1) ** 3 * len(M.norms) / best_time(lambda: M.quadratic(V), budget=10)[0]
    return (
        f"Sampling a dense M at n = {n} runs at {rate / 1e9:.0f} GFLOP/s, "
        f"{rate / peak:.0%} of dgemm's {peak / 1e9:.0f}."
    )


def import_time() -> str:
    """The time to start Python and import the solver, beside that for its dependencies."""
    ours, floor = (
        best_time(lambda code=code: subprocess.run([sys.executable, "-c", code], check=True))[0]
        for code in ("from gkypsdp import gkypsdp_solver", "import scipy.linalg, cvxopt")
    )
    return f"Importing the solver takes {ours:.2f} s; scipy.linalg and cvxopt alone, {floor:.2f} s."
