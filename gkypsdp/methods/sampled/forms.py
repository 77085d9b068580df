"""Which form each constraint takes."""

from functools import cache

import numpy as np

from ...problem.band import Interval
from ...problem.model import Constraint, Problem
from ...problem.options import Options
from ...systems.grid import interval_grid
from ...systems.line import Line, between_poles, line_of
from ...systems.oracle import matrices
from ...systems.response import input_rank
from .circle import CircleSamples
from .inband import InBandSamples, MatrixSamples
from .samples import Care, PointSamples, Samples

_RANGE = 3.0  # decades over which the terms may change within one line of a careful attempt
_MOST_LINES = 24  # each line evaluates the constraint afresh, so the range gives way beyond this


def sample_constraints(
    problem: Problem, options: Options, care: Care, guess: np.ndarray | None
) -> list[list[Samples]]:
    """The samples of each constraint: none for an empty band, and several for one in parts.

    `guess` is an earlier attempt's x, if there is one to go by.
    """
    line = cache(Line) if care.local else line_of  # local lines are many, and serve only once

    def sample(c: Constraint) -> list[Samples]:
        rank = input_rank(c.plant)
        points = [interval for interval in c.intervals if rank == 0 or interval[0] == interval[1]]
        if points or not c.intervals:
            t = [interval_grid(c, interval)[:1] for interval in points[:1]]
            return [PointSamples(matrices(c, one)[0]) for one in t]
        if not care.local and (rank > 1 or options.sample != 1):
            return [CircleSamples(c, options)]
        parts = [part for whole in c.intervals for part in between_poles(c.plant, c.band, whole)]
        if care.local:
            parts = [part for whole in parts for part in _of_like_size(c, whole, guess)]
        form = InBandSamples if rank == 1 else MatrixSamples
        squared = c.even and c.m == 1
        return [form(c, line(c.plant, c.band, part, squared), care.tolerance) for part in parts]

    return [sample(constraint) for constraint in problem.constraints]


def _of_like_size(
    constraint: Constraint, interval: Interval, guess: np.ndarray | None
) -> list[Interval]:
    """Cut an interval wherever the terms have changed much in size.

    A piece is accurate relative to the largest value on its line, which is too coarse where the
    constraint is tight at values many decades smaller. Without a guess at x to weigh the terms,
    the constant one and the others are watched apart.
    """
    t = interval_grid(constraint, interval)[1:-1]
    t = t[(interval[0] < t) & (t < interval[1])]
    if len(t) < 5:
        return [interval]
    sizes = abs(matrices(constraint, t)).max(axis=(1, 2))
    if guess is None:
        typical = np.median(sizes, axis=0)
        sizes = sizes / np.where(typical > 0, typical, np.inf)
        profiles = np.column_stack([sizes[:, :-1].max(axis=1, initial=0), sizes[:, -1]])
    else:
        profiles = sizes @ np.append(abs(guess), 1.0)[:, None]
    # The largest of three neighbours ignores a mere zero crossing.
    profiles = np.max([profiles[:-2], profiles[1:-1], profiles[2:]], axis=0)
    decades, t = np.log10(np.clip(profiles, 1e-100, 1e100)), t[1:-1]
    allowed = _RANGE
    while len(edges := _steps(decades, allowed)) >= _MOST_LINES:
        allowed *= 1.3
    ends = [interval[0], *t[edges].tolist(), interval[1]]
    return list(zip(ends, ends[1:], strict=False))


def _steps(decades: np.ndarray, allowed: float) -> list[int]:
    """The indices at which a run of values within the allowed range ends."""
    edges, low, high = [], decades[0], decades[0]
    for k, here in enumerate(decades):
        low, high = np.minimum(low, here), np.maximum(high, here)
        if (high - low).max() > allowed:
            edges.append(k)
            low = high = here
    return edges
