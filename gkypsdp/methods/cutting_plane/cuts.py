"""Cuts: what a constraint says on a few state-input vectors.

For any matrix V of vectors at one frequency, V^H (M(x) + N) V <= 0 is a small LMI in x that every
feasible x meets. The paper's cut takes one vector. Keeping all the inputs' directions also tells
how the worst one turns with x, which is what keeps the rounds few.
"""

from dataclasses import dataclass

import numpy as np

from ...equilibration import equilibrate
from ...problem.model import Constraint
from ...problem.result import Measure
from ...problem.terms import congruences

MAX_ORDER = 48  # a larger cut costs the centre more than it saves the oracle
_INACTIVE = 1e-6  # of the largest multiplier; at the default gap, one with slack is far smaller
_EPS = np.finfo(float).eps


@dataclass(eq=False)
class Cut:
    """F[0] + sum_j x_j F[1 + j] <= 0.

    Attributes
    ----------
    idle : int or None
        The rounds since it last shaped the centre, or None if it must never be dropped.
    owner, t : int, float
        The constraint that it comes from, and the frequency, if it has one.
    multiplier : ndarray or None
        That of the latest centre, for a cut that may be dropped.
    Z : ndarray or None
        For a cut that demands a positive P, which reads trace(Z (M(x) + N)) <= 0.
    """

    F: np.ndarray
    idle: int | None = 0
    owner: int = -1
    t: float = np.nan
    multiplier: np.ndarray | None = None
    Z: np.ndarray | None = None

    @property
    def weight(self) -> float:
        """The trace of the multiplier."""
        return 0.0 if self.multiplier is None else float(self.multiplier.trace().real)


def scalar_cut(row: np.ndarray, idle: int | None = 0) -> Cut:
    """The cut row[0] + row[1:] @ x <= 0."""
    return Cut(row[:, None, None], idle)


def row_cuts(matrix: np.ndarray, bound: np.ndarray) -> list[Cut]:
    """The cuts matrix @ x <= bound, which are never dropped."""
    return [scalar_cut(row, None) for row in np.column_stack([-bound, matrix])]


def plain_cuts(constraint: Constraint) -> list[Cut]:
    """A constraint without states, whole: one cut, or one a row if it is diagonal."""
    if not constraint.intervals:
        return []
    F = np.array([constraint.N, *map(constraint.M.matrix, range(len(constraint.M.norms)))])
    if np.tril(F, -1).any():
        return [Cut(F, None)]
    return [scalar_cut(row.real, None) for row in F.diagonal(axis1=1, axis2=2).T]


def implied_equalities(groups: list[list[Cut]], p: int) -> np.ndarray:
    """Take opposite pairs of lasting scalar cuts, as from lb = ub, out of their groups.

    They leave no interior. Returns a row [constant, slopes] for the equality of each pair.
    """

    def key(cut: Cut, sign: float) -> bytes:
        if cut.idle is not None or cut.F.shape[-1] > 1 or not cut.F[1:].any():
            return b""
        return (sign * cut.F.real / abs(cut.F).max() + 0.0).tobytes()

    opposites = {key(cut, -1) for group in groups for cut in group} - {b""}
    rows = [cut.F.real for group in groups for cut in group if key(cut, 1) in opposites]
    for group in groups:
        group[:] = [cut for cut in group if key(cut, 1) not in opposites]
    return np.array(rows).reshape(-1, p + 1)


def term_sizes(F: np.ndarray, x: np.ndarray) -> np.ndarray:
    """|F_0| + sum_j |x_j F_j| for each cut in a stack."""
    return np.einsum("kjab,j->kab", abs(F), np.r_[1, abs(x)])


def violations(F: np.ndarray, x: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Each cut's largest eigenvalue at x, beside its terms for variables of the given sizes."""
    d = equilibrate(term_sizes(F, sizes))
    value = np.einsum("kjab,j->kab", F, np.r_[1, x])
    return np.linalg.eigvalsh(value / d[:, :, None] / d[:, None])[:, -1]


def active_measures(cuts: list[Cut], x: np.ndarray) -> list[Measure]:
    """The multipliers of one constraint's cuts, without the directions that only centring gives."""
    if not (cuts := [cut for cut in cuts if cut.multiplier is not None]):
        return []
    t, Z, F = (np.array([getattr(cut, name) for cut in cuts]) for name in ("t", "multiplier", "F"))
    every = Measure.of(t, Z)
    sizes = abs(every.u).reshape(Z.shape)
    prices = (sizes @ term_sizes(F, x) * sizes).sum(axis=2).ravel()
    active = prices > _INACTIVE * prices.max()
    return [Measure(every.t[active], every.u[active])]


def frame_cuts(constraint: Constraint, frames: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The stack of cuts for the frames at [:, k, :], each loosened by its rounding error at x."""
    M = constraint.M.at(x)
    frames = np.where(np.isfinite(frames).all(axis=(0, 2))[:, None], frames, 0)
    if frames.shape[2] > MAX_ORDER:
        worst = np.linalg.eigh(congruences(M + constraint.N, frames))[1][:, :, -MAX_ORDER:]
        frames = (frames.swapaxes(0, 1) @ worst).swapaxes(0, 1)
    F = constraint.stack(frames)
    noise = _EPS * congruences(abs(M) + abs(constraint.N), abs(frames))
    d, diagonal = equilibrate(term_sizes(F, x) + noise), np.arange(F.shape[-1])
    F[:, 0, diagonal, diagonal] -= (noise / d[:, None]).sum(axis=2) * d
    return F if np.iscomplexobj(F) and F.imag.any() else F.real
