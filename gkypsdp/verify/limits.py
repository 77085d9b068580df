"""The size of the limit that a constraint sets, which is what a tolerance has to refer to.

Scaling V^H (M(x) + N) V by its own diagonal turns [[-a, G^H], [G, -b]] into a matrix whose largest
eigenvalue is |G| / sqrt(a b) - 1, whatever the units. Where a diagonal entry is the constraint
itself, as with one input, it vanishes at a tight peak. So each entry counts with its swing: its
largest size within half a ripple, which for a bound on a gain is at most twice that bound. Nor
does it count for more than that input's entry of M(x) + N, which is the bound if D is zero,
or, with one input, for more than a constant term that is the same at every frequency.
If the constant term is the square of a response, it is a third estimate, and the median counts.

A limit of zero has no digits. So one within rounding of zero, `ZERO` of the response's terms, is
met to that accuracy. As terms that cancel can be of any size, this never exceeds `ZERO_AT_MOST`.
"""

import numpy as np

from ..equilibration import equilibrate
from ..frequency.approach import sound
from ..frequency.peaks import Peaks
from ..problem.model import Constraint, Problem, Rows
from ..problem.terms import clip

ZERO, ZERO_AT_MOST = 1e-13, 1e-9

_FLOOR = 1e-2  # without a constant term, x_j counts as this share of its natural size at least
_DIGITS = 1e-4  # the share of a limit to which it holds
_CANCELLED = 1e-2  # an input's own entry below this share of its terms is no limit of the user's
_PLAUSIBLE = 10.0  # an x beyond this many times what the data suggest raises no floor


class Sizes:
    """The sizes at which each x_j rivals a constant term, by the data's norms, or 1.

    `least` is the smallest over the constraints, and `most` the largest.
    """

    def __init__(self, problem: Problem) -> None:
        rows = [np.append(c.M.norms, c.norm) for c in problem.constraints]
        for side in (problem.inequalities, problem.equalities):
            rows += list(abs(np.column_stack([side.matrix, side.bound])))
        norms = np.array(rows).reshape(-1, problem.p + 1)
        norms = norms[norms[:, -1] > 0]
        rates = norms[:, :-1] / norms[:, -1:]
        fastest = rates.max(axis=0, initial=0)
        self.least = 1 / np.where(fastest > 0, fastest, 1.0)
        slowest = np.where(rates > 0, rates, np.inf).min(axis=0, initial=np.inf)
        self.most = 1 / np.where(fastest > 0, slowest, 1.0)

    def plausible(self, x: np.ndarray) -> float:
        """The factor, at most one, that brings x back to a size that the data suggest."""
        return _PLAUSIBLE / float((abs(x) / self.most).max(initial=_PLAUSIBLE))

    def terms(self, slopes: np.ndarray, constant: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The sum of the magnitudes in each row.

        In x_j >= 0 with x_j near zero, the one term is all of the sum. So a row whose constant is
        zero gets a floor from the natural sizes.
        """
        floor = _FLOOR * (abs(slopes) * self.least).max(axis=1, initial=0) * (constant == 0)
        return np.maximum(abs(constant) + abs(slopes) @ abs(x) + floor, np.finfo(float).tiny)

    def limits(self, rows: Rows, x: np.ndarray) -> np.ndarray:
        """The limit in each linear row: its constant or, without one, its terms."""
        terms = self.terms(rows.matrix, rows.bound, x)
        zero = abs(rows.bound) <= ZERO * self.plausible(x) * terms
        return np.where(zero, terms, abs(rows.bound))


class Limits:
    """The limits of one constraint along its band, at one x."""

    def __init__(self, constraint: Constraint, x: np.ndarray, sizes: Sizes, found: Peaks) -> None:
        self._constraint, self._found, n = constraint, found, constraint.n
        weight = found.weight
        # Where the states meet each other the terms are squares of a response, and so is zero.
        squares = bool(n and weight.sizes[:n, :n].max())
        share = ZERO ** (1 + squares)
        self._squared = squares and bool(weight.constant[:n, :n].max())
        self._zero = share * (weight.constant + sizes.plausible(x) * weight.varying)
        own = np.maximum(abs(weight.W.diagonal()[n:]), _CANCELLED * weight.sizes.diagonal()[n:])
        self._most = np.where(own > 0, own, np.inf)
        if n and constraint.m == 1 and not weight.constant[:n].max():
            self._most = np.minimum(self._most, weight.constant.diagonal()[n] or np.inf)
        self._least = np.zeros(constraint.m)
        if len(found.grid) == 1:  # without a ripple to go by, the limit is the constant
            F = constraint.stack(found.frames[:, :1])[0]
            diagonal = F.diagonal(axis1=1, axis2=2).real
            linear = not np.triu(F, 1).any()
            rows = Rows(diagonal[1:].T, diagonal[0], ())
            self._least = sizes.limits(rows, x) if linear else abs(diagonal[0])

    def zeros(self, frames: np.ndarray) -> np.ndarray:
        """The size below which each entry is zero, at [k], for the frames at [:, k, :]."""
        sizes = abs(frames)
        weighted = (self._zero @ sizes.reshape(len(sizes), -1)).reshape(sizes.shape)
        return np.minimum(sizes.transpose(1, 2, 0) @ weighted.swapaxes(0, 1), ZERO_AT_MOST)

    def sound(self, t: np.ndarray) -> np.ndarray:
        """A mask of the points at which no pole leaves the constraint's value to rounding."""
        return sound(self._found.sides, t)

    def diagonal(self, t: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """The size that each diagonal entry counts for, at [k]."""
        halves = 1 + (self._constraint.m == 1)  # from -limit to +limit, if it bounds an amplitude
        swing, most = self._found.swing(t) / halves, self._most
        if not self._squared:
            return np.maximum(np.minimum(swing, most), self._least)
        # The middle one of the three. A flat |G|^2 meets x without any swing, and in
        # |G|^2 <= x |W|^2 + 1 the input's own entry is only a part of the limit.
        constant = self._constant(frames)
        middle = clip(most, np.minimum(swing, constant), np.maximum(swing, constant))
        return np.maximum(middle, self._least)

    def units(
        self, t: np.ndarray, frames: np.ndarray, most: np.ndarray | None = None
    ) -> np.ndarray:
        """At [k], the d for which entry (a, b) of the constraint is judged beside d_a d_b.

        A limit of zero counts as the one whose tolerance is zero. Given the `most` that each
        may count for, as in scaling a cut, none is smaller than that either.
        """
        own, zeros = self.diagonal(t, frames), self.zeros(frames)
        own, least = own if most is None else np.minimum(own, most), zeros / _DIGITS
        d = np.sqrt(own)
        small = (d[:, :, None] * d[:, None] <= (zeros if most is None else least)).any(axis=(1, 2))
        if small.any():
            d[small] = equilibrate(np.maximum(own[:, None] * np.eye(d.shape[1]), least)[small])
        return d

    def stated(self, frames: np.ndarray) -> np.ndarray:
        """The diagonal of the constant term, which shows a limit that is tight on a whole band."""
        c = self._constraint
        return np.maximum(self._constant(frames), abs(c.constant_term.diagonal()[c.n :]))

    def _constant(self, frames: np.ndarray) -> np.ndarray:
        c = self._constraint
        return abs(c.constant(frames.reshape(len(frames), -1))).reshape(-1, c.m)
