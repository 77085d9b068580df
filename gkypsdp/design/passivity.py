"""Checking the passivity of a fixed model, and enforcing it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..activity import activity
from ..problem import loose
from ..problem.band import FAR, Band
from ..problem.errors import InputError, warn
from ..problem.model import Plant
from ..problem.struct import Struct
from ..threads import one_blas_thread
from .bands import FrequencyBand, middle, whole
from .networks.network import ROUNDING, Network
from .response import Response, system
from .stability import poles_and_stability


def passivity(
    model: Any, band: Any = None, *, scattering: bool = False, dt: Any = None, fs: Any = None
) -> Struct:
    """Whether a model is passive on a band, by what margin, and where it is not.

    The margin of an immittance model (an impedance or an admittance) is the least eigenvalue of
    (G + G^H) / 2. That of a scattering model is 1 less the largest singular value of G.

    Parameters
    ----------
    model : system
        In any form that `system` takes.
    band : FrequencyBand or (lower, upper), optional
        By default every frequency. A pair is in rad/s, or in Hz if `fs` is given, here or to
        `system`.
    scattering : bool
        True if the model holds S-parameters.
    dt, fs : float, optional
        The sample time or the sample rate of a model given as a tuple.

    Returns
    -------
    Struct
        The least `margin` on the band and its `frequency`; `violations`, the (lower, upper) edges
        of each stretch where the margin is negative; `poles` and `stable`; and `passive`, true if
        there are no violations and each pole is stable, or simple and on the axis with a positive
        residue, as in a lossless network. Frequencies are in the band's unit.

    Examples
    --------
    >>> found = passivity(([1], [1, 2, 1]))
    >>> found.passive, round(found.margin, 4), np.round(found.violations, 4)
    (False, -0.125, array([[ 1., inf]]))
    """
    network, band = _read(system(model, dt=dt, fs=fs), band, scattering)
    with one_blas_thread(), activity("Passivity"):
        return _report(network, band)


def enforce_passivity(
    model: Any,
    band: Any = None,
    *,
    scattering: bool = False,
    margin: float = 0.0,
    dt: Any = None,
    fs: Any = None,
) -> Struct:
    """The passive model nearest to a stable one, among those with the same A, B and D.

    The distance is the H2 norm of the change in the response, over all frequencies.

    Parameters
    ----------
    model, band, scattering, dt, fs
        As in `passivity`.
    margin : float
        The least margin, as `passivity` defines it, that the new model must have on the band.

    Returns
    -------
    Struct
        The new `C`, and `model` as (A, B, C, D), followed in discrete time by dt; `change`, the
        distance over the H2 norm of G - D; a `lower_bound` on the least possible change; and the
        fields of `passivity` for the new model.

    Raises
    ------
    InputError
        If the model is not stable, or D rules passivity out.

    Examples
    --------
    >>> found = enforce_passivity((-1, 1, -2, 1))  # 1 - 2 / (s + 1)
    >>> found.passive, found.C.round(3), round(found.change, 3)
    (True, array([[-1.]]), 0.5)
    """
    from .networks.least_change import Change, least_change  # scipy.optimize is slow to import

    G = system(model, dt=dt, fs=fs)
    network, band = _read(G, band, scattering)
    wanted = replace(network, margin=loose.scalar(margin, "The margin"))
    with one_blas_thread(), activity("Passivity"):
        _refuse_unstable(wanted)
        change = Change(network.C.copy(), 0.0, 0.0)
        if (violation := wanted.survey()[0]) > 0:
            _refuse_active_feedthrough(wanted)
            change = least_change(wanted, violation)
        found = _report(replace(network, C=change.C), band)
        changed = replace(wanted, C=change.C)
        short = changed.survey()[2] if wanted.margin else found.violations
    if short:
        warn(
            f"The changed model has the margin {found.margin:.3g} at {found.frequency:.6g} "
            f"{band.unit}, short of {wanted.margin:g}. Reduce the model, or lower the margin."
        )
    matrices = (G.A, G.B, change.C, network.D, *[G.dt] * bool(G.dt))
    own = Struct(model=matrices, C=change.C, change=change.size, lower_bound=change.lower_bound)
    return own | found


def _read(G: Response, band: Any, scattering: bool) -> tuple[Network, FrequencyBand]:
    if G.unknowns or G.zero_phase or G.substeps > 1:
        raise InputError(
            f"The model is {G}; expected a fixed, rational one. To design a passive response, "
            "list passive(G, band) in a Design."
        )
    if not scattering and G.shape[0] != G.shape[1]:
        raise InputError(f"Passivity needs as many outputs as inputs; the shape is {G.shape}.")
    if isinstance(band, FrequencyBand):
        band = band.on(G.dt, G.hz)
    elif band is None:
        band = whole(hz=G.hz).on(G.dt)
    else:
        band = middle(*loose.vector(band, "band", 2, infinite=True), hz=G.hz).on(G.dt)
    curve = Band.of(band.Phi, band.Psi)
    return Network(Plant(G.A, G.B), G.C[0], G.D[0], curve, bool(scattering)), band


def _report(network: Network, band: FrequencyBand) -> Struct:
    def frequency(t: float) -> float:
        """In the band's unit, without the rounding of its edges."""
        w = float(network.band.frequency(t)) / band.radians
        size = min(max(abs(w), band.lower), band.upper)
        return float(np.copysign(size if abs(t) < FAR else band.upper, w))

    excess, t, failing = network.survey()
    poles, stable = poles_and_stability(network.plant.A, bool(band.dt))
    return Struct(
        passive=not failing and network.poles_are_passive(),
        margin=0.0 - excess,
        frequency=frequency(t),
        violations=[(frequency(low), frequency(high)) for low, high in failing],
        stable=stable,
        poles=poles,
    )


def _refuse_unstable(network: Network) -> None:
    discrete = network.band.circular
    poles, stable = poles_and_stability(network.plant.A, discrete)
    if not stable:
        worst = poles[np.argmax(abs(poles) if discrete else poles.real)]
        raise InputError(
            f"The model has a pole at {worst:.6g}, which no change of C moves; expected a stable "
            "model. Reflect unstable poles, and set those on the axis aside."
        )


def _refuse_active_feedthrough(network: Network) -> None:
    """D is G at infinity. On the unit circle it is the mean of G, and so needs room to spare."""
    band, rounding = network.band, ROUNDING * abs(network.D).max()
    excess = network.directions(network.D)[0].max()
    if band.circular and band.whole:
        hopeless = excess >= -rounding
    else:
        hopeless = excess > rounding and np.isinf(band.intervals).any() and not band.circular
    if hopeless or not network.plant.B.any():
        raise InputError(
            f"D alone has the margin {network.margin - excess:.6g}, which leaves C no way to the "
            f"margin {network.margin:g} on this band. Change D first, or narrow the band."
        )
