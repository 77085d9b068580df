"""The restrictions of `limits` as constraints of a `prob`, on a Padé model of any dead time."""

from dataclasses import replace

import numpy as np

from ...problem.struct import Struct
from ..arithmetic import pruned
from ..response import Response
from .axis import evaluated
from .limits import Limit, Sweep
from .modes import reachable

_MODELLED_PHASE = 12.0  # radians of dead time, which take 13 states
_SPARE = 0.05  # a response this far within its bound, for any phase, needs no model


def modelled(limit: Limit, sweep: Sweep) -> float:
    """The frequency up to which a gKYP step follows the dead time."""
    if not (longest := limit.stack.longest):
        return np.inf
    last = sweep.w[sweep.envelope >= sweep.bound - _SPARE * sweep.scale].max(initial=0)
    return float(np.clip(1.2 * last, 0.1 / longest, _MODELLED_PHASE / longest))


def constraints(limit: Limit, x: np.ndarray, top: float) -> list[Struct]:
    """The restriction about x on the band up to `top`, as entries for the cells of a `prob`."""
    band, edge = limit.spec.band, top / limit.unit
    if edge <= band.lower:
        return []
    if edge < band.upper:
        band = replace(band, upper=edge, mirrored=band.mirrored and not band.lower)
    F = pruned(limit.stack.rational(band.upper * limit.unit or top))
    if not limit.order:
        return replace(limit.spec, response=F, band=band).constraints(limit.unknowns)
    F, m, level = _divided(F, limit.order, x), limit.order, limit.bound @ np.r_[1, x]
    n, border = len(F.A), 0 if limit.fixed_top else F.shape[0] - m
    rows = np.concatenate([F.C, F.D], axis=2)
    E, G = rows[:, :m], rows[:, m:] / level
    # Half of each term. The inputs of the border drive no state.
    half = np.zeros((len(rows), *[n + m + border] * 2), rows.dtype)
    half[:, n : n + m, : n + m] = -E
    half[0, n:, n:] += np.eye(m + border) / 2
    if border:
        half[:, n + m :, : n + m] = -G
        half[:, n + m :, n + m :] -= limit.bound[:, None, None] / level * np.eye(border)
    else:
        half[0] += G[0].conj().T @ G[0] / 2
    N, *M = half + half.conj().mT
    columns, B = (
        np.array([term.ravel(order="F") for term in M]).T,
        np.pad(F.B, ((0, 0), (0, border))),
    )
    return [Struct(A=F.A, B=B, Phi=band.Phi, Psi=band.Psi, N=N, M=columns)]


def _divided(F: Response, m: int, x: np.ndarray) -> Response:
    """F times the inverse, at x, of its first m rows.

    That is a state feedback, which puts the closed loop's poles in place of any on the band.
    """
    gain = np.linalg.inv(evaluated(F.D, x)[:m])
    feedback = gain @ evaluated(F.C, x)[:m]
    return reachable(
        replace(F, A=F.A - F.B @ feedback, B=F.B @ gain, C=F.C - F.D @ feedback, D=F.D @ gain)
    )
