"""Whether a sampled system has a pole at z = 1, when rounding has moved it off that point.

Fast sampling crowds every pole towards 1, so that a denominator nearly vanishes there with or
without an integrator. Two numbers tell the cases apart. The *change* is the least relative change
of the data that puts a pole at 1. The *crowding* is the distance from 1 of the nearest pole, over
that of the next.
"""

from fractions import Fraction
from math import inf

import numpy as np

from ...problem.errors import warn

_EPS = float(np.finfo(float).eps)
_STORED = _EPS / 2  # the error of numbers that were rounded once
_COMPUTED = 4 * _EPS  # of coefficients multiplied out from poles near 1
_CONVERTED = 256 * _EPS  # of coefficients that went through eigenvalues, or whose terms cancel
_APART, _ALONE = 1e-2, 1e-5  # a plant's own slow pole is seldom this much slower, and never that
_GAIN = 1e3  # the factor in accuracy for which another basis is worth having
_LONGEST = 100  # the terms of a longer polynomial in z - 1 grow beyond any gain
_TERMS = 12  # of the expansion about 1: well beyond the number of integrators in any plant


def is_integrator(change: float, crowding: float) -> bool:
    """The more rounding it takes to explain a pole's distance from 1, the more alone it must be."""
    allowances = (_STORED, inf), (_COMPUTED, _APART), (_CONVERTED, _ALONE)
    return any(change <= most and crowding <= densest for most, densest in allowances)


def split_integrators(den: np.ndarray) -> tuple[int, np.ndarray]:
    """(k, rest) with den(z) = (z - 1)^k rest(z) to rounding. Warns if rounding leaves k open."""
    terms, sizes = abs(_expansion(den, _TERMS)), _expansion(abs(den), _TERMS)
    changes = terms / sizes
    candidates = int(np.argmax(changes > _CONVERTED))
    counts = range(candidates, 0, -1)
    count = next((k for k in counts if is_integrator(changes[:k].max(), _crowding(terms, k))), 0)
    if changes[0] <= _COMPUTED:
        blurred = np.maximum(terms, _STORED * sizes)
        if not count or _crowding(blurred, count) > _APART:
            warn(
                "The denominator's poles crowd so near z = 1 that its coefficients cannot tell "
                f"whether one lies there; it is read with {count or 'none'} there. The response "
                "at low frequencies is in doubt. Give the model in state space, as zeros and "
                "poles or as second-order sections, made without going through a transfer function."
            )
    for _ in range(count):
        den = np.cumsum(den)[:-1]
    return count, den


def about_one(polynomial: np.ndarray) -> np.ndarray:
    """The same polynomial in descending powers of z - 1."""
    return _expansion(polynomial, len(polynomial))[::-1]


def crowds_at_one(den: np.ndarray) -> bool:
    """True if, on the unit circle, den keeps far more digits in powers of z - 1 than of z."""
    gross = abs(den).sum()
    if len(den) > _LONGEST or _GAIN * abs(den.sum()) > gross:
        return False
    z = np.exp(1j * np.geomspace(1e-6, np.pi, 100))
    shifted = about_one(den)
    terms = np.polyval(abs(shifted), abs(z - 1))
    size = abs(np.where(terms < gross, np.polyval(shifted, z - 1), np.polyval(den, z)))
    size = np.maximum(size, _EPS * np.minimum(terms, gross))
    return bool(_GAIN * (terms / size).max() < gross / size.min())


def _expansion(polynomial: np.ndarray, count: int) -> np.ndarray:
    """The first t_k in the polynomial's sum of t_k (z - 1)^k."""
    # Each pass divides by z - 1. The sums cancel to a few bits, so they are formed exactly.
    exact = np.array([[Fraction(c.real), Fraction(c.imag)] for c in polynomial.tolist()])
    rows: list[np.ndarray] = []
    while len(exact) and len(rows) < count:
        sums = np.cumsum(exact, axis=0)
        exact = sums[:-1]
        rows.append(sums[-1])
    real, imaginary = np.array(rows, float).T
    return real + 1j * imaginary if np.iscomplexobj(polynomial) else real


def _crowding(terms: np.ndarray, k: int) -> float:
    """About how far the k nearest roots are from 1, over that for the next root, taken up to 1."""
    if not terms[k]:
        return inf
    powers = np.arange(len(terms)) - k
    ratios = (terms / terms[k]) ** (1 / np.maximum(abs(powers), 1))
    return float(ratios[:k].max() * ratios[k:].max())
