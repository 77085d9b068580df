"""Where a system's poles lie. A pole within rounding of the boundary counts as on it."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..frequency.schur import EPS, Schur
from .models.integrators import is_integrator
from .response import Response


def poles_and_stability(A: np.ndarray, discrete: bool) -> tuple[np.ndarray, bool]:
    """The eigenvalues of A, and whether all are in the open left half-plane or unit disc."""
    poles, rounding = _poles(A)
    inside = 1 - abs(poles) - 8 * EPS if discrete else -poles.real
    return poles, bool((inside > rounding).all())


def integrates(G: Response) -> bool:
    """True if G has a pole at frequency 0."""
    poles, rounding = _poles(G.A)
    if (abs(poles - bool(G.dt)) <= rounding).any():
        return True
    if not G.dt or G.static:
        return False
    # The poles beside a sampled integrator magnify the rounding of A, so it may lie well off 1.
    # The poles of A are those of its groups of states that feed one another.
    count, groups = connected_components(G.A != 0, connection="strong")
    return any(_has_pole_at_one(G.A[np.ix_(groups == k, groups == k)]) for k in range(count))


def _has_pole_at_one(A: np.ndarray) -> bool:
    """Judged entry by entry, so that the units of the states do not matter.

    A - I stays regular while each entry of A changes by less than 1 / rho(|(A - I)^-1| |A|) of
    itself, where rho is the spectral radius.
    """
    identity = np.eye(len(A))
    try:
        inverse = np.linalg.inv(A - identity)
    except np.linalg.LinAlgError:  # exactly singular
        return True
    rounded = np.where((A == 1) & (identity == 0), 0, abs(A))  # the ones of a delay line are exact
    # Each transformation that filled a row left its own rounding. A companion form has one row.
    sensitivity = abs(np.linalg.eigvals(abs(inverse) @ rounded)).max() * rounded.any(axis=1).sum()
    nearest, following = np.sort(np.r_[abs(np.linalg.eigvals(A) - 1), 1])[:2]
    return bool(sensitivity) and is_integrator(1 / sensitivity, nearest / max(following, EPS))


def _poles(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    factors = Schur(A)
    return factors.poles, factors.rounding
