"""Small random problems for the methods that work in x alone."""

import numpy as np

from gkypsdp import gkypsdp_solver

CURVES = {
    "continuous": np.array([[0.0, 1], [1, 0]]),
    "discrete": np.array([[1.0, 0], [0, -1]]),
    "shifted": np.array([[0, 2], [2, 0.1]]),
    "outside": np.array([[-1, 0.05], [0.05, 1.1]]),
}


def solve(prob, method, **opt):
    return gkypsdp_solver(prob, {"verbose": False, "method": method, **opt})


def normal(rng, *shape, kind=float):
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if kind is complex else real


def symmetric(rng, size, kind=float):
    half = normal(rng, size, size, kind=kind) / np.sqrt(8 * size)
    return half + half.conj().T


def random_problem(seed, curve="continuous", kind=float, n=4, m=2, p=3):
    """Two constraints with states, a plain LMI and bounds. A point near zero is interior."""
    rng = np.random.default_rng(seed)
    prob = {name: [] for name in ("A", "B", "Phi", "N", "M")}
    inside = 0.2 * normal(rng, p)
    for states, inputs in ((n, m), (n - 1, 1), (0, 3)):
        A = normal(rng, states, states, kind=kind)
        if states:
            A *= 0.8 / abs(np.linalg.eigvals(A)).max()
            A -= (curve in ("continuous", "shifted")) * np.eye(states)
        M = np.array([symmetric(rng, states + inputs, kind) for _ in range(p)])
        N = -np.eye(states + inputs) - np.tensordot(inside, M, 1)
        entries = A, normal(rng, states, inputs, kind=kind), CURVES[curve], N, list(M)
        for cell, entry in zip(prob.values(), entries, strict=True):
            cell.append(entry)
    return prob | {"w": normal(rng, p), "lb": -5, "ub": 5}


def with_P(prob, sign, positive):
    """The problem with a semidefinite cost on its first P."""
    n = len(prob["A"][0])
    root = np.random.default_rng(0).standard_normal((n, n - 1)) / n
    return prob | {
        "Pcost": [sign * root @ root.T, None, None],
        "Ppositive": [positive, False, False],
    }


def peak_gain(A, B, C, Psi=None, Phi=CURVES["continuous"]):
    """Minimise x subject to G^H G <= x I."""
    n, m = B.shape
    row = np.hstack([C, np.zeros((len(C), m))])
    M = [-np.diag(np.r_[np.zeros(n), np.ones(m)])]
    N = row.conj().T @ row
    return {"w": [1.0], "A": [A], "B": [B], "Phi": [Phi], "Psi": [Psi], "N": [N], "M": [M]}


def segment(low, high):
    centre = 0.5j * (low + high)
    return np.array([[-1, centre], [-centre, -low * high]])


def arc(low, high):
    centre = np.exp(0.5j * (low + high))
    return np.array([[0, centre], [centre.conjugate(), -2 * np.cos((high - low) / 2)]])


def resonances(damping):
    """Two decoupled modes, mixed by rotations: A, B, C and the squared peak gain."""
    A = np.zeros((4, 4))
    A[:2, :2], A[2:, 2:] = [[0, 1], [-1, -2 * damping]], [[0, 3], [-3, -6 * damping]]
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    return (
        A,
        np.eye(4)[:, [1, 3]] @ turn,
        np.eye(4)[[0, 2]],
        1 / (4 * damping**2 * (1 - damping**2)),
    )
