"""What an FIR filter is asked for: on each stretch of the axis, a gain and the error allowed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..bands import FrequencyBand

Function = Callable[[np.ndarray], np.ndarray]
SURVEY = 4097  # evenly spaced points of a band at which a function is always looked at


@dataclass(frozen=True, eq=False)
class Stretch:
    """On `band`, shape |factor H - desired| is at most `limit` or, without one, ripple / weight.

    H is the response with its delay taken out. Functions take frequencies in the band's unit.

    Attributes
    ----------
    band : FrequencyBand
        Its edges may be negative.
    desired : number or function
    weight : float
    limit : float or None
        0 makes an equality of a band without width.
    gap : bool
        True between the user's bands, where the limit is the cap and may be infinite.
    shape : number or function
        How a weight or the reciprocal of a limit varies. Its largest value is about 1.
    factor : number or function
        The amplitude of a fixed filter in series.
    floor : float or None
        If given, a real error stays above this multiple of its bound, and not just above -1 times.
    """

    band: FrequencyBand
    desired: Any
    weight: float
    limit: float | None
    gap: bool = False
    shape: Any = 1.0
    factor: Any = 1.0
    floor: float | None = None

    def __str__(self) -> str:
        return f"the {'gap' if self.gap else 'band'} from {self.band}"

    @property
    def fs(self) -> float:
        """The sample rate."""
        return 1 / self.band.dt

    @property
    def varies(self) -> bool:
        """True if any part is a function of frequency."""
        return any(map(callable, (self.desired, self.shape, self.factor)))

    @property
    def stops(self) -> bool:
        """True if the desired gain is zero throughout."""
        return self.size == 0

    @cached_property
    def size(self) -> float:
        """The largest desired gain."""
        return float(abs(values(self.desired, survey(self.band))).max())

    def at(self, f: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The desired gain, the shape and the factor at some frequencies."""
        return values(self.desired, f), values(self.shape, f), values(self.factor, f)

    def error(self, H: Function, f: np.ndarray) -> np.ndarray:
        """The shaped error of a response H, which takes cycles a sample."""
        desired, shape, factor = self.at(f)
        return shape * (factor * H(f / self.fs) - desired)


Mask = list[Stretch]


def values(part: Any, f: Any) -> np.ndarray:
    """A number or a function at the frequencies f, in their shape."""
    f = np.asarray(f, float)
    return part(f.ravel()).reshape(f.shape) if callable(part) else np.full(f.shape, part)


def combine(formula: Callable[..., Any], *parts: Any) -> Any:
    """A formula of numbers and functions: a number if they all are, and otherwise a function."""
    if any(map(callable, parts)):
        return lambda f: formula(*(values(part, f) for part in parts))
    return np.asarray(formula(*parts)).item()


def survey(band: FrequencyBand) -> np.ndarray:
    """Evenly spaced frequencies from edge to edge."""
    return np.linspace(band.lower, band.upper, SURVEY)


def chebyshev(lower: float, upper: float, count: int) -> np.ndarray:
    """Ascending points that crowd towards the edges, as ripples do."""
    points = (lower + upper) / 2 - (upper - lower) / 2 * np.cos(np.linspace(0, np.pi, count))
    return np.clip(points, lower, upper)


def weighted(stretch: Stretch, weight: Any) -> Stretch:
    """The stretch with weight |error| to be minimised, for a number or a function."""
    top = float(values(weight, survey(stretch.band)).max())
    return replace(stretch, weight=top, limit=None, shape=combine(lambda w: w / top, weight))


def limited(stretch: Stretch, limit: Any) -> Stretch:
    """The stretch with |error| <= limit, for a number or a function."""
    least = float(values(limit, survey(stretch.band)).min())
    shape = (lambda f: least / limit(f)) if callable(limit) else 1.0
    return replace(stretch, weight=1.0, limit=least, shape=shape)


def turned(stretch: Stretch, samples: float) -> Stretch:
    """The stretch with its desired gain delayed by a further number of samples."""

    def desired(f: Any) -> np.ndarray:
        return values(stretch.desired, f) * np.exp(-2j * np.pi * samples * f / stretch.fs)

    if stretch.stops:
        return stretch
    lower, upper = stretch.band.lower, stretch.band.upper
    return replace(stretch, desired=desired if lower < upper else desired(lower).item())


def largest_gain(mask: Mask) -> float:
    """The largest desired gain, or 1 if all are zero."""
    return max(stretch.size for stretch in mask) or 1.0


def relative_to_limits(mask: Mask, cap: bool) -> Mask:
    """The mask whose ripple is the largest ratio of an error to its limit.

    Equalities stay as they are, and so does the cap unless `cap` is true.
    """

    def relative(s: Stretch) -> Stretch:
        if s.limit is None:
            return replace(s, limit=np.inf)
        scales = 0 < s.limit < np.inf and (cap or not s.gap)
        return replace(s, limit=None, weight=1 / s.limit) if scales else s

    return list(map(relative, mask))
