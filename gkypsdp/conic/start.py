"""The starting point: least-squares solutions of the equations, moved inside the cones.

This is conelp's own recipe, but with a margin in proportion to each solution instead of a margin
of one. Multipliers spread over many samples are small, so that saves iterations.
"""

from typing import Any

import numpy as np
from cvxopt import matrix, misc

from .kkt import Kkt
from .layout import Layout

_MARGIN = 0.5  # the least eigenvalue of a start, over the root mean square of its eigenvalues
_EXACT = 1e-2  # a fit closer than this to the scaled data says nothing about the slack to expect


def starting_point(
    kkt: Kkt, f: np.ndarray, w: np.ndarray, x: np.ndarray | None
) -> dict[str, dict[str, Any]]:
    """conelp's `primalstart` and `dualstart`. `x` is the user's choice, if there is one."""
    layout = kkt.layout
    kkt.factor_scaling(layout.identity, layout.identity)
    no_cones = np.zeros_like(layout.identity)
    z, _, slack = kkt.eliminate(np.zeros_like(f), -w, no_cones)
    if x is None:
        _, y, X = kkt.eliminate(f, np.zeros_like(w), no_cones)
    else:
        y, X = -x, abs(kkt.F @ x + f).max() * layout.identity
    return {
        "primalstart": {"x": matrix(z), "s": _inside(layout, -slack, 0.0 if w.any() else 1.0)},
        "dualstart": {"y": matrix(y, (len(y), 1), "d"), "z": _inside(layout, X, _EXACT)},
    }


def _inside(layout: Layout, X: np.ndarray, least: float) -> Any:
    size = max(np.sqrt(X @ (layout.weights * X) / layout.identity.sum()), least)
    deficit = max(misc.max_step(matrix(X), layout.dims), 0.0)
    return matrix(X + (deficit + _MARGIN * size) * layout.identity)
