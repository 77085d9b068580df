"""Two costs beside their lower limits: sampling beside dgemm, and the import."""

import subprocess
import sys

import numpy as np

from examples.benchmarks.measure import best_time
from examples.random_problems import random_problem
from gkypsdp.problem.reading import read_problem
from gkypsdp.threads import one_blas_thread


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
