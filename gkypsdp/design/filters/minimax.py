"""One solve: the taps of a given structure with the least ripple under a mask."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...problem.errors import InputError
from ...problem.struct import Struct
from ...search import Shortcut
from ...solver import solve_without_warning
from .. import variables
from ..response import Unknown
from ..specifications import Specification
from ..synthesis import Design, InfeasibleError
from .approximation import pieces
from .constraints import MIRRORED, specifications
from .estimates import refuse_if_too_long, well_scaled
from .exchange import Allowance, Exchange, exchangeable
from .fitting import FLOOR, Fit, ripple_unit, shortest_fit, toeplitz_fit
from .masks import Mask, Stretch
from .measurement import centred, measure
from .structure import Structure, plain_coordinates

SLACK = 100  # tolerances by which an error may pass its limit, as `optimal` promises
_TOLERANCE, _ROUGHEST = 1e-6, 1e-2  # the solver's own default, and how far rounding may raise it
_BINDS = 0.99  # a gain comes this near to a ceiling only if that holds it back
_MISJUDGED = 30.0  # a least-squares fit usually tells the ripple to within this factor
_CONSTRAINT = re.compile(
    r"constraint (\d+) \(MATLAB \d+\)(?:( by \S+)? at frequency (-?\d[\d.e+-]*\d|\d))?"
)


@dataclass(frozen=True, eq=False)
class Solution:
    """A filter, and the solve behind it.

    Attributes
    ----------
    taps : ndarray
        As the user sees them.
    errors : list
        For each stretch, the largest shaped error and its frequency.
    ripple : float
        The largest weighted error in the stretches without a limit.
    approximation : float
        What approximating the functions may have cost, as a share of the error allowed.
    tolerance, asked : float
        The solver's tolerance of feasibility, and what it was before rounding raised it.
    """

    taps: np.ndarray
    errors: list[tuple[float, float]]
    ripple: float
    approximation: float
    tolerance: float
    asked: float
    design: Design
    sol: Struct
    info: Struct


def minimax(
    mask: Mask, structure: Structure, options: dict[str, Any], known: float = 0.0
) -> Solution:
    """Solve, and measure the result against the mask's own functions.

    An estimate of the ripple sets the ceiling on the gaps, the tolerance, and how closely functions
    are followed. If it was far off and that matters, the solve is repeated with a `known` ripple.

    Raises
    ------
    InfeasibleError
        If the limits cannot all hold. It names the bands that conflict.
    """
    first, fit = _coordinates(mask, structure, options, known)
    taps, ripple = _unknown(first, fit, structure), variables.variable("ripple")
    sources: dict[Specification, Stretch] = {}
    approximation, allowances = 0.0, []
    for stretch in mask:
        limit = fit.ceiling if stretch.limit == np.inf else stretch.limit
        if limit == 0 or (limit == np.inf and stretch.floor is None):
            continue
        for piece in pieces(stretch, limit or (known or fit.ripple) / stretch.weight):
            # A limit gives up the error of the approximation, so that it holds for the function.
            bound = ripple / stretch.weight if limit is None else limit * (1 - piece.error)
            found = specifications(stretch, piece, fit, taps, None if limit == np.inf else bound)
            sources |= dict.fromkeys(found, stretch)
            approximation = max(approximation, piece.error)
            part = replace(
                stretch, band=replace(stretch.band, lower=piece.lower, upper=piece.upper)
            )
            terms = (limit or 0.0) * (1 - piece.error), (limit is None) / stretch.weight
            allowances.append(Allowance(part, *terms, found[0].solver_band.radians))
    design = Design(sources, ripple if any(s.limit is None for s in mask) else None)
    shifts = {n: sp.eye_array(n, k=-1, format="csc") for n in set(map(len, design.prob.A)) if n}
    design.prob.A = [shifts.get(len(A), A) for A in design.prob.A]

    tolerance = float(np.clip(fit.noise, _TOLERANCE, _ROUGHEST))
    settings = {"verbose": False, "feastol": tolerance, "reltol": tolerance} | options
    shortcut = None
    if exchangeable(mask, structure):
        shortcut = Shortcut("exchange", Exchange(fit, allowances).run)
    sol, info = solve_without_warning(design.prob, settings, shortcut=shortcut)
    owners = [sources[spec] for spec in design.sources]
    info.message = _in_terms_of_bands(info.message, design, owners)
    if info.status == "infeasible":
        raise _conflict(mask, design, owners, sol, info)
    if not np.isfinite(sol.x).all():
        raise RuntimeError(f"The solver gave no design. {info.message}")

    x = sol.x[: taps.size]
    H = centred(fit.coordinates.offset + fit.coordinates.basis @ x, fit.structure)
    errors = [measure(stretch, H, fit.structure.count) for stretch in mask]
    reached, floor = largest_ripple(mask, errors), FLOOR * ripple_unit(mask)
    held = max(top for top, _ in errors) > _BINDS * fit.ceiling
    too_low = (held or tolerance > _TOLERANCE) and reached > _MISJUDGED * fit.ripple
    too_high = reached > (1 + SLACK * tolerance) * sol.Pobj + floor < fit.ripple / _MISJUDGED
    if (too_low or too_high) and info.status == "optimal" and not known:
        return minimax(mask, structure, options, max(sol.Pobj, floor))
    return Solution(
        taps.offset + taps.basis @ x,
        errors,
        reached,
        approximation,
        settings["feastol"] or tolerance,
        options.get("feastol") or _TOLERANCE,
        design,
        sol,
        info,
    )


def largest_ripple(mask: Mask, errors: list[tuple[float, float]]) -> float:
    """The largest weighted error in the stretches without a limit."""
    pairs = zip(mask, errors, strict=True)
    return max((s.weight * error for s, (error, _) in pairs if s.limit is None), default=0.0)


def _coordinates(
    mask: Mask, structure: Structure, options: dict[str, Any], least: float
) -> tuple[int, Fit]:
    """The first tap to use, and coordinates for those used."""
    plain = well_scaled(mask, structure)
    refuse_if_too_long(structure, plain, exchangeable(mask, structure), options)
    if (coordinates := plain_coordinates(mask, structure)) is None:
        places = ", ".join(f"{s.band.lower:g}" for s in mask if s.limit == 0)
        raise Overdetermined(
            f"No filter of this length and type has the exact gains asked for at {places} Hz."
        )
    if plain:
        return 0, toeplitz_fit(mask, structure, coordinates)
    return shortest_fit(mask, structure, least)


class Overdetermined(InputError):
    """The equalities contradict each other, or outnumber the taps."""


def _unknown(first: int, fit: Fit, structure: Structure) -> Unknown:
    """The variable as the user sees it: with the unused taps, and the fixed filter in series."""
    series, count = structure.series, fit.structure.count
    shape = (structure.count + len(series) - 1, count)
    seen = sp.diags_array(series, offsets=-first - np.arange(len(series)), shape=shape)
    basis = seen @ fit.coordinates.basis
    basis = basis.toarray() if sp.issparse(basis) else basis
    return Unknown(structure.name, basis, seen @ fit.coordinates.offset)


def _in_terms_of_bands(message: str, design: Design, owners: list[Stretch]) -> str:
    """The solver's message with the user's bands and frequencies in place of its own."""

    def reworded(match: re.Match[str]) -> str:
        stretch, spec = owners[int(match[1])], design.sources[int(match[1])]
        if match[3] is None:
            return str(stretch)
        f = abs(float(match[3])) / spec.solver_band.radians
        return f"{stretch}{match[2] or ''} at {-f if MIRRORED in spec.kind else f:.6g} Hz"

    return _CONSTRAINT.sub(reworded, message)


def _conflict(
    mask: Mask, design: Design, owners: list[Stretch], sol: Struct, info: Struct
) -> InfeasibleError:
    used = sol.certificate.constraint
    blamed = {owners[k] for k in used}
    names = [str(s) for s in mask if s in blamed and s.limit not in (None, np.inf)]
    exact = [f"{s.band.lower:g}" for s in mask if s.limit == 0]
    held = any(s.limit == np.inf and s.floor is None for s in blamed)
    error = InfeasibleError(
        f"No filter of this length meets the limits on {' together with '.join(names)}"
        + (f", given the exact gains at {', '.join(exact)} Hz." if exact else ".")
        + " A gain in the gaps above 1e10 times the limits was not tried." * held
    )
    error.conflict = list(dict.fromkeys(design.sources[k] for k in sorted(used)))
    error.sol, error.info = sol, info
    return error
