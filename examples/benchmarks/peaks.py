"""`peak_gain` beside SLICOT's AB13DD, which `control.linfnorm` calls.

    python -m examples.benchmarks.peaks

The error of each is relative to the highest gain that plain solves with sI - A find: at both
reported frequencies, and by a scalar search around them.
"""

from collections.abc import Iterator

import numpy as np
import slycot
from scipy.optimize import minimize_scalar

from examples.benchmarks.measure import best_time
from gkypsdp.design import peak_gain
from gkypsdp.threads import one_blas_thread

SIZES = ((100, 1), (300, 1), (500, 1), (100, 3), (100, 20))  # states, and inputs and outputs


def row(n: int, m: int) -> str:
    """One line of the table, for a random stable system."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((n, n)) / np.sqrt(n) - 1.1 * np.eye(n)
    B, C, D = rng.standard_normal((n, m)), rng.standard_normal((m, n)), np.zeros((m, m))

    def gain(w: float) -> float:
        return np.linalg.norm(C @ np.linalg.solve(1j * w * np.eye(n) - A, B), 2)

    def highest_near(w: float) -> float:
        found = minimize_scalar(lambda v: -gain(v), bounds=(w - 0.01, w + 0.01), method="bounded")
        return max(-found.fun, gain(w))

    with one_blas_thread():  # threads slow AB13DD's small products down
        ours, peak = best_time(lambda: peak_gain((A, B, C, D)))
        theirs, (value, at) = best_time(
            lambda: slycot.ab13dd("C", "I", "S", "Z", n, m, m, A, np.eye(n), B, C, D)
        )
        true = max(highest_near(peak.frequency), highest_near(at))
    cells = f"{ours:.3g} | {abs(peak.gain / true - 1):.0e} | {theirs:.3g}"
    return f"| {n} | {m} | {cells} | {abs(value / true - 1):.0e} |"


def table() -> Iterator[str]:
    """The table, in Markdown."""
    yield "| States | Inputs | `peak_gain` (s) | Error | AB13DD (s) | Error |"
    yield "|---:" * 6 + "|"
    yield from (row(n, m) for n, m in SIZES)


if __name__ == "__main__":
    for line in table():
        print(line, flush=True)
