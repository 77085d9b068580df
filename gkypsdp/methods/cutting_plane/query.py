"""The next query: a centre of the cuts in the box, which together enclose the feasible set."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...conic.centre import Centre, centre
from ...conic.presolve import Substitution
from ...equilibration import equilibrate
from .box import Box
from .cuts import Cut, term_sizes, violations

_IDLE_LEVERAGE = 1e-3  # the centre would not move if such a cut were gone
_PATIENCE = 6  # idle rounds, times its order, after which a cut is dropped
_CONFLICT = 1e-3  # a centre that still violates its own cuts this much had no room
_SPARE = 4  # cuts are only dropped while there are this many equations for each variable


@dataclass(frozen=True, eq=False)
class Query:
    """A centre of the relaxation.

    Attributes
    ----------
    bound : float
        No point of the relaxation costs less. It is infinite if there is none.
    box_multipliers : ndarray
        The rate at which the bound would fall with the logarithm of each of the box's radii.
    prices : dict
        For each owner, the sum of its cuts, weighted by their multipliers, as [constant, slopes].
    size : float
        The same sum of the sizes of their terms: the cost of a relative error of one in the cuts.
    violation : float
        The largest relative violation of a cut, which is zero unless they leave no interior.
    conflict : bool
        True if the multipliers prove that the cuts leave no room in the box.
    """

    x: np.ndarray
    bound: float
    box_multipliers: np.ndarray
    prices: dict[int, np.ndarray]
    size: float
    violation: float
    conflict: bool = False


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A point near the next centre, its relative violation, and the `size` of the last query."""

    x: np.ndarray
    violation: float
    size: float


def query(
    w: np.ndarray,
    cuts: list[Cut],
    box: Box,
    gap: Callable[[np.ndarray], float],
    widen: float = 1.0,
    warm_start: WarmStart | None = None,
) -> Query:
    """The centre of the cuts in the box at which the duality gap is `gap(x)`.

    Each cut that may be dropped has its count of idle rounds brought up to date. A warm start
    halves the work; if it leads nowhere, the search starts again from the middle of the box.
    """
    p, radius, change = len(w), widen * box.radius, box.substitution(widen)
    if not change.consistent:
        return Query(change.origin, np.inf, np.zeros(p), {}, 0.0, np.inf)
    walls = np.column_stack([-np.ones(2 * p), np.vstack([np.eye(p), -np.eye(p)]) / radius])
    groups = _by_shape(cut for cut in cuts if cut.F.any())
    stacks = [np.array([cut.F for cut in group]) for group in groups]
    stacks.append(np.vstack([walls, -np.eye(1, p + 1)])[:, :, None, None])  # not empty if p = 0
    found = None
    if warm_start:
        room = min(max(2 * warm_start.violation, gap(warm_start.x) / warm_start.size), 1.0)
        scalings = [_scaling_near(F, warm_start.x, box.sizes(warm_start.x), room) for F in stacks]
        moved, mu = replace(change, origin=warm_start.x), room * warm_start.size / (p + 1)
        found = _centre(w, stacks, scalings, moved, gap, mu)
    if found and found.settled and found.inside:
        change = moved
    else:
        scalings = [
            np.eye(F.shape[-1]) / equilibrate(term_sizes(F, radius))[:, None] for F in stacks
        ]
        found = _centre(w, stacks, scalings, change, gap, None)
    x = change.x(found.y)
    Z = [T.conj().swapaxes(1, 2) @ z @ T for z, T in zip(found.Z, scalings, strict=True)]
    prices: dict[int, np.ndarray] = {}
    size = violation = 0.0
    for group, F, z, leverage in zip(groups, stacks, Z, found.leverage, strict=False):
        size += float(np.vdot(term_sizes(F, x), abs(z)))
        if not found.inside:
            violation = max(violation, violations(F, x, box.sizes(x)).max())
        weighted = np.einsum("kjab,kba->kj", F, z).real
        for cut, row, share, own in zip(group, weighted, leverage, z, strict=True):
            prices[cut.owner] = prices.get(cut.owner, 0) + row
            if cut.idle is not None and widen == 1:
                cut.multiplier = own
                cut.idle = cut.idle + 1 if share < _IDLE_LEVERAGE else 0
    box_multipliers = abs(Z[-1][:p] - Z[-1][p : 2 * p]).ravel()
    bound = np.inf if violation > _CONFLICT else found.bound + w @ change.origin
    return Query(x, bound, box_multipliers, prices, size, violation, found.bound == np.inf)


def _scaling_near(F: np.ndarray, x: np.ndarray, sizes: np.ndarray, room: float) -> np.ndarray:
    """The congruences that turn the slacks at x, with some relative room added, into I."""
    d = equilibrate(term_sizes(F, sizes))
    slack = -np.einsum("kjab,j->kab", F, np.r_[1, x])
    values, U = np.linalg.eigh(slack / d[:, :, None] / d[:, None])
    return U.conj().swapaxes(1, 2) / np.sqrt(np.maximum(values, 0) + room)[:, :, None] / d[:, None]


def _centre(
    w: np.ndarray,
    stacks: list[np.ndarray],
    scalings: list[np.ndarray],
    change: Substitution,
    gap: Callable[[np.ndarray], float],
    mu: float | None,
) -> Centre:
    """The centre in the variables y of the substitution, for the cuts T F T^H."""
    scaled = []
    for F, T in zip(stacks, scalings, strict=True):
        terms = np.moveaxis(F[:, 1:], 1, -1)
        moved = [(F[:, 0] + terms @ change.origin)[..., None], change.pull_back(terms)]
        F = np.ascontiguousarray(np.moveaxis(np.concatenate(moved, axis=-1), -1, 1))
        T = T[:, None]
        scaled.append(F * abs(T) ** 2 if F.shape[-1] == 1 else T @ F @ T.conj().swapaxes(2, 3))
    reach = np.sqrt(len(w)) * (1 if mu is None else 2)
    return centre(change.pull_back(w), scaled, lambda y: gap(change.x(y)), reach, mu)


def _by_shape(cuts: Iterable[Cut]) -> list[list[Cut]]:
    groups = defaultdict(list)
    for cut in cuts:
        groups[cut.F.shape, cut.F.dtype].append(cut)
    return list(groups.values())


def without_idle(cuts: list[Cut]) -> list[Cut]:
    """The cuts without those that have long been idle, of which the latest are kept to spare."""
    spare, kept = _SPARE * len(cuts[0].F) if cuts else 0, []
    for cut in sorted(cuts, key=lambda cut: cut.idle or 0):
        order = cut.F.shape[-1]
        if (cut.idle or 0) * order < _PATIENCE or (spare := spare - order**2) > 0:
            kept.append(cut)
    return kept
