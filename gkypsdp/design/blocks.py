"""Matrices of responses, each entry with its own states and dead time."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..problem import loose
from ..problem.errors import InputError
from .arithmetic import entry
from .delays import Delayed, as_delayed, collect
from .response import Response


def block(rows: Any) -> Any:
    """A matrix of responses.

    Parameters
    ----------
    rows : list of list
        Responses, systems or numbers, with or without dead time and variables. An entry may be a
        matrix itself, if it fits those beside it.

    Returns
    -------
    Response

    Examples
    --------
    >>> block([[([1], [1, 1]), 0], [2, ([1], [3, 1])]])
    <Response of shape (2, 2) with 2 states; variables: none>
    """
    if not isinstance(rows, list | tuple) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"The block is {loose.describe(rows)}; expected a list of lists.")
    lengths = [len(row) for row in rows]
    if len(set(lengths)) != 1 or not lengths[0]:
        raise InputError(f"The block's rows have {lengths} entries; expected one length, from 1.")
    grid = [[as_delayed(item) for item in row] for row in rows]
    heights, widths = [row[0].shape[0] for row in grid], [G.shape[1] for G in grid[0]]
    outputs = np.split(np.eye(sum(heights)), np.cumsum(heights)[:-1], axis=1)
    inputs = np.split(np.eye(sum(widths)), np.cumsum(widths)[:-1])
    pairs = []
    for i, j in np.ndindex(len(heights), len(widths)):
        if grid[i][j].shape != (heights[i], widths[j]):
            raise InputError(
                f"Entry [{i}][{j}] of the block has the shape {grid[i][j].shape}; its row and "
                f"column need {heights[i], widths[j]}."
            )
        pairs += [(L, _placed(G, outputs[i], inputs[j])) for L, G in grid[i][j].terms.items()]
    return collect(pairs)


def transposed(G: Delayed) -> Any:
    """The transpose, entry by entry, as variables may not drive states."""
    (p, m), terms = G.shape, G.terms.items()
    return block(
        [[Delayed({L: entry(H, i, j) for L, H in terms}) for i in range(p)] for j in range(m)]
    )


def _placed(G: Response, outputs: np.ndarray, inputs: np.ndarray) -> Response:
    return replace(G, B=G.B @ inputs, C=outputs @ G.C, D=outputs @ G.D @ inputs)
