"""Systems, tuples and arrays, read as python-control and scipy.signal mean them."""

import sys
from collections.abc import Sequence, Sized
from math import isclose
from typing import Any

import numpy as np

from ...problem import loose
from ...problem.errors import InputError, warn
from .realisation import Matrices, fraction, state_space, transfer_matrix
from .sections import conjugate_pairs, from_roots
from .timebase import Timebase, read

_TUPLES = "(num, den), (z, p, k) or (A, B, C, D), each with or without a sample time at its end"
_AS_ROOTS = "for zeros, poles and gain give scipy.signal.lti(z, p, k) or dlti(z, p, k, dt=dt)"
_AS_SOS = "give system(sos=sos, fs=fs), or dt=0 in place of fs for an analog filter"


def realise(model: Any, given: Timebase) -> tuple[Matrices, Timebase]:
    """(A, B, C, D), and the time base if the model states one. `given` is the one beside it."""
    # Whoever holds an object of either library has imported it, so neither is imported here.
    control, signal = sys.modules.get("control"), sys.modules.get("scipy.signal")
    if not hasattr(control, "StateSpace"):  # a user's own module may have this common name
        control = None
    if control and isinstance(model, control.TransferFunction):
        dt = read(model.dt)
        return transfer_matrix(model.num, model.den, bool(given if dt is None else dt)), dt
    if control and isinstance(model, control.StateSpace):
        return state_space(model.A, model.B, model.C, model.D), read(model.dt)
    if signal and isinstance(model, signal.lti | signal.dlti):
        dt = _sampled(model.dt) if isinstance(model, signal.dlti) else 0.0
        if isinstance(model, signal.ZerosPolesGain):
            return from_roots(model.zeros, model.poles, model.gain, bool(dt)), dt
        if isinstance(model, signal.TransferFunction):
            return fraction(model.num, model.den, bool(dt)), dt
        return state_space(model.A, model.B, model.C, model.D), dt
    if isinstance(model, tuple | list):
        return _sequence(model, given)
    if isinstance(model, int | float | complex | np.number | np.ndarray):
        return _static(model, given), None
    raise InputError(
        f"The system is {loose.describe(model)}; expected a python-control or scipy.signal system, "
        f"a static gain, or a tuple: {_TUPLES}."
    )


def _sampled(dt: Any) -> Timebase:
    """The time base of what SciPy holds to be discrete, with or without a sample time."""
    return read(dt) or True


def _static(model: Any, given: Timebase) -> Matrices:
    D = loose.matrix(model, "A static gain")
    if _like_sections(D):
        raise InputError(
            f"The array of shape {D.shape} looks like second-order sections. If it is, {_AS_SOS}. "
            "For a matrix D of static gains give ([], [], [], D)."
        )
    if given is not None and D.size > 1:
        warn(
            f"An array of shape {model.shape} is read as a static gain, which needs no sample "
            f"time. For FIR taps h give (h, 1); for second-order sections {_AS_SOS}."
        )
    return state_space([], [], [], D)


def _like_sections(rows: np.ndarray) -> bool:
    """Rows of a numerator and a monic denominator. A first-order analog one has a0 = 0."""
    if rows.shape[1] != 6 or not len(rows):
        return False
    monic = (rows[:, 3] == 1) | ((rows[:, 3] == 0) & (rows[:, 4] == 1) & (rows[:, 0] == 0))
    return bool(monic.all() and rows[:, :3].any(axis=1).all())


def _sequence(model: Sequence[Any], given: Timebase) -> tuple[Matrices, Timebase]:
    rows = isinstance(model, list) and all(_is_vector(row, 6) for row in model)
    if model and rows and _like_sections(loose.matrix(model, "The system")):
        if len(model) != 2:
            raise InputError(f"The list looks like second-order sections; {_AS_SOS}.")
        warn(f"The list is read as (num, den). If it holds two second-order sections, {_AS_SOS}.")
    if len(model) == 2:
        return _coefficients(model[0], model[1], bool(given)), None
    if len(model) == 3:
        if _three_are_roots(model, given):
            return from_roots(model[0], model[1], model[2], bool(given)), None
        dt = True if model[2] is None else read(model[2])
        return _coefficients(model[0], model[1], bool(dt)), dt
    if len(model) == 4 and _four_are_roots(model, given):
        return from_roots(model[0], model[1], model[2], True), _sampled(model[3])
    if len(model) in (4, 5):
        return state_space(*model[:4]), read(*model[4:])
    raise InputError(f"The system is a sequence of {len(model)}; expected {_TUPLES}.")


def _is_vector(value: Any, size: int) -> bool:
    return loose.depth(value) == 1 and isinstance(value, Sized) and len(value) == size


def _coefficients(num: Any, den: Any, discrete: bool) -> Matrices:
    """Descending powers of s or z, but for the FIR filter (h, 1), which would be improper so."""
    num, den = loose.matrix(num, "The numerator", rows=1), loose.matrix(den, "The denominator", 1)
    if discrete and den.size == 1 and num.shape[1] > 1:
        if num[:, :-1].any():
            den = den * np.eye(1, num.shape[1])
        elif num.any():
            warn(
                "The numerator's leading zeros are read as padding, so the system is a static "
                "gain. For the delay that lfilter would make of it give (h, np.eye(1, len(h)))."
            )
    return fraction(num, den, discrete)


def _three_are_roots(model: Sequence[Any], given: Timebase) -> bool:
    """True for (z, p, k) and False for (num, den, dt)."""
    if model[2] is None or model[2] is True:
        return False
    first, second, last = _arrays(model)
    if last.size != 1:
        raise InputError(
            f"The system is a sequence of 3 whose last entry has shape {last.shape}; expected the "
            "number k of (z, p, k), or dt of (num, den, dt)."
        )
    if first.ndim == 2 and first.shape[1] > 1 and second.ndim < 2:  # one row for each output
        return False
    paired = all(conjugate_pairs(roots.ravel()) is not None for roots in (first, second))
    if paired and (np.iscomplexobj(first) or np.iscomplexobj(second)):
        return True
    if not first.size or not second.any() or not _may_be_sample_time(last.item(), given):
        return True
    if first.size <= second.size or (first.ndim == 2 and first.shape[1] == 1):
        raise InputError(
            "The system is a sequence of 3 that could be (z, p, k) or (num, den, dt). To say "
            f"which, {_AS_ROOTS}; for coefficients give system((num, den), dt=dt)."
        )
    # As roots it is improper. That is the fault to name, unless it is sound as coefficients.
    fir = second.size == 1 and second.item() == 1
    if not fir and len(np.trim_zeros(first.ravel(), "f")) > second.size:
        raise InputError(
            "The system is improper, both as (z, p, k) and as (num, den, dt): its first entry is "
            "longer than its second. Add poles, or pad a denominator for lfilter with zeros."
        )
    return False


def _four_are_roots(model: Sequence[Any], given: Timebase) -> bool:
    """True for (z, p, k, dt) and False for (A, B, C, D)."""
    if model[3] is None or model[3] is True:
        return True
    if loose.is_empty(model[2]) or any(loose.depth(x) > 1 for x in model if not loose.is_empty(x)):
        return False
    z, p, k, dt = _arrays([[] if entry is None else entry for entry in model])
    if k.size != 1 or dt.size != 1 or not (z.size or k.any()):
        return False
    if z.size != 1 or p.size != 1:  # no matrices have these sizes
        if np.iscomplexobj(dt) or dt.item() <= 0:
            raise InputError(
                "The system is a sequence of 4 that has no square A for (A, B, C, D), and no "
                "positive sample time for (z, p, k, dt). In continuous time give (z, p, k)."
            )
        return True
    shaped = (z.ndim, p.ndim, k.ndim, dt.ndim) == (1, 1, 0, 0)
    if not shaped or not dt.any() or not _may_be_sample_time(dt.item(), given):
        return False
    if isinstance(model[0], np.ndarray) and isinstance(model[1], np.ndarray):
        return True  # exactly what SciPy returns for roots; its matrices have two dimensions
    raise InputError(
        "The system is a sequence of 4 that could be (z, p, k, dt) or (A, B, C, D). To say which, "
        f"{_AS_ROOTS}; for matrices write A with two dimensions, as [[a]]."
    )


def _arrays(model: Sequence[Any]) -> list[np.ndarray]:
    return [loose.dense(entry, f"Entry {k} of the system") for k, entry in enumerate(model)]


def _may_be_sample_time(value: complex, given: Timebase) -> bool:
    if value.imag or value.real < 0:
        return False
    if given is None or given is True:
        return given is None or value.real > 0
    return isclose(value.real, given, rel_tol=1e-12)
