"""The responses that designs are built from: a variable, FIR taps and a delay."""

from fractions import Fraction
from typing import Any

import numpy as np

from ..problem import loose
from ..problem.errors import InputError
from .models import timebase
from .response import Response, Unknown

_RESERVED = ("bands", "design", "prob", "sol", "info")  # the other fields of a design's result
_MOST_SUBSTEPS = 10  # a delay in steps of 1/k multiplies the number of states by k


def variable(name: str, shape: tuple[int, int] | None = None) -> Response:
    """A real number for the solver to choose: a gain, or a bound to minimise.

    Parameters
    ----------
    name : str
        The field of the result that will hold its value.
    shape : (rows, columns), optional
        For a matrix of such numbers.

    Returns
    -------
    Response

    Examples
    --------
    >>> variable("kp") + variable("ki") * ([1], [1, 0])
    <Response of shape (1, 1) with 1 states; variables: kp, ki>
    >>> variable("K", (2, 3))
    <Response of shape (2, 3) with 0 states; variables: K>
    """
    sizes = np.ones(2) if shape is None else loose.vector(shape, "shape", 2)
    if (sizes < 1).any() or (sizes % 1).any():
        raise InputError(f"shape is {shape!r}; expected whole numbers of rows and columns, from 1.")
    p, m = map(int, sizes)
    unknown = _unknown(name, np.ones(1) if shape is None else np.eye(p * m).reshape(p, m, -1))
    D = np.eye(1 + p * m, p * m, -1).reshape(-1, p, m)
    return Response(np.zeros((0, 0)), np.zeros((0, m)), D[..., :0], D, (unknown,))


def taps(
    count: int, symmetry: str | None = None, *, dt: Any = None, fs: Any = None, name: str = "taps"
) -> Response:
    """An FIR filter whose taps h are variables: H(z) = h[0] + h[1] z^-1 + ...

    Parameters
    ----------
    count : int
        The number of taps.
    symmetry : {None, "even", "odd"}
        For linear phase: h equals its reverse, or the negative of that. The response is then the
        real amplitude, H e^(jw(count-1)/2) or that divided by j, and a target for it is a number.
        Times a fixed symmetric FIR filter it is the amplitude of the two in series.
    dt, fs : float, optional
        The sample time or the sample rate. By default any band in discrete time fits.
    name : str
        The field of the result that will hold all `count` taps.

    Returns
    -------
    Response

    Examples
    --------
    >>> taps(101, "even")
    <Response of shape (1, 1) with 50 states; variables: taps>
    """
    if symmetry not in (None, "even", "odd"):
        raise InputError(f"symmetry is {symmetry!r}; expected None, 'even' or 'odd'.")
    count = tap_count(count, least=2 if symmetry == "odd" else 1)
    period = _discrete(dt, fs)
    if symmetry is None:
        pulses = np.vstack([np.zeros(count), np.eye(count)])
        return delay_line(pulses, period, (_unknown(name, np.eye(count)),), hz=fs is not None)
    # The amplitude is the sum of h[k] cos((c - k) w), or of h[k] sin((c - k) w), about the centre
    # c. Both are real parts of delays, by half samples if the count is even.
    sign, factor = (1, 1) if symmetry == "even" else (-1, 1j)
    free = np.arange((count + (sign > 0)) // 2)
    basis = np.eye(count)[:, free] + sign * np.eye(count)[::-1, free]
    substeps = 2 - count % 2
    lags = (count - 1 - 2 * free) * substeps // 2
    pulses = np.vstack([np.zeros(lags[0] + 1), 2 * factor * np.eye(lags[0] + 1)[lags]])
    unknowns = (_unknown(name, basis),)
    return delay_line(
        pulses, period, unknowns, substeps=substeps, zero_phase=True, hz=fs is not None
    )


def delay(samples: float, *, dt: Any = None, fs: Any = None) -> Response:
    """A delay in discrete time, z^-samples: the usual target for a filter.

    Parameters
    ----------
    samples : float
        A whole number, or a fraction whose denominator is at most 10. The denominator multiplies
        the number of states of any response that the delay is combined with.
    dt, fs : float, optional
        The sample time or the sample rate. By default any band in discrete time fits.

    Returns
    -------
    Response

    Examples
    --------
    >>> taps(51) - delay(10)
    <Response of shape (1, 1) with 50 states; variables: taps>
    """
    samples = loose.scalar(samples, "The delay")
    lag, substeps = Fraction(samples).limit_denominator(_MOST_SUBSTEPS).as_integer_ratio()
    if samples < 0 or abs(lag - samples * substeps) > 1e-9:
        raise InputError(
            f"The delay is {samples:g} samples; expected 0 or more, and a whole number or a "
            f"fraction with a denominator up to {_MOST_SUBSTEPS}, such as 7.5 or 7.3."
        )
    pulse = np.eye(1, lag + 1, lag)
    return delay_line(pulse, _discrete(dt, fs), (), substeps=substeps, hz=fs is not None)


def delay_line(
    pulses: np.ndarray, dt: timebase.Timebase, unknowns: tuple[Unknown, ...], **kind: Any
) -> Response:
    """The response whose terms have these impulse responses, the constant term first."""
    n = pulses.shape[1] - 1
    C, D = pulses[:, None, 1:], pulses[:, None, :1]
    return Response(np.eye(n, k=-1), np.eye(n, 1), C, D, unknowns, dt, **kind)


def tap_count(value: Any, least: int) -> int:
    """A checked number of taps."""
    count = loose.scalar(value, "The number of taps")
    if count < least or not count.is_integer():
        raise InputError(f"The number of taps is {count:g}; expected a whole number from {least}.")
    return int(count)


def _discrete(dt: Any, fs: Any) -> timebase.Timebase:
    period = timebase.read(dt, fs)
    if period == 0:
        raise InputError("dt is 0, which is continuous time; taps and delays are in discrete time.")
    return period or True


def _unknown(name: Any, basis: np.ndarray) -> Unknown:
    if not isinstance(name, str) or not name or name in _RESERVED:
        raise InputError(
            f"A variable's name is {name!r}; expected a word other than {', '.join(_RESERVED)}."
        )
    return Unknown(name, basis)
