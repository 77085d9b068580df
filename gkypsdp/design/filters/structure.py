"""Which taps are allowed, as an affine function of real variables."""

from dataclasses import dataclass, replace
from math import ceil, floor, isqrt
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from .masks import Mask, Stretch, largest_gain

_DEPENDENT = 1e-12  # equalities of unit size that agree to this share are one and the same


@dataclass(frozen=True)
class Structure:
    """`count` taps h, with the response H = sum_k h[k] z^(delay - k) / turn.

    Attributes
    ----------
    symmetry : {1, -1, 0}
        h is this multiple of its conjugate reverse, which makes H real. 0 leaves it free.
    real : bool
        False for complex taps.
    series : tuple
        The taps of a fixed filter that follows. The user sees the two as one.
    name : str
        The variable's name in the design.
    """

    count: int
    delay: float
    symmetry: int = 1
    real: bool = True
    series: tuple[float, ...] = (1.0,)
    name: str = "taps"

    @property
    def turn(self) -> complex:
        """The constant phase of the response."""
        return 1j if self.symmetry < 0 else 1

    def resized(self, count: int) -> "Structure":
        """Another length. Symmetric taps keep their delay in the middle."""
        return replace(self, count=count, delay=(count - 1) / 2 if self.symmetry else self.delay)

    def within(self, reach: int) -> tuple[int, "Structure"]:
        """The first of the taps this near to the delay, and the structure of those alone."""
        first = max(floor(self.delay) - reach, 0)
        last = min(ceil(self.delay) + reach, self.count - 1)
        return first, replace(self, count=last - first + 1, delay=self.delay - first)

    def rows(self, cycles: np.ndarray) -> np.ndarray:
        """The matrix that takes h to H at frequencies in cycles a sample."""
        # A lag is a multiple of m plus a rest, so 2 m exponentials a row give all m^2.
        m, angles = isqrt(self.count) + 1, -2j * np.pi * np.reshape(cycles, (-1, 1, 1))
        coarse = np.exp(angles * (m * np.arange(m) - self.delay)[:, None]) / self.turn
        return (coarse * np.exp(angles * np.arange(m))).reshape(-1, m * m)[:, : self.count]

    def basis(self) -> Any:
        """A sparse matrix whose real combinations of columns are the taps allowed."""
        identity = sp.eye_array(self.count, format="csc")

        def part(sign: int) -> Any:
            if not sign:
                return identity
            return (identity + sign * identity[::-1])[:, : (self.count + (sign > 0)) // 2]

        if self.real:
            return part(self.symmetry)
        return sp.hstack([part(self.symmetry), 1j * part(-self.symmetry)], format="csc")


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The taps offset + basis @ x, for a sparse or dense basis."""

    offset: np.ndarray
    basis: Any


def plain_coordinates(mask: Mask, structure: Structure) -> Coordinates | None:
    """The taps that meet the mask's equalities, or None if there are none.

    Each equality fixes one tap in terms of the others, so the basis stays sparse.
    """
    basis = structure.basis()
    exact = [stretch for stretch in mask if stretch.limit == 0]
    if not exact:
        return Coordinates(np.zeros(structure.count, basis.dtype), basis)
    f = np.array([stretch.band.lower for stretch in exact])
    gains, _, factors = np.transpose([s.at(one) for s, one in zip(exact, f, strict=True)])
    rows = factors[:, None] * structure.rows(f / exact[0].fs) @ basis
    rows, gains = np.vstack([rows.real, rows.imag]), np.r_[gains.real, gains.imag]
    Q, R, order = scipy.linalg.qr(rows, pivoting=True)
    rounding = _DEPENDENT * structure.count
    rank = np.count_nonzero(abs(np.diag(R)) > rounding)
    gains = Q.T @ gains
    if abs(gains[rank:]).max(initial=0) > rounding * largest_gain(mask):
        return None
    fixed, free = basis[:, order[:rank]], basis[:, order[rank:]]
    solved = np.linalg.solve(R[:rank, :rank], np.c_[gains[:rank], R[:rank, rank:]])
    return Coordinates(fixed @ solved[:, 0], free - fixed @ sp.csc_array(solved[:, 1:]))


def forced_errors(mask: Mask, structure: Structure) -> list[tuple[Stretch, float]]:
    """The bands that ask, at 0 or at Nyquist, for a gain of which real taps can give no part.

    Real taps have a real response there, so the best for an imaginary one is 0.
    """
    if not structure.real:
        return _opposed_ends(mask, structure)
    found = []
    for stretch in mask:
        band = stretch.band
        for edge, w in ((band.lower, 0), (band.upper, np.pi)):
            if abs(edge * band.radians - w) < 1e-12:
                gain, shape, _ = stretch.at(edge)
                aim = gain * structure.turn * np.exp(-1j * w * structure.delay)
                allowed = 1e-9 * stretch.size if stretch.limit is None else stretch.limit
                if abs(aim.real) < 1e-9 * abs(gain) and shape * abs(gain) > allowed:
                    found.append((stretch, edge))
    return found


def _opposed_ends(mask: Mask, structure: Structure) -> list[tuple[Stretch, float]]:
    """-fs/2 and fs/2 are one frequency, at which a delay of half a sample has opposite signs."""
    top = mask[0].band.nyquist
    below = [s for s in mask if s.band.lower == -top and not s.gap]
    above = [s for s in mask if s.band.upper == top and not s.gap]
    if structure.delay % 1 != 0.5 or not (below and above):
        return []
    agreement = (below[0].at(-top)[0] * above[0].at(top)[0].conj()).real
    return [(above[0], top)] if agreement > (above[0].limit or 1e-9 * above[0].size) ** 2 else []


def differentiating(mask: Mask, structure: Structure) -> tuple[Mask, Structure]:
    """A differentiator as 1 - 1/z in series with symmetric taps, one fewer.

    That factor has the amplitude 2 sin(pi f), for f in cycles a sample. Where the error is divided
    by f, it becomes 2 pi sinc(f), and nothing is singular at 0.
    """
    fs = mask[0].fs
    absolute, relative = (
        lambda f: 2 * np.sin(np.pi * f / fs),
        lambda f: 2 * np.pi * np.sinc(f / fs),
    )
    mask = [replace(s, factor=absolute if s.stops else relative) for s in mask]
    return mask, replace(structure.resized(structure.count - 1), series=(1.0, -1.0))
