"""Plots of any problem and its solution. Matplotlib is imported only when one is drawn."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..problem import loose
from ..problem.errors import InputError
from ..problem.reading import read_problem
from .curves import Curve, margin_curves
from .synthesis import Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEGEND_ROWS = 10  # the number of colours: a longer legend would be ambiguous
_HIGHEST = 1e3  # a margin grows without bound at a pole; the axis stops here
_WIDEST_GAP = 1e6  # a relative gap beyond this says only that the cost is near zero
_MARKER: dict[str, Any] = {"marker": "o", "markersize": 4, "fillstyle": "none", "linestyle": ""}
_HISTORIES = {
    "pfeas": "primal infeasibility",
    "dfeas": "dual infeasibility",
    "absgap": "absolute gap",
    "relgap": "relative gap",
}


def plot_margins(prob: Any, sol: Any, ax: "Axes | None" = None) -> "Axes":
    """Each constraint's margin against frequency, its band shaded, its active frequencies marked.

    The margin is minus the largest eigenvalue of V^H (M(x) + N) V, so it is negative where the
    constraint fails. Each curve is divided by its own typical size.

    Parameters
    ----------
    prob : prob or Design
        A `Design` gives the curves its specifications' names, and the axis their unit.
    sol : Struct or array_like
        A solution, or any x.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gkypsdp.design import fir
    >>> best = fir(31, [0, 0.2, 0.25, 0.5], [1, 0])
    >>> plot_margins(best.design, best.sol).get_xlabel()
    'frequency (Hz)'
    """
    problem = read_problem(prob.prob if isinstance(prob, Design) else prob)
    x = sol["x"] if isinstance(sol, dict) and "x" in sol else getattr(sol, "x", sol)
    x = loose.vector(x, "sol.x", problem.p)
    dynamic = [c for c in problem.constraints if c.n]
    if isinstance(prob, Design):
        names = [str(spec) for spec in prob.sources]
        radians = [spec.solver_band.radians for spec in prob.sources]
        units = [spec.band.unit for spec in prob.sources]
    else:
        names = [f"constraint {i}" for i in range(len(problem.constraints))]
        radians = [1.0] * len(names)
        units = ["rad/sample" if c.band.circular else "rad/s" for c in dynamic]
    curves = margin_curves(problem, x, radians)

    ax = ax or _new_axes()
    colours = {name: f"C{k}" for k, name in enumerate(dict.fromkeys(names))}
    shaded: set[tuple[float, float]] = set()
    for k, (name, curve) in enumerate(zip(names, curves, strict=True)):
        label = name if names.index(name) == k and len(colours) <= _LEGEND_ROWS else None
        _draw(ax, curve, colours[name], label)
        for span in set(curve.spans) - shaded:
            ax.axvspan(*span, color=colours[name], alpha=0.08, linewidth=0)
        shaded.update(curve.spans)
    ax.axhline(0, color="black", linewidth=0.6)
    if any(len(curve.active) for curve in curves):
        ax.plot([], [], color="black", label="active", **_MARKER)
    _scale_axes(ax, curves, logarithmic=any(not c.band.circular for c in dynamic))
    unit = f" ({' or '.join(dict.fromkeys(units))})" if units else ""
    ax.set(xlabel=f"frequency{unit}", ylabel="margin / its typical size")
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize="small", loc="upper right", ncols=1 + (len(colours) > 4))
    return ax


def plot_convergence(info: Any, ax: "Axes | None" = None) -> "Axes":
    """The residuals and gaps of a solve against the iteration.

    A relative gap above 1e6, as at a start whose cost is zero, is left out.

    Parameters
    ----------
    info : Struct
        From `gkypsdp_solver`.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from gkypsdp.design import peak_gain
    >>> plot_convergence(peak_gain(([1], [1, 1])).info).get_xlabel()
    'iteration'
    """
    if not isinstance(info, dict) or any(field not in info for field in _HISTORIES):
        raise InputError(f"info needs the histories {', '.join(_HISTORIES)}, as a solve gives.")
    ax = ax or _new_axes()
    for field, label in _HISTORIES.items():
        values = abs(np.ravel(info[field]).astype(float))
        values[~np.isfinite(values) | (values == 0)] = np.nan  # no place on a log scale
        if field == "relgap":
            values[values > _WIDEST_GAP] = np.nan
        if not np.isnan(values).all():
            ax.semilogy(values, ".-", label=label)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="iteration", title=": ".join(info[k] for k in ("method", "status") if k in info))
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize="small")
    return ax


def save_plots(prob: Any, sol: Any, info: Any, path: str | PathLike[str]) -> None:
    """Write both plots to one file, in the format of its suffix. No display is needed.

    Parameters
    ----------
    prob, sol
        As for `plot_margins`. If the solve gave no x, its panel says so.
    info
        As for `plot_convergence`.
    path : path
        Such as ``plots.png``, ``plots.pdf`` or ``plots.svg``; PNG without a suffix.
    """
    figure = matplotlib_module("figure").Figure(figsize=(8, 7.5), layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    kind = Path(path).suffix[1:].lower() or "png"
    if kind not in formats:
        raise InputError(f"Cannot draw to {path}; expected a suffix among {', '.join(formats)}.")
    above, below = figure.subplots(2, height_ratios=(3, 2))
    if sol["x"] is not None and np.isfinite(sol["x"]).all():
        plot_margins(prob, sol, above)
    else:
        above.text(0.5, 0.5, "The solve gave no x.", ha="center", transform=above.transAxes)
        above.set_axis_off()
    plot_convergence(info, below)
    figure.savefig(path, format=kind)


def _draw(ax: "Axes", curve: Curve, colour: str, label: str | None) -> None:
    if curve.flat:
        ax.axhline(curve.margin[0], color=colour, linestyle="--", linewidth=1, label=label)
        return
    ax.plot(curve.frequency, curve.margin, color=colour, linewidth=1, label=label)
    ax.plot(curve.active, 0 * curve.active, color=colour, **_MARKER)


def _scale_axes(ax: "Axes", curves: list[Curve], logarithmic: bool) -> None:
    margins = np.concatenate([[0.0, 1.0], *(curve.margin for curve in curves)])
    least, most = np.clip([np.nanmin(margins), np.nanmax(margins)], -_HIGHEST, _HIGHEST)
    if max(most, -least) > 5:
        ax.set_yscale("symlog", linthresh=1)
    ax.set_ylim(1.2 * least - 0.1, most * (20 if most > 5 else 1.4))  # with room for the legend
    edges = [edge for curve in curves for span in curve.spans for edge in span]
    if edges and min(edges) < max(edges):
        if logarithmic:
            ax.set_xscale("symlog", linthresh=min(c.slowest for c in curves), linscale=0.5)
        ax.set_xlim(min(edges), max(edges))


def _new_axes() -> "Axes":
    return matplotlib_module("pyplot").subplots(figsize=(8, 4.5), layout="constrained")[1]


def matplotlib_module(module: str) -> Any:
    """A module of Matplotlib, or an error that says how to install it."""
    try:
        return __import__(f"matplotlib.{module}", fromlist=[module])
    except ImportError as error:
        raise ImportError("Plots need Matplotlib; install it: pip install matplotlib") from error
