"""Any number of Lyapunov equations in one matrix, on one Schur form."""

import numpy as np
import scipy.linalg as sl

from ..frequency.triangular import schur_eigenvalues
from ..problem.errors import finite
from ..problem.terms import hermitian

_LEAF = 48  # LAPACK's trsyl is unblocked: above this order, halving and matrix products beat it


class Lyapunov:
    """The operator X -> A X + X A^H and its adjoint, for a stable A (Bartels and Stewart)."""

    def __init__(self, A: np.ndarray) -> None:
        balanced, (scale, _) = sl.matrix_balance(
            finite(A, "a closed loop"), permute=False, separate=True
        )
        self._T, U = sl.schur(balanced)
        self._right, self._left = scale[:, None] * U, U / scale[:, None]
        # T^H with its rows and columns reversed is upper triangular again.
        self._reversed = np.ascontiguousarray(self._T.conj().T[::-1, ::-1])

    @property
    def poles(self) -> np.ndarray:
        """The eigenvalues of A."""
        return schur_eigenvalues(self._T)

    def solve(self, C: np.ndarray) -> np.ndarray:
        """The X with A X + X A^H + C = 0, for a Hermitian C."""
        X = -self._left.conj().T @ C @ self._left
        _lyapunov(self._T, X)
        return hermitian(self._right @ X @ self._right.conj().T)

    def solve_adjoint(self, C: np.ndarray) -> np.ndarray:
        """The X with A^H X + X A + C = 0, for a Hermitian C."""
        X = -(self._right.conj().T @ C @ self._right)[::-1, ::-1]
        _lyapunov(self._reversed, X)
        return hermitian(self._left @ X[::-1, ::-1].copy() @ self._left.conj().T)


def _halves(T: np.ndarray) -> tuple[slice, slice]:
    middle = len(T) // 2
    middle += bool(T[middle, middle - 1])  # a 2 x 2 block stays whole
    return slice(middle), slice(middle, None)


def _lyapunov(T: np.ndarray, X: np.ndarray) -> None:
    """Overwrite a Hermitian C with the solution of T X + X T^H = C."""
    if len(T) <= _LEAF:
        _sylvester(T, T, X)
        return
    a, b = _halves(T)
    _lyapunov(T[b, b], X[b, b])
    X[a, b] -= T[a, b] @ X[b, b]
    _sylvester(T[a, a], T[b, b], X[a, b])
    X[b, a] = X[a, b].conj().T
    X[a, a] -= 2 * hermitian(T[a, b] @ X[b, a])
    _lyapunov(T[a, a], X[a, a])


def _sylvester(S: np.ndarray, T: np.ndarray, X: np.ndarray) -> None:
    """Overwrite C with the solution of S X + X T^H = C."""
    if max(X.shape) <= _LEAF:
        solution, scale, _ = sl.get_lapack_funcs("trsyl", (S, T, X))(S, T, X, tranb="C")
        X[:] = solution / scale
    elif len(S) >= len(T):
        a, b = _halves(S)
        _sylvester(S[b, b], T, X[b])
        X[a] -= S[a, b] @ X[b]
        _sylvester(S[a, a], T, X[a])
    else:
        a, b = _halves(T)
        _sylvester(S, T[b, b], X[:, b])
        X[:, a] -= X[:, b] @ T[a, b].conj().T
        _sylvester(S, T[a, a], X[:, a])
