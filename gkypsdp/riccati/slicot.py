"""The one module that calls slycot.

slycot drops imaginary parts with only a warning, overwrites its arguments, and returns scale
factors that must be applied. So complex data go to SciPy, arguments are copied, and its numerical
errors and warnings are a `Breakdown`.
"""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg as sl
import slycot
from slycot.exceptions import SlycotArithmeticError, SlycotWarning

from ..problem.errors import Breakdown
from ..threads import one_blas_thread

_FILTERS = threading.Lock()


def _call(routine: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    copies = [np.array(a, float, order="F") if isinstance(a, np.ndarray) else a for a in arguments]
    try:
        # The filters belong to the process, so two threads must not swap them at once.
        with _FILTERS, one_blas_thread(), warnings.catch_warnings():
            warnings.simplefilter("error", SlycotWarning)
            return routine(*copies, **keywords)
    except (SlycotArithmeticError, SlycotWarning) as error:
        raise Breakdown(" ".join(str(error).split())) from error


def _real(*matrices: np.ndarray) -> bool:
    return not any(map(np.iscomplexobj, matrices))


def controllable_basis(A: np.ndarray, B: np.ndarray, tolerance: float) -> np.ndarray:
    """An orthonormal basis of the controllable subspace, from the staircase form."""
    n, m = B.shape
    if _real(A, B):
        _, _, order, _, _, Z, _ = _call(slycot.ab01nd, n, m, A, B, jobz="I", tol=tolerance)
        return Z[:, :order]
    basis, block, size = np.zeros((n, 0), complex), B, np.linalg.norm(B)
    while block.shape[1] and basis.shape[1] < n:
        for _ in range(2):  # twice is enough for orthogonality
            block = block - basis @ (basis.conj().T @ block)
        U, values, _ = np.linalg.svd(block, full_matrices=False)
        new = U[:, values > tolerance * size]
        basis, block, size = np.hstack([basis, new]), A @ new, np.linalg.norm(A)
    return basis[:, :n]


def discrete_lqr(A: np.ndarray, B: np.ndarray, weight: float) -> np.ndarray:
    """The K for which u = K x minimises the sum of |x|^2 + weight |u|^2."""
    n, m = B.shape
    R = weight * np.eye(m)
    if _real(A, B):
        X = _call(slycot.sb02od, n, m, A, B, np.eye(n), R, "D")[0]
    else:
        X = sl.solve_discrete_are(A, B, np.eye(n), R)
    return -np.linalg.solve(R + B.conj().T @ X @ B, B.conj().T @ X @ A)


def gramian_factor(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """An S with A S S^H A^H - S S^H + B B^H = 0 for a convergent A, by Hammarling's method."""
    n, m = B.shape
    if not _real(A, B):  # the real form of the system has the real form of the Gramian
        forms = [np.block([[X.real, -X.imag], [X.imag, X.real]]) for X in (A, B)]
        S = gramian_factor(*forms)
        return sl.qr((S[:n] + 1j * S[n:]).conj().T, mode="r")[0][:n].conj().T / np.sqrt(2)
    square = np.zeros((n, n))  # the wrapper returns the factor in this array
    square[: min(m, n)] = B.T if m <= n else np.linalg.qr(B.T, mode="r")
    factor, scale, _ = _call(slycot.sb03od, n, n, A.T, np.zeros((n, n)), square, "D")
    return np.triu(factor).T / scale
