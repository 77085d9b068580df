"""A low-pass mask that holds on its whole bands, inside a CVXPY model with a cost of its own.

The cost is the sum of the taps' magnitudes, which is the largest output for inputs within +-1.
"""

import cvxpy as cp
import figures
import numpy as np
from scipy import signal

from gkypsdp import cvxpy_constraints
from gkypsdp.design import Design, delay, gain, high, low, taps


def least_peak_filter() -> np.ndarray:
    """The taps."""
    H, h = taps(32, fs=1), cp.Variable(32)
    mask = Design([gain(H, low(0.1), 0.02, target=delay(10)), gain(H, high(0.17), 0.01)])
    constraints = [*cvxpy_constraints(mask, {"taps": h}), cp.sum(h) == 1]
    cp.Problem(cp.Minimize(cp.norm1(h)), constraints).solve(solver="CLARABEL")
    return h.value


def draw(figure: figures.Figure, h: np.ndarray) -> None:
    """The gain in its mask, and the taps."""
    figure.set_size_inches(8, 3.2)
    left, right = figure.subplots(1, 2)
    f, response = signal.freqz(h, worN=2000, fs=1)
    left.plot(f, 20 * np.log10(abs(response)))
    left.fill_between([0, 0.1], -70, 20 * np.log10(0.98), **figures.FORBIDDEN)
    left.fill_between([0.17, 0.5], -40, 5, **figures.FORBIDDEN)
    left.set(xlabel="frequency (cycles per sample)", ylabel="gain (dB)")
    left.set(xlim=(0, 0.5), ylim=(-70, 5))
    right.stem(h, basefmt=" ", markerfmt=".")
    right.set(xlabel="tap", ylabel="value")


def main(argv: list[str] | None = None) -> np.ndarray:
    """Solve, print and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    h = least_peak_filter()
    print(f"The output stays within {abs(h).sum():.4f} for inputs within 1.")
    figures.present({"cvxpy": lambda figure: draw(figure, h)}, args.save)
    return h


if __name__ == "__main__":
    main()
