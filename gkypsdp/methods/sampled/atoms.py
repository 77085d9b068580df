"""A piece's multipliers as positive weights at frequencies, which anyone can check.

The multipliers z at the 2r + 1 nodes have either sign, but z'f >= 0 for every nonnegative function
f of the piece's space. So they are a positive measure, and Gauss and Radau's rule gives it as r + 1
atoms: the lower end, and the eigenvalues of a pencil of its moment matrices.
"""

import numpy as np
from scipy.linalg import lapack

from ...frequency.rational import RationalSpace
from ...problem.terms import clip, tame

_MARGIN = 1e-13  # of the largest multiplier: enough to outweigh rounding
_INSIDE = 1e-9  # of the way to the first node: the end itself may be a pole


def atoms(space: RationalSpace, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points u and weights with the same sums as z. Where rounding forbids that, they have not."""
    u, (low, high), R = space.nodes, (space.segment.low, space.segment.high), space.bases[1]
    unit = u[len(u) // 2] - low
    share = (u - low) / (high - u if high < np.inf else unit)
    # An iterate may lie just outside the cones. As R holds an identity, a constant moves it in.
    moments = (R * z) @ R.T
    z_in = z + _MARGIN * abs(z).max() - 2 * min(lapack.dsyev(moments, compute_v=0)[0][0], 0)
    # With the sum on the right the eigenvalues lie in [0, 1], and an atom at the upper end is 1.
    above, both = ((R * (z_in * factor)) @ R.T for factor in (share, 1 + share))
    along = clip(lapack.dsygv(above, both, jobz="N")[0], _MARGIN, 1 - _MARGIN)
    inner = (high - low) * along if high < np.inf else unit * along / (1 - along)
    points = low + np.append(_INSIDE * (u[0] - low), inner)
    return points, abs(lapack.dgels(space.interpolation(points).T, z)[1][: len(points)])


def bordered_atoms(
    space: RationalSpace, on_a: np.ndarray, on_b: np.ndarray, on_C: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Points, and a row [dynamic input, static ones] for each, from a bordered piece's multipliers.

    The sum of [a b^H; b C] over the rows, each at its point, is then that of the multipliers.
    """
    (points, weights), k = atoms(space, on_a), len(on_C)
    border = lapack.zgesv(space.root_interpolation(points).T, on_b)[2] / np.sqrt(weights)[:, None]
    rest, axes = np.linalg.eigh(tame(on_C - border.T @ border.conj()))
    static = np.vstack([border, (axes * np.sqrt(abs(rest))).T])
    points = np.append(points, [points[-1]] * k)
    return points, np.column_stack([np.append(np.sqrt(weights), np.zeros(k)), static])
