"""The values in Octave's text format, which is what its plain `save` writes."""

import io
from functools import partial
from math import floor, isfinite, prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from .octave_records import STRINGS, Record, read_records
from .stored import Budget, Decoder, Opaque, Variable

_PUNCTUATION = bytes.maketrans(b"(,)", b"   ")
_RANGE_SLACK = 3 * np.finfo(float).eps  # Octave's own, so that 0:0.1:0.3 has four entries


def list_variables(raw: bytes) -> dict[str, Variable]:
    """The variables of a file. Of two with one name the later counts, as after `save -append`."""
    variables = {}
    for record in read_records(raw):
        fields = tuple(_fields(record)) if _is_struct(record) else None
        variables[record.name] = Variable(fields, partial(_survey, record))
    return variables


def _is_struct(record: Record) -> bool:
    if record.kind == "struct":
        return all(len(cell.children) == 1 for cell in record.children)
    return record.kind == "scalar struct"


def _fields(record: Record) -> dict[str, Record]:
    """In the type `struct`, which may be an array, each field is wrapped in a cell."""
    wrapped = record.kind == "struct"
    return {child.name: child.children[0] if wrapped else child for child in record.children}


def _survey(record: Record, budget: Budget) -> Decoder:
    kind = record.kind
    budget.charge_entries(len(record.children))
    if _is_struct(record):
        fields = {name: _survey(child, budget) for name, child in _fields(record).items()}
        return lambda: {name: decode() for name, decode in fields.items()}
    if kind == "cell":
        entries = [_survey(child, budget) for child in record.children]
        return lambda: [decode() for decode in entries]
    if kind == "lazy_index":
        return _survey(record.children[0], budget)
    if kind in STRINGS:
        return lambda: bytes(record.body).decode(errors="replace")
    if kind.endswith(("scalar", "bool")):
        return lambda: _numbers(record, 1, 1)
    if kind.endswith("range"):
        return _survey_range(record, budget)
    if kind.startswith("sparse"):
        budget.charge_numbers(4 * record.sizes("nnz")[0] + record.sizes("columns")[0])
        return partial(_sparse, record)
    if kind == "permutation matrix":
        budget.charge_numbers(record.sizes("size")[0] ** 2)
        return partial(_permutation, record)
    if kind.endswith("matrix"):
        budget.charge_numbers(prod(record.shape), "complex" in kind)
        return partial(_diagonal if "diagonal" in kind else _dense, record)
    return partial(
        Opaque, {"class": "an object", "struct": "a struct array"}.get(kind, f"a {kind}")
    )


def _table(record: Record, rows: int, columns: int) -> np.ndarray:
    """The record's lines, which must hold exactly this many real numbers."""
    text = record.data().replace(b"NA", b"NaN")
    if "complex" in record.kind:
        text = text.translate(_PUNCTUATION)
    try:
        table = (
            np.loadtxt(io.BytesIO(text), ndmin=2, comments=None) if text.strip() else np.zeros(0)
        )
    except ValueError as error:
        raise record.fault(f"has a bad line: {str(error).partition(';')[0]}") from None
    if table.size != rows * columns:
        raise record.fault(f"holds {table.size} numbers where {rows * columns} belong")
    return table.reshape(rows, columns)


def _numbers(record: Record, rows: int, columns: int) -> np.ndarray:
    if "complex" in record.kind:
        return _table(record, rows, 2 * columns).view(complex)
    return _table(record, rows, columns)


def _dense(record: Record) -> np.ndarray:
    if "ndims" in record.keys:  # one number a line, in column order
        return _numbers(record, prod(record.shape), 1).reshape(record.shape, order="F")
    return _numbers(record, *record.shape)


def _diagonal(record: Record) -> np.ndarray:
    entries = _numbers(record, min(record.shape), 1).ravel()
    matrix = np.zeros(record.shape, entries.dtype)
    matrix[np.diag_indices(len(entries))] = entries
    return matrix


def _indices(record: Record, numbers: np.ndarray, size: int) -> np.ndarray:
    if not ((numbers >= 1) & (numbers <= size) & (numbers == np.floor(numbers))).all():
        raise record.fault("has an index outside its shape")
    return numbers.astype(np.int64) - 1


def _permutation(record: Record) -> np.ndarray:
    size = record.sizes("size")[0]
    matrix = np.zeros((size, size))
    matrix[np.arange(size), _indices(record, _table(record, size, 1).ravel(), size)] = 1
    return matrix.T if record.keys.get("orient", "").strip() == "c" else matrix


def _sparse(record: Record) -> Any:
    is_complex = "complex" in record.kind
    table = _table(record, record.sizes("nnz")[0], 4 if is_complex else 3)
    values = table[:, 2:].copy().view(complex if is_complex else float).ravel()
    where = tuple(_indices(record, table[:, axis], record.shape[axis]) for axis in (0, 1))
    return sp.csc_array((values, where), shape=record.shape)


def _survey_range(record: Record, budget: Budget) -> Decoder:
    """A range is stored as base, limit and step; with a step of zero, the limit is its length."""
    base, limit, step = _table(record, 1, 3)[0].tolist()
    steps = (limit - base) / step if step else limit - 1
    if not isfinite(steps):
        raise record.fault("has no end")
    count = max(floor(steps * (1 + _RANGE_SLACK)) + 1, 0)
    budget.charge_numbers(count)
    low, high = sorted((base, limit if step else base))
    return lambda: np.clip(base + step * np.arange(count), low, high)[np.newaxis]
