"""Proving that no x exists, from the user's own data.

Each vector v = V(lambda) u with lambda in a band gives a *cut*, a linear inequality
a'x + b <= 0 with a_j = v^H M_j v and b = v^H N v, that every feasible x meets. Nonnegative weights
for which the a's sum to zero and the b's to one prove that there is none (Farkas' lemma).

The cuts come from minimising the worst violation over a finite set of frequencies, to which the
oracle adds until the least violation is positive or an x meets every constraint.
"""

from dataclasses import dataclass

import numpy as np

from ..conic.lmis import linear_rows, solve_lmis
from ..conic.scaling import row_sizes, variable_sizes
from ..problem.model import Constraint, Problem
from ..problem.options import Options
from ..systems.oracle import grid, matrices, peaks
from ..systems.poles import approaches
from ..systems.response import EPS, response_of
from .violation import frequencies, rounding

_ROUNDS = 15  # the set of frequencies converges in a few rounds, or the problem is on the edge
_RETRIES = 6  # variables that may be struck out of a near-proof
_MATRIX_POINTS = 16  # frequencies taken at once where each is a cone of its own
_CANCELS = 1e-9  # the weighted a's must sum to this share of their magnitudes
_CLEAR = 1e-8  # and the weighted b's to more than this share of theirs
_ZERO = 1e-13  # a coefficient this small beside its column's median is a rounded zero
_FADES = 50.0  # a ratio that falls this much over the last two decades to a pole tends to zero


@dataclass(frozen=True, eq=False)
class Conflict:
    """Weighted cuts that contradict one another.

    Cut k is v^H (M(x) + N) v <= 0 with v = `vector[k]`, in constraint `constraint[k]` at
    `frequency[k]`. `side` holds the weights of the side constraints by name.
    """

    constraint: np.ndarray
    frequency: np.ndarray
    vector: list[np.ndarray]
    weight: np.ndarray
    side: dict[str, float]


@dataclass(frozen=True, eq=False)
class _Cut:
    constraint: int
    t: float
    vector: np.ndarray
    row: np.ndarray  # [a b]


def find_conflict(problem: Problem) -> Conflict | None:
    """A proof of infeasibility, or None if none was found."""
    constraints = problem.constraints
    points = [_spaced(grid(c), c) for c in constraints]
    values = [matrices(c, t) for c, t in zip(constraints, points, strict=True)]
    equal = linear_rows(problem.equalities)
    side = np.vstack([linear_rows(problem.inequalities), equal, -equal])
    sizes = variable_sizes([np.median(abs(v), axis=0) for v in values if len(v)], side)
    limits = [cut for i, c in enumerate(constraints) for cut in _cuts_at_poles(i, c)]
    if limits and (conflict := _farkas(problem, limits, side, sizes)):
        return conflict
    for _ in range(_ROUNDS):
        x, least, directions = _least_violation(values, side, sizes)
        if least > 0:
            cuts = [
                cut
                for i, c in enumerate(constraints)
                for cut in _cuts(i, c, points[i], directions[i])
            ]
            if conflict := _farkas(problem, cuts + limits, side, sizes):
                return conflict
        added = 0
        for i, c in enumerate(constraints):
            found = peaks(c, x)
            new = _spaced(np.setdiff1d(found.t[found.value > 0], points[i]), c)
            points[i] = np.concatenate([points[i], new])
            values[i] = np.concatenate([values[i], matrices(c, new)])
            added += len(new)
        if not added:
            break
    return None


def _spaced(t: np.ndarray, constraint: Constraint) -> np.ndarray:
    if constraint.m == 1 or len(t) <= _MATRIX_POINTS:
        return t
    count = _MATRIX_POINTS + len(constraint.M.norms)
    return t[np.unique(np.linspace(0, len(t) - 1, count).astype(int))]


def _least_violation(
    values: list[np.ndarray], side: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, float, list[list[tuple[int, np.ndarray]]]]:
    """Minimise s with each scaled inequality at most s, and s >= -1.

    Returns x, s, and for each constraint the (index of the frequency, u) that carry a multiplier.
    """
    p, units = len(sizes), np.append(sizes, 1.0)
    scalars = [v[:, 0, 0].real for v in values if v.shape[1] == 1]
    rows = np.vstack([*scalars, side]) * units
    largest = abs(rows).max(axis=1, keepdims=True, initial=0)
    rows = np.insert(rows / np.where(largest > 0, largest, 1), p, -1.0, axis=1)
    lmis, scales = [], []
    for matrix in (matrix for v in values if v.shape[1] > 1 for matrix in v):
        scales.append(d := row_sizes(abs(matrix), sizes))
        scaled = matrix * units / np.outer(d, d)[..., None]
        lmis.append(np.insert(scaled, p, -np.eye(len(d)), axis=2))
    rows = np.vstack([rows, np.append(np.zeros(p), [-1.0, -1.0])])
    tight = Options(reltol=1e-9, pfeastol=1e-10, dfeastol=1e-10)
    result = solve_lmis(np.eye(p + 1)[p], lmis, rows, options=tight)
    if not result.z:
        return np.zeros(p), 0.0, []
    weights, duals = iter(result.z[-1]), iter(zip(result.z, scales, strict=False))
    directions: list[list[tuple[int, np.ndarray]]] = [[] for _ in values]
    for found, v in zip(directions, values, strict=True):
        for k in range(len(v)):
            Z, d = (np.array([[next(weights)]]), np.ones(1)) if v.shape[1] == 1 else next(duals)
            shares, U = np.linalg.eigh(Z)
            found += [(k, u / d) for u in U.T[shares > 1e-9]]
    return result.x[:p] * sizes, float(result.x[p]), directions


def _cuts(
    i: int, constraint: Constraint, t: np.ndarray, directions: list[tuple[int, np.ndarray]]
) -> list[_Cut]:
    if not directions:
        return []
    t, inputs = t[[k for k, _ in directions]], np.array([u for _, u in directions])
    frames = response_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    V = np.einsum("ikm,km->ik", frames, inputs)
    V /= np.linalg.norm(V, axis=0)
    constant = constraint.constant(V)
    constant[abs(constant) <= rounding(constraint, constraint.N, t, V)] = 0
    rows = np.column_stack([constraint.M.quadratic(V), constant])
    return [_Cut(i, t[k], V[:, k], rows[k]) for k in range(len(t))]


def _cuts_at_poles(i: int, constraint: Constraint) -> list[_Cut]:
    """The limits of cuts at the poles in the band, where b outgrows some or all of the a's."""
    cuts = []
    for t, near in approaches(constraint):
        U = np.linalg.eigh(matrices(constraint, near)[..., -1])[1][:, :, -1]
        outer, _, inner = _cuts(i, constraint, near, list(enumerate(U)))
        if outer.row[-1] > 0 and inner.row[-1] > 0:
            fading = _FADES * abs(inner.row / inner.row[-1]) < abs(outer.row / outer.row[-1])
            cuts.append(_Cut(i, t, inner.vector, np.where(fading, 0, inner.row)))
    return cuts


def _farkas(
    problem: Problem, cuts: list[_Cut], side: np.ndarray, sizes: np.ndarray
) -> Conflict | None:
    """The weights of a contradiction among the cuts and the side rows, if they bear checking."""
    rows = np.array([cut.row for cut in cuts]).reshape(-1, len(sizes) + 1)
    if len(rows):
        rows[abs(rows) <= _ZERO * np.median(abs(rows), axis=0)] = 0
    rows = np.vstack([rows, side]) * np.append(sizes, 1.0)
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    rows /= lengths[:, None]
    if (weights := _cancelling(rows)) is None:
        return None
    weights /= lengths
    used = [cut for cut, weight in zip(cuts, weights, strict=False) if weight]
    count = len(problem.inequalities)
    above, below = np.split(weights[len(cuts) + count :], 2)
    named = zip(
        problem.inequalities.names + problem.equalities.names,
        np.concatenate([weights[len(cuts) : len(cuts) + count], above - below]).tolist(),
        strict=True,
    )
    where = [frequencies(problem.constraints[c.constraint], np.array([c.t]))[0] for c in used]
    mirrored = [f * cut.t < 0 for f, cut in zip(where, used, strict=True)]
    return Conflict(
        np.array([cut.constraint for cut in used], int),
        np.array(where),
        [
            cut.vector.conj() if flip else cut.vector
            for cut, flip in zip(used, mirrored, strict=True)
        ],
        weights[: len(cuts)][weights[: len(cuts)] > 0],
        {name: weight for name, weight in named if weight},
    )


def _cancelling(rows: np.ndarray) -> np.ndarray | None:
    """Nonnegative weights that sum the rows to [0, ..., 0, 1], each column to its own accuracy."""
    from scipy.optimize import nnls  # slow to import, and only needed here

    allowed = np.ones(len(rows), bool)
    for _ in range(_RETRIES):
        if not allowed.any():
            break
        weights, target = np.zeros(len(rows)), np.eye(rows.shape[1])[-1]
        try:
            weights[allowed] = nnls(rows[allowed].T, target, maxiter=30 * len(rows))[0]
        except RuntimeError:
            break
        weights[weights <= 16 * EPS * weights.max()] = 0
        total, gross = weights @ rows, weights @ abs(rows)
        left = np.flatnonzero(abs(total[:-1]) > _CANCELS * gross[:-1])
        if not total[-1] > _CLEAR * gross[-1]:
            break
        if not len(left):
            return weights / total[-1]
        # Least squares lets in a row whose stray term is tiny. Try without those that have it.
        stray = rows[:, left[gross[left].argmin()]] != 0
        allowed &= ~stray
    return None
