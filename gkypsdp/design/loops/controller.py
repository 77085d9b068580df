"""K(s) = kp + ki / s + kd s / (1 + Tf s), or its Tustin transform, in its various forms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...problem.struct import Struct

Fraction = tuple[np.ndarray, np.ndarray]


def actions(Tf: float | None, period: float) -> dict[str, Fraction]:
    """The (num, den) that each gain multiplies. Without Tf there is no derivative action."""
    # Tustin's transform puts (2 / period) (z - 1) / (z + 1) for s.
    s, one = np.array([[2, -2], [period, period]] if period else [[1, 0], [0, 1]], float)
    found = {"kp": (np.ones(1), np.ones(1)), "ki": (one / s[0], s / s[0])}
    return found | ({"kd": (s, one + Tf * s)} if Tf else {})


def polynomials(terms: Mapping[str, Fraction], gains: Mapping[str, float]) -> Fraction:
    """The (num, den) of the sum of each gain times its action."""
    num: np.ndarray = np.zeros(1)
    den: np.ndarray = np.ones(1)
    for name, (above, below) in terms.items():
        num = np.polyadd(np.polymul(num, below), gains[name] * np.polymul(above, den))
        den = np.polymul(den, below)
    return num, den


def transfer_function(terms: Mapping[str, Fraction], gains: Mapping[str, Any], dt: Any) -> Any:
    """A python-control system or, without that package, its (num, den)."""
    if np.ndim(gains["kp"]):
        rows, columns = map(range, gains["kp"].shape)
        entries = [
            [polynomials(terms, {name: gains[name][i, j] for name in terms}) for j in columns]
            for i in rows
        ]
        pair: Any = tuple([[entry[k] for entry in row] for row in entries] for k in (0, 1))
    else:
        pair = polynomials(terms, gains)
    try:
        from control import tf
    except ImportError:
        return pair
    return tf(*pair, dt or 0)


def standard_form(gains: Mapping[str, Any]) -> Struct:
    """Ti and Td in K = kp (1 + 1 / (Ti s) + Td s / (1 + Tf s)); for matrices, entry by entry."""
    kp, ki, kd = (np.asarray(gains[name], float) for name in ("kp", "ki", "kd"))
    with np.errstate(all="ignore"):
        times = {"Ti": np.where(ki, kp / ki, np.inf), "Td": np.where(kd, kd / kp, 0.0)}
    return Struct({name: time if time.ndim else float(time) for name, time in times.items()})
