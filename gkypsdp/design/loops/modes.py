"""Removing the modes that are not stable and that only a realisation has put there.

Two entries of a matrix, or two terms of a sum, may each hold a copy of one integrator. No feedback
moves the difference of the copies, which would pass for a pole of the closed loop.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from ..arithmetic import pruned
from ..response import Response

_ON_BOUNDARY = 1e-7  # rounding splits a double pole by this share of the size of A
_HIDDEN = 1e-8  # a mode that is reached this weakly, beside the others, is reached by rounding


def reachable(G: Response) -> Response:
    """G without the modes on or beyond the stability boundary that its input does not reach."""
    if G.static:
        return G
    shift = np.eye(len(G.A)) * bool(G.dt)
    scale = _balancing(G.A - shift, abs(G.B).max(axis=1), abs(G.C).max(axis=(0, 1)))
    A, B, C = G.A * scale / scale[:, None], G.B / scale[:, None], G.C * scale
    size = np.linalg.norm(A - shift, 1) or 1.0

    def is_stable(real: float, imaginary: float) -> bool:
        return bool((np.hypot(real, imaginary) - 1 if G.dt else real) < -_ON_BOUNDARY * size)

    T, U, stable = scipy.linalg.schur(A, sort=is_stable)
    drive = U[:, stable:].T @ B / np.maximum(np.linalg.norm(B, axis=0), np.finfo(float).tiny)
    kept = _krylov((T - shift)[stable:, stable:] / size, drive)
    if stable + kept.shape[1] == len(A):
        return G
    V = np.hstack([U[:, :stable], U[:, stable:] @ kept])
    return replace(G, A=V.T @ A @ V, B=V.T @ B, C=C @ V)


def minimal(G: Response) -> Response:
    """A fixed G without such modes as its input does not reach or its output does not see."""
    G = pruned(G)
    if not (G.A - np.diag(G.A.diagonal())).any() and len(set(G.A.diagonal())) == len(G.A):
        return G  # distinct modes, each with an input and an output, as in a PID controller
    return _dual(reachable(_dual(reachable(G))))


def _balancing(A: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Units for the states. A alone would give an integrator one that only rounding has chosen."""
    rate = abs(np.linalg.eigvals(A)).max() or 1.0
    b, c = (rate * side / (side.max() or 1.0) for side in (b, c))
    bordered = np.block([[A, b[:, None]], [c, 0]])
    return scipy.linalg.matrix_balance(bordered, permute=False, separate=True)[1][0][:-1]


def _dual(G: Response) -> Response:
    return replace(G, A=G.A.T, B=G.C[0].T, C=G.B.T[None], D=G.D.mT)


def _krylov(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the span of B, AB, and so on, for A and B of sizes up to one."""
    basis, new = B[:, :0], B
    while new.size and basis.shape[1] < len(A):
        for _ in range(2):
            new = new - basis @ (basis.T @ new)
        U, values, _ = np.linalg.svd(new, full_matrices=False)
        new = U[:, values > _HIDDEN]
        basis, new = np.hstack([basis, new]), A @ new
    return basis
