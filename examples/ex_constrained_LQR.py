"""LQR with bounds on further quadratic costs (Wallin, Kao and Hansson, section 2.2).

Minimise J_0 subject to J_i <= c_i, where J_i is the integral of [x; u]' M_i [x; u] from a given
initial state. Its value is the maximum of x0' P x0 - c' y over y >= 0 and P with

    [[A'P + PA, PB], [B'P, 0]] + M_0 + sum_i y_i M_i >= 0,

and the optimal control is the LQR feedback for the weight M_0 + sum_i y_i M_i. Here two carts are
joined by a spring and one is pushed, with bounds on the effort and on the spring's stretch.
"""

import figures
import numpy as np
import scipy.linalg as sl

from gkypsdp import Struct, gkypsdp_solver

A = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [-1, 1, -0.05, 0.05], [1, -1, 0.05, -0.05]])
B = np.array([[0.0], [0], [1], [0]])
START = np.array([1.0, 1, 0, 0])
STRETCH = np.array([1.0, -1, 0, 0, 0])
WEIGHTS = [np.diag([1, 1, 0, 0, 0.01]), np.diag([0.0, 0, 0, 0, 1]), np.outer(STRETCH, STRETCH)]
BOUNDS = np.array([1.0, 0.2])


def problem() -> Struct:
    """The solver's inequality is <= 0 and it minimises, so its P is the negative of that above."""
    return Struct(
        w=BOUNDS,
        A=[A],
        B=[B],
        Phi=[[[0, 1], [1, 0]]],
        N=[-WEIGHTS[0]],
        M=[[-weight for weight in WEIGHTS[1:]]],
        Pcost=[np.outer(START, START)],
        lb=0,
    )


def costs(K: np.ndarray) -> np.ndarray:
    """Each J_i under the feedback u = K x."""
    X = sl.solve_continuous_lyapunov(A + B @ K, -np.outer(START, START))
    L = np.vstack([np.eye(len(A)), K])
    return np.array([np.trace(weight @ L @ X @ L.T) for weight in WEIGHTS])


def main(argv: list[str] | None = None) -> Struct:
    args = figures.parser(__doc__).parse_args(argv)
    sol, _ = gkypsdp_solver(problem(), {"method": "cutting-plane", "reltol": 1e-9})
    weight, n = WEIGHTS[0] + np.tensordot(sol.x, WEIGHTS[1:], 1), len(A)
    K = -np.linalg.solve(weight[n:, n:], weight[n:, :n] - B.T @ sol.P[0])
    J = costs(K)
    print(f"\nMultipliers {sol.x.round(4)}, feedback {K[0].round(4)}")
    rows = {"J0": (J[0], -sol.Pobj), "effort": (J[1], BOUNDS[0]), "stretch": (J[2], BOUNDS[1])}
    figures.compare(rows, "bound")

    def draw(figure: figures.Figure) -> None:
        R = WEIGHTS[0][n:, n:]
        free = -np.linalg.solve(R, B.T @ sl.solve_continuous_are(A, B, WEIGHTS[0][:n, :n], R))
        t, axes = np.linspace(0, 12, 241), figure.subplots(2, sharex=True)
        for name, gain in (("no bounds", free), ("with bounds", K)):
            states = sl.expm(t[:, None, None] * (A + B @ gain)) @ START
            axes[0].plot(t, states[:, 1], label=name)
            axes[1].plot(t, states @ gain[0])
        axes[0].set(ylabel="second cart")
        axes[0].legend()
        axes[1].set(xlabel="time (s)", ylabel="force", ylim=(-4, 4))

    figures.present({"constrained_LQR": draw}, args.save)
    return Struct(sol=sol, K=K, J=J)


if __name__ == "__main__":
    main()
