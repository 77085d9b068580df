"""Time the methods beside their peers, and print a row of a Markdown table for each.

    python examples/benchmarks/methods.py [--plant FILE] [--only ROW ...]

The method `lmi` on the row `gain` takes minutes. FILE is a .npz or .mat file with the matrices A
and B, such as COMPleib's CM4; the default is a chain of masses of the same order, 240.
"""

import argparse
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.linalg as sl
from scipy.io import loadmat

from gkypsdp import GkypsdpWarning, Struct, gkypsdp_solver

sys.path.insert(0, str(Path(__file__).parents[1]))
import ex_mixed_H2_Hinf  # noqa: E402
import ex_robust_gain  # noqa: E402
import ex_robust_LQR  # noqa: E402

REPEAT_BELOW = 3.0  # seconds; a shorter solve is repeated, and its best time counts


def timed(name: str, prob: Struct, method: str, unit: tuple[float, str] | None = None) -> float:
    """Solve, print a row with the time also in the given unit, and return the seconds."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < REPEAT_BELOW:
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=GkypsdpWarning):
            sol, info = gkypsdp_solver(prob, {"method": method, "verbose": False})
        times.append(time.perf_counter() - start)
    seconds = min(times)
    ran = f"`{method}`" + (f" (`{info.method}`)" if method == "auto" else "")
    ratio = f"{seconds / unit[0]:.3g} × {unit[1]}" if unit else ""
    cells = name, ran, info.status, f"{sol.Pobj:.7g}", str(info.iters), f"{seconds:.3g}", ratio
    print(f"| {' | '.join(cells)} |", flush=True)
    return seconds


def schur_form(order: int) -> tuple[float, str]:
    """The best of two times for an ordered Schur form of a random matrix."""
    matrix, times = np.random.default_rng(0).standard_normal((order, order)), []
    for _ in range(2):
        start = time.perf_counter()
        sl.schur(matrix, sort="lhp")
        times.append(time.perf_counter() - start)
    return min(times), f"Schur form of order {order}"


def dense_problem(n: int, m: int, p: int) -> Struct:
    """Dense random terms on the unit circle, strictly feasible at zero."""
    rng, size = np.random.default_rng(0), n + m
    AB = np.linalg.qr(rng.standard_normal((size, size)))[0][:n]
    halves = rng.standard_normal((p, size, size)) / np.sqrt(size)
    M, w = list(halves + halves.swapaxes(1, 2)), rng.standard_normal(p)
    return Struct(
        w=w, A=[AB[:, :n]], B=[AB[:, n:]], Phi=[np.diag([1, -1])], N=[-np.eye(size)], M=[M]
    )


def gain(_: argparse.Namespace) -> None:
    name = "Robust L2 gain, n = 70, m = 20, p = 11"
    prob = ex_robust_gain.problem(ex_robust_gain.random_system(70, 10))
    unit = timed(name, prob, "auto"), "`auto`"
    for method in ("iqc-barrier", "riccati-barrier", "lmi"):
        timed(name, prob, method, unit)


def lqr(args: argparse.Namespace) -> None:
    A, B = ex_robust_LQR.chain(120)
    if args.plant:
        data = loadmat(args.plant) if args.plant.suffix == ".mat" else np.load(args.plant)
        A, B = np.asarray(data["A"], float), np.asarray(data["B"], float)
    prob = ex_robust_LQR.problem(A, B)
    tracemalloc.start()
    gkypsdp_solver(prob, {"verbose": False})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    plant = args.plant.stem if args.plant else "a chain"
    name = f"Robust LQR on {plant}, n = {len(A)}, in {peak / 1e6:.0f} MB of arrays"
    timed(name, prob, "auto", schur_form(2 * len(A)))


def large(_: argparse.Namespace) -> None:
    timed("Random, n = 500, m = 5, p = 5", dense_problem(500, 5, 5), "auto", schur_form(1000))


def mixed(_: argparse.Namespace) -> None:
    plant = ex_robust_gain.random_system(10, 1)
    prob = ex_mixed_H2_Hinf.problem((plant[0], plant[1][:, :1], plant[2][:1]), terms=10)
    name = f"Mixed H2/H∞, n = {len(prob.A[0])}, p = {len(prob.w)}"
    unit = timed(name, prob, "sampled"), "`sampled`"
    for method in ("decomposition", "lmi"):
        timed(name, prob, method, unit)


ROWS: dict[str, Callable[[argparse.Namespace], None]] = {
    row.__name__: row for row in (lqr, large, mixed, gain)
}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--plant", metavar="FILE", type=Path, help="the plant for robust LQR")
    parser.add_argument("--only", nargs="+", choices=list(ROWS), default=list(ROWS))
    args = parser.parse_args(argv)
    print("| Problem | Method | Status | Cost | Iterations | Seconds | Beside |")
    print("|---|---|---|---|---|---|---|")
    for row in args.only:
        ROWS[row](args)


if __name__ == "__main__":
    main()
