"""A low-pass FIR filter with a short delay (user guide, section 4.4).

The response is H(w) = x0 + x1 e^-jw + ... + xn e^-jnw, and the problem is

    minimise tp  subject to  |H| <= ts             in the stop band,
                             |H - e^-jdw| <= tp    in the pass band.
"""

import figures
import numpy as np
import scipy.sparse as sp

from gkypsdp import Struct, gkypsdp_solver, vec

n = 50  # the filter has n + 1 taps
d = 10  # the delay in the pass band, in samples, from 0 to n
wp, ws = 1.0, 1.3  # the pass band is [0, wp] and the stop band [ws, pi], in rad/sample
ts = 0.01  # the gain allowed in the stop band

GUIDE_TP = 0.0099


def build() -> Struct:
    """The problem in x = [x0, ..., xn, tp^2]."""
    # |E|^2 <= t^2 is [[-t^2, conj(E)], [E, -1]] <= 0. Its second row comes from an input that
    # drives no state, so B = [b 0], and the first column of V is [z^-1, ..., z^-n, 1, 0].
    A, B = np.eye(n, k=-1), np.hstack([np.eye(n, 1), np.zeros((n, 1))])
    first, second = n, n + 1

    def entry(row: int, column: int) -> sp.coo_array:
        return sp.coo_array(([1.0], ([row], [column])), (n + 2, n + 2))

    delays = [entry(k, second) + entry(second, k) for k in [first, *range(n)]]  # z^0, ..., z^-n
    H = sp.hstack([vec(delay) for delay in delays])

    prob = Struct()
    prob.w = np.r_[np.zeros(n + 1), 1]
    prob.L = 2
    prob.A = [A, A]
    prob.B = [B, B]
    prob.Phi = [[[1, 0], [0, -1]]] * 2
    prob.Psi = [
        [[0, -1], [-1, 2 * np.cos(ws)]],  # ws <= |w| <= pi
        [[0, 1], [1, -2 * np.cos(wp)]],  # |w| <= wp
    ]
    prob.N = [
        -(ts**2) * entry(first, first) - entry(second, second),
        -delays[d] - entry(second, second),
    ]
    prob.M = [
        sp.hstack([H, 0 * vec(entry(first, first))]),
        sp.hstack([H, -vec(entry(first, first))]),
    ]
    return prob


def draw(figure: figures.Figure, x: np.ndarray) -> None:
    """The magnitude with its mask, and the phase beside that of the pure delay."""
    w = np.linspace(0, np.pi, 4000)
    H, tp = np.polyval(x[-2::-1], np.exp(-1j * w)), np.sqrt(x[-1])
    stop, below, above = 20 * np.log10([ts, 1 - tp, 1 + tp])
    bottom, top = stop - 30, 8
    figure.set_size_inches(7, 5.5)
    magnitude, phase = figure.subplots(2, sharex=True)
    magnitude.plot(w, 20 * np.log10(abs(H)), linewidth=1, label="gain")
    magnitude.fill_between([ws, np.pi], stop, top, **figures.FORBIDDEN, label="forbidden")
    magnitude.fill_between([0, wp], bottom, below, **figures.FORBIDDEN)
    magnitude.fill_between([0, wp], above, top, **figures.FORBIDDEN)
    magnitude.set(ylim=(bottom, top), ylabel="magnitude (dB)")
    magnitude.set_title(f"Low-pass filter, n = {n}, d = {d}: $t_p$ = {tp:.4f}")
    magnitude.legend(loc="upper right")
    phase.plot(w, np.unwrap(np.angle(H)), linewidth=1, label="phase")
    phase.plot([0, wp], [0, -d * wp], "C3--", label=f"a delay of {d} samples")
    phase.set(xlim=(0, np.pi), xlabel="frequency (rad/sample)", ylabel="phase (rad)")
    phase.legend()


def main(argv: list[str] | None = None) -> Struct:
    """Solve, compare with the guide, and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    sol, _ = gkypsdp_solver(build())
    figures.compare({"tp": (np.sqrt(sol.x[-1]), GUIDE_TP)})
    figures.present({"lpf": lambda figure: draw(figure, sol.x)}, args.save)
    return sol


if __name__ == "__main__":
    main()
