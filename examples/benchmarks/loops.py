"""Time `tune_pid` beside the same convex-concave iteration in CVXPY, on a frequency grid.

From the top of a clone:  python -m examples.benchmarks.loops
The processes are from the test batch of Åström and Hägglund's "Advanced PID Control". Each side's
Ms is measured afterwards on a far finer grid.
"""

import argparse
from dataclasses import dataclass
from functools import partial

import cvxpy as cp
import numpy as np

from examples.benchmarks.measure import best_time
from gkypsdp.design import dead_time, system, tune_pid

LIMIT = 1.4  # on Ms and Mt
SETTLED = 2e-5  # the gain in ki, as a share, at which either side stops


@dataclass(frozen=True)
class Process:
    """num / den e^(-s delay), with the frequency of half a turn of lag."""

    num: list[float]
    den: list[float]
    delay: float
    crossover: float

    @property
    def Tf(self) -> float:
        return 0.2 / self.crossover

    def terms(self, w: np.ndarray) -> np.ndarray:
        """The columns that kp, ki and kd multiply in L."""
        s = 1j * w
        P = np.polyval(self.num, s) / np.polyval(self.den, s) * np.exp(-s * self.delay)
        return np.array([P, P / s, P * s / (1 + self.Tf * s)]).T


PROCESSES = {
    "P1, T = 0.1": Process([1], [0.1, 1], 1, 2.86),
    "P1, T = 10": Process([1], [10, 1], 1, 1.63),
    "P2, T = 2": Process([1], [4, 4, 1], 1, 0.96),
    "P3, T = 0.1": Process([1], [0.01, 0.21, 1.2, 1], 0, 10.9),
    "P4, n = 5": Process([1], [1, 5, 10, 10, 5, 1], 0, 0.727),
    "P5, a = 0.5": Process([1], [1 / 64, 15 / 64, 35 / 32, 15 / 8, 1], 0, 2.83),
    "P6, L = 0.3": Process([1], [0.7, 1, 0], 0.3, 2.04),
    "P7, T = 5, L = 0.1": Process([5], [4.5, 5.9, 1], 0.1, 3.57),
    "P8, a = 0.6": Process([-0.6, 1], [1, 3, 3, 1], 0, 1.13),
    "P9, T = 0.5": Process([1], [0.25, 0.95, 1.7, 1], 0, 2.61),
}


def ours(process: Process) -> np.ndarray:
    """kp, ki and kd from `tune_pid`."""
    plant = system((process.num, process.den)) * dead_time(process.delay)
    best = tune_pid(plant, Tf=process.Tf, Ms=LIMIT, Mt=LIMIT)
    return np.array([best.kp, best.ki, best.kd])


def on_a_grid(process: Process, points: int, cones: bool) -> np.ndarray:
    """kp, ki and kd from steps in which each |Z|^2 is replaced by its tangent.

    With `cones` the limit on T is |L|^2 <= Mt^2 |1 + L|^2, as in Boyd, Hast and Åström's "MIMO PID
    tuning via iterated LMI restriction". Without, it is a circle, and a step is a linear program.
    The grid and the start, a small proportional gain, are given to it from the known crossover.
    """
    terms = process.terms(process.crossover * np.logspace(-2, 2, points))
    circles = [(-1, 1 / LIMIT), (-(LIMIT**2) / (LIMIT**2 - 1), LIMIT / (LIMIT**2 - 1))]
    gains = np.array([0.1 / abs(process.terms(np.array([process.crossover]))[0, 0]), 0, 0])
    x = cp.Variable(3, nonneg=True)
    while True:
        constraints = []
        for centre, radius in circles[: 2 - cones]:
            Zk = terms @ gains - centre
            G = terms / Zk[:, None]
            tangent = 2 * (G.real @ x - (centre / Zk).real) - 1  # of |L - centre|^2 / |Zk|^2
            constraints.append(tangent >= (radius / abs(Zk)) ** 2)
        if cones:
            sides = cp.vstack([2 / LIMIT * G.real @ x, 2 / LIMIT * G.imag @ x, tangent - 1])
            constraints.append(cp.SOC(tangent + 1, sides))
        cp.Problem(cp.Maximize(x[1]), constraints).solve(solver=cp.CLARABEL)
        last, gains = gains, x.value
        if gains[1] - last[1] <= SETTLED * gains[1]:
            return gains


def true_peak(process: Process, gains: np.ndarray) -> float:
    """Ms on 400,000 points."""
    w = process.crossover * np.logspace(-3, 3, 400_000)
    return float(1 / abs(1 + process.terms(w) @ gains).min())


def main(argv: list[str] | None = None) -> None:
    """Print a table in Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1000, help="of CVXPY's grid")
    parser.add_argument("--count", type=int, default=len(PROCESSES), help="processes to run")
    args = parser.parse_args(argv)
    names = "gkypsdp", "CVXPY with cones", "CVXPY with linear programs"
    print(f"| Process | {' | '.join(f'{name}, s | ki | Ms' for name in names)} |")
    print("|---|" + "--:|" * 9)
    peers = [partial(on_a_grid, points=args.points, cones=cones) for cones in (True, False)]
    sides, totals = [ours, *peers], np.zeros(3)
    for name, process in list(PROCESSES.items())[: args.count]:
        runs = [best_time(partial(side, process)) for side in sides]
        totals += [seconds for seconds, _ in runs]
        cells = [f"{t:.3f} | {x[1]:.5g} | {true_peak(process, x):.6f}" for t, x in runs]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print("| All |" + "".join(f" {total:.2f} | | |" for total in totals))


if __name__ == "__main__":
    main()
