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

from .blocks import Block
from .layout import Layout

_WEAK_PIVOT = 1e-10  # below this, Z'Z has lost too many digits and Z itself is factored
_COMFORT = 1e-2  # one solve this far within the tolerances vouches for the others of its step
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
        self.factor_scaling(np.concatenate(self._r), np.concatenate(self._rti))

    def factor_scaling(self, r: np.ndarray, rti: np.ndarray) -> None:
        """The same for W's factors, given as cone vectors."""
        for block, _, cones in self.layout.spans:
            block.factor(r[cones], rti[cones])
        self._Z = self.F[:0]  # so that two of them are never held at once
        parts = [block.whiten(self.F[rows]) for block, rows, _ in self.layout.spans]
        self._Z = parts[0] if len(parts) == 1 else np.concatenate(parts)
        self._Q, self._trusted = None, False
        if self.F.shape[1]:
            normal = blas.dsyrk(1.0, self._Z.T)
            self._U, failed = lapack.dpotrf(normal)
            if failed or (self._U.diagonal() ** 2 < _WEAK_PIVOT * normal.diagonal()).any():
                self._Q, self._U = qr(self._Z, mode="economic", check_finite=False)

    def solve(self, bz: Any, by: Any, bX: Any) -> None:
        """Overwrite the right side with z, y and W X."""
        bz, by, bX = view(bz), view(by), view(bX)
        layout, spans = self.layout, self.layout.spans
        z, y, WX = self.eliminate(bz, by, bX)
        for step in range(0 if self._trusted else _REFINEMENTS):
            # The residuals must be those of the triangles that cvxopt will read.
            full = [(block, block.unpack(WX[cones])) for block, _, cones in spans]
            rz = bz - self.F @ y + np.concatenate([block.scaled_sample(X) for block, X in full])
            ry = by - z @ self.F
            if self._within(rz, ry, 1.0):
                self._trusted = step == 0 and self._within(rz, ry, _COMFORT)
                break
            rX = bX + layout.lift(z) + np.concatenate([block.unscale(X) for block, X in full])
            dz, dy, dX = self.eliminate(rz, ry, rX)
            z, y, WX = z + dz, y + dy, WX + dX
        bz[:], by[:], bX[:] = z, y, WX

    def _within(self, rz: np.ndarray, ry: np.ndarray, share: float) -> bool:
        return all(
            r @ r <= (share * t) ** 2 for r, t in zip((rz, ry), self.tolerances, strict=True)
        )

    def eliminate(self, bz: np.ndarray, by: np.ndarray, bX: np.ndarray) -> tuple[np.ndarray, ...]:
        """z, y and W X, without refinement."""
        spans: list[tuple[Block, slice, Any]]
        if bX.any():
            spans = [(b, rows, b.scale(bX[cones])) for b, rows, cones in self.layout.spans]
            u = np.concatenate([block.reduce(bz[rows], S) for block, rows, S in spans])
        else:  # as in the first solve of each step
            spans = [(block, rows, 0.0) for block, rows, _ in self.layout.spans]
            u = np.concatenate([block.whiten(bz[rows, None])[:, 0] for block, rows, _ in spans])
        if not len(by):
            y = by
        elif self._Q is None:
            y = lapack.dpotrs(self._U, u @ self._Z - by)[0]
            u -= self._Z @ y
        else:
            v = u @ self._Q - lapack.dtrtrs(self._U, by, trans=1)[0]
            y = lapack.dtrtrs(self._U, v)[0]
            u -= self._Q @ v
        z, WX = [], []
        for block, rows, S in spans:
            part, lifted = block.expand(u[rows])
            z.append(part)
            WX.append(block.pack(lifted + S))
        return np.concatenate(z), y, -np.concatenate(WX)
