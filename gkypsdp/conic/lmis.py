"""Dense linear matrix inequalities in x.

Throughout the package an LMI is an array with its constant term at [0] and the Hermitian
coefficient of x_j at [1 + j]. It demands that the sum be negative semidefinite. Scalar
inequalities are rows in the same order.
"""

from collections.abc import Sequence

import numpy as np

from ..problem.model import Rows
from .pieces import LinearPiece, MatrixPiece, Triangle
from .program import Program
from .scaling import row_sizes, variable_sizes


def is_diagonal(lmi: np.ndarray) -> bool:
    """True if the LMI is a list of scalar inequalities."""
    return not np.triu(lmi.any(axis=0), 1).any()


def diagonal_rows(lmi: np.ndarray) -> np.ndarray:
    """The scalar inequalities on an LMI's diagonal."""
    return lmi.diagonal(axis1=1, axis2=2).T.real


def lmi_piece(lmi: np.ndarray, sizes: np.ndarray) -> LinearPiece | MatrixPiece:
    """An LMI as a real piece with rows of like size. A complex one doubles in order."""
    if is_diagonal(lmi):
        return LinearPiece.of(diagonal_rows(lmi))
    d = row_sizes(abs(lmi), sizes)
    terms = lmi / np.outer(d, d)
    if _is_complex(lmi):
        terms = np.block([[terms.real, -terms.imag], [terms.imag, terms.real]])
    values = Triangle(terms.shape[1]).svec(terms.real)
    return MatrixPiece(np.roll(values, -1, axis=0).T, terms.shape[1])


def lmi_program(
    w: np.ndarray, lmis: Sequence[np.ndarray], rows: np.ndarray, equalities: Rows | None
) -> Program:
    """The program with one piece for each LMI and a last one for the scalar `rows`."""
    scalars = [diagonal_rows(lmi) for lmi in lmis if is_diagonal(lmi)]
    tables = [abs(lmi) for lmi in lmis if not is_diagonal(lmi)]
    sizes = variable_sizes(tables, np.vstack([rows, *scalars]))
    pieces = [*(lmi_piece(lmi, sizes) for lmi in lmis), LinearPiece.of(rows)]
    return Program(w, pieces, equalities or Rows(np.zeros((0, len(w))), np.zeros(0), ()), sizes)


def _is_complex(lmi: np.ndarray) -> bool:
    return np.iscomplexobj(lmi) and bool(lmi.imag.any())


def multiplier(lmi: np.ndarray, z: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The Z for which trace(Z lmi_j) is z times that term's column in the LMI's piece."""
    if is_diagonal(lmi):
        return np.diag(z)
    m, d = lmi.shape[1], row_sizes(abs(lmi), sizes)
    Z = Triangle(2 * m if _is_complex(lmi) else m).smat(z)
    if len(Z) > m:
        Z = Z[:m, :m] + Z[m:, m:] + 1j * (Z[m:, :m] - Z[:m, m:])
    return Z / np.outer(d, d)
