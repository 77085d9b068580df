"""The KYP inequality of any line or circle, as one on the imaginary axis with the same P.

Phi's term is a form 2 Re(f^H P g), in which f and g are linear in v = [state; input]. Taking g
as the state and f as its derivative, and completing g to new coordinates v = T [g; u], gives

    [[A^H P + P A, P B], [B^H P, 0]] + T^H M T <= 0.

Negating f reverses time and negates P, which swaps the least solution for the greatest.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg as sl

from ..problem.model import Plant
from ..problem.terms import hermitian, multiply

_UNREACHED = 1e-13  # a mode's share of B below this is rounding error
_MARGINAL = 1e-12  # a pole's real part below this share of the largest pole may have either sign


@dataclass(frozen=True, eq=False)
class AxisForm:
    """A, B and T as above, None standing for T = I. The user's P is `sign` times this form's."""

    A: np.ndarray
    B: np.ndarray
    T: np.ndarray | None = None
    sign: int = 1

    def reversed(self) -> "AxisForm":
        """The form whose least P is this one's greatest."""
        return replace(self, A=-self.A, B=-self.B, sign=-self.sign)

    def weight(self, M: np.ndarray) -> np.ndarray:
        """T^H M T."""
        return M if self.T is None else hermitian(self.T.conj().T @ M @ self.T)

    def vectors(self, V: np.ndarray) -> np.ndarray:
        """T V: state-input vectors in the user's coordinates."""
        return V if self.T is None else multiply(self.T, V)

    def frame(self, frequency: float) -> np.ndarray:
        """The state-input vectors at a frequency on this form's axis, in the user's coordinates."""
        n, m = self.B.shape
        states = np.zeros((n, m))
        if np.isfinite(frequency):
            states = np.linalg.solve(1j * frequency * np.eye(n) - self.A, self.B)
        return self.vectors(np.vstack([states, np.eye(m)]))

    @cached_property
    def stabilisable(self) -> bool:
        """False if B plainly fails to reach a mode that is not stable (the Hautus test)."""
        if (np.count_nonzero(self.B, axis=0) == 1).sum() >= len(self.A) and self.B.any(1).all():
            return True  # an input for each state, as in synthesis
        A, (scale, _) = sl.matrix_balance(self.A, permute=False, separate=True)
        B = self.B / scale[:, None]
        B = B / np.maximum(abs(B).max(axis=0), np.finfo(float).tiny)
        poles, left = sl.eig(A, left=True, right=False)
        moving = poles.real >= -_MARGINAL * abs(poles).max()
        return bool((abs(left[:, moving].conj().T @ B).max(axis=1) > _UNREACHED).all())


def axis_form(plant: Plant, Phi: np.ndarray) -> AxisForm:
    """The form of [A B; I 0]^H (Phi kron P) [A B; I 0]. Real data give a real form."""
    a, b, c = Phi[0, 0].real, Phi[1, 0], Phi[1, 1].real
    n, m = plant.B.shape
    if a == 0:
        return AxisForm(b * plant.A + c / 2 * np.eye(n), b * plant.B)
    # With h = A x + B u - centre x, the term is a (h^H P h - radius^2 x^H P x).
    centre, radius = -np.conj(b) / a, np.sqrt(abs(b) ** 2 - a * c) / abs(a)
    h, x = np.hstack([plant.A - centre * np.eye(n), plant.B]), radius * np.eye(n, n + m)
    return best_form([(a / 2 * (h - side * x), h + side * x) for side in (1, -1)], plant)


def best_form(choices: list[tuple[np.ndarray, np.ndarray]], plant: Plant) -> AxisForm:
    """The form of 2 Re(f^H P g) for that pair of matrices (f, g) whose g is best conditioned.

    A pair sends one point of the curve to infinity, and g loses rank only if that point is an
    uncontrollable mode. T = [right inverse of g, null space of g], in the plant's own units.
    """
    states, inputs = plant_units(plant)
    units, n = np.concatenate([states, inputs]), len(states)
    factors = [sl.qr((g * units / states[:, None]).conj().T) for _, g in choices]
    best = int(np.argmax([np.log(abs(np.diag(R)) + 1e-300).min() for _, R in factors]))
    Q, R = factors[best]
    inverse = sl.solve_triangular(R[:n], Q[:, :n].conj().T).conj().T / states
    T = units[:, None] * np.hstack([inverse, Q[:, n:]])
    AB = choices[best][0] @ T
    return AxisForm(AB[:, :n], AB[:, n:], T)


def plant_units(plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """Units of the states that balance A, and of the inputs that make B as large as A."""
    A, (states, _) = sl.matrix_balance(plant.A, permute=False, separate=True)
    reach = np.linalg.norm(plant.B / states[:, None], axis=0)
    rate = np.linalg.norm(A) / np.sqrt(len(A)) or 1.0
    return states, np.divide(rate, reach, out=np.ones(len(reach)), where=reach > 0)
