"""Design in the engineer's terms: bands, responses and specifications that become a `prob`.

Bands
    `low`, `middle`, `high`, `whole`
Responses, affine in the variables
    `variable`, `taps`, `delay`, `system`, combined by + - *
Specifications
    `gain`, `disc`, `half_plane`, `passive`, gathered in a `Design`
Ready calls
    `peak_gain`, `fir`, `pid`
Plots, for any `prob`
    `plot_margins`, `plot_convergence`
"""

from .bands import high, low, middle, whole
from .filters.fir import fir
from .loops.shaping import pid
from .peak import peak_gain
from .plots import plot_convergence, plot_margins
from .response import system
from .specifications import disc, gain, half_plane, passive
from .synthesis import Design, InfeasibleError
from .variables import delay, taps, variable

__all__ = [
    "Design",
    "InfeasibleError",
    "delay",
    "disc",
    "fir",
    "gain",
    "half_plane",
    "high",
    "low",
    "middle",
    "passive",
    "peak_gain",
    "pid",
    "plot_convergence",
    "plot_margins",
    "system",
    "taps",
    "variable",
    "whole",
]
