"""The shortest low-pass filters for one mask, with linear phase and with minimum phase.

Giving up linear phase saves some taps, and most of the delay.
"""

import figures
import numpy as np
from scipy.signal import freqz

from gkypsdp.design import fir

FS, EDGES, LIMITS = 48000, [0, 6000, 9000, 24000], ["0.1 dB", "60 dB"]


def design() -> dict[str, np.ndarray]:
    """The taps for each phase. Without a length, `fir` finds the least."""
    return {
        phase: fir(None, EDGES, [1, 0], limit=LIMITS, phase=phase, fs=FS).taps
        for phase in ("linear", "minimum")
    }


def draw(figure: figures.Figure, filters: dict[str, np.ndarray]) -> None:
    """The gains and the impulse responses."""
    left, right = figure.subplots(1, 2)
    for phase, taps in filters.items():
        f, H = freqz(taps, worN=4000, fs=FS)
        left.plot(f / 1e3, 20 * np.log10(abs(H)), linewidth=1)
        right.plot(taps, ".-", linewidth=1, label=f"{phase}, {len(taps)} taps")
    left.fill_between(np.divide(EDGES[2:], 1e3), -60, 5, **figures.FORBIDDEN)
    left.set(xlabel="frequency (kHz)", ylabel="gain (dB)", xlim=(0, 24), ylim=(-90, 5))
    right.set(xlabel="sample", ylabel="impulse response", ylim=(None, 0.42))
    right.legend()


def main(argv: list[str] | None = None) -> dict[str, np.ndarray]:
    """Design, report and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    filters = design()
    for phase, taps in filters.items():
        print(f"With {phase} phase: {len(taps)} taps, the largest at sample {taps.argmax()}.")
    figures.present({"minimum_phase": lambda figure: draw(figure, filters)}, args.save)
    return filters


if __name__ == "__main__":
    main()
