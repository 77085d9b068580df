"""How far an x is from meeting each constraint.

At a frequency, with v = V(lambda) u for an eigenvector u, a constraint is a sum of terms

    v^H N v + sum_j x_j v^H M_j v <= 0.

The violation is that sum divided by the sum of the terms' magnitudes. It lies in [-1, 1], is
negative where there is slack, and does not change with the units of the states, of x or of the
constraint. It is the least relative change in the terms that would make the inequality tight.
"""

from dataclasses import dataclass

import numpy as np

from ..problem.band import FAR
from ..problem.model import Constraint, Problem, Rows
from ..problem.terms import multiply
from ..systems.oracle import margins, peaks
from ..systems.poles import approaches, poles_of
from ..systems.response import EPS, response_of

_HIGHEST = 12  # peaks measured besides the violated ones; each costs a product with every M_j
_SHORTFALL = 1e-9  # of the terms; in a deep notch a peak must be refined further to reach this
_SAFETY = 100.0  # a shortfall is only an estimate
_GROWTH = 5.0  # a pole makes each decade's rise ten times the last, or more
_FLOOR = 1e-2  # without a constant term, x_j counts as this share of its natural size at least


@dataclass(frozen=True)
class Violation:
    """The worst point of one constraint, or of one side constraint.

    `relative` is the violation and `value` the sum itself. `slack` is the least relative
    distance to being tight at any peak, which includes what rounding leaves in doubt. It is
    `gross` if the sum somewhere exceeds a constant term that is not zero.
    """

    relative: float
    value: float
    frequency: float
    slack: float
    gross: bool = False


def natural_sizes(problem: Problem) -> np.ndarray:
    """The least size at which each x_j rivals a constant term, by the data's norms, or 1."""
    rows = [np.append(c.M.norms, np.linalg.norm(c.N)) for c in problem.constraints]
    for side in (problem.inequalities, problem.equalities):
        rows += list(abs(np.column_stack([side.matrix, side.bound])))
    norms = np.array(rows).reshape(-1, problem.p + 1)
    norms = norms[norms[:, -1] > 0]
    rates = (norms[:, :-1] / norms[:, -1:]).max(axis=0, initial=0)
    return 1 / np.where(rates > 0, rates, 1.0)


def violations(problem: Problem, x: np.ndarray, sizes: np.ndarray | None = None) -> list[Violation]:
    """The violation of each constraint at x. `sizes` replaces the natural sizes."""
    sizes = natural_sizes(problem) if sizes is None else sizes
    return [_violation(constraint, x, sizes) for constraint in problem.constraints]


def side_violations(problem: Problem, x: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
    """The violations of the linear inequalities, and of the equalities."""

    def relative(rows: Rows) -> np.ndarray:
        scale = term_scale(rows.matrix, rows.bound, 0.0, x, sizes)
        return (rows.matrix @ x - rows.bound) / scale

    return relative(problem.inequalities), abs(relative(problem.equalities))


def term_scale(
    terms: np.ndarray,
    constant: np.ndarray,
    noise: np.ndarray | float,
    x: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """The sum of the magnitudes in each row.

    In x_j >= 0 with x_j near zero, the one term is all of the sum. So a row whose constant is
    zero gets a floor from the natural sizes.
    """
    floor = _FLOOR * (abs(terms) * sizes).max(axis=1, initial=0) * (abs(constant) <= noise)
    return np.maximum(abs(constant) + abs(terms) @ abs(x) + floor, np.finfo(float).tiny)


def rounding(constraint: Constraint, W: np.ndarray, t: np.ndarray, V: np.ndarray) -> np.ndarray:
    """The likely error in v^H W v for each column v of V, a response at the matching t."""
    unit = 4 * EPS * poles_of(constraint.plant, constraint.band).doubt(t)
    weights = abs(V) ** 2
    largest = np.maximum(weights.max(axis=0, initial=0), np.finfo(float).tiny)
    weights /= largest
    return unit * largest * np.sqrt(np.einsum("ik,ik->k", weights, abs(W) ** 2 @ weights))


def frequencies(constraint: Constraint, t: np.ndarray) -> np.ndarray:
    """The frequency of each t, with the sign that puts it in the band; NaN without states."""
    t = np.where(abs(t) >= FAR, np.copysign(np.inf, t), t)
    inside = np.any([(low <= t) & (t <= high) for low, high in constraint.band.intervals], axis=0)
    mirrored = np.any(
        [(low <= -t) & (-t <= high) for low, high in constraint.band.intervals], axis=0
    )
    t = np.where(mirrored & ~inside, -t, t) + 0.0
    return constraint.band.frequency(t) if constraint.n else np.full(len(t), np.nan)


def _violation(
    constraint: Constraint, x: np.ndarray, sizes: np.ndarray, sharp: bool = False
) -> Violation:
    if (pole := divergence(constraint, x)) is not None:
        return Violation(1.0, np.inf, pole, 0.0)
    response = response_of(constraint.plant)
    # With one dynamic input the constraint is in effect scalar, and the grid alone resolves it.
    found = peaks(constraint, x, response.dynamic_inputs > 1, spare=_HIGHEST, sharp=sharp)
    if not len(found.t):
        return Violation(-1.0, -np.inf, np.nan, 1.0)
    count = int((found.value > 0).sum()) + _HIGHEST
    t, value, V = found.t[:count], found.value[:count], found.V[:, :count]
    noise = rounding(constraint, constraint.N, t, V)
    constant = constraint.constant(V)
    size = np.where(abs(constant) > noise, abs(constant), np.inf)
    scale = term_scale(constraint.M.quadratic(V), constant, noise, x, sizes)
    noise += rounding(constraint, found.total - constraint.N, t, V)
    shortfall = found.shortfall[:count]
    if not sharp and (shortfall > np.maximum(_SHORTFALL * scale + noise, -value / _SAFETY)).any():
        return _violation(constraint, x, sizes, sharp=True)
    relative = np.where(value > 0, np.maximum(value - noise, 0), value) / scale
    relative = np.where(np.isnan(relative), 1.0, np.clip(relative, -1, 1))
    if constraint.m > 1:  # along u all the terms may vanish while the matrix as a whole does not
        frames = response.frames(constraint.band.point(t))
        across = constraint.constant(frames.reshape(len(frames), -1))
        coupling = np.einsum("ikm,ik->km", frames.conj(), multiply(constraint.N, V))
        scale = scale + np.maximum(abs(across.reshape(len(t), -1)), abs(coupling)).max(axis=1)
    slack = float(np.nanmin((np.maximum(-value, 0) + noise) / scale, initial=1.0))
    k = int(relative.argmax())
    frequency = float(frequencies(constraint, t[k : k + 1])[0])
    gross = bool((value - noise > size).any())
    return Violation(float(relative[k]), float(value[k]), frequency, slack, gross)


def divergence(constraint: Constraint, x: np.ndarray) -> float | None:
    """The frequency of a pole towards which the constraint rises without bound, if there is one.

    No grid reaches the pole itself, so a large enough x would otherwise pass for a bound on it.
    """
    for pole, near in approaches(constraint):
        frames = response_of(constraint.plant).frames(constraint.band.point(near[-1:]))
        sizes = abs(constraint.N) + abs(constraint.M.at(x))
        noise = rounding(constraint, sizes, near[-1:], frames[:, 0]).sum()
        first, second = np.diff(margins(constraint, x, near))
        if second > _GROWTH * first > 0 and second > _GROWTH * noise:
            return float(frequencies(constraint, np.array([pole]))[0])
    return None
