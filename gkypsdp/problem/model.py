"""The problem, once it has been read and checked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np
import scipy.sparse as sp

from .band import Band, Interval
from .terms import Terms, congruences, dense, forms, length, operator

Function = TypeVar("Function", bound=Callable[..., Any])


def derived(function: Function) -> Function:
    """Keep a function's results on its first argument, such as a `Plant` or a `Constraint`.

    They then live as long as that object, and no longer. The other arguments must be hashable.
    """
    name = f"{function.__module__}.{function.__name__}"

    @wraps(function)
    def cached(owner: Any, *arguments: Any) -> Any:
        known = vars(owner).setdefault(name, {})
        if arguments not in known:
            known[arguments] = function(owner, *arguments)
        return known[arguments]

    return cast(Function, cached)


@dataclass(frozen=True, eq=False)
class Plant:
    """A pair (A, B). Constraints with equal pairs share one object, and so its factorisations."""

    A: np.ndarray
    B: np.ndarray
    twin: "Plant | None" = None  # an earlier one with the same A

    @property
    def real(self) -> bool:
        """True if A and B are real."""
        return not (np.iscomplexobj(self.A) or np.iscomplexobj(self.B))

    @cached_property
    def operator(self) -> Any:
        """A, sparse if that makes products quicker."""
        return operator(self.A)


@dataclass(frozen=True, eq=False)
class Weight:
    """W = M(x) + N, with |N| as `constant` and the sum of |x_j M_j| as `varying`; maybe sparse."""

    W: Any
    constant: Any
    varying: Any

    @cached_property
    def sizes(self) -> Any:
        """The sizes of the terms of each entry."""
        return self.constant + self.varying


@dataclass(frozen=True, eq=False)
class Constraint:
    """V^H (M(x) + N) V <= 0 with V = [(lambda I - A)^-1 B; I], for every lambda in the band.

    `Pcost` adds trace(Pcost P) to the cost and `Ppositive` demands P > 0, where P is the
    multiplier of Phi in the constraint's LMI.
    """

    plant: Plant
    band: Band
    constant_term: Any  # N, sparse if that makes products quicker
    M: Terms
    Pcost: np.ndarray | None = None
    Ppositive: bool = False

    @property
    def n(self) -> int:
        """The number of states. Without any, the constraint is a plain LMI."""
        return self.plant.B.shape[0]

    @property
    def m(self) -> int:
        """The number of inputs."""
        return self.plant.B.shape[1]

    @cached_property
    def even(self) -> bool:
        """True for real data, where the constraint at -t is the conjugate of that at t."""
        complex_data = np.iscomplexobj(self.constant_term) or np.iscomplexobj(self.band.Phi)
        return self.plant.real and self.M.real and not complex_data

    @cached_property
    def intervals(self) -> tuple[Interval, ...]:
        """The values of t on which the constraint must be imposed."""
        return self.band.folded() if self.even else self.band.intervals

    @property
    def involves_P(self) -> bool:
        """True if P matters beyond its existence."""
        return self.Pcost is not None or self.Ppositive

    @cached_property
    def N(self) -> np.ndarray:
        """The constant term as a dense matrix."""
        return dense(self.constant_term)

    @cached_property
    def magnitudes(self) -> "Constraint":
        """The constraint whose terms are the sizes of this one's, entry by entry."""
        return replace(self, constant_term=abs(self.constant_term), M=abs(self.M))

    def weight(self, x: np.ndarray) -> "Weight":
        """M(x) + N for repeated products, with the sizes of its terms."""
        N, (value, varying) = self.constant_term, self.M.evaluate(x)
        if not sp.issparse(value):
            N = self.N
        elif not sp.issparse(N):
            value, varying = value.toarray(), varying.toarray()
        return Weight(N + value, abs(N), varying)

    @cached_property
    def norm(self) -> float:
        """The Frobenius norm of N."""
        return length(self.constant_term.data if sp.issparse(self.constant_term) else self.N)

    def at(self, x: np.ndarray) -> np.ndarray:
        """M(x) + N."""
        return self.M.at(x) + self.N

    @property
    def kyp_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """[A B] and [I 0]."""
        return np.hstack([self.plant.A, self.plant.B]), np.eye(self.n, self.n + self.m)

    def kyp_term(self, Phi: np.ndarray, P: np.ndarray) -> np.ndarray:
        """[A B; I 0]^H (Phi kron P) [A B; I 0], for one P or a stack."""
        rows = self.kyp_rows
        halves = [P @ (Phi[i, 0] * rows[0] + Phi[i, 1] * rows[1]) for i in (0, 1)]
        return rows[0].conj().T @ halves[0] + rows[1].T @ halves[1]

    def stack(self, frames: np.ndarray) -> np.ndarray:
        """V^H N V at [k, 0] and V^H M_j V at [k, 1 + j], for each frame V at [:, k, :]."""
        if frames.shape[2] == 1:
            V = frames[:, :, 0].astype(complex)
            return np.column_stack([self.constant(V), self.M.quadratic(V)])[:, :, None, None]
        constant = congruences(self.constant_term, frames)
        return np.concatenate([constant[:, None], self.M.congruences(frames)], axis=1)

    def constant(self, V: np.ndarray) -> np.ndarray:
        """v^H N v for each column of V."""
        return forms(self.constant_term, V)


@dataclass(frozen=True, eq=False)
class Rows:
    """Linear constraints `matrix @ x <= bound` or `== bound`, with the user's name for each."""

    matrix: np.ndarray
    bound: np.ndarray
    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.bound)

    @property
    def affine(self) -> np.ndarray:
        """[-bound, matrix]: each row's constant term, and then its slopes."""
        return np.column_stack([-self.bound, self.matrix])


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise w'x, and any costs on P, subject to the constraints and the side constraints."""

    w: np.ndarray
    constraints: tuple[Constraint, ...]
    inequalities: Rows
    equalities: Rows

    @property
    def p(self) -> int:
        """The number of variables in x."""
        return len(self.w)

    @property
    def involves_P(self) -> bool:
        """True if some constraint has a `Pcost` or is `Ppositive`."""
        return any(constraint.involves_P for constraint in self.constraints)

    def without_cost(self) -> "Problem":
        """The problem of finding any feasible point."""
        constraints = tuple(replace(c, Pcost=None) for c in self.constraints)
        return replace(self, w=np.zeros(self.p), constraints=constraints)

    def without_P(self) -> "Problem":
        """The problem of finding any x that meets the frequency-domain inequalities."""
        constraints = tuple(replace(c, Pcost=None, Ppositive=False) for c in self.constraints)
        return replace(self, w=np.zeros(self.p), constraints=constraints)

    def homogeneous(self) -> "Problem":
        """The problem without constant terms, whose feasible points are this one's rays."""
        return Problem(
            self.w,
            tuple(replace(c, constant_term=0 * c.constant_term) for c in self.constraints),
            replace(self.inequalities, bound=np.zeros(len(self.inequalities))),
            replace(self.equalities, bound=np.zeros(len(self.equalities))),
        )


def label(field: str, index: int) -> str:
    """How messages name one entry of a cell, for readers of either language."""
    return f"prob.{field}[{index}] (MATLAB prob.{field}{{{index + 1}}})"
