"""A first PID controller, picked from many that have the gain one at some frequency.

Each candidate is K = D (1 + a c / s + (b / c) s / (1 + Tf s)) for a crossover c, where D inverts
the plant's size there. So no unit of time or gain is assumed. The turns of det(I + P K) about 0
tell which candidates have the fewest unstable poles, and only those are examined further.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from ..delays import Delayed
from .axis import axis_for, corners, inverses, norms, s_plane
from .feedback import MOST_PHASE, Loop

# Crossovers to a decade, and the pairs (a, b). A stable plant is content with the first, pure
# integral action. The second set is for a plant that few gains make stable.
_SETS = (
    (4, [(1e9, 0.0), *product((0.02, 0.2, 0.7, 2.5), (0.0, 0.5, 2.0))]),
    (16, [*product((1e-4, 3e-3, 0.07, 1.3, 8.0), (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 6.0, 30.0))]),
)
_BEYOND = 30.0  # they reach this far past the plant's slowest and fastest corner
_ASIDE = 1e-5  # the curve passes to the right of poles on the axis, by this share of w
_TRIED = 3  # candidates with equal turns, before their number is taken to mean unstable
_FILTER = 0.1  # Tf times the frequency of half a turn of lag, where the filter then costs 6 degrees


def span(plants: Sequence[Delayed]) -> tuple[float, float]:
    """The plants' slowest and fastest corner frequencies."""
    spans = [corners(s_plane(P.poles, P.dt), P) for P in plants]
    return float(np.min(spans)), float(np.max(spans))


def filter_time(plants: Sequence[Delayed]) -> float:
    """A time constant for the derivative's filter, short beside the lag that limits the loop."""
    found = []
    for P in plants:
        w = axis_for(P, np.zeros(0)).w
        for G in P.fixed_at(w * (1j + _ASIDE)).reshape(len(w), -1).T:
            if G.all():
                phase, integrates = np.unwrap(np.angle(G)), abs(G[0]) > 2 * abs(G[1])
                lag = np.maximum.accumulate(np.maximum.accumulate(phase) - phase)
                most = np.pi / (1 + integrates)
                found.append(np.interp(most, lag, w) if lag[-1] > 1.01 * most else span([P])[1])
    return max(_FILTER / float(np.median(found or [1.0])), float(plants[0].dt or 0) / 2)


def starts(
    loops: Sequence[Loop], Tf: float | None, limits: Mapping[str, float]
) -> Iterator[list[np.ndarray]]:
    """Stable gains [kp, ki] or, with Tf, [kp, ki, kd]: the most promising first.

    Those within the limits on a coarse grid come by falling integral action, and the others by how
    far they miss.
    """
    for density, pairs in _SETS:
        kept = [(a, b) for a, b in pairs if Tf or not b]
        gains, shapes = _candidates([loop.P for loop in loops], Tf, density, kept)
        yield from _ranked(loops, Tf, limits, gains, shapes)


def _ranked(
    loops: Sequence[Loop],
    Tf: float | None,
    limits: Mapping[str, float],
    gains: np.ndarray,
    shapes: np.ndarray,
) -> Iterator[list[np.ndarray]]:
    turns, sampled = np.zeros(len(gains)), []
    for P in (loop.P for loop in loops):
        w = _coarse(P)
        s, G = w * (1j + _ASIDE), P.fixed_at(w * (1j + _ASIDE))
        s = 2 / P.dt * np.tanh(s * P.dt / 2) if P.dt else s
        K = (shapes @ np.array([s**0, 1 / s, s / (1 + (Tf or 0) * s)]))[..., None, None]
        L = K * (G * gains[:, None] if P.shape == (1, 1) else G @ gains[:, None])
        turns += _turns(L, w * P.longest)
        sampled.append((K, L))
    action = shapes[:, 1] * np.linalg.norm(gains, axis=(1, 2))
    for count in np.unique(turns[np.isfinite(turns)])[::-1]:
        group, failures = np.flatnonzero(turns == count), 0
        ratios = [_ratios(K[group], gains[group], L[group], limits) for K, L in sampled]
        for k in group[np.lexsort([-action[group], np.maximum(np.max(ratios, axis=0), 1)])]:
            found = [weight * gains[k] for weight in shapes[k, : 2 + bool(Tf)]]
            if all(loop.stability(np.ravel(found))[1] for loop in loops):
                yield found
            elif (failures := failures + 1) == _TRIED:
                break


def _candidates(
    plants: Sequence[Delayed], Tf: float | None, density: int, pairs: list[tuple[float, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """Each D, and the weights of its three actions."""
    P, (slowest, fastest) = plants[0], span(plants)
    poles = np.concatenate([s_plane(G.poles, G.dt) for G in plants])
    decay = abs(poles.real)[abs(poles.real) > _ASIDE * np.maximum(abs(poles), slowest)]
    w = _coarse(P)
    sizes = norms(P.fixed_at(w * (1j + _ASIDE)))
    # Pure integral action with the crossover c has |L| = c |P(jw) / P(0)| / w, which must be small.
    lowest = np.min(w * sizes[0] / sizes, where=w > slowest / 2, initial=decay.min(initial=slowest))
    lowest = (lowest if lowest > 0 else slowest) / _BEYOND
    highest = np.pi / P.dt / 1.5 if P.dt else fastest * _BEYOND
    if delay := max(min(G.terms) for G in plants):
        highest = min(highest, np.pi / delay)
    c = np.geomspace(lowest, highest, 2 + int(density * np.log10(highest / lowest)))
    directions = np.linalg.pinv(P.fixed_at(c + 0j).real)
    sizes = norms(P.fixed_at(c * (1j + _ASIDE)) @ directions)
    usable = np.isfinite(sizes) & (np.linalg.matrix_rank(directions) == P.shape[0])
    c, directions = c[usable], directions[usable] / sizes[usable, None, None]
    gains, shapes = [], []
    for (a, b), sign in product(pairs, (1, -1)):
        size = abs(1 - 1j * a + 1j * b / (1 + 1j * c * (Tf or 0)))
        gains.append(sign * directions)
        shapes.append(np.array([c**0, a * c, b / c]).T / size[:, None])
    return np.concatenate(gains), np.concatenate(shapes)


def _coarse(P: Delayed) -> np.ndarray:
    w = axis_for(P, np.zeros(0)).w
    return np.r_[w[0] / _BEYOND ** np.arange(3, 0, -1), w[:-1:2], w[-1]]


def _turns(L: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The half turns of det(I + L), or NaN if L is large where the dead time turns fast."""
    Z = 1 + L[..., 0, 0] if L.shape[-1] == 1 else np.linalg.det(np.eye(L.shape[-1]) + L)
    total = np.angle(Z[:, 1:] * Z[:, :-1].conj()).sum(axis=1) - np.arctan(
        Z[:, -1].imag / Z[:, -1].real
    )
    fast = (np.diff(phases, prepend=0) > 1) | (phases > MOST_PHASE)
    lost = (abs(np.trace(L[:, fast], axis1=2, axis2=3)) >= L.shape[-1]).any(axis=1)
    return np.where(lost | ~Z.all(axis=1), np.nan, np.round(2 * total / np.pi) / 2)


def _ratios(
    K: np.ndarray, gains: np.ndarray, L: np.ndarray, limits: Mapping[str, float]
) -> np.ndarray:
    """The largest ratio of a peak to its limit."""
    I = np.eye(L.shape[-1])
    S = inverses(I + L)
    maps = {"S": lambda: S, "T": lambda: I - S, "KS": lambda: K * (gains[:, None] @ S)}
    return np.max([norms(maps[name]()).max(axis=1) / most for name, most in limits.items()], axis=0)
