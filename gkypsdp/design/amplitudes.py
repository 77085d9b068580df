"""The real amplitude of linear-phase filters in series.

An amplitude is held as Re sum_k g[k] e^(-jkw/s), with s substeps to a sample. As a two-sided series
its coefficients are g[k] / 2 and, at -k, their conjugates. In series these convolve.
"""

from __future__ import annotations

from dataclasses import replace
from math import gcd, lcm
from typing import TYPE_CHECKING

import numpy as np

from ..problem.errors import InputError

if TYPE_CHECKING:
    from .response import Response

_SYMMETRIC_TO = 1e-12  # a designed filter's mirrored taps agree to rounding, but not to the bit


def in_series(first: Response, second: Response) -> Response:
    """The amplitude of a cascade, as `taps` defines it. One factor at most holds variables."""
    free, fixed = (first, second) if first.unknowns else (second, first)
    (terms, own), (factor, other) = _two_sided(free), _two_sided(fixed)
    substeps = lcm(own, other)
    terms, factor = _spread(terms, substeps // own), _spread(factor, substeps // other)
    # The amplitude of odd taps is their response over j, and two such factors j make -1.
    sign = 1 if terms.real.any() or factor.real.any() else -1
    series = sign * np.array([np.convolve(term, factor[0]) for term in terms])
    pulses = series[:, series.shape[1] // 2 :]
    pulses[:, 0], pulses[:, 1:] = pulses[:, 0].real, 2 * pulses[:, 1:]
    step = gcd(substeps, *np.flatnonzero(pulses.any(axis=0)).tolist())
    pulses = pulses[:, None, ::step] if pulses.imag.any() else pulses.real[:, None, ::step]
    n = pulses.shape[2] - 1
    A, B, C, D = np.eye(n, k=-1), np.eye(n, 1), pulses[..., 1:], pulses[..., :1]
    return replace(free, A=A, B=B, C=C, D=D, substeps=substeps // step, zero_phase=True)


def _two_sided(G: Response) -> tuple[np.ndarray, int]:
    """The series of each term of G's amplitude, with lag 0 in the middle, and its substeps."""
    pulses = _impulse_responses(G)
    if G.zero_phase and pulses is not None:
        halves = [pulses[:, :0:-1].conj() / 2, pulses[:, :1].real, pulses[:, 1:] / 2]
        return np.hstack(halves), G.substeps
    if pulses is not None and G.real and not G.unknowns and pulses.any():
        rounding = _SYMMETRIC_TO * abs(pulses).max()
        used = np.flatnonzero(abs(pulses[0]) > rounding)
        h = pulses[:, used[0] : used[-1] + 1]
        for sign, turn in ((1, 1), (-1, -1j)):
            if abs(h - sign * h[:, ::-1]).max() <= rounding:  # its middle may lie between two taps
                return _spread(turn * (h + sign * h[:, ::-1]) / 2, 2), 2 * G.substeps
    raise InputError(
        "Taps with a symmetry stand for a real amplitude, so a filter in series with them must be "
        "a fixed FIR filter whose taps are symmetric or antisymmetric. For any other, use taps "
        "without a symmetry."
    )


def _impulse_responses(G: Response) -> np.ndarray | None:
    """One row for each term of G, or None unless G is a scalar FIR filter."""
    if G.shape != (1, 1) or not G.dt:
        return None
    state = G.B
    states: list[np.ndarray] = []
    while state.any():
        if len(states) == len(G.A):
            return None
        states.append(state)
        state = G.A @ state
    return np.hstack([G.D[:, 0], *(G.C[:, 0] @ state for state in states)])


def _spread(series: np.ndarray, k: int) -> np.ndarray:
    """The same series at k times the rate."""
    spread = np.zeros((len(series), (series.shape[1] - 1) * k + 1), complex)
    spread[:, ::k] = series
    return spread
