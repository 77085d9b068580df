"""Where a system's poles lie. A pole within rounding of the boundary counts as on it."""

import numpy as np

from ..systems.schur import EPS, Schur
from .response import Response


def poles_and_stability(A: np.ndarray, discrete: bool) -> tuple[np.ndarray, bool]:
    """The eigenvalues of A, and whether all are in the open left half-plane or unit disc."""
    poles, rounding = _poles(A)
    inside = 1 - abs(poles) - 8 * EPS if discrete else -poles.real
    return poles, bool((inside > rounding).all())


def integrates(G: Response) -> bool:
    """True if G has a pole at frequency 0."""
    poles, rounding = _poles(G.A)
    # A discrete transfer function has its pole at 1 only as nearly as its coefficients sum to 0,
    # and the poles beside it magnify that error. So the test is on A itself, not on its poles.
    shifted = G.A - bool(G.dt) * np.eye(len(poles))
    exact = (abs(poles - bool(G.dt)) <= rounding).any()
    return bool(exact or (G.dt and len(poles) and np.linalg.cond(shifted) * EPS > 0.1))


def _poles(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    factors = Schur(A)
    return factors.poles, factors.rounding
