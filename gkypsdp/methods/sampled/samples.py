"""What the forms of a constraint have in common."""

from abc import ABC, abstractmethod

import numpy as np

from ...conic.lmis import diagonal_rows, is_diagonal, lmi_piece, multiplier
from ...conic.pieces import Piece
from ...problem.result import Measure


class Samples(ABC):
    """A constraint, or a part of its band, evaluated and ready to be scaled.

    `table` holds the sizes of its terms, as `conic.scaling` wants them.
    """

    table: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        """Its rows if this is a list of scalar inequalities, and none otherwise."""
        return np.zeros((0, len(self.table)))

    @abstractmethod
    def pieces(self, sizes: np.ndarray) -> list[Piece]:
        """Its pieces, scaled for variables of the given sizes."""

    def measure(self, z: list[np.ndarray]) -> Measure | None:
        """The multipliers of those pieces at frequencies, if this form can give them so."""
        return None


class PointSamples(Samples):
    """A plain LMI: a constraint without dynamics, or with one frequency."""

    def __init__(self, t: np.ndarray, lmi: np.ndarray) -> None:
        self._t, self._lmi, self.table = t, lmi, abs(lmi)

    @property
    def rows(self) -> np.ndarray:
        return diagonal_rows(self._lmi) if is_diagonal(self._lmi) else super().rows

    def pieces(self, sizes: np.ndarray) -> list[Piece]:
        self._sizes = sizes
        return [lmi_piece(self._lmi, sizes)]

    def measure(self, z: list[np.ndarray]) -> Measure:
        return Measure.of(self._t, multiplier(self._lmi, z[0], self._sizes)[None])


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
