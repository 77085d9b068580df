"""A fixed multiport model, and the amount by which it fails to be passive at each frequency.

That excess is the largest of Re(u^H G v) - limit over pairs of unit vectors: any u and v for a
scattering model, whose limit is 1, and u = -v for an immittance model, whose limit is 0.
"""

from dataclasses import dataclass

import numpy as np

from ...frequency.crossings import crossings
from ...frequency.grid import interval_grid
from ...frequency.peaks import peaks
from ...frequency.poles import poles_of
from ...frequency.resolvent import resolvent_of
from ...problem.band import Band, Interval
from ...problem.model import Constraint, Plant
from ...problem.terms import hermitian, terms_of

ROUNDING = 1e-12  # of the terms of a response: an excess below this is no violation
_BISECTIONS = 50  # of a cell of the grid, which brings an edge to rounding
_STEPS = np.array([1e-3, 1e-5, 1e-7])  # from a pole on the axis, relatively, where it dominates
_ANGLES = np.array([-1.5, -0.75, 0, 0.75, 1.5])  # a multiple pole turns G negative at one of these


@dataclass(frozen=True, eq=False)
class Network:
    """G = C (lambda I - A)^-1 B + D on a band, with the `margin` that it is to keep."""

    plant: Plant
    C: np.ndarray
    D: np.ndarray
    band: Band
    scattering: bool
    margin: float = 0.0

    @property
    def limit(self) -> float:
        """The most that Re(u^H G v) may be."""
        return self.scattering - self.margin

    def constraint(self) -> Constraint:
        """The frequency-domain inequality, which has no variables."""
        CD, (n, m) = np.hstack([self.C, self.D]), self.plant.B.shape
        inputs = np.eye(m, n + m, n)
        if self.scattering:
            N = CD.conj().T @ CD - self.limit**2 * inputs.T @ inputs
        else:
            N = -inputs.T @ (CD + self.limit * inputs)
        M = terms_of(np.zeros(((n + m) ** 2, 0)), n + m)
        return Constraint(self.plant, self.band, hermitian(N), M)

    def states(self, points: np.ndarray) -> np.ndarray:
        """(lambda_k I - A)^-1 B at [k]."""
        frames = resolvent_of(self.plant).frames(points, refine=True)
        return frames[: len(self.plant.A)].swapaxes(0, 1)

    def directions(self, G: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The stationary values of the excess for each matrix G, and their u and v as columns."""
        if self.scattering:
            U, values, Vh = np.linalg.svd(G, full_matrices=False)
            return values - self.limit, U, Vh.conj().swapaxes(-1, -2)
        values, V = np.linalg.eigh(hermitian(G))
        return -values - self.limit, -V, V

    def rounding(self, states: np.ndarray) -> np.ndarray:
        """The excess that rounding may explain at each point."""
        return ROUNDING * (abs(self.C) @ abs(states) + abs(self.D)).max(axis=(1, 2))

    def excess(self, t: np.ndarray) -> np.ndarray:
        """The excess at each t, or 0 where rounding explains it, as it does on a pole."""
        poles = poles_of(self.plant, self.band)
        points, amplification = self.band.point(t), poles.amplification(t)
        with np.errstate(divide="ignore", invalid="ignore"):  # bisection may land on a pole
            for pole in self.band.point(poles.t[poles.on_curve].real):  # lambda itself is rounded
                amplification = np.fmax(amplification, abs(pole) / abs(points - pole))
            return self._excess(points, amplification)

    def extremes(self, exhaustive: bool) -> np.ndarray:
        """The t of the peaks of every eigenvalue. See `peaks` for `exhaustive`."""
        return peaks(self.constraint(), np.zeros(0), exhaustive, rescale=False).t

    def survey(self) -> tuple[float, float, list[Interval]]:
        """The largest excess, its t, and the intervals of t on which the excess is positive."""
        constraint = self.constraint()
        known = self.extremes(exhaustive=True)
        if constraint.n:  # the sign is constant between two crossings
            zeros = crossings(constraint, constraint.N)
            known = np.r_[known, (zeros[1:] + zeros[:-1]) / 2]
        worst: list[tuple[float, float]] = []
        failing: list[Interval] = []
        for low, high in constraint.intervals:
            t = interval_grid(constraint, (low, high))
            t = np.union1d(t, known[(t[0] <= known) & (known <= t[-1])])
            excess = self.excess(t)
            worst.append((float(excess.max()), float(t[excess.argmax()])))
            bad = excess > 0
            edges = [low] * int(bad[0]) + self._edges(t, bad) + [high] * int(bad[-1])
            if edges and failing and failing[-1][1] == edges[0]:  # it goes on through zero
                edges[0] = failing.pop()[0]
            failing += zip(edges[::2], edges[1::2], strict=True)
        return *max(worst), failing

    def poles_are_passive(self) -> bool:
        """True if no pole is unstable, and any on the axis is simple with a positive residue.

        A passive model has no excess on the unstable side of the axis either, and just beside a
        pole the residue decides the sign.
        """
        poles = poles_of(self.plant, self.band)
        if (poles.t.imag < 0).any():
            return False
        steps = np.outer(_STEPS, np.exp(1j * _ANGLES)).ravel()
        for t in np.unique(poles.t[poles.on_curve].real):
            pole = self.band.point(t)
            outwards = pole if self.band.circular else poles.scale(t)
            if (self._excess(pole + outwards * steps, 1 / abs(steps)) > 0).any():
                return False
        return True

    def _excess(self, points: np.ndarray, amplification: np.ndarray) -> np.ndarray:
        states = self.states(points)
        finite = np.isfinite(states).all(axis=(1, 2))
        excess = np.zeros(len(points))
        excess[finite] = self.directions(self.C @ states[finite] + self.D)[0].max(axis=1)
        return np.where(abs(excess) <= amplification * self.rounding(states), 0.0, excess)

    def _edges(self, t: np.ndarray, bad: np.ndarray) -> list[float]:
        """The t at which `bad` changes, by bisection in all such cells at once."""
        cells = np.flatnonzero(bad[1:] != bad[:-1])
        left, right = t[cells], t[cells + 1]
        for _ in range(_BISECTIONS if len(cells) else 0):
            middle = (left + right) / 2
            same = (self.excess(middle) > 0) == bad[cells]
            left, right = np.where(same, middle, left), np.where(same, right, middle)
        return list((left + right) / 2)
