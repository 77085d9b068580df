"""Small LMIs in a correction to x, solved inside a trust region.

A stack holds LMIs F_0 + sum_j dx_j F_j <= 0 of one order, F_j at [k, j], where F_0 is the value at
x and each LMI has been scaled to the size that matters there. The region is a box in coordinates
that make the terms orthonormal. So neither the units of x nor nearly dependent terms cost digits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg as sl

from ..problem.errors import finite
from ..problem.model import Rows
from .centre import centre
from .cones import real_form

_DEPENDENT = 1e-11  # equalities are computed, so they repeat one another only to this share
_UNSEEN = 1e-14  # a direction that changes the terms this little, relatively, changes only rounding
_WELL_POSED = 1e-7  # above this reciprocal condition no direction is in doubt
_DUAL_ROOM = 1e4  # multipliers that start too small jam the steps; too large ones cost two more
_COSTLESS = 1e-9  # a cost along the unseen directions below this share of w is rounding


@dataclass(frozen=True, eq=False)
class Solution:
    """A point near the optimum in a region.

    Attributes
    ----------
    y : ndarray
        The correction, in the region's coordinates.
    value, bound : float
        What it costs, and what none in the region undercuts: infinity if none meets the LMIs.
    violation : float
        The LMIs' largest eigenvalue there, or zero.
    Z : list of ndarray
        Each stack's multipliers.
    box_multipliers : float
        The rate at which the bound falls with the logarithm of the region's radius.
    settled : bool
        False if rounding or the limit on steps left the gap wider than was asked.
    """

    y: np.ndarray
    value: float
    bound: float
    violation: float
    Z: list[np.ndarray]
    box_multipliers: float
    settled: bool


def whitening(G: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A basis in which G has orthonormal columns, and one of the directions that G does not see.

    No column of G may be longer than one.
    """
    p = G.shape[1]
    R = np.zeros((p, p))
    R[: len(G)] = np.linalg.qr(finite(G, "the constraints"), mode="r")
    if p and abs(R.diagonal()).min() > _WELL_POSED:
        inverse = sl.solve_triangular(R, np.eye(p))
        if abs(inverse).max() < 1 / _WELL_POSED:
            return inverse, np.zeros((p, 0))
    _, values, Vt = np.linalg.svd(R)
    seen = values > _UNSEEN * values.max(initial=1)
    return Vt[seen].T / values[seen], Vt[~seen].T


class Region:
    """The x = origin + basis @ y with |y_j| <= radius that meet the equalities."""

    def __init__(
        self, x: np.ndarray, stacks: Sequence[np.ndarray], equalities: Rows, sizes: np.ndarray
    ) -> None:
        G = np.vstack([np.zeros((0, len(x))), *map(_rows, stacks)])
        lengths = np.linalg.norm(G, axis=0)
        self._units = units = np.where(lengths > 0, 1 / lengths, sizes)
        self._equalities, self._inverse = equalities, np.zeros((len(x), 0))
        G *= units
        if len(equalities):
            E = equalities.matrix * units
            lengths = np.maximum(np.linalg.norm(E, axis=1), np.finfo(float).tiny)
            U, values, Vt = np.linalg.svd(E / lengths[:, None])
            rank = int((values > _DEPENDENT).sum())
            self._inverse = Vt[:rank].T @ (U[:, :rank] / values[:rank] / lengths[:, None]).T
            seen, unseen = (Vt[rank:].T @ part for part in whitening(G @ Vt[rank:].T))
        else:
            seen, unseen = whitening(G)
        self._basis, self._unseen = units[:, None] * seen, unseen
        self._y, self.radius = np.zeros(seen.shape[1]), 1.0

    def onto_equalities(self, x: np.ndarray) -> np.ndarray:
        """The nearest point that meets them, or that comes closest."""
        return x + self._units * (
            self._inverse @ (self._equalities.bound - self._equalities.matrix @ x)
        )

    def ray(self, w: np.ndarray) -> np.ndarray | None:
        """A direction that lowers the cost and changes no LMI, if there is one."""
        slope = (w * self._units) @ self._unseen
        costly = np.linalg.norm(slope) > _COSTLESS * np.linalg.norm(w * self._units)
        return -self._units * (self._unseen @ slope) if costly else None

    def price(self, w: np.ndarray) -> float:
        """The most that a change of one in the scaled LMIs could be worth."""
        slopes = w @ self._basis
        return float(np.linalg.norm(slopes * (abs(slopes) > _UNSEEN * abs(w * self._units).sum())))

    def minimise(
        self,
        w: np.ndarray | None,
        stacks: Sequence[np.ndarray],
        gap: Callable[[float], float],
        room: float,
        enough: float = np.inf,
    ) -> Solution:
        """Minimise w'dx to the gap `gap(w'dx)`, or until the bound is `enough`.

        Without w, minimise instead the s >= -1/2 for which each LMI is at most s I. The start is
        dx = 0, with `room` added to each slack: the change that the solution is expected to bring.
        """
        q, elastic = len(self._y), w is None
        cost = np.eye(q + 1)[q] if w is None else w @ self._basis
        sides = np.vstack([np.eye(q), -np.eye(q)])
        walls = np.column_stack([sides @ self._y - self.radius, sides])
        if elastic:
            walls = np.vstack([np.pad(walls, ((0, 0), (0, 1))), np.r_[-0.5, -cost]])
        walls = np.vstack([walls, -np.eye(1, walls.shape[1])])  # not empty, even if x is fixed
        data = [*(self._in_y(F, elastic) for F in stacks), walls[:, :, None, None]]
        turns = [_centring(F[:, 0], room) for F in data]
        scaled = [_congruence(T, F) for T, F in zip(turns, data, strict=True)]
        mu = room * (_DUAL_ROOM if room >= 1 else 1) * (float(np.linalg.norm(cost)) or 1.0)
        reach = np.inf if elastic else 2 * np.sqrt(q) * self.radius
        found = centre(cost, scaled, lambda y: gap(cost @ y), reach, mu, enough, warm=False)
        Z = [T.conj().mT @ z @ T for T, z in zip(turns, found.Z, strict=True)]
        box_multipliers = self.radius * float(abs(Z[-1][:q] - Z[-1][q : 2 * q]).sum())
        violation = 0.0
        if not found.inside:
            values = [np.einsum("kjab,j->kab", F, np.r_[1, found.y]) for F in data]
            violation = max(float(np.linalg.eigvalsh(value).max()) for value in values)
        return Solution(
            found.y[:q],
            cost @ found.y,
            found.bound,
            violation,
            Z[:-1],
            box_multipliers,
            found.settled,
        )

    def accept(self, solution: Solution) -> np.ndarray:
        """The solution's change in x. The next one will be a correction to that."""
        self._y = self._y + solution.y
        return self._basis @ solution.y

    def _in_y(self, F: np.ndarray, elastic: bool) -> np.ndarray:
        count, terms, m, _ = F.shape
        if m == 1:
            moved = (F[:, 1:, 0, 0] @ self._basis)[:, :, None, None]
        else:
            flat = np.ascontiguousarray(F[:, 1:]).reshape(count, terms - 1, m * m).view(float)
            moved = (self._basis.T @ flat).view(F.dtype).reshape(count, -1, m, m)
        slack = np.broadcast_to(-np.eye(m), (count, int(elastic), m, m))
        return np.concatenate([F[:, :1], moved, slack], axis=1)


def _rows(F: np.ndarray) -> np.ndarray:
    """The terms of a stack as real columns."""
    count, terms, m, _ = F.shape
    return real_form(F[:, 1:]).reshape(count, terms - 1, m * m).mT.reshape(count * m * m, terms - 1)


def _centring(values: np.ndarray, room: float) -> np.ndarray:
    """The congruences that turn the slacks of these values, with some room added, into I."""
    if values.shape[-1] == 1:
        return 1 / np.sqrt(np.maximum(-values.real, 0) + room)
    slack, U = np.linalg.eigh(-values)
    return U.conj().mT / np.sqrt(np.maximum(slack, 0) + room)[:, :, None]


def _congruence(T: np.ndarray, F: np.ndarray) -> np.ndarray:
    T = T[:, None]
    return F * T**2 if F.shape[-1] == 1 else T @ F @ T.conj().mT
