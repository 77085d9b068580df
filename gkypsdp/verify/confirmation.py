"""A second opinion on values of a constraint, which shares no factorisation with the solver.

For v = [state; u] and W = M(x) + N, let r = (lambda I - A) state - B u be the residual in the
user's own A and B, and y = (lambda I - A)^-H (W v)_state. To first order the error in v^H W v is
2 Re(y^H r). Rounding alone leaves an r of eps times its terms, so that much error is unavoidable.
The first point, and each whose residual is worth more than that, is solved again by elimination.
"""

from dataclasses import dataclass

import numpy as np

from ..frequency.elimination import Elimination
from ..frequency.resolvent import EPS, resolvent_of
from ..problem.model import Constraint
from ..problem.terms import forms, multiply, operator

_SUSPECT = 100.0  # a residual worth this many times its own rounding is not rounding


@dataclass(frozen=True, eq=False)
class Confirmed:
    """Values of v^H W v, their likely `error`, and by how much more the two routes `disagree`."""

    value: np.ndarray
    error: np.ndarray
    disagree: np.ndarray


def confirm(
    constraint: Constraint, W: np.ndarray, sizes: np.ndarray, t: np.ndarray, V: np.ndarray
) -> Confirmed:
    """The values for the columns of V, each a response at its t. `sizes` are those of W's terms."""
    product, n = operator(W), constraint.n
    value, error = forms(product, V), rounding(sizes, V)
    disagree = np.zeros(len(t))
    if not n or not len(t):
        return Confirmed(value, error, disagree)
    A, points = operator(constraint.plant.A), constraint.band.point(t)
    X, drive = V[:n], constraint.plant.B @ V[n:]
    residual = points * X - multiply(A, X) - drive
    terms = abs(points) * abs(X) + abs(A) @ abs(X) + abs(drive)
    Y = resolvent_of(constraint.plant).costates(points, multiply(product, V)[:n])
    unavoidable = EPS / 2 * _length(Y * terms)
    suspect = ~(2 * _length(Y * residual) <= _SUSPECT * (unavoidable + error))
    suspect[0] = True
    for k in np.flatnonzero(suspect):
        direct = Elimination(A, points[k], terms[:, k])
        v = np.concatenate([direct.solve(drive[:, k]), V[n:, k]])
        Wv = multiply(product, v[:, None])[:, 0]
        if np.isfinite(Wv).all():
            unavoidable[k] = EPS / 2 * _length(direct.solve_adjoint(Wv[:n]) * terms[:, k])
            disagree[k], value[k] = abs(np.vdot(v, Wv).real - value[k]), np.vdot(v, Wv).real
    error += unavoidable
    return Confirmed(value, error, np.where(disagree <= _SUSPECT * error, 0.0, disagree))


def rounding(sizes: np.ndarray, V: np.ndarray) -> np.ndarray:
    """The likely error in forming v^H W v from exact columns v, for a W of these sizes."""
    largest = abs(V).max(axis=0, initial=np.finfo(float).tiny)
    weights, top = (abs(V) / largest) ** 2, abs(sizes).max(initial=np.finfo(float).tiny)
    squares = np.einsum("ik,ik->k", weights, operator((abs(sizes) / top) ** 2) @ weights)
    return EPS * top * largest**2 * np.sqrt(squares)


def _length(columns: np.ndarray) -> np.ndarray:
    """Euclidean lengths, for entries whose squares may overflow."""
    return np.hypot.reduce(abs(columns), axis=0)
