"""State-space matrices: checked, made from transfer functions, and joined in series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg

from ...problem import loose
from ...problem.errors import InputError
from .integrators import about_one, crowds_at_one, split_integrators

Matrices = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def state_space(A: Any, B: Any, C: Any, D: Any) -> Matrices:
    """The four matrices as arrays whose shapes agree. An empty A makes a static gain."""
    if loose.is_empty(A):
        D = loose.matrix(D, "The system's D")
        A, B, C = np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0))
    A = loose.matrix(A, "The system's A")
    B, C = loose.matrix(B, "The system's B", len(A)), loose.matrix(C, "The system's C", rows=1)
    n, m, p = len(A), B.shape[1], len(C)
    if (len(B), C.shape[1]) != (n, n) and (len(C), B.shape[1]) == (n, n):
        raise InputError(
            f"The system's B has shape {B.shape} and its C has shape {C.shape}, so B and C seem to "
            f"be swapped, or both transposed; expected {n} rows in B and {n} columns in C."
        )
    D = loose.matrix(D, "The system's D", rows=p)
    if D.shape == (1, 1) and not D.any():
        D = np.zeros((p, m))
    shapes = {"A": (A, (n, n)), "B": (B, (n, m)), "C": (C, (p, n)), "D": (D, (p, m))}
    for name, (matrix, shape) in shapes.items():
        if matrix.shape != shape:
            raise InputError(f"The system's {name} has shape {matrix.shape}; expected {shape}.")
    if not D.size:
        raise InputError(f"The system has {m} inputs and {p} outputs; expected one or more.")
    return A, B, C, D


def fraction(num: Any, den: Any, discrete: bool) -> Matrices:
    """The controllable form of num / den, where each row of num is an output.

    scipy.signal.tf2ss would drop numerator coefficients below 1e-14, which narrow filters have.
    """
    num, den = loose.matrix(num, "The numerator", rows=1), loose.matrix(den, "The denominator", 1)
    if len(den) != 1 or not den.any() or not num.size:
        raise InputError("Expected a numerator, and one denominator that is not zero.")
    den = np.trim_zeros(den[0], "f")
    n = len(den) - 1
    degree = max(len(np.trim_zeros(row, "f")) for row in num) - 1
    if degree > n:
        raise InputError(
            f"The system is improper: its numerator has degree {degree} and its denominator "
            f"degree {n}. Add poles, as in s / (1 + Td s) for a derivative. In discrete time the "
            "coefficients are those of descending powers of z, so pad the a of lfilter's (b, a) "
            "with zeros at its end. FIR taps (h, 1) need a sample time: system((h, 1), fs=fs)."
        )
    num = np.pad(num, ((0, 0), (n, 0)))[:, -n - 1 :]
    integrators = split_integrators(den / den[0])[0] if discrete else 0
    if discrete and crowds_at_one(den):  # in powers of z, such poles would lose their digits
        num, den = np.array([about_one(row) for row in num]), about_one(den)
        den[len(den) - integrators :] = 0
        A, B, C, D = _controllable(num / den[0], den / den[0], 0)
        return A + np.eye(n), B, C, D
    return _controllable(num / den[0], den / den[0], integrators)


def _controllable(num: np.ndarray, den: np.ndarray, integrators: int) -> Matrices:
    """For a monic den as long as the rows of num, with this many roots at 1.

    Left among the other poles, a sampled integrator would be moved off z = 1 by rounding, to either
    side, and with it the phase at low frequencies by half a turn. So it gets a state of its own.
    """
    C, D = num[:, 1:] - num[:, :1] * den[1:], num[:, :1]
    if integrators:
        one = np.ones((1, 1))
        rest = _controllable(C, np.cumsum(den)[:-1], integrators - 1)
        return *cascade(rest, (one, one, one, 0 * one))[:3], D
    A = np.eye(len(den) - 1, k=-1, dtype=den.dtype)
    A[:1] -= den[1:]
    return A, np.eye(len(A), 1), C, D


def transfer_matrix(nums: Sequence[Any], dens: Sequence[Any], discrete: bool) -> Matrices:
    """Entry by entry. The entries of a column that share a denominator share their states."""
    p, m = len(nums), len(nums[0])
    parts = []
    for j in range(m):
        for den in dict.fromkeys(tuple(dens[i][j]) for i in range(p)):
            rows = [nums[i][j] if tuple(dens[i][j]) == den else [0] for i in range(p)]
            width = max(map(len, rows))
            num = [np.pad(row, (width - len(row), 0)) for row in rows]
            A, B, C, D = fraction(num, den, discrete)
            parts.append((A, B * np.eye(m)[j], C, D * np.eye(m)[j]))
    As, Bs, Cs, Ds = zip(*parts, strict=True)
    return scipy.linalg.block_diag(*As), np.vstack(Bs), np.hstack(Cs), np.sum(Ds, axis=0)


def cascade(left: Matrices, right: Matrices) -> Matrices:
    """The product left * right. The last two axes of C and D are the matrix; others broadcast.

    The stacks of `right` may hold several matrices only if `left` has no states.
    """
    (Al, Bl, Cl, Dl), (Ar, Br, Cr, Dr) = left, right
    first = (0,) * (Dr.ndim - 2)
    A = np.block([[Ar, np.zeros((len(Ar), len(Al)))], [Bl @ Cr[first], Al]])
    D = Dl @ Dr
    C = np.concatenate([Dl @ Cr, np.broadcast_to(Cl, (*D.shape[:-1], len(Al)))], axis=-1)
    return A, np.vstack([Br, Bl @ Dr[first]]), C, D
