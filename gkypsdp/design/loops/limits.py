"""A specification on Y(x) Z(x)^-1 with the true dead time: its peaks, and convex restrictions.

Y and Z are affine in x. For a response of the open loop Z is I, and the restriction is the
specification itself. Otherwise, with the iterate x_k and its bound t_k, let

    E = Z(x) Z(x_k)^-1,    G = Y(x) Z(x_k)^-1 / t_k,    r = t(x) / t_k.

The limit is G^H G <= r^2 E^H E. Both squares on the right lie above their tangents, so

    [[E + E^H - I, G^H], [G, (2 r - 1) I]] >= 0

implies it, and holds at x_k. As E stays regular at every frequency, stability is kept too. See
Boyd, Hast and Åström, "MIMO PID tuning via iterated LMI restriction".
"""

from dataclasses import dataclass, replace

import numpy as np

from ...frequency.refinement import refine_peaks
from ...problem.errors import InputError
from ..blocks import block
from ..delays import Delayed, as_delayed
from ..response import Unknown
from ..specifications import Specification
from .axis import PER_PERIOD, Axis, axis_for, evaluated, inverses, norms, s_plane
from .maps import Quotient

_PATCHES, _PATCH_PERIODS = 24, 4  # where and how widely the far turns of a dead time are followed
_HIDDEN = 0.03  # the share by which a peak of the envelope may rise between two points
_ATTAINED = 1e-6  # an envelope within this share of a peak hides nothing that matters
_DIVERGES = 2.0  # the grid's first points are a factor 3 apart, where a finite response is flat
_UNDAMPED, _BESIDE = 1e-12, 1e-6  # a pole on the axis to rounding, and a peak that has run into it


@dataclass(frozen=True, eq=False)
class Sweep:
    """A limit at one x: its `values` on a grid `w`, and its `peaks` by falling `heights`.

    The `envelope` bounds the values whatever the phases of the dead times.
    """

    w: np.ndarray
    values: np.ndarray
    envelope: np.ndarray
    peaks: np.ndarray
    heights: np.ndarray
    bound: float
    scale: float

    @property
    def excess(self) -> float:
        """By how much the highest peak passes the bound, as a share of `scale`."""
        return float((self.heights[0] - self.bound) / self.scale)


class Limit:
    """A specification laid out for x. `fraction` replaces its response by another Y and Z."""

    def __init__(
        self,
        spec: Specification,
        unknowns: tuple[Unknown, ...],
        fraction: tuple[Delayed, Delayed] | None = None,
    ) -> None:
        G = spec.response
        fraction = fraction or (G.fraction if isinstance(G, Quotient) else None)
        if fraction and spec.normal is not None:
            raise InputError(f"The {spec} is on a closed-loop map; expected gain or disc.")
        if spec.band.mirrored and not G.real:
            raise InputError(
                f"The {spec} is on a complex system; beside closed loops or dead time, expected a "
                "real one, or a band from middle."
            )
        self.spec, self.unknowns = spec, unknowns
        self.bound = spec.bound.over(unknowns).D.real.ravel()
        self.order = fraction[1].shape[0] if fraction else 0  # the rows of Z, above those of Y
        stack = as_delayed(block([[fraction[1]], [fraction[0]]]) if fraction else G)
        dt = spec.band.dt or None
        self.stack = Delayed({L: replace(H, dt=dt) for L, H in stack.terms.items()}).over(unknowns)
        self.static = not stack.longest and stack.terms[0].static
        self.linear = self.static and stack.shape == (1, 1) and spec.normal is not None
        self.fixed_top = bool(fraction and not fraction[0].unknowns and not self.bound[1:].any())
        self.unit = spec.band.radians / (dt or 1.0)  # of the band's edges, in rad/s

    def sweep(self, x: np.ndarray, poles: np.ndarray) -> Sweep:
        """The peaks on the whole band. `poles` are those of the closed loops."""
        axis, bound = self._axis(poles), float(self.bound @ np.r_[1, x])
        terms = self.stack.parts(1j * axis.w)
        parts = evaluated(terms, x)
        values, near = self._measure(parts.sum(axis=0)), axis.w <= axis.resolved
        peaks, heights = self._peaks(x, bound, axis.w[near], values[near])
        envelope = self._envelope(parts) if self.stack.longest else values
        if not near.all() and len(far := self._patches(x, axis, envelope, heights.max())):
            more = self._peaks(x, bound, far, self._values(x, far))
            peaks, heights = np.r_[peaks, more[0]], np.r_[heights, more[1]]
            # Several dead times need not line up where the envelope is highest.
            if len(far := axis.lattice(envelope > heights.max() + _ATTAINED * abs(heights.max()))):
                more = self._peaks(x, bound, far, self._values(x, far))
                peaks, heights = np.r_[peaks, more[0]], np.r_[heights, more[1]]
        scale = abs(bound) or float(np.median(norms(evaluated(abs(terms).sum(axis=0), abs(x)))))
        order = np.argsort(-heights)
        return Sweep(axis.w, values, envelope, peaks[order], heights[order], bound, scale or 1.0)

    def lmis(self, x: np.ndarray, w: np.ndarray, scale: float) -> np.ndarray:
        """The restriction about x at each frequency, as the terms [k, j] of F(x) <= 0."""
        F, bound = self.stack.parts(1j * w).sum(axis=0), self.bound[:, None, None]
        if not self.order:
            if self.spec.normal is None:
                return -_bordered(bound * np.eye(F.shape[3]), F, bound) / scale
            sizes = np.maximum(norms(evaluated(F, x)), scale)[:, None, None, None]
            return (_hermitian(np.conj(self.spec.normal) * F) - bound * np.eye(F.shape[3])) / sizes
        level, one = self.bound @ np.r_[1, x], np.eye(len(bound), 1)[:, :, None]
        F = F @ inverses(evaluated(F, x)[:, : self.order])[:, None]
        E, G = F[:, :, : self.order], F[:, :, self.order :] / level
        tangent = 2 * _hermitian(E) - one * np.eye(self.order)
        if self.fixed_top:  # the Schur complement is affine too, and smaller
            return one * (G[:, :1].conj().mT @ G[:, :1]) - tangent
        return -_bordered(tangent, G, 2 * bound / level - one)

    def pole(self, x: np.ndarray, sweep: Sweep) -> float | None:
        """The frequency, in the band's unit, of a pole that the highest peak only stands for."""
        top, poles = sweep.peaks[0], s_plane(self.stack.poles, self.stack.dt)
        if top == sweep.w[0] and not self.spec.band.lower:
            return 0.0 if sweep.values[0] > _DIVERGES * abs(sweep.values[:2][-1]) else None
        undamped = abs(poles.real) <= _UNDAMPED * abs(poles)
        if (abs(poles[undamped] - 1j * top) < _BESIDE * top).any():
            beside = self._values(x, top * (1 + 10 * _BESIDE * np.array([-1, 1])))
            return top / self.unit if sweep.heights[0] > _DIVERGES * abs(beside).max() else None
        return None

    def frequency(self, sweep: Sweep) -> float:
        """Where the highest peak is, in the band's unit. The grid's ends stand for the band's."""
        ends = {sweep.w[-1]: self.spec.band.upper, sweep.w[0]: self.spec.band.lower}
        return float(ends.get(sweep.peaks[0], sweep.peaks[0] / self.unit))

    def _axis(self, poles: np.ndarray) -> Axis:
        lower, upper = self.spec.band.lower * self.unit, self.spec.band.upper * self.unit
        if self.static:
            return Axis(np.array([lower]), np.inf, np.inf)
        return axis_for(self.stack, poles, lower, upper)

    def _values(self, x: np.ndarray, w: np.ndarray) -> np.ndarray:
        return self._measure(evaluated(self.stack.parts(1j * w).sum(axis=0), x))

    def _measure(self, F: np.ndarray) -> np.ndarray:
        if self.spec.normal is not None:
            return np.linalg.eigvalsh(_hermitian(np.conj(self.spec.normal) * F))[:, -1]
        return norms(F[:, self.order :] @ inverses(F[:, : self.order]) if self.order else F)

    def _peaks(
        self, x: np.ndarray, bound: float, w: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if len(w) == 1:
            return w, values
        seen = [(w, values)]

        def excess(t: np.ndarray) -> np.ndarray:
            seen.append((t, self._values(x, t)))
            return seen[-1][1][:, None] - bound

        peaks = refine_peaks(excess, w, values[:, None] - bound, w)[0]
        w, values = np.hstack(seen)
        order = np.argsort(w)
        return peaks, values[order[np.searchsorted(w, peaks, sorter=order)]]

    def _envelope(self, parts: np.ndarray) -> np.ndarray:
        """A bound on the value that holds whatever the phases of the dead times."""
        if self.order:  # the first part has no dead time, as it holds the I of Z
            sizes = abs(parts @ inverses(parts[0, :, : self.order]))
            spare = 1 - norms(sizes[1:, :, : self.order].sum(axis=0))
            return norms(sizes[:, :, self.order :].sum(axis=0)) / np.maximum(spare, 1e-9)
        if self.spec.normal is None:
            return norms(abs(parts).sum(axis=0))
        direct = int(0 in self.stack.terms)
        delayed = abs(self.spec.normal) * norms(abs(parts[direct:]).sum(axis=0))
        return self._measure(parts[:direct].sum(axis=0)) + delayed

    def _patches(self, x: np.ndarray, axis: Axis, envelope: np.ndarray, found: float) -> np.ndarray:
        """Fine grids where the envelope is highest above `found`, beyond the resolved part."""
        far = axis.w >= axis.resolved
        w, envelope = axis.w[far], envelope[far]

        def above(t: np.ndarray) -> np.ndarray:
            return self._envelope(evaluated(self.stack.parts(1j * t), x))[:, None] - found

        if envelope.max() < found - _HIDDEN * abs(found):
            return w[:0]
        tops = refine_peaks(above, w, envelope[:, None] - found, w)[0]
        w, excess = np.r_[tops, w], np.r_[above(tops)[:, 0], envelope - found]
        chosen = np.argsort(-excess)[: min(_PATCHES, np.count_nonzero(excess > 0))]
        half = PER_PERIOD * _PATCH_PERIODS * (len(self.stack.terms) - 1 or 1)
        lattice = np.round(w[chosen] / axis.spacing)[:, None] + np.arange(-half, half + 1)
        points = np.union1d(axis.spacing * lattice, w[chosen])
        return points[(points >= axis.resolved) & (points <= self.spec.band.upper * self.unit)]


def _hermitian(F: np.ndarray) -> np.ndarray:
    return (F + F.conj().mT) / 2


def _bordered(corner: np.ndarray, G: np.ndarray, other: np.ndarray) -> np.ndarray:
    """[[corner, G^H], [G, other I]]."""
    p, m = G.shape[2:]
    F = np.zeros((*G.shape[:2], m + p, m + p), complex)
    F[..., :m, :m], F[..., m:, m:] = corner, other * np.eye(p)
    F[..., m:, :m], F[..., :m, m:] = G, G.conj().mT
    return F
