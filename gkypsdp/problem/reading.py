"""Reading a `prob`: every check of its fields happens here, before any solving."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from . import loose
from .band import Band
from .errors import InputError, warn
from .model import Constraint, Plant, Problem, Rows, label
from .struct import Struct, vec
from .terms import LARGE, hermitian, operator, terms_of

REQUIRED = ("w", "A", "B", "Phi", "N", "M")
CELLS = ("A", "B", "Phi", "Psi", "N", "M", "Pcost", "Ppositive")
SIDE = ("Aineq", "bineq", "Aeq", "beq", "lb", "ub")
FIELDS = ("w", "L", *CELLS, *SIDE, "p", "n", "m", "nm")

_HERMITIAN_TO = 1e-10  # Phi and Psi come from formulas, so a larger asymmetry is a mistake


def read_problem(prob: Any, reuse: dict[str, Any] | None = None) -> Problem:
    """Check a `prob` in any accepted spelling, and freeze it.

    `reuse` keeps its plants and bands, with all that is derived from them, for the next call. It
    has its own copies of A and B, which are compared with the new ones entry by entry.
    """
    data = canonical(prob, sparse=True)
    plants: list[Plant] = list((reuse or {}).get("plants", ()))
    bands: dict[bytes, Band] = dict((reuse or {}).get("bands", {}))
    constraints = []
    for i in range(data.L):
        A, B, Phi, Psi, N = (data[name][i] for name in ("A", "B", "Phi", "Psi", "N"))
        twins = [q for q in plants if q.A is A or np.array_equal(q.A, A)]
        if (plant := next((q for q in twins if np.array_equal(q.B, B)), None)) is None:
            A, B = (A, B) if reuse is None else (A.copy(), B.copy())
            plants.append(plant := Plant(A, B, twins[0].twin or twins[0] if twins else None))
        key = np.array([Phi, Psi], complex).tobytes()
        if key not in bands:
            bands[key] = Band.of(Phi.copy(), Psi.copy())
        with np.errstate(over="ignore", invalid="ignore"):
            M = terms_of(data.M[i], N.shape[0])
        if not np.isfinite(M.norms).all():  # the norms double as the one pass over a large M
            raise loose.not_finite(label("M", i))
        Pcost = data.Pcost[i] if "Pcost" in data else None
        Pcost = hermitian(Pcost) if Pcost is not None and Pcost.any() else None
        positive = "Ppositive" in data and data.Ppositive[i] and len(A) > 0
        N = loose.numbers((N + N.conj().T) / 2, "N")
        N = N if sp.issparse(N) else operator(N)
        constraints.append(Constraint(plant, bands[key], N, M, Pcost, positive))
    if reuse is not None:
        used = {c.band for c in constraints}
        reuse["bands"] = {key: band for key, band in bands.items() if band in used}
        reuse["plants"] = list(dict.fromkeys(c.plant for c in constraints))
    return Problem(data.w, tuple(constraints), *_side_rows(data))


def canonical(prob: Any, sparse: bool = False) -> Struct:
    """The same `prob` in one spelling: w a vector, cells as lists, matrices as 2-D arrays.

    Shapes are checked and values are kept. M stays sparse if it was, and is neither copied nor
    scanned for NaN. A large N does too, if `sparse`.
    """
    given = loose.fields(prob, "prob", FIELDS)
    for name in REQUIRED:
        if name not in given:
            hint = f" Pass this {type(prob).__name__}'s `prob`." if hasattr(prob, "prob") else ""
            raise InputError(f"prob.{name} is missing; a prob needs {', '.join(REQUIRED)}.{hint}")
    data = Struct(w=loose.vector(given["w"], "prob.w"), L=_count(given))
    optional = [name for name in CELLS if name not in REQUIRED]
    present = [k for k in CELLS if k not in optional or not loose.is_empty(given.get(k))]
    source = "" if not loose.is_empty(given.get("L")) else ", the length of prob.Phi"
    cells = {name: _cell(given[name], name, data.L, source) for name in present}
    read = [
        _constraint({name: cell[i] for name, cell in cells.items()}, i, len(data.w), sparse)
        for i in range(data.L)
    ]
    data.update({k: [entry[k] for entry in read] for k in CELLS if k in present or k == "Psi"})
    data.update(_side_fields(given, len(data.w)))
    _compare_old_sizes(given, data)
    return data


def _count(given: dict[str, Any]) -> int:
    if not loose.is_empty(given.get("L")):
        count = loose.scalar(given["L"], "prob.L")
        if count < 0 or count != int(count):
            raise InputError(f"prob.L is {count:g}; expected a whole number of constraints.")
        return int(count)
    Phi = given["Phi"]  # always 2 x 2, so it alone tells a cell from a nested list for certain
    if loose.is_empty(Phi):
        return 0
    return len(loose.entries(Phi, "prob.Phi") or [Phi]) if loose.depth(Phi) > 2 else 1


def _cell(value: Any, name: str, count: int, source: str) -> list[Any]:
    entries = loose.entries(value, f"prob.{name}")
    if entries is None and name == "Ppositive":
        entries = list(loose.vector(value, "prob.Ppositive"))
    if count == 0 and loose.is_empty(value):
        return []
    if entries is not None and len(entries) == count:
        return entries
    deepest_bare = {"M": 4 if isinstance(value, np.ndarray) else 3, "Ppositive": 0}.get(name, 2)
    if count == 1 and loose.depth(value) <= deepest_bare:
        return [value]
    if name == "Psi" and entries is None and not loose.dense(value, "prob.Psi").any():
        return [None] * count
    found = "is one matrix" if entries is None else f"has {len(entries)} entries"
    raise InputError(f"prob.{name} {found}; expected one entry for each of L = {count}{source}.")


def _constraint(given: dict[str, Any], i: int, p: int, sparse: bool) -> dict[str, Any]:
    A = _square(given["A"], label("A", i))
    N = _square(given["N"], label("N", i), sparse)
    n, order = len(A), N.shape[0]
    if n == 0 and loose.is_empty(given["B"]):
        B = np.zeros((0, order))  # MATLAB's [] does not say how many inputs there are
    else:
        B = loose.matrix(given["B"], label("B", i), rows=n)
    if len(B) != n:
        raise InputError(f"{label('B', i)} has {len(B)} rows; expected n = {n}, the order of A.")
    m = B.shape[1]
    if m == 0:
        raise InputError(f"{label('B' if n else 'N', i)} has no columns; expected at least one.")
    if order != n + m:
        raise InputError(
            f"{label('N', i)} has order {order}; expected n + m = {n + m} for n = {n}, m = {m}."
        )
    plain_lmi = n == 0 and loose.is_empty(given["Phi"])  # without states, no curve matters
    Phi = _two_by_two([[0, 1], [1, 0]] if plain_lmi else given["Phi"], label("Phi", i))
    unit = Phi / (abs(Phi).max() or 1.0)
    if not (unit[0, 0] * unit[1, 1]).real < abs(unit[0, 1]) ** 2:
        raise InputError(
            f"{label('Phi', i)} has determinant {np.linalg.det(Phi).real:g}; expected a negative "
            "one, as in [[0, 1], [1, 0]] (continuous time) or [[1, 0], [0, -1]] (discrete time)."
        )
    Psi, Pcost, positive = (given.get(name) for name in ("Psi", "Pcost", "Ppositive"))
    if loose.is_empty(Psi) or not loose.dense(Psi, label("Psi", i)).any():
        Psi = np.zeros((2, 2))
    Pcost = None if loose.is_empty(Pcost) else _square(Pcost, label("Pcost", i))
    if Pcost is not None and len(Pcost) != n:
        raise InputError(f"{label('Pcost', i)} has order {len(Pcost)}; expected n = {n}.")
    positive = 0 if loose.is_empty(positive) else loose.scalar(positive, label("Ppositive", i))
    if positive not in (0, 1):
        raise InputError(f"{label('Ppositive', i)} is {positive:g}; expected true or false.")
    return {
        "A": A,
        "B": B,
        "Phi": Phi,
        "Psi": _two_by_two(Psi, label("Psi", i)),
        "N": N,
        "M": _columns(given["M"], label("M", i), n, m, p),
        "Pcost": Pcost,
        "Ppositive": bool(positive),
    }


def _square(value: Any, name: str, sparse: bool = False) -> Any:
    if loose.is_empty(value):
        return np.zeros((0, 0))
    if (
        sparse
        and sp.issparse(value)
        and value.ndim == 2
        and LARGE < min(value.shape) >= value.nnz / 4
    ):
        matrix = sp.csr_array(loose.numbers(value, name))
        loose.dense(matrix.data, name)
    else:
        matrix = loose.matrix(value, name)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} has shape {matrix.shape}; expected a square matrix.")
    return matrix


def _two_by_two(value: Any, name: str) -> np.ndarray:
    matrix = loose.matrix(value, name)
    if matrix.shape != (2, 2):
        raise InputError(f"{name} has shape {matrix.shape}; expected (2, 2).")
    if abs(matrix - matrix.conj().T).max() > _HERMITIAN_TO * abs(matrix).max():
        raise InputError(f"{name} is {matrix.tolist()}; expected a Hermitian matrix.")
    return matrix


def _columns(value: Any, name: str, n: int, m: int, p: int) -> Any:
    """The matrix of columns vec(M_j), from that matrix or from a list of the M_j."""
    order = n + m
    if p == 0 and loose.is_empty(value):
        return np.zeros((order**2, 0))
    listed = loose.entries(value, name) if loose.depth(value) > 2 else None
    if listed is not None:
        matrices = [loose.numbers(entry, name) for entry in listed]
        for j, matrix in enumerate(matrices):
            if matrix.shape != (order, order):
                raise InputError(
                    f"{name} lists matrix {j} with shape {matrix.shape}; expected order "
                    f"n + m = {order} for n = {n}, m = {m}."
                )
        if any(map(sp.issparse, matrices)):
            value = sp.hstack([vec(sp.coo_array(matrix)) for matrix in matrices])
        else:
            value = np.array([vec(matrix) for matrix in matrices]).T
    columns = loose.numbers(value, name)
    if columns.ndim < 2:
        columns = columns.reshape((1, -1) if order == 1 else (-1, 1))
    elif p == 1 and columns.shape == (order, order):
        columns = vec(columns).reshape((-1, 1))
    if columns.shape[0] != order**2:
        raise InputError(
            f"{name} has {columns.shape[0]} rows; expected (n + m)^2 = {order**2} "
            f"for n = {n}, m = {m}."
        )
    if columns.shape[1] != p:
        raise InputError(
            f"{name} has {columns.shape[1]} columns; expected p = {p}, the length of prob.w."
        )
    return columns


def _side_fields(given: dict[str, Any], p: int) -> dict[str, np.ndarray]:
    present = {name: given[name] for name in SIDE if not loose.is_empty(given.get(name))}
    read: dict[str, np.ndarray] = {}
    for left, right in (("Aineq", "bineq"), ("Aeq", "beq")):
        if (left in present) != (right in present):
            has, lacks = (left, right) if left in present else (right, left)
            raise InputError(f"prob.{lacks} is missing; prob.{has} needs it.")
        if left in present:
            matrix = loose.matrix(present[left], f"prob.{left}", rows=1 if p > 1 else None)
            if np.iscomplexobj(matrix):
                raise InputError(f"prob.{left} is complex; expected real numbers.")
            if matrix.shape[1] != p:
                raise InputError(f"prob.{left} has {matrix.shape[1]} columns; expected p = {p}.")
            bound = loose.vector(
                present[right], f"prob.{right}", len(matrix), infinite=right == "bineq"
            )
            read |= {left: matrix, right: bound}
    for name in ("lb", "ub"):
        if name in present:
            bound = loose.vector(present[name], f"prob.{name}", infinite=True)
            if len(bound) not in (1, p):
                raise InputError(f"prob.{name} has {len(bound)} entries; expected p = {p}.")
            read[name] = np.resize(bound, p)
    for name, impossible in (("lb", np.inf), ("ub", -np.inf), ("bineq", -np.inf)):
        if name in read and (read[name] == impossible).any():
            raise InputError(f"prob.{name} holds {impossible}, which no x can meet.")
    return read


def _side_rows(data: Struct) -> tuple[Rows, Rows]:
    p = len(data.w)

    def rows(*groups: tuple[str, str, float]) -> Rows:
        matrices, bounds, names = [np.zeros((0, p))], [np.zeros(0)], []
        for left, right, sign in groups:
            if right in data:
                kept = np.flatnonzero(np.isfinite(data[right]))
                matrices.append(sign * (data[left] if left in data else np.eye(p))[kept])
                bounds.append(sign * data[right][kept])
                names += [f"prob.{left or right}[{k}]" for k in kept]
        return Rows(np.vstack(matrices), np.concatenate(bounds), tuple(names))

    return rows(("Aineq", "bineq", 1), ("", "lb", -1), ("", "ub", 1)), rows(("Aeq", "beq", 1))


def _compare_old_sizes(given: dict[str, Any], data: Struct) -> None:
    """Old scripts set p, n, m and nm, which the data already imply."""
    n, m = ([B.shape[axis] for B in data.B] for axis in (0, 1))
    sizes = {"p": [len(data.w)], "n": n, "m": m, "nm": [N.shape[0] for N in data.N]}
    for name, actual in sizes.items():
        if loose.is_empty(given.get(name)):
            continue
        where = f"prob.{name}"
        entries = loose.entries(given[name], where) or [given[name]]
        stated = [size for entry in entries for size in loose.vector(entry, where).tolist()]
        if stated != actual and stated * len(actual) != actual:
            shown = ", ".join(f"{size:g}" for size in stated)
            warn(f"{where} is {shown}, but the data give {str(actual)[1:-1]}; the data are used.")
