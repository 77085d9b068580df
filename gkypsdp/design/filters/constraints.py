"""The specifications that a piece of a mask puts on the taps."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.lib.stride_tricks import sliding_window_view

from .. import variables
from ..response import Response, Unknown
from ..specifications import Specification, gain, half_plane
from .approximation import Piece
from .fitting import Fit
from .masks import Stretch

MIRRORED = "mirrored "  # begins the name of a specification that stands for negative frequencies


def specifications(
    stretch: Stretch, piece: Piece, fit: Fit, taps: Unknown, bound: Any
) -> list[Specification]:
    """|W (H - D)| <= bound on the piece, where a bound of None leaves only the stretch's floor."""
    error, (lower, upper) = _error(piece, fit, taps), sorted([abs(piece.lower), abs(piece.upper)])
    band = replace(stretch.band, lower=lower, upper=upper)
    if stretch.floor is None:
        found = [gain(error, band, bound)]
    elif bound is None:
        found = [half_plane(error, band, -1, 0)]
    else:
        found = [
            half_plane(error, band, 1, bound),
            half_plane(error, band, -1, -stretch.floor * bound),
        ]
    kind = MIRRORED * (piece.lower < 0) + ("gain bound" if stretch.stops else "error bound")
    return [replace(spec, kind=kind) for spec in found]


def _error(piece: Piece, fit: Fit, taps: Unknown) -> Response:
    """W (H - D) on one delay line. At negative frequencies, its mirror image.

    Each of the three is a sequence over the lags from the delay, in steps that make those whole.
    """
    structure, coordinates = fit.structure, fit.coordinates
    steps = variables.delay(structure.delay % 1).substeps
    own = steps * np.arange(structure.count) - round(steps * structure.delay)
    weighted, wanted = (
        steps * (np.arange(len(g)) - len(g) // 2) for g in (piece.weight, piece.desired)
    )
    first, last = min(own[0], wanted[0]) + weighted[0], max(own[-1], wanted[-1]) + weighted[-1]
    length = last - first + 1
    product = sp.diags_array(list(piece.weight), offsets=-weighted, shape=(length, length)).tocsr()
    if structure.symmetry:  # the lags -k and k are conjugates, and sum to twice the real part
        product = sp.diags_array(np.r_[1.0, np.full(last, 2.0)]) @ product[-first:]
    of_taps = product[:, own - first] / structure.turn
    constant = of_taps @ coordinates.offset - product[:, wanted - first] @ piece.desired
    terms = of_taps @ coordinates.basis
    if sp.issparse(terms):
        pulses = sp.hstack([sp.csc_array(constant[:, None]), terms]).T.toarray()
    else:
        pulses = np.vstack([constant, terms.T])
    pulses = pulses.conj() if piece.lower < 0 else pulses
    line = variables.delay_line(
        pulses, True, (taps,), substeps=steps, zero_phase=bool(structure.symmetry)
    )
    # A is Toeplitz, so a view of its diagonals stands for it without taking n^2 numbers.
    n = len(line.A)
    return replace(line, A=sliding_window_view(np.eye(1, 2 * n, n - 2)[0], n)[:n][::-1])
