"""The least change of C that makes a stable model passive, by an exchange method.

With the Gramian W = L L^H of (A, B) and Y = (change of C) L, the H2 norm of the change in the
response is the Frobenius norm of Y. Each frequency and pair of directions gives a cut

    Re(u^H Y L^-1 (lambda I - A)^-1 B v) <= limit - Re(u^H G v),

which every passive model meets. The shortest Y within finitely many cuts is a nonnegative
least-squares problem (Lawson and Hanson, "Solving Least Squares Problems"), and the peaks that it
leaves give the next cuts. Few cuts are ever active, whereas a semidefinite program would carry
every entry of C through every sample.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy.optimize import nnls

from ...frequency.grid import grid
from ...frequency.poles import poles_of
from ...frequency.resolvent import resolvent_of
from ...problem.errors import InputError
from .network import ROUNDING, Network

_ROUNDS = 200  # several times what any model tried has needed
_AIM = 1e-5  # of the first violation: cuts lie this far inside the limit, so that the rounds end
_KEPT_FOR = 5  # rounds that a cut stays after it was last active
_REACHABLE = 1e-13  # the scaled Gramian's eigenvalues are rounding below this
_SOUND = 1e-6  # the equalities may take all but this share of a cut, and leave it ten digits
_EMPTY = 1e-7  # a residual this small stands for a change 1e7 times what any one cut needs


@dataclass(frozen=True)
class Change:
    """The new C, the H2 norm of the change over that of G - D, and a bound below the least."""

    C: np.ndarray
    size: float
    lower_bound: float


def least_change(network: Network, violation: float) -> Change:
    """The change for a stable model whose largest excess is `violation`."""
    space = _Coordinates(network)
    points = grid(network.constraint())
    on_grid = network.states(network.band.point(points))
    # Each cut is a row [a, b, room, age]: a y <= b holds for every passive model.
    cuts, y = np.zeros((0, len(space.origin) + 3)), np.zeros(len(space.origin))
    for _ in range(_ROUNDS):
        model = replace(network, C=space.C(y))
        for exhaustive in (False, True):
            t = model.extremes(exhaustive)
            states = np.concatenate([model.states(model.band.point(t)), on_grid])
            if len(new := _cuts(model, space, y, np.r_[t, points], states, _AIM * violation)):
                break
        else:
            break
        cuts = np.vstack([cuts[cuts[:, -1] < _KEPT_FOR], new])
        y, weights = _shortest(cuts[:, :-3], cuts[:, -3] - cuts[:, -2])
        cuts[:, -1] = np.where(weights > 0, 0, cuts[:, -1] + 1)
    relaxed = _shortest(cuts[:, :-3], cuts[:, -3])[0]
    return Change(space.C(y), space.size(y), space.size(relaxed))


class _Coordinates:
    """Y as `origin + y`, with y real and orthogonal to the equalities that D forces."""

    def __init__(self, network: Network) -> None:
        self._C, resolvent = network.C, resolvent_of(network.plant)
        A, BB = resolvent.A, resolvent.B @ resolvent.B.conj().T
        if network.band.circular:
            W = scipy.linalg.solve_discrete_lyapunov(A, BB, method="bilinear")
        else:
            W = scipy.linalg.solve_continuous_lyapunov(A.astype(np.result_type(A, BB)), -BB)
        d = np.sqrt(abs(W.diagonal()))
        d[d == 0] = 1
        values, U = np.linalg.eigh(W / np.outer(d, d))
        roots, d = np.sqrt(np.maximum(values, _REACHABLE)), d * resolvent.scale
        L, self.whiten = d[:, None] * U * roots, (U / roots).conj().T / d
        self._norm = float(np.linalg.norm(network.C @ L)) or 1.0
        self._real = network.plant.real and np.isrealobj(np.r_[network.C.T, network.D.T])
        self._fixed = np.zeros((0, network.C.size * (1 if self._real else 2)))
        self.origin = np.zeros(self._fixed.shape[1])
        u, x = self._forced(network, L)
        rows, values = self.gradients(u, x), np.einsum("ki,ij,kj->k", u.conj(), self._C, x).real
        if rows.any():
            self._fixed = scipy.linalg.orth(rows.T, ROUNDING).T
            self.origin = np.linalg.lstsq(rows, -values, rcond=ROUNDING)[0]

    def C(self, y: np.ndarray) -> np.ndarray:
        """The C of a y."""
        Y = self.origin + self.free(y)
        Y = Y if self._real else Y.view(complex)
        return self._C + Y.reshape(self._C.shape) @ self.whiten

    def size(self, y: np.ndarray) -> float:
        """The H2 norm of the change, over that of G - D."""
        return float(np.linalg.norm(self.origin + y) / self._norm)

    def gradients(self, u: np.ndarray, x: np.ndarray) -> np.ndarray:
        """That of Re(u^H C x) in y, for each row of u and of x."""
        outer = u[:, :, None] * (x @ self.whiten.T).conj()[:, None]
        flat = outer.reshape(len(u), self._C.size)
        return flat.real if self._real else flat.astype(complex).view(float)

    def free(self, rows: np.ndarray) -> np.ndarray:
        """Their parts that the equalities leave free."""
        return rows - rows @ self._fixed.T @ self._fixed

    def _forced(self, network: Network, L: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of u and x with Re(u^H C x) = 0 in every passive model, as D is on the limit.

        Cuts could not aim inside these. An input v that drives no state keeps G v = D v, so u^H C
        must vanish. At infinity the term C B / jw must add nothing, so U^H C B V is Hermitian.
        """
        excess, U, V = network.directions(network.D)
        tight = excess >= -ROUNDING * abs(network.D).max()
        U, V, B = U[:, tight], V[:, tight], network.plant.B
        B = B / (np.linalg.norm(self.whiten @ B) or 1.0)
        _, drives, Wh = np.linalg.svd(self.whiten @ B @ V)
        idle = (U @ Wh[(drives > ROUNDING).sum() :].conj().T).T
        u, x = np.repeat(idle, 2 * len(L), axis=0), np.tile(np.r_[L.T, 1j * L.T], (len(idle), 1))
        if network.band.circular or np.isfinite(network.band.intervals).all():
            return u, x
        unit, (a, b) = np.eye(tight.sum()), np.triu_indices(tight.sum(), 1)
        mixes = np.hstack([unit, unit[:, a] + unit[:, b], unit[:, a] + 1j * unit[:, b]])
        return np.r_[u, (U @ mixes).T], np.r_[x, (B @ V @ mixes).T / 1j]


def _cuts(
    model: Network,
    space: _Coordinates,
    y: np.ndarray,
    t: np.ndarray,
    states: np.ndarray,
    aim: float,
) -> np.ndarray:
    """A cut for each direction in which the model, which is that of y, fails at these points."""
    excess, U, V = model.directions(model.C @ states + model.D)
    k, j = np.nonzero(excess > model.rounding(states)[:, None])
    x = np.einsum("knm,km->kn", states[k], V[k, :, j])
    rows = space.free(space.gradients(U[k, :, j], x))
    # Where D is on the limit, the margin that C can add goes with the square of the states. So
    # the aim falls for inputs that hardly drive them, and beyond the poles.
    drive = np.linalg.norm(x @ space.whiten.T, axis=1)
    most = np.linalg.norm(space.whiten @ states[k], axis=(1, 2))
    room = aim * (drive / np.where(most > 0, most, 1)) ** 2
    if not model.band.circular:
        room /= 1 + (t[k] / poles_of(model.plant, model.band).span[1]) ** 2
    lengths = np.linalg.norm(rows, axis=1)
    sound = lengths > _SOUND * drive  # far out, a cut only repeats those nearer in, with rounding
    cuts = np.column_stack([rows, rows @ y - excess[k, j], room, 0 * room])
    return cuts[sound] / lengths[sound, None]


def _shortest(rows: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shortest y with rows @ y <= bounds, for rows of length one, and the rows' weights."""
    unit = -bounds.min(initial=0)
    if not unit:
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    E = -np.vstack([rows.T, bounds / unit])
    weights, residual = nnls(E, np.eye(1, len(E), len(E) - 1)[0], maxiter=10 * sum(E.shape))
    if residual < _EMPTY:
        raise InputError(
            "No change of C makes the model passive with this margin; change D, or narrow the band."
        )
    # The active cuts hold with equality, which gives y more digits than the weights would.
    return scipy.linalg.lstsq(rows[weights > 0], bounds[weights > 0])[0], weights
