"""General SDP solvers. Each prepares its input, and returns the call to be timed.

That call returns the optimum, the number of iterations, and the peak memory of any process that
it started. All run at our default accuracy.
"""

import re
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from examples.benchmarks.forms import Sdp
from gkypsdp.conic.pieces import Triangle

Call = Callable[[], tuple[float, int, float]]
TOLERANCE = 1e-6


def resident(field: str, process: int | str = "self") -> float:
    """A process's memory in bytes: VmRSS now, or VmHWM at its peak. Zero once it has ended."""
    found = re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return 1024.0 * int(found[0]) if found else 0.0


def cvxopt(sdp: Sdp, _folder: Path) -> Call:
    """cvxopt.solvers.sdp, with its own dense KKT solver."""
    from cvxopt import matrix, solvers

    Gs = [matrix(block[:-1].reshape(len(sdp.c), -1).T) for block in sdp.blocks]
    hs = [matrix(-block[-1]) for block in sdp.blocks]
    options = {"show_progress": False, "abstol": 1e-12, "reltol": TOLERANCE, "feastol": TOLERANCE}

    def call() -> tuple[float, int, float]:
        result = solvers.sdp(matrix(sdp.c), Gs=Gs, hs=hs, options=options)
        return result["primal objective"] or np.nan, result["iterations"], 0.0

    return call


def clarabel(sdp: Sdp, _folder: Path) -> Call:
    """Clarabel."""
    import clarabel

    rows = sp.vstack([sp.csr_matrix(Triangle(b.shape[1]).svec(b).T) for b in sdp.blocks]).tocsc()
    cones = [clarabel.PSDTriangleConeT(block.shape[1]) for block in sdp.blocks]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_rel = settings.tol_gap_abs = TOLERANCE
    data = sp.csc_matrix((len(sdp.c),) * 2), sdp.c, rows[:, :-1], -rows[:, -1].toarray().ravel()

    def call() -> tuple[float, int, float]:
        solution = clarabel.DefaultSolver(*data, cones, settings).solve()
        return solution.obj_val, solution.iterations, 0.0

    return call


def csdp(sdp: Sdp, folder: Path) -> Call:
    """The program csdp, on a file in SDPA's sparse format. Its time includes reading that."""
    with (folder / "problem.dat-s").open("w") as file:
        print(len(sdp.c), len(sdp.blocks), sep="\n", file=file)
        print(*(block.shape[1] for block in sdp.blocks), file=file)
        print(*sdp.c.tolist(), file=file)
        for b, block in enumerate(sdp.blocks, 1):
            rows, columns = np.triu_indices(block.shape[1])
            places = [f" {b} {i + 1} {j + 1} " for i, j in zip(rows, columns, strict=True)]
            for k, term in enumerate([block[-1], *(-term for term in block[:-1])]):
                entries = zip(places, term[rows, columns].tolist(), strict=True)
                file.write("".join([f"{k}{place}{v:.15g}\n" for place, v in entries if v]))
    settings = [f"{name}={TOLERANCE}\n" for name in ("axtol", "atytol", "objtol")]
    (folder / "param.csdp").write_text("".join(settings))

    def call() -> tuple[float, int, float]:
        peak = 0.0
        with (folder / "log").open("w") as file:
            process = subprocess.Popen(["csdp", "problem.dat-s"], cwd=folder, stdout=file)
            while process.poll() is None:
                peak = max(peak, resident("VmHWM", process.pid))
                time.sleep(0.002)
        log = (folder / "log").read_text()
        values = re.findall(r"Dual objective value: (\S+)", log)
        return float(values[0]) if values else np.nan, log.count("Iter:") - 1, peak

    return call


PEERS = {"cvxopt": cvxopt, "Clarabel": clarabel, "CSDP": csdp}
