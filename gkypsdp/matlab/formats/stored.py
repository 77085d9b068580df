"""What the readers of all formats have in common.

A variable is read in two steps. Its survey charges what the file declares to a `Budget` and
returns a decoder; only the decoder takes memory. Decoded values are plain: a dict for a struct,
a list for a cell (in column order), a str, a float or complex array of two or more dimensions,
a sparse array, or an `Opaque` for anything else.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...problem.errors import InputError
from ...problem.loose import doubles

MAX_BYTES = 2 << 30  # MATLAB's own limit for a v7 variable; the guide's largest M has 1.6 GB
MAX_DEPTH = 32  # a prob needs 3 levels and a control object about 10

_ENTRY_BYTES = 4096  # well above its memory, so that the size limit also bounds the time spent

Decoder = Callable[[], Any]


class Unreadable(Exception):
    """A fault of the file. The message is a clause that follows the file's name."""


def corrupt(detail: object) -> Unreadable:
    """The fault of a file that breaks the rules of its own format."""
    return Unreadable(f"is truncated or corrupt ({detail})")


def check_depth(depth: int) -> None:
    """Refuse nesting that could exhaust the stack, or that never ends."""
    if depth > MAX_DEPTH:
        raise Unreadable(f"nests cells or structs deeper than the limit of {MAX_DEPTH} levels")


@dataclass
class Budget:
    """The memory that a file may claim, and what it has claimed so far, in bytes."""

    file: str
    limit: float
    spent: int = 0

    def charge(self, size: int) -> None:
        """Claim `size` bytes."""
        self.spent += size
        if self.spent > self.limit:
            raise InputError(
                f"{self.file} declares at least {self.spent:,} bytes of data, above the size limit "
                f"of {self.limit:,.0f}; if that is right, raise max_bytes (--max-bytes)."
            )

    def charge_numbers(self, count: int, is_complex: bool = False) -> None:
        """Claim room for doubles, however compactly the file stores them."""
        self.charge(count * (16 if is_complex else 8))

    def charge_entries(self, count: int) -> None:
        """Claim room for the entries of a cell or the fields of a struct."""
        self.charge(count * _ENTRY_BYTES)


@dataclass(frozen=True)
class Variable:
    """One saved variable. `fields` is None unless it is a single struct."""

    fields: tuple[str, ...] | None
    survey: Callable[[Budget], Decoder]


@dataclass(frozen=True)
class Opaque:
    """Stands for a value that is not plain data, such as a function handle."""

    kind: str


def sparse_columns(data: np.ndarray, rows: np.ndarray, starts: np.ndarray, height: int) -> Any:
    """A sparse matrix from compressed columns. SciPy trusts indices, so they are checked here."""
    rows, starts = rows.astype(np.int64), starts.astype(np.int64)
    check_starts(starts, min(len(data), len(rows)))
    data, rows = data[: starts[-1]], rows[: starts[-1]]
    if ((rows < 0) | (rows >= height)).any():
        raise corrupt("a sparse matrix has an entry outside its rows")
    return sp.csc_array((doubles(data), rows, starts), shape=(height, len(starts) - 1))


def check_starts(starts: np.ndarray, stored: int) -> None:
    """Check where the columns of a sparse matrix start among its `stored` entries."""
    if not len(starts) or starts[0] or starts[-1] > stored or (starts[1:] < starts[:-1]).any():
        raise corrupt("a sparse matrix has its columns out of order")
