"""PID tuning: the most integral action within limits on the sensitivities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ...problem import loose
from ...problem.errors import InputError
from ...problem.struct import Struct
from ..bands import whole
from ..delays import Delayed, as_delayed
from ..models import timebase
from ..response import Response, system
from ..specifications import gain
from ..synthesis import Design, InfeasibleError
from ..variables import variable
from . import search
from .controller import actions, standard_form, transfer_function
from .feedback import Loop
from .iteration import quietly
from .maps import Inverse
from .performance import figures

_MAPS = {"Ms": "S", "Mt": "T", "KS": "KS"}
_STARTS = 2  # tried before limits are called out of reach
_STEADY = 1e-6  # P(0) is taken this far below the slowest corner, where an integrator is finite


def tune_pid(
    *plants: Any,
    form: str = "PID",
    Tf: float | None = None,
    Ms: float | None = 1.4,
    Mt: float | None = 1.4,
    KS: float | None = None,
    start: Mapping[str, Any] | None = None,
    opt: Any = None,
) -> Struct:
    """Tune K = kp + ki / s + kd s / (1 + Tf s) for the most integral action within the limits.

    In one loop |ki| is maximised, and kp and kd have its sign or are 0. For a matrix of loops the
    gains are matrices, and the least singular value of P(0) ki is maximised; an integrator
    counts there with its gain at the plant's slowest corner. The limits hold at every frequency,
    with the true dead time. The optimum is local.

    Parameters
    ----------
    *plants : system
        One or more, of one shape and time base, with or without dead time. The limits hold for
        each. For sampled plants K is the Tustin transform.
    form : {"PID", "PI"}
    Tf : float, optional
        The time constant of the derivative's filter. By default it is 0.1 over the frequency at
        which the plant lags by half a turn.
    Ms, Mt : float or None
        Limits on the peaks of S = (I + P K)^-1 and of T = I - S. None is no limit.
    KS : float, optional
        A limit on the peak of K S. It must exceed 1 / |P(0)|, which integral action gives at 0.
    start : dict, optional
        `kp`, `ki` and `kd` of a stable loop, or an earlier result. By default one is sought.
    opt : dict, optional
        As for `Design.solve`. After `maxiters` steps or `maxtime` seconds the controller is
        stable and within the limits, though not the best.

    Returns
    -------
    Struct
        `kp`, `ki`, `kd`, `Tf`; `Ti` and `Td` of the standard form; `controller` as a python-control
        system, or (num, den) without that package. Then the worst over the plants of `stable`,
        `Ms`, `Mt`, `KS`, `gain_margin`, `lower_gain_margin`, `phase_margin` in degrees,
        `delay_margin`, and the `IAE` of a unit load step. Then `message`, `limits`, and the other
        fields from `Design.solve`.

    Raises
    ------
    InfeasibleError
        If no stable loop is found, or none within the limits. `nearest` then holds the tuning
        that comes closest, or None.

    Examples
    --------
    >>> from gkypsdp.design import dead_time, system
    >>> best = tune_pid(system(([1], [2, 1])) * dead_time(1), form="PI")
    >>> round(best.kp, 1), round(best.ki, 2), round(best.Ms, 2), best.stable
    (0.6, 0.39, 1.4, True)
    """
    models, dt = _plants(plants)
    limits = _limits(Ms=Ms, Mt=Mt, KS=KS)
    if form not in ("PID", "PI"):
        raise InputError(f"form is {form!r}; expected 'PID' or 'PI'.")
    if Tf is not None and (Tf := loose.scalar(Tf, "Tf")) <= 0 and (form == "PID" or Tf):
        raise InputError(f"Tf is {Tf:g}; expected a positive time, or K would be improper.")
    with quietly():
        Tf = None if form == "PI" else Tf or search.filter_time(models)
        terms, shape = actions(Tf, float(dt or 0)), models[0].shape[::-1]
        gains = {name: variable(name, None if shape == (1, 1) else shape) for name in terms}
        K = sum(gains[name] * system(term, dt=dt or 0) for name, term in terms.items())
        loops = [Loop(P, K) for P in models]

        def tuning(found: Struct) -> Struct:
            own = Struct(kp=found.kp, ki=found.ki, kd=found.get("kd", 0 * abs(found.kp)))
            own.update(Tf=Tf or 0.0, **standard_form(own))
            own.controller = transfer_function(terms, own, dt)
            peaks = np.reshape([row.achieved for row in found.bands], (-1, len(loops)))
            known = Struct(zip(limits, peaks.max(axis=1).tolist(), strict=False))
            return own | figures(found.loops, known) | Struct(limits=limits) | found

        maps = {_MAPS[name]: most for name, most in limits.items()}
        if start is None:
            guesses = islice(search.starts(loops, Tf, maps), _STARTS)
            firsts = (dict(zip(terms, guess, strict=True)) for guess in guesses)
        else:
            firsts = iter([_given(start, gains)])  # type: ignore[assignment]
        failures = []
        for first in firsts:
            try:
                found = _design(loops, gains, maps, first).solve(opt, first)
            except InfeasibleError as error:
                failures += [tuning(error.nearest)] if error.nearest else []
            else:
                return tuning(found) | Struct(message=found.info.message)
    raise _refusal(form, limits, failures)


def _design(
    loops: Sequence[Loop],
    gains: dict[str, Response],
    maps: dict[str, float],
    first: Mapping[str, Any],
) -> Design:
    band, ki = whole(dt=loops[0].dt), gains["ki"]
    specs: list[Any] = [
        gain(getattr(loop, name), band, most) for name, most in maps.items() for loop in loops
    ]
    if ki.shape == (1, 1):
        sign = float(np.sign(np.ravel(first["ki"])[0]))
        signs = [sign * gains[name] >= 0 for name in gains if name != "ki"]
        return Design(specs + signs, maximize=sign * ki)
    # The inverse of P(0) ki is the sensitivity of a static loop whose return difference is P(0) ki.
    cost, slowest = variable("cost"), search.span([loop.P for loop in loops])[0]
    for loop in loops:
        P0 = system(([], [], [], _steady_gain(loop.P, slowest)))
        specs.append(gain(Inverse(P0 * ki), band, cost))
    return Design(specs, minimize=cost)


def _steady_gain(P: Delayed, slowest: float) -> np.ndarray:
    """P(0), in which an integrator 1 / s counts as 1 / slowest.

    With an infinite gain, its direction would be left without integral action.
    """
    near, nearer = P.fixed_at(slowest * _STEADY * np.array([10, 1 + 0j])).real
    U, sizes, V = np.linalg.svd(nearer, full_matrices=False)
    integrators = np.log10(sizes / np.linalg.svd(near, compute_uv=False)).round()
    return U * (sizes * _STEADY ** np.fmax(integrators, 0)) @ V


def _plants(plants: Sequence[Any]) -> tuple[list[Delayed], timebase.Timebase]:
    if not plants:
        raise InputError("There is no plant; expected at least one.")
    if isinstance(plants[0], list | tuple) and any(hasattr(P, "dt") for P in plants[0]):
        raise InputError("The plants are in a list; expected one argument each: tune_pid(*plants).")
    models, dt = [as_delayed(plant) for plant in plants], None
    for k, P in enumerate(models):
        dt = timebase.common(dt, P.dt, ("An earlier plant", f"plant {k}"))
        if P.shape != models[0].shape:
            raise InputError(f"Plant {k} has the shape {P.shape}; expected {models[0].shape}.")
        if P.shape[0] > P.shape[1]:
            raise InputError(
                f"The plant has {P.shape[0]} outputs and {P.shape[1]} inputs; integral action "
                "needs an input for each output."
            )
    return [Delayed({L: replace(G, dt=dt) for L, G in P.terms.items()}) for P in models], dt


def _limits(**given: float | None) -> dict[str, float]:
    limits = {
        name: loose.scalar(v, name, infinite=True) for name, v in given.items() if v is not None
    }
    limits = {name: most for name, most in limits.items() if most != np.inf}
    if not limits:
        raise InputError("Ms, Mt and KS are all None; expected a limit, or ki has no maximum.")
    for name, most in limits.items():
        if most <= 0:
            raise InputError(f"{name} is {most:g}; expected a positive ratio, not decibels.")
    return limits


def _given(start: Any, gains: Mapping[str, Response]) -> dict[str, Any]:
    if not isinstance(start, Mapping):
        raise InputError(f"start is {loose.describe(start)}; expected a dict of kp, ki and kd.")
    if np.linalg.matrix_rank(loose.matrix(start.get("ki", 0), "ki")) < gains["ki"].shape[1]:
        raise InputError("start has no ki, or a singular one; expected integral action throughout.")
    if "bands" not in start:
        for name in (name for name in start if name not in ("kp", "ki", "kd")):
            raise InputError(f"start holds {name!r}; expected only kp, ki and kd.")
    return {name: start[name] for name in gains if name in start}


def _refusal(form: str, limits: dict[str, float], failures: list[Struct]) -> InfeasibleError:
    if not failures:
        return InfeasibleError(
            f"No {form} controller was found that makes the loop stable. If you know of one, "
            "give its gains as start."
        )
    nearest = min(failures, key=lambda found: max(found[k] / limits[k] for k in limits))
    asked = " and ".join(f"{name} <= {most:g}" for name, most in limits.items())
    reached = " and ".join(f"{name} = {nearest[name]:.4g}" for name in limits)
    error = InfeasibleError(
        f"No {form} controller was found with {asked}. The nearest has {reached}, and is in this "
        "error's `nearest`. The search is local, so a given start may do better."
    )
    error.nearest = nearest
    return error
