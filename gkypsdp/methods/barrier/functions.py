"""The terms of a barrier problem, and the terms for constraints without states."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg as sl

from ...problem.errors import finite
from ...riccati.sensitivity import inner


@dataclass(frozen=True, eq=False)
class Derivatives:
    """A function's gradient and Hessian in x and, for a barrier, its share of t times the gap."""

    gradient: np.ndarray
    hessian: np.ndarray
    degree: float = 0.0

    @classmethod
    def zero(cls, p: int) -> "Derivatives":
        """Those of a constant."""
        return cls(np.zeros(p), np.zeros((p, p)))

    def __mul__(self, factor: float) -> "Derivatives":
        return Derivatives(factor * self.gradient, factor * self.hessian, factor * self.degree)

    def __add__(self, other: "Derivatives") -> "Derivatives":
        return Derivatives(
            self.gradient + other.gradient, self.hessian + other.hessian, self.degree + other.degree
        )


@dataclass(frozen=True, eq=False)
class Local:
    """One term at one x. A line search needs only the values, so the derivatives wait."""

    barrier: float
    differentiate: Callable[[], tuple[Derivatives, Derivatives]]
    cost: float = 0.0
    P: np.ndarray | None = None

    @cached_property
    def derivatives(self) -> tuple[Derivatives, Derivatives]:
        """Those of the cost, and those of the barrier."""
        return self.differentiate()


Term = Callable[[np.ndarray], Local | None]  # None where x is not strictly feasible


class LogDet:
    """log det S for a positive definite S. Raises `LinAlgError` for any other."""

    def __init__(self, S: np.ndarray) -> None:
        self._root = np.linalg.cholesky(S)
        self.value = 2 * float(np.log(np.diag(self._root).real).sum())

    @cached_property
    def _whitener(self) -> np.ndarray:
        return sl.solve_triangular(
            finite(self._root, "a barrier"), np.eye(len(self._root)), lower=True
        )

    @property
    def inverse(self) -> np.ndarray:
        """S^-1, the gradient in S."""
        return self._whitener.conj().T @ self._whitener

    def along(self, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """trace(S^-1 S_i) and trace(S^-1 S_i S^-1 S_j), for the stack of derivatives S_i."""
        scaled = self._whitener @ slopes @ self._whitener.conj().T
        return np.trace(scaled, axis1=1, axis2=2).real, inner(scaled, scaled)


def linear_barrier(matrix: np.ndarray, bound: np.ndarray) -> Term:
    """-sum log(bound - matrix x)."""

    def at(x: np.ndarray) -> Local | None:
        slack = bound - matrix @ x

        def differentiate() -> tuple[Derivatives, Derivatives]:
            rows = matrix / slack[:, None]
            return Derivatives.zero(len(x)), Derivatives(rows.sum(axis=0), rows.T @ rows, len(rows))

        return Local(-np.log(slack).sum(), differentiate) if (slack > 0).all() else None

    return at


def lmi_barrier(F: np.ndarray) -> Term:
    """-log det(-F[0] - sum_j x_j F[1 + j])."""

    def at(x: np.ndarray) -> Local | None:
        try:
            slack = LogDet(-F[0] - np.tensordot(x, F[1:], 1))
        except np.linalg.LinAlgError:
            return None
        zero = Derivatives.zero(len(x))
        return Local(-slack.value, lambda: (zero, Derivatives(*slack.along(F[1:]), F.shape[-1])))

    return at
