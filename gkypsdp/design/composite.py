"""The base of the responses that have no state-space model: dead time, and closed-loop maps."""

from typing import Any

from ..problem import loose
from ..problem.errors import InputError


class Composite:
    """A subclass gives `shape`, `unknowns`, `dt`, `hz` and `real`, and defines + and *."""

    __array_ufunc__ = None  # so that `array * response` comes here
    __array_priority__ = 100

    def __add__(self, other: Any) -> Any:
        return NotImplemented

    def __mul__(self, other: Any) -> Any:
        return NotImplemented

    def __rmul__(self, other: Any) -> Any:
        return NotImplemented

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __matmul__(self, other: Any) -> Any:
        return self * other

    def __rmatmul__(self, other: Any) -> Any:
        return self.__rmul__(other)

    def __neg__(self) -> Any:
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if not isinstance(other, int | float) or not other:
            raise InputError(
                f"The divisor is {loose.describe(other)}; expected a number other than zero. "
                "Multiply by the reciprocal instead, as in G * (1 / s)."
            )
        return self * (1 / other)
