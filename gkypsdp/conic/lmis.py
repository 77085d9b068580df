"""Dense linear matrix inequalities in x.

An LMI is an array whose [:, :, j] is the Hermitian coefficient of x_j, with the constant term as
the last j. It demands that the sum be negative semidefinite.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..problem.model import Rows
from ..problem.options import Options
from ..problem.progress import Progress
from ..problem.result import Result
from .pieces import LinearPiece, MatrixPiece, Triangle
from .program import Program, solve_program
from .scaling import row_sizes, variable_sizes


def is_diagonal(lmi: np.ndarray) -> bool:
    """True if the LMI is a list of scalar inequalities."""
    return not np.triu(lmi.any(axis=2), 1).any()


def linear_rows(inequalities: Rows) -> np.ndarray:
    """Linear inequalities as [F f]."""
    return np.column_stack([inequalities.matrix, -inequalities.bound])


def lmi_piece(lmi: np.ndarray, sizes: np.ndarray) -> LinearPiece | MatrixPiece:
    """An LMI as a real piece with rows of like size. A complex one doubles in order."""
    if is_diagonal(lmi):
        return LinearPiece(lmi.diagonal().T.real)
    d = row_sizes(abs(lmi), sizes)
    terms = np.moveaxis(lmi, 2, 0) / np.outer(d, d)
    if _is_complex(lmi):
        terms = np.block([[terms.real, -terms.imag], [terms.imag, terms.real]])
    return MatrixPiece(Triangle(terms.shape[1]).svec(terms.real).T, terms.shape[1])


def lmi_program(
    w: np.ndarray, lmis: Sequence[np.ndarray], rows: np.ndarray, equalities: Rows | None
) -> Program:
    """The program with one piece for each LMI and a last one for the linear `rows` = [F f]."""
    scalars = [lmi.diagonal().T.real for lmi in lmis if is_diagonal(lmi)]
    tables = [abs(lmi) for lmi in lmis if not is_diagonal(lmi)]
    sizes = variable_sizes(tables, np.vstack([rows, *scalars]))
    pieces = [*(lmi_piece(lmi, sizes) for lmi in lmis), LinearPiece(rows)]
    return Program(w, pieces, equalities or Rows(np.zeros((0, len(w))), np.zeros(0), ()), sizes)


def solve_lmis(
    w: np.ndarray,
    lmis: Sequence[np.ndarray],
    rows: np.ndarray,
    equalities: Rows | None = None,
    options: Options | None = None,
    progress: Progress | None = None,
) -> Result:
    """Minimise w'x subject to the LMIs, `rows` @ [x; 1] <= 0 and the equalities.

    The result's `z` holds a Hermitian multiplier for each LMI, and last a vector for the rows.
    """
    program = lmi_program(w, lmis, rows, equalities)
    result = solve_program(program, options or Options(), progress or Progress(verbose=False))
    if not result.z:
        return result
    multipliers = [multiplier(*pair, program.sizes) for pair in zip(lmis, result.z, strict=False)]
    return replace(result, z=(*multipliers, result.z[-1]))


def _is_complex(lmi: np.ndarray) -> bool:
    return np.iscomplexobj(lmi) and bool(lmi.imag.any())


def multiplier(lmi: np.ndarray, z: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The Z for which trace(Z lmi_j) is z times column j of the LMI's piece."""
    if is_diagonal(lmi):
        return np.diag(z)
    m, d = len(lmi), row_sizes(abs(lmi), sizes)
    Z = Triangle(2 * m if _is_complex(lmi) else m).smat(z)
    if len(Z) > m:
        Z = Z[:m, :m] + Z[m:, m:] + 1j * (Z[m:, :m] - Z[:m, m:])
    return Z / np.outer(d, d)
