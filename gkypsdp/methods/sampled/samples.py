"""What the forms of a constraint have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...conic.lmis import is_diagonal, lmi_piece
from ...conic.pieces import Piece

_UNEVEN = 1e3  # a larger range than this would eat the margin of the default abstol
_ROUNDING = 1e-15  # of each term's largest value, which interpolation spreads over all samples


@dataclass(frozen=True)
class Care:
    """How careful an attempt is.

    Attributes
    ----------
    tolerance : float
        The relative error allowed when a piece drops far poles.
    local : bool
        Sample afresh wherever the terms change much in size, and inside the band for any m.
    tighter : float
        A factor on `dfeastol`.
    resize : bool
        Scale the variables by the last attempt's x.
    """

    tolerance: float
    local: bool = False
    tighter: float = 1.0
    resize: bool = False


class Samples(ABC):
    """A constraint, or a part of its band, evaluated and ready to be scaled.

    `table` holds the sizes of its terms, as `conic.scaling` wants them. `uneven` is true if
    some term is far smaller on most of the band than those sizes say.
    """

    table: np.ndarray
    uneven: bool = False

    @property
    def rows(self) -> np.ndarray:
        """[F f] if this is a list of scalar inequalities, and no rows otherwise."""
        return np.zeros((0, self.table.shape[2]))

    @abstractmethod
    def pieces(self, sizes: np.ndarray) -> list[Piece]:
        """Its pieces, scaled for variables of the given sizes."""

    def noise(self, point: np.ndarray, pieces: list[Piece], z: list[np.ndarray]) -> float:
        """How far the pieces' own error may have moved the cost, at `point` = [x; 1]."""
        largest = np.max([abs(piece.values).max(axis=0) for piece in pieces], axis=0)
        return _ROUNDING * sum(abs(one).sum() for one in z) * float(np.linalg.norm(largest * point))


class PointSamples(Samples):
    """A plain LMI: a constraint without dynamics, or with one frequency."""

    def __init__(self, lmi: np.ndarray) -> None:
        self._lmi, self.table = lmi, abs(lmi)

    @property
    def rows(self) -> np.ndarray:
        return self._lmi.diagonal().T.real if is_diagonal(self._lmi) else super().rows

    def pieces(self, sizes: np.ndarray) -> list[Piece]:
        return [lmi_piece(self._lmi, sizes)]


def is_uneven(values: np.ndarray) -> bool:
    """True if some term, along the first axis, is mostly far below its largest value."""
    sizes = abs(values)
    return bool(((_UNEVEN * sizes < sizes.max(axis=0)).mean(axis=0) > 0.25).any())


def directions(m: int, real: bool = False) -> np.ndarray:
    """Columns u whose values u^H H u determine a Hermitian H of order m, or a real one."""
    unit, (a, b) = np.eye(m), np.triu_indices(m, 1)
    factors = [1.0] if real or m == 1 else [1.0, 1j]
    return np.hstack([unit, *((unit[:, a] + f * unit[:, b]) / np.sqrt(2) for f in factors)])


def real_samples(V: np.ndarray, real_cone: bool) -> np.ndarray:
    """The R of a `Cone` whose samples are v^H X v for the complex columns v of V.

    A real X sees Re v and Im v. A complex one is replaced by a real one of twice the order.
    """
    if real_cone:
        return np.stack([V.real, V.imag], axis=1)
    turned = [np.vstack([V.real, V.imag]), np.vstack([-V.imag, V.real])]
    return np.stack(turned, axis=1) / np.sqrt(2)
