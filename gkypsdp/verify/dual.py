"""The lower bound that a method's own dual solution gives on the user's data.

Each of its vectors v gives a cut v^H (M(x) + N) v <= 0. Their sum plus the cost is the Lagrangian,
which bounds the cost from below if it does not depend on x.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..conic.centre import inverse_root
from ..frequency.resolvent import resolvent_of
from ..problem.errors import BREAKDOWNS
from ..problem.model import Constraint, Problem
from ..problem.result import Dual
from ..problem.terms import clip
from .limits import Sizes
from .violation import Tight

_NEARBY = 0.1  # of x's length; by convexity an x k times as far gains at most k times the gap
_BATCH = 1 << 19  # entries of the responses that are held at once
_FREE = 1e3  # an equality's multiplier has no sign, so it may change this much more than the others


def offered_bounds(
    problem: Problem, dual: Dual, x: np.ndarray, sizes: Sizes, tight: Sequence[Tight | None]
) -> Iterator[tuple[float, float]]:
    """Bounds with their rounding errors: the Lagrangian as it is, and with its slope removed."""
    point, E = np.r_[1, x], problem.equalities.affine
    side = np.maximum(dual.weights, 0)[:, None] * problem.inequalities.affine
    total, rounding = np.r_[0, problem.w] + side.sum(axis=0), 0.0
    for i, t, u, frames, V in _vectors(problem, dual):
        c, own = problem.constraints[i], tight[i]
        total += np.r_[c.constant(V).sum(), c.M.total(V)]
        if own and len(own.t):
            rounding += own.error.max() * (abs(u) ** 2 * own.limits.diagonal(t, frames)).sum()
    if len(E):
        total -= np.linalg.lstsq((E[:, 1:] * sizes.least).T, total[1:] * sizes.least)[0] @ E
    if dual.well_posed:  # or else a small slope could lead a long way
        yield float(total @ point - _NEARBY * np.linalg.norm(total[1:] * x)), rounding

    # The least relative change of the weights that cancels the slope, if they stay positive.
    stacks = (problem.constraints[i].stack(V[:, :, None]) for i, *_, V in _vectors(problem, dual))
    rows = np.vstack([side, *(F[:, :, 0, 0] for F in stacks)])
    units = 1 / np.where(
        rows[:, 1:].any(axis=0), np.linalg.norm(rows[:, 1:], axis=0), 1 / sizes.least
    )
    free = _FREE * E / np.linalg.norm(E[:, 1:] * units, axis=1, keepdims=True)
    G = np.vstack([rows, free])[:, 1:] * units
    try:
        root = inverse_root(G) if len(G) >= len(x) else None
    except BREAKDOWNS:
        return
    if root is not None:
        change = -G @ (root @ ((total[1:] * units) @ root))
        total += change @ np.vstack([rows, free])
        if (change[: len(rows)] >= -1).all():
            yield float(total @ point - np.linalg.norm(total[1:] * x)), rounding


def _vectors(problem: Problem, dual: Dual) -> Iterator[tuple]:
    """In batches: a constraint's index, some t, their inputs u, their frames, and the vectors."""
    for i, (c, measures) in enumerate(zip(problem.constraints, dual.measures, strict=True)):
        step = _BATCH // ((c.n + c.m) * c.m) + 1
        for measure in measures:
            for k in range(0, len(measure.t), step):
                t, u = nearest_in_band(c, measure.t[k : k + step]), measure.u[k : k + step]
                # An error here would part the bound from the cost, and leave it to the relaxation.
                frames = resolvent_of(c.plant).frames(c.band.point(t))
                yield i, t, u, frames, np.einsum("ikm,km->ik", frames, u)


def nearest_in_band(constraint: Constraint, t: np.ndarray) -> np.ndarray:
    """Each t, or the nearest edge of the band if it lies outside."""
    clipped = np.array([clip(t, *interval) for interval in constraint.intervals])
    return clipped[abs(clipped - t).argmin(axis=0), np.arange(len(t))]
