"""The starting point.

In general it is conelp's own: least-squares solutions of the equations, moved inside the cones,
but with a margin in proportion to each solution instead of a margin of one.

Where every sample is a scalar constraint's value, there is a better one. The samples alone are a
linear program, on which a Newton step needs no work on cones. A few steps give an x, and positive
multipliers z that follow the local size of the constraints. Then S = lift(z) is inside the cones,
and X = mu S^-1 is exactly centred.
"""

from dataclasses import dataclass

import numpy as np
from cvxopt import matrix, misc
from scipy.linalg import blas, lapack

from ..problem.errors import BREAKDOWNS, Breakdown, finite
from .kkt import Kkt
from .layout import Layout

_MARGIN = 0.5  # the least eigenvalue of a start, over the root mean square of its eigenvalues
_EXACT = 1e-2  # a fit closer than this to the scaled data says nothing about the slack to expect
_STEPS = 7  # on the linear program; further ones would only follow it away from the cones' path
_SHRINK, _TO_EDGE = 0.1, 0.9  # the most that a step aims to cut the gap to, and how far it goes
_PRODUCT = 3.0  # mu in conelp's units; the best by trial
_UNMET = 1e-2  # steps that leave this share of a residual suggest that there is no solution
_SMALLEST = 1e-6  # a sample smaller than this, beside its piece, may be noise and is not scaled up


@dataclass(frozen=True, eq=False)
class Start:
    """The multipliers z with their cone slack S, and x with its cone vector X.

    conelp begins with tau = kappa = 1. To keep a start centred, it is given all data times `gain`.
    """

    z: np.ndarray
    S: np.ndarray
    x: np.ndarray
    X: np.ndarray
    gain: float = 1.0


def starting_point(kkt: Kkt, f: np.ndarray, w: np.ndarray, x: np.ndarray | None) -> Start:
    """A point inside the cones. `x` is the user's choice, if there is one."""
    if x is None and w.any() and kkt.layout.pointwise:
        try:
            return _from_inequalities(kkt.layout, kkt.F, f, w)
        except BREAKDOWNS:
            pass  # the other way copes with a nearly singular F, and is the better road to a ray
    return _from_least_squares(kkt, f, w, x)


def _from_least_squares(kkt: Kkt, f: np.ndarray, w: np.ndarray, x: np.ndarray | None) -> Start:
    layout = kkt.layout
    kkt.factor_scaling(layout.identity, layout.identity)
    no_cones = np.zeros_like(layout.identity)
    z, _, slack = kkt.eliminate(np.zeros_like(f), -w, no_cones)
    if x is None:
        _, y, X = kkt.eliminate(f, np.zeros_like(w), no_cones)
    else:
        y, X = -x, abs(kkt.F @ x + f).max() * layout.identity
    S = _inside(layout, -slack, 0.0 if w.any() else 1.0)
    return Start(z, S, -y, _inside(layout, X, _EXACT))


def _inside(layout: Layout, X: np.ndarray, least: float) -> np.ndarray:
    size = max(np.sqrt(X @ (layout.weights * X) / layout.identity.sum()), least)
    deficit = max(misc.max_step(matrix(finite(X, "the start")), layout.dims), 0.0)
    return X + (deficit + _MARGIN * size) * layout.identity


def _from_inequalities(layout: Layout, F: np.ndarray, f: np.ndarray, w: np.ndarray) -> Start:
    used = np.r_[tuple(layout.piece_rows)]
    sizes = np.sqrt(np.einsum("ij,ij->i", F, F))
    sizes = np.maximum(np.maximum(sizes, abs(f)), _SMALLEST)[used]
    rows = F[used]
    rows /= sizes[:, None]
    x, slack, multipliers = _newton_steps(rows, f[used] / sizes, w)
    z = np.zeros_like(f)
    z[used] = multipliers / sizes
    S, mu = layout.lift(z), slack @ multipliers / layout.identity.sum()
    return Start(z, S, x, mu * layout.inverse(S), gain=float(np.sqrt(_PRODUCT / mu)))


def _newton_steps(F: np.ndarray, f: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, ...]:
    """x, s > 0 and z > 0 near the central path of min w'x, F x + f + s = 0, at a gap of |w'x|."""
    x, y = -_solve(F, np.column_stack([f @ F, w])).T
    s, z = (
        v + max(-v.min(), 0) + _MARGIN * max(np.sqrt(v @ v / len(v)), least)
        for v, least in ((-F @ x - f, _EXACT), (F @ y, 0.0))
    )
    unmet = np.ones(2)
    for _ in range(_STEPS):
        gap, residual = s @ z, F @ x + f + s
        target = min(max(abs(w @ x), _SHRINK * gap), gap) / len(s)
        dx = _solve(F * np.sqrt(z / s)[:, None], -w - ((target + z * residual) / s) @ F)
        ds = -residual - F @ dx
        dz = (target - z * ds) / s - z
        primal, dual = (_TO_EDGE / max(-(d / v).min(), _TO_EDGE) for d, v in ((ds, s), (dz, z)))
        x, s, z = x + primal * dx, s + primal * ds, z + dual * dz
        unmet *= 1 - primal, 1 - dual
    if not unmet.max() <= _UNMET:
        raise Breakdown("the samples' inequalities seem infeasible or unbounded")
    return x, s, z


def _solve(F: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(F'F)^-1 b."""
    _, solution, failed = lapack.dposv(blas.dsyrk(1.0, F.T), b)
    if failed or not np.isfinite(solution).all():
        raise Breakdown("the samples do not determine x")
    return np.asarray(solution)
