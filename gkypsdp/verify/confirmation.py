"""A second opinion on values of a constraint, which shares no factorisation with the solver.

Each response is put back into the user's own A and B, and its residual says what it is worth. The
first point, and each whose residual is more than rounding, is solved again by elimination.
"""

from dataclasses import dataclass

import numpy as np

from ..frequency.elimination import Elimination
from ..frequency.resolvent import EPS
from ..frequency.rounding import forming_error, lengths, response_error
from ..problem.model import Constraint, Weight
from ..problem.terms import multiply

_SUSPECT = 100.0  # a residual worth this many times its own rounding is not rounding


@dataclass(frozen=True, eq=False)
class Confirmed:
    """Values of v^H W v, their likely `error`, and by how much more the two routes `disagree`.

    `forming` is the part of the error that an exact response would have too.
    """

    value: np.ndarray
    error: np.ndarray
    disagree: np.ndarray
    forming: np.ndarray


def confirm(constraint: Constraint, weight: Weight, t: np.ndarray, V: np.ndarray) -> Confirmed:
    """The values for the columns of V, each a response at its t."""
    WV, n = multiply(weight.W, V), constraint.n
    value, error = np.einsum("ik,ik->k", V.conj(), WV).real, forming_error(weight.sizes, V)
    disagree = np.zeros(len(t))
    if not n or not len(t):
        return Confirmed(value, error, disagree, error)
    found = response_error(constraint, t, V, WV)
    suspect, plant = ~(found.worth <= _SUSPECT * (found.unavoidable + error)), constraint.plant
    suspect[0] = True
    for k in np.flatnonzero(suspect):
        terms = found.terms[:, k : k + 1]
        lu = Elimination(plant.operator, constraint.band.point(t[k]).item(), terms[:, 0])
        v = np.concatenate([lu.solve(plant.B @ V[n:, k]), V[n:, k]])
        Wv = multiply(weight.W, v[:, None])[:, 0]
        if np.isfinite(Wv).all():
            found.unavoidable[k] = (
                EPS / 2 * lengths(abs(lu.solve_adjoint(Wv[:n]))[:, None] * terms)[0]
            )
            disagree[k], value[k] = abs(np.vdot(v, Wv).real - value[k]), np.vdot(v, Wv).real
    total = error + found.unavoidable
    return Confirmed(value, total, np.where(disagree <= _SUSPECT * total, 0.0, disagree), error)
