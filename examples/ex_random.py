"""Compare IPMsolver 1, 2 and 3 on random problems (user guide, sections 4.1 and 4.2).

IPMsolver 1 is the low-rank method on the sampled form. 2 (cvxopt) and 3 (Clarabel) solve the
original LMI, whose n^2 unknowns make them slow: they are left out above --general-limit.
"""

from itertools import product

import figures
import numpy as np
from random_problems import random_problem

from gkypsdp import InputError, Struct, gkypsdp_solver

ORDERS = (5, 10, 15, 45, 100, 220)
GENERAL_LIMIT = 15
FAMILIES = {"KYP": None, "gKYP": (0.5, 2.0)}  # the whole unit circle, and a band in rad/sample
SOLVERS = {1: "sampled form", 2: "LMI, cvxopt", 3: "LMI, Clarabel"}


def run(orders: list[int], general_limit: int, seed: int) -> list[Struct]:
    """Solve each problem by each solver, and print a row for each solve as it ends."""
    print(
        f"{'family':6} {'n':>5} {'IPMsolver':>9} {'objective':>14} {'vs. 1':>8} {'iters':>5} "
        f"{'CPU s':>8} {'s/iter':>8}  status"
    )
    rows, solvers = [], list(SOLVERS)
    for (family, band), n in product(FAMILIES.items(), orders):
        prob = random_problem(n, band=band, seed=seed)
        for solver in solvers[: None if n <= general_limit else 1]:
            try:
                sol, info = gkypsdp_solver(prob, {"IPMsolver": solver, "verbose": False})
            except (ImportError, InputError) as error:  # no Clarabel, or not enough memory
                if solver == 1:
                    raise
                print(f"IPMsolver {solver} is left out from here on: {error}")
                solvers.remove(solver)
                continue
            if solver == 1:
                reference = sol.Pobj
            row = Struct(family=family, n=n, solver=solver, Pobj=sol.Pobj, status=info.status)
            row.per_iteration = info.stime / max(info.iters, 1)
            rows.append(row)
            print(
                f"{family:6} {n:5} {solver:9} {sol.Pobj:14.8f} {abs(sol.Pobj - reference):8.0e} "
                f"{info.iters:5} {info.ptime + info.stime:8.2f} {row.per_iteration:8.4f}  "
                f"{info.status}",
                flush=True,
            )
    return rows


def draw(figure: figures.Figure, rows: list[Struct]) -> None:
    """The time per iteration against the order, as in the guide's figures 1 and 2."""
    figure.set_size_inches(8, 4)
    for ax, family in zip(figure.subplots(1, len(FAMILIES), sharey=True), FAMILIES, strict=True):
        for solver, label in SOLVERS.items():
            own = [(r.n, r.per_iteration) for r in rows if (r.family, r.solver) == (family, solver)]
            if own:
                ax.loglog(*np.transpose(own), "o-", label=f"{solver}: {label}")
        orders = sorted({row.n for row in rows})
        ax.set_xticks(orders, map(str, orders))
        ax.set_xticks([], minor=True)
        ax.set(title=family, xlabel="order n")
    figure.axes[0].set_ylabel("CPU seconds per iteration")
    figure.axes[0].legend(title="IPMsolver")


def main(argv: list[str] | None = None) -> list[Struct]:
    """Solve, tabulate and draw."""
    parser = figures.parser(__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=ORDERS, metavar="N")
    parser.add_argument("--general-limit", type=int, default=GENERAL_LIMIT, metavar="N")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    if min(args.orders) < 1 or args.seed < 0:
        parser.error("each order must be at least 1, and the seed at least 0")
    rows = run(sorted(args.orders), args.general_limit, args.seed)
    figures.present({"random": lambda figure: draw(figure, rows)}, args.save)
    return rows


if __name__ == "__main__":
    main()
