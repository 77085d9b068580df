"""Coordinates for the taps, about a least-squares filter.

A ripple of 1e-8 is the difference of taps of size 1, and the solver's tolerances are relative to
those. So the solver gets the correction to a fitted filter instead, in a basis whose responses
are orthonormal when each band is measured by its own allowance. That is a change of variables,
which leaves the optimum where it was. It makes every term dense, so a design that is well scaled
keeps the taps as its basis, and only starts from the fitted filter.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.fft import next_fast_len
from scipy.sparse.linalg import lsqr

from .estimates import expected_ripple
from .masks import Mask, Stretch, chebyshev, largest_gain
from .structure import Coordinates, Structure, plain_coordinates

FLOOR = 1e-10  # an error below this share of the peak gain is not pursued: rounding blurs it
_ROUNDING = 100 * np.finfo(float).eps  # of a long filter's response, as a share of its peak gain
_HEADROOM = 10.0  # a gap without a cap may always rise to this multiple of the desired gain
_NEAR = 1e-3  # a fit that reaches this share of the ceiling may have an optimum beyond it
_ROUNDS = 16  # the ripple is needed only to within a factor of two
_CLEAR = 0.7  # an error within this share of a limit at the samples meets it between them
_RAISE = 10.0  # the least ripple grows by this factor while a fit reaches it at a limit's expense
_SAMPLES = 16  # frequencies for each tap, which place the edges well within a ripple
_RIDGE = 1e-13  # keeps normal equations definite, though they square the condition number
_DETAIL = 200  # further points for a function, which may vary faster than the taps can


@dataclass(frozen=True, eq=False)
class Fit:
    """Coordinates for the taps of `structure`, and what is known of the optimum.

    Attributes
    ----------
    ripple : float
        An estimate of the largest weighted error.
    ceiling : float
        The gain between the bands above which rounding would swamp the errors in them. Infinite
        if the filter stays far below it.
    noise : float
        Rounding error as a share of the smallest allowance: no tolerance can be tighter.
    """

    structure: Structure
    coordinates: Coordinates
    ripple: float
    ceiling: float = np.inf
    noise: float = 0.0


def toeplitz_fit(mask: Mask, structure: Structure, plain: Coordinates) -> Fit:
    """The same sparse basis, about a least-squares filter. The mask must be well scaled.

    On an even grid the normal equations are Toeplitz, and FFTs give their entries.
    """
    count, ripple = structure.count, expected_ripple(mask, structure)
    cycles = np.fft.fftfreq(next_fast_len(_SAMPLES * count))
    f = (abs(cycles) if structure.real else cycles) * mask[0].fs
    power, aim = np.zeros(len(f)), np.zeros(len(f), complex)
    for s in (s for s in mask if s.limit != 0):
        inside = (f >= s.band.lower) & (f <= s.band.upper)
        if inside.any():
            desired, shape, factor = s.at(f[inside])
            weight = (shape / min(s.limit or ripple / s.weight, largest_gain(mask))) ** 2
            power[inside], aim[inside] = weight * factor**2, weight * factor * desired
    aim *= structure.turn * np.exp(-2j * np.pi * f / mask[0].fs * structure.delay)
    aim = np.where(cycles < 0, aim.conj(), aim) if structure.real else aim
    sums = np.fft.ifft([power, aim])[:, :count]
    column, target = sums.real if structure.real else sums
    column[0] *= 1 + _RIDGE
    taps = scipy.linalg.solve_toeplitz(column, target)
    change = taps - plain.offset
    rows = sp.vstack([plain.basis.real, plain.basis.imag])
    start = lsqr(rows, np.r_[change.real, change.imag])[0]
    moved = Coordinates(plain.offset + plain.basis @ start, plain.basis)
    return Fit(structure, moved, ripple)


def shortest_fit(mask: Mask, structure: Structure, least: float) -> tuple[int, Fit]:
    """The first tap to use, and the fit of those used. The equalities must be consistent.

    Taps far from the delay are left out if the others bring the ripple to the floor and meet the
    limits. With them the optimum would be decided by rounding errors. The ripple is taken to be
    `least` at least.
    """
    floor = FLOOR * ripple_unit(mask)

    @cache
    def within(reach: int) -> tuple[int, Fit | None]:
        first, shorter = structure.within(reach)
        plain = plain_coordinates(mask, shorter)
        return first, _fit(mask, shorter, plain, max(least, floor)) if plain else None

    def enough(reach: int) -> bool:
        found = within(reach)[1]
        return found is not None and 0 < found.ripple <= floor

    reaches = range(int(structure.symmetry < 0 and structure.delay % 1 == 0), structure.count + 1)
    reach = reaches[bisect_left(reaches, True, key=enough) if enough(reaches[-1]) else -1]
    first, found = within(reach)
    assert found is not None
    return first, found


def ripple_unit(mask: Mask) -> float:
    """The ripple at which the error in the weightiest band equals the peak gain."""
    return largest_gain(mask) * max((s.weight for s in mask if s.limit is None), default=0.0)


def _fit(mask: Mask, structure: Structure, plain: Coordinates, least: float) -> Fit:
    size, count, ripple = largest_gain(mask), plain.basis.shape[1], least
    mask = [stretch for stretch in mask if stretch.limit != 0]
    weights = np.array([s.weight if s.limit is None else 0.0 for s in mask])
    limits = np.array([s.limit or np.inf for s in mask])
    blocks = [_equations(stretch, structure, plain) for stretch in mask]
    triangles = [
        _triangle(rows.real if structure.symmetry else np.vstack([rows.real, rows.imag]))
        for rows in blocks
    ]
    for _ in range(_ROUNDS):
        allowances = [s.limit or ripple / s.weight for s in mask]
        ceiling = max(_HEADROOM * size, min(allowances) / FLOOR)
        scaled = [R / min(most, ceiling) for R, most in zip(triangles, allowances, strict=True)]
        R = _triangle(np.vstack(scaled))[:count]
        start = scipy.linalg.solve_triangular(R[:, :-1], R[:, -1])
        errors = np.array([abs(rows @ np.r_[start, -1]).max() for rows in blocks])
        before, ripple = ripple, max(least, (weights * errors).max())
        if 0 < ripple == least < ripple_unit(mask) and (errors > _CLEAR * limits).any():
            ripple = least = _RAISE * least
        elif ripple <= 2 * before:
            break
    steps = scipy.linalg.solve_triangular(R[:, :-1], np.eye(len(R)))
    free = errors[np.isinf(allowances)].max(initial=0)
    near = free > max(_NEAR * ceiling, 2 * size)
    ceiling = max(ceiling, 2 * free)  # it must not rule out the fit that it was chosen for
    noise = _ROUNDING * (ceiling if near else max(size, errors.max())) / min(allowances)
    whitened = Coordinates(plain.offset + plain.basis @ start, plain.basis @ steps)
    return Fit(structure, whitened, ripple, ceiling if near else np.inf, noise)


def _triangle(matrix: np.ndarray) -> np.ndarray:
    return scipy.linalg.qr(matrix, mode="r")[0][: matrix.shape[1]]


def _equations(stretch: Stretch, structure: Structure, plain: Coordinates) -> np.ndarray:
    """[responses of the basis, target], weighted by the stretch's shape."""
    band = stretch.band
    points = int(2 * structure.count * np.sqrt(2 * (band.upper - band.lower) / stretch.fs)) + 8
    f = chebyshev(band.lower, band.upper, points + _DETAIL * callable(stretch.desired))
    desired, shape, factor = stretch.at(f)
    rows = (shape * factor)[:, None] * structure.rows(f / stretch.fs)
    return np.c_[rows @ plain.basis, shape * desired - rows @ plain.offset]
