"""A constraint with one input as a cheap function of t, for finding where its peaks lie.

v^H W v is a p / q with the plant's poles, so its values at a line's nodes fix it everywhere. Each
further value then costs n operations instead of n^2. Interpolation is exact but for rounding, which
it spreads from the largest values over all of them. So an interpolant only locates peaks. Their
values come from the plant itself, and show whether it could be trusted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problem.band import FAR, Interval
from ..problem.model import Constraint
from ..problem.terms import forms
from .grid import largest_nearby
from .interval import between_poles, interval_of
from .poles import poles_of

_STATES = 16  # below this, the plant itself is as cheap
_SHORT = 4  # and so it is on a grid with this many times fewer points than the plant has states
_PERIOD = 8  # grid points to the shortest period: a window of two reaches well beyond any zero
_RANGE = 1e6  # rounding of the largest value must stay well below `_AGREEMENT` of the smallest
_AGREEMENT = 1e-8  # of the size nearby; an error of that much moves a peak's value far less
_WITNESSES = 6  # points, besides the peaks, at which the interpolant is checked


@dataclass(frozen=True, eq=False)
class Interpolant:
    """The function `at`, with its `values` on a `grid` and their largest size `near` each point."""

    at: Callable[[np.ndarray], np.ndarray]
    grid: np.ndarray
    values: np.ndarray
    near: np.ndarray

    @classmethod
    def of(
        cls, constraint: Constraint, W: Any, interval: Interval, grid: np.ndarray
    ) -> "Interpolant | None":
        """The interpolant of v^H W v on an interval, or None where it is no gain or unsafe."""
        plant, band = constraint.plant, constraint.band
        if constraint.m > 1 or not _STATES <= constraint.n <= _SHORT * len(grid) or len(grid) < 3:
            return None
        if poles_of(plant, band).on_curve.any() or len(between_poles(plant, band, interval)) > 1:
            return None
        line = interval_of(plant, band, interval, constraint.even)
        if line.weighted:
            return None
        at_nodes = forms(W, line.frames[:, :, 0])

        def at(t: np.ndarray) -> np.ndarray:
            return line.space.interpolate(at_nodes, line.u(np.minimum(abs(t), FAR)))[:, None]

        values = at(grid)
        near = largest_nearby(grid, abs(values), _PERIOD)[:, 0]
        return cls(at, grid, values, near) if near.max() < _RANGE * near.min() else None

    @property
    def witnesses(self) -> np.ndarray:
        """Points spread over the interval, and the one where rounding matters most."""
        spread = np.linspace(0, len(self.grid) - 1, _WITNESSES - 1).astype(int)
        return self.grid[np.append(spread, self.near.argmin())]

    def highest(self, t: np.ndarray, spare: int, share: float) -> np.ndarray:
        """The indices of the t above -`share` of the size nearby, and of `spare` negative ones."""
        values = self.at(t)[:, 0]
        near = values > -share / _AGREEMENT * self._allowance(t)
        near[np.argsort(-values)[: (values > 0).sum() + spare]] = True
        return np.flatnonzero(near)

    def agrees(self, t: np.ndarray, values: np.ndarray, terms: np.ndarray) -> bool:
        """True if the interpolant has these values, taken from the plant itself.

        The last t are the witnesses, with the sizes of their `terms`. Where those vanish, as at the
        end of a roll-off, the size nearby would excuse too much.
        """
        allowance, own = self._allowance(t), slice(len(t) - len(terms), None)
        allowance[own] = np.minimum(allowance[own], _AGREEMENT * terms)
        return bool((abs(self.at(t)[:, 0] - values) <= allowance).all())

    def _allowance(self, t: np.ndarray) -> np.ndarray:
        return _AGREEMENT * self.near[np.minimum(self.grid.searchsorted(t), len(self.grid) - 1)]
