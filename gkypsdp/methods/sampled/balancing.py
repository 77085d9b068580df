"""An orthonormal model of a plant on the unit circle."""

import numpy as np

from ...frequency.resolvent import resolvent_of
from ...problem.model import Plant

_UNCONTROLLABLE = 1e-12  # the staircase's tolerance: modes driven less than this cannot be moved
_SILENT = 1e-14  # states with less than this share of the largest response are rounding


def input_balanced(
    plant: Plant, chart: np.ndarray, inputs: np.ndarray, radius: float, roh: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A pair (A, B) with A A^H + B B^H = I, and the basis that takes its V(z) to the plant's.

    `chart` maps [lambda; 1] to a multiple of [z; 1], and `inputs` scales B's columns. Feedback
    with the input weight `roh` is applied only if a pole lies beyond `radius`.
    """
    from ...riccati import slicot  # slycot is slow to import, and the main path does without it

    resolvent, n = resolvent_of(plant), len(plant.A)
    (a, b), (c, d) = chart
    # With z = (a lambda + b) / (c lambda + d), the new state is (c lambda + d) times the old.
    inverse = np.linalg.inv(c * resolvent.A + d * np.eye(n))
    driven = inverse @ (resolvent.B * inputs)
    A, B = a * resolvent.A @ inverse + b * inverse, (a * d - b * c) * driven
    gain = np.linalg.norm(B, 2)
    B = B / gain
    states = np.vstack([resolvent.scale[:, None] * inverse * gain, np.zeros((len(inputs), n))])
    controls = np.vstack([-c * resolvent.scale[:, None] * driven, np.diag(inputs)])

    if abs(np.linalg.eigvals(A)).max() > radius:
        reached = slicot.controllable_basis(A, B, _UNCONTROLLABLE)
        A, B, states = reached.conj().T @ A @ reached, reached.conj().T @ B, states @ reached
        K = slicot.discrete_lqr(A, B, roh)
        A, states = A + B @ K, states + controls @ K

    # With the Gramian's factor U S, [U^H A U S, U^H B] = S [A B] for the balanced pair. S may be
    # nearly singular, so the pair comes from orthonormalising those rows, never from S^-1.
    U, S, _ = np.linalg.svd(slicot.gramian_factor(A, B))
    rank = np.count_nonzero(S / S[0] > _SILENT)
    U, S = U[:, :rank], S[:rank]
    Q, R = np.linalg.qr((U.conj().T @ np.hstack([A @ U * S, B])).conj().T)
    A, B = np.hsplit((Q * np.sign(R.diagonal())).conj().T, [len(S)])
    return A, B, np.hstack([states @ U * S, controls])
