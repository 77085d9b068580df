"""Mixed H2/H-infinity design by Youla parameters (Falkeborn and Hansson).

For a stable plant G every stabilising controller is Q / (1 - G Q) with a stable Q, and the closed
loop from a disturbance at the plant's output to [W y; rho u] is affine in Q:

    T = [W (1 - G Q); rho W Q],    Q = sum_k theta_k ((a - s) / (a + s))^k,    W = 1 / (s + 1).

Minimise |T|_2^2 + |T|_inf^2. The H2 bound is a plain LMI, and the complicating constraint of the
method `decomposition`. The paper's powers of 1 / (s + a) span the same Q; the all-pass basis is
better conditioned.
"""

from collections.abc import Sequence

import figures
import numpy as np
import scipy.linalg as sl
import scipy.signal as signal

from gkypsdp import Struct, gkypsdp_solver

NUMERATOR, DENOMINATOR = [-1.0, 2.0], [1.0, 0.6, 1.0]  # a resonance, and a zero at s = 2
PLANT = signal.tf2ss(NUMERATOR, DENOMINATOR)
POLE, EFFORT = 1.5, 0.5  # a and rho


def closed_loop(plant: Sequence[np.ndarray], terms: int) -> tuple[np.ndarray, ...]:
    """A, B and the C_k with T = (C_0 + sum_k theta_k C_(k+1)) (s I - A)^-1 B.

    The states are those of W, of the chain of all-pass filters after it, of G after W, and of a
    second chain after G. The plant must be strictly proper.
    """
    Ag, Bg, Cg = plant[:3]
    n = 2 * terms - 1 + len(Ag)
    A, unit = np.zeros((n, n)), np.eye(n)
    G = slice(terms, terms + len(Ag))
    A[0, 0], A[G, G], A[G, 0] = -1.0, Ag, Bg[:, 0]

    def chain(signal: np.ndarray, first: int) -> list[np.ndarray]:
        outputs = [signal]
        for k in range(first, first + terms - 1):
            A[k] = POLE * (outputs[-1] - unit[k])
            outputs.append(2 * unit[k] - outputs[-1])
        return outputs

    pairs = zip(chain(Cg[0] @ unit[G], G.stop), chain(unit[0], 1), strict=True)
    C = [[unit[0], 0 * unit[0]], *([-y, EFFORT * u] for y, u in pairs)]
    return A, unit[:, :1], np.array(C)


def problem(plant: Sequence[np.ndarray] = PLANT, terms: int = 4) -> Struct:
    """x = [theta, the squared H-infinity norm, the squared H2 norm]."""
    A, B, C = closed_loop(plant, terms)
    n = len(A)

    def bordered(size: int, rows: np.ndarray) -> np.ndarray:
        half = np.zeros((size + len(rows), size + len(rows)))
        half[size:, : rows.shape[1]] = rows
        return half + half.T

    def corner(size: int, *diagonal: float) -> np.ndarray:
        return np.diag(np.r_[np.zeros(size), diagonal])

    # [[-gamma^2, T^H], [T, -I]] <= 0, with two inputs that drive no state for T's two outputs.
    peak = [bordered(n + 1, Ck) for Ck in C]
    # |T|_2 = |F [1; theta]|, where F'F holds the inner products of the terms of T.
    W = sl.solve_continuous_lyapunov(A, -B @ B.T)
    F = sl.cholesky(np.einsum("aik,kl,bil->ab", C, W, C))
    energy = [bordered(1, column[:, None]) for column in F.T]
    return Struct(
        w=np.r_[np.zeros(terms), 1, 1],
        A=[A, []],
        B=[np.hstack([B, np.zeros((n, 2))]), []],
        Phi=[[[0, 1], [1, 0]]] * 2,
        N=[peak[0] - corner(n + 1, 1, 1), energy[0] - corner(1, *np.ones(len(F)))],
        M=[
            [*peak[1:], corner(n, -1, 0, 0), 0 * peak[0]],
            [*energy[1:], 0 * energy[0], corner(0, -1, *np.zeros(len(F)))],
        ],
    )


def gain(theta: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """|T(j w)| for the default plant, from the transfer functions."""
    s = 1j * frequencies
    G = np.polyval(NUMERATOR, s) / np.polyval(DENOMINATOR, s)
    Q = np.polyval(theta[::-1], (POLE - s) / (POLE + s))
    return np.hypot(abs(1 - G * Q), EFFORT * abs(Q)) / abs(s + 1)


def main(argv: list[str] | None = None) -> Struct:
    args = figures.parser(__doc__).parse_args(argv)
    sol, _ = gkypsdp_solver(problem(), {"method": "decomposition"})
    theta, w = sol.x[:-2], np.r_[0, np.geomspace(1e-3, 1e6, 20001)]
    swept = gain(theta, w)
    rows = {
        "H-infinity norm": (np.sqrt(sol.x[-2]), swept.max()),
        "H2 norm": (np.sqrt(sol.x[-1]), np.sqrt(np.trapezoid(swept**2, w) / np.pi)),
    }
    figures.compare(rows, "by a sweep")

    def draw(figure: figures.Figure) -> None:
        axes = figure.subplots()
        axes.semilogx(w, gain(0 * theta, w), label="no control")
        axes.semilogx(w, swept, label="mixed design")
        axes.axhline(np.sqrt(sol.x[-2]), color="k", linestyle=":", label="H∞ bound")
        axes.set(xlim=(1e-2, 1e2), xlabel="frequency (rad/s)", ylabel="closed-loop gain |T|")
        axes.legend()

    figures.present({"mixed_H2_Hinf": draw}, args.save)
    return Struct(sol=sol, rows=rows)


if __name__ == "__main__":
    main()
