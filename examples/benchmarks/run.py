"""Time gkypsdp beside general SDP solvers, on the same problems, in one run.

From the top of a clone:  python -m examples.benchmarks.run
The peers are cvxopt, Clarabel and, if it is on the PATH, csdp (Debian: coinor-csdp).
"""

import argparse
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from examples.benchmarks import filters, floors, peaks, report
from examples.benchmarks.families import FAMILIES
from examples.benchmarks.measure import OURS, Run, measure
from examples.benchmarks.peers import PEERS

HEADLINE = ("random", 100)  # every peer gets the long limit here, however it did before
FILTERS = [("band-pass", 50), ("low-pass", 50)]  # and on the sampled form here, to check an answer
NO_PEERS = "random, p = 20"  # this family is there for our own growth rates


def runs_of(family: str, solver: str, arguments: argparse.Namespace) -> Iterator[Run]:
    """A solver's runs on a family, until it passes its limit."""
    stopped = False
    for n in (n for n in FAMILIES[family][1] if n <= arguments.largest):
        patient = (family, n) in ([HEADLINE] if solver in PEERS else FILTERS)
        if patient or not stopped:
            limit = arguments.long_limit if patient or solver == OURS else arguments.limit
            run = measure(family, n, solver, limit)
            print(f"{family}, n = {n}, {solver}: {run.failure or run.whole}", file=sys.stderr)
            stopped = bool(run.failure) or (solver != OURS and run.whole > arguments.limit)
            yield run


def fastest(runs: list[Run], peers: list[str]) -> str:
    """The peer that got furthest on the first family, and was quickest there."""
    done = [report.select(runs, HEADLINE[0], peer) for peer in peers]
    return max((some[-1] for some in done if some), key=lambda run: (run.n, -run.whole)).solver


def main() -> int:
    """Run it all. The exit status is 1 if one of our runs fails, or no peer confirms it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=5, help="a peer's seconds for a problem")
    parser.add_argument(
        "--long-limit", type=float, default=100, help="the same, for the few that get longer"
    )
    parser.add_argument("--largest", type=int, default=1000, help="the largest order")
    parser.add_argument("--plot", type=Path, default=Path("benchmark.png"))
    arguments = parser.parse_args()

    peers = [name for name in PEERS if name != "CSDP" or shutil.which("csdp")]
    compared = [family for family in FAMILIES if family != NO_PEERS]
    runs = [run for family in FAMILIES for run in runs_of(family, OURS, arguments)]
    runs += [run for f in compared for peer in peers for run in runs_of(f, peer, arguments)]
    # CSDP joins the fastest, as it alone gets the low-pass filter right.
    for peer in dict.fromkeys([fastest(runs, peers), *{"CSDP"} & {*peers}]):
        runs += [run for f in compared for run in runs_of(f, f"{peer}, sampled", arguments)]

    for family in FAMILIES:
        print(f"### {family}\n", *report.table(runs, family), "", sep="\n")
    print(*peaks.table(), "", sep="\n")
    filters.main([])
    print()
    print(floors.sampling_rate(arguments.largest), floors.import_time(), sep="\n")
    report.plot(runs, arguments.plot)

    differences: dict[tuple[str, int], list[float]] = {}
    for run in runs:
        if run.solver != OURS and not run.failure:
            differences.setdefault((run.family, run.n), []).append(report.difference(run, runs))
    worst = np.max([np.fmin.reduce(some) for some in differences.values()])
    print(
        f"On {len(differences)} problems, the nearest peer's optimum is within {worst:.0e} of ours."
    )
    solved = all(np.isfinite(run.optimum) for run in runs if run.solver == OURS)
    return 0 if solved and worst <= report.AGREEMENT else 1


if __name__ == "__main__":
    sys.exit(main())
