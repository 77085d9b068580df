"""The errors of a finished filter, from its taps and the user's own functions alone."""

from math import isqrt

import numpy as np

from ...problem.struct import Struct
from .masks import Function, Stretch, chebyshev, survey, values
from .structure import Structure

_DENSITY = 16  # grid points to the shortest period of the error
_ZOOMS, _POINTS = 7, 9  # each narrows a peak's place fourfold, so its height is right to 1e-9
_CHUNK = 4096  # frequencies at a time, so that their powers stay small beside the design


def response(taps: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """The sum of taps[k] z^-k, as a polynomial in z^-m whose coefficients are ones in 1/z."""
    m = isqrt(len(taps)) + 1
    table = np.concatenate([taps, np.zeros(m * m - len(taps))]).reshape(m, m)
    found = np.empty(len(cycles), complex)
    for k in range(0, len(cycles), _CHUNK):
        angles = -2j * np.pi * cycles[k : k + _CHUNK]
        inner, outer = (np.vander(np.exp(step * angles), m, increasing=True) for step in (1, m))
        found[k : k + _CHUNK] = np.einsum("ij,ij->i", outer @ table, inner)
    return found


def centred(taps: np.ndarray, structure: Structure) -> Function:
    """The response without its delay and its constant phase, for frequencies in cycles."""
    return lambda c: response(taps, c) * np.exp(2j * np.pi * c * structure.delay) / structure.turn


def measure(stretch: Stretch, H: Function, count: int) -> tuple[float, float]:
    """The largest shaped error of a filter with `count` taps on the stretch, and its frequency."""
    return highest(lambda f: abs(stretch.error(H, f)), grid(stretch, count))


def grid(stretch: Stretch, count: int, density: int = _DENSITY) -> np.ndarray:
    """Frequencies that resolve every ripple of `count` taps on the stretch."""
    band = stretch.band
    width = (band.upper - band.lower) / stretch.fs
    # On a narrow band the ripples crowd, until it holds as many as the root of its width allows.
    f = chebyshev(band.lower, band.upper, int(density * count * np.sqrt(width)) + 4 * density)
    return np.union1d(f, survey(band)) if stretch.varies and width else f


def highest(function: Function, f: np.ndarray) -> tuple[float, float]:
    """The largest value of a function that the grid resolves, and its frequency."""
    heights = function(f)
    padded = np.r_[-np.inf, heights, -np.inf]
    tops = (heights > padded[:-2]) & (heights >= padded[2:])
    # A peak rises above its grid point by less than that stands above its lower neighbour.
    beside = np.r_[heights[1], heights, heights[-2]]
    reach = 2 * heights - np.minimum(beside[:-2], beside[2:])
    k = np.flatnonzero(tops & (reach >= heights.max()))
    lower, upper = f[np.maximum(k - 1, 0)], f[np.minimum(k + 1, len(f) - 1)]
    best, each = (float(heights.max()), float(f[heights.argmax()])), np.arange(len(k))
    for _ in range(_ZOOMS):
        points = np.linspace(lower, upper, _POINTS, axis=1)
        heights = function(points.ravel()).reshape(points.shape)
        best = max(best, (float(heights.max()), float(points.flat[heights.argmax()])))
        k = heights.argmax(axis=1)
        lower, upper = (points[each, np.clip(k + side, 0, _POINTS - 1)] for side in (-1, 1))
    return best


def row(stretch: Stretch, error: float, frequency: float, ripple: float) -> Struct:
    """A stretch's entry in the result: its error and bound where they come closest."""
    shape = float(values(stretch.shape, frequency)) or 1.0
    bound = ripple / stretch.weight if stretch.limit is None else stretch.limit
    name = f"{'gain' if stretch.stops else 'error'} bound from {stretch.band}"
    return Struct(name=name, bound=bound / shape, achieved=error / shape, frequency=frequency)
