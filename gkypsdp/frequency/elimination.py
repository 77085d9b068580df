"""The response at one point by Gaussian elimination, which shares nothing with a Schur form."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ..problem.terms import clip, multiply

_RANGE = 400  # binary exponents beyond this would let the scaled matrix overflow


class Elimination:
    """The LU factors of lambda I - A, dense or sparse. At a pole no solution is finite.

    Pivoting depends on the units of the rows. Each is divided by `terms`, a guess at the size of
    its terms at the solution, which makes the elimination stable entry by entry (Skeel).
    """

    def __init__(self, A: Any, point: complex, terms: np.ndarray) -> None:
        self._A, self._point, self._sparse = A, complex(point), None
        self._rows = np.ldexp(1.0, -clip(np.frexp(terms)[1], -_RANGE, _RANGE))
        if sp.issparse(A):
            shifted = self._point * sp.eye_array(A.shape[0]) - A
            try:
                self._sparse = splu(sp.csc_array(sp.diags_array(self._rows) @ shifted))
                return
            except RuntimeError:  # exactly singular, which LAPACK's factors carry as infinities
                A = A.toarray()
        shifted = self._rows[:, None] * (self._point * np.eye(len(A)) - A)
        self._lu, self._pivots, _ = lapack.zgetrf(shifted, overwrite_a=True)

    def solve(self, b: np.ndarray) -> np.ndarray:
        """(lambda I - A)^-1 b, with one correction."""
        x = self._solve(self._rows * b, False)
        residual = b - self._point * x + multiply(self._A, x[:, None])[:, 0]
        return x + self._solve(self._rows * residual, False)

    def solve_adjoint(self, b: np.ndarray) -> np.ndarray:
        """(lambda I - A)^-H b."""
        return self._rows * self._solve(b, True)

    def _solve(self, b: np.ndarray, adjoint: bool) -> np.ndarray:
        if self._sparse is not None:
            return self._sparse.solve(b.astype(complex), "H" if adjoint else "N")
        return lapack.zgetrs(self._lu, self._pivots, b, trans=2 * adjoint)[0]
