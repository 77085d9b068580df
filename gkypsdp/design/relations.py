"""Inequalities and equalities on variables, and the side constraints that they become."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..problem.errors import InputError

if TYPE_CHECKING:
    from .response import Response, Unknown


@dataclass(frozen=True, eq=False, repr=False)
class Relation:
    """`left <= right`, `left >= right` or `left == right`, entry by entry, without dynamics.

    Python also uses == to find a response in a list, so nothing is checked until it is used.
    """

    left: Response
    sense: str
    right: Response

    def __bool__(self) -> bool:
        if self.sense == "==":
            return self.left is self.right
        raise InputError(
            "An inequality on variables is neither true nor false; list it in a Design. "
            "Write 0 <= k <= 1 as two entries, 0 <= k and k <= 1."
        )

    def __str__(self) -> str:
        return f"condition {_spelled(self.left)} {self.sense} {_spelled(self.right)}"

    def __repr__(self) -> str:
        return f"<{self}>"

    @property
    def excess(self) -> Response:
        """The expression that must be zero, or at most zero. A scalar meets every entry."""
        left, right = self.left, self.right
        if not (left.static and right.static):
            raise InputError(
                f"A response with dynamics has no {self.sense} without a band. Use gain, disc, "
                "half_plane or passive, or compare its value at one frequency, as in H.at(0) == 1."
            )
        if left.shape == (1, 1) != right.shape:
            left = left * np.ones(right.shape)
        elif right.shape == (1, 1) != left.shape:
            right = right * np.ones(left.shape)
        excess = right - left if self.sense == ">=" else left - right
        if excess.zero_phase:
            excess = excess.at(0)
        if self.sense != "==" and np.iscomplexobj(excess.D):
            raise InputError(f"The {self} compares complex numbers; expected real ones.")
        return excess


def side_constraints(
    relations: Sequence[Relation], unknowns: tuple[Unknown, ...]
) -> tuple[dict[str, np.ndarray], dict[str, Relation]]:
    """The fields of a `prob`, and the relation behind each row, by the solver's name for the row.

    An inequality on one entry of x goes to `lb` or `ub`, which the solver meets exactly.
    """
    count = sum(unknown.size for unknown in unknowns)
    bounds = {"lb": np.full(count, -np.inf), "ub": np.full(count, np.inf)}
    rows: dict[str, list[np.ndarray]] = {"ineq": [], "eq": []}
    owners = {}
    for relation in relations:
        terms = relation.excess.over(unknowns).D.reshape(1 + count, -1).T
        kind = "eq" if relation.sense == "==" else "ineq"
        for row in (row for row in (*terms.real, *terms.imag) if row.any()):
            used = np.flatnonzero(row[1:])
            if kind == "eq" or len(used) != 1:
                owners[f"prob.A{kind}[{len(rows[kind])}]"] = relation
                rows[kind].append(row)
                continue
            j, slope = used[0], row[1 + used[0]]
            name, edge = "ub" if slope > 0 else "lb", -row[0] / slope + 0.0
            if (bounds[name][j] - edge) * slope > 0:
                bounds[name][j], owners[f"prob.{name}[{j}]"] = edge, relation
    fields = {name: bound for name, bound in bounds.items() if np.isfinite(bound).any()}
    for kind, listed in rows.items():
        if listed:
            fields |= {f"A{kind}": np.array(listed)[:, 1:], f"b{kind}": -np.array(listed)[:, 0]}
    return fields, owners


def _spelled(side: Response) -> str:
    """An expression in scalar variables as it would be typed, and any other by its variables."""
    names = [unknown.name for unknown in side.unknowns]
    if not side.static or side.shape != (1, 1) or any(u.basis.ndim > 1 for u in side.unknowns):
        return f"(an expression in {', '.join(names)})" if names else "(a constant)"
    factors: list[Any] = side.D.ravel().tolist()
    terms = [
        {1: name, -1: f"-{name}"}.get(factor, f"{factor:g} {name}")
        for factor, name in zip(factors[1:], names, strict=True)
    ]
    constant = [f"{factors[0]:g}"] if factors[0] or not terms else []
    return " + ".join(terms + constant).replace("+ -", "- ")
