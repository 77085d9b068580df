"""Where in its band is a constraint worst at a given x?

The answer comes from the user's own data: V^H (M(x) + N) V is evaluated on a grid that resolves
the poles, and each local maximum that could be the worst is refined by parabolas. Every
eigenvalue is followed, not only the largest, as a flat one could hide the peak of another.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..problem.band import FAR
from ..problem.model import Constraint
from ..problem.terms import multiply
from ..threads import spread
from .grid import grid, interval_grid
from .hamiltonian import crossings
from .poles import poles_of
from .response import response_of
from .units import equilibrate

__all__ = ["Peaks", "grid", "margins", "matrices", "peaks"]

_CHUNK = 1 << 18  # entries of V formed at once
_SPARSE_SHARE = 0.02  # a sparse product wins below this share of nonzeros
_SURVEY = 9  # frequencies that decide the inputs' units
_ROUNDS = 12  # a smooth peak takes three; a corner never settles
_SETTLED = 1e-5  # a peak located to this share of a grid cell has its value to about 1e-10
_FLAT = 1e-13  # a bump this shallow, beside the largest eigenvalue there, is rounding


@dataclass(frozen=True, eq=False)
class Peaks:
    """Local maxima of the eigenvalues of V^H (M(x) + N) V, worst first.

    Column k of `V` is V(lambda(t_k)) u_k and `value[k]` its v^H (M(x) + N) v. The unit vector
    u_k is an eigenvector once the inputs are scaled to like size. Peaks that are clearly below both
    zero and the worst one are left as the grid found them.
    """

    t: np.ndarray
    value: np.ndarray
    V: np.ndarray


def peaks(
    constraint: Constraint, x: np.ndarray, exhaustive: bool = False, rescale: bool = True
) -> Peaks:
    """The peaks of a constraint at x.

    `exhaustive` also tries a point between every two crossings of zero, at the price of one
    eigenvalue problem of order 2n. Without `rescale`, the values are
    eigenvalues in the user's units.
    """
    total = constraint.at(x)
    W = _operator(total)
    units = _input_units(constraint, total) if rescale else np.ones(constraint.m)
    extra = np.zeros(0)
    if exhaustive and constraint.n:
        extra = crossings(constraint, total)
        extra = np.union1d(extra, (extra[1:] + extra[:-1]) / 2)
    found = [(np.zeros(0), np.zeros(0, int))]
    poles = poles_of(constraint.plant, constraint.band)
    walls = np.unique(poles.t[poles.on_curve].real)  # no search may step over a pole, or into it
    for interval in constraint.intervals:
        points = interval_grid(constraint, interval)
        for base in filter(len, np.split(points, np.searchsorted(points, walls))):
            found.append(_climb(partial(_spectra, constraint, W, units), _with(base, extra), base))
    t, branch = map(np.concatenate, zip(*found, strict=True))
    frames = response_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    if constraint.m == 1:
        V = frames[:, :, 0]
    else:
        vectors = np.linalg.eigh(np.nan_to_num(_reduce(W, frames)) / np.outer(units, units))[1]
        u = vectors[np.arange(len(t)), :, branch] / units
        V = np.einsum("ikm,km->ik", frames, u / np.linalg.norm(u, axis=1, keepdims=True))
    value = np.einsum("ik,ik->k", V.conj(), multiply(W, V)).real
    order = np.argsort(-value, kind="stable")
    return Peaks(t[order], value[order], V[:, order])


def margins(constraint: Constraint, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of V^H (M(x) + N) V at each t."""
    return _spectra(constraint, _operator(constraint.at(x)), np.ones(constraint.m), t)[:, -1]


def matrices(constraint: Constraint, t: np.ndarray) -> np.ndarray:
    """V^H M_j V at [k, :, :, j] for each t_k, with V^H N V as the last j."""
    frames = response_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    constant = _reduce(constraint.N, frames)[..., None]
    if constraint.m == 1:
        terms = constraint.M.quadratic(frames[:, :, 0])[:, None, None, :]
        return np.concatenate([terms, constant.real], axis=-1)
    out = np.zeros((*constant.shape[:3], len(constraint.M.norms) + 1), complex)
    out[..., -1:] = constant
    for j in np.flatnonzero(constraint.M.norms).tolist():
        out[..., j] = _reduce(_operator(constraint.M.matrix(j)), frames)
    return out


def _input_units(constraint: Constraint, total: np.ndarray) -> np.ndarray:
    """Units that make the inputs alike, so that no eigenvalue drowns in another's rounding."""
    if constraint.m == 1 or not len(t := grid(constraint)):
        return np.ones(constraint.m)
    V = response_of(constraint.plant).frames(constraint.band.point(t[:: len(t) // _SURVEY + 1]))
    sizes = abs(_reduce(constraint.N, V)) + abs(_reduce(total - constraint.N, V))
    return equilibrate(np.median(np.nan_to_num(sizes), axis=0)[None])[0]


def _operator(W: np.ndarray) -> Any:
    sparse = len(W) > 100 and np.count_nonzero(W) < _SPARSE_SHARE * W.size
    return sp.csr_array(W) if sparse else W


def _reduce(W: Any, frames: np.ndarray) -> np.ndarray:
    """V^H W V for each frame."""
    WV = multiply(W, frames.reshape(len(frames), -1)).reshape(frames.shape)
    if frames.shape[2] == 1:
        pairs = np.einsum("ik,ik->k", frames[:, :, 0].view(float), WV[:, :, 0].view(float))
        return (pairs[0::2] + pairs[1::2])[:, None, None]
    left = np.ascontiguousarray(frames.transpose(1, 2, 0)).conj()
    return left @ WV.transpose(1, 0, 2)


def _spectra(constraint: Constraint, W: Any, units: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The eigenvalues of V^H W V at each t, ascending, with the inputs in the given units."""
    response, points = response_of(constraint.plant), constraint.band.point(t)
    step = max(_CHUNK // (W.shape[0] * constraint.m), 32)

    def some(k: int) -> np.ndarray:
        with np.errstate(all="ignore"):  # a pole on the band may overflow
            reduced = np.nan_to_num(_reduce(W, response.frames(points[k : k + step])))
        return (
            reduced[:, 0]
            if constraint.m == 1
            else np.linalg.eigvalsh(reduced / np.outer(units, units))
        )

    return np.concatenate(list(spread(some, range(0, max(len(t), 1), step))))


def _with(base: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """The grid with those extra points that fall within it."""
    extra = extra[(extra > base[0]) & (extra < base[-1])]
    if not len(extra):
        return base
    right = np.searchsorted(base, extra)
    cell = base[right] - base[right - 1]
    apart = np.minimum(base[right] - extra, extra - base[right - 1]) > _SETTLED * cell
    apart &= np.diff(extra, prepend=-np.inf) > _SETTLED * cell  # twins would fake a peak
    return np.union1d(base, extra[apart])


def _climb(
    spectra: Callable[[np.ndarray], np.ndarray], t: np.ndarray, base: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The t and the eigenvalue's index of each peak, adding points until the peaks settle."""
    values = spectra(t)
    for _ in range(_ROUNDS if len(t) > 2 else 0):
        new = _next_points(t, values, base)
        if not len(new):
            break
        t, order = np.unique(np.concatenate([t, new]), return_index=True)
        values = np.concatenate([values, spectra(new)])[order]
    k, branch = _maxima(values)
    height, highest = values[k, branch], values.max(axis=0)[branch]
    kept = (branch == values.shape[1] - 1) | (height > 0) | (height == highest)
    return t[k[kept]], branch[kept]


def _maxima(values: np.ndarray) -> tuple[np.ndarray, ...]:
    rising = values[1:] > values[:-1]
    top = np.ones(values.shape, bool)
    top[1:] = rising
    top[:-1] &= ~rising
    return np.nonzero(top)


def _next_points(t: np.ndarray, values: np.ndarray, base: np.ndarray) -> np.ndarray:
    """For each unsettled peak, the vertex of its parabola and a point on either side."""
    k, branch = _maxima(values)
    around = np.clip(k, 1, len(t) - 2) + np.array([[-1], [0], [1]])
    (a, b, c), (fa, fb, fc), here = t[around], values[around, branch], values[k, branch]
    depth = here - np.minimum(fa, fc)
    left, right = t[np.maximum(k - 1, 0)], t[np.minimum(k + 1, len(t) - 1)]
    slope = (fb - fa) / (b - a)
    bend = ((fc - fb) / (c - b) - slope) / (c - a)
    with np.errstate(all="ignore"):
        vertex = np.clip(np.where(bend < 0, (a + b) / 2 - slope / (2 * bend), t[k]), left, right)
    index = np.clip(np.searchsorted(base, t[k]), 1, len(base) - 1)
    cell = base[index] - base[index - 1]
    move = abs(vertex - t[k])
    settled = (move <= _SETTLED * cell) & ((b - a) * (c - b) <= 10 * _SETTLED * cell**2)
    settled |= (move == 0) & (k != around[1])  # the band's edge, where the grid is fine already
    matters = (here + depth >= min(values.max(), 0.0)) & (
        depth > _FLAT * abs(values[k]).max(axis=1)
    )
    go = matters & ~settled & np.isfinite(vertex) & (right - left < FAR / 2)
    # No more peaks can be real than the grid resolves. Beyond that, rounding is breeding them.
    go = np.flatnonzero(go)[np.argsort(-here[go])[: len(base) * values.shape[1] // 4 + 1]]
    vertex, left, right, cell = vertex[go], left[go], right[go], cell[go]
    step = np.minimum((right - left) / 24, cell / 12)
    new = (vertex + step * np.array([[-1], [0], [1]])).ravel()
    new = new[(new > np.tile(left, 3)) & (new < np.tile(right, 3))]
    nearest = np.searchsorted(t, new)
    apart = np.minimum(t[nearest] - new, new - t[nearest - 1])
    return new[apart > 1e-3 * _SETTLED * (t[nearest] - t[nearest - 1])]
