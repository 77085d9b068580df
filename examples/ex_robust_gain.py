"""The L2 gain under time-varying uncertainty (Kao, example 2).

A stable system maps [w1; w2] to [z1; z2], and w2_i = delta_i(t) z2_i with |delta_i(t)| <= 1. The
gain from w1 to z1 is at most gamma if, for some multipliers x_i >= 0 and at every frequency,

    |z1|^2 - gamma^2 |w1|^2 + sum_i x_i (|z2_i|^2 - |w2_i|^2) <= 0.

The system is random. Both of the paper's barriers solve it, beside the cutting-plane method.
"""

import figures
import numpy as np

from gkypsdp import Struct, gkypsdp_solver

System = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
FREQUENCIES = np.r_[0, np.geomspace(1e-2, 1e1, 200)]
SOLVERS = {
    "iqc-barrier, log G": {"method": "iqc-barrier"},
    "iqc-barrier, G": {"method": "iqc-barrier", "barrier": "plain"},
    "cutting-plane": {"method": "cutting-plane"},
}


def response(system: System) -> np.ndarray:
    """The transfer matrix at each of the frequencies."""
    A, B, C, D = system
    return C @ np.linalg.solve(1j * FREQUENCIES[:, None, None] * np.eye(len(A)) - A, B) + D


def random_system(n: int, channels: int, seed: int = 0) -> System:
    """A system in which the uncertain loop has a gain of 0.8, so that it is robustly stable."""
    rng, k = np.random.default_rng(seed), channels
    A = rng.standard_normal((n, n)) / np.sqrt(n)
    A -= (np.linalg.eigvals(A).real.max() + 0.1) * np.eye(n)
    B, C = rng.standard_normal((n, 2 * k)), rng.standard_normal((2 * k, n)) / np.sqrt(n)
    D = 0.1 * rng.standard_normal((2 * k, 2 * k))
    loop = np.linalg.norm(response((A, B, C, D))[:, k:, k:], 2, axis=(1, 2)).max()
    scale = np.repeat([1, 0.8 / loop], k)[:, None]
    return A, B, scale * C, scale * D


def problem(system: System) -> Struct:
    """x = [the multipliers, gamma^2]."""
    A, B, C, D = system
    k, z = len(D) // 2, np.hstack([C, D])
    w = np.eye(2 * k, z.shape[1], len(A))
    M = [np.outer(z[i], z[i]) - np.outer(w[i], w[i]) for i in range(k, 2 * k)]
    M.append(-w[:k].T @ w[:k])
    Phi = [[0, 1], [1, 0]]
    return Struct(w=np.eye(k + 1)[k], A=[A], B=[B], Phi=[Phi], N=[z[:k].T @ z[:k]], M=[M], lb=0)


def frozen_gain(G: np.ndarray, delta: np.ndarray) -> np.ndarray:
    """The gain at each frequency for a constant uncertainty, which the bound must exceed."""
    k = len(delta)
    w2 = delta[:, None] * np.linalg.solve(np.eye(k) - G[:, k:, k:] * delta, G[:, k:, :k])
    return np.linalg.norm(G[:, :k, :k] + G[:, :k, k:] @ w2, 2, axis=(1, 2))


def main(argv: list[str] | None = None) -> Struct:
    args = figures.parser(__doc__).parse_args(argv)
    system, bounds = random_system(n=20, channels=4), {}
    for name, opt in SOLVERS.items():
        sol, info = gkypsdp_solver(problem(system), opt | {"verbose": False})
        bounds[name] = np.sqrt(sol.Pobj)
        print(f"{name:20} gain <= {bounds[name]:.6f} after {info.iters} iterations")
    G = response(system)
    frozen = np.array([frozen_gain(G, 2.0 * np.array(v) - 1) for v in np.ndindex(2, 2, 2, 2)])
    print(f"The worst constant uncertainty at a vertex gives {frozen.max():.6f}.")

    def draw(figure: figures.Figure) -> None:
        axes = figure.subplots()
        lines = axes.semilogx(FREQUENCIES[1:], frozen[:, 1:].T, color="C0", alpha=0.4)
        lines[0].set_label("constant uncertainty, each vertex")
        axes.axhline(max(bounds.values()), color="C3", label="bound for time-varying uncertainty")
        axes.set(xlabel="frequency (rad/s)", ylabel="gain from w1 to z1", ylim=(0, None))
        axes.legend(loc="center right")

    figures.present({"robust_gain": draw}, args.save)
    return Struct(bounds=bounds, frozen=frozen.max())


if __name__ == "__main__":
    main()
