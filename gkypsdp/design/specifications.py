"""Specifications on a response, and the constraints that they become.

Each is one or two inequalities of the form

    He(R' [C(x) D(x)]) - bound(x) S <= 0,    He(X) = X + X^H,

where R and S are constant. On the band the largest eigenvalue of V^H (...) V is then the amount
by which the response exceeds its bound.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..problem import loose
from ..problem.errors import InputError, warn
from ..problem.struct import Struct
from .bands import FrequencyBand
from .response import Response, Unknown, as_response, system


@dataclass(frozen=True, eq=False)
class Specification:
    """On `band`: |G| <= bound, or Re(conj(normal) G) <= bound if there is a `normal`.

    Made by `gain`, `disc`, `half_plane` and `passive`. Reports multiply the bound and what was
    achieved by `sign`, which is -1 where the user gave a lower bound.
    """

    kind: str
    response: Any  # a Response, or a Composite if it has no state-space model
    band: FrequencyBand
    bound: Response
    normal: complex | None = None
    sign: int = 1

    def __str__(self) -> str:
        return f"{self.kind} from {self.band}"

    def __bool__(self) -> bool:
        warn(
            f"The {self} is a specification for a Design, not a check, and always counts as true. "
            "To check a fixed system use peak_gain or passivity."
        )
        return True

    @property
    def solver_band(self) -> FrequencyBand:
        """The band at the rate of the response's states."""
        return self.band.refined(self.response.substeps)

    def constraints(self, unknowns: tuple[Unknown, ...]) -> list[Struct]:
        """One entry of each cell of a `prob`, for each inequality."""
        G, bound = self.response.over(unknowns), self.bound.over(unknowns).D.ravel()
        (n, m), p = G.B.shape, G.shape[0]
        CD = np.concatenate([G.C, G.D], axis=2)
        if self.normal is None and not G.zero_phase:
            # |G| <= t is [[-t I, G^H], [G, -t I]] <= 0. The second row is that of inputs which
            # drive no state. Unlike a bound on |G|^2, this keeps the digits of a small gain.
            parts = [(np.pad(G.B, ((0, 0), (0, p))), *_terms(n + m, CD, bound, n))]
        else:
            normals: list[complex] = [1, -1] if self.normal is None else [self.normal]
            normals = [normal.real for normal in normals] if G.zero_phase else normals
            parts = [(G.B, *_terms(n, np.conj(normal) / 2 * CD, bound, n)) for normal in normals]
        band = self.solver_band
        if G.real and any(N.dtype.kind == "c" for _, N, _ in parts):
            band = replace(band, mirrored=False)  # a Nyquist plot's region is for w >= 0
        split = self.band.mirrored and not band.mirrored and not G.real
        return [
            Struct(A=G.A, B=B, Phi=band.Phi, Psi=Psi, N=N, M=M)
            for B, N, M in parts
            for Psi in ([band.Psi, band.Psi.conj()] if split else [band.Psi])
        ]


def _terms(first: int, CD: np.ndarray, bound: np.ndarray, n: int) -> tuple[Any, Any]:
    """N and the columns of M, from He(CD[j] in the rows from `first` on) - bound[j] S.

    S is the identity on all the inputs.
    """
    CD, order = loose.numbers(CD, "A response"), max(CD.shape[2], first + CD.shape[1])
    term, a, b = CD.nonzero()
    bounded, inputs = bound.nonzero()[0].repeat(order - n), np.arange(n, order)
    diagonal = np.tile(inputs, np.count_nonzero(bound))
    values = np.concatenate([CD[term, a, b], CD[term, a, b].conj(), -bound[bounded]])
    rows, columns = np.r_[first + a, b, diagonal], np.r_[b, first + a, diagonal]
    term = np.r_[term, term, bounded]
    fixed, free = term == 0, term > 0
    N = sp.csc_array((values[fixed], (rows[fixed], columns[fixed])), (order, order))
    places = (rows + order * columns)[free], term[free] - 1
    M = sp.csc_array((values[free], places), (order**2, len(CD) - 1))
    N.eliminate_zeros()
    M.eliminate_zeros()
    return N, M


def gain(response: Any, band: FrequencyBand, bound: Any, *, target: Any = None) -> Specification:
    """|response - target| <= bound on a band; for a matrix, its largest singular value.

    Parameters
    ----------
    response : Response or system
        Or a map of a `closed_loop`.
    band : FrequencyBand
    bound : float or Response
        A number, or an affine expression in variables, such as ``t`` or ``t / 10``.
    target : Response, system or number, optional
        If the response is real and the target a complex constant, the bound holds at the positive
        frequencies, as for `disc`.

    Returns
    -------
    Specification

    Examples
    --------
    >>> from gkypsdp.design import delay, low, taps, variable
    >>> print(gain(taps(51), low(1, dt=1), variable("tp"), target=delay(10)))
    error bound from 0 to 1 rad/sample
    """
    if target is None:
        return _specify("gain bound", as_response(response), band, bound)
    return _distance("error bound", as_response(response), as_response(target), band, bound)


def disc(response: Any, band: FrequencyBand, centre: complex, radius: Any) -> Specification:
    """The Nyquist plot stays in a disc: |response - centre| <= radius on a band.

    For a real system the disc holds the positive frequencies, as a Nyquist plot is drawn.

    Parameters
    ----------
    response : Response or system
        If it is a square matrix, the centre stands for that multiple of the identity.
    band : FrequencyBand
    centre : complex
    radius : float or Response

    Returns
    -------
    Specification

    Examples
    --------
    >>> from gkypsdp.design import variable, whole
    >>> print(disc(([1], [1, 1]), whole(), 0.5, variable("r")))
    disc from 0 to inf rad/s
    """
    G = _square(response, "A disc")
    return _distance("disc", G, system(_point(centre, "centre") * np.eye(G.shape[0])), band, radius)


def half_plane(response: Any, band: FrequencyBand, normal: complex, bound: Any) -> Specification:
    """The Nyquist plot stays in a half-plane: a Re G + b Im G <= bound, for normal = a + jb.

    For a real system the half-plane holds the positive frequencies, as a Nyquist plot is drawn.

    Parameters
    ----------
    response : Response or system
        If it is a square matrix, the bound is on the Hermitian part of conj(normal) G.
    band : FrequencyBand
    normal : complex
        Points out of the half-plane.
    bound : float or Response

    Returns
    -------
    Specification

    Examples
    --------
    >>> from gkypsdp.design import low, variable
    >>> print(half_plane(([1], [1, 1, 0]), low(0.4), 1j, -variable("t")))  # Im G <= -t
    half-plane from 0 to 0.4 rad/s
    """
    normal = _point(normal, "normal")
    if normal == 0:
        raise InputError("The normal is 0; expected the direction that leaves the half-plane.")
    return _specify("half-plane", _square(response, "A half-plane"), band, bound, normal)


def passive(response: Any, band: FrequencyBand, margin: Any = 0) -> Specification:
    """Passivity on a band: (G + G^H) / 2 >= margin I. It says nothing on stability.

    Parameters
    ----------
    response : Response or system
        With as many outputs as inputs.
    band : FrequencyBand
    margin : float or Response
        To find the largest margin, give a variable and maximise it.

    Returns
    -------
    Specification

    Examples
    --------
    >>> from gkypsdp.design import variable, whole
    >>> print(passive(([1, 2], [1, 1]), whole(), variable("margin")))
    passivity from 0 to inf rad/s
    """
    G, bound = _square(response, "Passivity"), -real_scalar(margin, "The margin")
    return replace(_specify("passivity", G, band, bound, -1), sign=-1)


def real_scalar(value: Any, name: str) -> Response:
    """A bound or a cost: a real number, or a real affine expression in variables."""
    if not isinstance(value, Response):
        if isinstance(value, str):
            raise InputError(f"{name} is the text {value!r}; expected variable({value!r}).")
        value = system(loose.scalar(value, name))
    if not value.static or value.shape != (1, 1) or np.iscomplexobj(value.D):
        raise InputError(f"{name} is {value}; expected a real scalar without dynamics.")
    return value


def _distance(kind: str, G: Response, target: Response, band: Any, bound: Any) -> Specification:
    """|G - target| <= bound. At -w a real G is the conjugate of itself at w, but a point is not."""
    spec = _specify(kind, G - target, band, bound)
    if G.real and not target.real and isinstance(target, Response) and target.static:
        return replace(spec, band=replace(spec.band, mirrored=False))
    return spec


def _specify(
    kind: str, G: Response, band: Any, bound: Any, normal: complex | None = None
) -> Specification:
    if not isinstance(band, FrequencyBand):
        raise InputError(
            f"The band is {loose.describe(band)}; expected one from low, middle, high or whole."
        )
    band = band.on(G.dt, G.hz)
    bound = real_scalar(bound, f"The limit of the {kind} from {band}")
    if normal is None and not bound.unknowns and bound.D.item() < 0:
        raise InputError(
            f"The limit of the {kind} from {band} is {bound.D.item():g}; expected 0 or more. "
            "Gains are ratios, not decibels: -40 dB is 0.01."
        )
    return Specification(kind, G, band, bound, normal)


def _square(response: Any, what: str) -> Response:
    G = as_response(response)
    if G.shape[0] != G.shape[1]:
        raise InputError(f"{what} needs as many outputs as inputs; the shape is {G.shape}.")
    return G


def _point(value: Any, name: str) -> complex:
    point = loose.dense(value, f"The {name}")
    if point.size != 1:
        raise InputError(f"The {name} has shape {point.shape}; expected one complex number.")
    return point.item()
