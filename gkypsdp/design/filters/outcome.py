"""The result of `fir`, and warnings of whatever falls short in it."""

import numpy as np

from ...problem.errors import warn
from ...problem.struct import Struct
from .fitting import FLOOR
from .masks import Mask, largest_gain
from .measurement import row
from .minimax import SLACK, Solution, largest_ripple

_ROUGH = 1e-3  # an approximation that may cost this share of the ripple is worth a warning
_OVERSHOOT = 1.1  # a gain between the bands this far above the highest in them draws a warning


def outcome(mask: Mask, found: Solution) -> Struct:
    """The fields of the result. The status is `optimal` only if the user's own limits hold."""
    ripple, info = largest_ripple(mask, found.errors), found.info
    pairs = [(s, row(s, *error, ripple)) for s, error in zip(mask, found.errors, strict=True)]
    slack, rounding = 1 + SLACK * found.tolerance, FLOOR * largest_gain(mask)
    # A tolerance that rounding has raised is a share of the smallest allowance, and not of each.
    blur = found.tolerance * min((one.bound for _, one in pairs if one.bound), default=0.0)
    doubts = [
        f"The error on {s} is {one.achieved:.6g} at {one.frequency:.6g} Hz, above its limit of "
        f"{one.bound:.6g}."
        for s, one in pairs
        if one.achieved
        > one.bound + (SLACK * max(found.asked * one.bound, blur) if one.bound else rounding)
    ]
    if found.approximation > max(_ROUGH, slack - 1):
        doubts.append(
            f"The functions could be followed only to {found.approximation:.1g} of the error "
            "allowed, so a smoother one may give a filter that is better by that share."
        )
    if doubts and info.status == "optimal":
        info.update(status="optimal_inaccurate", message=" ".join(doubts))
    if info.status != "optimal":
        warn(info.message)

    inside = max(s.size + one.achieved for s, one in pairs if not s.gap)
    free = [pair for pair in pairs if pair[0].gap and pair[0].limit == np.inf]
    gap, top = max(free, key=lambda pair: pair[1].achieved, default=(None, None))
    if top and top.achieved > _OVERSHOOT * inside + FLOOR:
        warn(
            f"The gain peaks at {top.achieved:.4g} at {top.frequency:.4g} Hz, in {gap} that no "
            "band covers. Set cap to limit it, or narrow the gap."
        )
    return Struct(
        taps=found.taps,
        ripple=ripple,
        bands=[one for s, one in pairs if not s.gap],
        gaps=[one for s, one in pairs if s.gap],
        approximation=found.approximation,
        design=found.design,
        prob=found.design.prob,
        sol=found.sol,
        info=info,
    )
