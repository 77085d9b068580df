"""From a `Design` with closed loops or dead time to the problem that the steps work on."""

from dataclasses import replace

import numpy as np

from ...problem.model import Rows
from ..bands import whole
from ..delays import as_delayed
from ..response import Response, Unknown
from ..specifications import Specification
from ..synthesis import Design
from .limits import Limit
from .maps import ClosedLoopMap, identity
from .steps import LoopProblem


def stated_problem(design: Design, unknowns: tuple[Unknown, ...], w: np.ndarray) -> LoopProblem:
    """The design as it was stated. Its inequalities follow its specifications, one a row."""
    rows: dict[bool, list[np.ndarray]] = {True: [], False: []}
    for relation in design.relations:
        terms = relation.excess.over(unknowns).D.reshape(1 + len(w), -1).T
        rows[relation.sense == "=="] += [row for row in (*terms.real, *terms.imag) if row.any()]
    specs = [*design.specifications, *(_inequality(row, unknowns) for row in rows[False])]
    maps = [spec.response for spec in specs if isinstance(spec.response, ClosedLoopMap)]
    E = np.reshape(rows[True], (-1, 1 + len(w)))
    limits, loops = [Limit(spec, unknowns) for spec in specs], dict.fromkeys(G.loop for G in maps)
    return LoopProblem(limits, list(loops), unknowns, w, Rows(E[:, 1:], -E[:, 0], ()))


def _inequality(row: np.ndarray, unknowns: tuple[Unknown, ...]) -> Specification:
    """row @ [1; x] <= 0."""
    one = identity(1).over(unknowns)
    left: Response = replace(one, D=np.r_[0, row[1:]][:, None, None])
    return Specification("condition", left, whole(), -row[0] * identity(1), 1)


def as_region(limit: Limit) -> Limit:
    """A fixed limit r on T as a region for L, which a step need restrict less, or not at all.

    |T| <= r is (r^2 - 1) |L|^2 + 2 r^2 Re L + r^2 >= 0: the outside of a disc if r > 1, a
    half-plane if r = 1, and a disc otherwise.
    """
    spec, T = limit.spec, limit.spec.response
    if not (isinstance(T, ClosedLoopMap) and T.name == "T" and T.plain) or spec.bound.unknowns:
        return limit
    r, L, I = limit.bound[0], T.loop.L, identity(T.shape[0])
    if r == 1:
        return Limit(replace(spec, response=L, normal=-1, bound=spec.bound / 2), limit.unknowns)
    shifted = L * ((r**2 - 1) / r**2) + I  # the limit is that its gain is at least, or most, 1 / r
    if r > 1:
        return Limit(spec, limit.unknowns, (as_delayed(I), as_delayed(shifted)))
    return Limit(replace(spec, response=shifted, bound=identity(1) / r), limit.unknowns)
