"""The curve of Phi and the band of Psi, in one real parameter.

A Hermitian Phi with a negative determinant describes a line or a circle. Either is traced by

    lambda(t) = (T[0, 0] t + T[0, 1]) / (T[1, 0] t + T[1, 1]),    t real or infinite,

and Psi turns into a real quadratic in t that is nonnegative on the band. On a line t is the
frequency; on a circle it is tan(frequency / 2). For a real Phi, lambda(-t) = conj(lambda(t)).
"""

from dataclasses import dataclass
from math import copysign, inf, sqrt

import numpy as np

from .terms import clip

Interval = tuple[float, float]

_ROUNDING = 4 * np.finfo(float).eps  # what forming Psi from its band edges may have lost
FAR = 1e60  # stands in for t = infinity; its fourth power is still a finite number


@dataclass(frozen=True, eq=False)
class Band:
    """A closed set of points on a line or a circle.

    Attributes
    ----------
    Phi, Psi : ndarray
        The matrices as given.
    T : ndarray
        The map from t to lambda.
    intervals : tuple of (low, high)
        The band in t. No interval has points on both sides of zero.
    """

    Phi: np.ndarray
    Psi: np.ndarray
    T: np.ndarray
    intervals: tuple[Interval, ...]

    @classmethod
    def of(cls, Phi: np.ndarray, Psi: np.ndarray) -> "Band":
        """The points with [lambda; 1]^H Phi [lambda; 1] = 0 and the same form of Psi >= 0."""
        T = _chart(Phi)
        return cls(Phi, Psi, T, _split_at_zero(_where_nonnegative(T, Psi)))

    @property
    def circular(self) -> bool:
        """True on a circle (discrete time), False on a line (continuous time)."""
        return bool(self.T[1, 0] != 0)

    @property
    def whole(self) -> bool:
        """True if the band is the whole curve."""
        return self.intervals == ((-inf, 0.0), (0.0, inf))

    def folded(self) -> tuple[Interval, ...]:
        """The values of |t| on the band: all that matters to a constraint that is even in t."""
        ends = [abs(end) for interval in self.intervals for end in interval]
        return ((min(ends), max(ends)),) if ends else ()

    def point(self, t: np.ndarray) -> np.ndarray:
        """lambda(t). An infinite t on a line gives a point too far out for any pole to matter."""
        t = clip(t, -FAR, FAR)
        return (self.T[0, 0] * t + self.T[0, 1]) / (self.T[1, 0] * t + self.T[1, 1])

    def parameter(self, points: np.ndarray) -> np.ndarray:
        """The inverse of `point`, which is complex off the curve."""
        above = self.T[1, 1] * points - self.T[0, 1]
        below = self.T[0, 0] - self.T[1, 0] * points
        far = abs(below) * FAR <= abs(above)
        return np.where(far, FAR, above / np.where(far, 1, below))

    def frequency(self, t: np.ndarray | float) -> np.ndarray:
        """The frequency of t: rad/s on a line, and the angle in [-pi, pi] on a circle."""
        return 2 * np.arctan(t) if self.circular else np.asarray(t, float)


def _chart(Phi: np.ndarray) -> np.ndarray:
    a, b, c = Phi[0, 0].real, complex(Phi[0, 1]), Phi[1, 1].real
    if a == 0:  # the line 2 Re(conj(lambda) b) + c = 0, traced upwards
        normal = b / abs(b) * (-1 if b.real < 0 else 1)
        return np.array([[1j * normal, -c * b / (2 * abs(b) ** 2)], [0, 1]])
    centre, radius = -b / a, sqrt(abs(b) ** 2 - a * c) / abs(a)
    return np.array([[1j * (radius - centre), radius + centre], [-1j, 1]])


def _where_nonnegative(T: np.ndarray, Psi: np.ndarray) -> list[Interval]:
    """Solve a t^2 + 2 b t + c >= 0, taking what is within rounding of zero to be zero."""
    Psi = Psi / (abs(Psi).max() or 1.0)
    form, error = (T.conj().T @ Psi @ T).real, _ROUNDING * (abs(T).T @ abs(Psi) @ abs(T))
    (a, b), (_, c) = np.where(abs(form) <= error, 0.0, form).tolist()
    if a == 0 and b == 0:
        return [(-inf, inf)] if c >= 0 else [(inf, inf)]
    if a == 0:
        return [(-c / (2 * b), inf)] if b > 0 else [(-inf, -c / (2 * b))]
    discriminant = b * b - a * c
    doubt = abs(b) * error[0, 1] + (abs(a) * error[1, 1] + abs(c) * error[0, 0]) / 2
    if discriminant <= 0 or (c != 0 and discriminant <= doubt / 4):
        if a > 0:
            return [(-inf, inf)]
        return [(-b / a, -b / a)] if discriminant >= -doubt else []
    larger = -b - copysign(sqrt(discriminant), b)
    low, high = sorted((larger / a, c / larger))
    return [(low, high)] if a < 0 else [(-inf, low), (high, inf)]


def _split_at_zero(intervals: list[Interval]) -> tuple[Interval, ...]:
    parts: list[Interval] = []
    for low, high in intervals:
        parts += [(low, 0.0), (0.0, high)] if low < 0 < high else [(low + 0.0, high + 0.0)]
    return tuple(parts)
