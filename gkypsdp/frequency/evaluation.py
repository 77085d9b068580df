"""A constraint's matrix V^H W V at given frequencies."""

from typing import Any

import numpy as np

from ..equilibration import equilibrate
from ..problem.band import Band, Interval
from ..problem.model import Constraint, Plant, Weight, derived
from ..problem.terms import congruences, tame
from ..threads import spread
from .grid import grid, interval_grid, plant_grid
from .resolvent import resolvent_of

_CHUNK = 1 << 18  # entries of V formed at once
_KEPT = 1 << 22  # entries of V on a grid that a plant may keep, as every search begins with them
_SURVEY = 9  # frequencies that decide the inputs' units
_LEAST_UNIT = 1e-9  # of an entry's terms: a smaller unit would only magnify their rounding


def matrices(constraint: Constraint, t: np.ndarray) -> np.ndarray:
    """The constraint as an LMI at each t."""
    frames = resolvent_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    return constraint.stack(frames)


def margins(constraint: Constraint, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of V^H (M(x) + N) V at each t."""
    return eigenvalues(reduced(constraint, constraint.weight(x).W, t, True), np.ones(1))[:, -1]


def reduced(constraint: Constraint, W: Any, t: np.ndarray, refine: bool) -> np.ndarray:
    """V^H W V at each t."""
    resolvent, points = resolvent_of(constraint.plant), constraint.band.point(t)

    def some(part: slice) -> np.ndarray:
        with np.errstate(all="ignore"):  # a pole on the band may overflow
            return tame(congruences(W, resolvent.frames(points[part], refine=refine)))

    return np.concatenate(list(spread(some, _chunks(constraint.plant, len(t)))))


def on_grid(constraint: Constraint, W: Any, interval: Interval) -> np.ndarray:
    """V^H W V on an interval's grid."""
    t = interval_grid(constraint, interval)
    if len(t) * (constraint.n + constraint.m) * constraint.m > _KEPT:
        return reduced(constraint, W, t, False)
    with np.errstate(all="ignore"):
        known = _grid_frames(constraint.plant, constraint.band, interval)
        return tame(np.concatenate([congruences(W, frames) for frames in known]))


@derived
def _grid_frames(plant: Plant, band: Band, interval: Interval) -> list[np.ndarray]:
    points = band.point(plant_grid(plant, band, interval))
    return [resolvent_of(plant).frames(points[part]) for part in _chunks(plant, len(points))]


def _chunks(plant: Plant, count: int) -> list[slice]:
    n, m = plant.B.shape
    step = max(_CHUNK // ((n + m) * m), 32)
    return [slice(k, k + step) for k in range(0, max(count, 1), step)]


def eigenvalues(H: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Those of each matrix, ascending, with the inputs in the given units."""
    return H[:, 0] if H.shape[1] == 1 else np.linalg.eigvalsh(H / np.outer(units, units))


def input_units(constraint: Constraint, weight: Weight) -> np.ndarray:
    """Units that make the inputs alike, so that no eigenvalue drowns in another's rounding."""
    if constraint.m == 1 or not len(grid(constraint)):
        return np.ones(constraint.m)
    V, constant = _survey(constraint)
    total = congruences(weight.W, V)
    least = _LEAST_UNIT * (abs(constant) + abs(total - constant))
    sizes = np.sort(tame(np.maximum(abs(total) * np.eye(constraint.m), least)), axis=0)
    return equilibrate(sizes[None, len(sizes) // 2])[0]


@derived
def _survey(constraint: Constraint) -> tuple[np.ndarray, np.ndarray]:
    t = grid(constraint)
    V = resolvent_of(constraint.plant).frames(constraint.band.point(t[:: len(t) // _SURVEY + 1]))
    return V, congruences(constraint.constant_term, V)
