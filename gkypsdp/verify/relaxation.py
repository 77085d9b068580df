"""A problem at finitely many frequencies, taken from the user's own data.

Every feasible x meets these small LMIs. So their optimum is a lower bound on the cost, and a
contradiction among them proves that no x is feasible.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..equilibration import equilibrate
from ..frequency.residues import pole_conditions
from ..frequency.resolvent import resolvent_of
from ..frequency.rounding import response_error
from ..problem.band import FAR
from ..problem.model import Constraint, Problem, Rows
from ..problem.terms import congruences, multiply
from .limits import Limits, Sizes

_AGREE = 1e-10  # two orders of summation differ by less than this share of their terms
_BEYOND_TERMS = 10.0  # in a notch of the limit, the ripple's height would hide the cut's violation
_LOST = 1e-2  # a response that errs by this share of a cut's unit gives no valid cut
_OF_TERMS = 1e-4  # a slack that is tight on a whole band is no guide to how far x may move


@dataclass(frozen=True, eq=False)
class Cuts:
    """A constraint at the points t: its `frames` at [:, k, :], and its terms F at [k, j]."""

    t: np.ndarray
    frames: np.ndarray
    F: np.ndarray

    @classmethod
    def at(cls, constraint: Constraint, t: np.ndarray) -> "Cuts":
        """The cuts at those of the points where the response is finite."""
        frames = resolvent_of(constraint.plant).frames(constraint.band.point(t), refine=True)
        if not constraint.band.circular:  # at infinity itself, so that terms in the states vanish
            frames[: constraint.n, abs(t) >= FAR] = 0
        F = constraint.stack(frames)
        kept = np.isfinite(F).all(axis=(1, 2, 3))
        return cls(t[kept], frames[:, kept], F[kept])

    def __add__(self, other: "Cuts") -> "Cuts":
        frames = np.concatenate([self.frames, other.frames], axis=1)
        return Cuts(np.append(self.t, other.t), frames, np.concatenate([self.F, other.F]))


@dataclass(frozen=True, eq=False)
class Scaled:
    """The stacks for `Region`, and their `units`: one for each of the `cuts`, then the rows.

    `terms` has, for each cut, the summed magnitudes of the terms in each diagonal entry at x.
    """

    cuts: dict[int, Cuts]
    stacks: list[np.ndarray]
    units: list[np.ndarray]
    terms: list[np.ndarray]

    @property
    def violation(self) -> float:
        """The largest eigenvalue of any of them."""
        return max([0.0, *(float(np.linalg.eigvalsh(F[:, 0]).max()) for F in self.stacks)])


class Relaxation:
    """The cuts of each constraint, the linear `rows` [constant, slopes], and the `equalities`.

    The last two hold the side constraints first, and then the conditions of the `poles` on a band.
    `extra` rows are further inequalities that every feasible x is known to meet.
    """

    def __init__(self, problem: Problem, sizes: Sizes, extra: Sequence[np.ndarray] = ()) -> None:
        self.problem, self.sizes = problem, sizes
        self.cuts: dict[int, Cuts] = {}
        constraints = enumerate(problem.constraints)
        self.poles = [(i, condition) for i, c in constraints for condition in pole_conditions(c)]
        below, equal = problem.inequalities, problem.equalities
        one_sided = [pole.row for _, pole in self.poles if not pole.equality]
        self.rows = np.vstack([below.affine, *one_sided, *extra])
        E = np.vstack(
            [
                equal.affine,
                *(pole.row for _, pole in self.poles if pole.equality),
            ]
        )
        self.equalities = Rows(E[:, 1:], -E[:, 0], ())

    def add(self, i: int, t: np.ndarray) -> int:
        """Impose constraint i at more points. Returns how many of them are new."""
        t = np.setdiff1d(t, self.cuts[i].t) if i in self.cuts else np.unique(t)
        if len(t) and len((new := Cuts.at(self.problem.constraints[i], t)).t):
            self.cuts[i] = self.cuts[i] + new if i in self.cuts else new
            return len(new.t)
        return 0

    def off_equalities(self, x: np.ndarray) -> float:
        """The largest violation of an equality, beside its terms."""
        E, e = self.equalities.matrix, self.equalities.bound
        return float((abs(E @ x - e) / self.sizes.terms(E, e, x)).max(initial=0))

    def faithful(self, x: np.ndarray) -> bool:
        """True if the terms of the cuts, which a method may have sampled too, add up to M's own."""
        mix = np.random.default_rng(0).uniform(1, 2, len(x))
        for i, cuts in self.cuts.items():
            M = self.problem.constraints[i].M
            y, frames = (
                mix / np.where(M.norms > 0, M.norms, 1),
                cuts.frames[:, :: len(cuts.t) // 4 + 1],
            )
            summed = np.einsum("kjab,j->kab", cuts.F[:: len(cuts.t) // 4 + 1, 1:], y)
            value, sizes = M.evaluate(y)
            gross = congruences(sizes, abs(frames))
            if (abs(summed - congruences(value, frames)) > _AGREE * gross).any():
                return False
        return True

    def scaled(self, x: np.ndarray, limits: Sequence[Limits | None] | np.ndarray) -> Scaled:
        """The cuts about x, each scaled by its limit or, given sizes for x, by its terms."""
        stacks, units, sums, used = [], [], [], {}
        for i, cuts in self.cuts.items():
            W = (constraint := self.problem.constraints[i]).weight(x).W
            if isinstance(limits, np.ndarray):
                d = equilibrate(np.einsum("kjab,j->kab", abs(cuts.F), np.r_[1, limits]))
                terms = d**2
            else:
                own = limits[i]
                assert own is not None
                diagonal = abs(cuts.F.diagonal(axis1=2, axis2=3))
                terms = np.einsum("kja,j->ka", diagonal, np.r_[1, abs(x)])
                d = own.units(cuts.t, cuts.frames, _BEYOND_TERMS * terms)
                d = np.maximum(d, np.sqrt(_OF_TERMS * terms))
                lost = _response_errors(constraint, W, cuts) > _LOST * d**2
                if not (kept := own.sound(cuts.t) & ~lost.any(axis=1)).any():
                    continue
                if not kept.all():
                    cuts = Cuts(cuts.t[kept], cuts.frames[:, kept], cuts.F[kept])
                    d, terms = d[kept], terms[kept]
            value = congruences(W, cuts.frames)
            F = np.concatenate([value[:, None], cuts.F[:, 1:]], axis=1)
            stacks.append(F / (d[:, :, None] * d[:, None])[:, None])
            units.append(d)
            sums.append(terms)
            used[i] = cuts
        if len(self.rows):
            slopes, constant = self.rows[:, 1:], self.rows[:, 0]
            terms = self.sizes.terms(
                slopes, constant, limits if isinstance(limits, np.ndarray) else x
            )
            rows = np.column_stack([constant + slopes @ x, slopes]) / terms[:, None]
            stacks.append(rows[:, :, None, None])
            units.append(np.sqrt(terms)[:, None])
        return Scaled(used, stacks, units, sums)


def _response_errors(constraint: Constraint, W: Any, cuts: Cuts) -> np.ndarray:
    """What its residual is worth in each diagonal entry of each cut.

    Far down a roll-off the last states lie below what refinement resolves beside the first.
    """
    if not constraint.n or resolvent_of(constraint.plant).schur.exact:
        return np.zeros(cuts.frames.shape[1:])
    V, t = cuts.frames.reshape(len(cuts.frames), -1), cuts.t.repeat(constraint.m)
    worth = response_error(constraint, t, V, multiply(W, V)).worth
    return np.where(abs(t) < FAR, worth, 0).reshape(cuts.frames.shape[1:])
