"""Robust performance of a building's seismic isolation (Kao, example 3).

The masses, springs and dampers are the paper's. Those of the lowest three floors are constant but
known only to 5 %. The task is to bound the L2 gain from the ground's force v to the top floor's
acceleration, with the paper's multiplier for each of the six uncertainties w = delta z:

    (x1 + x2 Re h) (|z|^2 - |w|^2) + 2 x3 Re(conj(z) (h - conj(h)) w),    h = 1 / (s + 1),

where x1 + x2 Re h >= 0. The paper does not give its controller, so its table cannot be reproduced.
The controller here is the LQR state feedback for |accelerations|^2 + (u / 100)^2.
"""

import figures
import numpy as np
import scipy.linalg as sl

from gkypsdp import Struct, gkypsdp_solver

MASS = np.array([44.2] * 10 + [54.2])
SPRING = np.array([91.6, 91.6, 88.3, 89.2, 79.1, 73.1, 66.1, 58.0, 48.8, 38.1, 25.5])
DAMPER = np.array([18.3, 18.3, 17.7, 17.8, 15.8, 14.6, 13.2, 11.6, 9.8, 7.6, 5.1])
ERROR, UNCERTAIN = 0.05, 3


def building(floors: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The closed loop's A, its B for [v; w] in units of the first floor's mass, and z's rows."""
    drift, zero = np.eye(floors) - np.eye(floors, k=-1), np.zeros((floors, floors))
    forces = np.hstack([SPRING[:floors, None] * drift, DAMPER[:floors, None] * drift])
    push = np.vstack([zero, -drift.T / MASS[:floors, None]])  # of a force in each storey
    A, b = np.eye(2 * floors, k=floors) + push @ forces, -push[:, :1]
    outputs = np.hstack([A, -b])[floors:]
    weight, n = outputs.T @ outputs + np.diag(np.r_[np.zeros(2 * floors), 1e-4]), 2 * floors
    X = sl.solve_continuous_are(A, -b, weight[:n, :n], weight[n:, n:], s=weight[:n, n:])
    A += b @ (weight[n:, :n] - b.T @ X) / weight[n, n]
    B = np.hstack([b, push[:, :UNCERTAIN], push[:, :UNCERTAIN]])
    z = ERROR * sl.block_diag(forces[:UNCERTAIN, :floors], forces[:UNCERTAIN, floors:])
    return A, MASS[0] * B, z / MASS[0]


def problem(floors: int) -> Struct:
    """x = [x1, x2, x3 for each uncertainty, gain^2]. States for h z and h w are appended."""
    A, B, Z = building(floors)
    n, k = len(A), len(Z)
    rows = np.eye(n + 3 * k + 1)
    hz, hw, v, w = rows[n : n + k], rows[n + k : n + 2 * k], rows[n + 2 * k], rows[-k:]
    z = Z @ rows[:n]
    AB = np.vstack([A @ rows[:n] + B @ rows[n + 2 * k :], z - hz, w - hw])

    def real(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (np.outer(a, b) + np.outer(b, a)) / 2

    M = []
    for i in range(k):
        M += [real(z[i], z[i]) - real(w[i], w[i]), real(z[i], hz[i]) - real(w[i], hw[i])]
        M.append(2 * real(z[i], hw[i]) - 2 * real(hz[i], w[i]))
    # Re h runs from 0 to 1, so the multiplier is positive if it is at both ends.
    ends = np.pad(np.kron(np.eye(k), [[1, 0, 0], [1, 1, 0]]), ((0, 0), (0, 1)))
    return Struct(
        w=np.eye(3 * k + 1)[-1],
        A=[AB[:, : n + 2 * k]],
        B=[AB[:, n + 2 * k :]],
        Phi=[[[0, 1], [1, 0]]],
        N=[real(AB[n - 1], AB[n - 1])],
        M=[[*M, -real(v, v)]],
        Aineq=-ends,
        bineq=np.zeros(2 * k),
    )


def gains(floors: int, delta: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The gain at each frequency for given errors in the springs and dampers."""
    A, B, Z = building(floors)
    A = A + B[:, 1:] * delta @ Z
    states = np.linalg.solve(1j * frequencies[:, None, None] * np.eye(len(A)) - A, B[:, :1])
    return abs(states[:, :, 0] @ A[-1])


def main(argv: list[str] | None = None) -> Struct:
    parser = figures.parser(__doc__)
    parser.add_argument("--floors", type=int, default=5, choices=range(4, 12))
    args = parser.parse_args(argv)
    sol, _ = gkypsdp_solver(problem(args.floors), {"method": "iqc-barrier", "reltol": 1e-5})
    w, bound = np.geomspace(0.1, 10, 400), np.sqrt(sol.Pobj)
    corners = np.array([gains(args.floors, 2.0 * np.array(v) - 1, w) for v in np.ndindex((2,) * 6)])
    print(f"\nThe gain is at most {bound:.5f}; the worst vertex has {corners.max():.5f}.")

    def draw(figure: figures.Figure) -> None:
        axes = figure.subplots()
        axes.fill_between(w, corners.min(axis=0), corners.max(axis=0), alpha=0.3, label="vertices")
        axes.semilogx(w, gains(args.floors, np.zeros(6), w), label="nominal")
        axes.axhline(bound, color="C3", label="bound")
        axes.set(xlabel="frequency (rad/s)", ylabel="top acceleration / (ground force / mass)")
        axes.legend(loc="center right")

    figures.present({"seismic": draw}, args.save)
    return Struct(sol=sol, bound=bound, vertex=corners.max())


if __name__ == "__main__":
    main()
