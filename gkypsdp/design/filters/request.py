"""A mask and a kind of filter, at any length: solved, searched, or explained if impossible."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...problem.errors import InputError, warn
from .. import variables
from ..synthesis import InfeasibleError
from .estimates import expected_count, resolving_count
from .fewest import fewest
from .masks import Mask, relative_to_limits, turned
from .minimax import Overdetermined, Solution, minimax
from .minimum_phase import minimum_phase, power_mask, power_minimax
from .structure import Structure, differentiating, forced_errors


@dataclass(frozen=True, eq=False)
class Request:
    """Everything that `fir` was asked for but the length."""

    mask: Mask
    type: str
    minimum: bool
    delay: float | None
    options: dict[str, Any]

    @property
    def real(self) -> bool:
        """False if a negative edge asks for complex taps."""
        return all(stretch.band.lower >= 0 for stretch in self.mask)

    @property
    def least(self) -> int:
        """The fewest taps that this kind of filter can have."""
        return 1 + (self.type != "bandpass") + int(np.ceil(self.delay or 0))

    def with_rational_delay(self) -> "Request":
        """The same request, with a fraction that no delay line has moved into the desired gains."""
        if self.delay is None:
            return self
        try:
            variables.delay(self.delay % 1)
        except InputError:
            whole = round(self.delay)
            mask = [turned(stretch, self.delay - whole) for stretch in self.mask]
            return replace(self, mask=mask, delay=float(whole))
        return self

    def posed(self, count: int) -> tuple[Mask, Structure]:
        """The mask and the structure of the taps that are to be found."""
        if self.minimum or self.delay is not None:
            return self.mask, Structure(count, self.delay or 0.0, 0, self.real)
        structure = Structure(
            count, (count - 1) / 2, -1 if self.type == "hilbert" else 1, self.real
        )
        if self.type == "differentiator":
            return differentiating(self.mask, structure)
        return self.mask, structure

    def solve(self, count: int) -> Solution:
        """The best filter of this length. If there is none, the error says by how much."""
        try:
            return self._solve(count)
        except InfeasibleError as error:
            ratio = self.relative(cap=True)._solve(count).ripple
            error.args = (
                f"{error} At best the errors are {ratio:.4g} times their limits "
                f"({20 * np.log10(ratio):.3g} dB over). Relax a limit, widen a gap, or add taps.",
            )
            raise

    def _solve(self, count: int) -> Solution:
        return (minimum_phase if self.minimum else minimax)(*self.posed(count), self.options)

    def relative(self, cap: bool = False) -> "Request":
        """The request whose ripple is the largest ratio of an error to its limit."""
        return replace(self, mask=relative_to_limits(self.mask, cap))

    def fewest_taps(self) -> int:
        """The least length, odd or even, at which every limit can be met."""
        for stretch in self.mask:
            if stretch.limit is None:
                raise InputError(
                    f"numtaps is None, which asks for the fewest taps that meet the limits, but "
                    f"{stretch} has no limit. Give it one, or give numtaps."
                )
        counts = (self.least, self.least + 1)
        parities = [n % 2 for n in counts if not forced_errors(*self.posed(n))]
        if not parities:
            self.clear_of_forced_zeros(self.least, 1)
        guess = expected_count(*self.posed(self.least))
        return fewest(self._ratio, guess, self.least, parities, resolving_count(self.mask))

    def _ratio(self, count: int) -> float:
        """A number that is at most 1 just if the limits can be met."""
        mask, structure = self.posed(count)
        solve, mask = (power_minimax, power_mask(mask)) if self.minimum else (minimax, mask)
        try:
            return solve(relative_to_limits(mask, cap=False), structure, self.options).ripple
        except (InfeasibleError, Overdetermined):  # the equalities, or those and the cap
            return np.inf

    def clear_of_forced_zeros(self, count: int, grid_density: float) -> "Request":
        """Move an edge at which such a filter has no gain by one step of remez's grid, as it does.

        A band with a limit is refused instead, as the limit would not hold on all of it.
        """
        mask = list(self.mask)
        while forced := forced_errors(*(posed := replace(self, mask=mask).posed(count))):
            stretch, edge = forced[0]
            k, band = posed[0].index(stretch), stretch.band
            fault = (
                f"The band from {band} asks for the gain {stretch.at(edge)[0]:g} at "
                f"{'the Nyquist frequency' if edge else 0}, where a filter of this type and delay "
                f"has none; {'add a tap, shift the delay by half a sample, or ' * bool(edge)}"
                "move the edge."
            )
            step = stretch.fs / (2 * grid_density * max(count // 2, 1))
            if (
                stretch.limit is not None
                or not self.real
                or self.delay is not None
                or band.upper - band.lower < step
            ):
                raise InputError(fault)
            warn(f"{fault} As in remez it was moved by {step:.3g} Hz, which leaves a large ripple.")
            band = replace(band, upper=edge - step) if edge else replace(band, lower=step)
            mask[k] = replace(mask[k], band=band)
        return replace(self, mask=mask)
