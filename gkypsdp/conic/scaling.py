"""Natural units for the variables and for the rows of a matrix inequality.

Both are read off *tables*: the sizes of the entries of one constraint's terms, laid out as an
LMI. A variable's natural size is that at which it rivals what is
already known. That makes the result independent of the user's units.
"""

from collections.abc import Sequence

import numpy as np

_OFF_DIAGONAL = 1e4  # how far a scaled entry may exceed the diagonal before it sets the scale


def variable_sizes(tables: Sequence[np.ndarray], rows: np.ndarray) -> np.ndarray:
    """A natural size for each variable.

    The linear constraints `rows` are heard last: they are often loose boxes or tiny
    margins, which say nothing about the solution.
    """
    sizes = np.zeros(rows.shape[1])
    sizes[0], rows = 1.0, abs(rows)
    while not sizes.all():
        room = [_room(table, sizes) for table in tables]
        if not _adopt(sizes, np.array(room).reshape(-1, len(sizes))):
            with np.errstate(divide="ignore", invalid="ignore"):
                if _adopt(sizes, (rows * sizes).max(axis=1, keepdims=True) / rows):
                    continue
            j = int(np.argmin(sizes))  # tied to no constant term, so any unit will do
            largest = max([rows[:, j].max(initial=0), *(table[j].max() for table in tables)])
            sizes[j] = 1 / (largest or 1.0)
    return sizes[1:]


def row_sizes(table: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A positive d for which entry (a, b) is about d_a d_b when x has the given sizes."""
    d = _diagonal((table * np.append(1.0, sizes)[:, None, None]).max(axis=0))
    return np.where(d > 0, d, d.max() or 1.0)


def _diagonal(S: np.ndarray) -> np.ndarray:
    """As `row_sizes` for the sizes S, with zero for an empty row.

    A semidefinite matrix has |S_ab|^2 <= S_aa S_bb, so the diagonal decides where there is one.
    """
    d = np.sqrt(S.diagonal())
    if len(S) == 1:
        return d
    implied = (S / np.where(d > 0, d, np.inf)).max(axis=1)
    absent = np.where(implied > 0, implied, np.sqrt(S.max(axis=1)))
    d = np.where(d > 0, d, absent)
    safe = np.where(d > 0, d, 1.0)
    return d * np.sqrt(np.maximum((S / np.outer(safe, safe)).max(axis=1) / _OFF_DIAGONAL, 1))


def _room(table: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each variable, the size at which it rivals the terms of known size."""
    d = _diagonal((table * sizes[:, None, None]).max(axis=0))
    inverse = 1 / np.where(d > 0, d, np.inf)
    with np.errstate(divide="ignore"):
        return 1 / (table * np.outer(inverse, inverse)).max(axis=(1, 2))


def _adopt(sizes: np.ndarray, estimates: np.ndarray) -> bool:
    """Fill in unknown sizes with the geometric mean of their estimates. True if there were any."""
    valid = np.isfinite(estimates) & (estimates > 0) & (sizes == 0)
    count = valid.sum(axis=0)
    new = count > 0
    sizes[new] = np.exp(np.log(np.where(valid, estimates, 1)).sum(axis=0)[new] / count[new])
    return bool(new.any())
