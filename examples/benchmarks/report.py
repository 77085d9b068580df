"""The benchmark's tables, in Markdown, and its plot."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from examples.benchmarks.measure import OURS, Run

AGREEMENT = 1e-3  # a peer's measures are not relative to a small optimum, so allow it some slack
FIT_FROM = 100  # below this order, fixed costs hide the growth


def select(runs: list[Run], family: str, solver: str) -> list[Run]:
    """The finished runs of one solver on one family."""
    return [run for run in runs if (run.family, run.solver, run.failure) == (family, solver, "")]


def difference(run: Run, runs: list[Run]) -> float:
    """The relative difference of a run's optimum from ours."""
    (ours,) = [one for one in select(runs, run.family, OURS) if one.n == run.n]
    return abs(run.optimum / ours.optimum - 1)


def exponent(runs: list[Run], field: str) -> float:
    """The slope of log(field) against log(n), over the large orders or else the last three."""
    large = [run for run in runs if run.n >= FIT_FROM]
    runs = large if len(large) > 2 else runs[-3:]
    if len(runs) < 2:
        return np.nan
    values = [max(getattr(run, field), 1e-9) for run in runs]
    return float(np.polyfit(np.log([run.n for run in runs]), np.log(values), 1)[0])


def table(runs: list[Run], family: str) -> Iterator[str]:
    """Our measurements for a family, and each peer's seconds, iterations and megabytes."""
    peers = [*dict.fromkeys(r.solver for r in runs if r.family == family and r.solver != OURS)]
    titles = ["n", "Whole, s", "Set-up, s", "Solve, s", "Iterations", "Memory, MB", *peers]
    yield _row(titles)
    yield "|" + "--:|" * len(titles)
    ours = select(runs, family, OURS)
    for run in ours:
        others = {r.solver: r for r in runs if (r.family, r.n) == (family, run.n)}
        times = [f"{seconds:.3g}" for seconds in (run.whole, run.setup, run.solve)]
        cells = [_cell(others[peer], runs) if peer in others else "" for peer in peers]
        yield _row([run.n, *times, run.iterations, f"{run.memory / 1e6:.0f}", *cells])
    slopes = [exponent(ours, field) for field in ("whole", "setup", "solve")]
    slopes += [np.nan, exponent(ours, "memory")]
    slopes += [exponent(select(runs, family, peer), "whole") for peer in peers]
    yield _row(["Exponent", *(f"{slope:.2f}" if np.isfinite(slope) else "" for slope in slopes)])


def _row(cells: list[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _cell(run: Run, runs: list[Run]) -> str:
    if run.failure:
        return f"> {run.whole:.0f}" if run.failure == "time" else run.failure
    flag = "" if difference(run, runs) <= AGREEMENT else " (differs)"
    return f"{run.whole:.3g} / {run.iterations} / {run.memory / 1e6:.0f}{flag}"


def plot(runs: list[Run], path: Path) -> None:
    """Time against order, one panel a family. A triangle is a time limit that was passed."""
    from matplotlib.figure import Figure

    families = [*dict.fromkeys(run.family for run in runs if run.solver != OURS)]
    solvers = [*dict.fromkeys(run.solver for run in runs)]
    figure = Figure(figsize=(2.8 * len(families) + 1, 4), layout="constrained")
    axes = figure.subplots(1, len(families), sharey=True, squeeze=False)[0]
    for ax, family in zip(axes, families, strict=True):
        for k, solver in enumerate(solvers):
            done = select(runs, family, solver)
            late = [r for r in runs if (r.family, r.solver, r.failure) == (family, solver, "time")]
            style = {"color": f"C{k}", "linewidth": 2.5 if solver == OURS else 1, "markersize": 4}
            ax.loglog([r.n for r in done], [r.whole for r in done], "o-", label=solver, **style)
            ax.loglog([r.n for r in late], [r.whole for r in late], "^", color=f"C{k}", alpha=0.6)
        ax.set(title=family, xlabel="states n")
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("seconds (▲: stopped at the limit)")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(solvers)
    )
    figure.savefig(path, dpi=90)
