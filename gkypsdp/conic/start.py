"""The starting point.

In general it is conelp's own: least-squares solutions of the equations, moved inside the cones,
but with a margin in proportion to each solution instead of a margin of one.

Where the constraints' values can be read off the samples there is a better one. `pointwise` gives
multipliers z that follow the local size of the constraints, with S = lift(z) inside the cones. A
few Newton steps then move z towards the pieces' own central path, where it maximises

    f'z / mu + log det lift(z)    subject to    F'z = -w.

With S = L L' and the step's lift L D L', the cone vector X = mu L^-T (I - D) L^-1 meets the
equations in x exactly. It is inside the cones once D < I, which solves a problem without a cost.
"""

from dataclasses import dataclass

import numpy as np
from cvxopt import matrix, misc
from scipy.linalg import lapack

from ..problem.errors import BREAKDOWNS, Breakdown, finite
from .kkt import Kkt
from .layout import Layout
from .pointwise import EXACT, MARGIN, rough_solution

_CENTRINGS = 16  # each costs a third of an iteration; from a start that is not central conelp jams
_BORDERED = 250  # with more variables, steps on matrix cuts cost more than they save
_CENTRAL = 0.9  # a step whose D has no larger eigenvalue in size can be taken whole
_TO_EDGE = 0.6  # other steps keep well away from the boundary, as the way back is slow
_PRODUCT = 3.0  # mu in conelp's units; the best by trial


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
    orders = {reading.order for reading, _ in kkt.layout.pointwise}
    if x is None and len(w) and orders and (orders == {1} or len(w) <= _BORDERED):
        try:
            return _centred(kkt, f, w, *rough_solution(kkt.layout, kkt.F, f, w))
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
    return Start(z, S, -y, _inside(layout, X, EXACT))


def _inside(layout: Layout, X: np.ndarray, least: float) -> np.ndarray:
    size = max(np.sqrt(X @ (layout.weights * X) / layout.identity.sum()), least)
    deficit = max(misc.max_step(matrix(finite(X, "the start")), layout.dims), 0.0)
    return X + (deficit + MARGIN * size) * layout.identity


def _centred(kkt: Kkt, f: np.ndarray, w: np.ndarray, z: np.ndarray, mu: float) -> Start:
    layout = kkt.layout
    for _ in range(_CENTRINGS):
        S = layout.lift(z)
        linear, matrices = layout.split(finite(S, "the start"))
        roots = [_root(matrix) for matrix in matrices]
        inverses = [lapack.dtrtri(U)[0] for U in roots]
        X = mu * layout.join(1 / linear, [V @ V.T for V in inverses])
        rti = layout.join(1 / linear, [V.T for V in inverses])
        kkt.factor_scaling(layout.join(linear, roots), rti)
        dz, y, scaled = kkt.eliminate((f + layout.sample(X)) / mu, -w - z @ kkt.F, 0 * S)
        x, (d, steps) = -mu * y, layout.split(-finite(scaled, "the start"))
        values = np.concatenate([d, *(lapack.dsyev(D, compute_v=0)[0] for D in steps)])
        fall = -values.min()
        if max(values.max(), fall * w.any()) < _CENTRAL:
            changes = [V @ D @ V.T for V, D in zip(inverses, steps, strict=True)]
            z = z + _CENTRAL / max(fall, _CENTRAL) * dz
            X -= mu * layout.join(d / linear, changes)
            return Start(z, layout.lift(z), x, X, float(np.sqrt(_PRODUCT / mu)))
        z = z + _TO_EDGE / max(fall, _TO_EDGE) * dz
    raise Breakdown("the start is far from the central path")


def _root(matrix: np.ndarray) -> np.ndarray:
    """The triangular U with U'U = matrix. By rows it is L by columns, as cvxopt stores it."""
    U, failed = lapack.dpotrf(matrix)
    if failed:
        raise Breakdown("the start is not inside the cones")
    return np.asarray(U)
