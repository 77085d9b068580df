"""What each constraint needs from a Riccati equation, and the assumptions behind that.

For a fixed x the P that meet the LMI lie between a least and a greatest one. A negative
semidefinite `Pcost` and `Ppositive` both want the greatest; a positive semidefinite `Pcost` wants
the least. An indefinite one wants neither, and is left to the method `lmi`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...frequency.poles import poles_of
from ...frequency.resolvent import resolvent_of
from ...problem.model import Constraint, Problem, derived, label
from ...problem.progress import Progress
from ...problem.result import Result
from ...riccati.axis import AxisForm, axis_form

_DEFINITE = 1e-12  # an eigenvalue of Pcost below this share of the largest is zero


@dataclass(frozen=True, eq=False)
class ExtremalSolution:
    """The form whose least P serves a constraint, and the cost trace(C P) on that P, C >= 0.

    With `positive` that P must be negative definite, as the user's is its negative. A `Ppositive`
    without it is not imposed, and the answer stands only if P turns out to be positive.
    """

    form: AxisForm
    C: np.ndarray | None = None
    positive: bool = False


Plan = Sequence[ExtremalSolution | None]  # one for each constraint that needs a Riccati equation


@derived
def candidate_extremals(constraint: Constraint) -> tuple[ExtremalSolution, ...]:
    """The extremal solutions open to a constraint with states, the better conditioned first."""
    sides = _sides(constraint)
    return tuple(
        extremal
        for extremal in _candidates(constraint, sides)
        if (extremal.form.sign * sides < 0).all() or extremal.form.stabilisable
    )


def _sides(constraint: Constraint) -> np.ndarray:
    """For each pole: -1 on the curve's stable side, 1 on the other, and 0 on the curve."""
    poles = resolvent_of(constraint.plant).poles
    points = np.array([poles, np.ones(len(poles))])
    form = np.einsum("ak,ab,bk->k", points.conj(), constraint.band.Phi, points).real
    return np.sign(form) * ~poles_of(constraint.plant, constraint.band).on_curve


def _candidates(constraint: Constraint, sides: np.ndarray) -> list[ExtremalSolution]:
    least, C = axis_form(constraint.plant, constraint.band.Phi), constraint.Pcost
    greatest = ExtremalSolution(least.reversed(), None if C is None else -C, constraint.Ppositive)
    if C is not None:
        return {1: [ExtremalSolution(least, C)], -1: [greatest], 0: []}[_sign(C)]
    # Each pole that feedback has to move makes the Riccati equation worse conditioned.
    if (sides >= 0).any() if constraint.Ppositive else sides.sum() > 0:
        return [greatest] if constraint.Ppositive else [greatest, ExtremalSolution(least)]
    return [ExtremalSolution(least), greatest]


def _sign(C: np.ndarray) -> int:
    """1 or -1 for a semidefinite matrix, and 0 for an indefinite one."""
    sign = 1 if np.trace(C).real > 0 else -1
    try:
        np.linalg.cholesky(sign * C + _DEFINITE * len(C) * abs(C).max() * np.eye(len(C)))
    except np.linalg.LinAlgError:
        return 0
    return sign


def each_plan(
    problem: Problem, every: bool, progress: Progress, solve: Callable[[Plan], Result]
) -> Iterator[Result]:
    """Solve with an extremal solution wherever P matters, or for `every` constraint with states.

    A second plan imposes any `Ppositive` that the first leaves to chance.
    """
    choices = [
        candidate_extremals(c) if c.n and (every or c.involves_P) else (None,)
        for c in problem.constraints
    ]
    first = [some[0] for some in choices]
    pairs = zip(choices, problem.constraints, strict=True)
    second = [some[-1 if c.Ppositive else 0] for some, c in pairs]
    for plan in [first] if first == second else [first, second]:
        progress.begin()
        result = solve(plan)
        yield replace(result, steps=progress.end())


def riccati_obstacle(problem: Problem, every: bool) -> str | None:
    """The assumption that fails for a constraint that needs a Riccati equation, if one does."""
    for i, constraint in enumerate(problem.constraints):
        if not constraint.n or not (every or constraint.involves_P):
            continue
        if not constraint.band.whole:
            return f"{label('Psi', i)} restricts the band, and a Riccati equation covers it all"
        if constraint.involves_P and constraint.band.Psi.any() and _sign(constraint.band.Psi) < 1:
            return f"{label('Psi', i)} lets Q stand in for P, and a Riccati equation has no Q"
        if constraint.Pcost is not None and not _sign(constraint.Pcost):
            return f"{label('Pcost', i)} is indefinite, and it must be semidefinite"
        if not constraint.band.circular and _singular_at_infinity(constraint):
            return (
                f"the input block of {label('M', i)} and N has a diagonal entry that is zero for "
                "every x, and the inequality must be strict at infinite frequency"
            )
        if not candidate_extremals(constraint):
            return (
                f"{label('B', i)} does not reach a mode of A that the Riccati equation has to "
                "move, and the pair must be controllable there"
            )
    return None


def _singular_at_infinity(constraint: Constraint) -> bool:
    n, m = constraint.n, constraint.m
    unweighted = np.flatnonzero(np.diag(constraint.N)[n:] == 0)
    inputs = np.eye(n + m, m, -n, dtype=complex)[:, unweighted]
    return bool(len(unweighted)) and not constraint.M.quadratic(inputs).any(axis=1).all()
