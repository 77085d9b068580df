"""The sampled form as constraints in a CVXPY model. CVXPY is imported only when it is called."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .conic.pieces import LinearPiece, MatrixPiece, Piece, Triangle
from .design.response import Unknown
from .design.synthesis import Design
from .methods.sampled import sampled_program
from .problem import loose
from .problem.errors import InputError
from .problem.options import Options
from .problem.reading import read_problem
from .threads import one_blas_thread


def cvxpy_constraints(prob: Any, x: Any) -> list[Any]:
    """The constraints of a `prob` or a `Design`, on CVXPY expressions of your own.

    Each holds on its whole band. It comes in the sampled form, as linear equations in small
    semidefinite cones, without the matrix P. Side constraints come too, but the cost does not.
    The accuracy is that of the solver that CVXPY calls; `check` measures its violation.
    Clarabel often fails on an impossible mask without calling it infeasible; `Design.solve` decides
    that, and names the conflict.

    Parameters
    ----------
    prob : struct or Design
    x : cvxpy.Expression or dict
        An affine expression with as many entries as `prob.w`. For a `Design`, a dict with an
        expression or a constant for each variable, shaped as in a result. Taps with a symmetry
        are given in full, and the constraints impose it.

    Returns
    -------
    list of cvxpy.Constraint

    Examples
    --------
    >>> import cvxpy as cp
    >>> from gkypsdp.design import Design, gain, variable, whole
    >>> near, k = Design([gain(variable("k") - ([1], [1, 1]), whole(), 0.75)]), cp.Variable()
    >>> round(float(cp.Problem(cp.Minimize(k), cvxpy_constraints(near, {"k": k})).solve()), 2)
    0.25
    """
    try:
        import cvxpy  # noqa: F401
    except ImportError as error:
        raise ImportError("cvxpy_constraints needs CVXPY: pip install cvxpy") from error
    if isinstance(prob, Design) and not hasattr(prob, "prob"):
        raise InputError(
            "The Design has closed loops or dead time, so it is not one convex problem; call its "
            "solve."
        )
    problem = read_problem(prob.prob if isinstance(prob, Design) else prob)
    if problem.involves_P:
        raise InputError(
            "prob.Pcost and prob.Ppositive need P, which the sampled form does not have; remove "
            "them, or call gkypsdp_solver."
        )
    constraints: list[Any] = []
    if not isinstance(x, Mapping):
        x = _vector(x, "x", problem.p, real=True)
    elif isinstance(prob, Design):
        x, constraints = _from_names(prob._unknowns, x)
    else:
        raise InputError("x is a dict, but a prob has no names; give the Design, or one vector.")
    with one_blas_thread(), np.errstate(all="ignore"):
        program = sampled_program(problem, Options())
    if len(program.equalities):
        constraints.append(_affine(program.equalities.matrix, -program.equalities.bound, x) == 0)
    pieces = (piece for piece in program.pieces if piece.values.any())
    return constraints + [_constraint(piece, x, program.sizes) for piece in pieces]


def _constraint(piece: Piece, x: Any, sizes: np.ndarray) -> Any:
    """A piece, with its terms brought to size one. Only scalar rows may be scaled one by one."""
    import cvxpy as cp

    largest = (abs(piece.values) * np.append(sizes, 1.0)).max(axis=1, keepdims=True)
    if isinstance(piece, LinearPiece):
        values = piece.values / np.where(largest > 0, largest, 1)
        return _affine(values[:, :-1], values[:, -1], x) <= 0
    values = piece.values / largest.max()
    if isinstance(piece, MatrixPiece):
        values = Triangle(piece.order).smat(values.T).reshape(values.shape[1], -1).T
        entries = _affine(values[:, :-1], values[:, -1], x)
        return cp.reshape(entries, (piece.order, piece.order), order="C") << 0
    total = _affine(values[:, :-1], values[:, -1], x)
    for cone in piece.cones:
        order = len(cone.R)
        samples = np.einsum("aik,bik->kab", cone.R, cone.R).reshape(len(values), order**2)
        samples = samples if cone.g is None else cone.g[:, None] * samples
        total = total + samples @ cp.vec(cp.Variable((order, order), PSD=True), order="C")
    return total == 0


def _affine(F: np.ndarray, f: np.ndarray, x: Any) -> Any:
    """F x + f. CVXPY has no vectors without entries."""
    import cvxpy as cp

    return F @ x + f if F.size else cp.Constant(f)


def _from_names(unknowns: Sequence[Unknown], given: Mapping[str, Any]) -> tuple[Any, list[Any]]:
    """x, and the equalities that keep each expression to its variable's structure."""
    import cvxpy as cp

    names = [unknown.name for unknown in unknowns]
    if set(given) != set(names):
        raise InputError(f"x has the keys {list(given)}; expected the design's variables, {names}.")
    stretches, equalities = [], []
    for unknown in unknowns:
        basis, label = unknown.basis.reshape(-1, unknown.size), f"x[{unknown.name!r}]"
        value, shape = given[unknown.name], unknown.basis.shape[:-1]
        if len(shape) > 1 and np.shape(value) != shape:
            raise InputError(f"{label} has shape {np.shape(value)}; expected {shape}.")
        real = np.isrealobj(basis)
        shift = _vector(value, label, len(basis), real) - np.ravel(unknown.offset)
        if not real:
            if shift.is_complex():
                shift = cp.hstack([cp.real(shift), cp.imag(shift)])
            else:
                shift = cp.hstack([shift, np.zeros(len(basis))])
            basis = np.vstack([basis.real, basis.imag])
        if np.array_equal(basis, np.eye(len(basis))):
            stretches.append(shift)
        else:
            stretches.append(cp.Variable(unknown.size))
            equalities.append(basis @ stretches[-1] == shift)
    return cp.hstack(stretches) if stretches else None, equalities


def _vector(value: Any, name: str, size: int, real: bool) -> Any:
    """An affine expression or a constant as a vector, row by row."""
    import cvxpy as cp

    if isinstance(value, list | tuple) and any(isinstance(v, cp.Expression) for v in value):
        value = cp.hstack(value)
    if not isinstance(value, cp.Expression):
        value = loose.dense(value, name)
        if not value.size and not size:
            return None
        value = cp.Constant(value)
    if value.size != size:
        raise InputError(f"{name} has {value.size} entries; expected {size}.")
    if not value.is_affine():
        raise InputError(f"{name} is not affine; bound it by a CVXPY variable, and give that.")
    if real and value.is_complex():
        raise InputError(f"{name} is complex; expected a real expression.")
    return cp.vec(value, order="C")
