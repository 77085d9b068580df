"""Finding the problem among the variables of a saved workspace."""

import os
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..problem import loose
from ..problem.errors import InputError, warn
from ..problem.options import READERS
from ..problem.reading import FIELDS, REQUIRED, canonical
from ..problem.struct import Struct
from .formats.stored import MAX_BYTES, Budget, Opaque, Variable
from .workspace import REMEDY, open_workspace, shown

_BRACES = "In struct(...), a cell needs double braces: struct('A', {{A1, A2}})."
_NAMES_SHOWN = 12  # enough to recognise a workspace, few enough for one line


def load_problem(
    path: str | os.PathLike[str], var: str | None = None, *, max_bytes: float = MAX_BYTES
) -> tuple[Struct, Struct]:
    """Read a problem and its options from a file saved by MATLAB or Octave.

    Parameters
    ----------
    path : str or path
        A MAT file of version 5, 6, 7 or 7.3, or a file in Octave's text format.
    var : str, optional
        The variable that holds the problem. By default it is `prob`, or else the only struct
        with the fields of a problem, or else those fields saved as variables of their own.
    max_bytes : float, default 2 GiB
        A file whose problem declares more data than this is refused before it is decoded.

    Returns
    -------
    prob : Struct
        The problem with its shapes checked: `w` a vector, cells as lists, matrices as 2-D arrays.
    opt : Struct
        The fields of the file's variable `opt`, or none.

    Raises
    ------
    InputError
        If the file cannot be read, holds no problem or several, or its problem is malformed.

    Examples
    --------
    >>> prob, opt = load_problem("problem.mat")  # doctest: +SKIP
    >>> sol, info = gkypsdp_solver(prob, opt)  # doctest: +SKIP
    """
    path = as_path(path)
    if not loose.scalar(max_bytes, "max_bytes", infinite=True) > 0:
        raise InputError(f"max_bytes is {max_bytes}; expected a positive number.")
    with open_workspace(path, max_bytes) as workspace:
        variables = workspace.variables
        name = _choose(variables, var, shown(path))
        names = [name] if name else [field for field in FIELDS if field in variables]
        has_opt = "opt" in variables and name != "opt"
        values = workspace.read([*names, "opt"] if has_opt else names)
    opt = values.pop("opt") if has_opt else {}
    if not isinstance(opt, dict):
        if not loose.is_empty(opt):
            warn(f"The variable opt in {shown(path)} is not a struct and is ignored.")
        opt = {}
    prob = values[name] if name else values
    check_values(prob, opt, workspace.budget)
    return canonical(prob), Struct({key: _squeezed(value) for key, value in opt.items()})


def holds_problem(path: Path) -> bool:
    """True for a readable file with a problem in it."""
    try:
        with open_workspace(path, MAX_BYTES) as workspace:
            variables = workspace.variables
    except InputError:
        return False
    return bool(_fitting(variables)) or set(REQUIRED) <= set(variables)


def as_path(path: Any) -> Path:
    """The first argument of the functions that load and save."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {loose.describe(path)}; expected a file name, given first.")
    return Path(os.path.expanduser(path))


def _fitting(variables: dict[str, Variable]) -> list[str]:
    return [name for name, v in variables.items() if set(REQUIRED) <= set(v.fields or ())]


def _choose(variables: dict[str, Variable], var: str | None, file: str) -> str | None:
    """The name of the struct that is the problem, or None if its fields lie loose."""
    if var is not None:
        if var not in variables:
            raise InputError(f"{file} has no variable {var!r}; it holds {_listed(variables)}.")
        if variables[var].fields is None:
            raise InputError(f"The variable {var} in {file} is not a single struct.")
        return var
    # A prob with some fields missing is still what was meant: another must not be solved instead.
    if "prob" in variables and set(REQUIRED) & set(variables["prob"].fields or ()):
        return "prob"
    fitting = _fitting(variables)
    if len(fitting) > 1:
        raise InputError(
            f"{file} holds several problems ({_listed(fitting)}); choose one with var (--var)."
        )
    if fitting or set(REQUIRED) <= set(variables):
        return fitting[0] if fitting else None
    if "prob" in variables and variables["prob"].fields is None:
        raise InputError(f"{file} holds no problem: its prob is not a single struct. {_BRACES}")
    raise InputError(f"{file} holds no problem: {_nearest_miss(variables)}; {REMEDY}")


def _nearest_miss(variables: dict[str, Variable]) -> str:
    holders = {f"the struct {shown(name)}": v.fields or () for name, v in variables.items()}
    holders["the workspace"] = tuple(variables)
    lacks = {who: [k for k in REQUIRED if k not in has] for who, has in holders.items()}
    who = min(lacks, key=lambda who: len(lacks[who]))
    if 2 * len(lacks[who]) <= len(REQUIRED):
        return f"{who} lacks {', '.join(lacks[who])}"
    return f"it has {_listed(variables)}, and no struct with the fields {', '.join(REQUIRED)}"


def _listed(names: dict[str, Variable] | list[str]) -> str:
    more = ", ..." if len(names) > _NAMES_SHOWN else ""
    return shown(", ".join(list(names)[:_NAMES_SHOWN]) + more) or "no variables"


def check_values(prob: Any, opt: Any, budget: Budget) -> None:
    """Refuse decoded values that the solver's own checks would misjudge, or meet too late."""
    for name, struct, known in (("prob", prob, FIELDS), ("opt", opt, READERS)):
        if isinstance(struct, Opaque):
            raise InputError(f"{name} is {shown(struct.kind)}; expected one struct. {_BRACES}")
        for field in known if isinstance(struct, dict) else ():
            for where, value in _leaves(f"{name}.{field}", struct.get(field)):
                _check_value(where, value, budget)


def _check_value(where: str, value: Any, budget: Budget) -> None:
    if isinstance(value, Opaque):
        raise InputError(
            f"{where} is {shown(value.kind)}; expected numbers, or text in single quotes."
        )
    if not where.startswith("prob.M"):
        if sp.issparse(value):  # only M stays sparse
            budget.charge_numbers(prod(value.shape), value.dtype.kind == "c")
    elif np.ndim(value) == 3 and len(set(value.shape)) == 1:
        # MATLAB stacks along the last index and NumPy along the first; a cube fits both.
        raise InputError(
            f"{where} is an array of shape {value.shape}; expected the columns vec(M_j), "
            "or a cell of the matrices."
        )


def _leaves(where: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        for k, entry in enumerate(value, start=1):
            yield from _leaves(f"{where}{{{k}}}", entry)
    else:
        yield where, value


def _squeezed(value: Any) -> Any:
    """An option as one would write it in Python: a number or a vector, not a matrix."""
    if not isinstance(value, np.ndarray):
        return value
    return value.item() if value.size == 1 else value.squeeze()
