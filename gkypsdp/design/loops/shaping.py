"""PID design by loop shaping, after Hara, Iwasaki and Shiokata as in the user guide's 4.5."""

from typing import Any

from ...problem import loose
from ...problem.errors import InputError, warn
from ...problem.struct import Struct
from ..bands import high, low, whole
from ..delays import as_delayed
from ..response import as_response, system
from ..specifications import gain, half_plane
from ..stability import integrates
from ..synthesis import Design
from ..variables import variable
from .controller import actions, polynomials
from .feedback import Loop
from .iteration import quietly
from .performance import figures


def pid(
    plant: Any,
    low_edge: float,
    high_edge: float,
    *,
    high_gain: float = 0.1,
    line: tuple[float, float, float] = (-4, 1, -1),
    Td: float | None = None,
    dt: Any = None,
    opt: Any = None,
) -> Struct:
    """Shape the open loop L = K P with K(s) = kp + ki / s + kd s / (1 + Td s).

    Maximises tl subject to Im L <= -tl up to `low_edge`, |L| <= `high_gain` from `high_edge` on,
    and a Re L + b Im L + c <= 0 at every positive frequency. The line keeps L from encircling -1,
    which suits a plant that is stable, or would be without one integrator. Stability is then
    checked from the closed loop's poles, with a warning if it fails.

    Parameters
    ----------
    plant : system
        One input and one output, with or without dead time. If it integrates, ki is 0, as the
        line admits no second integrator. In discrete time K is the Tustin transform of K(s).
    low_edge, high_edge : float
        In rad/s.
    high_gain : float
    line : (a, b, c)
        The point -1 must lie on its forbidden side.
    Td : float, optional
        The time constant of the derivative's filter; by default 0.4 / high_edge.
    dt : float, optional
        The sample time of a plant given as a tuple.
    opt : dict, optional
        Options for `gkypsdp_solver`; `verbose` is off by default.

    Returns
    -------
    Struct
        `kp`, `ki`, `kd`, `Td`, `tl`; `controller` as (num, den); `stable` and `poles` of the
        closed loop; its peaks, margins, `IAE` and `loops` as from `tune_pid`; and `bands`,
        `design`, `prob`, `sol`, `info` as from `Design.solve`.

    Examples
    --------
    >>> best = pid(([10], [1, 6, 34, 84, 205, 150]), 0.4, 4)
    >>> round(best.ki, 2), best.stable
    (7.92, True)
    """
    P = as_response(plant) if dt is None else system(plant, dt=dt)
    if P.shape != (1, 1) or P.unknowns or not P.real:
        raise InputError(f"The plant is {P}; expected a real system with one input and one output.")
    period = float(P.dt or 0)
    tracking, rolloff = low(low_edge, dt=period), high(high_edge, dt=period)
    if not 0 < tracking.upper < rolloff.lower:
        raise InputError(
            f"The bands from {tracking} and from {rolloff} overlap or are empty; expected "
            "0 < low_edge < high_edge."
        )
    Td = 0.4 / rolloff.lower if Td is None else loose.scalar(Td, "Td")
    if Td <= 0:
        raise InputError(f"Td is {Td:g}; expected a positive time, or K would be improper.")
    a, b, c = loose.vector(line, "line", 3)
    if c - a <= 0 or c >= 0:
        raise InputError(
            f"line is ({a:g}, {b:g}, {c:g}); expected a Re L + b Im L + c to be negative at L = 0 "
            "and positive at L = -1, so that the line passes between them."
        )

    terms = actions(Td, period)
    if any(map(integrates, as_delayed(P).terms.values())):
        del terms["ki"]
    K = sum(variable(name) * system(term, dt=period) for name, term in terms.items())
    L, tl = K * P, variable("tl")
    specifications = [
        half_plane(L, tracking, 1j, -tl),
        half_plane(L, whole(dt=period), a + 1j * b, -c),
        gain(L, rolloff, high_gain),
    ]
    found = Design(specifications, minimize=-tl).solve(opt)

    controller = polynomials(terms, found)
    loop = Loop(P, system(controller, dt=period))
    poles, stable = loop.closed_poles()
    if not stable:
        warn(
            "The closed loop is not stable, though it meets the specifications. They ensure "
            "stability only for a stable plant, with at most one integrator and no zero at "
            "frequency 0, and only if tl > 0."
        )
    own = Struct(kp=0.0, ki=0.0, kd=0.0, Td=Td, tl=0.0, controller=controller)
    with quietly():
        own.update(figures([loop], Struct()), poles=poles, loops=[loop], **found)
    return own
