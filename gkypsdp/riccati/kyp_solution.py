"""P and Q for a constraint that holds, from one Riccati equation.

On a band, take linear forms f and g in [A x + B u; x] whose ratio is real on the curve and not
negative on the band. Writing f = v^2 g puts the band on the whole axis of a system with twice the
states, g' = h and h' = -f. Let P2 solve that system's KYP inequality, and X be minus its lower
left block. At h = 0 the inequality reads 2 Re(f^H X g) + M <= 0, and at g = u = 0 it reads
X + X^H >= 0. So X's Hermitian part is Q, and its skew part gives P.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.linalg as sl
from scipy.optimize import linear_sum_assignment

from ..frequency.resolvent import resolvent_of
from ..problem.model import Constraint
from ..problem.terms import hermitian
from .axis import AxisForm, axis_form, best_form
from .equation import Unsolvable, other_solution, solve_riccati

_SOLVES = 3  # the first and two corrections, each of which gains several digits
_PENALTIES = 10.0 ** np.arange(0, 13, 2)  # sizes of Q for a band without an interior


def candidates(
    constraint: Constraint, total: np.ndarray, weights: np.ndarray, margin: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs (P, Q) that should put the LMI of `total` = M(x) + N below margin diag(weights)."""
    band, n = constraint.band, constraint.n
    M = total - margin * np.diag(weights)
    if not band.whole and any(low < high for low, high in band.intervals):
        yield from _on_band(constraint, M)
        return
    form = axis_form(constraint.plant, band.Phi)
    forms = [form, form.reversed()]
    unstable = np.sign(np.linalg.eigvals(form.A).real).sum() > 0
    if unstable if constraint.Pcost is None else np.trace(constraint.Pcost).real < 0:
        forms.reverse()
    # Psi's form is negative off the band, so a large enough Q outweighs the rest of the curve.
    term = constraint.kyp_term(band.Psi, np.diag(weights[:n]))
    unit = (abs(term) / np.sqrt(np.outer(weights, weights))).max()
    for size in [0.0] if band.whole else _PENALTIES / unit:
        Q = size * np.diag(weights[:n])
        for form in forms:
            with suppress(Unsolvable):
                yield form.sign * solve_riccati(form.A, form.B, form.weight(M + size * term)).P, Q
        for P in _small_solutions(form, form.weight(M + size * term)):
            yield form.sign * P, Q


def _small_solutions(form: AxisForm, M: np.ndarray) -> Iterator[np.ndarray]:
    """A solution of moderate size, and then the same with corrections from its residual.

    The stabilising solution is vast, or absent, if B barely reaches an unstable mode. Any other
    choice from the Hamiltonian's mirrored pairs of eigenvalues meets the LMI just as well.
    """
    n = len(form.A)
    P, AB = np.zeros((n, n)), np.hstack([form.A, form.B])
    with suppress(Unsolvable):
        for _ in range(_SOLVES):
            moved = M + 2 * hermitian(np.vstack([P @ AB, np.zeros((len(M) - n, len(M)))]))
            P = P + other_solution(form.A, form.B, moved, _flattest)
            if not np.isfinite(P).all():
                return
            yield P


def _flattest(T: np.ndarray, U: np.ndarray) -> np.ndarray:
    """Pick eigenvectors [x; P x] greedily, by the share of what each adds that lies in x."""
    n, values = len(T) // 2, np.diag(T)
    found, vectors = sl.eig(T)
    whole = U @ vectors[:, linear_sum_assignment(abs(values[:, None] - found))[1]]
    left, right = np.flatnonzero(values.real < 0), np.flatnonzero(values.real > 0)
    right = right[linear_sum_assignment(abs(values[left, None] + values[right].conj()))[1]]
    whole = whole[:, np.r_[left, right]]
    top, chosen, free = whole[:n].copy(), np.zeros(2 * n, bool), np.ones(2 * n, bool)
    for _ in range(n):
        lengths = [np.linalg.norm(part, axis=0) + 1e-300 for part in (top, whole)]
        k = int(np.where(free, lengths[0] / lengths[1], -1).argmax())
        chosen[np.r_[left, right][k]], free[[k, k - n]] = True, False
        for part, length in zip((top, whole), lengths, strict=True):
            unit = part[:, k] / length[k]
            part -= np.outer(unit, unit.conj() @ part)
    return chosen


def _on_band(constraint: Constraint, M: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    band, plant, n, m = constraint.band, constraint.plant, constraint.n, constraint.m
    Phi, Psi = (band.T.conj().T @ matrix @ band.T for matrix in (band.Phi, band.Psi))
    (a, b), (_, c) = Psi.real
    larger = -b - np.copysign(np.sqrt(max(b * b - a * c, 0)), b)
    edges = np.array([[a, -larger], [1, -c / larger]])  # their product is Psi's form in [t; 1]
    poles = resolvent_of(plant).poles
    at_poles = abs(edges @ np.linalg.solve(band.T, np.vstack([poles, np.ones(n)]))) + 1e-300
    ratios = np.log(at_poles[0] / at_poles[1])
    middle = np.median(ratios[abs(ratios) < 600]) if (abs(ratios) < 600).any() else 0.0
    if ratios.max() - middle > middle - ratios.min():  # g should not vanish near a pole
        edges, middle = edges[::-1], -middle
    edges = edges * np.exp([[-middle / 2], [middle / 2]])
    rows = np.hstack([plant.A, plant.B]), np.eye(n, n + m)
    f, g = (u[0] * rows[0] + u[1] * rows[1] for u in edges @ np.linalg.inv(band.T))
    first, zero = best_form([(f, g)], plant), np.zeros((n, n))
    doubled = AxisForm(
        np.block([[zero, np.eye(n)], [-first.A, zero]]), np.vstack([0 * first.B, -first.B])
    )
    kept, M2 = np.r_[:n, 2 * n : 2 * n + m], np.zeros((2 * n + m, 2 * n + m), complex)
    M2[np.ix_(kept, kept)] = first.weight(M)
    for P2 in _small_solutions(doubled, M2):
        X = -P2[n:, :n]
        Q = _semidefinite(2 * hermitian(X), resolvent_of(plant).scale)
        P = np.linalg.det(edges) * hermitian(-1j * X) - Psi[0, 1].imag * Q
        yield P / Phi[0, 1].imag, Q


def _semidefinite(Q: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Q without the negative eigenvalues that rounding gave it, for states in the given units."""
    values, U = np.linalg.eigh(Q * units * units[:, None])
    U = U / units[:, None]
    return hermitian(U * np.maximum(values, 0) @ U.conj().T)
