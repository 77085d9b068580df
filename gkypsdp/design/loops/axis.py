"""The frequencies, in rad/s, at which a loop is looked at, and the gain of many small matrices."""

from dataclasses import dataclass

import numpy as np

from ..delays import Delayed

_PER_DECADE = 16  # resolves a pole with a damping ratio of _RESONANT or more
_RESONANT = 0.2
_NEAR, _FAR = 30.0, 1e4  # past the poles a response is a power law, to 1 / _FAR^2 at the ends
_BEYOND = np.geomspace(_NEAR, _FAR, 6)[1:]
_NARROWEST = 1e-6  # the relative width that a pole on the axis is given
_AT_ZERO = 1e-11  # a pole this slow, beside the fastest, is an integrator that rounding has moved
PER_PERIOD = 16  # points to a turn of the longest dead time's phase
_PERIODS = 12  # so many turns are followed in any case
_MOST_POINTS = 2**15  # and some 2,000 more where a peak may hide, which bounds the work


@dataclass(frozen=True, eq=False)
class Axis:
    """Sorted frequencies. Above `resolved` a dead time turns too fast for them."""

    w: np.ndarray
    resolved: float
    spacing: float

    def lattice(self, chosen: np.ndarray) -> np.ndarray:
        """Points that follow the dead time through the unresolved cells beside the chosen w."""
        cells = (chosen[1:] | chosen[:-1]) & (self.w[1:] > self.resolved)
        a, b = self.w[:-1][cells], self.w[1:][cells]
        counts = np.ceil((b - a) / self.spacing)
        kept = np.cumsum(counts) <= _MOST_POINTS
        each = zip(a[kept], b[kept], counts[kept].astype(int) + 1, strict=True)
        return np.unique(np.concatenate([[], *(np.linspace(*cell) for cell in each)]))


def s_plane(poles: np.ndarray, dt: float | None) -> np.ndarray:
    """The poles in continuous time, without those of a sampled delay line."""
    return np.log(poles[abs(poles) > _NARROWEST] + 0j) / dt if dt else poles


def corners(poles: np.ndarray, G: Delayed) -> tuple[float, float]:
    """The least and greatest frequency at which these poles, a dead time or sampling acts."""
    sizes = np.r_[abs(poles), [1 / L for L in G.terms if L], [np.pi / G.dt] if G.dt else []]
    sizes = sizes[sizes > _AT_ZERO * sizes.max(initial=0)]
    return (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)


def axis_for(G: Delayed, poles: np.ndarray, lower: float = 0, upper: float = np.inf) -> Axis:
    """A grid from `lower` to `upper` that resolves G and further `poles` in the s-plane."""
    substeps = max(term.substeps for term in G.terms.values())
    poles = np.r_[s_plane(G.poles, G.dt and G.dt / substeps), poles]
    edges = [edge for edge in (lower, upper) if 0 < edge < np.inf]
    slowest, fastest = corners(np.r_[poles, edges], G)
    decades = np.log10(fastest / slowest * _NEAR**2)
    pieces = [slowest / _NEAR * 10 ** np.linspace(0, decades, int(_PER_DECADE * decades))]
    pieces += [slowest / _BEYOND, fastest * _BEYOND]
    pieces += [_around(pole) for pole in poles[poles.imag * _RESONANT > abs(poles.real)]]
    resolved = spacing = np.inf
    if G.dt:
        upper = min(upper, np.pi / G.dt)
        turns = 1 + np.count_nonzero(abs(G.poles) <= _NARROWEST) // (2 * substeps)
        pieces.append(np.linspace(0, np.pi / G.dt, PER_PERIOD * turns)[1:-1])
    elif G.longest:
        spacing = 2 * np.pi / G.longest / PER_PERIOD
        pieces.append(lower + spacing * np.arange(PER_PERIOD // 2, PER_PERIOD * _PERIODS + 1))
        resolved = pieces[-1][-1]
    w = np.concatenate(pieces)
    ends = [edge for edge in (lower, upper) if 0 < edge < np.inf] or [slowest / _FAR]
    w = np.union1d(w[(w > lower * (1 + 1e-9)) & (w < upper * (1 - 1e-9))], ends)
    return Axis(w[np.diff(w, prepend=0) > 1e-10 * w], resolved, spacing)


def _around(pole: complex) -> np.ndarray:
    width = max(abs(pole.real), _NARROWEST * pole.imag)
    offsets = width * np.sinh(np.arange(0.2, np.arcsinh(_RESONANT * pole.imag / width), 0.4))
    return pole.imag + np.r_[-offsets, offsets]


def norms(matrices: np.ndarray) -> np.ndarray:
    """The largest singular value of each."""
    if min(matrices.shape[-2:]) == 1:
        return np.sqrt((matrices.real**2 + matrices.imag**2).sum(axis=(-2, -1)))
    return np.sqrt(np.linalg.eigvalsh(matrices.conj().mT @ matrices)[..., -1])


def inverses(matrices: np.ndarray) -> np.ndarray:
    """The inverse of each."""
    return 1 / matrices if matrices.shape[-1] == 1 else np.linalg.inv(matrices)


def evaluated(terms: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The matrices at x, from their terms along the third axis from the end."""
    return np.einsum("...jab,j->...ab", terms, np.append(1, x))
