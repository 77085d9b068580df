"""Sampling inside the band.

Inputs that drive no state are *static*. With one dynamic input the constraint is

    [a(u)  b(u)^H]
    [b(u)  C     ] <= 0,

where a is a p / q, C is constant, and b, once turned by the phase of its denominator, is an
s / sqrt|q|. Then b and C, in real form, border the first Markov-Lukacs cone. Without static inputs
only a remains.
"""

import numpy as np

from ...conic.pieces import Cone, Piece, Pointwise, SampledPiece
from ...conic.scaling import row_sizes
from ...frequency.interval import BandInterval
from ...frequency.rational import RationalSpace
from ...frequency.resolvent import resolvent_of
from ...problem.model import Constraint
from ...problem.result import Measure
from ...problem.terms import multiply
from .atoms import atoms, bordered_atoms
from .border import Border
from .partition import Degrees, cut
from .probes import Probes
from .samples import Samples

# Measured optima: beyond them cvxopt's cubic cost outweighs the poles that each piece wastes.
_SCALAR = Degrees(aim=50, most=58, uncut=72)
_BORDERED = Degrees(aim=52, most=60, uncut=72)
_NEGLIGIBLE = 20  # up to this many poles, looking for fewer costs more than it saves
_TOLERANCE = 1e-8  # the relative error allowed when a piece drops far poles
_VANISHES = 1e-12  # a term this small at an end, beside its largest value, is zero there


class InBandSamples(Samples):
    """A constraint on one line, for one dynamic input and any static ones."""

    def __init__(self, constraint: Constraint, line: BandInterval) -> None:
        mix = resolvent_of(constraint.plant).mix[0]
        dynamic = int(abs(mix).argmax())
        V = np.ascontiguousarray(line.frames[:, :, dynamic])
        static = np.delete(
            np.eye(constraint.m) - np.outer(np.eye(constraint.m)[dynamic], mix), dynamic, 1
        )
        static = np.vstack([np.zeros((constraint.n, static.shape[1])), static])
        self._whole, self._a = line.space, quadratic_values(constraint, V)
        self._b = np.zeros((len(self._a[0::2]), 0, self._a.shape[1]), complex)
        self._C = np.zeros((0, 0, self._a.shape[1]), complex)
        self._line, self._zeros = line, np.zeros(2)
        self._inputs = np.column_stack([np.eye(constraint.m)[dynamic], static[constraint.n :]])
        if static.size:
            turn = np.exp(1j * line.phase(line.space.nodes[0::2]))
            self._b = _couplings(constraint, static, V[:, 0::2] * turn)
            self._C = _couplings(constraint, static, static).transpose(1, 0, 2)
        else:
            self._a, self._zeros = _without_common_zeros(self._a, line)
        self.table = _table(self._a, self._b, self._C)
        self._spaces = [line.space]
        if len(line.space.poles) > _NEGLIGIBLE:
            degrees = _BORDERED if static.size else _SCALAR
            self._spaces = cut(line, Probes.of(self._a, self._b), degrees, _TOLERANCE)

    def pieces(self, sizes: np.ndarray) -> list[Piece]:
        self._d = d = row_sizes(self.table, sizes)
        pairs = [(space, self._on(space)) for space in self._spaces]
        del self._a, self._b  # the pieces take their place
        if not self._C.size:
            return [
                SampledPiece(a / d[0] ** 2, tuple(Cone(R[:, None]) for R in s.bases), Pointwise())
                for s, (a, _) in pairs
            ]
        C = self._C / np.outer(d[1:], d[1:])[..., None]
        self._borders = {space: Border(space, len(C)) for space in self._spaces}
        return [
            self._borders[space].piece(a / d[0] ** 2, b / (d[0] * d[1:, None]), C)
            for space, (a, b) in pairs
        ]

    def measure(self, z: list[np.ndarray]) -> Measure:
        line, pairs = self._line, zip(self._spaces, z, strict=True)
        if self._C.size:
            found = [bordered_atoms(s, *self._borders[s].blocks(part)) for s, part in pairs]
            u, rows = map(np.concatenate, zip(*found, strict=True))
            rows[:, 0] *= np.exp(1j * line.phase(u))
        else:
            u, weights = map(np.concatenate, zip(*(atoms(*pair) for pair in pairs), strict=True))
            rows = np.sqrt(weights / np.prod(line.end_factors(u).T ** self._zeros, axis=1))[:, None]
        rows[:, 0] *= line.root_weight(u)
        return Measure(line.t(u), rows / self._d @ self._inputs.T)

    def _on(self, space: RationalSpace) -> tuple[np.ndarray, np.ndarray]:
        """a and b at a piece's nodes."""
        a, b = self._a, self._b
        if space is not self._whole:
            a = self._whole.interpolation(space.nodes) @ a
            if b.size:
                spread = self._whole.root_interpolation(space.nodes[0::2])
                b = multiply(spread, b.reshape(len(b), -1)).reshape(-1, *b.shape[1:])
        return a, b


def quadratic_values(constraint: Constraint, V: np.ndarray) -> np.ndarray:
    """[v^H M_j v, v^H N v] for each column of V."""
    return np.column_stack([constraint.M.quadratic(V), constraint.constant(V)])


def _couplings(constraint: Constraint, static: np.ndarray, V: np.ndarray) -> np.ndarray:
    """s_i^H M_j v_k at [k, i, j], with N as the last j."""
    each = []
    for s in static.T:
        rows = np.vstack([constraint.M.left_products(s), s.conj() @ constraint.N])
        each.append(multiply(rows, V).T)
    return np.stack(each, axis=1)


def _table(a: np.ndarray, b: np.ndarray, C: np.ndarray) -> np.ndarray:
    table = np.empty((len(C) + 1, len(C) + 1, a.shape[1]))
    table[0, 0], table[1:, 1:] = abs(a).max(axis=0), abs(C)
    table[0, 1:] = table[1:, 0] = abs(b).max(axis=0)
    return np.roll(np.moveaxis(table, 2, 0), 1, axis=0)


def _without_common_zeros(values: np.ndarray, line: BandInterval) -> tuple[np.ndarray, np.ndarray]:
    """Divide out a zero that all terms share at an end, where no x has slack; and count them.

    A strictly proper response at infinity is the usual case; a cancelled pole is another.
    """
    ends = line.space.interpolation(np.array([0.0, min(line.segment.high, 1e100)]))
    counts, factors = np.zeros(2), line.end_factors(line.space.nodes)
    for k, (end, factor) in enumerate(zip(ends, factors, strict=True)):
        for _ in line.space.poles:
            if not values.any() or (abs(end @ values) > _VANISHES * abs(values).max(axis=0)).any():
                break
            values, counts[k] = values / factor[:, None], counts[k] + 1
    return values, counts
