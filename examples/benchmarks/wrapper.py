"""Time the guide's PID example from Octave, through gkypsdp_solver.m, beside the Python call.

From the top of a clone:  python -m examples.benchmarks.wrapper
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import numpy as np

from gkypsdp import Struct, gkypsdp_solver, save_problem
from gkypsdp.matlab.location import FOLDER

GOAL = 2.0  # the most that a later call may take, as a multiple of the Python call
SCRIPT = """
addpath(getenv('WRAPPER'));
load('problem.mat');
for k = 1:{calls}
    started = tic();
    sol = gkypsdp_solver(prob);
    rows(k, :) = [toc(started), sol.Pobj];
end
save('-ascii', '-double', 'rows.txt', 'rows');
"""


def from_octave(prob: Struct, calls: int) -> np.ndarray:
    """The seconds and the cost of each call in one Octave process, one row a call."""
    with tempfile.TemporaryDirectory() as folder:
        save_problem(Path(folder, "problem.mat"), prob)
        subprocess.run(
            ["octave-cli", "--norc", "--no-history", "--eval", SCRIPT.format(calls=calls)],
            cwd=folder,
            env=os.environ | {"WRAPPER": str(FOLDER), "GKYPSDP_PYTHON": sys.executable},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        return np.loadtxt(Path(folder, "rows.txt"))


def from_python(prob: Struct, calls: int) -> np.ndarray:
    """The same for the Python call, which prints its table too."""
    rows = []
    with redirect_stdout(io.StringIO()):
        for _ in range(calls):
            started = time.perf_counter()
            sol, _ = gkypsdp_solver(prob)
            rows.append((time.perf_counter() - started, sol.Pobj))
    return np.array(rows)


def main() -> int:
    """Print the times. The exit status is 1 if the goal is missed or the costs differ."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=50, help="how many follow the first")
    calls = 1 + max(parser.parse_args().calls, 1)
    if not shutil.which("octave-cli"):
        parser.error("octave-cli is not on the PATH")

    sys.path.insert(0, str(Path(__file__).parents[1]))  # the examples are scripts
    prob = import_module("ex_PID").build()
    octave, python = from_octave(prob, calls), from_python(prob, calls)
    later, direct = np.median(octave[1:, 0]), np.median(python[1:, 0])
    print("| First call from Octave, s | Later calls, s | Python call, s | Ratio |")
    print("|--:|--:|--:|--:|")
    print(f"| {octave[0, 0]:.2g} | {later:.2g} | {direct:.2g} | {later / direct:.2f} |")
    agree = np.allclose(octave[:, 1], python[:, 1], rtol=1e-6)
    return 0 if agree and later <= GOAL * direct else 1


if __name__ == "__main__":
    sys.exit(main())
