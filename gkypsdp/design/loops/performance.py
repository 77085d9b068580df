"""The classical figures of a fixed loop, with the true dead time: peaks, margins and steps."""

from collections.abc import Sequence

import numpy as np

from ...problem.struct import Struct
from ..bands import whole
from ..specifications import gain
from .axis import PER_PERIOD, axis_for, inverses
from .feedback import Loop
from .limits import Limit

_SECANTS = 4  # from a cell of the grid, these find a crossing to about 1e-9
_ZERO = 1e-12  # L is found as 1 / S - 1, so a smaller one is rounding
_SETTLING = 12.0  # time constants of the slowest pole, which leave 6e-6 of its mode
_SAMPLES = 512  # of a step response on each time scale
_TURN = 0.1  # radians of a lasting oscillation to a sample, where the window takes 0.25% of it
_ZOOM = 8  # each time scale is this much shorter than the last
_PERIOD, _DAMPING = 4, 16.0  # horizons to the transform's period, over which e^-16 is left to alias
_LONGEST = 2**15  # samples; a slower sampled response is treated as continuous


def figures(loops: Sequence[Loop], known: Struct) -> Struct:
    """The worst of each figure over the loops. Peaks that are `known` are not sought again."""
    rows = []
    for loop in loops:
        poles, stable = loop.stability()
        names = {"Ms": loop.S, "Mt": loop.T, "KS": loop.KS}
        row = Struct(stable=stable, poles=poles, **known)
        for name in (name for name in names if name not in known):
            limit, x = Limit(gain(names[name], whole(dt=loop.dt), 1), ()), np.zeros(0)
            sweep = limit.sweep(x, poles)
            row[name] = float(sweep.heights[0]) if limit.pole(x, sweep) is None else np.inf
        row.update(margins(loop, poles), IAE=load_error(loop, poles) if stable else np.inf)
        rows.append(row)
    worst = dict.fromkeys(("Ms", "Mt", "KS"), max) | dict.fromkeys(("stable", "gain_margin"), min)
    worst |= {"lower_gain_margin": max, "phase_margin": min, "delay_margin": min, "IAE": max}
    return Struct({name: choose(row[name] for row in rows) for name, choose in worst.items()})


def loop_gains(loop: Loop, w: np.ndarray) -> np.ndarray:
    """L at [k, i] with the loop broken at output i, and the others closed."""
    S = inverses(loop.difference.fixed_at(1j * w))
    return 1 / np.diagonal(S, axis1=1, axis2=2) - 1


def margins(loop: Loop, poles: np.ndarray) -> Struct:
    """The changes in one loop's gain, phase in degrees or delay that first make L meet -1."""
    grid, L, followed = _nyquist_curve(loop, poles)
    w, on_circle = _crossings(loop, grid, L, followed, on_circle=True)
    on_line = _crossings(loop, grid, L, followed, on_circle=False)[1]
    ends = L[[0, -1]]  # the plot may start or end on the real axis, and a sampled one ends there
    flat = abs(ends - L[[1, -2]]) < 0.1 * abs(ends)
    flat[1] |= bool(loop.dt) & (abs(ends[1]) > _ZERO)
    turning = abs(L[1:][~followed])  # a dead time takes these through any phase
    real = np.r_[on_line.real, ends.real[flat], -turning.max(initial=0)]
    factors = -1 / real[real < 0]
    lags = np.angle(-on_circle) % (2 * np.pi)
    fragile = not loop.dt and abs(L[-1]).max() >= 1  # any delay at all then turns L about -1
    return Struct(
        gain_margin=float(factors[factors > 1].min(initial=np.inf)),
        lower_gain_margin=float(factors[factors < 1].max(initial=0)),
        phase_margin=float(np.degrees(abs(np.angle(-on_circle))).min(initial=np.inf)),
        delay_margin=0.0 if fragile else float((lags / w).min(initial=np.inf)),
    )


def _nyquist_curve(loop: Loop, poles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, L at them, and the cells between them that follow the dead time's phase.

    Far out these are the cells across a resonance, and two turns to either side of the highest L.
    """
    axis = axis_for(loop.difference, poles)
    w, L = axis.w, loop_gains(loop, axis.w)
    if (far := w > axis.resolved).any():
        top = w[far][abs(L[far]).max(axis=1).argmax()]
        more = top + axis.spacing * np.arange(-2 * PER_PERIOD, 2 * PER_PERIOD + 1)
        more = more[more < w[-2]]
        w, order = np.unique(np.r_[w, more], return_index=True)
        L = np.r_[L, loop_gains(loop, more)][order] if len(more) else L
    return w, L, (w[1:] <= axis.resolved) | (np.diff(w) < 1.5 * axis.spacing)


def _crossings(
    loop: Loop, grid: np.ndarray, L: np.ndarray, followed: np.ndarray, on_circle: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies and values at which L crosses the unit circle, or the negative real axis."""

    def distance(values: np.ndarray) -> np.ndarray:
        return np.log(abs(values)) if on_circle else np.angle(-values)

    d = distance(L)
    crossed = (d[1:] * d[:-1] <= 0) & (d[1:] != d[:-1]) & followed[:, None]
    k, i = np.nonzero(crossed & (on_circle | (abs(d[1:] - d[:-1]) < 0.9 * np.pi)))
    a, b, fa, fb, values = grid[k], grid[k + 1], d[k, i], d[k + 1, i], L[k, i]
    for _ in range(_SECANTS if len(k) else 0):
        w = (b - fb * (b - a) / np.where(fa == fb, np.inf, fb - fa)).clip(grid[k], grid[k + 1])
        values = loop_gains(loop, w)[np.arange(len(k)), i]
        a, fa, b, fb = b, fb, w, distance(values)
    return b, values


def horizon_of(loop: Loop, poles: np.ndarray) -> float:
    """A time by which a stable loop has settled."""
    delays = 2 * loop.difference.longest + float(loop.dt or 0) * (2 + len(loop.difference.poles))
    return float(_SETTLING / abs(poles.real).min(initial=np.inf) + delays) or 1.0


def load_error(loop: Loop, poles: np.ndarray) -> float:
    """The integral of |y| after a unit step at a plant input, summed over the outputs.

    It is that of the worst input, and infinite if the error does not die out.
    """
    horizon = horizon_of(loop, poles)
    slow = abs(_transfer(loop, "PS", np.array([1e-3, 1e-4]) / horizon + 0j)).max(axis=(1, 2))
    if slow[1] > slow[0] / 2:
        return np.inf
    # A slow tail and a fast transient need different steps in time, so each scale has its own.
    shortest = max(_SAMPLES / _ZOOM / abs(poles).max(initial=1 / horizon), float(loop.dt or 0))
    total, start = 0.0, horizon
    while start:
        t, y = step_response(loop, "PS", horizon := start, poles)
        start = horizon / _ZOOM if horizon > shortest and t[1] != loop.dt else 0.0
        late = abs(y[t >= start * (1 - 1e-9)])
        total += t[1] * (late.sum(axis=0) - (0 if t[1] == loop.dt else late[0] + late[-1]) / 2)
    return float(np.sum(total, axis=0).max())


def step_response(
    loop: Loop, name: str, horizon: float, poles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Times up to the horizon, and the response of the map T or PS to unit steps at them.

    The Laplace transform is inverted by an FFT along a line right of the axis, which needs no
    model of the dead time. A window keeps the ringing of a jump to its neighbouring samples.
    The step in time follows those of the closed loop's `poles` that last through half the horizon.
    """
    lasting = poles[abs(poles.real) * horizon < 2 * _SETTLING]
    needed = np.clip(horizon * lasting.imag.max(initial=0) / _TURN, _SAMPLES, _LONGEST)
    needed = 2 ** np.ceil(np.log2(needed))  # so that the next time scale begins at a sample
    exact = bool(loop.dt) and horizon <= _LONGEST * float(loop.dt or 0)
    step = float(loop.dt or 0) if exact else horizon / needed
    samples = int(np.ceil(horizon / step - 1e-9))
    count = _PERIOD * samples
    k = np.arange(count // 2 + 1)
    s = (_DAMPING + 2j * np.pi * k) / (count * step)
    steps = 1 / (1 - np.exp(-s * step)) if exact else np.cos(np.pi * k / count) ** 2 / (s * step)
    t = step * np.arange(samples + 1)
    y = np.fft.irfft(_transfer(loop, name, s) * steps[:, None, None], count, axis=0)
    return t, y[: len(t)] * np.exp(s[0].real * t)[:, None, None]


def _transfer(loop: Loop, name: str, s: np.ndarray) -> np.ndarray:
    S = inverses(loop.difference.fixed_at(s))
    return np.eye(S.shape[1]) - S if name == "T" else S @ loop.P.fixed_at(s)
