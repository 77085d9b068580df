"""A piece's multipliers as positive weights at frequencies, which anyone can check.

The multipliers z at the 2r + 1 nodes have either sign, but z'f >= 0 for every nonnegative function
f of the piece's space. So they are a positive measure, and Gauss and Radau's rule gives it as r + 1
atoms: the lower end, and the eigenvalues of a pencil of its moment matrices.
"""

import numpy as np
from scipy.linalg import lapack

from ...frequency.rational import RationalSpace


def atoms(space: RationalSpace, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points u and weights with the same sums as z. Where rounding forbids that, they have not."""
    u, (low, high), R = space.nodes, (space.segment.low, space.segment.high), space.bases[1]
    ratio = (u - low) / (high - u if high < np.inf else space.segment.unit)
    squares, _, failed = lapack.dsygv((R * (z * ratio)) @ R.T, (R * z) @ R.T, jobz="N")
    if failed:
        return u[:0], z[:0]
    points = np.append(low, space.segment.u(np.sqrt(abs(squares))))
    weights = lapack.dgels(space.interpolation(points).T, z)[1][: len(points)]
    return points[weights > 0], weights[weights > 0]
