"""The H-infinity norm of a transfer function (user guide, section 3.3).

    minimise gamma^2  subject to  |H(jw)|^2 <= gamma^2 at every frequency w,

for H(s) = c (sI - A)^-1 b + d.
"""

import figures
import numpy as np
from scipy.optimize import minimize_scalar

from gkypsdp import Struct, gkypsdp_solver, vec

A = np.array([[-6.0, -7.5, -12.5], [2.0, 0.0, 0.0], [0.0, 2.0, 0.0]])
b = np.array([[4.0], [0.0], [0.0]])
c = np.array([[-1.5, 0.5, -0.6]])
d = np.array([[1.0]])

FREQUENCIES = np.geomspace(0.1, 100, 1000)  # for the check and the figure; the solver uses no grid


def build() -> Struct:
    """The problem in x = gamma^2."""
    n = len(A)
    prob = Struct()
    prob.w = [1]
    prob.L = 1
    prob.A = [A]
    prob.B = [b]
    prob.Phi = [[[0, 1], [1, 0]]]  # continuous time
    prob.Psi = [[[0, 0], [0, 0]]]  # every frequency
    prob.N = [np.block([[c.T @ c, c.T @ d], [d.T @ c, d.T @ d]])]
    prob.M = [vec(np.diag([0] * n + [-1]))]
    return prob


def gain(w: float) -> float:
    """|H(jw)|."""
    return abs((c @ np.linalg.solve(1j * w * np.eye(len(A)) - A, b) + d).item())


def swept_peak() -> float:
    """The largest gain on a grid, refined between the neighbours of the best point."""
    k = int(np.argmax([gain(w) for w in FREQUENCIES[1:-1]]))
    return -minimize_scalar(lambda w: -gain(w), bounds=FREQUENCIES[[k, k + 2]]).fun


def draw(figure: figures.Figure, gamma: float) -> None:
    """The gain under its bound."""
    ax = figure.subplots()
    ax.semilogx(FREQUENCIES, [gain(w) for w in FREQUENCIES], label=r"$|H(j\omega)|$")
    ax.axhline(gamma, color="C3", linestyle="--", label=rf"$\gamma$ = {gamma:.4f}")
    ax.set(xlabel="frequency (rad/s)", ylabel="gain", title=r"$H_\infty$ norm")
    ax.legend()


def main(argv: list[str] | None = None) -> Struct:
    """Solve, compare with a frequency sweep, and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    sol, _ = gkypsdp_solver(build())
    gamma = np.sqrt(sol.x[0])
    figures.compare({"gamma": (gamma, swept_peak())}, "sweep")  # the guide prints no value
    figures.present({"norm": lambda figure: draw(figure, gamma)}, args.save)
    return sol


if __name__ == "__main__":
    main()
