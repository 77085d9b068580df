"""Pieces sorted into blocks, and laid out in conelp's vectors."""

from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from .blocks import Block, LinearBlock, MatrixBlock
from .lowrank import SampledBlock
from .pieces import LinearPiece, MatrixPiece, Piece

_PADDING = 1.3  # pieces share a block while the widest is within this factor of the narrowest
_NARROW = 40  # and up to this width always: padding costs less than another block's overhead


class Layout:
    """The blocks of a list of pieces.

    Attributes
    ----------
    values : ndarray
        [F f] for all blocks, padding included.
    piece_rows : list of slice
        Each piece's equations in `values`, in the order given.
    spans : list of (block, slice, slice)
        Each block with its equations and its part of a cone vector.
    starts : ndarray
        The first row of each set of equations that share a cone, and so a scale.
    pointwise : list of (Pointwise, slice)
        Each piece's reading as cuts, with its equations. Empty unless every piece has one and
        there are matrix cones.
    """

    def __init__(self, pieces: Sequence[Piece]) -> None:
        groups = _groups(pieces)
        blocks = [_block([pieces[i] for i in group]) for group in groups]
        rows, cones = (
            _slices([b.count * b.width for b in blocks]),
            _slices([b.length for b in blocks]),
        )
        self.spans = list(zip(blocks, rows, cones, strict=True))
        self.values = np.zeros((rows[-1].stop, pieces[0].values.shape[1]))
        self.piece_rows = [slice(0)] * len(pieces)
        for group, block, span in zip(groups, blocks, rows, strict=True):
            start = span.start
            for i in group:
                self.piece_rows[i] = slice(start, start + len(pieces[i].values))
                self.values[self.piece_rows[i]] = pieces[i].values
                start += max(block.width, len(pieces[i].values))
        self.starts = np.concatenate(
            [np.arange(r.start, r.stop, b.width) for b, r, _ in self.spans]
        )
        linear = blocks[0].length if isinstance(blocks[0], LinearBlock) else 0
        orders = [order for block in blocks for order in block.orders]
        self.dims: dict[str, Any] = {"l": linear, "q": [], "s": orders}
        self._cones = _slices([linear, *(order**2 for order in orders)])[1:]
        pairs = [(q, r) for q, r in zip(pieces, self.piece_rows, strict=True) if len(q.values)]
        read = [(q.pointwise, r) for q, r in pairs if q.pointwise]
        self.pointwise = read if orders and len(read) == len(pairs) else []
        # Weights that turn a dot product of cone vectors, upper triangles ignored, into a trace.
        triangles = {d: (2 * np.tri(d).T - np.eye(d)).ravel() for d in set(orders)}
        self.weights = np.concatenate([np.ones(linear), *(triangles[d] for d in orders)])
        self.identity = (self.weights == 1).astype(float)

    def lift(self, z: np.ndarray) -> np.ndarray:
        """From multipliers to a cone vector."""
        return np.concatenate([block.lift(z[rows]) for block, rows, _ in self.spans])

    def sample(self, X: np.ndarray) -> np.ndarray:
        """From a cone vector to the equations."""
        return np.concatenate([block.sample(X[cones]) for block, _, cones in self.spans])

    def split(self, X: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The linear part of a cone vector, and its matrices."""
        each = zip(self._cones, self.dims["s"], strict=True)
        return X[: self.dims["l"]], [X[part].reshape(order, order) for part, order in each]

    def join(self, linear: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
        """The inverse of `split`."""
        return np.concatenate([linear, *(matrix.ravel() for matrix in matrices)])

    def largest(self, magnitudes: np.ndarray) -> np.ndarray:
        """The largest entry in each set of equations that share a cone."""
        return np.maximum.reduceat(magnitudes, self.starts)


def _slices(lengths: list[int]) -> list[slice]:
    return [
        slice(end - length, end) for length, end in zip(lengths, accumulate(lengths), strict=True)
    ]


def _groups(pieces: Sequence[Piece]) -> list[list[int]]:
    """The indices of each block's pieces. cvxopt wants the linear cone first."""
    groups: dict[Hashable, list[int]] = {"linear": []}
    limit = 0.0
    for i in sorted(range(len(pieces)), key=lambda i: len(pieces[i].values)):
        piece = pieces[i]
        key: Hashable
        if isinstance(piece, LinearPiece):
            key = "linear"
        elif isinstance(piece, MatrixPiece):
            key = piece.order
        else:
            if len(piece.values) > limit:
                limit = max(_PADDING * len(piece.values), _NARROW)
            key = (limit, piece.cones[0].R.shape[1])
        if len(piece.values):
            groups.setdefault(key, []).append(i)
    return [group for group in groups.values() if group]


def _block(pieces: list[Any]) -> Block:
    if isinstance(pieces[0], LinearPiece):
        return LinearBlock(pieces)
    return MatrixBlock(pieces) if isinstance(pieces[0], MatrixPiece) else SampledBlock(pieces)
