"""More points for a band on which ripples can crowd closer than the poles' phase suggests.

A response has as many ripples as it has poles, and a small gain can gather them all in a band far
from any pole. By Bernstein's inequality for rational functions on [a, b], the phase to resolve is
the poles' own plus what falls outside the band, swept back into it. With v^2 = (t - a) / (b - t)
and sigma^2 = (a - pole) / (b - pole), a pole and its mirror image add about

    4 cos(arg sigma) arctan(v / |sigma|).

For far poles that is the phase of a Chebyshev polynomial.
"""

import numpy as np

from ..problem.band import FAR, Band, Interval
from ..problem.model import Plant, derived
from ..problem.terms import clip
from .grid import PHASE_STEP, plant_grid
from .poles import poles_of

_STEP, _BEYOND = 0.5, 10.0  # in log v: the phase is tabled so finely, and so far past the poles
# Each further ripple costs digits. With a gain of 1e-13 of its terms, a Chebyshev polynomial has at
# most the degree a + sqrt(b phase), on a band over which the poles turn by that phase.
_DEGREE = 16.0, 30.0


@derived
def search_grid(plant: Plant, band: Band, interval: Interval, even: bool) -> np.ndarray:
    """The plant's grid, with cells divided where they need it. `even` stands for real data."""
    t, (a, b) = plant_grid(plant, band, interval), clip(interval, -FAR, FAR)
    if band.whole or len(t) < 2 or (even and a == 0 and b == FAR):
        return t
    if even and (a == 0 or b == FAR):  # such an end is no edge: the band goes on in its mirror
        a, b = (-b, b) if a == 0 else (a, -a)
    poles, counts = poles_of(plant, band).distinct
    off = (poles != a) & (poles != b)
    sigma = np.sqrt(np.sign(b - a) * (a - poles[off]) / (b - poles[off]))
    if not len(sigma):
        return t
    size = abs(sigma)
    logs = np.arange(np.log(size.min()) - _BEYOND, np.log(size.max()) + _BEYOND, _STEP)
    table = np.arctan(np.exp(logs)[:, None] / size) @ (4 * counts[off] * sigma.real / size)
    degree = _DEGREE[0] + np.sqrt(_DEGREE[1] * PHASE_STEP * len(t))
    table = np.minimum(table[1:] - table[:-1], degree * _STEP).cumsum()
    with np.errstate(divide="ignore"):
        phase = np.interp(np.log(abs((t - a) / (b - t))) / 2, logs[1:], table)
    width = t[1:] - t[:-1]
    more = ((phase[1:] - phase[:-1]) / PHASE_STEP + 0.5).astype(int) * (width < FAR / 2)
    index = 1 + np.arange(more.sum()) - (more.cumsum() - more).repeat(more)
    added = t[:-1].repeat(more) + index * (width / (more + 1)).repeat(more)
    return np.unique(np.append(t, added)) if len(added) else t
