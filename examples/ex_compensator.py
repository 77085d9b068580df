"""A compensator for the droop of a fourth-order CIC decimator, with a stop band that falls.

The desired gain and the limit are functions of frequency, in cycles per output sample.
"""

import figures
import numpy as np
from scipy.signal import freqz

from gkypsdp import Struct
from gkypsdp.design import fir

EDGES = [0, 0.2, 0.28, 0.5]


def droop(f: np.ndarray) -> np.ndarray:
    """The decimator's gain."""
    return np.sinc(f) ** 4


def ceiling(f: np.ndarray) -> np.ndarray:
    """50 dB down at the stop band's edge, and 20 dB more for each 0.2 cycles."""
    return 10 ** (-2.5 - 5 * (f - EDGES[2]))


def design() -> Struct:
    """Weighting by the droop makes the ripple that of the two filters in series."""
    return fir(41, EDGES, [lambda f: 1 / droop(f), 0], weight=[droop, 1], limit=[None, ceiling])


def draw(figure: figures.Figure, taps: np.ndarray) -> None:
    """The compensator under its mask, and the pass band of the pair."""
    f, H = freqz(taps, worN=4000, fs=1)
    passing, stopping = f <= EDGES[1], f >= EDGES[2]
    left, right = figure.subplots(1, 2)
    left.plot(f, 20 * np.log10(abs(H)), label="compensator")
    left.plot(f, 20 * np.log10(droop(f)), "--", label="decimator")
    left.fill_between(f[stopping], 20 * np.log10(ceiling(f[stopping])), 15, **figures.FORBIDDEN)
    left.set(xlabel="cycles per sample", ylabel="gain (dB)", xlim=(0, 0.5), ylim=(-90, 15))
    left.legend(loc="lower left")
    right.plot(f[passing], 20 * np.log10(abs(H) * droop(f))[passing], color="C2")
    right.set(xlabel="cycles per sample", ylabel="gain of both in series (dB)")


def main(argv: list[str] | None = None) -> Struct:
    """Design, report and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    best = design()
    print(f"The pair is flat to {best.ripple:.3g} up to {EDGES[1]} cycles per sample.")
    figures.present({"compensator": lambda figure: draw(figure, best.taps)}, args.save)
    return best


if __name__ == "__main__":
    main()
