"""The least P of a constraint as a function of x, and the derivatives of what depends on it.

In the notation of `equation`, with L = [I; K], A_K = A + B K, and M_j and R_j the derivatives of M
and R in x_j:

    A_K^H P_j + P_j A_K + L^H M_j L = 0,        K_j = W (B^H P_j + [0 I] M_j L),
    A_K^H P_ij + P_ij A_K + K_i^H W^-1 K_j + K_j^H W^-1 K_i = 0.

Second derivatives are only needed inside a trace, which one adjoint equation turns into inner
products. So a Hessian costs O(p) Lyapunov equations where the papers solve O(p^2).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg as sl

from ..problem.model import Constraint
from ..problem.terms import hermitian
from .axis import AxisForm
from .equation import solve_riccati
from .lyapunov import Lyapunov


def inner(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Re trace(left_i^H right_j) at [i, j], for two stacks of matrices."""
    size = int(np.prod(left.shape[1:]))
    return (left.reshape(len(left), size).conj() @ right.reshape(len(right), size).T).real


@dataclass(frozen=True, eq=False)
class Slopes:
    """P_j, K_j and R_j, stacked over j."""

    P: np.ndarray
    K: np.ndarray
    R: np.ndarray


class LeastP:
    """The least P of a constraint's axis form at x: a convex function. May raise `Unsolvable`."""

    def __init__(self, constraint: Constraint, form: AxisForm, x: np.ndarray) -> None:
        self.constraint, self.form = constraint, form
        M = form.weight(constraint.at(x))
        self.riccati = solve_riccati(form.A, form.B, M)
        self.P, self.R = self.riccati.P, M[constraint.n :, constraint.n :].copy()

    @cached_property
    def motion(self) -> np.ndarray:
        """L in the user's coordinates: the state-input vectors of the closed loop."""
        return self.form.vectors(np.vstack([np.eye(self.constraint.n), self.riccati.K]))

    def multiplier(self, C: np.ndarray) -> np.ndarray:
        """The LMI's multiplier for the cost trace(C P): L X L^H, A_K X + X A_K^H + C = 0."""
        return self.motion @ self.riccati.closed_loop.solve(C) @ self.motion.conj().T

    def support(self, Z: np.ndarray) -> np.ndarray:
        """For the multiplier of a C >= 0, the tangent a: trace(C P(x)) >= a[0] + a[1:] @ x."""
        return np.r_[np.vdot(Z, self.constraint.N).real, self.constraint.M.adjoint(Z)]

    @cached_property
    def slopes(self) -> Slopes:
        """The first derivatives, at one Lyapunov equation for each M_j that is not zero."""
        (n, m), terms, L = self.form.B.shape, self.constraint.M, self.motion
        kind = np.result_type(L, float if terms.real else complex)
        P, K, R = (np.zeros((len(terms.norms), *shape), kind) for shape in ((n, n), (m, n), (m, m)))
        inputs = self.form.vectors(np.eye(n + m, m, -n))
        for j in np.flatnonzero(terms.norms):
            M = terms.matrix(int(j))
            used = np.flatnonzero(M.any(axis=0))
            M, left = M[np.ix_(used, used)], inputs[used].conj().T
            ML = M @ L[used]
            P[j] = self.riccati.closed_loop.solve_adjoint(L[used].conj().T @ ML)
            K[j] = self.riccati.W @ (self.form.B.conj().T @ P[j] + left @ ML)
            R[j] = left @ M @ inputs[used]
        return Slopes(P, K, R)

    def gradient(self, C: np.ndarray) -> np.ndarray:
        """trace(C P_j) for a Hermitian C."""
        return inner(C[None], self.slopes.P)[0]

    def hessian(self, C: np.ndarray) -> np.ndarray:
        """trace(C P_ij) for a Hermitian C."""
        K = self.slopes.K
        return 2 * hermitian(inner(-self.R @ K, K @ self.riccati.closed_loop.solve(C)))


class Gramian:
    """Y with A_K Y + Y A_K^H + B W B^H = 0: the inverse of the greatest P less the least.

    It equals the integral of X H^-1 X^H / (2 pi) over the axis, where X = (j w I - A)^-1 B and
    -H is the constraint's matrix. So it is convex in x, and grows without bound as H becomes
    singular. With a `corner` a, the states s' = -a s + sqrt(2 a) u of a filter are appended;
    their block of Y is the integral of H^-1 a / (pi (a^2 + w^2)).
    """

    def __init__(self, least: LeastP, corner: float = 0.0) -> None:
        self._least, riccati = least, least.riccati
        self._B, self._loop = least.form.B, riccati.closed_loop
        if corner:
            m = self._B.shape[1]
            self._B = np.vstack([self._B, np.sqrt(2 * corner) * np.eye(m)])
            A = sl.block_diag(least.form.A, -corner * np.eye(m))
            self._loop = Lyapunov(A + self._B @ np.hstack([riccati.K, np.zeros((m, m))]))
        self._BW = self._B @ riccati.W
        self.Y = self._loop.solve(self._BW @ self._B.conj().T)

    @cached_property
    def slopes(self) -> np.ndarray:
        """Y_j, from A_K Y_j + Y_j A_K^H + 2 Herm(B K_j Y) + B W R_j W B^H = 0."""
        first, n = self._least.slopes, len(self._least.P)
        Y = np.zeros((len(first.K), *self.Y.shape), np.result_type(self.Y, first.K))
        for j in np.flatnonzero(self._least.constraint.M.norms):
            half = self._B @ (first.K[j] @ self.Y[:n])
            half = half + self._BW @ first.R[j] @ self._BW.conj().T / 2
            Y[j] = self._loop.solve(2 * hermitian(half))
        return Y

    def hessian(self, D: np.ndarray) -> np.ndarray:
        """trace(D Y_ij) for a Hermitian D.

        It is trace(X E_ij), where A_K^H X + X A_K + D = 0 and E_ij is the constant term in the
        equation for Y_ij: 2 Herm(B K_i Y_j + B K_j Y_i + B K_ij Y) + B W_ij B^H, with
        K_ij = W (B^H P_ij + R_i K_j + R_j K_i) and W_ij = 2 Herm(W R_i W R_j W).
        """
        least, n = self._least, len(self._least.P)
        K, R, W = least.slopes.K, least.slopes.R, least.riccati.W
        XB = self._loop.solve_adjoint(D) @ self._B
        pull = (self.Y[:n] @ XB @ W).conj().T
        half = 2 * inner(K, XB.conj().T @ self.slopes[:, :, :n]) + 2 * inner(K, R @ pull)
        half += inner(R, W @ R @ (self._BW.conj().T @ XB @ W))
        return half + half.T + least.hessian(2 * hermitian(least.form.B @ pull))
