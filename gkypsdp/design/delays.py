"""Dead time in continuous time: kept exact in a response, with Padé models for the solver."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count
from math import isclose, lgamma, log
from typing import Any

import numpy as np

from ..frequency.resolvent import Resolvent
from ..problem import loose
from ..problem.errors import InputError
from .arithmetic import gather, pruned
from .bands import whole
from .composite import Composite
from .models import timebase
from .response import Response, Unknown, system
from .variables import delay

_PHASE_ERROR = 1e-7  # of a Padé model, in radians: below the tolerance of any limit


@dataclass(frozen=True, eq=False, repr=False)
class Delayed(Composite):
    """The sum of terms[L] e^(-sL) over the dead times L. Made by `dead_time`."""

    terms: dict[float, Response]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and of inputs."""
        return next(iter(self.terms.values())).shape

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        """The variables of all the terms."""
        return gather(*self.terms.values())

    @property
    def dt(self) -> timebase.Timebase:
        """The time base, which is continuous if there is any dead time."""
        return 0.0 if self.longest else self.terms[0].dt

    @property
    def hz(self) -> bool:
        """True if frequencies are in Hz by default."""
        return any(G.hz for G in self.terms.values())

    @property
    def real(self) -> bool:
        """True for the response of a real system."""
        return all(G.real for G in self.terms.values())

    @property
    def longest(self) -> float:
        """The longest dead time."""
        return max(self.terms)

    @cached_property
    def _resolvents(self) -> dict[float, Resolvent]:
        return {L: Resolvent(G.A, G.B) for L, G in self.terms.items() if G.B.any()}

    @cached_property
    def poles(self) -> np.ndarray:
        """The poles of all the terms."""
        return np.concatenate([[], *(resolvent.poles for resolvent in self._resolvents.values())])

    def parts(self, points: np.ndarray) -> np.ndarray:
        """Each term at each s, or at z = e^(s dt), as [term, point, 1 + entry of x, row, column].

        All the terms must be laid out `over` the same unknowns.
        """
        parts = []
        for L, G in self.terms.items():
            value = np.broadcast_to(G.D, (len(points), *G.D.shape)) + 0j
            if L in self._resolvents:
                at = np.exp(points * G.dt / G.substeps) if G.dt else points
                states = self._resolvents[L].frames(at, refine=True)[: len(G.A)]
                value += np.tensordot(G.C, states, 1).transpose(2, 0, 1, 3)
            value = value.real if G.zero_phase else value
            parts.append(value * np.exp(-L * points)[:, None, None, None] if L else value)
        return np.array(parts)

    def fixed_at(self, points: np.ndarray) -> np.ndarray:
        """A response without variables at each s, as a stack of matrices."""
        return self.parts(points).sum(axis=0)[:, 0]

    def over(self, unknowns: tuple[Unknown, ...]) -> "Delayed":
        """The same response with every term laid out for these unknowns."""
        return Delayed({L: G.over(unknowns) for L, G in self.terms.items()})

    def rational(self, frequency: float) -> Response:
        """A model without dead time that is accurate up to `frequency`, in rad/s."""
        terms = [G * pade(L, _order(L * frequency)) if L else G for L, G in self.terms.items()]
        return sum(terms[1:], terms[0])

    def at(self, frequencies: Any, values: Any = None, *, hz: bool = False) -> Any:
        """The response at some frequencies, in rad/s or Hz, as from `Response.at`."""
        w = loose.dense(frequencies, "The frequencies") * whole(hz=hz).radians
        w = w if self.shape == (1, 1) or not w.ndim else w[..., None, None]
        terms = self.terms.items()
        return sum(G.at(frequencies, values, hz=hz) * np.exp(-1j * L * w)[()] for L, G in terms)

    def __getitem__(self, key: Any) -> Any:
        """Some outputs and inputs, as of a `Response`, with only the dead times that they have."""
        parts = [(L, pruned(G[key])) for L, G in self.terms.items()]
        return collect([(L, G) for L, G in parts if G.C.any() or G.D.any()] or [(0.0, parts[0][1])])

    def __add__(self, other: Any) -> Any:
        if isinstance(other, int) and other == 0:  # where sum() starts, whatever the shape
            return self
        if isinstance(other, Composite) and not isinstance(other, Delayed):
            return NotImplemented
        return collect([*self.terms.items(), *as_delayed(other).terms.items()])

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Composite) and not isinstance(other, Delayed):
            return NotImplemented
        right = as_delayed(other).terms.items()
        return collect([(L + M, G * H) for L, G in self.terms.items() for M, H in right])

    def __rmul__(self, other: Any) -> Any:
        return as_delayed(other) * self

    def __repr__(self) -> str:
        names = ", ".join(unknown.name for unknown in self.unknowns) or "none"
        times = ", ".join(f"{L:g}" for L in self.terms)
        return f"<Response of shape {self.shape} with dead times {times}; variables: {names}>"


def dead_time(L: float) -> Any:
    """A delay in continuous time, e^(-sL).

    It stays exact in sums, products and blocks. In series with a sampled system it must be a whole
    number of samples.

    Parameters
    ----------
    L : float
        In the unit of time of the systems that it is combined with.

    Returns
    -------
    Response
        For specifications, `closed_loop`, `tune_pid` and `pid`.

    Examples
    --------
    >>> system(([1], [5, 1])) * dead_time(2)
    <Response of shape (1, 1) with dead times 2; variables: none>
    """
    L = loose.scalar(L, "The dead time")
    if L < 0:
        raise InputError(f"The dead time is {L:g}; expected 0 or more.")
    return collect([(L, system(1.0))])


def as_delayed(model: Any) -> Delayed:
    """Any model or response in the one form that holds them all."""
    return model if isinstance(model, Delayed) else Delayed({0.0: system(model)})


def collect(pairs: list[tuple[float, Response]]) -> Any:
    """The sum of the G e^(-sL): an ordinary response if no dead time is left."""
    dt, terms = None, dict[float, Response]()
    for _, G in pairs:
        dt = timebase.common(dt, G.dt, ("One system", "the other"))
        if G.shape != pairs[0][1].shape:
            raise InputError(f"Responses of shapes {pairs[0][1].shape} and {G.shape} do not add.")
    for L, G in sorted(pairs, key=lambda pair: pair[0]):
        if L and dt:
            L, G = 0.0, G * delay(_whole_samples(L, dt), dt=dt)
        L = next((M for M in terms if isclose(L, M, rel_tol=1e-12)), L)
        terms[L] = terms[L] + G if L in terms else G
    return Delayed(terms) if max(terms) else terms[0]


def _whole_samples(L: float, dt: float) -> int:
    if dt is True or not isclose(L / dt, round(L / dt), rel_tol=1e-9):
        raise InputError(
            f"The dead time {L:g} meets a system {timebase.describe(dt)}; expected a whole number "
            "of samples of a stated length."
        )
    return round(L / dt)


def _order(phase: float) -> int:
    """The least order whose error n!^2 phase^(2n+1) / ((2n)! (2n+1)!) is small enough."""

    def error(n: int) -> float:
        return 2 * lgamma(n + 1) - lgamma(2 * n + 1) - lgamma(2 * n + 2) + (2 * n + 1) * log(phase)

    return next(n for n in count(1) if error(n) <= log(_PHASE_ERROR))


def pade(L: float, order: int) -> Response:
    """The all-pass Padé model of e^(-sL), with states of equal size at any order."""
    G = _unit_pade(order)
    return replace(G, A=G.A / L, B=G.B / L)


@lru_cache(maxsize=64)
def _unit_pade(order: int) -> Response:
    """From the continued fraction of tanh(s / 2), whose coefficients stay small.

    Cut off after `order` terms it gives e^-s = 1 - 2 e' (2 / s + M)^-1 e, where e is the first unit
    vector and M is tridiagonal.
    """
    steps = 1 / np.sqrt(4 * np.arange(1, order) ** 2 - 1)
    M = np.diag(steps, 1) - np.diag(steps, -1)
    M[0, 0] = 1
    R = np.linalg.inv(M)
    return system((-2 * R, 2 * R[:, :1], 2 * R[:1], 1 - 2 * R[:1, :1]))
