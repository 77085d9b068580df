"""Frequency bands by name."""

from dataclasses import dataclass, field, replace
from math import cos, inf, pi
from typing import Any

import numpy as np

from ..problem import loose
from ..problem.errors import InputError
from .models import timebase

_NYQUIST_SLACK = 1e-12  # an edge such as pi / dt may miss the Nyquist frequency by rounding


@dataclass(frozen=True)
class FrequencyBand:
    """The frequencies from `lower` to `upper`, as made by `low`, `middle`, `high` and `whole`.

    Attributes
    ----------
    lower, upper : float
        The edges, in `unit`.
    dt : float
        The sample time, or 0 in continuous time.
    hz : bool
        True if the edges are in Hz.
    mirrored : bool
        True if the band also holds the negatives of its frequencies, which makes Psi real.
    adapts : bool
        True if no time base was given, so that a specification gives it that of its system.
    Phi, Psi : ndarray
        The band as a `prob` takes it.
    """

    lower: float
    upper: float
    dt: float
    hz: bool
    mirrored: bool
    adapts: bool = field(default=False, compare=False, repr=False)

    @property
    def unit(self) -> str:
        """The unit of the edges."""
        return "Hz" if self.hz else "rad/sample" if self.dt == 1 else "rad/s"

    @property
    def radians(self) -> float:
        """One `unit` in rad/s, or in rad/sample in discrete time."""
        return (2 * pi if self.hz else 1.0) * (self.dt or 1.0)

    @property
    def nyquist(self) -> float:
        """The highest frequency there is."""
        return pi / self.radians if self.dt else inf

    @property
    def Phi(self) -> np.ndarray:
        """The unit circle or the imaginary axis."""
        return np.diag([1.0, -1.0]) if self.dt else np.array([[0.0, 1.0], [1.0, 0.0]])

    @property
    def Psi(self) -> np.ndarray:
        """The matrix whose form in [lambda; 1] is nonnegative exactly on the band."""
        lower, upper = self.lower * self.radians, self.upper * self.radians
        from_zero, to_top = lower == 0, self.upper >= self.nyquist * (1 - _NYQUIST_SLACK)
        if self.mirrored and from_zero and to_top:
            return np.zeros((2, 2))
        if self.mirrored and (from_zero or to_top):
            sign, edge = (1, upper) if from_zero else (-1, lower)
            below = [[0, 1], [1, -2 * cos(edge)]] if self.dt else [[-1, 0], [0, edge**2]]
            return sign * np.array(below, float)
        if self.dt:
            centre = np.exp(0.5j * (lower + upper))
            return np.array([[0, centre], [centre.conjugate(), -2 * cos((upper - lower) / 2)]])
        if to_top:
            return np.array([[0, 1j], [-1j, -2 * lower]])
        centre = 0.5j * (lower + upper)
        return np.array([[-1, centre], [-centre, -lower * upper]])

    def on(self, dt: timebase.Timebase, hz: bool = False) -> "FrequencyBand":
        """The band for a system with this time base, and with `hz` if that was given as `fs`."""
        if not (self.adapts and dt):
            timebase.common(dt, self.dt, ("The system", f"the band from {self}"))
            return self
        if dt is True and self.hz:
            raise InputError(
                f"The band from {self} is in Hz, but the system has no sample rate; give either fs."
            )
        if dt is True and (self.lower, self.upper) != (0, inf):
            dt = 1.0  # edges in rad/sample would not fit a sample time that another band states
        upper = ... if self.upper == inf else self.upper
        return _band(self.lower, upper, dt, None, self.hz or hz, self.mirrored)

    def refined(self, substeps: int) -> "FrequencyBand":
        """The same frequencies at `substeps` times the sample rate.

        A high band no longer meets its mirror image there, and is left without it.
        """
        if substeps == 1:
            return self
        return replace(self, dt=self.dt / substeps, mirrored=self.mirrored and self.lower == 0)

    def __str__(self) -> str:
        return f"{self.lower:g} to {self.upper:g} {self.unit}"


def low(edge: float, *, dt: Any = None, fs: Any = None, hz: bool = False) -> FrequencyBand:
    """The frequencies up to `edge`, of either sign.

    Parameters
    ----------
    edge : float
    dt, fs, hz
        The time base and the unit, as in `middle`.

    Returns
    -------
    FrequencyBand

    Examples
    --------
    >>> low(2).Psi
    array([[-1.,  0.],
           [ 0.,  4.]])
    """
    return _band(0, edge, dt, fs, hz, mirrored=True)


def middle(
    lower: float, upper: float, *, dt: Any = None, fs: Any = None, hz: bool = False
) -> FrequencyBand:
    """The positive frequencies from `lower` to `upper`.

    Parameters
    ----------
    lower, upper : float
        The edges, in rad/s unless `fs` or `hz` is given.
    dt : float, optional
        The sample time of a band in discrete time. With `dt=1` the edges are in rad/sample.
        Without `dt` or `fs`, a specification gives the band the one that its system was given.
    fs : float, optional
        The sample rate of a band in discrete time. The edges are then in Hz.
    hz : bool
        Take the edges in Hz.

    Returns
    -------
    FrequencyBand

    Examples
    --------
    >>> print(middle(300, 3400, fs=8000))
    300 to 3400 Hz
    """
    return _band(lower, upper, dt, fs, hz, mirrored=False)


def high(edge: float, *, dt: Any = None, fs: Any = None, hz: bool = False) -> FrequencyBand:
    """The frequencies from `edge` to infinity or the Nyquist frequency, of either sign.

    Parameters
    ----------
    edge : float
    dt, fs, hz
        The time base and the unit, as in `middle`.

    Returns
    -------
    FrequencyBand

    Examples
    --------
    >>> print(high(3000, fs=8000))
    3000 to 4000 Hz
    """
    return _band(edge, ..., dt, fs, hz, mirrored=True)


def whole(*, dt: Any = None, fs: Any = None, hz: bool = False) -> FrequencyBand:
    """Every frequency.

    Parameters
    ----------
    dt, fs, hz
        The time base and the unit, as in `middle`.

    Returns
    -------
    FrequencyBand

    Examples
    --------
    >>> print(whole(dt=1))
    0 to 3.14159 rad/sample
    """
    return _band(0, ..., dt, fs, hz, mirrored=True)


def _band(lower: Any, upper: Any, dt: Any, fs: Any, hz: bool, mirrored: bool) -> FrequencyBand:
    period = timebase.read(dt, fs) or 0.0
    axis = FrequencyBand(0.0, inf, period, bool(hz) or fs is not None, mirrored)
    axis = replace(axis, adapts=dt is None and fs is None)
    top, unit = axis.nyquist, axis.unit
    lower = loose.scalar(lower, "A band edge")
    upper = top if upper is ... else loose.scalar(upper, "A band edge", infinite=True)
    for edge in (lower, upper):
        if edge < 0:
            raise InputError(f"The band edge {edge:g} {unit} is negative; expected 0 or more.")
        if edge > top * (1 + _NYQUIST_SLACK):
            raise InputError(
                f"The band edge {edge:g} {unit} is past the Nyquist frequency, {top:g} {unit}. "
                "Check the edge, and the sample rate fs or sample time dt."
            )
    if min(lower, top) > upper:
        raise InputError(
            f"The band edges {lower:g} and {upper:g} {unit} are reversed; expected the lower first."
        )
    return replace(axis, lower=min(lower, top), upper=min(upper, top))
