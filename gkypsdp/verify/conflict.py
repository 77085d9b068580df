"""Proving that no x exists, from the user's own data.

Each vector v = V(lambda) u with lambda in a band gives a *cut*, a linear inequality
b + a'x <= 0 with a_j = v^H M_j v and b = v^H N v, that every feasible x meets. Nonnegative weights
for which the a's sum to zero and the b's to one prove that there is none (Farkas' lemma).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..conic.region import whitening
from ..frequency.resolvent import EPS
from ..problem.model import Constraint
from .confirmation import confirm
from .relaxation import Cuts, Relaxation, Scaled
from .violation import frequency

_POLISHES = 6  # one reaches rounding, unless it removes rows
_CANCELS = 1e-12  # the weighted a's must sum to this share of their magnitudes
_CLEAR = 10.0  # and the weighted b's to this many times their error
_ZERO = 8 * EPS  # a coefficient this small beside its own terms is a rounded zero


@dataclass(frozen=True, eq=False)
class Conflict:
    """Weighted cuts that contradict one another.

    Cut k is v^H (M(x) + N) v <= 0 with v = `vector[k]`, in constraint `constraint[k]` at
    `frequency[k]`. `side` holds the weights of the side constraints by name, and `multipliers`
    the weighted sum, for each constraint, of the multipliers of its demand that P be positive.
    """

    constraint: np.ndarray
    frequency: np.ndarray
    vector: list[np.ndarray]
    weight: np.ndarray
    side: dict[str, float]
    multipliers: dict[int, np.ndarray]


@dataclass(frozen=True, eq=False)
class Inequality:
    """row[0] + row[1:] @ x <= 0, with a bound on each entry's `error`, and where it comes from.

    That is a `vector` at t or a multiplier `Z` of a constraint, or else `sign` times a side
    constraint with a `name`.
    """

    row: np.ndarray
    error: np.ndarray
    constraint: int = -1
    t: float = np.nan
    vector: np.ndarray | None = None
    Z: np.ndarray | None = None
    name: str = ""
    sign: int = 1


def find_conflict(
    relaxation: Relaxation,
    scaled: Scaled,
    Z: Sequence[np.ndarray],
    x: np.ndarray,
    extra: Sequence[Inequality],
) -> Conflict | None:
    """A proof from the multipliers Z of the least violation, which x attains, if they bear it."""
    problem, listed = relaxation.problem, [*_linear(relaxation), *extra]
    for (i, cuts), d, z in zip(scaled.cuts.items(), scaled.units, Z, strict=False):
        listed += _along(problem.constraints[i], i, cuts, d, z, x)
    if not listed:
        return None
    rows, errors = np.array([one.row for one in listed]), np.array([one.error for one in listed])
    if (weights := _cancelling(rows, errors, x, relaxation.sizes.least)) is None:
        return None
    used = []
    side: dict[str, float] = {}
    multipliers: dict[int, np.ndarray] = {}
    for one, weight in zip(listed, weights.tolist(), strict=True):
        if weight and one.vector is not None:
            where = frequency(problem.constraints[one.constraint], one.t)
            vector = one.vector.conj() if where * one.t < 0 else one.vector
            used.append((one.constraint, where, vector, weight))
        elif weight and one.Z is not None:
            multipliers[one.constraint] = multipliers.get(one.constraint, 0) + weight * one.Z
        elif weight:
            side[one.name] = side.get(one.name, 0) + one.sign * weight
    owner, places, vectors, shares = zip(*used, strict=True) if used else [()] * 4
    return Conflict(
        np.array(owner, int), np.array(places), list(vectors), np.array(shares), side, multipliers
    )


def _linear(relaxation: Relaxation) -> list[Inequality]:
    """The side constraints and the conditions at poles, with each equality as two inequalities."""
    problem, listed = relaxation.problem, []
    for rows, signs in ((problem.inequalities, (1,)), (problem.equalities, (1, -1))):
        for name, row in zip(rows.names, rows.affine, strict=True):
            listed += [Inequality(s * row, EPS * abs(row), name=name, sign=s) for s in signs]
    for i, pole in relaxation.poles:
        one = Inequality(pole.row, pole.error * (pole.row != 0), i, pole.t, pole.vector)
        listed += [one, replace(one, row=-one.row)] if pole.equality else [one]
    return listed


def _along(
    constraint: Constraint, i: int, cuts: Cuts, d: np.ndarray, Z: np.ndarray, x: np.ndarray
) -> list[Inequality]:
    """The cuts along the multipliers' eigenvectors, with the errors that a second route finds."""
    shares, U = np.linalg.eigh(Z)
    k, column = np.nonzero(shares > EPS**0.5 * shares.max(axis=1, keepdims=True))
    u = U[k, :, column] / d[k]
    V = np.einsum("ikm,km->ik", cuts.frames[:, k], u)
    lengths = np.linalg.norm(V, axis=0)
    u, V, t = u / lengths[:, None], V / lengths, cuts.t[k]
    rows = np.einsum("ka,kjab,kb->kj", u.conj(), cuts.F[k], u).real
    seen = confirm(constraint, constraint.weight(x), t, V)
    errors = _ZERO * constraint.magnitudes.stack(abs(V)[:, :, None])[:, :, 0, 0]
    errors[:, 0] += seen.error + abs(seen.value - rows @ np.r_[1, x])
    rows[:, 1:] *= abs(rows[:, 1:]) > errors[:, 1:]
    errors[:, 1:] *= rows[:, 1:] != 0
    return [Inequality(rows[k], errors[k], i, t[k], V[:, k]) for k in range(len(t))]


def _cancelling(
    rows: np.ndarray, errors: np.ndarray, x: np.ndarray, sizes: np.ndarray
) -> np.ndarray | None:
    """Nonnegative weights that sum the rows to [1, 0, ..., 0], each column to its own accuracy."""
    from scipy.optimize import nnls  # slow to import, and only needed here

    point, slopes = np.r_[1, x], rows[:, 1:]
    lengths = abs(rows) @ np.r_[1, np.maximum(abs(x), sizes)]
    lengths[lengths == 0] = 1
    G, values = slopes / lengths[:, None], rows @ point / lengths
    G /= np.maximum(np.linalg.norm(G, axis=0), np.finfo(float).tiny)
    if not (top := values.max()) > 0:
        return None
    # About x, and with orthonormal columns, a thin contradiction involves no cancellation.
    slack = np.maximum(-values / top, 1)
    G /= slack[:, None]
    system = np.column_stack([values / top / slack, G @ whitening(G)[0]])
    try:
        found = nnls(system.T, np.eye(system.shape[1])[0], maxiter=30 * len(rows))[0]
    except RuntimeError:  # its iteration limit
        return None
    weights = found * (found > 16 * EPS * found.max()) / slack / lengths
    for _ in range(_POLISHES):
        total, gross, error = weights @ rows, weights @ abs(rows), weights @ errors
        if not total @ point > _CLEAR * (error[0] + EPS * gross @ abs(point)):
            break
        if (abs(total) <= _CANCELS * gross + error)[1:].all():
            return weights / total[0] if total[0] > _CLEAR * abs(total[1:]) @ abs(x) else None
        # The least relative change that cancels each column. It removes a row with a stray term.
        used, seen = np.flatnonzero(weights), np.flatnonzero(gross[1:])
        shares = weights[used, None] * slopes[used][:, seen] / gross[1:][seen]
        kept = 1 - np.linalg.lstsq(shares.T, shares.sum(axis=0), rcond=_CANCELS)[0]
        weights[used] *= kept * (kept > EPS**0.5)
    return None
