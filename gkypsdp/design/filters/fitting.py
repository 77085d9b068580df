"""Coordinates in which an FIR design is well scaled, from a least-squares fit.

A ripple of 1e-8 is the difference of taps of size 1, and the solver's tolerances are relative to
those. So the solver gets the correction to a fitted filter instead, in a basis whose responses
are orthonormal when each band is measured by its own allowance. That is a change of variables,
which leaves the optimum where it was.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .masks import Stretch

FLOOR = 1e-10  # an error below this share of the peak gain is not pursued: rounding blurs it
_ROUNDING = 100 * np.finfo(float).eps  # of a long filter's response, as a share of its peak gain
_HEADROOM = 10.0  # a gap without a cap may always rise to this multiple of the desired gain
_NEAR = 1e-3  # a fit that reaches this share of the ceiling may have an optimum beyond it
_ROUNDS = 8  # the ripple is needed only to within a factor of two


@dataclass(frozen=True, eq=False)
class Fit:
    """The coordinates x = start + steps @ y, and what the fit says of the optimum.

    Attributes
    ----------
    ripple : float
        An estimate, as a share of the largest desired gain.
    ceiling : float
        The gain between the bands above which rounding would swamp the errors in them. Infinite
        if the filter stays far below it.
    noise : float
        Rounding error as a share of the smallest allowance: no tolerance can be tighter.
    """

    start: np.ndarray
    steps: np.ndarray
    ripple: float
    ceiling: float
    noise: float


def fit(mask: list[Stretch], basis: np.ndarray, delay: float, turn: complex) -> Fit:
    """Fit the taps `basis @ x` to `turn * desired * z^-delay` on each stretch of the mask."""
    size = max(abs(stretch.desired) for stretch in mask) or 1.0
    weights = np.array([s.weight if s.limit is None else 0.0 for s in mask])
    weights /= size * (weights.max() or 1.0)
    blocks = [_equations(stretch, basis, delay, turn) for stretch in mask]
    triangles = [_triangle(np.vstack([rows.real, rows.imag])) for rows in blocks]
    ripple = FLOOR
    for _ in range(_ROUNDS):
        allowances = [s.limit or ripple / weight for s, weight in zip(mask, weights, strict=True)]
        ceiling = max(_HEADROOM * size, min(allowances) / FLOOR)
        scaled = [R / min(most, ceiling) for R, most in zip(triangles, allowances, strict=True)]
        R = _triangle(np.vstack(scaled))[: basis.shape[1]]
        start = scipy.linalg.solve_triangular(R[:, :-1], R[:, -1])
        errors = np.array([abs(rows @ np.r_[start, -1]).max() for rows in blocks])
        before, ripple = ripple, max(FLOOR, (weights * errors).max())
        if ripple < 2 * before:
            break
    steps = scipy.linalg.solve_triangular(R[:, :-1], np.eye(len(R)))
    free = errors[np.isinf(allowances)].max(initial=0)
    near = free > max(_NEAR * ceiling, 2 * size)
    noise = _ROUNDING * (ceiling if near else max(size, errors.max())) / min(allowances)
    return Fit(
        start, steps, ripple if weights.any() else np.inf, ceiling if near else np.inf, noise
    )


def _triangle(matrix: np.ndarray) -> np.ndarray:
    return scipy.linalg.qr(matrix, mode="r")[0][: matrix.shape[1]]


def _equations(stretch: Stretch, basis: np.ndarray, delay: float, turn: complex) -> np.ndarray:
    """[responses of the basis, target] at Chebyshev points, which crowd where the ripples do."""
    band, count = stretch.band, len(basis)
    lower, upper = band.lower * band.radians, band.upper * band.radians
    points = int(2 * count * np.sqrt((upper - lower) / np.pi)) + 8
    w = (lower + upper) / 2 + (upper - lower) / 2 * np.cos(np.linspace(0, np.pi, points))
    responses = np.exp(-1j * np.outer(w, np.arange(count) - delay)) @ basis / turn
    return np.c_[responses, np.full(points, stretch.desired)]
