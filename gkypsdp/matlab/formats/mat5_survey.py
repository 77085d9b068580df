"""A walk through one variable of a v5, v6 or v7 MAT file that checks it and decodes nothing.

SciPy's reader believes what a file says: it allocates any declared size, recurses to any depth,
and can crash the process on an unknown type. This walk visits the same elements in the same order.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from .mat5_elements import MATRIX, TEXT_TYPES, Elements
from .stored import Budget, Unreadable, check_depth, check_starts, corrupt

CELL, STRUCT, OBJECT, CHAR, SPARSE, DOUBLE, FUNCTION, OPAQUE = 1, 2, 3, 4, 5, 6, 16, 17
_NUMERIC = range(DOUBLE, FUNCTION)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


@dataclass(frozen=True)
class Header:
    """What precedes the contents of an array."""

    name: str
    flags: int
    shape: tuple[int, ...]
    fields: tuple[str, ...] = ()

    @property
    def kind(self) -> int:
        """The array's class."""
        return self.flags & 0xFF

    @property
    def parts(self) -> int:
        """How many elements hold its numbers: the real parts, and any imaginary parts."""
        return 2 if self.flags & _COMPLEX_FLAG else 1


def read_header(elements: Elements) -> Header | None:
    """The header of the next array, or None for a [] that is stored without one."""
    kind, size = elements.tag()
    if kind != MATRIX:
        raise corrupt(f"an element of type {kind} stands where an array belongs")
    if size == 0:
        return None
    words = elements.integers()
    if len(words) != 2:
        raise corrupt("an array has no flags")
    flags = words[0]
    shape = (1, 1) if flags & 0xFF == OPAQUE else tuple(elements.integers())
    if not 2 <= len(shape) <= 32 or max(shape) >= 1 << 31:
        raise corrupt("an array has an impossible shape")
    name = elements.short().decode("latin-1")
    for _ in range({OBJECT: 1, OPAQUE: 2}.get(flags & 0xFF, 0)):
        elements.short()  # the names of the class and of its type system
    fields = _field_names(elements) if flags & 0xFF in (STRUCT, OBJECT) else ()
    return Header(name, flags, shape, fields)


def _field_names(elements: Elements) -> tuple[str, ...]:
    widths, names = elements.integers(), elements.short()
    if len(widths) != 1 or widths[0] == 0:
        raise corrupt("a struct has no field names")
    padded = (names[k : k + widths[0]] for k in range(0, len(names), widths[0]))
    return tuple(name.partition(b"\0")[0].decode("latin-1") for name in padded)


def survey_array(elements: Elements, budget: Budget, depth: int = 0) -> None:
    """Check the next array and all that it contains, and charge for it."""
    check_depth(depth)
    header = read_header(elements)
    if header is None:
        return
    count = prod(header.shape)
    if header.kind in _NUMERIC:
        _survey_dense(elements, budget, header)
    elif header.kind == SPARSE:
        _survey_sparse(elements, budget, header)
    elif header.kind == CHAR:
        kind, size = elements.tag()
        if kind not in TEXT_TYPES:
            raise corrupt(f"text has the unknown type {kind}")
        budget.charge_numbers(max(count, size))
        elements.skip()
    elif header.kind in (CELL, STRUCT, OBJECT, FUNCTION, OPAQUE):
        budget.charge_entries(count * max(len(header.fields), 1))
        inside = {CELL: count, FUNCTION: 1, OPAQUE: 1}.get(header.kind, count * len(header.fields))
        for _ in range(inside):
            survey_array(elements, budget, depth + 1)
    else:
        raise corrupt(f"an array has the unknown class {header.kind}")


def _survey_dense(elements: Elements, budget: Budget, header: Header) -> None:
    count = prod(header.shape)
    budget.charge_numbers(count * header.parts)
    for _ in range(header.parts):
        dtype, stored = elements.numbers_tag()
        if header.flags & _LOGICAL_FLAG and dtype.kind == "i" and dtype.itemsize == 4:
            # Octave labels the row indices of such a matrix as the entries of a dense one.
            raise Unreadable(
                "holds a sparse logical matrix that Octave saved wrongly (apply double())"
            )
        if stored != count:
            raise corrupt(f"an array of {count} numbers holds {stored}")
        elements.skip()


def _survey_sparse(elements: Elements, budget: Budget, header: Header) -> None:
    _, stored = elements.numbers_tag()
    budget.charge_numbers(stored + header.shape[1] + 1)
    elements.skip()
    dtype, count = elements.numbers_tag()
    if count != header.shape[1] + 1:
        raise corrupt("a sparse matrix has the wrong number of columns")
    check_starts(np.frombuffer(elements.data(), dtype), stored)
    for _ in range(header.parts):
        budget.charge_numbers(elements.numbers_tag()[1])
        elements.skip()
