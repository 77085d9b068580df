"""A box around the origin that keeps every relaxation and every barrier bounded.

It starts at the size that the data suggest, and grows along each variable that presses on it.
Nothing is called optimal while the box matters. A box at its limit is a claim that the problem is
infeasible or unbounded, which the verification then has to prove.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...conic.presolve import Substitution, presolve
from ...problem.model import Rows

_GROWTH = 100.0  # few enlargements reach any size, and each costs at most two digits
_START = 10.0  # most solutions lie within this many units
_LIMIT = 1e10  # this many units out, the constant terms are lost in the tolerances
_PRESSING = 1e-3  # a variable with this share of the largest multiplier grows with it
_SMALL = 1e-7  # an error of rounding in the radius is 1e-9 of this share of it


def variable_units(groups: Sequence[np.ndarray], p: int) -> np.ndarray:
    """For each variable, the least over the groups of the size at which it matches the constant.

    A group holds the sizes of [constant, terms] in some cuts of one constraint, and a cut without
    a constant is measured by the variables whose size is known. Unlike `variable_sizes`, this takes
    a group's median row: its extreme one starts the box far from the solution's proportions.
    """
    units = np.full(p, np.inf)
    while (unknown := np.isinf(units)).any():
        known = np.where(unknown, 0, units)
        for sizes in groups:
            constant, terms = sizes[:, 0], sizes[:, 1:]
            constant = np.where(constant > 0, constant, (terms * known).max(axis=1))
            usable = (terms > 0) & (constant[:, None] > 0)
            for j in np.flatnonzero(unknown & usable.any(axis=0)):
                units[j] = min(units[j], np.median(constant[usable[:, j]] / terms[usable[:, j], j]))
        if (np.isinf(units) == unknown).all():  # the rest is homogeneous: any one size will do
            units[unknown.argmax()] = 1.0
    return units


class Box:
    """The x with |x_j| <= radius_j that meet the equalities."""

    def __init__(self, units: np.ndarray, equalities: Rows) -> None:
        self.units, self.equalities = units.copy(), equalities
        self.radius, self._limit = _START * units, _LIMIT * units

    def measure(self, j: int, size: float) -> None:
        """Set the unit of a variable whose size was not known at the start."""
        self.units[j], self._limit[j] = size, _LIMIT * size
        self.radius = np.where(np.arange(len(self.units)) == j, _START * size, self.radius)

    def accommodate(self, rows: np.ndarray) -> None:
        """Grow until each inequality row[0] + row[1:] @ x <= 0 on its own leaves room.

        The units come from a few frequencies, and a resonance may dwarf them all.
        """
        reach = abs(rows[:, 1:]) * self.radius
        total = reach.sum(axis=1)
        short = (rows[:, 0] > total) & (total > 0)
        if short.any():
            matters = reach[short] >= _PRESSING * total[short, None]
            factors = np.where(matters, _START * rows[short, :1] / total[short, None], 1).max(
                axis=0
            )
            self.radius, self._limit = factors * self.radius, factors * self._limit

    def widened(self, p: int) -> "Box":
        """A box for the first p variables, one enlargement wider than this one."""
        box = Box(self.units[:p], replace(self.equalities, matrix=self.equalities.matrix[:, :p]))
        box.radius = _GROWTH * self.radius[:p]
        return box

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """|x|, but no less than what rounding error in the box could make of a zero."""
        return np.maximum(abs(x), _SMALL * self.radius)

    def grow(self, multipliers: np.ndarray) -> bool:
        """Grow where the box's multipliers are greatest. False if it is at its limit there."""
        pressing = multipliers > _PRESSING * multipliers.max(initial=0)
        pressing &= self.radius < self._limit
        self.radius = np.where(pressing, _GROWTH * self.radius, self.radius)
        return bool(pressing.any())

    def substitution(self, widen: float = 1.0) -> Substitution:
        """Coordinates y for the solutions of the equalities, in which the radius is one."""
        radius = widen * self.radius
        return presolve(np.zeros(len(radius)), np.diag(1 / radius), self.equalities, radius)
