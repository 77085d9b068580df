"""The least P that satisfies the KYP inequality on the imaginary axis.

With M = [[Q, S], [S^H, R]] and R < 0, the inequality [[A^H P + P A, P B], [B^H P, 0]] + M <= 0 is

    A^H P + P A + Q + (P B + S) W (P B + S)^H <= 0,    W = (-R)^-1.

If (A, B) is stabilisable and the frequency-domain inequality is strict, the equation has a
solution for which A + B K is stable, K = W (P B + S)^H, and no other P is smaller. It is read off
an ordered Schur form of the Hamiltonian matrix (Laub), and polished by Newton's method.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np
import scipy.linalg as sl

from ..frequency.triangular import schur_eigenvalues
from ..problem.errors import BREAKDOWNS, Breakdown, finite
from ..problem.terms import hermitian
from ..threads import all_blas_threads
from .lyapunov import Lyapunov

Choice = Callable[[np.ndarray, np.ndarray], np.ndarray]

_EPS = np.finfo(float).eps
_LARGE = 1000  # the order from which a Schur form gains from several threads
_ON_AXIS = 4 * _EPS  # a real part this small beside the Hamiltonian's entries has no sign
_POLISHED = 1e-7  # after a Newton correction this small, the next one is rounding error
_CORRECTIONS = 4  # Newton's method squares the error, so more would only stir the noise
_TRUSTED = 1e-4  # a last correction above this means that the equation was not solved


class Unsolvable(Breakdown):
    """The Riccati equation has no stabilising solution that can be computed.

    `crossings` are the frequencies at which the frequency-domain inequality is singular, with
    infinity if R is not negative definite. Without any, (A, B) is not stabilisable, or nearly so.
    """

    def __init__(self, crossings: np.ndarray | tuple[float, ...] = ()) -> None:
        super().__init__(crossings)
        self.crossings = np.sort(crossings)


@dataclass(frozen=True, eq=False)
class Riccati:
    """The stabilising solution P, with K and W as above and the Lyapunov operator of A + B K.

    With the states in the `units` given, the Hamiltonian is balanced.
    """

    P: np.ndarray
    K: np.ndarray
    W: np.ndarray
    closed_loop: Lyapunov
    units: np.ndarray


def solve_riccati(A: np.ndarray, B: np.ndarray, M: np.ndarray) -> Riccati:
    """The stabilising solution. Raises `Unsolvable` if there is none."""
    n, (W, F, G, Q) = len(A), _hamiltonian_blocks(A, B, M)
    with _factorising(n):
        P, units = _from_hamiltonian(F, G, Q)
        scale, K = np.outer(units, units), W @ (B.conj().T @ P + M[n:, :n])
        for _ in range(_CORRECTIONS):
            closed_loop = Lyapunov(loop := A + B @ K)
            if closed_loop.poles.real.max() >= 0:
                raise Unsolvable
            # In this form the residual is stationary in K, so a nearly singular R does no harm.
            half = P @ loop + (M[:n, n:] + K.conj().T @ M[n:, n:] / 2) @ K
            correction = closed_loop.solve_adjoint(2 * hermitian(half) + M[:n, :n])
            P = P + correction
            K = W @ (B.conj().T @ P + M[n:, :n])
            change = abs(correction * scale).max() / max(abs(P * scale).max(), _EPS)
            if change <= _POLISHED:
                break
    if not change <= _TRUSTED:
        raise Unsolvable
    return Riccati(P, K, W, closed_loop, units)


def other_solution(A: np.ndarray, B: np.ndarray, M: np.ndarray, choose: Choice) -> np.ndarray:
    """The solution, unpolished, for another choice of eigenvalues. Raises `Unsolvable`.

    `choose` is given the Hamiltonian's complex Schur form, and marks one eigenvalue of each
    mirrored pair.
    """
    _, F, G, Q = _hamiltonian_blocks(A, B, M)
    with _factorising(len(A)):
        return _from_hamiltonian(F + 0j, G, Q, choose)[0]


def _hamiltonian_blocks(A: np.ndarray, B: np.ndarray, M: np.ndarray) -> tuple[np.ndarray, ...]:
    """W, and the F, G and Q that put the equation as F^H P + P F + Q + P G P = 0."""
    n = len(A)
    try:
        root = sl.cholesky(finite(-M[n:, n:], "M(x)"), lower=True)
    except BREAKDOWNS:
        raise Unsolvable((np.inf,)) from None
    inverse = sl.solve_triangular(root, np.eye(len(root)), lower=True)
    inputs, cross = B @ inverse.conj().T, inverse @ M[n:, :n]
    W, G = inverse.conj().T @ inverse, inputs @ inputs.conj().T
    return W, A + inputs @ cross, G, M[:n, :n] + cross.conj().T @ cross


@contextmanager
def _factorising(n: int) -> Iterator[None]:
    try:
        with all_blas_threads() if 2 * n >= _LARGE else nullcontext(), np.errstate(all="ignore"):
            yield
    except Unsolvable:
        raise
    except BREAKDOWNS:
        raise Unsolvable from None


def _state_scales(F: np.ndarray, G: np.ndarray, Q: np.ndarray) -> np.ndarray:
    """Units of the states that balance the Hamiltonian [[F, G], [-Q, -F^H]] and keep its form."""
    n = len(F)
    sizes = np.block([[abs(F), abs(G)], [abs(Q), abs(F).T]])
    # Balancing moves one state at a time, and so misses a factor that is common to all.
    largest = sizes[:n, n:].max(), sizes[n:, :n].max()
    rate = np.sqrt(largest[0]) * np.sqrt(largest[1]) or sizes[:n, :n].max() or 1.0
    common = largest[0] / rate if largest[0] else rate / (largest[1] or rate)
    sizes[:n, n:] /= common
    sizes[n:, :n] *= common
    np.fill_diagonal(sizes, 0)
    _, (scale, _) = sl.matrix_balance(
        finite(sizes, "the Hamiltonian"), permute=False, separate=True
    )
    return 2 ** np.round(np.log2(common * scale[:n] / scale[n:]) / 2)


def _from_hamiltonian(
    F: np.ndarray, G: np.ndarray, Q: np.ndarray, choose: Choice | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A solution of F^H P + P F + Q + P G P = 0, and the states' units."""
    n, d = len(F), _state_scales(F, G, Q)
    F, scale = F * d / d[:, None], np.outer(d, d)
    H = np.block([[F, G / scale], [-Q * scale, -F.conj().T]])
    size = abs(H).max()
    T, U = sl.schur(finite(H, "the Hamiltonian"), overwrite_a=True)
    values = schur_eigenvalues(T)
    on_axis = _on_axis(values, size)
    if on_axis.any() or np.count_nonzero(values.real < 0) != n:
        raise Unsolvable(values.imag[on_axis])
    chosen = choose(T, U) if choose else values.real < 0
    reorder = sl.get_lapack_funcs("trsen", (T,))
    _, U, *_, failed = reorder(chosen, T, U, job="N", overwrite_t=1, overwrite_q=1)
    if failed:
        raise Unsolvable
    return hermitian(np.linalg.solve(U[:n, :n].T, U[n:, :n].T).T) / scale, d


def _on_axis(values: np.ndarray, size: float) -> np.ndarray:
    """Off the axis an eigenvalue has a mirror image in it; on the axis it is its own."""
    to_image = np.array([abs(values + value.conjugate()).min() for value in values])
    return (to_image >= abs(values.real)) | (abs(values.real) <= _ON_AXIS * size)
