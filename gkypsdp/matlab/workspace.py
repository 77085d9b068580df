"""Opening a saved workspace: its format is told from its first bytes, never from its name."""

import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from ..problem.errors import InputError
from .formats import mat5, octave_records, octave_text
from .formats.stored import Budget, Unreadable, Variable, corrupt

REMEDY = "in MATLAB or Octave, write it with save('problem.mat', 'prob', '-v7')."

_HEAD_BYTES = 1 << 16  # room for comments ahead of the first variable of a text file
_OTHER_FORMATS = {
    rb"\Z": "is empty",
    rb"MATLAB \d\.\d MAT-file": "is truncated or corrupt (its header is damaged)",
    rb"Octave-1-[LB]": "is in Octave's binary format, which is not read",
    rb"\x89HDF": "is an HDF5 file (such as Octave's -hdf5) and not a v7.3 MAT file",
    rb"\x1f\x8b": "is compressed with gzip (such as Octave's -zip), which is not read",
    rb"PK\x03\x04": "is a zip archive (such as .npz or .mlx) and not a MAT file",
    rb"\x93NUMPY": "is a NumPy array and not a MAT file",
    rb"version https://git-lfs": "is a Git LFS pointer; its data have not been fetched",
    rb"(..\0\0.{8}[\0\1]\0\0\0.\0\0\0|\0\0.{10}\0\0\0[\0\1]\0\0\0.)[A-Za-z]": (
        "is a v4 MAT file, which cannot hold structs or cells"
    ),
    rb"[-+.\deE\s,]+\Z": "holds bare numbers (as save -ascii writes), with no names or cells",
    rb"[^\0]+\Z": "is text (such as a script), and not a saved workspace",
}

# What SciPy, h5py, zlib and NumPy raise when bytes are not what they should be.
_DECODING_ERRORS = (
    ArithmeticError,
    AttributeError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zlib.error,
)


@dataclass(frozen=True)
class Workspace:
    """The variables of an open file."""

    variables: dict[str, Variable]
    budget: Budget

    def read(self, names: Iterable[str]) -> dict[str, Any]:
        """Decode some variables, once all of them are known to fit the limits."""
        decoders = {name: self.variables[name].survey(self.budget) for name in names}
        return {name: decode() for name, decode in decoders.items()}


@contextmanager
def open_workspace(path: Path, max_bytes: float) -> Iterator[Workspace]:
    """Open a file. Whatever goes wrong in reading it becomes an `InputError` of one line."""
    budget = Budget(shown(path), max_bytes)
    try:
        with _open(path) as file, _open_variables(file, budget) as variables:
            yield Workspace(variables, budget)
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{shown(path)} holds more data than fits in memory.") from None
    except (Unreadable, *_DECODING_ERRORS) as error:
        fault = error if isinstance(error, Unreadable) else corrupt(error)
        raise InputError(f"{shown(path)} {shown(fault)}; {REMEDY}") from None


def shown(text: object) -> str:
    """A path, or words taken from a file, made fit for a message of one line."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))


def _open(path: Path) -> BinaryIO:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{shown(path)} is a folder or a device; expected a file.")
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{shown(path)} cannot be opened: {error.strerror}.") from None


def _open_variables(file: BinaryIO, budget: Budget) -> AbstractContextManager[dict[str, Variable]]:
    head = file.read(_HEAD_BYTES)
    version = head[124:128]
    if version in (b"\0\1IM", b"\1\0MI"):
        return nullcontext(mat5.list_variables(file))
    if version in (b"\0\2IM", b"\2\0MI"):
        try:
            import h5py  # noqa: F401
        except (ImportError, ValueError) as error:  # the latter if it was built for NumPy 1
            raise Unreadable(
                f"is a v7.3 MAT file, which needs h5py (`pip install h5py --upgrade`; {error})"
            ) from None
        from .formats import mat73

        return mat73.open_variables(file)
    if octave_records.is_octave_text(head):
        budget.charge(file.seek(0, 2))
        file.seek(0)
        return nullcontext(octave_text.list_variables(file.read()))
    causes = (cause for mark, cause in _OTHER_FORMATS.items() if re.match(mark, head, re.DOTALL))
    raise Unreadable(next(causes, "is neither a MAT file nor in Octave's text format"))
