"""The response at one point by Gaussian elimination, which shares nothing with a Schur form."""

import numpy as np
from scipy.linalg import lapack

from ..problem.terms import multiply


class Direct:
    """The LU factors of lambda I - A. At a pole the solutions are not finite."""

    def __init__(self, A: np.ndarray, point: complex) -> None:
        self._A, self._point = A, point
        self._lu, self._pivots, _ = lapack.zgetrf(point * np.eye(len(A)) - A)

    def solve(self, b: np.ndarray) -> np.ndarray:
        """(lambda I - A)^-1 b. One correction makes it stable entry by entry (Skeel)."""
        x = lapack.zgetrs(self._lu, self._pivots, b)[0]
        residual = b - self._point * x + multiply(self._A, x[:, None])[:, 0]
        return x + lapack.zgetrs(self._lu, self._pivots, residual)[0]

    def solve_adjoint(self, b: np.ndarray) -> np.ndarray:
        """(lambda I - A)^-H b."""
        return lapack.zgetrs(self._lu, self._pivots, b, trans=2)[0]
