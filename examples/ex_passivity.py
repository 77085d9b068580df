"""Making a fitted 4-port scattering model passive: 200 states, with poles up to 10 GHz.

The model has the form that vector fitting gives. Its 800 residues change as little as possible,
and a sweep that does not use gkypsdp checks the outcome.
"""

import figures
import numpy as np
import scipy.linalg

from gkypsdp import Struct
from gkypsdp.design import enforce_passivity, passivity, whole

FREQUENCIES = np.linspace(0, 12e9, 24001)  # Hz


def fitted_model(ports: int, pairs: int) -> tuple[np.ndarray, ...]:
    """A reciprocal (A, B, C, D), in which each port drives the same pairs of poles."""
    rng = np.random.default_rng(0)
    w = 2e9 * np.pi * np.linspace(0.4, 10, pairs)
    damping = w * rng.uniform(0.005, 0.03, pairs)
    A = scipy.linalg.block_diag(*([[-a, b], [-b, -a]] for a, b in zip(damping, w, strict=True)))
    B = np.tile([[2.0], [0.0]], (pairs, 1))
    residues = 0.14 * rng.normal(size=(ports, ports, 2 * pairs)) * np.repeat(damping, 2)
    C = (residues + residues.swapaxes(0, 1)).reshape(ports, -1)
    return np.kron(np.eye(ports), A), np.kron(np.eye(ports), B), C, 0.05 * np.eye(ports)


def sweep(A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray) -> np.ndarray:
    """The largest singular value at each of the frequencies, from the partial fractions."""
    poles, V = np.linalg.eig(A)
    residues = np.einsum("in,nj->nij", C @ V, np.linalg.solve(V, B))
    S = np.tensordot(1 / (2j * np.pi * FREQUENCIES[:, None] - poles), residues, 1) + D
    return np.linalg.norm(S, 2, axis=(1, 2))


def draw(figure: figures.Figure, result: Struct) -> None:
    """The largest singular value before and after."""
    ax, top = figure.subplots(), 1.15 * result.before.max()
    ax.axhspan(1, top, **figures.FORBIDDEN)
    ax.plot(FREQUENCIES / 1e9, result.before, "C1", linewidth=1, label="fitted")
    ax.plot(FREQUENCIES / 1e9, result.after, "C0", linewidth=1, label="made passive")
    ax.set(xlabel="frequency (GHz)", ylabel="largest singular value", xlim=(0, 12), ylim=(0, top))
    ax.legend(loc="upper left", ncols=2)


def main(argv: list[str] | None = None) -> Struct:
    """Check, enforce, sweep and draw."""
    parser = figures.parser(__doc__)
    parser.add_argument("--pairs", type=int, default=25, help="pairs of poles (default: 25)")
    args = parser.parse_args(argv)
    if args.pairs < 1:
        parser.error("there must be at least one pair of poles")
    model = fitted_model(4, args.pairs)
    checked = passivity(model, whole(hz=True), scattering=True)
    for lower, upper in checked.violations:
        print(f"Not passive from {lower / 1e9:.4f} to {upper / 1e9:.4f} GHz")
    result = enforce_passivity(model, scattering=True)
    result.update(before=sweep(*model), after=sweep(*result.model))
    print(f"The response changes by {result.change:.4%} (lower bound {result.lower_bound:.4%}).")
    peaks = {
        "peak before": (1 - checked.margin, result.before.max()),
        "peak after": (1 - result.margin, result.after.max()),
    }
    figures.compare(peaks, "sweep")
    figures.present({"passivity": lambda figure: draw(figure, result)}, args.save)
    return result


if __name__ == "__main__":
    main()
