"""The likely error in a computed value v^H W v, for a response v = [state; u].

Let r = (lambda I - A) state - B u be the residual in the user's own A and B, and
y = (lambda I - A)^-H (W v)_state. To first order the state's error changes the value by
2 Re(y^H r). Rounding alone leaves an r of eps times its terms, so that much is unavoidable. The
errors of a sum are taken to be independent, and so to add in squares.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problem.model import Constraint
from ..problem.terms import multiply
from .resolvent import EPS, resolvent_of


@dataclass(frozen=True, eq=False)
class ResponseError:
    """What the residuals are `worth`, what is `unavoidable`, and the residuals' `terms`."""

    worth: np.ndarray
    unavoidable: np.ndarray
    terms: np.ndarray


def response_error(
    constraint: Constraint, t: np.ndarray, V: np.ndarray, WV: np.ndarray
) -> ResponseError:
    """The errors that come from the columns of V, each a response at its t."""
    plant, n, points = constraint.plant, constraint.n, constraint.band.point(t)
    X, drive, sizes = V[:n], plant.B @ V[n:], abs(V[:n])
    residual = points * X - multiply(plant.operator, X) - drive
    terms = abs(points) * sizes + abs(plant.operator) @ sizes + abs(drive)
    Y = abs(resolvent_of(plant).costates(points, WV[:n]))
    return ResponseError(2 * lengths(Y * abs(residual)), EPS / 2 * lengths(Y * terms), terms)


def forming_error(sizes: Any, V: np.ndarray) -> np.ndarray:
    """The error in forming v^H W v from exact columns v, for a W whose terms have these sizes."""
    tiny, magnitudes = np.finfo(float).tiny, abs(V)
    largest, top = magnitudes.max(axis=0, initial=tiny), max(abs(sizes).max(), tiny)
    weights = (magnitudes / largest) ** 2
    squares = np.einsum("ik,ik->k", weights, (abs(sizes) / top) ** 2 @ weights)
    return EPS * top * largest**2 * np.sqrt(squares)


def lengths(columns: np.ndarray) -> np.ndarray:
    """Euclidean lengths, for entries that are not negative and whose squares may overflow."""
    largest = columns.max(axis=0, initial=np.finfo(float).tiny)
    return largest * np.linalg.norm(columns / largest, axis=0)
