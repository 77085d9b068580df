"""What a pole on the band demands of x.

Beside the pole, at a distance s, each entry of V^H (M(x) + N) V is a Laurent series in s whose
coefficients are affine in x. The leading term of a diagonal entry must not be positive, so an odd
one must vanish if the band lies on both sides. An entry off the diagonal can grow no faster than
the geometric mean of the two diagonal ones. For a gain bound this says that the residue is zero.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..problem.band import FAR
from ..problem.model import Constraint, derived
from .poles import poles_in_band, poles_of
from .resolvent import EPS, resolvent_of

_RADIUS = 0.25  # of the contour, as a share of the distance over which the rest of V changes
_POINTS = 28  # on the contour beyond the series' orders: the radius to this power is below EPS
_ROUNDING = 16 * EPS  # a coefficient this small beside its terms on the contour is zero


@dataclass(frozen=True, eq=False)
class PoleCondition:
    """row[0] + row[1:] @ x is zero if `equality`, and otherwise at most zero.

    `error` bounds the rounding in each entry. `vector` is a response beside the pole, at `t`.
    """

    t: float
    row: np.ndarray
    error: np.ndarray
    equality: bool
    vector: np.ndarray


@derived
def pole_conditions(constraint: Constraint) -> list[PoleCondition]:
    """The conditions of all the poles on a constraint's band."""
    sides: dict[float, list[tuple[float, int]]] = {}
    for t, side in poles_in_band(constraint):
        sides.setdefault(FAR if abs(t) == FAR else t, []).append((t, side))
    return [condition for pair in sides.items() for condition in _conditions(constraint, *pair)]


def _conditions(
    constraint: Constraint, pole: float, beside: list[tuple[float, int]]
) -> list[PoleCondition]:
    (series, error), (t, side) = _laurent(constraint, pole), beside[0]
    gap = poles_of(constraint.plant, constraint.band).clearance(pole)
    near = side / gap if pole == FAR else pole + side * gap
    V = resolvent_of(constraint.plant).frames(constraint.band.point(np.array([near])))[:, 0]
    found, growth = [], np.zeros(constraint.m)

    def demand(row: np.ndarray, a: int, b: int, equality: bool) -> bool:
        row = np.where(abs(row) > error[:, a, b], row, 0)
        if row.any():
            v = max(V[:, a], V[:, b], key=np.linalg.norm)
            found.append(PoleCondition(t, row, error[:, a, b], equality, v / np.linalg.norm(v)))
        return bool(row.any())

    for a in range(constraint.m):
        for order in range(len(series) - 1, 0, -1):
            vanishes = order % 2 == 1 and len(beside) == 2
            if demand(side**order * series[order, :, a, a].real, a, a, vanishes) and not vanishes:
                growth[a] = order
                break
    for a, b in combinations(range(constraint.m), 2):
        for entry in series[int((growth[a] + growth[b]) / 2) + 1 :, :, a, b]:
            demand(entry.real, a, b, True)
            demand(entry.imag, a, b, True)
    return found


def _laurent(constraint: Constraint, pole: float) -> tuple[np.ndarray, np.ndarray]:
    """At [l, j], the coefficient of (radius / s)^l in term j, the constant first; and its error.

    They are Cauchy integrals around the pole, on which the trapezoidal rule is exact to rounding.
    """
    poles, T, m = poles_of(constraint.plant, constraint.band), constraint.band.T, constraint.m
    others, orders = poles.t[poles.t != pole], 2 * int((poles.t == pole).sum())
    others = np.append(others, [1j] * constraint.band.circular)  # where lambda is infinite
    closeness = abs(others) if pole == FAR else 1 / abs(others - pole)
    radius = _RADIUS / (closeness.sum() or 1 / (abs(pole) or 1.0))
    turns = np.exp(2j * np.pi * (np.arange(orders + _POINTS) + 0.5) / (orders + _POINTS))
    s = radius * turns
    above, below = T @ ([np.ones(len(s)), s] if pole == FAR else [pole + s, np.ones(len(s))])
    V = resolvent_of(constraint.plant).frames(above / below, refine=True)
    # The continuation of V(s)^H off the real line is V(conj s)^H, and conj s is s in reverse order.
    H = constraint.stack(np.concatenate([V[:, ::-1], V], axis=2))[:, :, :m, m:]
    series = np.tensordot(turns ** np.arange(orders + 1)[:, None] / len(s), H, 1)
    # Rounding in A and B moves each state by up to eps times |resolvent| times the row's terms.
    plant, n, point = constraint.plant, constraint.n, above[0] / below[0]
    largest = abs(V).max(axis=1, keepdims=True)
    terms = abs(point) * largest[:n, 0] + abs(plant.operator) @ largest[:n, 0] + abs(plant.B)
    moved = largest.copy()
    moved[:n, 0] += abs(resolvent_of(plant).costates(np.full(n, point), np.eye(n))).T @ terms
    gross = constraint.magnitudes.stack(np.concatenate([largest, moved], axis=2))[0].real
    gross = gross[:, :m, m:] + gross[:, m:, :m]
    edge = 1 / radius if pole == FAR else pole + radius
    return series, _ROUNDING * poles.amplification(np.array([edge]))[0] * gross
