"""Which constraints complicate a problem, and the independent parts that remain without them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...problem.model import Problem, Rows


@dataclass(frozen=True, eq=False)
class Part:
    """Some constraints, by index, with their side constraints. `variables` is a mask."""

    constraints: tuple[int, ...]
    variables: np.ndarray
    problem: Problem


def split(problem: Problem, complicating: tuple[int, ...]) -> tuple[Part, list[Part]]:
    """The master's part and the subproblems, which share no variable.

    An inequality that spans several parts is complicating too. An equality joins what it spans.
    """
    count = len(problem.constraints)
    rest = [i for i in range(count) if i not in complicating]
    uses = [problem.constraints[i].M.norms > 0 for i in rest] + list(problem.equalities.matrix != 0)
    incidence = np.array(uses, float).reshape(len(uses), problem.p)
    labels = connected_components(incidence @ incidence.T > 0, directed=False)[1]
    equalities, inequalities = problem.equalities, problem.inequalities
    left = np.ones(len(inequalities), bool)

    def part(
        members: list[int], variables: np.ndarray, below: np.ndarray, equal: np.ndarray
    ) -> Part:
        own = tuple(problem.constraints[i] for i in members)
        rows = _some(inequalities, below), _some(equalities, equal)
        return Part(tuple(members), variables, Problem(problem.w, own, *rows))

    parts, free = [], np.ones(problem.p, bool)
    for label in np.unique(labels[: len(rest)]):
        variables = incidence[labels == label].any(axis=0)
        inside = left & ~inequalities.matrix[:, ~variables].any(axis=1)
        members = [i for i, own in zip(rest, labels, strict=False) if own == label]
        parts.append(part(members, variables, inside, labels[len(rest) :] == label))
        left, free = left & ~inside, free & ~variables
    unclaimed = ~np.isin(labels[len(rest) :], labels[: len(rest)])
    return part(list(complicating), free, left, unclaimed), parts


def most_complicating(problem: Problem) -> tuple[int, ...]:
    """The constraint that leaves the most parts with states; then the largest plain LMI."""

    def merit(i: int) -> tuple[int, bool, int]:
        parts, constraint = split(problem, (i,))[1], problem.constraints[i]
        dynamic = sum(any(c.n for c in part.problem.constraints) for part in parts)
        return dynamic, not constraint.n, constraint.m

    return (max(range(len(problem.constraints)), key=merit),)


def _some(rows: Rows, mask: np.ndarray) -> Rows:
    names = tuple(name for name, kept in zip(rows.names, mask, strict=True) if kept)
    return Rows(rows.matrix[mask], rows.bound[mask], names)
