"""One figure of a tuned loop: the Nyquist curve, the sensitivities and the step responses."""

from collections.abc import Mapping, Sequence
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
_READABLE = 0.1, 30.0  # a curve that peaks outside these is scaled, to show beside those near one
_COLOURS = {"Ms": "C0", "Mt": "C1", "KS": "C2"}


def plot_loop(result: Any, figure: "Figure | None" = None) -> "Figure":
    """The Nyquist curve, the sensitivities and the step responses, with the true dead time.

    The circles and dashed lines are the limits on Ms, Mt and KS or, where there were none, the
    peaks reached. Several plants are drawn together. For a matrix of loops the Nyquist curves are
    those of each loop with the others closed, and the gains are largest singular values. K S
    and the load step have the plant's units, and the legend shows any factor that scales them.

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
    responses = []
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
                responses.append(_steps(loop, poles))
    _draw_steps(steps, responses, result["loops"][0].dt)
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
        factor, note = _scaling(limits[name] if name == "KS" else 1.0)
        style: dict[str, Any] = {"color": _COLOURS[name], "linewidth": 1}
        ax.loglog(w[shown], factor * curve[shown], label=f"|{label}|{note}", **style)
        if name in limits:
            ax.axhline(factor * limits[name], linestyle="--", **style)
    ax.set_ylim(0.03, max(ax.dataLim.y1, 1) * 1.5)


def _steps(loop: Loop, poles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times until the loop has settled, and the responses to reference and load steps."""
    horizon = horizon_of(loop, poles)
    t, y = step_response(loop, "T", horizon, poles)
    moving = abs(y - y[-1]).max(axis=(1, 2)) > _SETTLED * abs(y).max()
    horizon = min(1.5 * t[moving].max(initial=t[1]), horizon)
    t, y = step_response(loop, "T", horizon, poles)
    return t, y, step_response(loop, "PS", horizon, poles)[1]


def _draw_steps(ax: "Axes", responses: Sequence[tuple[np.ndarray, ...]], dt: float | None) -> None:
    factor, note = _scaling(max((abs(load).max() for *_, load in responses), default=1.0))
    for t, reference, load in responses:
        style = "steps-post" if t[1] == dt else "default"
        curves = (reference, "reference step", "C0"), (factor * load, f"load step{note}", "C1")
        for y, label, colour in curves:
            y = y.reshape(len(t), -1)
            ax.plot(t, y, color=colour, linewidth=1, drawstyle=style, label=[label] * y.shape[1])


def _scaling(peak: float) -> tuple[float, str]:
    """The power of ten that makes a curve readable, and its mark in the legend."""
    if not peak or _READABLE[0] <= peak <= _READABLE[1]:
        return 1.0, ""
    factor = 10.0 ** -round(float(np.log10(peak)))
    return factor, rf" $\times$ {factor:g}"
