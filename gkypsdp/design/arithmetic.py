"""Responses in parallel and in series."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from math import lcm
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg

from ..problem.errors import InputError
from . import amplitudes
from .models import timebase
from .models.realisation import cascade

if TYPE_CHECKING:
    from .response import Response, Unknown

NOT_AFFINE = (
    "is not affine in the variables. For the sensitivity or another map of a feedback loop, use "
    "closed_loop(P, K)."
)


def gather(*responses: Response) -> tuple[Unknown, ...]:
    """The variables of all the responses, in the order of their first use."""
    named: dict[str, Unknown] = {}
    for unknown in (u for response in responses for u in response.unknowns):
        if named.setdefault(unknown.name, unknown) is not unknown:
            raise InputError(
                f"Two different variables are called {unknown.name!r}; give one another `name`."
            )
    return tuple(named.values())


def add(first: Response, second: Response) -> Response:
    """The sum, on shared states where one term's states are the first of the other's."""
    both = _aligned(first, second)
    unknowns = gather(*both)
    large, small = sorted((term.over(unknowns) for term in both), key=lambda G: -len(G.A))
    if large.shape != small.shape:
        raise InputError(f"Responses of shapes {both[0].shape} and {both[1].shape} do not add.")
    n, D = len(small.A), large.D + small.D
    shared = np.array_equal(large.A[:n, :n], small.A) and np.array_equal(large.B[:n], small.B)
    if shared and not large.A[:n, n:].any():  # such as two taps on one delay line
        C = large.C + np.pad(small.C, ((0, 0), (0, 0), (0, len(large.A) - n)))
        return replace(large, C=C, D=D)
    A, B = scipy.linalg.block_diag(large.A, small.A), np.vstack([large.B, small.B])
    return replace(large, A=A, B=B, C=np.concatenate([large.C, small.C], axis=2), D=D)


def multiply(first: Response, second: Response) -> Response:
    """The product, in which a scalar stands for that multiple of the identity."""
    left, right = _on_one_timebase(first, second)
    if left.unknowns and right.unknowns:
        raise InputError(f"Both factors hold variables, so their product {NOT_AFFINE}")
    if (left.zero_phase and not right.static) or (right.zero_phase and not left.static):
        return amplitudes.in_series(left, right)
    left, right = _aligned(left, right)
    if right.unknowns and not left.static:  # variables may not drive states
        if (1, 1) not in (left.shape, right.shape):
            return _entry_by_entry(left, right)
        left, right = right, left
    if left.shape == (1, 1):
        left = _on_channels(left, right.shape[0])
    elif right.shape == (1, 1):
        right = _on_channels(right, left.shape[1])
    _check_product(left, right)
    A, B, C, D = cascade(left.matrices, right.matrices)
    return replace(left, A=A, B=B, C=C, D=D, unknowns=left.unknowns or right.unknowns)


def entry(G: Response, i: int, j: int) -> Response:
    """The response from input j to output i."""
    return pruned(replace(G, B=G.B[:, [j]], C=G.C[:, [i]], D=G.D[:, [i]][..., [j]]))


def pruned(G: Response) -> Response:
    """G without the states that no chain of nonzero entries links to an input and an output."""
    kept = _linked(G.A != 0, G.B.any(axis=1)) & _linked(G.A.T != 0, G.C.any(axis=(0, 1)))
    return replace(G, A=G.A[np.ix_(kept, kept)], B=G.B[kept], C=G.C[..., kept])


def _linked(feeds: np.ndarray, reached: Any) -> np.ndarray:
    new = reached
    while new.any():
        new = feeds[:, new].any(axis=1) & ~reached
        reached = reached | new
    return reached


def _entry_by_entry(system: Response, variables: Response) -> Response:
    """A matrix of variables, then a system. Each entry is a scalar, so it can go last."""
    _check_product(system, variables)
    terms = []
    for i, j in np.ndindex(variables.shape):
        wire = np.outer(np.eye(variables.shape[0])[i], np.eye(variables.shape[1])[j])
        column = replace(system, B=system.B @ wire, D=system.D @ wire)
        terms.append(pruned(multiply(entry(variables, i, j), column)))
    return reduce(add, terms)


def _check_product(left: Response, right: Response) -> None:
    if left.shape[1] != right.shape[0]:
        raise InputError(f"Responses of shapes {left.shape} and {right.shape} do not multiply.")


def _on_one_timebase(first: Response, second: Response) -> tuple[Response, Response]:
    dt = timebase.common(first.dt, second.dt, ("One system", "the other"))
    left, right = (replace(G, dt=dt, hz=first.hz or second.hz) for G in (first, second))
    return left, right


def _aligned(first: Response, second: Response) -> tuple[Response, Response]:
    """Two operands on one time base, with the same substeps, and both zero-phase or neither."""
    both = _on_one_timebase(first, second)
    zero_phase = any(G.zero_phase for G in both)
    if zero_phase and not all(
        G.zero_phase or (G.static and G.real and G.shape == (1, 1)) for G in both
    ):
        raise InputError(
            "Taps with a symmetry stand for a real amplitude, without the filter's delay, so they "
            "add only to real numbers, variables and other such taps."
        )
    substeps = lcm(*(G.substeps for G in both))
    left, right = (replace(_refined(G, substeps), zero_phase=zero_phase) for G in both)
    return left, right


def _on_channels(G: Response, count: int) -> Response:
    """G I, for a scalar G."""
    if count == 1:
        return G
    A, B, C, D = (np.kron(matrix, np.eye(count)) for matrix in G.matrices)
    return replace(G, A=A, B=B, C=C, D=D)


def _refined(G: Response, substeps: int) -> Response:
    """The same response with more substeps: each state passes through a chain of delays."""
    k = substeps // G.substeps
    if k == 1:
        return G
    first, last = np.eye(k, 1), np.eye(k)[-1:]
    A = np.kron(G.A, first @ last) + np.kron(np.eye(len(G.A)), np.eye(k, k=-1))
    B, C = np.kron(G.B, first), np.kron(G.C, last)
    return replace(G, A=A, B=B, C=C, substeps=substeps)
