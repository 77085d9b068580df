"""Structs, cells and matrices in any of their spellings, turned into dicts, lists and arrays."""

import difflib
from collections.abc import Iterable, Mapping
from numbers import Number
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .errors import InputError, warn


def fields(value: Any, name: str, known: Iterable[str]) -> dict[str, Any]:
    """The fields of a mapping, an object, or a struct from `scipy.io.loadmat`.

    Fields that are None are dropped. Unknown ones are dropped with a warning.
    """
    known = list(known)
    if _is_mapping(value) and name in value:
        is_workspace = "__header__" in value or not any(key in value for key in known)
        value = value[name] if is_workspace else value  # the whole result of loadmat
    while isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "OV":
        value = value.flat[0]
    if isinstance(value, SimpleNamespace) or hasattr(value, "_fieldnames"):
        # Such a record holds nothing but fields, so an unknown attribute is a misspelt one.
        value = {key: item for key, item in vars(value).items() if not key.startswith("_")}
    if _is_mapping(value):
        found = {key: item for key, item in value.items() if not str(key).startswith("__")}
    elif isinstance(value, np.void) and value.dtype.names:
        found = {key: value[key] for key in value.dtype.names}
    elif is_empty(value):
        found = {}
    else:
        found = {key: getattr(value, key) for key in known if hasattr(value, key)}
        is_record = hasattr(value, "__dict__") and not (hasattr(value, "shape") or callable(value))
        if isinstance(value, np.ndarray) or not (found or is_record):
            raise InputError(f"{name} is {describe(value)}; expected one struct, such as a dict.")
    for key in found:
        if key not in known:
            warn(f"{name}.{key} is not a known field and is ignored; {nearest(str(key), known)}")
    return {key: _joined(item) for key, item in found.items() if key in known and item is not None}


def _is_mapping(value: Any) -> bool:
    """SciPy's DOK matrices are dicts too, and are not meant here."""
    return isinstance(value, Mapping) and not sp.issparse(value)


def _joined(value: Any) -> Any:
    """Text in one piece: some options of `loadmat` give it as an array of letters."""
    is_text = isinstance(value, np.ndarray) and value.dtype == "U1"
    return "".join(value.flat) if is_text else value


def nearest(word: str, known: Iterable[str]) -> str:
    """A hint that names the known word most like `word`."""
    spelled = {name.lower(): name for name in known}
    match = difflib.get_close_matches(word.lower(), spelled, n=1, cutoff=0)[0]
    return f"the nearest known one is {spelled[match]!r}."


def describe(value: Any) -> str:
    """A few words on what a value is, for an error message."""
    if isinstance(value, np.ndarray) and value.ndim:
        return f"an array of shape {value.shape} and type {value.dtype}"
    return f"of type {type(value).__name__}"


def is_empty(value: Any) -> bool:
    """True for None and for MATLAB's [] in any form."""
    if isinstance(value, list | tuple | str) or _is_mapping(value):
        return not value
    shape = getattr(value, "shape", getattr(value, "size", None))  # cvxopt calls the shape `size`
    return value is None or (isinstance(shape, tuple) and 0 in shape)


def entries(value: Any, name: str) -> list[Any] | None:
    """The entries of anything that could be a cell, or None for a bare matrix."""
    if _is_mapping(value):
        for first in (0, 1):
            keys = range(first, first + len(value))
            if set(value) == set(keys):
                return [value[key] for key in keys]
        raise InputError(f"{name} has the keys {list(value)}; expected 1..L or 0..L-1.")
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        if value.ndim == 2 and min(value.shape) > 1 and isinstance(value.flat[0], Number):
            return None
        return list(np.asarray(value).ravel(order="F"))  # the order of MATLAB's c{i}
    if isinstance(value, np.ndarray) and value.ndim > 2:
        return list(value)
    return None


def depth(value: Any) -> int:
    """How many indices reach a number: 2 for a matrix, 3 for a cell of matrices."""
    if is_empty(value):
        return 2
    if _is_mapping(value):
        value = list(value.values())
    if isinstance(value, np.ndarray) and value.dtype == object:
        return max(value.ndim, 1) + max(map(depth, value.flat))
    if isinstance(value, list | tuple):
        return 1 + depth(value[0])
    return 2 if isinstance(getattr(value, "size", None), tuple) else getattr(value, "ndim", 0)


def numbers(value: Any, name: str) -> Any:
    """A float64 or complex128 array, dense or sparse, copied only if its type must change."""
    while isinstance(value, np.ndarray) and value.dtype == object and value.size == 1:
        value = value.flat[0]
    if type(value).__name__ == "spmatrix" and hasattr(value, "CCS"):
        starts, rows, data = (np.array(part).ravel() for part in value.CCS)
        value = sp.csc_array((data, rows, starts), shape=value.size)
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; expected a number in every place.")
    if not sp.issparse(value):
        try:
            array = np.asarray(value)
            value = np.array(array.tolist()) if array.dtype == object else array
        except (ValueError, TypeError):
            raise InputError(f"{name} has rows of unequal length; expected a matrix.") from None
    if value.dtype == object and all(isinstance(entry, Number) for entry in value.flat):
        try:
            value = value.astype(complex)  # fractions, decimals, and integers beyond 64 bits
        except OverflowError:
            raise not_finite(name) from None
    if value.dtype.kind not in "biufc":
        found = "text" if value.dtype.kind in "SU" else _not_numbers(value)
        raise InputError(f"{name} holds {found}; expected numbers.")
    value = doubles(value)
    if value.dtype.kind == "c":
        imaginary = value.tocsc().data.imag if sp.issparse(value) else value.imag
        return value if imaginary.any() else value.real
    return value


def _not_numbers(array: np.ndarray) -> str:
    """What an array holds in place of numbers."""
    strays = (entry for entry in array.flat if not isinstance(entry, Number))
    kinds = dict.fromkeys("None" if entry is None else type(entry).__name__ for entry in strays)
    return f"entries that are not numbers ({', '.join(kinds) or array.dtype})"


def doubles(array: Any) -> Any:
    """A dense or sparse array as plain float64 or complex128.

    `loadmat` spells out the byte order of its types. NumPy takes them as equal to the plain ones
    and hands them on to results, but cvxopt refuses them.
    """
    kind = complex if array.dtype.kind == "c" else float
    array = array.astype(kind, copy=False)
    if array.dtype.byteorder == "=":
        return array
    if not sp.issparse(array):
        return array.view(kind)
    array = array.tocsc()
    return sp.csc_array((array.data.view(kind), array.indices, array.indptr), array.shape)


def dense(value: Any, name: str, *, infinite: bool = False) -> np.ndarray:
    """A dense array without NaN, and without Inf unless `infinite`."""
    array = numbers(value, name)
    if sp.issparse(array):
        try:
            array = array.toarray()
        except (MemoryError, ValueError):
            raise InputError(f"{name} of shape {array.shape} is too large for memory.") from None
    if (np.isnan(array) if infinite else ~np.isfinite(array)).any():
        raise not_finite(name)
    return array


def not_finite(name: str) -> InputError:
    """The error for NaN or Inf in a field."""
    return InputError(f"{name} holds NaN or Inf; expected finite numbers.")


def matrix(value: Any, name: str, rows: int | None = None) -> np.ndarray:
    """A finite dense matrix. A 1-D array is a column, or a row if `rows` is 1."""
    array = dense(value, name)
    if array.ndim > 2:
        raise InputError(f"{name} has {array.ndim} dimensions; expected a matrix.")
    if array.ndim < 2:
        return array.reshape((1, array.size) if rows == 1 else (array.size, 1))
    return array


def vector(value: Any, name: str, size: int | None = None, *, infinite: bool = False) -> np.ndarray:
    """A real 1-D array from a row, a column or a scalar."""
    array = dense(value, name, infinite=infinite)
    if np.iscomplexobj(array):
        raise InputError(f"{name} is complex; expected real numbers.")
    if sum(length > 1 for length in array.shape) > 1:
        raise InputError(f"{name} has shape {array.shape}; expected a vector.")
    if size is not None and array.size != size:
        raise InputError(f"{name} has {array.size} entries; expected {size}.")
    return array.flatten()


def scalar(value: Any, name: str, *, infinite: bool = False) -> float:
    """One real number."""
    return float(vector(value, name, 1, infinite=infinite)[0])
