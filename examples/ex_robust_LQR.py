"""Robust LQR synthesis (Gramlich, Holicki, Scherer and Ebenbauer, section VI).

Each actuator of x' = A x + B (u + w) errs by |w_i| <= 0.25 |u_i|, in any way over time. Find
u = K x and P > 0 such that x' P^-1 x bounds the integral of |x|^2 + |u|^2 for every such error,
with trace P as large as possible. Eliminating K leaves one KYP inequality in P and a multiplier
for each actuator. The plant here is a chain of masses and springs, pushed at both ends.
"""

from itertools import product

import figures
import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp

from gkypsdp import Struct, gkypsdp_solver

ERROR = 0.25


def chain(masses: int) -> tuple[np.ndarray, np.ndarray]:
    """A and B for unit masses between two walls, lightly damped."""
    stiffness = 2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1)
    A = np.block([[0 * stiffness, np.eye(masses)], [-stiffness, -0.01 * stiffness]])
    return A, np.eye(2 * masses)[:, [masses, -1]]


def problem(A: np.ndarray, B: np.ndarray) -> Struct:
    """The inequality acts on [a; b; c] of sizes n, n and m, with the multipliers x:

    2 a' P (A' a + b) - |b|^2 - |B' a + ERROR c|^2 + sum_i x_i ((B' a)_i^2 - c_i^2) <= 0.
    """
    n, m = B.shape
    pushed = sp.csr_array(np.hstack([B.T, np.zeros((m, n + m))]))
    erring = sp.eye_array(m, 2 * n + m, k=2 * n, format="csr")
    states = sp.eye_array(n, 2 * n + m, k=n)
    effort = pushed + ERROR * erring
    return Struct(
        w=np.zeros(m),
        A=[A.T],
        B=[np.eye(n, n + m)],
        Phi=[[[0, 1], [1, 0]]],
        N=[-states.T @ states - effort.T @ effort],
        M=[[pushed[[i]].T @ pushed[[i]] - erring[[i]].T @ erring[[i]] for i in range(m)]],
        Pcost=[-np.eye(n)],
        Ppositive=[True],
        lb=0,
    )


def feedback(B: np.ndarray, P: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """The K that was eliminated: it minimises the S-procedure's bound on the derivative."""
    return -np.linalg.solve(P, B).T / (1 + ERROR**2 / multipliers)[:, None]


def main(argv: list[str] | None = None) -> Struct:
    args = figures.parser(__doc__).parse_args(argv)
    A, B = chain(10)
    sol, _ = gkypsdp_solver(problem(A, B), {"reltol": 1e-9})
    K, bound = feedback(B, sol.P[0], sol.x), np.linalg.inv(sol.P[0])
    print(f"\ntrace P = {-sol.Pobj:.6g}, multipliers {sol.x.round(4)}, K =\n{K.round(3)}")
    print("\nactuator gains   slowest pole   worst cost / bound")
    ratios, loops = [], {}
    for gains in product((1 - ERROR, 1 + ERROR), repeat=B.shape[1]):
        loops[gains] = loop = A + B * gains @ K
        cost = sl.solve_continuous_lyapunov(loop.T, -np.eye(len(A)) - K.T @ K)
        ratios.append(sl.eigvalsh(cost, bound)[-1])
        print(f"{gains!s:14} {np.linalg.eigvals(loop).real.max():14.4f} {ratios[-1]:20.6f}")

    def draw(figure: figures.Figure) -> None:
        t, axes = np.linspace(0, 60, 241), figure.subplots()
        for gains, loop in loops.items():
            x = sl.expm(t[:, None, None] * loop)[:, :, len(A) // 4]
            axes.semilogy(t, np.einsum("ka,ab,kb->k", x, bound, x), label=f"gains {gains}")
        axes.set(xlabel="time (s)", ylabel="guaranteed cost to go, x' P⁻¹ x")
        axes.legend()

    figures.present({"robust_LQR": draw}, args.save)
    return Struct(sol=sol, K=K, ratios=np.array(ratios), loops=list(loops.values()))


if __name__ == "__main__":
    main()
