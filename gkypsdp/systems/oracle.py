"""Where in its band is a constraint worst at a given x?

The answer comes from the user's own data: V^H (M(x) + N) V is evaluated on a grid that resolves
the poles, and each local maximum that could be the worst is refined by parabolas. Every
eigenvalue is followed, not only the largest, as a flat one could hide the peak of another. With one
input a `Sketch` may do the searching.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..problem.band import Interval
from ..problem.model import Constraint
from ..problem.terms import congruences, forms
from ..threads import spread
from .climb import climb, with_points
from .grid import grid, interval_grid
from .hamiltonian import crossings
from .poles import poles_of
from .response import response_of
from .sketch import Sketch
from .units import equilibrate

__all__ = ["Peaks", "grid", "margins", "matrices", "peaks"]

_CHUNK = 1 << 18  # entries of V formed at once
_SPARSE_SHARE = 0.02  # a sparse product wins below this share of nonzeros
_SURVEY = 9  # frequencies that decide the inputs' units

_Found = tuple[np.ndarray, ...]  # the t, V, value and shortfall of some peaks


@dataclass(frozen=True, eq=False)
class Peaks:
    """Local maxima of the eigenvalues of V^H (M(x) + N) V, worst first.

    Column k of `V` is V(lambda(t_k)) u_k and `value[k]` its v^H (M(x) + N) v. The unit vector
    u_k is an eigenvector once the inputs are scaled to like size. Peaks that are clearly below both
    zero and the worst one are left as the grid found them. A refined one may lie below the top by
    about `shortfall[k]`. `total` is M(x) + N.
    """

    t: np.ndarray
    value: np.ndarray
    V: np.ndarray
    shortfall: np.ndarray
    total: np.ndarray


def peaks(
    constraint: Constraint,
    x: np.ndarray,
    exhaustive: bool = False,
    rescale: bool = True,
    spare: int | None = None,
    sharp: bool = False,
) -> Peaks:
    """The peaks of a constraint at x.

    `exhaustive` also tries a point between every two crossings of zero, at the price of one
    eigenvalue problem of order 2n. Without `rescale`, the values are eigenvalues in the user's
    units. With `spare`, only that many of the peaks below zero need be returned, the highest.
    `sharp` refines the peaks to rounding.
    """
    total = constraint.at(x)
    W = _operator(total)
    units = _input_units(constraint, total) if rescale else np.ones(constraint.m)
    extra = np.zeros(0)
    if exhaustive and constraint.n:
        extra = crossings(constraint, total)
        extra = np.union1d(extra, (extra[1:] + extra[:-1]) / 2)
    none = np.zeros(0)
    found: list[_Found] = [(none, np.zeros((len(total), 0), complex), none, none)]
    for interval in constraint.intervals:
        sketched = None if exhaustive or sharp else _sketched(constraint, W, interval, spare)
        found.append(sketched or _searched(constraint, W, units, interval, extra, sharp))
    t, V, value, shortfall = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    order = np.argsort(-value, kind="stable")
    return Peaks(t[order], value[order], V[:, order], shortfall[order], total)


def _sketched(
    constraint: Constraint, W: Any, interval: Interval, spare: int | None
) -> _Found | None:
    """The peaks on an interval as a sketch locates them, if the plant bears it out."""
    sketch = Sketch.of(constraint, W, interval, interval_grid(constraint, interval))
    if sketch is None:
        return None
    t, _, shortfall = climb(sketch.at, sketch.grid, sketch.values, sketch.grid)
    if spare is not None:
        kept = sketch.highest(t, spare)
        t, shortfall = t[kept], shortfall[kept]
    checked = np.append(t, sketch.witnesses)
    V = response_of(constraint.plant).frames(constraint.band.point(checked), refine=True)[:, :, 0]
    value = forms(W, V)
    if not sketch.agrees(checked, value):
        return None
    return t, V[:, : len(t)], value[: len(t)], shortfall


def _searched(
    constraint: Constraint,
    W: Any,
    units: np.ndarray,
    interval: Interval,
    extra: np.ndarray,
    sharp: bool,
) -> _Found:
    """The peaks on an interval, from the plant at its grid and the `extra` points."""
    poles, points = poles_of(constraint.plant, constraint.band), interval_grid(constraint, interval)
    walls = np.unique(poles.t[poles.on_curve].real)  # no search may step over a pole, or into it
    spectra = partial(_spectra, constraint, W, units)
    found = [(np.zeros(0), np.zeros(0, int), np.zeros(0))]
    for base in filter(len, np.split(points, np.searchsorted(points, walls))):
        t = with_points(base, extra)
        found.append(climb(spectra, t, spectra(t), base, sharp))
    t, branch, shortfall = map(np.concatenate, zip(*found, strict=True))
    frames = response_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    if constraint.m == 1:
        V = frames[:, :, 0]
    else:
        vectors = np.linalg.eigh(np.nan_to_num(congruences(W, frames)) / np.outer(units, units))[1]
        u = vectors[np.arange(len(t)), :, branch] / units
        length = np.linalg.norm(u, axis=1)
        V, shortfall = np.einsum("ikm,km->ik", frames, u / length[:, None]), shortfall / length**2
    return t, V, forms(W, V), shortfall


def margins(constraint: Constraint, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of V^H (M(x) + N) V at each t."""
    return _spectra(constraint, _operator(constraint.at(x)), np.ones(constraint.m), t)[:, -1]


def matrices(constraint: Constraint, t: np.ndarray) -> np.ndarray:
    """V^H M_j V at [k, :, :, j] for each t_k, with V^H N V as the last j."""
    frames = response_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    constant = congruences(constraint.N, frames)[..., None]
    if constraint.m == 1:
        terms = constraint.M.quadratic(frames[:, :, 0])[:, None, None, :]
        return np.concatenate([terms, constant.real], axis=-1)
    out = np.zeros((*constant.shape[:3], len(constraint.M.norms) + 1), complex)
    out[..., -1:] = constant
    for j in np.flatnonzero(constraint.M.norms).tolist():
        out[..., j] = congruences(_operator(constraint.M.matrix(j)), frames)
    return out


def _input_units(constraint: Constraint, total: np.ndarray) -> np.ndarray:
    """Units that make the inputs alike, so that no eigenvalue drowns in another's rounding."""
    if constraint.m == 1 or not len(t := grid(constraint)):
        return np.ones(constraint.m)
    V = response_of(constraint.plant).frames(constraint.band.point(t[:: len(t) // _SURVEY + 1]))
    sizes = abs(congruences(constraint.N, V)) + abs(congruences(total - constraint.N, V))
    return equilibrate(np.median(np.nan_to_num(sizes), axis=0)[None])[0]


def _operator(W: np.ndarray) -> Any:
    sparse = len(W) > 100 and np.count_nonzero(W) < _SPARSE_SHARE * W.size
    return sp.csr_array(W) if sparse else W


def _spectra(constraint: Constraint, W: Any, units: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The eigenvalues of V^H W V at each t, ascending, with the inputs in the given units."""
    response, points = response_of(constraint.plant), constraint.band.point(t)
    step = max(_CHUNK // (W.shape[0] * constraint.m), 32)

    def some(k: int) -> np.ndarray:
        with np.errstate(all="ignore"):  # a pole on the band may overflow
            reduced = np.nan_to_num(congruences(W, response.frames(points[k : k + step])))
        return (
            reduced[:, 0]
            if constraint.m == 1
            else np.linalg.eigvalsh(reduced / np.outer(units, units))
        )

    return np.concatenate(list(spread(some, range(0, max(len(t), 1), step))))
