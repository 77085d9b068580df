"""MAT files of versions 5, 6 and 7. SciPy decodes each variable once it has been surveyed."""

import io
import struct
import warnings
from functools import partial
from math import inf, prod
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp
from scipy.io import loadmat
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

from ...problem.loose import doubles
from .mat5_elements import COMPRESSED, MATRIX, Elements
from .mat5_survey import STRUCT, read_header, survey_array
from .stored import Budget, Decoder, Opaque, Variable, corrupt, sparse_columns

_HEADER_BYTES = 128


def list_variables(file: BinaryIO) -> dict[str, Variable]:
    """The variables of a file. Of two with one name the later counts, as after `save -append`."""
    file.seek(0)
    banner = file.read(_HEADER_BYTES)
    order = "<" if banner.endswith(b"IM") else ">"
    start, length = _HEADER_BYTES, file.seek(0, io.SEEK_END)
    variables = {}
    while start < length:
        file.seek(start)
        kind, size = struct.unpack(order + "II", file.read(8).ljust(8, b"\0"))
        end = start + 8 + size
        if kind == MATRIX and b"Octave" in banner and end != length:
            end = _true_end(file, order, start, end, length)
        if end > length:
            raise corrupt(f"it has {length:,} bytes, and its last variable needs {end:,}")
        if kind == COMPRESSED:
            cursor = partial(Elements, file, order, start + 8, size, True)
        else:
            cursor = partial(Elements, file, order, start, end - start, False)
        header = read_header(cursor())
        if header is not None and header.name:  # the nameless one holds the insides of objects
            is_struct = header.kind == STRUCT and prod(header.shape) == 1
            survey = partial(_survey, cursor, _Excerpt(file, start, end))
            variables[header.name] = Variable(header.fields if is_struct else None, survey)
        start = end
    return variables


def _true_end(file: BinaryIO, order: str, start: int, declared: int, length: int) -> int:
    """Where a variable ends. Octave's -v6 overstates the size of objects and of some text."""
    file.seek(declared)
    if file.read(4) in (struct.pack(order + "I", kind) for kind in (MATRIX, COMPRESSED)):
        return declared
    elements = Elements(file, order, start, length - start, False)
    survey_array(elements, Budget("", inf))
    return elements.position


class _Excerpt:
    """A file's header and one of its variables, so that SciPy sees only what was checked."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file, self._gap = file, start - _HEADER_BYTES
        self._position, self._length = 0, end - self._gap

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def read(self, size: int) -> bytes:
        in_header = self._position < _HEADER_BYTES  # SciPy never reads across the header's end
        self._file.seek(self._position + (0 if in_header else self._gap))
        data = self._file.read(max(min(size, self._length - self._position), 0))
        self._position += len(data)
        return data


def _survey(cursor: partial[Elements], excerpt: _Excerpt, budget: Budget) -> Decoder:
    elements = cursor()
    survey_array(elements, budget)
    elements.finish()
    return partial(_decode, excerpt)


def _decode(excerpt: _Excerpt) -> Any:
    # No squeezing, which loses shapes, and no mat_dtype, which loses imaginary parts.
    with warnings.catch_warnings(action="ignore"):
        contents = loadmat(excerpt, chars_as_strings=False)
    for reserved in ("__header__", "__version__", "__globals__"):
        del contents[reserved]
    (value,) = contents.values()
    return _plain(value)


def _plain(value: Any) -> Any:
    if sp.issparse(value):
        value = value.tocsc()
        return sparse_columns(value.data, value.indices, value.indptr, value.shape[0])
    if isinstance(value, str):  # SciPy returns its complaint in place of the variable
        raise corrupt(value)
    if isinstance(value, MatlabFunction):
        return Opaque("a function handle")
    if isinstance(value, MatlabObject | MatlabOpaque):
        return Opaque("an object")
    if value.dtype.names:
        if value.size != 1:
            return Opaque("a struct array") if value.size else np.zeros((0, 0))
        return {name: _plain(value[name].flat[0]) for name in value.dtype.names}
    if value.dtype == object:
        if value.size and value.flat[0] is None:  # SciPy's struct without fields
            return {}
        return [_plain(entry) for entry in value.ravel(order="F")]
    if value.dtype.kind == "U":
        return "".join(value.ravel())
    return doubles(value)  # MATLAB stores whole numbers in small integer types
