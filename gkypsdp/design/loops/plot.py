"""One figure of a tuned loop: the Nyquist curve, the sensitivities and the step responses."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...problem.errors import InputError
from ..plots import matplotlib_module
from .axis import axis_for, inverses, norms
from .feedback import Loop
from .iteration import quietly
from .performance import horizon_of, loop_gains, step_response

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BETWEEN = 6  # points to a cell of the grid, for a smooth line
_BELOW, _ABOVE = 30.0, 300.0  # the gains are drawn this far to either side of the bandwidth
_SETTLED = 0.01  # a step response is drawn until it stays this near its end
_COLOURS = {"Ms": "C0", "Mt": "C1", "KS": "C2"}


def plot_loop(result: Any, figure: "Figure | None" = None) -> "Figure":
    """The Nyquist curve, the sensitivities and the step responses, with the true dead time.

    The circles and dashed lines are the limits on Ms, Mt and KS or, where there were none, the
    peaks reached. Several plants are drawn together. For a matrix of loops the Nyquist curves are
    those of each loop with the others closed, and the gains are largest singular values.

    Parameters
    ----------
    result : Struct
        From `tune_pid`, `pid`, or a `Design` with closed loops.
    figure : matplotlib.figure.Figure, optional
        By default a new one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from gkypsdp.design import tune_pid
    >>> [ax.get_title() for ax in plot_loop(tune_pid(([1], [1, 3, 3, 1]), form="PI")).axes]
    ['Nyquist curve', 'Sensitivities', 'Step responses']
    """
    if not isinstance(result, Mapping) or not result.get("loops"):
        raise InputError("The result has no loops; expected one from tune_pid, pid or closed_loop.")
    figure = figure or matplotlib_module("pyplot").figure(layout="constrained")
    figure.set_size_inches(11, 3.7)
    nyquist, gains, steps = figure.subplots(1, 3)
    limits = {name: result[name] for name in ("Ms", "Mt") if name in result}
    limits |= result.get("limits", {})
    limits = {name: most for name, most in limits.items() if np.isfinite(most)}
    with quietly():
        for loop in result["loops"]:
            poles, stable = loop.stability()
            axis = axis_for(loop.difference, poles)
            w = axis.w[axis.w <= axis.resolved]
            w = np.interp(np.arange(0, len(w) - 1, 1 / _BETWEEN), np.arange(len(w)), w)
            L = loop_gains(loop, w)
            nyquist.plot(L.real, L.imag, color="black", linewidth=1)
            _draw_gains(gains, loop, w, limits)
            if stable:
                _draw_steps(steps, loop, horizon_of(loop, poles))
    _draw_circles(nyquist, limits)
    nyquist.set(title="Nyquist curve", xlabel="Re L", ylabel="Im L", aspect="equal")
    nyquist.set(xlim=(-3, 1), ylim=(-2.2, 1.3))
    gains.set(title="Sensitivities", xlabel="angular frequency", ylabel="gain")
    steps.set(title="Step responses", xlabel="time", ylabel="output")
    for ax in (nyquist, gains, steps):
        handles, labels = ax.get_legend_handles_labels()
        if named := dict(zip(labels, handles, strict=True)):
            ax.legend(named.values(), named, fontsize="small")
        ax.grid(alpha=0.3)
    return figure


def _draw_circles(ax: "Axes", limits: Mapping[str, float]) -> None:
    """Where |S| or |T| equals its limit."""
    turn = np.exp(2j * np.pi * np.linspace(0.001, 0.999, 400))
    for name, most in limits.items():
        if name != "KS":
            L = turn / most - 1 if name == "Ms" else most * turn / (1 - most * turn)
            ax.plot(L.real, L.imag, "--", color=_COLOURS[name], label=f"{name} = {most:.3g}")
    ax.plot(-1, 0, "+", color="C3")


def _draw_gains(ax: "Axes", loop: Loop, w: np.ndarray, limits: Mapping[str, float]) -> None:
    S = inverses(loop.difference.fixed_at(1j * w))
    curves = {"Ms": ("S", norms(S)), "Mt": ("T", norms(np.eye(S.shape[1]) - S))}
    if "KS" in limits:
        curves["KS"] = "KS", norms(loop.K.fixed_at(1j * w) @ S)
    centre = w[np.argmax(curves["Ms"][1] >= min(0.7, curves["Ms"][1].max()))]
    shown = (w >= centre / _BELOW) & (w <= max(centre * _ABOVE, 2 * w[np.argmax(curves["Ms"][1])]))
    for name, (label, curve) in curves.items():
        ax.loglog(w[shown], curve[shown], color=_COLOURS[name], linewidth=1, label=f"|{label}|")
        if name in limits:
            ax.axhline(limits[name], color=_COLOURS[name], linestyle="--", linewidth=1)
    ax.set_ylim(0.03, max(ax.dataLim.y1, *limits.values(), 1) * 1.5)


def _draw_steps(ax: "Axes", loop: Loop, horizon: float) -> None:
    for name, label, colour in (("T", "reference step", "C0"), ("PS", "load step", "C1")):
        if name == "T":
            t, y = step_response(loop, name, horizon)
            moving = abs(y - y[-1]).max(axis=(1, 2)) > _SETTLED * abs(y).max()
            horizon = min(1.5 * t[moving].max(initial=t[1]), horizon)
        t, y = step_response(loop, name, horizon)
        style = "steps-post" if t[1] == loop.dt else "default"
        y = y.reshape(len(t), -1)
        ax.plot(t, y, color=colour, linewidth=1, drawstyle=style, label=[label] * y.shape[1])
