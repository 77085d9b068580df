"""A robust stabilising controller for a PUMA 762 grinding robot (user guide, section 4.6).

The plant is z^-5 b(z^-1) / a(z^-1), where each coefficient of b is known to 20 % only, and the
controller is y(z^-1) / ((1 - z^-1) x(z^-1)). The characteristic polynomial

    c(z^-1) = (1 - z^-1) a x + z^-5 b y

has all its roots inside the unit circle if its real part is positive on that circle. This
condition is linear in (x, y) and in b, so it is enough to impose it at the 16 vertices.
"""

from itertools import product

import figures
import numpy as np

from gkypsdp import Struct, gkypsdp_solver, vec

# Polynomials are listed by ascending powers of z^-1.
a = np.array([1, -1.914, 1.779, -1.0265, 0.2508])
b = np.array([0.0257, -0.0764, -0.1619, -0.1688])  # nominal
uncertainty = 0.2  # relative, in each coefficient of b
delay = 5
order = 7  # of x and of y
gamma = 1e-3  # makes the inequality strict
random_plants = 500  # for the figure

GUIDE_X = np.array([1, 2.62, 3.8, 3.9, 3.15, 2.18, 1.23, 0.46])
GUIDE_Y = np.array([-2.27, 3.42, -2.81, 1.64, -0.18, 0.16, -0.16, -0.024])


def vertices() -> list[np.ndarray]:
    """The corners of the box of numerators b."""
    return [b * (1 + uncertainty * np.array(signs)) for signs in product((-1, 1), repeat=len(b))]


def characteristic(numerator: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """c for one plant, padded to the degree of the guide's central polynomial z^19."""
    parts = np.convolve(np.convolve([1, -1], a), x), np.r_[[0] * delay, np.convolve(numerator, y)]
    length = max(20, *map(len, parts))
    return np.sum([np.pad(part, (0, length - len(part))) for part in parts], axis=0)


def build() -> Struct:
    """The feasibility problem in [x1, ..., x7, y0, ..., y7]; x0 is 1."""
    prob = Struct(L=2 ** len(b), w=np.zeros(2 * order + 1), A=[], B=[], Phi=[], Psi=[], N=[], M=[])
    for numerator in vertices():
        # c is linear in (x, y): one polynomial for each coefficient.
        basis = [characteristic(numerator, *np.split(unit, 2)) for unit in np.eye(2 * order + 2)]
        n = len(basis[0]) - 1
        # V = [z^-n, ..., z^-1, 1], so V^H (c' d + d' c) V = 2 Re c for d = [0, ..., 0, 1].
        halves = [np.outer(c[::-1], np.eye(n + 1)[-1]) for c in basis]
        terms = [-half - half.T for half in halves]
        prob.A.append(np.eye(n, k=1))
        prob.B.append(np.eye(n)[:, -1:])
        prob.Phi.append([[1, 0], [0, -1]])
        prob.Psi.append([[0, 0], [0, 0]])
        prob.N.append(terms[0] + gamma * np.eye(n + 1))
        prob.M.append(np.column_stack([vec(term) for term in terms[1:]]))
    return prob


def controller(solution: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The polynomials x and y."""
    return np.r_[1, solution[:order]], solution[order:]


def poles(numerators: list[np.ndarray], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The closed-loop poles of all these plants."""
    return np.concatenate([np.roots(characteristic(each, x, y)) for each in numerators])


def draw(figure: figures.Figure, x: np.ndarray, y: np.ndarray) -> None:
    """The closed-loop poles of random plants in the box, of its vertices and of its centre."""
    spread = np.random.default_rng(0).uniform(-1, 1, (random_plants, len(b)))
    families = [
        (list(b * (1 + uncertainty * spread)), "k", 1, f"{random_plants} random plants"),
        (vertices(), "C3", 3, f"{len(vertices())} vertices"),
        ([b], "C0", 9, "nominal plant"),
    ]
    figure.set_size_inches(6, 5.5)
    ax = figure.subplots()
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 300))
    ax.plot(circle.real, circle.imag, color="grey", linewidth=0.8)
    for numerators, colour, size, label in families:
        z = poles(numerators, x, y)
        ax.plot(z.real, z.imag, ".", color=colour, markersize=size, label=label)
    ax.set(aspect="equal", xlabel="Re z", ylabel="Im z", title="Robust root locus")
    figure.legend(loc="outside lower center", ncols=3)


def main(argv: list[str] | None = None) -> Struct:
    """Solve, compare with the guide, and draw."""
    args = figures.parser(__doc__).parse_args(argv)
    sol, _ = gkypsdp_solver(build())
    x, y = controller(sol.x)
    rows: dict[str, tuple[float, float]] = {}
    for name, ours, guide in (("x", x, GUIDE_X), ("y", y, GUIDE_Y)):
        rows |= {f"{name}{k}": pair for k, pair in enumerate(zip(ours, guide, strict=False))}
    radii = [abs(poles(vertices(), *pair)).max() for pair in ((x, y), (GUIDE_X, GUIDE_Y))]
    figures.compare(rows | {"largest |pole| at a vertex": (radii[0], radii[1])})
    print("Any feasible controller is an answer, so the coefficients need not agree.")
    figures.present({"rsc": lambda figure: draw(figure, x, y)}, args.save)
    return sol


if __name__ == "__main__":
    main()
