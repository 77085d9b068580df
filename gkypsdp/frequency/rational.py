"""The rational functions p(u) / q(u) on an interval, where q has given roots off the interval.

With 2r poles they are fixed by 2r + 1 nodes. By the Markov-Lukacs theorem the nonnegative ones are

    (s1(u)^2 + g(u) s2(u)^2) / |q(u)|,    g = (u - low)(high - u),  or u - low if high is infinite,

with s1 of degree r and s2 of degree r - 1. The map v^2 = (u - low) / (high - u) turns the
interval into a half line and a pole into a factor |sigma + jv|^2 with Re sigma > 0. The nodes lie
where the phase sum of arg(sigma + jv) is a multiple of pi / 2. There the Lagrange bases are
nearly orthogonal, however narrow the interval or near the poles. The formulas below hold for any
nodes, so the nodes need not be exact.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..problem.terms import clip

_PHASE_ERROR = 0.05  # radians by which a node may miss its place
_NEWTON_STEPS = 80  # bisection alone would reach rounding in this many
_CACHED = 1 << 15  # entries of a temporary array that stay in cache
_ACROSS = np.array([[-2.0], [0.0], [2.0]])  # half-widths at which a resonance's phase is tabled


@dataclass(frozen=True, eq=False)
class Segment:
    """An interval of u, and the map to v. An infinite one has v^2 = (u - low) / `unit`."""

    low: float
    high: float
    unit: float = 1.0

    @classmethod
    def among(cls, poles: np.ndarray, low: float, high: float) -> "Segment":
        """The segment. If infinite, its unit is its typical distance from these poles."""
        return cls(low, high, float(np.median(abs(poles - low))) if high == np.inf else 1.0)

    def sigma(self, poles: np.ndarray) -> np.ndarray:
        """The images of poles."""
        below = self.unit if self.high == np.inf else self.high - poles
        return np.sqrt((self.low - poles) / below + 0j)

    def u(self, v: np.ndarray) -> np.ndarray:
        """The points of the interval for positive v."""
        if self.high == np.inf:
            return self.low + self.unit * v * v
        return self.low + (self.high - self.low) * (v * v / (1 + v * v))


def distinct_poles(poles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The poles on and above the real axis, each counted with its conjugates."""
    return np.unique(poles.real + 1j * abs(poles.imag), return_counts=True)


def with_outer_poles(sigma: np.ndarray) -> np.ndarray:
    """Two more poles, in front, that make the phase yield 2r + 1 nodes.

    They lie at the extremes of the others' sizes, so that they add a node near each end. Anywhere
    else they would leave an end to extrapolation, which is costly for a stiff system.
    """
    return np.concatenate([[abs(sigma).min(), abs(sigma).max()], sigma])


def phase_points(sigma: np.ndarray, step: float) -> np.ndarray:
    """The v at which the phase of these poles is a multiple of `step`."""
    sigma, count = np.unique(sigma, return_counts=True)
    total, size, weights = count.sum(), abs(sigma), count.astype(float)
    width, centre = np.maximum(sigma.real, 1e-16 * size), sigma.imag
    targets = step * np.arange(1, round(total * np.pi / 2 / step))
    sharp = -centre > 3 * width
    table = np.exp(np.arange(np.log(size.min() / total) - 3, np.log(size.max() * total) + 3, 0.3))
    if sharp.any():
        table = np.unique(np.append(table, _ACROSS * width[sharp] - centre[sharp]))
    phase = np.arctan((table[:, None] + centre) / width) @ weights
    above = clip(np.searchsorted(phase, targets), 1, len(table) - 1)
    low, high, v = table[above - 1], table[above], np.interp(targets, phase, table)
    live = np.arange(len(v))
    for attempt in range(_NEWTON_STEPS):
        height = v[live, None] + centre
        miss = np.arctan(height / width) @ weights - targets[live]
        closeness = 1 / (width**2 + height**2)
        slope = closeness @ (width * weights)
        # Between sharp resonances the phase is flat, and a small miss may be a long way.
        go = abs(miss) > _PHASE_ERROR * np.minimum(slope / np.sqrt(closeness.max(axis=1)), 1)
        if not go.any():
            break
        live, miss, slope = live[go], miss[go], slope[go]
        here = v[live]
        a = low[live] = np.where(miss < 0, here, low[live])
        b = high[live] = np.where(miss < 0, high[live], here)
        newton = here - miss / slope
        v[live] = np.where((a < newton) & (newton < b) & (attempt % 3 < 2), newton, (a + b) / 2)
    return v


def log_denominator(u: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """log |q(u)| for each pole apart, at [point, pole], up to a constant."""
    scale = 1 / np.maximum(abs(poles), 1)
    return np.log(((u[:, None] - poles.real) * scale) ** 2 + (poles.imag * scale) ** 2) / 2


def lagrange(
    nodes: np.ndarray, log_q_nodes: np.ndarray, at: np.ndarray, log_q_at: np.ndarray
) -> np.ndarray:
    """At [k, i], the value at `at[k]` of the p / q that is one at node i and zero at the others."""
    return Barycentric(nodes, log_q_nodes).matrix(at, log_q_at)


class Barycentric:
    """Interpolation by p / q at increasing nodes, for a positive q given by its logarithm."""

    def __init__(self, nodes: np.ndarray, log_q: np.ndarray) -> None:
        gaps = abs(nodes[:, None] - nodes)
        np.fill_diagonal(gaps, 1.0)
        logs = log_q - np.log(gaps).sum(axis=1)
        self._nodes, self._shift = nodes, logs.max()
        self._weights = np.exp(logs - self._shift)
        self._weights[-2::-2] *= -1

    def matrix(self, at: np.ndarray, log_q: np.ndarray | None = None) -> np.ndarray:
        """From values at the nodes to values at other points.

        `log_q` at those points may be left out if q is a polynomial of p's degree: the constant
        one is then interpolated exactly, which fixes each row's scale.
        """
        gaps = self._gaps(at)
        cauchy = self._weights / gaps
        if log_q is None:
            return cauchy / cauchy.sum(axis=1, keepdims=True)
        sign = 1 - 2 * ((gaps < 0).sum(axis=1) % 2)
        return (
            cauchy * (sign * np.exp(np.log(abs(gaps)).sum(axis=1) - log_q + self._shift))[:, None]
        )

    def apply(self, values: np.ndarray, at: np.ndarray) -> np.ndarray:
        """`matrix(at) @ values` for one function, without the matrix."""
        both = np.array([self._weights * values, self._weights]).T
        sums, step = np.empty((len(at), 2)), _CACHED // len(values) + 1
        for k in range(0, len(at), step):
            gaps = self._gaps(at[k : k + step])
            sums[k : k + step] = np.reciprocal(gaps, out=gaps) @ both
        return sums[:, 0] / sums[:, 1]

    def _gaps(self, at: np.ndarray) -> np.ndarray:
        """at[k] - node[i], made tiny where it would be zero."""
        gaps = at[:, None] - self._nodes
        nearest = np.minimum(self._nodes.searchsorted(at), len(self._nodes) - 1)
        (hit,) = (self._nodes[nearest] == at).nonzero()
        gaps[hit, nearest[hit]] = 1e-100 * abs(at[hit]) + 1e-300
        return gaps


@dataclass(frozen=True, eq=False)
class RationalSpace:
    """The functions with the given `poles` on a segment, and their `nodes`."""

    segment: Segment
    poles: np.ndarray
    nodes: np.ndarray

    @classmethod
    def of(cls, segment: Segment, poles: np.ndarray) -> "RationalSpace":
        """The space of an even number of poles, closed under conjugation."""
        sigma = with_outer_poles(segment.sigma(poles))
        return cls(segment, poles, segment.u(phase_points(sigma, np.pi / 2)))

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        poles, count = distinct_poles(self.poles)
        return poles, count.astype(float)

    def log_q(self, u: np.ndarray) -> np.ndarray:
        """log |q(u)|, up to a constant."""
        poles, count = self._distinct
        return log_denominator(u, poles) @ count

    @cached_property
    def _log_q(self) -> np.ndarray:
        return self.log_q(self.nodes)

    @cached_property
    def _full(self) -> Barycentric:
        return Barycentric(self.nodes, self._log_q)

    @cached_property
    def _half(self) -> Barycentric:
        return Barycentric(self.nodes[0::2], self._log_q[0::2] / 2)

    def interpolation(self, at: np.ndarray) -> np.ndarray:
        """From the values of a p / q at the nodes to its values elsewhere."""
        return self._full.matrix(at)

    def interpolate(self, values: np.ndarray, at: np.ndarray) -> np.ndarray:
        """The values elsewhere of one p / q."""
        return self._full.apply(values, at)

    def root_interpolation(self, at: np.ndarray) -> np.ndarray:
        """The same for an s1 / sqrt|q|, which every other node fixes."""
        return self._half.matrix(at, self.log_q(at) / 2)

    @cached_property
    def bases(self) -> tuple[np.ndarray, np.ndarray]:
        """R1 and R2: a nonnegative function has the values diag(R1' X1 R1) + diag(R2' X2 R2)."""
        u, (low, high) = self.nodes, (self.segment.low, self.segment.high)
        log_g = np.log(u - low) + (np.log(high - u) if high < np.inf else 0)
        bases = []
        for first, logs in enumerate([self._log_q / 2, (self._log_q - log_g) / 2]):
            own, other = slice(first, None, 2), slice(1 - first, None, 2)
            R = np.zeros((len(u[own]), len(u)))
            R[:, own] = np.eye(len(R))
            R[:, other] = lagrange(u[own], logs[own], u[other], logs[other]).T
            bases.append(R)
        return bases[0], bases[1]
