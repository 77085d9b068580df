"""The frequencies where a constraint's matrix is singular, as eigenvalues.

With s = jt and [G1; G2] = (T^-1 kron I) [A B; I 0], the columns of V span the null space of
G1 - s G2. So V^H W V is singular at t exactly when s is an eigenvalue of the even pencil

    [W  G1^H]     [0  -G2^H]
    [G1    0] - s [G2     0].
"""

import numpy as np
import scipy.linalg as sl

from ..problem.errors import finite
from ..problem.model import Constraint
from .poles import poles_of
from .resolvent import resolvent_of

_NUDGE = 1e-13  # a level this far above zero keeps the pencil regular when V^H W V is not


def crossings(constraint: Constraint, W: np.ndarray) -> np.ndarray:
    """Values of t that include every one where an eigenvalue of V^H W V changes sign.

    Every eigenvalue of the pencil is projected on the curve, so no threshold can lose one.
    """
    response, n = resolvent_of(constraint.plant), constraint.n
    size = float(np.sqrt(np.prod(poles_of(constraint.plant, constraint.band).span)))
    chart = np.linalg.inv(constraint.band.T * [-1j * size, 1])
    chart = chart if chart.imag.any() else chart.real
    gain = abs(response.B).max(axis=0) / (abs(response.A).max() or size)
    inputs = 1 / np.where(gain > 0, gain, 1)
    blocks = np.hstack([response.A, response.B * inputs]), np.eye(n, len(W))
    G1, G2 = (row[0] * blocks[0] + row[1] * blocks[1] for row in chart)
    scale = np.concatenate([response.scale, inputs])
    W = W * scale * scale[:, None]
    W = W * (abs(G1).max() / (abs(W).max() or 1.0))
    W[n:, n:] -= _NUDGE * abs(W[n:, n:]).max() * np.eye(constraint.m)
    zero = np.zeros((n, n))
    E = np.block([[np.zeros(W.shape), -G2.conj().T], [G2, zero]])
    pencil = finite(np.block([[W, G1.conj().T], [G1, zero]]), "the Hamiltonian pencil")
    shift = 0.7549  # any real number that is no eigenvalue; inverting there avoids the QZ method
    try:
        inverses = np.linalg.eigvals(np.linalg.solve(pencil - shift * E, E))
        s = shift + 1 / inverses[inverses != 0]
    except np.linalg.LinAlgError:  # the shift is an eigenvalue after all
        above, below = sl.eigvals(pencil, E, homogeneous_eigvals=True)
        s = above[below != 0] / below[below != 0]
    return np.unique(size * s.imag[np.isfinite(s)])
