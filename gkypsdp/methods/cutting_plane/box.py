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

GROWTH = 100.0  # few enlargements reach any size, and each costs at most two digits
_START = 10.0  # most solutions lie within this many units
_LIMIT = 1e10  # this many units out, the constant terms are lost in the tolerances
_STRETCH = 1e24  # the square of the sharpest resonance that working precision resolves
_PRESSING = 1e-3  # a variable with this share of the largest multiplier grows with it
_SMALL = 1e-7  # an error of rounding in the radius is 1e-9 of this share of it
_FINITE = 1e-7  # a part of a ray that stayed this far behind the rest is not moving


def variable_units(groups: Sequence[np.ndarray], p: int) -> tuple[np.ndarray, np.ndarray]:
    """Low and high guesses at the size of each variable: where its term matches the constant.

    A group holds the sizes of [constant, terms] in some cuts of one constraint. A cut without a
    constant is measured by its terms in variables whose size is known.
    """
    low, high = np.full(p, np.inf), np.zeros(p)
    while np.isinf(low).any():
        unknown, known = np.isinf(low), np.where(np.isinf(low), 0, low)
        for sizes in groups:
            constant, terms = sizes[:, 0], sizes[:, 1:]
            constant = np.where(constant > 0, constant, (terms * known).max(axis=1))
            usable = (terms > 0) & (constant[:, None] > 0)
            for j in np.flatnonzero(unknown & usable.any(axis=0)):
                guess = np.median(constant[usable[:, j]] / terms[usable[:, j], j])
                low[j], high[j] = min(low[j], guess), max(high[j], guess)
        if (np.isinf(low) == unknown).all():  # the rest is homogeneous: any one size will do
            low[unknown.argmax()] = high[unknown.argmax()] = 1.0
    return low, high


class Box:
    """The x with |x_j| <= radius_j that meet the equalities."""

    def __init__(self, low: np.ndarray, high: np.ndarray, equalities: Rows) -> None:
        self.units, self._high, self.equalities = low.copy(), high.copy(), equalities
        self.radius = _START * low

    def measure(self, j: int, size: float) -> None:
        """Set the unit of a variable whose size was not known at the start."""
        self.units[j] = self._high[j] = size
        self.radius = np.where(np.arange(len(self.units)) == j, _START * size, self.radius)

    def accommodate(self, rows: np.ndarray, usual: np.ndarray) -> None:
        """Segment until each inequality row[0] + row[1:] @ x <= 0 on its own leaves room.

        The first guesses come from a few frequencies, and a resonance may dwarf them all. An
        inequality that needs far more than the `usual` sizes is one whose terms have vanished.
        """
        reach = abs(rows[:, 1:]) * self.radius
        total = reach.sum(axis=1)
        short = (rows[:, 0] > total) & (rows[:, 0] < _STRETCH * (abs(rows[:, 1:]) @ usual))
        if short.any():
            factors = _START * rows[short, :1] / total[short, None]
            matters = reach[short] >= _PRESSING * total[short, None]
            self.radius = self.radius * np.where(matters, factors, 1.0).max(axis=0)
            self._high = np.where(
                matters.any(axis=0), np.maximum(self._high, self.radius / _START), self._high
            )

    def remoteness(self, x: np.ndarray) -> float:
        """How many times larger x is than any data suggest, and at least one.

        Far out, terms that cancel make any violation look small beside them.
        """
        return float((abs(x) / (GROWTH * _START * self._high)).max(initial=1.0))

    def adopt(self, other: "Box", p: int) -> None:
        """Take the sizes of the first p variables from another box."""
        self.units[:p], self._high[:p] = other.units[:p], other._high[:p]
        self.radius = np.r_[other.radius[:p], self.radius[p:]]

    def widened(self, p: int) -> "Box":
        """A box for the first p variables, one enlargement wider than this one."""
        equalities = replace(self.equalities, matrix=self.equalities.matrix[:, :p])
        box = Box(self.units[:p], self._high[:p], equalities)
        box.radius = GROWTH * self.radius[:p]
        return box

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """|x|, but no less than what rounding error in the box could make of a zero."""
        return np.maximum(abs(x), _SMALL * self.radius)

    def grow(self, box_multipliers: np.ndarray, factor: float = GROWTH) -> bool:
        """Grow where its multipliers are greatest. False if the box is at its limit there."""
        pressing = (box_multipliers > 0) & (
            box_multipliers >= _PRESSING * box_multipliers.max(initial=0)
        )
        pressing &= self.radius < _LIMIT * self._high
        self.radius = np.where(pressing, factor * self.radius, self.radius)
        return bool(pressing.any())

    def ray(self, x: np.ndarray) -> np.ndarray:
        """A point at the limit, without the variables that stayed behind: a ray, to 1e-10."""
        distance = abs(x) / self._high
        return np.where(distance >= _FINITE * distance.max(), x, 0)

    def substitution(self, widen: float = 1.0) -> Substitution:
        """Coordinates y for the solutions of the equalities, in which the radius is one."""
        radius = widen * self.radius
        return presolve(np.zeros(len(radius)), np.diag(1 / radius), self.equalities, radius)
