"""Systems from python-control, scipy.signal and tuples, as state-space matrices."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg

from ..problem import loose
from ..problem.errors import InputError
from .timebase import Timebase, read

Matrices = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

_ROUNDING = 4 * np.finfo(float).eps  # of a sum of computed coefficients, relative to their sizes
_FORMS = "a python-control or scipy.signal system, (A, B, C, D), (num, den) or a static gain"


def realise(system: Any) -> tuple[Matrices, Timebase]:
    """(A, B, C, D), and the time base if the system states one."""
    # Whoever holds an object of either library has imported it, so neither is imported here.
    control, signal = sys.modules.get("control"), sys.modules.get("scipy.signal")
    if not hasattr(control, "StateSpace"):  # a user's own module may have this common name
        control = None
    if control and isinstance(system, control.TransferFunction):
        return _transfer_matrix(system.num, system.den), read(system.dt)
    if control and isinstance(system, control.StateSpace):
        return _state_space(system.A, system.B, system.C, system.D), read(system.dt)
    if signal and isinstance(system, signal.lti | signal.dlti):
        dt = read(system.dt) or 0.0
        if isinstance(system, signal.ZerosPolesGain):
            return _factored(system.zeros, system.poles, system.gain), dt
        if isinstance(system, signal.TransferFunction):
            return _fraction(system.num, system.den), dt
        return _state_space(system.A, system.B, system.C, system.D), dt
    if isinstance(system, tuple | list):
        if len(system) == 2:
            return _fraction(*system), None
        if len(system) in (4, 5):
            return _state_space(*system[:4]), read(*system[4:])
        raise InputError(
            f"The system is a sequence of {len(system)}; expected (num, den) or (A, B, C, D). "
            "Give a sample time as dt, and zeros and poles as a scipy.signal.ZerosPolesGain."
        )
    if isinstance(system, int | float | complex | np.number | np.ndarray):
        return _state_space([], [], [], loose.matrix(system, "A static gain")), None
    raise InputError(f"The system is {loose.describe(system)}; expected {_FORMS}.")


def _state_space(A: Any, B: Any, C: Any, D: Any) -> Matrices:
    if loose.is_empty(A):
        D = loose.matrix(D, "The system's D")
        A, B, C = np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0))
    A = loose.matrix(A, "The system's A")
    B, C = loose.matrix(B, "The system's B", len(A)), loose.matrix(C, "The system's C", rows=1)
    n, m, p = len(A), B.shape[1], len(C)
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


def _fraction(num: Any, den: Any) -> Matrices:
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
            "coefficients are those of descending powers of z, so pad the denominator with zeros."
        )
    num, den = np.pad(num, ((0, 0), (n, 0)))[:, -n - 1 :] / den[0], den / den[0]
    C, D = num[:, 1:] - num[:, :1] * den[1:], num[:, :1]
    if n > 1 and abs(den.sum()) <= _ROUNDING * abs(den).sum():
        # A sampled integrator. Left among the other poles, rounding would move it off z = 1, to
        # either side, and with it the phase at low frequencies by half a turn.
        integrator = _fraction([1], [1, -1])
        return *cascade(_fraction(C, np.cumsum(den)[:-1]), integrator)[:3], D
    A = np.eye(n, k=-1, dtype=den.dtype)
    A[:1] -= den[1:]
    return A, np.eye(n, 1), C, D


def _transfer_matrix(nums: Sequence[Any], dens: Sequence[Any]) -> Matrices:
    """Entry by entry. The entries of a column that share a denominator share their states."""
    p, m = len(nums), len(nums[0])
    parts = []
    for j in range(m):
        for den in dict.fromkeys(tuple(dens[i][j]) for i in range(p)):
            rows = [nums[i][j] if tuple(dens[i][j]) == den else [0] for i in range(p)]
            width = max(map(len, rows))
            A, B, C, D = _fraction([np.pad(row, (width - len(row), 0)) for row in rows], den)
            parts.append((A, B * np.eye(m)[j], C, D * np.eye(m)[j]))
    As, Bs, Cs, Ds = zip(*parts, strict=True)
    return scipy.linalg.block_diag(*As), np.vstack(Bs), np.hstack(Cs), np.sum(Ds, axis=0)


def _factored(zeros: np.ndarray, poles: np.ndarray, gain: complex) -> Matrices:
    """A chain of second-order sections: multiplied out, clustered poles would lose their digits."""
    from scipy.signal import zpk2sos

    zeros, poles = loose.dense(zeros, "The list of zeros"), loose.dense(poles, "The list of poles")
    if len(zeros) > len(poles):
        raise InputError(f"The system is improper: it has more zeros than its {len(poles)} poles.")
    try:
        sections = [np.split(row, 2) for row in zpk2sos(zeros, poles, 1, "minimal")]
    except ValueError:  # no conjugate pairs: the system is complex
        sections = [[np.poly(zeros[k : k + 1]), np.poly([pole])] for k, pole in enumerate(poles)]
    chain = _state_space([], [], [], gain)
    for num, den in sections:
        chain = cascade(_fraction(num, den), chain)
    return chain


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
