"""A stable start for a design: the user's values, or a loop that is nearly an integrator."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...problem import loose
from ...problem.errors import InputError
from ..evaluation import stretch
from .axis import corners, s_plane
from .feedback import Loop
from .steps import Iterate, LoopProblem

_BEYOND = 30.0  # crossovers are tried this far past the plant's slowest and fastest corner
_RATIO = 3.0  # of one crossover to the next
_ROUNDING = 1e-9  # equalities that are missed by more, beside their terms, have no solution
_CAUTIOUS = 0.3, 0.03  # shares of a fit, for when none is within the limits
_WEAK = 0.3  # the integral action of a second integrator, beside the crossover


def starting_point(problem: LoopProblem, start: Mapping[str, Any] | None) -> Iterate:
    """A stable design on the equalities: the first guess within the limits, or the nearest."""
    x, given = np.zeros(len(problem.w)), _checked(problem, start)
    for unknown in (u for u in problem.unknowns if u.name in given):
        x[problem.places([unknown])] = stretch(unknown, given)
    E, gains = problem.equalities, {u for loop in problem.loops for u in loop.K.unknowns}
    chosen = any(unknown.name in given for unknown in gains)
    excess, best = np.inf, None
    for guess in [x] if chosen or not gains else _guesses(problem, x):
        change = np.linalg.lstsq(E.matrix, E.bound - E.matrix @ guess)[0]
        terms, guess = abs(E.matrix) @ (abs(guess) + abs(change)), guess + change
        if (abs(E.matrix @ guess - E.bound) > _ROUNDING * terms.max(initial=0)).any():
            raise InputError("The equalities among the variables contradict each other.")
        if problem.stability(guess)[1]:
            found = problem.examine(_with_loose_bounds(problem, guess, given))
            if found.usable:
                return found
            if (worst := max(sweep.excess for sweep in found.sweeps)) < excess or not best:
                excess, best = worst, found
    if best:
        return best
    if chosen or not gains:
        cause = "with the values in start" if gains else "and its controller has no variables"
        raise InputError(f"The closed loop is not stable {cause}; expected a stable loop.")
    raise InputError(
        "No stable loop was found to start from; give start, with a value for each variable of "
        "the controller that makes the loop stable."
    )


def _checked(problem: LoopProblem, start: Any) -> Mapping[str, Any]:
    if start is None:
        return {}
    if not isinstance(start, Mapping):
        raise InputError(f"start is {loose.describe(start)}; expected a dict of values by name.")
    names = [unknown.name for unknown in problem.unknowns]
    if "bands" not in start:  # the result of an earlier design has other fields too
        for name in (name for name in start if name not in names):
            raise InputError(f"start holds {name!r}; expected a variable: {', '.join(names)}.")
    return start


def _guesses(problem: LoopProblem, x: np.ndarray) -> Iterator[np.ndarray]:
    """Least-squares fits of each P K to c / s, or to that with integral action.

    Then come the fits with less gain. K(0) is last, as it may hide a pole of the controller on the
    axis, and no step from there need be stable.
    """
    spans = [corners(s_plane(loop.P.poles, loop.dt), loop.difference) for loop in problem.loops]
    slowest, fastest = np.min(spans) / _BEYOND**2, np.max(spans) * _BEYOND
    # The fastest come first, as a loop with little gain is often near a poor local optimum.
    crossovers = fastest / _RATIO ** np.arange(np.log(fastest / slowest) / np.log(_RATIO))
    places = problem.places(list({u: 0 for loop in problem.loops for u in loop.K.unknowns}))
    fits = []
    for crossover in crossovers:
        for weak in (0, _WEAK):
            rows = np.vstack([_misfit(problem, loop, crossover, weak) for loop in problem.loops])
            rows = np.vstack([rows.real, rows.imag])
            sizes = np.maximum(np.linalg.norm(rows[:, 1 + places], axis=0), np.finfo(float).tiny)
            guess = x.copy()
            guess[places] = np.linalg.lstsq(rows[:, 1 + places] / sizes, -rows[:, 0])[0] / sizes
            fits.append(guess)
            yield guess
    yield from (x + share * (fit - x) for share in _CAUTIOUS for fit in fits)
    yield x


def _misfit(problem: LoopProblem, loop: Loop, crossover: float, weak: float) -> np.ndarray:
    """The terms of P K / target - I near the crossover, one row an entry and frequency."""
    s = 1j * crossover * np.geomspace(0.1, 1, 5) * (1 - 1e-3j)  # beside any pole on the axis
    target = (crossover / s * (1 + weak * crossover / s))[:, None, None, None]
    terms, I = loop.difference.parts(s).sum(axis=0), np.eye(loop.P.shape[0])
    terms[:, 0] -= I * (1 + target[:, 0])
    rows = np.zeros((terms[:, 0].size, 1 + len(problem.w)), complex)
    own = np.moveaxis(terms / target, 1, -1).reshape(len(rows), -1)
    rows[:, np.r_[0, 1 + problem.places(loop.K.unknowns)]] = own
    return rows


def _with_loose_bounds(problem: LoopProblem, x: np.ndarray, given: Mapping[str, Any]) -> np.ndarray:
    """x with each bound that is a variable, and has no value yet, moved until it holds."""
    used = {u for limit in problem.limits if not limit.static for u in limit.spec.response.unknowns}
    free = problem.places([u for u in problem.unknowns if u not in used and u.name not in given])
    free = free[~problem.equalities.matrix[:, free].any(axis=0)]
    movable = [limit for limit in problem.limits if limit.bound[1 + free].any()]
    poles = problem.stability(x)[0] if movable else np.zeros(0)
    for limit in movable:
        sweep, j = limit.sweep(x, poles), free[np.flatnonzero(limit.bound[1 + free])[0]]
        x[j] += max(sweep.heights[0] - sweep.bound, 0) / limit.bound[1 + j]
    return x
