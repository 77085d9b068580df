"""The master problem: the cheapest feasible mixture of the subproblems' answers.

Its variables are x, the costs on P of the complicating constraints, and a weight for each answer.
It is the dual of maximising the dual function's tangents, so its multipliers are the next prices.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...problem.model import Rows
from ..cutting_plane.box import Box
from ..cutting_plane.cuts import row_cuts
from ..cutting_plane.localisation import LocalisationSet
from ..cutting_plane.query import Query, query
from .structure import Part

_KEPT = 6  # answers kept for each variable of a subproblem; a mixture needs only one


class Master:
    """The complicating constraints' cuts, and each subproblem's columns."""

    def __init__(self, localisation: LocalisationSet, parts: list[Part]) -> None:
        self.localisation, self._parts = localisation, parts
        self._columns: list[list[np.ndarray]] = [[] for _ in parts]
        self._weights: list[np.ndarray] = [np.zeros(0) for _ in parts]

    def add(self, k: int, column: np.ndarray) -> None:
        """Keep an answer of subproblem k, in place of the least used one if there are many."""
        p, variables = self.localisation.p, self._parts[k].variables
        if len(self._columns[k]) > _KEPT * (variables.sum() + 2):
            del self._columns[k][int(self._weights[k].argmin())]
        self._columns[k].append(np.r_[column[:p][variables], column[p:].sum()])

    def query(self, scale: float, gap: Callable[[float], float]) -> tuple[Query, float]:
        """The centre for `scale` times the cost, and the subproblems' costs on P there."""
        own, size = self.localisation.box, len(self.localisation.w)
        columns = [np.array(some).T for some in self._columns]
        ends = size + np.cumsum([0] + [some.shape[1] for some in columns])
        w = np.concatenate([self.localisation.w, *(some[-1] for some in columns)])
        unit, radius = np.eye(len(w)), np.r_[own.radius, np.full(len(w) - size, 2.0)]
        rows = [np.pad(own.equalities.matrix, ((0, 0), (0, len(w) - size)))]
        bounds = [own.equalities.bound]
        for part, some, start, stop in zip(self._parts, columns, ends, ends[1:], strict=False):
            mixed = np.flatnonzero(part.variables)
            radius[mixed] = np.maximum(radius[mixed], 2 * abs(some[:-1]).max(axis=1))
            rows += [unit[mixed] - some[:-1] @ unit[start:stop], unit[start:stop].sum(axis=0)]
            bounds += [np.zeros(len(mixed)), np.ones(1)]
        box = Box(radius, Rows(np.vstack(rows), np.concatenate(bounds), ()))
        box.radius = radius
        padding = ((0, len(w) - size), (0, 0), (0, 0))
        cuts = [replace(cut, F=np.pad(cut.F, padding)) for cut in self.localisation.cuts]
        signs = row_cuts(-unit[size:], np.zeros(len(w) - size))
        found = query(scale * w, cuts + signs, box, lambda x: gap(w @ x))
        for cut, used in zip(self.localisation.cuts, cuts, strict=True):
            cut.idle = used.idle
        self._weights = np.split(found.x[size:], ends[1:-1] - size)
        prices = {owner: row[: size + 1] for owner, row in found.prices.items() if owner >= 0}
        short = replace(
            found, x=found.x[:size], box_multipliers=found.box_multipliers[:size], prices=prices
        )
        return short, float(w[size:] @ found.x[size:])
