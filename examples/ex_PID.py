"""PID design by loop shaping (user guide, section 4.5).

With K(s) = kp + ki / s + kd s / (1 + Td s) and the open loop L = K P, the problem is

    maximise tl  subject to  |L| <= th                  for w >= wh    (robustness),
                             a Re L + b Im L + c <= 0   for w >= 0     (a stability margin),
                             Im L <= -tl                for w <= wl    (tracking).
"""

import figures
import numpy as np
from scipy import signal

from gkypsdp import Struct, gkypsdp_solver, vec

numerator = np.array([10.0])  # of the plant P(s)
denominator = np.polymul([1, 1], np.polymul([1, 1, 10], [1, 4, 15]))
wl, wh = 0.4, 4.0  # rad/s
th = 0.1
a, b, c = -4.0, 1.0, -1.0
Td = 0.1

GUIDE = {"kp": 2.7282, "ki": 7.9185, "kd": 0.6371, "tl": 1.1531}


def build() -> Struct:
    """The problem in x = [kp, ki, kd, tl]."""
    # The plant drives the controller, so the gains appear in the loop's C and D alone.
    Ap, Bp, Cp, Dp = signal.tf2ss(numerator, denominator)
    Ak, Bk = np.array([[0, 1], [0, -1 / Td]]), np.array([[0], [1]])
    A = np.block([[Ap, np.zeros((len(Ap), 2))], [Bk @ Cp, Ak]])
    B = np.vstack([Bp, Bk @ Dp])
    n = len(A)

    # L = (kp rows[0] + ki rows[1] + kd rows[2]) V, and y V is the plant's output.
    unit = np.eye(n + 1)
    y, state1, state2, u = np.r_[Cp[0], 0, 0, Dp[0]], unit[n - 2], unit[n - 1], unit[n]
    rows = [y, state1 / Td + state2, y / Td - state2 / Td**2]

    def real_part(factor: complex, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """vec(T), where V^H T V is the Hermitian part of factor (column V)^H (row V)."""
        half = factor * np.outer(column, row) / 2
        return vec(half + half.conj().T)

    one = np.outer(u, u)
    static = np.eye(n + 2)[-1]  # |L| <= th is [[-th^2, conj(L)], [L, -1]] <= 0, with B = [b 0]
    gain = [real_part(2, np.r_[row, 0], static) for row in rows]
    margin = [real_part(a - 1j * b, row, u) for row in rows]
    imaginary = [real_part(-1j, row, u) for row in rows]

    prob = Struct()
    prob.w = [0, 0, 0, -1]
    prob.L = 3
    prob.A = [A, A, A]
    prob.B = [np.hstack([B, 0 * B]), B, B]
    prob.Phi = [[[0, 1], [1, 0]]] * 3
    prob.Psi = [
        [[0, 1j], [-1j, -2 * wh]],  # w >= wh
        [[0, 1j], [-1j, 0]],  # w >= 0
        [[-1, 0.5j * wl], [-0.5j * wl, 0]],  # 0 <= w <= wl
    ]
    prob.N = [np.diag([0] * n + [-(th**2), -1]), c * one, 0 * one]
    prob.M = [
        np.column_stack([*gain, 0 * gain[0]]),
        np.column_stack([*margin, 0 * vec(one)]),
        np.column_stack([*imaginary, vec(one)]),
    ]
    return prob


def open_loop(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numerator and denominator of L."""
    kp, ki, kd, _ = x
    above, below = [kp * Td + kd, kp + ki * Td, ki], [Td, 1, 0]
    return np.polymul(above, numerator), np.polymul(below, denominator)


def draw(figure: figures.Figure, x: np.ndarray) -> None:
    """The Nyquist plot with its three regions, and the closed loop's step response."""
    above, below = open_loop(x)
    figure.set_size_inches(9, 4.5)
    nyquist, step = figure.subplots(1, 2)
    bands = [(1e-2 * wl, wl, "C2", r"$\omega \leq \omega_l$"), (wl, wh, "C0", "between")]
    for low, high, colour, label in [*bands, (wh, 1e2 * wh, "C1", r"$\omega \geq \omega_h$")]:
        L = signal.freqs(above, below, np.geomspace(low, high, 500))[1]
        nyquist.plot(L.real, L.imag, colour, label=label)

    reach = max(1.3, 1.5 * x[-1])
    normal = (a + 1j * b) / np.hypot(a, b)
    corners = normal * (-c / np.hypot(a, b) + 9 * reach * np.array([1j, -1j, 1 - 1j, 1 + 1j]))
    disc = th * np.exp(2j * np.pi * np.linspace(0, 1, 100))
    nyquist.fill(corners.real, corners.imag, **figures.FORBIDDEN, label="forbidden")
    nyquist.fill(disc.real, disc.imag, color="C1", alpha=0.3, linewidth=0)
    nyquist.axhspan(-9 * reach, -x[-1], color="C2", alpha=0.15, linewidth=0)
    nyquist.plot(-1, 0, "k+")
    nyquist.set(xlim=(-0.8 * reach, 0.6 * reach), ylim=(-reach, 0.4 * reach), aspect="equal")
    nyquist.set(xlabel="Re L", ylabel="Im L", title="Nyquist plot of the open loop")
    nyquist.legend(loc="center right")

    step.plot(*signal.step((above, np.polyadd(above, below)), T=np.linspace(0, 6 / wl, 600)))
    step.axhline(1, color="grey", linewidth=0.5)
    step.set(xlabel="time (s)", ylabel="output", title="Step response of the closed loop")


def main(argv: list[str] | None = None) -> Struct:
    """Solve, compare with the guide, and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    # The cost is so flat along kd that its fourth digit takes more than the default accuracy.
    sol, _ = gkypsdp_solver(build(), {"reltol": 1e-8})
    figures.compare({name: (sol.x[j], GUIDE[name]) for j, name in enumerate(GUIDE)})
    figures.present({"pid": lambda figure: draw(figure, sol.x)}, args.save)
    return sol


if __name__ == "__main__":
    main()
