"""MAT files of version 7.3, which are HDF5 files.

The ready-made readers squeeze shapes and decode before any size is known, so h5py is used directly.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from math import prod
from typing import Any, BinaryIO

import h5py
import numpy as np

from ...problem.loose import doubles
from .stored import (
    Budget,
    Decoder,
    Opaque,
    Unreadable,
    Variable,
    check_depth,
    corrupt,
    sparse_columns,
)

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_NUMERIC = ("double", "single", "logical", "canonical empty", *_INTEGERS)

# Any other filter would make HDF5 look for a plug-in and run it.
_FILTERS = (h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32)


@contextmanager
def open_variables(file: BinaryIO) -> Iterator[dict[str, Variable]]:
    """The variables of a file, which can be read until the context ends."""
    with h5py.File(file, "r") as root:
        nodes = {name: _member(root, name) for name in root if not name.startswith("#")}
        yield {
            name: Variable(tuple(node) if _is_struct(node) else None, partial(_survey, node))
            for name, node in nodes.items()
        }


def _survey(node: Any, budget: Budget) -> Decoder:
    return _Survey(budget).visit(node, 0)


class _Survey:
    """Walks one variable. A node that is reached again is charged again but not walked again."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._seen: dict[Any, tuple[int, Decoder]] = {}

    def visit(self, node: Any, depth: int) -> Decoder:
        check_depth(depth)
        key = node.id, depth
        if key in self._seen:
            self._budget.charge(self._seen[key][0])
        else:
            before = self._budget.spent
            decode = self._walk(node, depth)
            self._seen[key] = self._budget.spent - before, decode
        return self._seen[key][1]

    def _walk(self, node: Any, depth: int) -> Decoder:
        kind = _class(node)
        if _is_struct(node):
            self._budget.charge_entries(len(node))
            fields = {name: self.visit(_member(node, name), depth + 1) for name in node}
            return lambda: {name: decode() for name, decode in fields.items()}
        if "MATLAB_sparse" in node.attrs:
            parts = {name: self._admit(_member(node, name)) for name in node}
            return partial(_sparse, parts, int(node.attrs["MATLAB_sparse"]))
        if isinstance(node, h5py.Group) or kind not in (*_NUMERIC, "char", "cell", "struct"):
            return partial(Opaque, "a struct array" if kind == "struct" else f"a {kind} object")
        self._admit(node)
        if node.attrs.get("MATLAB_empty", 0):
            return partial(_empty, node, kind)
        if kind == "cell":
            self._budget.charge_entries(node.size)
            root = node.file
            entries = [self.visit(root[link], depth + 1) for link in node[()].flat]
            return lambda: [decode() for decode in entries]
        if kind == "char":
            return lambda: node[()].T.astype("<u2").tobytes().decode("utf-16-le", "replace")
        return lambda: np.atleast_2d(_numbers(node).T)  # HDF5 lists the dimensions in reverse

    def _admit(self, dataset: Any) -> Any:
        """Charge for a dataset, and check that reading it stays within this file."""
        layout = dataset.id.get_create_plist()
        if dataset.is_virtual or layout.get_external_count():
            raise Unreadable("keeps data in another file, which MATLAB never does")
        if any(layout.get_filter(k)[0] not in _FILTERS for k in range(layout.get_nfilters())):
            raise Unreadable("is compressed in a way that MATLAB never uses")
        count = max(prod(dataset.shape), prod(dataset.chunks or ()))
        self._budget.charge(count * max(dataset.dtype.itemsize, 16 if dataset.dtype.names else 8))
        return dataset


def _member(group: Any, name: str) -> Any:
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise Unreadable(f"holds {name!r} as a link, which MATLAB never does")
    return group[name]


def _class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)


def _is_struct(node: Any) -> bool:
    """True for a single struct. The fields of a struct array are references without a class."""
    if not isinstance(node, h5py.Group) or _class(node) != "struct":
        return False
    return all(_class(_member(node, name)) for name in node)


def _numbers(dataset: Any) -> np.ndarray:
    if dataset.dtype.names == ("real", "imag"):
        pairs = dataset.astype([("real", float), ("imag", float)])[...]
        return pairs.view(complex)
    if dataset.dtype.kind not in "biuf":
        raise corrupt(f"{dataset.name} does not hold numbers")
    return doubles(dataset[...])


def _empty(dataset: Any, kind: str) -> Any:
    """An empty array is stored as its shape, and so is a struct without fields."""
    shape = tuple(int(length) for length in dataset[...].flat[:32])
    if 0 in shape:
        return {"char": "", "cell": []}.get(kind, np.zeros(shape))
    if kind != "struct":
        raise corrupt(f"{dataset.name} is marked as empty and is not")
    return {}


def _sparse(parts: dict[str, Any], height: int) -> Any:
    """A matrix of zeros is stored with neither `data` nor `ir`."""
    data = _numbers(parts["data"]).ravel() if "data" in parts else np.zeros(0)
    rows = parts["ir"][...].ravel() if "ir" in parts else np.zeros(0)
    return sparse_columns(data, rows, parts["jc"][...].ravel(), height)
