"""A linear-phase band-pass FIR filter (user guide, section 4.3).

The response is H(w) = x0 + 2 (x1 cos w + ... + xn cos nw), and the problem is

    minimise ts  subject to  H >= -ts      at every frequency,
                             H <= ts       in both stop bands,
                             |H - 1| <= tp in the pass band.
"""

import figures
import numpy as np
import scipy.sparse as sp

from gkypsdp import Struct, gkypsdp_solver, vec

n = 50  # the filter has 2n + 1 taps
ws1, ws2 = 1.6, 2.1  # the stop bands are [0, ws1] and [ws2, pi], in rad/sample
wp1, wp2 = 1.7, 2.0  # the pass band
tp = 0.05  # the ripple allowed in the pass band

GUIDE_TS = 0.0088


def build() -> Struct:
    """The problem in x = [x1, ..., xn, x0, ts]."""
    # On a delay line V = [z^-1, ..., z^-n, 1], so the entries (k, n) and (n, k) give 2 cos (k+1)w.
    A, B = np.eye(n, k=-1), np.eye(n, 1)
    shape = (n + 1, n + 1)
    one = sp.coo_array(([1.0], ([n], [n])), shape)
    cosines = [sp.coo_array(([1.0, 1.0], ([k, n], [n, k])), shape) for k in range(n)]
    H = sp.hstack([vec(term) for term in [*cosines, one]])

    # Each row reads: alpha H(w) + beta + gamma ts <= 0 for low <= w <= high.
    specification = [
        (0, np.pi, -1, 0, -1),
        (0, ws1, 1, 0, -1),
        (ws2, np.pi, 1, 0, -1),
        (wp1, wp2, -1, 1 - tp, 0),
        (wp1, wp2, 1, -1 - tp, 0),
    ]
    prob = Struct(L=len(specification), A=[], B=[], Phi=[], Psi=[], N=[], M=[])
    prob.w = np.r_[np.zeros(n + 1), 1]
    for low, high, alpha, beta, gamma in specification:
        centre, half_width = np.exp(0.5j * (low + high)), (high - low) / 2
        prob.A.append(A)
        prob.B.append(B)
        prob.Phi.append([[1, 0], [0, -1]])
        prob.Psi.append([[0, centre], [centre.conjugate(), -2 * np.cos(half_width)]])
        prob.N.append(beta * one)
        prob.M.append(sp.hstack([alpha * H, gamma * vec(one)]))
    return prob


def taps(x: np.ndarray) -> np.ndarray:
    """The impulse response [xn, ..., x1, x0, x1, ..., xn]."""
    return np.r_[x[:n][::-1], x[n], x[:n]]


def draw(figure: figures.Figure, x: np.ndarray) -> None:
    """The gain, and the mask that it must stay out of."""
    w = np.linspace(0, np.pi, 4000)
    gain = 20 * np.log10(abs(np.polyval(taps(x), np.exp(1j * w))))
    stop, below, above = 20 * np.log10([x[-1], 1 - tp, 1 + tp])
    bottom, top = stop - 30, 8
    ax = figure.subplots()
    ax.plot(w, gain, linewidth=1, label="gain")
    mask = [(0, ws1, stop, top), (ws2, np.pi, stop, top)]
    mask += [(wp1, wp2, bottom, below), (wp1, wp2, above, top)]
    for k, (low, high, under, over) in enumerate(mask):
        label = None if k else "forbidden"
        ax.fill_between([low, high], under, over, **figures.FORBIDDEN, label=label)
    ax.set(xlim=(0, np.pi), ylim=(bottom, top), xlabel="frequency (rad/sample)", ylabel="gain (dB)")
    ax.set_title(f"Band-pass filter, n = {n}: $t_s$ = {x[-1]:.4f}")
    ax.legend(loc="upper left")


def main(argv: list[str] | None = None) -> Struct:
    """Solve, compare with the guide, and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    sol, _ = gkypsdp_solver(build())
    figures.compare({"ts": (sol.x[-1], GUIDE_TS)})
    figures.present({"bpf": lambda figure: draw(figure, sol.x)}, args.save)
    return sol


if __name__ == "__main__":
    main()
