"""Units for the rows of a Hermitian matrix."""

import numpy as np

_SWEEPS = 12  # each sweep of the equilibration halves the exponents: enough for 1e+-300


def equilibrate(sizes: np.ndarray) -> np.ndarray:
    """For each symmetric matrix of sizes, the d that gives sizes / (d d') rows of maximum one."""
    # Many d do that. Starting from the diagonal picks one that does not depend on the units.
    d = np.sqrt(sizes.diagonal(axis1=1, axis2=2))
    implied = (sizes / np.where(d > 0, d, np.inf)[:, None]).max(axis=2)
    d = np.where(d > 0, d, np.where(implied > 0, implied, 1.0))
    for _ in range(_SWEEPS if sizes.shape[1] > 1 else 1):
        rows = (sizes / d[:, None]).max(axis=2) / d
        d *= np.sqrt(np.where(rows > 0, rows, 1))
        if (rows[rows > 0] > 0.5).all() and (rows < 2).all():
            break
    return d
