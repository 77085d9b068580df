"""A rough solution from the constraints' values at their nodes alone.

These cuts need only linear and second-order cones, or tiny matrices, so a Newton step on them costs
a small part of one of conelp's. Their central path lies near that of the pieces until the gap is
about the cost. Beyond that it leads to a point that violates the constraints between the nodes.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from ..problem.errors import Breakdown
from .cones import Cones
from .layout import Layout
from .pieces import Pointwise

MARGIN = 0.5  # the least eigenvalue of a start, over the root mean square of its eigenvalues
EXACT = 1e-2  # a fit closer than this to the scaled data says nothing about the slack to expect

_STEPS = 12  # enough to come down six decades, and few enough not to chase an optimum of zero
_GAP, _REACHED = 0.9, 0.97  # shares of the cost: below one, so that the bound has the cost's sign
_SHRINK, _TO_EDGE = 0.1, 0.95  # the most that a step aims to cut the gap to, and how far it goes
_UNMET = 1e-2  # steps that leave this share of a residual suggest that there is no solution
_SMALLEST = 1e-6  # a sample smaller than this, beside its piece, may be noise and is not scaled up
_WIDE, _SOUND = 150, 1e-3  # for so many variables try single precision; such pivots vouch for it
_BATCH = 1 << 18  # entries of F that become matrix cuts at once, which take more room


def rough_solution(
    layout: Layout, F: np.ndarray, f: np.ndarray, w: np.ndarray
) -> tuple[np.ndarray, float]:
    """Multipliers z whose lift is inside the cones, and the mu of their place on the path."""
    batches: dict[tuple[int, int], list[tuple[Pointwise, slice]]] = {}
    for reading, rows in layout.pointwise:
        key = reading.order, rows.start * len(w) * (reading.order - 1) // _BATCH
        batches.setdefault(key, []).append((reading, rows))
    units: dict[int, np.ndarray] = {}

    def scaled(batch: list[tuple[Pointwise, slice]]) -> Iterator[np.ndarray]:
        for reading, rows in batch:
            cuts = reading.cuts(np.column_stack([f[rows], F[rows]]))
            units[rows.start] = _units(cuts)
            yield cuts / units[rows.start][:, None]

    cones = Cones(np.concatenate(list(scaled(batch))) for batch in batches.values())
    mu, z = _follow_path(cones, w, layout.identity.sum()), np.zeros_like(f)
    for batch, Z in zip(batches.values(), cones.multipliers(), strict=True):
        for reading, rows in batch:
            own = units[rows.start]
            z[rows], Z = reading.multipliers(Z[: len(own)] / own), Z[len(own) :]
    return z, mu


def _units(cuts: np.ndarray) -> np.ndarray:
    """For each entry of each cut, a unit that follows the local size of its first row."""
    squares = np.vecdot(cuts[:, :, 0].mT, cuts[:, :, 0].mT).real
    squares[:, 0] = np.sqrt(squares[:, 0])
    d = np.ones(squares.shape)
    d[:, 0] = np.sqrt(squares.max(axis=1, initial=_SMALLEST))
    return d[:, :, None] * d[:, None]


def _follow_path(cones: Cones, w: np.ndarray, degree: float) -> float:
    """Move the cones to a mu at which a barrier of this `degree` has a gap of about |w'x|.

    Without a cost any mu will do, and only x has to meet its equations. Returns mu.
    """
    F, identity, _ = cones.scaled()
    x, y = -_solve(F, np.column_stack([F[:, 0] @ F[:, 1:], w])).T

    def to_inside(v: np.ndarray, least: float) -> np.ndarray:
        size = max(np.sqrt(v @ v / cones.degree), least)
        return v + (max(cones.shrinkage(v), 0) + MARGIN * size - 1) * identity

    costly, none, unmet = bool(w.any()), np.zeros_like(identity), np.ones(2)
    cones.move(to_inside(-F[:, 0] - F[:, 1:] @ x, EXACT), to_inside(F[:, 1:] @ y, 1.0 - costly))
    for step in range(_STEPS + 1):
        F, point, _ = cones.scaled()
        G, mu = F[:, 1:], point @ point / cones.degree
        level = abs(w @ x) / degree if costly else np.inf
        met = unmet[: 1 + costly].max() <= _UNMET
        if step == _STEPS or (met and mu <= _REACHED * level):
            break
        residual = point + F[:, 0] + G @ x
        target = cones.target(min(max(_GAP * level, _SHRINK * mu), mu), none, none)
        dx = _solve(F, -w - (point + target + residual) @ G)
        dS = -residual - G @ dx
        primal, dual = (_TO_EDGE / max(cones.shrinkage(d), _TO_EDGE) for d in (dS, target - dS))
        cones.move(primal * dS, dual * (target - dS))
        x = x + primal * dx
        unmet *= 1 - primal, 1 - dual
    if not met:
        raise Breakdown("the cuts seem infeasible or unbounded")
    return float(mu)


def _solve(F: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(G'G)^-1 b, where G is F without its first column. A start needs few digits of it."""
    for kind in (np.float32, float) if F.shape[1] > _WIDE else (float,):
        rows = F.astype(kind, copy=False)
        normal = (rows.T @ rows)[1:, 1:].astype(float)
        root, solution, failed = lapack.dposv(normal.T, b)
        sound = kind is float or (root.diagonal() ** 2 > _SOUND * normal.diagonal()).all()
        if sound and not failed and np.isfinite(solution).all():
            return np.asarray(solution)
    raise Breakdown("the cuts do not determine x")
