"""What a method hands back."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Status = Literal[
    "optimal", "optimal_inaccurate", "infeasible", "unbounded", "user_limit", "solver_error"
]


@dataclass(frozen=True)
class Step:
    """One row of the iteration table. The objectives and `absgap` are in the user's units."""

    pfeas: float
    dfeas: float
    Pobj: float
    Dobj: float
    relgap: float
    absgap: float


@dataclass(frozen=True, eq=False)
class Measure:
    """A constraint's multiplier: the sum of v v^H over v = V(lambda(t[k])) u[k]."""

    t: np.ndarray
    u: np.ndarray

    @classmethod
    def of(cls, t: np.ndarray, Z: np.ndarray) -> "Measure":
        """The sum of V Z[k] V^H over the frames at t[k], for semidefinite Z."""
        weights, U = np.linalg.eigh(Z)
        u = (U * np.sqrt(np.maximum(weights, 0))[:, None]).mT
        return cls(np.repeat(t, Z.shape[1]), u.reshape(-1, Z.shape[1]))


@dataclass(frozen=True, eq=False)
class Dual:
    """A dual solution in the user's terms: some measures for each constraint, and the weights of
    the linear inequalities. It is `well_posed` if the terms in x were far from dependent."""

    measures: tuple[list[Measure], ...]
    weights: np.ndarray
    well_posed: bool = True


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one attempt. Its status is a claim until it has been verified.

    Attributes
    ----------
    x : ndarray
        The best iterate; for `infeasible`, any point.
    Pobj, Dobj : float
        The whole cost at x, and the lower bound.
    z : tuple of ndarray
        The method's multipliers, one vector a constraint, or none.
    P, Q : tuple of ndarray or None
        One entry a constraint, from the methods that compute them. A missing Q is zero.
    multipliers : tuple of (int, ndarray)
        For `infeasible` with `Ppositive`: multipliers of the LMIs of the constraints named.
    dual : Dual or None
        From a method that has one. It spares the verifier work.
    well_posed : bool
        True if the constraints' terms were far from dependent.
    ray : ndarray
        For `unbounded`: a direction in x along which the cost falls for ever.
    reason : str
        Why the attempt ended short of `optimal`, as a clause.
    """

    status: Status
    x: np.ndarray
    Pobj: float = np.nan
    Dobj: float = np.nan
    steps: tuple[Step, ...] = ()
    z: tuple[np.ndarray, ...] = ()
    P: tuple[np.ndarray | None, ...] = ()
    Q: tuple[np.ndarray | None, ...] = ()
    multipliers: tuple[tuple[int, np.ndarray], ...] = ()
    dual: Dual | None = None
    well_posed: bool = False
    ray: np.ndarray = field(default_factory=lambda: np.zeros(0))
    reason: str = ""
