"""Minimum phase: design the power |H|^2, which is linear in the autocorrelation, and factor it.

See Wu, Boyd and Vandenberghe, "FIR filter design via spectral factorization and convex
optimization".
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from .estimates import expected_ripple
from .masks import Function, Mask, Stretch, combine, largest_gain, limited, weighted
from .measurement import centred, grid, highest, measure, response
from .minimax import SLACK, Solution, largest_ripple, minimax
from .structure import Structure

DEEPEST = 1e-5  # of the peak gain: the square of a smaller one is lost among the pass band's terms
_LIFT = 5e-5  # of its bound, below which the power never falls, so that it has a spectral factor
_CLOSE = 2e-5  # to 1, for the ratio of the errors reached to those assumed
_ROUNDS = 20  # the secant method needs about five
_STRIDE = np.log(30.0)  # the longest step in the logarithm of the ripple
_NEWTON_STEPS = 100  # zeros near the circle halve their distance in each, before fast convergence


def power_minimax(mask: Mask, structure: Structure, options: dict[str, Any]) -> Solution:
    """The best autocorrelation of such taps under a mask on the power.

    The power must not be negative in a gap, where it spans many decades and is dear to bound. It
    seldom is, so a gap gets that constraint only once it has been broken.
    """
    lags = replace(structure, symmetry=1, name="autocorrelation").resized(2 * structure.count - 1)
    while True:
        found = minimax(mask, lags, options)
        power = centred(found.taps, lags)
        broken = [s for s in mask if s.gap and s.floor is None and _dips(s, power, lags.count)]
        if not broken:
            return found
        mask = [replace(s, floor=0.0) if s in broken else s for s in mask]


def _dips(gap: Stretch, power: Function, count: int) -> bool:
    return highest(lambda f: -power(f / gap.fs).real, grid(gap, count))[0] > 0


def power_mask(mask: Mask, ripple: float = 1.0) -> Mask:
    """The mask on |H|^2. Its ripple is at most 1 just if that of |H| is at most `ripple`."""
    return [_squared(stretch, ripple) for stretch in mask]


def _squared(s: Stretch, ripple: float) -> Stretch:
    if s.limit == 0:
        return replace(s, desired=abs(s.desired) ** 2)
    if s.limit == np.inf or s.gap:
        most = ripple / s.weight if s.limit is None else s.limit
        free = replace(s, desired=0.0, shape=1.0, gap=True, weight=most**-2 or 1.0)
        return replace(free, limit=None if s.limit is None else most**2)
    allowed = s.limit or ripple / s.weight
    if s.stops:
        shape, limit = combine(np.square, s.shape), s.limit and s.limit**2
        return replace(s, weight=allowed**-2, limit=limit, shape=shape, floor=_LIFT)

    def ends(gain: Any, shape: Any) -> tuple[Any, Any]:
        error = allowed / np.maximum(shape, DEEPEST)
        upper = (abs(gain) + error) ** 2
        return np.maximum(np.maximum(abs(gain) - error, 0) ** 2, _LIFT * upper), upper

    centre = combine(lambda *parts: np.add(*ends(*parts)) / 2, s.desired, s.shape)
    radius = combine(lambda *parts: -np.subtract(*ends(*parts)) / 2, s.desired, s.shape)
    power = replace(s, desired=centre)
    return limited(power, radius) if s.limit else weighted(power, combine(np.reciprocal, radius))


def minimum_phase(mask: Mask, structure: Structure, options: dict[str, Any]) -> Solution:
    """As `minimax`, for the errors of the magnitude.

    The power in a stop band is proportional to the squared ripple, so one solve minimises it. In a
    pass band its limits are not, and the secant method finds the ripple at which they just hold.
    """
    free = [s for s in mask if s.limit is None]
    unit = largest_gain(mask) * max((s.weight for s in free), default=1.0)
    least = np.log(DEEPEST * unit)
    guess = max(np.log(expected_ripple(mask, structure) or DEEPEST**0.5 * unit), least)
    slope, before = -1.0 - any(s.stops for s in free) / 2, None
    for _ in range(_ROUNDS):
        found = power_minimax(power_mask(mask, np.exp(guess)), structure, options)
        if all(s.stops for s in free):
            break
        miss = np.log(max(found.ripple, DEEPEST))
        if abs(miss) <= max(_CLOSE, found.tolerance, found.approximation) or (
            miss < 0 and guess == least
        ):
            break
        if before and (secant := (miss - before[1]) / (guess - before[0])) < 0:
            slope = secant
        before, guess = (guess, miss), max(guess + np.clip(-miss / slope, -_STRIDE, _STRIDE), least)
    else:
        message = f"The search for the least ripple did not settle in {_ROUNDS} solves."
        found.info.update(status="optimal_inaccurate", message=message)

    taps = spectral_factor(found.taps[structure.count - 1 :])
    magnitudes = [replace(s, desired=combine(np.abs, s.desired)) for s in mask]
    errors = [measure(s, lambda c: abs(response(taps, c)), 2 * len(taps)) for s in magnitudes]
    ripple, designed = largest_ripple(mask, errors), np.exp(guess) * np.sqrt(found.ripple)
    slack = 1 + SLACK * found.tolerance + found.approximation
    if found.info.status == "optimal" and ripple > slack * max(designed, np.exp(least)):
        message = f"Factoring the power raised the ripple from {designed:.6g} to {ripple:.6g}."
        found.info.update(status="optimal_inaccurate", message=message)
    return replace(found, taps=taps, errors=errors, ripple=ripple)


def spectral_factor(r: np.ndarray) -> np.ndarray:
    """The minimum-phase h with sum_i h[i + k] conj(h[i]) = r[k], and h[0] > 0.

    This is Newton's method, whose iterates all have minimum phase if the first has. See Wilson,
    "Factorization of the covariance generating function of a pure moving average process".
    """
    n = len(np.trim_zeros(r, "b"))
    if not n or r[0].real <= 0:
        return np.zeros_like(r)
    h = np.sqrt(r[0].real) * np.eye(1, n, dtype=r.dtype)[0]
    best, least = h, np.inf
    for _ in range(_NEWTON_STEPS):
        residual = r[:n] - np.correlate(h, h, "full")[n - 1 :]
        if (size := abs(residual).max()) < least:
            best, least = h, size
        if size <= 2 * np.finfo(float).eps * r[0].real:
            break
        # A step g changes the autocorrelation by T g + K conj(g).
        T, K = np.triu(scipy.linalg.toeplitz(h)), scipy.linalg.hankel(h)
        if np.iscomplexobj(r):
            J = np.block([[(T + K).real, (K - T).imag], [(T + K).imag, (T - K).real]])
            J[n, n] = 1  # in place of the empty equation for Im r[0], keep h[0] real
            step = np.linalg.solve(J, np.r_[residual.real, 0, residual.imag[1:]])
            h = h + step[:n] + 1j * step[n:]
        else:
            h = h + np.linalg.solve(T + K, residual)
    return np.pad(best, (0, len(r) - n))
