"""The guide's form: one or two cones in the states, sampled on the whole curve, for any m.

The curve is mapped to the unit circle z = exp(j theta). The constraint holds on the band, where
g(theta) >= 0, if and only if for some X1 >= 0 and X2 >= 0

    v^H (M(x) + N + X1) v + g(theta) xi^H X2 xi = 0    for every v = V(z) u, with state part xi.

For a controllable pair these are 2nm + m^2 independent equations; nm + m(m + 1)/2 for real ones.
"""

import numpy as np
import scipy.linalg as sl

from ...conic.pieces import Cone, Piece, SampledPiece
from ...conic.scaling import row_sizes
from ...frequency.evaluation import matrices
from ...frequency.grid import grid
from ...frequency.poles import poles_of
from ...frequency.resolvent import Resolvent, resolvent_of
from ...problem.model import Constraint
from ...problem.options import Options
from .balancing import input_balanced
from .estimates import equation_count, is_real_form
from .inband import quadratic_values
from .samples import Samples, directions, real_samples

_SURVEY = 4000  # terms times frequencies evaluated to learn the terms' sizes
_SURPLUS = 1.5  # candidates for each sample, so that pivoting has a choice
_DEPENDENT = 1e-13  # a unit sample's squared distance from the others' span that is rounding
_CLEARANCE = 0.2  # a pole this far from the point that the chart sends to infinity does no harm
# Feedback moves the poles beyond a radius, with a factor on the input weight. It also reweights
# the band, so it is kept as weak as can be, except that uniform samples need poles well inside.
_FEEDBACK = {1: (1 - 1e-7, 1e6), 2: (0.7, 1.0)}


class CircleSamples(Samples):
    """A whole constraint as one piece."""

    def __init__(self, constraint: Constraint, options: Options) -> None:
        self._constraint, self._options = constraint, options
        t = grid(constraint)
        step = max(len(t) * len(constraint.M.norms) // _SURVEY, 1)
        self.table = abs(matrices(constraint, t[::step])).max(axis=0)
        self._unit = _unit_of_t(constraint)

    def pieces(self, sizes: np.ndarray) -> list[Piece]:
        c, sample, real = self._constraint, self._options.sample, is_real_form(self._constraint)
        inputs = 1 / row_sizes(self.table, sizes)
        if sample == 3:
            theta = _uniform_angles(c.n, c.m, real)
            frames = resolvent_of(c.plant).frames(c.band.point(self._unit * np.tan(theta / 2)))
            theta, V = _in_all_directions(theta, frames * inputs)
            n, basis = c.n, np.eye(c.n + c.m)
        else:
            to_circle = np.array([[1j / self._unit, 1], [-1j / self._unit, 1]])
            chart = to_circle @ np.linalg.inv(c.band.T)
            chart = chart if np.iscomplexobj(c.band.Phi) else chart.real
            radius, factor = _FEEDBACK[sample]
            A, B, basis = input_balanced(c.plant, chart, inputs, radius, factor * self._options.roh)
            n = len(A)
            if sample == 1:
                theta, V = _schur_samples(A, B, equation_count(n, c.m, real))
            else:
                theta = _uniform_angles(n, c.m, real)
                theta, V = _in_all_directions(theta, Resolvent(A, B).frames(np.exp(1j * theta)))
        V = V / np.linalg.norm(V, axis=0)
        chosen = _independent(V, equation_count(n, c.m, real), real)
        theta, V = theta[chosen], V[:, chosen]
        cones = [Cone(real_samples(V, real))]
        if (g := self._band_weight(theta, real)) is not None:
            cones.append(Cone(real_samples(V[:n], real), g / abs(g).max()))
        return [SampledPiece(quadratic_values(c, basis @ V), tuple(cones))]

    def _band_weight(self, theta: np.ndarray, real: bool) -> np.ndarray | None:
        """g at the samples, or None on the whole curve."""
        band = self._constraint.band
        if real:
            low, high = self._constraint.intervals[0]
            if (low, high) == (0, np.inf):
                return None
            edge = 2 * np.arctan((low or high) / self._unit)
            return (np.cos(theta) - np.cos(edge)) * (-1 if low else 1)
        if band.whole:
            return None
        points = band.T @ np.array([self._unit * np.sin(theta / 2), np.cos(theta / 2)])
        return np.einsum("ak,ab,bk->k", points.conj(), band.Psi, points).real


def _unit_of_t(constraint: Constraint) -> float:
    """The t that goes to z = j: typical of the poles, but sending none to z = infinity."""
    t = poles_of(constraint.plant, constraint.band).t
    typical = (
        1.0 if constraint.band.circular or not t.any() else np.exp(np.log(abs(t[t != 0])).mean())
    )
    choices = typical * np.array([1.0, 1.3, 0.7, 2.0, 0.45])
    clearance = abs(t / choices[:, None] + 1j).min(axis=1)
    return float(choices[np.minimum(clearance, _CLEARANCE).argmax()])


def _uniform_angles(n: int, m: int, real: bool) -> np.ndarray:
    """Just enough equally spaced angles, which avoid the likely poles at z = 1 and z = -1."""
    if real:
        count = n + 1 + (m > 1)
        return np.pi * (np.arange(count) + 0.5) / count
    return 2 * np.pi * (np.arange(-n, n + 1) + 0.25) / (2 * n + 1)


def _in_all_directions(theta: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    U = directions(frames.shape[2])
    return np.repeat(theta, U.shape[1]), (frames @ U).reshape(len(frames), -1)


def _schur_samples(A: np.ndarray, B: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Candidates from Schur forms.

    The rows of [A B] are orthonormal. An eigenvector of any unitary matrix that they begin is a
    V(z) u, with z its eigenvalue; so each completion gives n + m orthonormal samples.
    """
    top, m = np.hstack([A, B]), B.shape[1]
    rest = sl.qr(top.conj().T)[0][:, len(A) :].conj().T
    sets, random = int(_SURPLUS * count / top.shape[1]) + 2, np.random.default_rng(0)
    angles, vectors = [], []
    for k in range(sets):
        turn = np.linalg.qr(random.standard_normal((m, 2 * m)).view(complex))[0] if m > 1 else 1
        bottom = np.exp(2j * np.pi * (k + 0.25) / sets) * np.dot(turn, rest)
        T, Z = sl.schur(np.vstack([top, bottom]), output="complex")
        angles.append(np.angle(T.diagonal()))
        vectors.append(Z)
    return np.concatenate(angles), np.hstack(vectors)


def _independent(V: np.ndarray, count: int, real: bool) -> np.ndarray:
    """The columns whose outer products are most independent, by pivoted Cholesky."""
    gram = abs(V.conj().T @ V) ** 2
    if real:
        gram += abs(V.T @ V) ** 2
    _, order, rank, _ = sl.lapack.dpstrf(gram.T, tol=_DEPENDENT, overwrite_a=1)
    return order[: min(rank, count)] - 1
