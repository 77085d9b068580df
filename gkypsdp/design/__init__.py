"""Design in the engineer's terms: bands, responses and specifications that become a `prob`.

Bands
    `low`, `middle`, `high`, `whole`
Responses, affine in the variables
    `variable`, `taps`, `delay`, `dead_time`, `system`, `block`, combined by + - *
Feedback
    `closed_loop`, whose maps `gain` takes
Specifications
    `gain`, `disc`, `half_plane`, `passive`, gathered in a `Design`
Ready calls
    `peak_gain`, `fir`, `pid`, `tune_pid`, `passivity`, `enforce_passivity`
Plots
    `plot_margins` and `plot_convergence` for any `prob`, and `plot_loop`

May import `solver` and the layers below it.
"""

from .bands import high, low, middle, whole
from .blocks import block
from .delays import dead_time
from .filters.fir import fir
from .loops.feedback import closed_loop
from .loops.plot import plot_loop
from .loops.shaping import pid
from .loops.tuning import tune_pid
from .passivity import enforce_passivity, passivity
from .peak import peak_gain
from .plots import plot_convergence, plot_margins
from .response import system
from .specifications import disc, gain, half_plane, passive
from .synthesis import Design, InfeasibleError
from .variables import delay, taps, variable

__all__ = [
    "Design",
    "InfeasibleError",
    "block",
    "closed_loop",
    "dead_time",
    "delay",
    "disc",
    "enforce_passivity",
    "fir",
    "gain",
    "half_plane",
    "high",
    "low",
    "middle",
    "passive",
    "passivity",
    "peak_gain",
    "pid",
    "plot_convergence",
    "plot_loop",
    "plot_margins",
    "system",
    "taps",
    "tune_pid",
    "variable",
    "whole",
]
