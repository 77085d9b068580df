"""Writing problems and results as MAT files, in the shapes that MATLAB code expects."""

import os
import re
from collections.abc import Mapping
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.io import savemat
from scipy.io.matlab import MatWriteError

from ..problem import loose
from ..problem.errors import InputError, warn
from ..problem.options import READERS, read_options
from ..problem.reading import canonical
from .destination import check_destination, replacing
from .loading import as_path, holds_problem
from .workspace import shown

_COLUMN, _ROW = (-1, 1), (1, -1)


def save_problem(path: str | os.PathLike[str], prob: Any, opt: Any = None) -> None:
    """Write a problem to a MAT file, for `load_problem`, MATLAB or Octave.

    Parameters
    ----------
    path : str or path
        The file, which is replaced only once the new one is complete.
    prob : struct
        The problem, in any spelling that `gkypsdp_solver` accepts. It becomes the variable `prob`.
    opt : struct, optional
        Options, which become the variable `opt`. An `executor` is left out, with a warning.

    Raises
    ------
    InputError
        If `prob` or `opt` is malformed, or the file cannot be written.
    """
    path = as_path(path)
    data = canonical(prob)
    variables = {"prob": _to_matlab(data, "prob", _COLUMN)}
    if given := loose.fields(opt, "opt", READERS):
        read_options(given, len(data.w))
        if given.pop("executor", None) is not None:
            warn("opt.executor cannot be saved in a file and is left out.")
        read = {k: READERS[k](v, f"opt.{k}") for k, v in given.items() if not loose.is_empty(v)}
        variables["opt"] = _to_matlab(read, "opt", _COLUMN)
    write_variables(path, variables)


def save_result(path: str | os.PathLike[str], sol: Any, info: Any) -> None:
    """Write a solution to a MAT file, as the variables `sol` and `info`.

    Vectors become columns in `sol` and rows in `info`, lists become cells, and None becomes [].

    Parameters
    ----------
    path : str or path
        The file, which is replaced only once the new one is complete.
    sol, info : Struct
        What `gkypsdp_solver` returned.

    Raises
    ------
    InputError
        If the file cannot be written, or it holds a problem, which would be lost.
    """
    path = as_path(path)
    check_result_destination(path)
    write_variables(path, result_variables(sol, info))


def check_result_destination(path: Path) -> None:
    """Refuse a path that cannot take a result."""
    check_destination(path)
    if holds_problem(path):
        raise InputError(f"{shown(path)} holds a problem, which would be lost; name another file.")


def result_variables(sol: Any, info: Any) -> dict[str, Any]:
    """`sol` and `info`, shaped as the MATLAB package shapes them."""
    for name, value in (("sol", sol), ("info", info)):
        if not isinstance(value, Mapping):
            raise InputError(f"{name} is {loose.describe(value)}; expected the solver's {name}.")
    return {"sol": _to_matlab(sol, "sol", _COLUMN), "info": _to_matlab(info, "info", _ROW)}


def write_variables(path: Path, variables: dict[str, Any], *, durable: bool = True) -> None:
    """Write a MAT file without compression, which every MATLAB and Octave reads quickly."""
    with replacing(path, durable=durable) as draft, draft.open("xb") as file:
        try:
            savemat(file, variables, long_field_names=True)
        except (MatWriteError, OverflowError):
            raise InputError(
                f"{shown(path)} cannot be written: a variable exceeds the format's 4 GiB."
            ) from None


def _to_matlab(value: Any, name: str, vector_shape: tuple[int, int]) -> Any:
    """What `savemat` needs for MATLAB to see structs, cells, doubles and logicals."""
    if value is None:
        return np.zeros((0, 0))
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        for key in value:
            if not re.fullmatch(r"[A-Za-z]\w{0,62}", str(key), re.ASCII):
                raise InputError(f"{name} has the field {key!r}; expected a MATLAB name.")
        return {k: _to_matlab(v, f"{name}.{k}", vector_shape) for k, v in value.items()}
    if isinstance(value, list | tuple) and not _all_numbers(value):
        cell = np.empty((1, len(value)), object)
        for k, entry in enumerate(value):
            cell[0, k] = _to_matlab(entry, f"{name}[{k}]", vector_shape)
        return cell
    if sp.issparse(value):
        return sp.csc_matrix(loose.numbers(value, name), copy=True)  # savemat sorts it in place
    array = np.asarray(value)
    array = array if array.dtype == bool else loose.numbers(array, name)
    return array.reshape(vector_shape) if array.ndim < 2 else array


def _all_numbers(entries: list[Any] | tuple[Any, ...]) -> bool:
    return bool(entries) and all(isinstance(entry, Number | np.bool_) for entry in entries)
