"""Small problems, and frequency sweeps that share no code with the package."""

import numpy as np
from scipy.optimize import minimize_scalar

from gkypsdp import gkypsdp_solver
from gkypsdp.solver import solve_without_warning

CONTINUOUS = np.array([[0.0, 1], [1, 0]])
DISCRETE = np.diag([1.0, -1])
WHOLE = np.zeros((2, 2))
FIELDS = ("A", "B", "Phi", "Psi", "N", "M")


def segment(low, high):
    """Psi for low <= omega <= high."""
    return np.array([[-1, 0.5j * (low + high)], [-0.5j * (low + high), -low * high]])


def above(low):
    """Psi for omega >= low."""
    return np.array([[0, 1j], [-1j, -2 * low]])


def arc(low, high):
    """Psi for low <= theta <= high."""
    turn = np.exp(0.5j * (low + high))
    return np.array([[0, turn], [np.conj(turn), -2 * np.cos((high - low) / 2)]])


def constraint(A, B, Phi, Psi, N, terms):
    M = np.array([np.ravel(term, order="F") for term in terms]).T
    return dict(zip(FIELDS, map(np.asarray, (A, B, Phi, Psi, N, M)), strict=True))


def plain(N, *terms):
    return constraint(np.zeros((0, 0)), np.zeros((0, len(N))), CONTINUOUS, WHOLE, N, terms)


def prob_of(w, constraints, **more):
    return {"w": np.array(w, float), **{k: [c[k] for c in constraints] for k in FIELDS}, **more}


def constraints_of(prob):
    return [{k: prob[k][i] for k in FIELDS} for i in range(len(prob["A"]))]


def gain_bound(system, Phi=CONTINUOUS, Psi=WHOLE):
    """G^H G <= x I."""
    A, B, C, D = map(np.atleast_2d, system)
    outputs = np.hstack([C, D])
    corner = np.diag([0.0] * len(A) + [-1.0] * B.shape[1])
    return constraint(A, B, Phi, Psi, outputs.conj().T @ outputs, [corner])


def gain_problem(system, Phi=CONTINUOUS, Psi=WHOLE, **more):
    return prob_of([1], [gain_bound(system, Phi, Psi)], **more)


def random_system(seed, n=5, m=1, outputs=2, discrete=False, complex_data=False):
    """A stable system."""
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if complex_data else 0)

    A = draw(n, n) / np.sqrt(n)
    poles = np.linalg.eigvals(A)
    A = 0.9 * A / abs(poles).max() if discrete else A - (poles.real.max() + 0.2) * np.eye(n)
    return A, draw(n, m), draw(outputs, n), 0.3 * draw(outputs, m)


def frame(A, B, point):
    return np.vstack([np.linalg.solve(point * np.eye(len(A)) - A, B), np.eye(B.shape[1])])


def random_problem(seed, n=4, m=1, p=3, band=None, discrete=False, complex_data=False, static=0):
    """Strictly feasible at x = 0, and bounded, as -w is a positive combination of cuts."""
    rng = np.random.default_rng([seed, 1])
    A, B, _, _ = random_system(seed, n, m, 1, discrete, complex_data)
    B = np.hstack([B, np.zeros((n, static))])
    order = n + B.shape[1]
    terms = rng.standard_normal((p, order, order))
    if complex_data:
        terms = terms + 1j * rng.standard_normal(terms.shape)
    terms = terms + terms.conj().swapaxes(1, 2)
    w = np.zeros(p)
    for omega in rng.uniform(*(band or (0, 3)), 4 * p):
        v = frame(A, B, np.exp(1j * omega) if discrete else 1j * omega)
        v = v @ rng.standard_normal(B.shape[1])
        w -= (v.conj() @ terms @ v).real / np.linalg.norm(v) ** 2
    Psi = WHOLE if band is None else (arc if discrete else segment)(*band)
    Phi = DISCRETE if discrete else CONTINUOUS
    return prob_of(w, [constraint(A, B, Phi, Psi, -np.eye(order), terms)])


def maximum(function, low, high, count=1500):
    """The maximum of a function and where it is, by a sweep refined at its highest points."""
    points = np.linspace(low, high, count)
    values = np.array([function(point) for point in points])
    found = [(values.max(), points[values.argmax()])]
    for k in np.argsort(values)[-6:]:
        bounds = points[max(k - 1, 0)], points[min(k + 1, count - 1)]
        best = minimize_scalar(lambda t: -function(t), bounds=bounds, options={"xatol": 1e-13})
        found.append((-best.fun, best.x))
    return max(found)


def axis(omega):
    return 1j * omega


def circle(theta):
    return np.exp(1j * theta)


def swept_gain(system, curve, low, high):
    """The squared peak gain, and its frequency."""
    A, B, C, D = map(np.atleast_2d, system)
    outputs = np.hstack([C, D])
    return maximum(lambda t: np.linalg.norm(outputs @ frame(A, B, curve(t)), 2) ** 2, low, high)


def reduced(c, x, point):
    """V^H (M(x) + N) V."""
    V = frame(c["A"], c["B"], point)
    return V.conj().T @ (c["N"] + (c["M"] @ x).reshape(c["N"].shape, order="F")) @ V


def solve(prob, **opt):
    """sol and info, whatever the status."""
    return solve_without_warning(prob, {"verbose": False, **opt})


def optimum(prob, unaided=False, **opt):
    """The cost, which must be called optimal; if `unaided`, without a correction."""
    sol, info = gkypsdp_solver(prob, {"verbose": False, **opt})
    assert info.status == "optimal"
    assert opt.get("method", "auto") in ("auto", info.method)
    assert not (unaided and info.corrections)
    return sol.Pobj
