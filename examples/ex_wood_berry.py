"""A matrix PID controller for Wood and Berry's distillation column.

Each of the four paths has its own dead time, in minutes. The limits are those of Boyd, Hast and
Åström, "MIMO PID tuning via iterated LMI restriction", which holds them on a grid of frequencies.
"""

import figures
import numpy as np

from gkypsdp import Struct
from gkypsdp.design import block, dead_time, plot_loop, system, tune_pid

PATHS = [  # gain, time constant and dead time
    [(12.8, 16.7, 1), (-18.9, 21.0, 3)],
    [(6.6, 10.9, 7), (-19.4, 14.2, 3)],
]
STEADY = np.array(PATHS)[..., 0]


def main(argv: list[str] | None = None) -> Struct:
    """Tune, compare with the paper, and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    column = block([[system(([k], [T, 1])) * dead_time(L) for k, T, L in row] for row in PATHS])
    effort = 3 / np.linalg.norm(STEADY, -2)  # three times the least that integral action needs
    best = tune_pid(column, Tf=0.3, KS=effort)
    for name in ("kp", "ki", "kd"):
        print(f"{name} =\n{best[name].round(4)}")
    cost = 1 / np.linalg.norm(STEADY @ best.ki, -2)
    rows = {"|(P(0) ki)^-1|": (cost, 2.25), "Ms": (best.Ms, 1.4), "Mt": (best.Mt, 1.4)}
    figures.compare(rows | {"KS": (best.KS, effort)}, "paper")
    figures.present({"wood_berry": lambda figure: plot_loop(best, figure)}, args.save)
    return best


if __name__ == "__main__":
    main()
