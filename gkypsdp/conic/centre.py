"""The weighted analytic centre of a set of cuts.

A cut is F_0 + sum_j y_j F_j <= 0 for small Hermitian matrices. The centre minimises
w'y / mu - sum log det(-F(y)), and is found by primal-dual Newton steps on

    S + F(y) = 0,    w + F^*(Z) = 0,    S Z = mu I,

with Nesterov and Todd's scaling and Mehrotra's correction. A conic solver would run on to the
optimum of the cuts, which lies outside the true feasible set; this stops at a given gap, on the
central path, where a query says most. Its Z gives a lower bound on the way.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..problem.errors import BREAKDOWNS, Breakdown, finite
from .cones import Cones

_STEPS = 80  # a centre takes 10 to 25 steps, unless rounding error has stopped all progress
_WARM_STEPS = 20  # beyond this, a start near the last centre has lost its advantage
_TO_BOUNDARY = 0.95  # the share of the way to the cone's boundary that a step may go
_SETTLED = 0.1  # a residual below this share of the scaled iterate can be absorbed by it
_CENTRAL = 0.1  # at a centre, no eigenvalue of S Z is below this share of their mean
_WEAK_PIVOT = 1e-7  # a Cholesky pivot this small beside its diagonal entry has half its digits
_THIN = 1e-16  # an infeasibility cut by this factor is gone: the cuts leave no interior


@dataclass(frozen=True, eq=False)
class Centre:
    """A centre y, and a lower bound on w'y that is infinite if the cuts conflict.

    Attributes
    ----------
    settled, inside : bool
        Whether y is the centre that was asked for, and whether it meets the cuts strictly.
    Z : list of ndarray
        The multipliers of each stack. For cuts in conflict, they prove it.
    leverage : list of ndarray
        Each cut's share in the barrier's Hessian. They sum to len(y), and a cut whose leverage is
        small lies far outside the ellipsoid that the Hessian defines.
    """

    y: np.ndarray
    bound: float
    settled: bool
    inside: bool
    Z: list[np.ndarray]
    leverage: list[np.ndarray]


def inverse_root(G: np.ndarray) -> np.ndarray:
    """R^-1 for the triangular R with R'R = G'G, from G itself where G'G would lose digits."""
    if not G.shape[1]:
        return np.zeros((0, 0))
    normal = finite(G.T @ G, "a step")
    R, failed = lapack.dpotrf(normal)
    if failed or (R.diagonal() ** 2 < _WEAK_PIVOT * normal.diagonal()).any():
        R = np.triu(lapack.dgeqrt(min(*G.shape, 32), G)[0][: G.shape[1]])
    inverse, singular = lapack.dtrtri(R)
    if singular:
        raise Breakdown("the cuts do not determine a step")
    return np.asarray(inverse)


class _Newton:
    """The equations G dy + dS = -residual, G' dZ = -unbalanced and dS + dZ = target."""

    def __init__(self, G: np.ndarray, residual: np.ndarray, unbalanced: np.ndarray) -> None:
        self._G, self._residual, self._unbalanced = G, residual, unbalanced
        self.whitener = inverse_root(G)

    def _solve(self, right: np.ndarray) -> np.ndarray:
        return self.whitener @ (right @ self.whitener)

    def repair(self) -> np.ndarray:
        """The least change in Z that balances the cost."""
        return -self._G @ self._solve(self._unbalanced)

    def step(self, target: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """dy, dS and dZ, after one round of iterative refinement."""
        dy, dZ = np.zeros(len(self._unbalanced)), target + self._residual
        for _ in range(2):
            change = -self._solve(self._unbalanced + dZ @ self._G)
            dy, dZ = dy + change, dZ + self._G @ change
        return dy, target - dZ, dZ


def centre(
    w: np.ndarray,
    stacks: Sequence[np.ndarray],
    gap: Callable[[np.ndarray], float],
    reach: float,
    mu: float | None = None,
    enough: float = np.inf,
    warm: bool = True,
) -> Centre:
    """The centre whose duality gap is `gap(y)`, or the last iterate if that is out of reach.

    Each stack holds cuts of one order, F_kj at [k, j], with entries of order one. The cuts must
    imply |y| <= reach. The search starts at y = 0 and S = I, with Z = mu I if `mu` is given,
    and ends early once the bound is `enough`.
    """
    cones, unit = Cones(stacks), mu or float(np.linalg.norm(w)) or 1.0
    w, y, left, bound, inside = w / unit, np.zeros(len(w)), 1.0, -np.inf, False
    G, whitener, settled = cones.scaled()[0][:, 1:], np.eye(len(w)), False
    steps = _WARM_STEPS if mu and warm else _STEPS
    with suppress(*BREAKDOWNS, FloatingPointError), np.errstate(all="raise", under="ignore"):
        for _ in range(steps):
            F, point, lowest = cones.scaled()
            G, slack = F[:, 1:], -F[:, 0] - F[:, 1:] @ y
            residual, unbalanced = point - slack, w + point @ G
            if point @ F[:, 0] > reach * np.linalg.norm(unbalanced - w):
                bound = np.inf
                break
            newton = _Newton(G, residual, unbalanced)
            whitener, repair = newton.whitener, newton.repair()
            inside = bool(np.linalg.norm(residual) <= _SETTLED * lowest)
            mu, wanted = point @ point / cones.degree, gap(y) / unit / cones.degree
            if np.linalg.norm(repair) <= _SETTLED * lowest:
                bound = max(bound, unit * (w @ y - (point + repair) @ slack))
                if bound >= enough:
                    break
                if (inside or left <= _THIN) and mu <= 2 * wanted and lowest**2 >= _CENTRAL * mu:
                    settled = True
                    break
            dy, primal = _advance(cones, newton, point, wanted)
            y, left = y + dy, left * (1 - primal)
    leverage = cones.totals(((G @ whitener) ** 2).sum(axis=1))
    return Centre(y, bound, settled, inside, [unit * Z for Z in cones.multipliers()], leverage)


def _advance(
    cones: Cones, newton: _Newton, point: np.ndarray, wanted: float
) -> tuple[np.ndarray, float]:
    """Step towards the path, but not past mu = wanted. Returns dy and the primal step length."""

    def length(step: np.ndarray) -> float:
        return _TO_BOUNDARY / max(cones.shrinkage(step), _TO_BOUNDARY)

    mu = aim = point @ point / cones.degree
    dS = dZ = np.zeros(len(point))
    if mu > 2 * wanted:
        _, dS, dZ = newton.step(-point)
        primal, dual = length(dS), length(dZ)
        ahead = (point + primal * dS) @ (point + dual * dZ) / cones.degree
        aim = max(min(ahead / mu, 1) ** 2 * mu, wanted)
        dS = dS * min(primal, dual) * (1 - aim / mu) ** 2  # a short prediction says little
    dy, dS, dZ = newton.step(cones.target(aim, dS, dZ))
    primal, dual = length(dS), length(dZ)
    cones.move(primal * dS, dual * dZ)
    return primal * dy, primal
