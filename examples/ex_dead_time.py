"""PID tuning for a process with dead time, and what a limit on the noise gain costs.

The process is e^(-2s) / ((10 s + 1)(3 s + 1)). Each tuning has the most integral action with
Ms and Mt at most 1.4, at every frequency and for the true delay.
"""

import figures

from gkypsdp import Struct
from gkypsdp.design import dead_time, plot_loop, system, tune_pid

PROCESS = system(([1], [30, 13, 1])) * dead_time(2)
SHOWN = ("kp", "ki", "kd", "Ms", "Mt", "KS", "gain_margin", "phase_margin", "delay_margin", "IAE")


def main(argv: list[str] | None = None) -> dict[str, Struct]:
    """Tune three controllers, tabulate them, and draw the last."""
    args = figures.parser(__doc__).parse_args(argv)
    tunings = {
        "PI": tune_pid(PROCESS, form="PI"),
        "PID": tune_pid(PROCESS, Tf=0.5),
        "PID, KS <= 5": tune_pid(PROCESS, Tf=0.5, KS=5),
    }
    print(" " * 12 + "".join(f"{name:>14}" for name in tunings))
    for field in SHOWN:
        print(f"{field:12}" + "".join(f"{best[field]:14.4g}" for best in tunings.values()))
    quiet = tunings["PID, KS <= 5"]
    figures.present({"dead_time": lambda figure: plot_loop(quiet, figure)}, args.save)
    return tunings


if __name__ == "__main__":
    main()
