"""Zeros and poles as a chain of sections with one or two states each.

No polynomial is formed: multiplied out, clustered poles would lose their digits. The sections are
ordered and scaled so that the signals between them stay near the size of the input.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from math import copysign, frexp, sqrt
from typing import Any

import numpy as np

from ...problem import loose
from ...problem.errors import InputError
from .integrators import split_integrators
from .realisation import Matrices, cascade, state_space

_CONJUGATE = 100 * np.finfo(float).eps  # roots pair up within this, as in scipy.signal.zpk2sos
_ON_A_ROOT = 1e-12  # a point this near a root, relative to their size, says nothing of the gain


@dataclass
class _Section:
    """One or two poles, and at most as many zeros."""

    poles: list[complex]
    zeros: list[complex] = field(default_factory=list)


def from_roots(zeros: Any, poles: Any, gain: Any, discrete: bool) -> Matrices:
    """gain * prod(lambda - zeros) / prod(lambda - poles), real if the roots are in pairs."""
    zeros, poles = _vector(zeros, "The list of zeros"), _vector(poles, "The list of poles")
    gain = _vector(gain, "The gain")
    if len(gain) != 1:
        raise InputError(f"The gain has {len(gain)} entries; expected one number.")
    return _chain(zeros, poles, gain, discrete)


def from_sos(sos: Any, discrete: bool) -> Matrices:
    """The product of (b0 lambda^2 + b1 lambda + b2) / (a0 lambda^2 + a1 lambda + a2) over rows."""
    sos = loose.matrix(sos, "sos", rows=1)
    if sos.shape[1] != 6 or not len(sos):
        raise InputError(f"sos has shape {sos.shape}; expected rows of [b0, b1, b2, a0, a1, a2].")
    zeros, poles, gains = [], [], []
    for k, (num, den) in enumerate(sos.reshape(-1, 2, 3)):
        if not den.any():
            raise InputError(f"Row {k} of sos has the denominator 0.")
        if discrete and not den[0]:
            raise InputError(
                f"Row {k} of sos has a0 = 0, which no digital filter has; for analog, give dt=0."
            )
        while discrete and not (num[-1] or den[-1]):  # a section of lower order, padded
            num, den = num[:-1], den[:-1]
        num, den = np.trim_zeros(num, "f"), np.trim_zeros(den, "f")
        gains.append(num[0] / den[0] if len(num) else 0.0)
        integrators, den = split_integrators(den) if discrete else (0, den)
        zeros += _roots(num)
        poles += _roots(den) + [1.0] * integrators
    return _chain(np.array(zeros), np.array(poles), gains, discrete)


def conjugate_pairs(roots: np.ndarray) -> tuple[list[complex], list[complex]] | None:
    """The real roots and the upper one of each pair, or None if a root has no conjugate."""
    real = abs(roots.imag) <= _CONJUGATE * abs(roots)
    upper, mirrored = roots[~real & (roots.imag > 0)], roots[~real & (roots.imag < 0)].conj()
    if len(upper) != len(mirrored):
        return None
    for root in upper:
        nearest = abs(mirrored - root).argmin()
        if abs(mirrored[nearest] - root) > _CONJUGATE * abs(root):
            return None
        mirrored = np.delete(mirrored, nearest)
    return roots[real].real.tolist(), upper.tolist()


def _vector(value: Any, name: str) -> np.ndarray:
    array = loose.dense(value, name)
    if sum(length > 1 for length in array.shape) > 1:
        raise InputError(f"{name} has shape {array.shape}; expected a vector.")
    return array.ravel()


def _roots(polynomial: np.ndarray) -> list[complex]:
    """Of degree 2 at most. A real discriminant is formed exactly, as it cancels for close roots."""
    if len(polynomial) < 3 or np.iscomplexobj(polynomial):
        return np.roots(polynomial).tolist()
    a, b, c = map(Fraction, polynomial.tolist())
    centre, discriminant = float(-b / (2 * a)), float((b / (2 * a)) ** 2 - c / a)
    if discriminant <= 0:
        return [complex(centre, sign * sqrt(-discriminant)) for sign in (1, -1)]
    larger = centre + copysign(sqrt(discriminant), centre)
    return [larger, float(c / a) / larger]


def _chain(
    zeros: np.ndarray, poles: np.ndarray, gains: Iterable[complex], discrete: bool
) -> Matrices:
    """The gain is the product of `gains`. Its size is kept as a power of two until the end."""
    if len(zeros) > len(poles):
        raise InputError(f"The system is improper: it has more zeros than its {len(poles)} poles.")
    mantissa: complex = 1.0
    exponent = 0
    for gain in gains:
        shift = frexp(abs(gain))[1]
        mantissa, exponent = mantissa * _shifted(gain, -shift), exponent + shift
    chain = state_space([], [], [], 1)
    with np.errstate(over="ignore", invalid="ignore"):  # reported below
        points = _points(np.r_[zeros, poles], discrete)
        for section, level in _ordered(_paired(zeros, poles), points):
            chain, exponent = cascade(_realised(section, -level, discrete), chain), exponent + level
        A, B, C, D = chain
        C, D = _shifted(mantissa * C, exponent), _shifted(mantissa * D, exponent)
    if not all(np.isfinite(matrix).all() for matrix in (A, B, C, D)):
        raise InputError("The system's gain is too large for floating point; change its units.")
    return A, B, C, D


def _shifted(value: Any, exponent: int) -> Any:
    """value * 2^exponent, where the power alone might overflow."""
    real = np.ldexp(np.real(value), exponent)
    return real + 1j * np.ldexp(value.imag, exponent) if np.iscomplexobj(value) else real


def _paired(zeros: np.ndarray, poles: np.ndarray) -> list[_Section]:
    """Each zero joins the nearest poles with room for it, which keeps a section's gain flat."""
    above, below = conjugate_pairs(zeros), conjugate_pairs(poles)
    if above is None or below is None:  # a complex system
        above, below = (zeros.tolist(), []), (poles.tolist(), [])
    sections = [_Section([pole]) for pole in below[0]]
    sections += [_Section([pole, pole.conjugate()]) for pole in below[1]]

    def closest_first(roots: list[complex]) -> list[complex]:
        return sorted(roots, key=lambda root: abs(poles - root).min())

    def nearest(hosts: list[_Section], root: complex) -> _Section:
        return min(hosts, key=lambda host: abs(host.poles[0] - root))

    # Pairs go first, as they need two places in one section. Two real poles can provide them.
    for zero in closest_first(above[1]):
        singles = [s for s in sections if len(s.poles) == 1]
        hosts = [s for s in sections if not s.zeros and (len(s.poles) == 2 or len(singles) > 1)]
        host = nearest(hosts, zero)
        if len(host.poles) == 1:
            partner = nearest([s for s in singles if s is not host], zero)
            sections = [s for s in sections if s is not partner]
            host.poles += partner.poles
        host.zeros += [zero, zero.conjugate()]
    for zero in closest_first(above[0]):
        nearest([s for s in sections if len(s.zeros) < len(s.poles)], zero).zeros.append(zero)
    return sections


def _points(roots: np.ndarray, discrete: bool) -> np.ndarray:
    """Points of the axis or circle at which to survey the gain: at and between the corners."""
    moved = roots[roots != 0].astype(complex)
    corners = abs(np.log(moved) if discrete else moved)
    corners = corners[corners > 0]
    if discrete:
        w = np.unique(np.r_[0, corners[corners < np.pi], np.pi])
    else:
        w = np.unique(np.r_[0, corners, 2 * corners.max() if len(corners) else 2])
    w = np.r_[w, (w[1:] + w[:-1]) / 2]
    points = np.exp(1j * np.r_[w, -w]) if discrete else 1j * np.r_[w, -w]
    return points[(abs(points[:, None] - roots) > _ON_A_ROOT * abs(roots)).all(axis=1)]


def _ordered(sections: list[_Section], points: np.ndarray) -> list[tuple[_Section, int]]:
    """The sections from input to output, each with log2 of what it adds to the peak gain so far.

    An error made between two sections reaches the output in proportion to the peak gain before
    that place times the peak gain after it. Each next section is the one that makes this least.
    """

    def size(roots: list[complex]) -> np.ndarray:
        return np.log2(abs(points[:, None] - np.array(roots))).sum(axis=1)

    gains = np.array([size(section.zeros) - size(section.poles) for section in sections])
    total, before, level = gains.sum(axis=0), np.zeros(len(points)), 0
    waiting, ordered = list(range(len(sections))), []
    while waiting:
        trials = before + gains[waiting]
        best = int(np.argmin(trials.max(axis=1) + (total - trials).max(axis=1)))
        before, rise = trials[best], round(trials[best].max()) - level
        ordered.append((sections[waiting.pop(best)], rise))
        level += rise
    return ordered


def _realised(section: _Section, exponent: int, discrete: bool) -> Matrices:
    """2^exponent times the section, with states of about the size of its input.

    This is the controllable form in mu = (lambda - centre) / unit, for a centre at the real part of
    a pole. The poles are then entries of A, and do not hang on a difference of coefficients.
    """

    def reach(pole: complex) -> float:
        return max(abs(pole.imag), abs(1 - abs(pole))) if discrete else abs(pole)

    poles, zeros = np.array(sorted(section.poles, key=reach, reverse=True)), np.array(section.zeros)
    n, centre = len(poles), poles[-1].real if len(poles) == 2 else poles[0]
    scale = frexp(reach(poles[0]) or abs(zeros - centre).max(initial=0) or 1.0)[1]
    unit = np.ldexp(1.0, scale)
    num, den = (np.atleast_1d(np.poly((roots - centre) / unit)) for roots in (zeros, poles))
    num = np.pad(num, (n - len(zeros), 0))
    A = poles[:, None]
    if n == 2:
        A = np.array([[poles[0].real, -unit * den[2]], [unit, centre]])
    C, D = num[None, 1:] - num[0] * den[1:], num[None, :1]
    exponent += scale * (len(zeros) - n)
    return A, unit * np.eye(n, 1), _shifted(C, exponent), _shifted(D, exponent)
