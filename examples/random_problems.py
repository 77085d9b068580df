"""The random problems of the gKYPSDP user guide, sections 4.1 and 4.2."""

import numpy as np
import scipy.linalg

from gkypsdp import InputError, Struct, vec


def random_problem(
    n: int,
    m: int = 1,
    band: tuple[float, float] | None = None,
    p: int | None = None,
    seed: int = 0,
) -> Struct:
    """A discrete-time problem with one constraint, strictly feasible and bounded.

    [A B] is the top of a random orthogonal matrix, and M is dense. M takes 8 (n + m)^2 p bytes,
    1.6 GB at n = 1000, and is filled in place.

    Parameters
    ----------
    n, m : int
        The numbers of states and of inputs.
    band : (low, high), optional
        Edges in rad/sample. By default the constraint holds on the whole unit circle.
    p : int, optional
        The number of variables, by default n / 5.
    seed : int
        The same seed gives the same problem.

    Returns
    -------
    Struct
        A `prob`.

    Examples
    --------
    >>> random_problem(20, band=(0.5, 1.5)).M[0].shape
    (441, 4)
    """
    p = max(n // 5, 1) if p is None else p
    low, high = (0.0, np.pi) if band is None else band
    if min(n, m, p) < 1:
        raise InputError(f"n, m and p are {n}, {m} and {p}; expected each to be at least 1.")
    if not 0 < high - low <= 2 * np.pi:
        raise InputError(f"band is {band}; expected (low, high) with 0 < high - low <= 2 pi.")
    rng, order = np.random.default_rng(seed), n + m
    orthogonal = scipy.linalg.polar(rng.standard_normal((order, order)))[0]
    A, B = orthogonal[:n, :n].copy(), orthogonal[:n, n:].copy()

    M = np.empty((order**2, p), order="F")
    for column in M.T:
        entries = rng.standard_normal((order, order))
        column[:] = vec(entries + entries.T) / np.sqrt(order)

    # At this x, M(x) + N = -I: the problem is strictly feasible.
    interior = rng.standard_normal(p) / p
    N = -np.eye(order) - (M @ interior).reshape(order, order)

    # With w_j = -trace(M_j Z) every feasible x has w'x >= trace(N Z): the problem is bounded.
    frequencies = rng.uniform(low, high, 2 * max(p, n))
    w = -(vec(_mean_outer_product(A, B, frequencies, rng)) @ M)

    Psi = np.zeros((2, 2), complex)
    if band is not None:
        Psi[0, 1] = np.exp(0.5j * (low + high))
        Psi[1] = Psi[0, 1].conjugate(), -2 * np.cos((high - low) / 2)
    Phi = np.diag([1.0, -1.0])
    return Struct(L=1, w=w, A=[A], B=[B], Phi=[Phi], Psi=[Psi], N=[N], M=[M])


def _mean_outer_product(
    A: np.ndarray, B: np.ndarray, frequencies: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The mean of Re(v v^H) over unit vectors v = [(zI - A)^-1 B u; u], one at each frequency."""
    T, Z = scipy.linalg.rsf2csf(*scipy.linalg.schur(A))
    z = np.exp(1j * frequencies)
    inputs = rng.standard_normal((B.shape[1], len(z)))
    states = Z.conj().T @ B @ inputs
    for i in reversed(range(len(A))):  # back substitution, at all frequencies at once
        states[i] = (states[i] + T[i, i + 1 :] @ states[i + 1 :]) / (z - T[i, i])
    V = np.vstack([Z @ states, inputs])
    V /= np.linalg.norm(V, axis=0)
    return (V.real @ V.real.T + V.imag @ V.imag.T) / len(z)
