"""Cutting a long band into pieces, each described to a tolerance by a few of the poles.

cvxopt's time for a cone grows with the cube of its order, so many small cones beat one large one.
On a short stretch the far poles add only a smooth part, which a few of them describe as well as
all. The poles are ranked, and a piece keeps the fewest that reproduce random combinations of the
constraint's terms between its nodes.
"""

from dataclasses import dataclass

import numpy as np

from .line import Line
from .space import Interpolator, Space, Stretch, log_denominator, phase_points, with_outer_poles

_NEGLIGIBLE = 20  # up to this many poles, looking for fewer costs more than it saves
_OVERHEAD = 12  # poles that even the shortest piece needs
_REPEATED = 0.1  # ranks the second copy of a multiple pole soon after the first
_ARC_RADIUS, _ARC_ANGLE = 0.32, 0.9  # the best arcs in the disc (1 - sigma) / (1 + sigma), by trial
_FEW = 2  # other pairs of poles that a delay line may have
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill an interval evenly, wherever one stops
_SHORTEST = 2.0  # a piece over so few of the line's nodes can only fail from rounding noise
_HOPELESS = 1e-5  # the tolerance gives way to that noise up to here
_TESTS = 8  # points at which a piece's error is measured; it ripples evenly, so few will do


@dataclass(frozen=True)
class Degrees:
    """Numbers of poles: the aim for a piece, its limit, and the limit for an uncut line."""

    aim: int
    most: int
    uncut: int


@dataclass(frozen=True, eq=False)
class Probes:
    """Columns of functions of unit size: p / q at the line's nodes, s / sqrt|q| at every other."""

    full: np.ndarray
    roots: np.ndarray


def cut(line: Line, probes: Probes, degrees: Degrees, tolerance: float) -> list[Space]:
    """Spaces that cover the line."""
    whole = line.space
    if len(whole.poles) <= _NEGLIGIBLE:
        return [whole]
    fitter = _Fitter(line, probes, tolerance)
    nodes = whole.nodes
    # The nodes' own count keeps the measure increasing where the poles' phase stands still.
    measure = line.workload - line.workload[0] + 0.02 * np.arange(len(nodes))
    space, error = fitter.fit(line.stretch.low, line.stretch.high, degrees.uncut)
    if error <= tolerance:
        return [space]
    spaces: list[Space] = []
    low, done, step = line.stretch.low, 0.0, 0.6 * (degrees.aim - _OVERHEAD)
    step = min(step, measure[-1] / 2)
    while low < line.stretch.high:
        left = measure[-1] - done
        parts = max(int(left / step + 0.85), 1)
        reach = done + left / parts
        high = line.stretch.high if parts == 1 else float(np.interp(reach, measure, nodes))
        space, error = fitter.fit(low, high, degrees.most)
        span = np.diff(np.interp([done, reach], measure, np.arange(len(nodes))))[0]
        if not error <= fitter.tolerance:
            if span > _SHORTEST:
                step = 0.7 * left / parts
            elif fitter.tolerance < _HOPELESS:
                fitter.tolerance *= 10
            else:
                raise np.linalg.LinAlgError("the response is too noisy to interpolate")
            continue
        spaces.append(space)
        growth = (degrees.aim - _OVERHEAD) / max(len(space.poles) - _OVERHEAD, 1)
        low, done, step = high, reach, min(growth, 2) * left / parts
    return spaces


def misfit(whole: Space, space: Space, values: np.ndarray, local: np.ndarray) -> float:
    """The error between a piece's nodes, for a function's `values` on the line and on the piece.

    Values at every other node only are those of an s / sqrt|q|.
    """
    if space is whole:
        return 0.0
    between = (space.nodes[1:] + space.nodes[:-1]) / 2
    crowded = np.argsort(np.diff(space.nodes) / between)[: _TESTS // 2]  # at a sharp resonance
    between = np.append(between[:: len(between) // _TESTS + 1], between[crowded])
    spread = Space.interpolation if len(local) == len(space.nodes) else Space.root_interpolation
    return float(abs(spread(space, between) @ local - spread(whole, between) @ values).max())


class _Fitter:
    """Finds the smallest space that describes the probes on a stretch."""

    def __init__(self, line: Line, probes: Probes, tolerance: float) -> None:
        whole, self._folds = line.space, line.folds
        self._whole, self._probes, self.tolerance = whole, probes, tolerance
        poles = whole.poles
        upper, real = poles[poles.imag > 0], np.sort(poles[poles.imag == 0])
        pairs = np.vstack([np.column_stack([upper, upper.conj()]), real.reshape(-1, 2)])
        self._pairs, self._counts = np.unique(pairs, axis=0, return_counts=True)

    def fit(self, low: float, high: float, most: int) -> tuple[Space, float]:
        """The space and its error, which exceeds the tolerance if `most` poles are too few."""
        whole = self._whole
        stretch = Stretch(low, high, float(np.median(abs(whole.poles - low))))
        poles = self._surrounding(stretch, most // 2)
        poles = self._ranked(stretch, most // 2) if poles is None else poles
        sigma = with_outer_poles(stretch.sigma(poles))
        v = phase_points(sigma, np.pi / 4)  # every other point can be a node, the rest test it
        u = stretch.u(v)
        phases = np.arctan2(v[:, None] + sigma.imag, sigma.real).cumsum(axis=1)[:, 2:]
        logs = log_denominator(u, poles).cumsum(axis=1)
        full = whole.interpolation(u) @ self._probes.full
        roots = self._probes.roots
        roots = whole.root_interpolation(u) @ roots if roots.size else roots

        def places(degree: int) -> np.ndarray:
            targets = np.pi / 2 * np.arange(1, degree + 2)
            return np.interp(targets, phases[:, degree - 1], np.arange(len(v)))

        def error(degree: int) -> float:
            own, log_q = np.rint(places(degree)).astype(int), logs[:, degree - 1]
            misses = [Interpolator(u[own], log_q[own]).matrix(u) @ full[own] - full]
            if roots.size:
                own = own[0::2]
                spread = Interpolator(u[own], log_q[own] / 2).matrix(u, log_q / 2)
                misses.append(spread @ roots[own] - roots)
            return max(float(np.nan_to_num(abs(miss).max(), nan=np.inf)) for miss in misses)

        failing, passing = 0, len(poles)
        found = 0.0 if passing == len(whole.poles) else error(passing)
        while found <= self.tolerance and passing - failing > 2:
            degree = (failing + passing) // 4 * 2
            if (miss := error(degree)) <= self.tolerance:
                passing, found = degree, miss
            else:
                failing = degree
        uncut = (low, high) == (whole.stretch.low, whole.stretch.high)
        if passing == len(whole.poles) or (
            not found <= self.tolerance and len(whole.poles) <= most
        ):
            return whole if uncut else Space.of(stretch, whole.poles), 0.0
        if not found <= self.tolerance:
            return Space(stretch, poles, u[1::2]), found
        return Space.of(stretch, poles[:passing]), found

    def _ranked(self, stretch: Stretch, count: int) -> np.ndarray:
        """The first pairs of poles in Leja's order: each is the one worst served so far.

        A pole's part of a function is described by the chosen poles to within the product of
        its pseudo-hyperbolic distances |sigma - s| / |sigma + conj(s)| from them.
        """
        sigma, left = stretch.sigma(self._pairs), self._counts.copy()
        count = min(count, left.sum())
        score, order = abs((sigma - 1) / (sigma + 1)) + 1e-30, []
        for _ in range(count):
            best = score.argmax() // 2
            order.append(best)
            left[best] -= 1
            a, b = sigma[best]
            distance = abs((sigma - a) * (sigma - b) / ((sigma + a) * (sigma + b)))
            score *= np.maximum(distance, _REPEATED**2)
            if not left[best]:
                score[best] = -1
        return self._pairs[order].ravel()

    def _surrounding(self, stretch: Stretch, count: int) -> np.ndarray | None:
        """A delay line's poles, with stand-ins for the multiple one; None for any other plant.

        Its response oscillates evenly, where powers of one pole crowd their resolution at the
        ends of the stretch. Poles on two arcs around it cover about 1.4 times the length.
        """
        if stretch.low in self._folds or stretch.high in self._folds:
            return None  # there the response itself crowds towards the end
        main = int(self._counts.argmax())
        rest = np.arange(len(self._pairs)) != main
        others = np.repeat(self._pairs[rest], self._counts[rest], axis=0)
        sigma = stretch.sigma(self._pairs[main])
        if len(others) > _FEW or abs(np.angle(sigma[0])) > _ARC_RADIUS:
            return None
        evenly = (np.arange(min(count, self._counts.sum() - 1) - len(others)) * _GOLDEN + 0.5) % 1
        zeta = _ARC_RADIUS * 1j * np.exp(1j * _ARC_ANGLE * (2 * evenly - 1))
        poles = stretch.u(1j * abs(sigma[0]) * (1 - zeta) / (1 + zeta))
        return np.vstack([others, np.column_stack([poles, poles.conj()])]).ravel()
