"""The KKT hook.

conelp asks for the solution of

    F y + G' X = bz,    F' z = by,    G z - W'W X = bX,    with G = -lift,

and wants W X back. Put S = W^-T bX. The last equation gives W X = -(scaled lift)(z) - S, and the
first becomes H z + F y = bz - scaled_sample(S). With H = L L', Z = L^-1 F and u the whitened
right side, what remains has only p unknowns:

    Z'Z y = Z'u - by,    L'z = u - Z y.
"""

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack, qr

from .layout import Layout

_WEAK_PIVOT = 1e-10  # below this, Z'Z has lost too many digits and Z itself is factored
_REFINEMENTS = 2  # a third step gains nothing that the second did not


def view(vector: Any) -> np.ndarray:
    """A cvxopt matrix as a flat array on the same memory."""
    return np.asarray(vector).ravel("F")


class Kkt:
    """conelp's `kktsolver`. A solve is refined while its residuals exceed `tolerances`."""

    def __init__(self, layout: Layout, F: np.ndarray) -> None:
        self.layout, self.F = layout, F
        self.tolerances = (0.0, 0.0)
        self._W: Any = None

    def factor(self, W: dict[str, Any]) -> None:
        """Prepare for the scaling W."""
        if W is not self._W:  # conelp updates one scaling in place
            self._W = W
            self._r = [view(part) for part in (W["d"], *W["r"])]
            self._rti = [view(part) for part in (W["di"], *W["rti"])]
        r, rti = np.concatenate(self._r), np.concatenate(self._rti)
        for block, _, cones in self.layout.spans:
            block.factor(r[cones], rti[cones])
        parts = [block.whiten(self.F[rows]) for block, rows, _ in self.layout.spans]
        self._Z = parts[0] if len(parts) == 1 else np.concatenate(parts)
        self._Q = None
        if self.F.shape[1]:
            normal = blas.dsyrk(1.0, self._Z.T)
            self._U, failed = lapack.dpotrf(normal)
            if failed or (self._U.diagonal() ** 2 < _WEAK_PIVOT * normal.diagonal()).any():
                self._Q, self._U = qr(self._Z, mode="economic", check_finite=False)

    def solve(self, bz: Any, by: Any, bX: Any) -> None:
        """Overwrite the right side with z, y and W X."""
        bz, by, bX = view(bz), view(by), view(bX)
        spans = self.layout.spans
        S = [block.scale(bX[cones]) for block, _, cones in spans]
        u = [block.reduce(bz[rows], one) for (block, rows, _), one in zip(spans, S, strict=True)]
        z, y, lifted = self._eliminate(np.concatenate(u), by)
        WX = [-one - other for one, other in zip(lifted, S, strict=True)]
        for _ in range(_REFINEMENTS):
            samples = [block.scaled_sample(X) for (block, _, _), X in zip(spans, WX, strict=True)]
            rz, ry = bz - self.F @ y + np.concatenate(samples), by - z @ self.F
            if rz @ rz <= self.tolerances[0] ** 2 and ry @ ry <= self.tolerances[1] ** 2:
                break
            u = [block.whiten(rz[rows, None])[:, 0] for block, rows, _ in spans]
            dz, dy, lifted = self._eliminate(np.concatenate(u), ry)
            z, y, WX = z + dz, y + dy, [X - dX for X, dX in zip(WX, lifted, strict=True)]
        bz[:], by[:] = z, y
        for (block, _, cones), X in zip(spans, WX, strict=True):
            bX[cones] = block.pack(X)

    def _eliminate(
        self, u: np.ndarray, by: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        if not len(by):
            y = by
        elif self._Q is None:
            y = lapack.dpotrs(self._U, u @ self._Z - by)[0]
            u = u - self._Z @ y
        else:
            v = u @ self._Q - lapack.dtrtrs(self._U, by, trans=1)[0]
            y, u = lapack.dtrtrs(self._U, v)[0], u - self._Q @ v
        parts = [block.expand(u[rows]) for block, rows, _ in self.layout.spans]
        return np.concatenate([z for z, _ in parts]), y, [lifted for _, lifted in parts]
