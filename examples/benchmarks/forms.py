"""A prob as a dense SDP for a general solver: minimise c'y with every block's sum <= 0.

A block is an array whose [j] is the coefficient of y_j, with the constant last. The forms come
from the package's internals, so the peers get the benefit of its scaling.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as sl

from gkypsdp import Struct
from gkypsdp.conic.lmis import lmi_program
from gkypsdp.conic.pieces import MatrixPiece, SampledPiece, Triangle
from gkypsdp.conic.scaling import variable_sizes
from gkypsdp.methods.lmi.form import LmiForm, dimensions
from gkypsdp.methods.sampled.circle import CircleSamples
from gkypsdp.problem.options import Options
from gkypsdp.problem.reading import read_problem

LARGEST = 1.5e9  # bytes of dense data; a peer needs several times as much again


@dataclass(frozen=True)
class Sdp:
    """The prob's optimum is `offset` + `sign` times this one's."""

    c: np.ndarray
    blocks: list[np.ndarray]
    sign: float = 1.0
    offset: float = 0.0


def original(prob: Struct) -> Sdp:
    """The inequality form, in x, P and Q."""
    problem = read_problem(prob)
    variables, _, entries = dimensions(problem)
    _require(8 * variables * entries)
    form = LmiForm(problem)
    program = lmi_program(form.w, form.lmis, form.rows, None)
    pieces = [piece for piece in program.pieces if isinstance(piece, MatrixPiece)]
    return Sdp(form.w, [Triangle(piece.order).smat(piece.values.T) for piece in pieces])


def sampled(prob: Struct) -> Sdp:
    """The guide's standard form, through its dual: maximise f'z with F'z = -w, lift(z) >= 0."""
    problem = read_problem(prob)
    samples = [CircleSamples(c, Options()) for c in problem.constraints]
    sizes = variable_sizes([one.table for one in samples], np.zeros((0, problem.p + 1)))
    pieces = [piece for one in samples for piece in one.pieces(sizes)]
    values = np.vstack([piece.values for piece in pieces])
    F, f = values[:, :-1], values[:, -1]
    basis = np.column_stack([sl.null_space(F.T), np.linalg.lstsq(F.T, -problem.w)[0]])
    cones, start = [], 0
    for piece in pieces:
        assert isinstance(piece, SampledPiece)
        cones += [(cone, basis[start : start + len(piece.values)].T) for cone in piece.cones]
        start += len(piece.values)
    _require(8 * basis.shape[1] * sum(len(cone.R) ** 2 for cone, _ in cones))
    blocks = []
    for cone, zs in cones:
        flat, g = cone.R.reshape(len(cone.R), -1), 1.0 if cone.g is None else cone.g
        blocks.append(np.array([-(cone.R * (g * z)).reshape(flat.shape) @ flat.T for z in zs]))
    cost = f @ basis
    return Sdp(-cost[:-1], blocks, -1.0, cost[-1])


def _require(size: float) -> None:
    if size > LARGEST:
        raise MemoryError(f"{size / 1e9:.1f} GB of data")
