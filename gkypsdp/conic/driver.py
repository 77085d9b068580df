"""The one interior-point loop: cvxopt's conelp, with operators and hooks.

conelp has no callback, but its documented hooks see every iterate. At the top of an iteration it
applies A' to y and G' to its cone multiplier, calls `xaxpy(c, rx, alpha=-tau)`, applies A and G
to its variable, adds the slack to G's result, and then asks `kktsolver` for a factorisation.
Its own stopping test is switched off, and the hook ends the loop when the monitor says so.
"""

from collections.abc import Callable
from traceback import walk_tb
from typing import Any

import numpy as np
from cvxopt import blas, matrix, solvers

from ..problem.errors import BREAKDOWNS, Breakdown
from .kkt import Kkt, view
from .layout import Layout
from .monitor import Iterate, Monitor
from .start import starting_point

_NEVER = {"abstol": -1.0, "reltol": 1e-300, "feastol": 1e-300, "maxiters": 10**9}
_STEP_ACCURACY = 1e-2  # a step may add this share to the residual that it is meant to remove
_ROUNDING = 1e-14  # and need not be more accurate than the data, relatively


class _Finished(Exception):
    """Raised through conelp when the monitor has seen enough, or with a bug as its cause."""


def _loud(hook: Callable[..., Any]) -> Callable[..., Any]:
    """conelp takes any `ArithmeticError` for a singular matrix, which would hide a bug."""

    def call(*arguments: Any) -> Any:
        try:
            return hook(*arguments)
        except Breakdown:
            raise
        except ArithmeticError as error:
            raise _Finished from error

    return call


class _Hooks:
    """conelp's operators, which keep what they see of the current iterate.

    conelp's data, and so its iterates, are ours times `gain`.
    """

    def __init__(self, kkt: Kkt, monitor: Monitor, gain: float) -> None:
        self.layout, self.F, self.kkt, self.monitor = kkt.layout, kkt.F, kkt, monitor
        self.c = matrix(-gain * monitor.f)
        self.tau = self._gain = gain
        self.seen: dict[str, np.ndarray] = {}

    def A(self, u: Any, v: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        u = view(u).copy()
        product = self.F @ u if trans == "T" else u @ self.F
        self.seen |= {"y": u, "Fy": product} if trans == "T" else {"z": u, "Fz": product}
        _update(v, alpha, product, beta)

    def G(self, u: Any, v: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        if trans == "T":
            product = self.layout.sample(view(u))
            self.seen |= {"X": view(u).copy(), "samples": product}
        else:
            product = self.layout.lift(view(u))
            self.seen |= {"lifted": product, "mismatch": view(v)}  # once conelp has added the slack
        _update(v, -alpha, product, beta)

    def xaxpy(self, u: Any, v: Any, alpha: float = 1.0) -> None:
        if u is self.c and alpha < 0:
            self.tau = -alpha * self._gain
        blas.axpy(u, v, alpha)

    def iterate(self) -> Iterate:
        seen, tau, monitor = self.seen, self.tau, self.monitor
        mismatch = seen["mismatch"] / tau
        return Iterate(
            x=-seen["y"] / tau,
            z=seen["z"] / tau,
            X=seen["X"] / tau,
            slack=mismatch + seen["lifted"] / tau,
            residual=(seen["samples"] - seen["Fy"]) / tau + monitor.f,
            gradient=seen["Fz"] / tau + monitor.w,
            mismatch=mismatch,
        )

    def kktsolver(self, W: dict[str, Any]) -> Callable[..., None]:
        at = self.iterate()
        if self.monitor.observe(at):
            raise _Finished
        self.kkt.factor(W)
        residual, gradient, x, z = (np.sqrt(v @ v) for v in (at.residual, at.gradient, at.x, at.z))
        options, error = self.monitor.options, self.monitor.error
        # A residual is harmless while it is within its tolerance and worth less than the gap.
        residual = max(residual, min(options.dfeastol, error / (z or 1.0)))
        gradient = max(gradient, min(options.pfeastol, error / (x or 1.0)))
        self.kkt.tolerances = (
            self.tau * (_STEP_ACCURACY * residual + _ROUNDING * x),
            self.tau * (_STEP_ACCURACY * gradient + _ROUNDING * z),
        )
        return _loud(self.kkt.solve)


def _update(target: Any, alpha: float, product: np.ndarray, beta: float) -> None:
    v = view(target)
    v[:] = alpha * product + beta * v if beta else alpha * product


def run_conelp(layout: Layout, F: np.ndarray, start: np.ndarray | None, monitor: Monitor) -> None:
    """Iterate from x = `start`, if given, until the monitor holds an outcome."""
    kkt = Kkt(layout, F)
    try:
        at = starting_point(kkt, monitor.f, monitor.w, start)
        z, S, y, X = (matrix(at.gain * v, (len(v), 1), "d") for v in (at.z, at.S, -at.x, at.X))
        hooks = _Hooks(kkt, monitor, at.gain)
        solvers.conelp(
            hooks.c,
            hooks.G,
            matrix(0.0, (len(layout.weights), 1)),
            layout.dims,
            hooks.A,
            matrix(-at.gain * monitor.w, (F.shape[1], 1), "d"),
            primalstart={"x": z, "s": S},
            dualstart={"y": y, "z": X},
            kktsolver=_loud(hooks.kktsolver),
            xaxpy=hooks.xaxpy,
            options=_NEVER | {"show_progress": False, "refinement": 0},
        )
        # conelp returns by itself on a residual of exactly zero, or when a factorisation fails.
        if not monitor.observe(hooks.iterate()):
            monitor.break_down("the KKT matrix became singular")
    except _Finished as finished:
        if finished.__cause__:
            raise finished.__cause__ from None
    except (*BREAKDOWNS, ArithmeticError, ValueError) as error:
        if not (isinstance(error, BREAKDOWNS) or _from_cvxopt(error)):
            raise
        monitor.break_down(f"the interior-point method broke down ({error})")


def _from_cvxopt(error: Exception) -> bool:
    """True for cvxopt's own failures, such as a negative square root, and not for a hook's."""
    *_, (frame, _) = walk_tb(error.__traceback__)
    return bool(frame.f_globals["__name__"].startswith("cvxopt."))
