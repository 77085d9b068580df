"""Convex-concave steps, each from one stable design within its limits to a better one.

A step on a grid is a small SDP. It is repeated with the peaks that the grid missed, until the
true response is within its limits at every frequency. A gKYP step has no grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...conic.region import Region
from ...problem.model import Rows
from ...problem.struct import Struct
from ...solver import solve_without_warning
from ..response import Unknown
from .axis import evaluated
from .feedback import Loop
from .limits import Limit, Sweep
from .restriction import constraints, modelled

TOLERANCE = 1e-5  # the share by which a peak may pass its limit: a tenth of the solver's promise
_GAP = 0.01  # a step may fall short of its optimum by this share of what it gains
_RADIUS = 30.0  # in the region's coordinates; it lets the loop gain grow severalfold
_EXCHANGES = 8  # a step takes one or two rounds, unless the grid misses a mode
_THINNING, _HIGHEST, _PEAKS = 4, 24, 6  # every fourth point, the highest ones, and around peaks
_AROUND = np.array([-0.5, -0.15, -0.04, -0.01, 0, 0.01, 0.04, 0.15, 0.5])  # in cells of the grid
_CUTS, _NEARLY = 40, 0.2  # at most so many cuts, of those restrictions that are this near to active


@dataclass(frozen=True, eq=False)
class Iterate:
    """A design, with each limit's sweep and the closed loops' poles."""

    x: np.ndarray
    stable: bool
    poles: np.ndarray
    sweeps: list[Sweep]

    @property
    def usable(self) -> bool:
        """True if it is stable and within every limit."""
        return self.stable and all(sweep.excess <= TOLERANCE for sweep in self.sweeps)


@dataclass(frozen=True, eq=False)
class LoopProblem:
    """Minimise w'x within the limits and on the equalities, with every loop stable."""

    limits: Sequence[Limit]
    loops: Sequence[Loop]
    unknowns: tuple[Unknown, ...]
    w: np.ndarray
    equalities: Rows

    def stability(self, x: np.ndarray) -> tuple[np.ndarray, bool]:
        """The poles of all the loops, and whether all are stable."""
        found = [loop.stability(x[self.places(loop.K.unknowns)]) for loop in self.loops]
        return np.concatenate([[], *(poles for poles, _ in found)]), all(ok for _, ok in found)

    def places(self, unknowns: Sequence[Unknown]) -> np.ndarray:
        """Where these variables lie in x."""
        owners = np.repeat(np.arange(len(self.unknowns)), [u.size for u in self.unknowns])
        found = [np.flatnonzero(owners == self.unknowns.index(u)) for u in unknowns]
        return np.concatenate([np.zeros(0, int), *found])

    def examine(self, x: np.ndarray) -> Iterate:
        """How x does with the true dead time."""
        poles, stable = self.stability(x)
        return Iterate(x, stable, poles, [limit.sweep(x, poles) for limit in self.limits])

    def grid_step(self, last: Iterate, precision: float) -> Iterate | None:
        """The next iterate, with its cost to `precision` at best; None if none is usable."""
        points, radius = [_working_set(sweep) for sweep in last.sweeps], _RADIUS
        for _ in range(_EXCHANGES):
            stacks = self._stacks(last, points)
            region = Region(last.x, stacks, self.equalities, np.ones(len(last.x)))
            region.radius = radius
            found = region.minimise(self.w, stacks, lambda gain: max(-_GAP * gain, precision), 1.0)
            trial = self.examine(last.x + region.accept(found))
            if trial.usable:
                return trial
            if not trial.stable:
                radius = min(radius, float(abs(found.y).max())) / 4
            points = [
                np.union1d(w, _around_peaks(sweep)) if sweep.excess > TOLERANCE else w
                for w, sweep in zip(points, trial.sweeps, strict=True)
            ]
        return None

    def gkyp_step(self, last: Iterate, options: dict[str, Any]) -> tuple[Iterate | None, Struct]:
        """The next iterate if it is usable, and the `prob`, `sol` and `info` behind it.

        Above the band of its Padé model a limit is held by cuts from the true response.
        """
        each = list(zip(self.limits, last.sweeps, strict=True))
        tops = [0.0 if limit.linear else modelled(limit, sweep) for limit, sweep in each]
        pairs = zip(self.limits, tops, strict=True)
        cells = [cell for limit, top in pairs for cell in constraints(limit, last.x, top)]
        if not cells or not len(last.x):
            return None, Struct(prob=None, sol=None, info=None)
        prob = Struct(L=len(cells), w=self.w, **{k: [cell[k] for cell in cells] for k in cells[0]})
        if len(self.equalities):
            prob.update(Aeq=self.equalities.matrix, beq=self.equalities.bound)
        rows, trial = np.zeros((0, 1 + len(last.x))), last
        for _ in range(_EXCHANGES // 2):
            known = len(rows)
            for (limit, sweep), top, found in zip(each, tops, trial.sweeps, strict=True):
                w = _working_set(found)
                if (trial is last or found.excess > TOLERANCE) and len(w := w[w >= top]):
                    rows = np.vstack([rows, _cuts(limit.lmis(last.x, w, sweep.scale), trial.x)])
            if trial is not last and len(rows) == known:
                break
            prob.update(_side_constraints(rows))
            sol, info = solve_without_warning(prob, options)
            step = Struct(prob=prob, sol=sol, info=info)
            if not info.status.startswith("optimal"):
                break
            if (trial := self.examine(sol.x)).usable:
                return trial, step
        return None, step

    def _stacks(self, last: Iterate, points: list[np.ndarray]) -> list[np.ndarray]:
        """The restrictions in the change of x, gathered by their order."""
        each = zip(self.limits, last.sweeps, points, strict=True)
        stacks = [limit.lmis(last.x, w, sweep.scale) for limit, sweep, w in each]
        for F in stacks:
            F[:, 0] = evaluated(F, last.x)
        # A condition such as kd >= 0 has no scale of its own, so it takes that of the responses.
        static = [F for limit, F in zip(self.limits, stacks, strict=True) if limit.static]
        sizes = [abs(F).max(axis=(0, 2, 3)) for F in stacks if not any(F is G for G in static)]
        size = np.max(sizes, axis=0, initial=0) if sizes else np.zeros(1 + len(last.x))
        for F in static:
            shares = abs(F).max(axis=(0, 2, 3))[size > 0] / size[size > 0]
            F /= shares.max(initial=0) or 1.0
        orders = sorted({F.shape[-1] for F in stacks})
        gathered = [np.concatenate([F for F in stacks if F.shape[-1] == m]) for m in orders]
        return [F.real if F.shape[-1] == 1 else F for F in gathered]


def _working_set(sweep: Sweep) -> np.ndarray:
    highest = np.argsort(-sweep.values)[:_HIGHEST]
    return np.union1d(np.r_[sweep.w[::_THINNING], sweep.w[highest]], _around_peaks(sweep))


def _around_peaks(sweep: Sweep) -> np.ndarray:
    w, peaks = sweep.w, sweep.peaks[:_PEAKS]
    if len(w) == 1:
        return w
    cells = np.diff(w)[np.clip(np.searchsorted(w, peaks), 1, len(w) - 1) - 1]
    return np.r_[peaks, np.clip(peaks[:, None] + cells[:, None] * _AROUND, w[0], w[-1]).ravel()]


def _side_constraints(rows: np.ndarray) -> dict[str, np.ndarray]:
    """rows @ [1; x] <= 0. A row on one variable becomes a bound, which the solver meets exactly."""
    single = np.count_nonzero(rows[:, 1:], axis=1) == 1
    slopes, edges = rows[single, 1:], -rows[single, :1] / rows[single, 1:].sum(axis=1)[:, None]
    lb = np.where(slopes < 0, edges, -np.inf).max(axis=0, initial=-np.inf)
    ub = np.where(slopes > 0, edges, np.inf).min(axis=0, initial=np.inf)
    return {"Aineq": rows[~single, 1:], "bineq": -rows[~single, 0], "lb": lb, "ub": ub}


def _cuts(F: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The rows [constant, slopes] of the tangents at x to those LMIs that are nearest to active."""
    values, vectors = np.linalg.eigh(evaluated(F, x))
    nearest = np.argsort(-values[:, -1])[: np.clip((values[:, -1] > -_NEARLY).sum(), 1, _CUTS)]
    v = vectors[nearest, :, -1]
    return np.einsum("ka,kjab,kb->kj", v.conj(), F[nearest], v).real
