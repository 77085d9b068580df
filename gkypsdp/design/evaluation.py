"""A response at given frequencies, and at given values of its variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..frequency.resolvent import Resolvent
from ..problem import loose
from ..problem.errors import InputError
from .bands import FrequencyBand

if TYPE_CHECKING:
    from .response import Response, Unknown

_FITS_TO = 1e-9  # values that miss a variable's structure by more than this are not its values
_ROUNDED_ZERO = 1e-12  # a real or imaginary part this small beside the other, as of e^(j pi k)


def fixed(G: Response, values: Any) -> Response:
    """G with each of its variables at the value that `values` holds under its name."""
    if not isinstance(values, Mapping):
        raise InputError(
            f"The values are {loose.describe(values)}; expected a result, or a dict by name."
        )
    x = np.concatenate([[1], *(stretch(unknown, values) for unknown in G.unknowns)])
    C, D = (np.tensordot(x, stack, 1)[None] for stack in (G.C, G.D))
    return replace(G, C=C, D=D, unknowns=())


def evaluate(G: Response, frequencies: Any, axis: FrequencyBand) -> Any:
    """The values of G at frequencies in the unit of `axis`, as `Response.at` returns them."""
    w = loose.dense(frequencies, "The frequencies", infinite=not axis.dt)
    if np.iscomplexobj(w):
        raise InputError("The frequencies are complex; expected w, not s = jw or z = e^(jw).")
    if G.unknowns and w.ndim:
        names = ", ".join(unknown.name for unknown in G.unknowns)
        raise InputError(
            f"The response depends on {names}; give a result too, as in G.at(frequencies, best). "
            "A condition takes one frequency at a time, as in G.at(0) == 1."
        )
    terms = _terms(G, w.ravel() * axis.radians, discrete=bool(axis.dt))
    if G.unknowns:  # a rounded zero would become an equality of its own
        D = terms[:, 0]
        for part in (D.real, D.imag):
            part[abs(part) <= _ROUNDED_ZERO * abs(D)] = 0
        D = loose.numbers(D.real if G.zero_phase else D, "The response")
        if not np.isfinite(D).all():
            raise InputError(f"The response has a pole at {w:g} {axis.unit}, and no value there.")
        A, B, C = G.A[:0, :0], G.B[:0], G.C[..., :0]
        return replace(G, A=A, B=B, C=C, D=D, dt=None, substeps=1, zero_phase=False, hz=False)
    found = terms[0].real if G.zero_phase else terms[0]
    return found.reshape(w.shape + (() if G.shape == (1, 1) else G.shape))[()]


def _terms(G: Response, w: np.ndarray, discrete: bool) -> np.ndarray:
    """Term j of G at w[k] is at [j, k]. The unit is rad/s, or rad/sample in discrete time."""
    terms = np.repeat(G.D[:, None], len(w), axis=1).astype(complex)
    finite = np.isfinite(w)
    if G.B.any() and finite.any():
        points = np.exp(1j * w / G.substeps) if discrete else 1j * w[finite]
        with np.errstate(all="ignore"):  # at a pole
            states = Resolvent(G.A, G.B).frames(points, refine=True)[: len(G.A)]
            terms[:, finite] += np.tensordot(G.C, states, 1).transpose(0, 2, 1, 3)
    return terms


def stretch(unknown: Unknown, values: Mapping[str, Any]) -> np.ndarray:
    """The entries of x that give a variable its value."""
    name, basis = unknown.name, unknown.basis.reshape(-1, unknown.size)
    if name not in values:
        raise InputError(f"There is no value for the variable {name!r}.")
    value = loose.dense(values[name], f"The value of {name!r}").ravel()
    if len(value) != len(basis):
        raise InputError(f"The value of {name!r} has {len(value)} entries; expected {len(basis)}.")
    shift = value - np.ravel(unknown.offset)
    parts = np.vstack([basis.real, basis.imag])
    found = np.linalg.lstsq(parts, np.r_[shift.real, shift.imag], rcond=None)[0]
    if abs(basis @ found - shift).max() > _FITS_TO * abs(value).max():
        raise InputError(f"The value of {name!r} is complex, or lacks the variable's symmetry.")
    return found
