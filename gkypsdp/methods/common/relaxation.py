"""The cuts found so far, inside the box: an outer approximation of the feasible set."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .box import Box
from .centre import centre
from .cuts import Cut, equilibrate, scalar_cut, term_sizes, violations

_IDLE_LEVERAGE = 1e-3  # the centre would not move if such a cut were gone
_PATIENCE = 3  # rounds for which a cut must have been idle before it is dropped
_SPARE = 4  # cuts are only dropped while there are this many equations for each variable


@dataclass(frozen=True, eq=False)
class Query:
    """A centre of the relaxation.

    Attributes
    ----------
    bound : float
        No point of the relaxation costs less. It is infinite if there is none.
    pressure : ndarray
        The rate at which the bound would fall with the logarithm of each of the box's radii.
    prices : dict
        For each owner, the sum of its cuts, weighted by their multipliers, as [constant, slopes].
    size : float
        The same sum of the sizes of their terms: the cost of a relative error of one in the cuts.
    violation : float
        The largest relative violation of a cut, which is zero unless they leave no interior.
    """

    x: np.ndarray
    bound: float
    pressure: np.ndarray
    prices: dict[int, np.ndarray]
    size: float
    violation: float


def query(
    w: np.ndarray, cuts: list[Cut], box: Box, gap: Callable[[np.ndarray], float], widen: float = 1.0
) -> Query:
    """The centre of the cuts in the box at which the duality gap is `gap(x)`.

    Each cut that may be dropped has its count of idle rounds brought up to date.
    """
    p, radius, change = len(w), widen * box.radius, box.substitution(widen)
    if not change.consistent:
        return Query(change.origin, np.inf, np.zeros(p), {}, 0.0, np.inf)
    walls = np.column_stack(
        [-np.ones(2 * p), np.vstack([np.diag(1 / radius), -np.diag(1 / radius)])]
    )
    groups = _by_shape(cut for cut in cuts if cut.F.any())
    stacks = [np.array([cut.F for cut in group]) for group in groups]
    stacks.append(np.vstack([walls, -np.eye(1, p + 1)])[:, :, None, None])  # not empty if p = 0
    units, scaled = [], []
    for F in stacks:
        d = equilibrate(term_sizes(F, radius))
        units.append(d[:, :, None] * d[:, None])
        terms = np.moveaxis(F[:, 1:], 1, -1)
        moved = [(F[:, 0] + terms @ change.origin)[..., None], change.pull_back(terms)]
        F = np.moveaxis(np.concatenate(moved, axis=-1), -1, 1) / units[-1][:, None]
        scaled.append(np.ascontiguousarray(F))
    found = centre(change.pull_back(w), scaled, lambda y: gap(change.x(y)), np.sqrt(p))
    x, Z = change.x(found.y), [z / unit for z, unit in zip(found.Z, units, strict=True)]
    prices: dict[int, np.ndarray] = {}
    size = violation = 0.0
    for group, F, z, leverage in zip(groups, stacks, Z, found.leverage, strict=False):
        size += float(np.vdot(term_sizes(F, x), abs(z)))
        if not found.inside:
            violation = max(violation, violations(F, x, box.sizes(x)).max())
        weighted = np.einsum("kjab,kba->kj", F, z).real
        for cut, row, share in zip(group, weighted, leverage, strict=True):
            prices[cut.owner] = prices.get(cut.owner, 0) + row
            if cut.idle is not None and widen == 1:
                cut.idle = cut.idle + 1 if share < _IDLE_LEVERAGE else 0
    pressure = abs(Z[-1][:p] - Z[-1][p : 2 * p]).ravel()
    return Query(x, found.bound + w @ change.origin, pressure, prices, size, violation)


def _by_shape(cuts: Iterable[Cut]) -> list[list[Cut]]:
    groups = defaultdict(list)
    for cut in cuts:
        groups[cut.F.shape, cut.F.dtype].append(cut)
    return list(groups.values())


def without_idle(cuts: list[Cut]) -> list[Cut]:
    """The cuts without those that have long been idle, of which the latest are kept to spare."""
    spare, kept = _SPARE * len(cuts[0].F) if cuts else 0, []
    for cut in sorted(cuts, key=lambda cut: cut.idle or 0):
        if (cut.idle or 0) < _PATIENCE or spare > 0:
            kept.append(cut)
            spare -= cut.F.shape[-1] if (cut.idle or 0) >= _PATIENCE else 0
    return kept


def row_cuts(matrix: np.ndarray, bound: np.ndarray) -> list[Cut]:
    """The cuts matrix @ x <= bound, which are never dropped."""
    return [scalar_cut(row, None) for row in np.column_stack([-bound, matrix])]
