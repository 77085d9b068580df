"""The maps of a closed loop, as quotients of responses that are affine in the variables."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...problem.errors import InputError
from ..blocks import transposed
from ..composite import Composite
from ..delays import Delayed, as_delayed
from ..models import timebase
from ..response import Response, Unknown, as_response, system

if TYPE_CHECKING:
    from .feedback import Loop


def identity(count: int) -> Response:
    """The static gain I."""
    return system(([], [], [], np.eye(count)))


class Quotient(Composite):
    """Y Z^-1, or its transpose, for the affine `fraction` (Y, Z)."""

    fraction: tuple[Delayed, Delayed]

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        """The variables, all of which Z holds."""
        return self.fraction[1].unknowns

    @property
    def dt(self) -> timebase.Timebase:
        """The time base."""
        Y, Z = self.fraction
        return timebase.common(Y.dt, Z.dt, ("The weight", "the loop"))

    @property
    def hz(self) -> bool:
        """True if frequencies are in Hz by default."""
        return self.fraction[1].hz

    @property
    def real(self) -> bool:
        """True unless a weight is complex."""
        return self.fraction[0].real


class Inverse(Quotient):
    """The inverse of Z. Its gain is large where Z is nearly singular."""

    def __init__(self, Z: Any) -> None:
        self.fraction = as_delayed(identity(Z.shape[0])), as_delayed(Z)


@dataclass(frozen=True, eq=False, repr=False)
class ClosedLoopMap(Quotient):
    """left * map * right + offset, for the map of a loop that is called `name`."""

    loop: "Loop"
    name: str
    left: Any = None
    right: Any = None
    offset: Any = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and of inputs."""
        p, m = self.loop.P.shape
        rows, columns = {"KS": (m, p), "PS": (p, m)}.get(self.name, (p, p))
        rows = rows if _is_scalar(self.left) else self.left.shape[0]
        return rows, columns if self.right is None else self.right.shape[1]

    @property
    def plain(self) -> bool:
        """True without weights and offset."""
        return self.left is None and self.right is None and self.offset is None

    @cached_property
    def fraction(self) -> tuple[Delayed, Delayed]:  # type: ignore[override]
        """Affine Y and Z with Y Z^-1 equal to the map or, after a matrix weight, its transpose."""
        loop, flipped = self.loop, self.right is not None
        L = loop.K * loop.P if self.name == ("KS" if flipped else "PS") else loop.L
        I = identity(L.shape[0])
        Y, Z, offset = {"S": I, "T": L, "KS": loop.K, "PS": loop.P}[self.name], L + I, self.offset
        if flipped:
            Y, Z = transposed(as_delayed(Y * self.right)), transposed(as_delayed(Z))
            offset = None if offset is None else transposed(as_delayed(offset))
        Y = Y if self.left is None else self.left * Y
        return as_delayed(Y if offset is None else Y + offset * Z), as_delayed(Z)

    def at(self, frequencies: Any, values: Any = None, *, hz: bool = False) -> Any:
        """The map at some frequencies, in rad/s or Hz. `values` holds the variables by name."""
        Y, Z = (
            (G if G.longest else G.terms[0]).at(frequencies, values or {}, hz=hz)
            for G in self.fraction
        )
        if self.fraction[1].shape == (1, 1):
            G = Y / (Z if self.shape == (1, 1) else np.asarray(Z)[..., None, None])
        else:
            G = Y @ np.linalg.inv(Z)
        return G if self.right is None else G.mT

    def __mul__(self, other: Any) -> "ClosedLoopMap":
        W = _weight(other)
        if W.shape == (1, 1):
            return W * self
        offset = None if self.offset is None else self.offset * W
        return replace(
            self, right=W if self.right is None else self.right * W, offset=offset
        )._fit()

    def __rmul__(self, other: Any) -> "ClosedLoopMap":
        W = _weight(other)
        offset = None if self.offset is None else W * self.offset
        return replace(self, left=W if self.left is None else W * self.left, offset=offset)._fit()

    def __add__(self, other: Any) -> "ClosedLoopMap":
        G = _weight(other)
        if G.shape != self.shape:
            raise InputError(f"Responses of shapes {self.shape} and {G.shape} do not add.")
        return replace(self, offset=G if self.offset is None else self.offset + G)

    def __repr__(self) -> str:
        return f"<{self.name} of a closed loop{'' if self.plain else ', weighted'}>"

    def _fit(self) -> "ClosedLoopMap":
        if self.right is not None and not _is_scalar(self.left):
            raise InputError(
                f"{self.name} has matrix weights on both sides; expected a scalar on one of them."
            )
        _ = self.fraction  # so that a weight that does not fit fails where it is applied
        return self


def _is_scalar(weight: Any) -> bool:
    return weight is None or weight.shape == (1, 1)


def _weight(model: Any) -> Any:
    G = as_response(model)
    if isinstance(G, ClosedLoopMap) or G.unknowns:
        raise InputError(
            f"A closed-loop map is combined with {G}; expected a fixed weight, without variables "
            "or a loop of its own. A variable may be the bound of `gain`."
        )
    return G
