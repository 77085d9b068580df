"""Frequency responses that are affine in the variables, and their arithmetic."""

from dataclasses import dataclass, field, replace
from math import lcm
from typing import Any

import numpy as np
import scipy.linalg

from ..problem.errors import InputError
from .models import timebase
from .models.realisation import Matrices, cascade
from .models.sections import from_sos
from .models.spellings import realise


@dataclass(frozen=True, eq=False)
class Unknown:
    """A named stretch of x. The user sees it as `offset + basis @ stretch`."""

    name: str
    basis: np.ndarray
    offset: np.ndarray | float = 0.0

    @property
    def size(self) -> int:
        """How many entries of x it takes."""
        return self.basis.shape[-1]


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """G(lambda) = C(x) (lambda I - A)^-1 B + D(x), with C and D affine in the variables x.

    Made by `variable`, `taps`, `delay` and `system`. Responses combine with each other, with
    numbers and with systems by ``+``, ``-`` and ``*`` (in series), and divide by numbers, as
    long as the result is affine.

    Attributes
    ----------
    A, B : ndarray
    C, D : ndarray
        Stacks of matrices: the constant term, then one for each entry of x.
    unknowns : tuple
        The variables, in the order of the stacks.
    dt : float or None
        The time base.
    substeps : int
        The states advance this many times a sample, which makes a fractional delay rational.
    zero_phase : bool
        True if the response is the real part of G, as is a linear-phase filter's amplitude.
    """

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    unknowns: tuple[Unknown, ...] = ()
    dt: timebase.Timebase = None
    substeps: int = field(default=1, kw_only=True)
    zero_phase: bool = field(default=False, kw_only=True)

    __array_ufunc__ = None  # so that `array * response` comes here
    __array_priority__ = 100

    @property
    def matrices(self) -> Matrices:
        """(A, B, C, D)."""
        return self.A, self.B, self.C, self.D

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of outputs and of inputs."""
        return self.D.shape[1], self.D.shape[2]

    @property
    def static(self) -> bool:
        """True without states."""
        return not len(self.A)

    @property
    def real(self) -> bool:
        """True for the response of a real system, whose negative frequencies add nothing."""
        return self.zero_phase or not any(map(np.iscomplexobj, self.matrices))

    def over(self, unknowns: tuple[Unknown, ...]) -> "Response":
        """The same response with its stacks laid out for these unknowns, which include its own."""
        starts = dict(zip(unknowns, np.cumsum([1, *(u.size for u in unknowns)]), strict=False))
        places = [0, *(starts[u] + k for u in self.unknowns for k in range(u.size))]
        count = 1 + sum(u.size for u in unknowns)
        C, D = (np.zeros((count, *own.shape[1:]), own.dtype) for own in (self.C, self.D))
        C[places], D[places] = self.C, self.D
        return replace(self, C=C, D=D, unknowns=unknowns)

    def substituted(self, start: np.ndarray, steps: np.ndarray) -> "Response":
        """The same response in y, where its one vector of variables is `start + steps @ y`."""
        (old,) = self.unknowns
        new = Unknown(old.name, old.basis @ steps, old.offset + old.basis @ start)
        change = np.block([[1, start], [np.zeros((steps.shape[1], 1)), steps.T]])
        C, D = (np.tensordot(change, stack, 1) for stack in (self.C, self.D))
        return replace(self, C=C, D=D, unknowns=(new,))

    def __add__(self, other: Any) -> "Response":
        both = _aligned(self, other)
        unknowns = gather(*both)
        large, small = sorted((term.over(unknowns) for term in both), key=lambda G: -len(G.A))
        if large.shape != small.shape:
            raise InputError(f"Responses of shapes {both[0].shape} and {both[1].shape} do not add.")
        n, D = len(small.A), large.D + small.D
        shared = np.array_equal(large.A[:n, :n], small.A) and np.array_equal(large.B[:n], small.B)
        if shared and not large.A[:n, n:].any():  # such as two taps on one delay line
            C = large.C + np.pad(small.C, ((0, 0), (0, 0), (0, len(large.A) - n)))
            return replace(large, C=C, D=D)
        A, B = scipy.linalg.block_diag(large.A, small.A), np.vstack([large.B, small.B])
        return replace(large, A=A, B=B, C=np.concatenate([large.C, small.C], axis=2), D=D)

    def __mul__(self, other: Any) -> "Response":
        left, right = _aligned(self, other)
        if left.unknowns and right.unknowns:
            raise InputError("Both factors hold variables, so their product is not affine.")
        if left.zero_phase and not (left.static or right.static):
            raise InputError("The product of two zero-phase responses is not supported.")
        if right.unknowns and not left.static:  # variables may not drive states
            if (1, 1) not in (left.shape, right.shape):
                raise InputError(
                    "A system with several inputs or outputs cannot follow a matrix of "
                    "variables; only `variables * system` is supported."
                )
            left, right = right, left
        if left.shape == (1, 1):
            left = left._on_channels(right.shape[0])
        elif right.shape == (1, 1):
            right = right._on_channels(left.shape[1])
        if left.shape[1] != right.shape[0]:
            raise InputError(f"Responses of shapes {left.shape} and {right.shape} do not multiply.")
        A, B, C, D = cascade(left.matrices, right.matrices)
        return replace(left, A=A, B=B, C=C, D=D, unknowns=left.unknowns or right.unknowns)

    def __radd__(self, other: Any) -> "Response":
        return system(other) + self

    def __rmul__(self, other: Any) -> "Response":
        return system(other) * self

    def __neg__(self) -> "Response":
        return replace(self, C=-self.C, D=-self.D)

    def __sub__(self, other: Any) -> "Response":
        return self + -system(other)

    def __rsub__(self, other: Any) -> "Response":
        return system(other) + -self

    def __truediv__(self, other: Any) -> "Response":
        refusal = InputError(
            "A response can be divided only by a number other than zero; multiply by the "
            "reciprocal instead, as in ki * (1 / s)."
        )
        try:
            divisor = system(other)
        except InputError:  # such as an improper s, which is not the mistake
            raise refusal from None
        if divisor.unknowns or not divisor.static or divisor.D.size > 1 or not divisor.D.any():
            raise refusal
        return self * (1 / divisor.D.item())

    def __repr__(self) -> str:
        names = ", ".join(u.name for u in self.unknowns) or "none"
        return f"<Response of shape {self.shape} with {len(self.A)} states; variables: {names}>"

    def _on_channels(self, count: int) -> "Response":
        """G I, for a scalar G."""
        A, B, C, D = (np.kron(matrix, np.eye(count)) for matrix in self.matrices)
        return replace(self, A=A, B=B, C=C, D=D)

    def _refined(self, substeps: int) -> "Response":
        """The same response with more substeps: each state passes through a chain of delays."""
        k = substeps // self.substeps
        if k == 1:
            return self
        first, last = np.eye(k, 1), np.eye(k)[-1:]
        A = np.kron(self.A, first @ last) + np.kron(np.eye(len(self.A)), np.eye(k, k=-1))
        B, C = np.kron(self.B, first), np.kron(self.C, last)
        return replace(self, A=A, B=B, C=C, substeps=substeps)


def system(model: Any = None, *, dt: Any = None, fs: Any = None, sos: Any = None) -> Response:
    """A fixed system as a response.

    Functions that take a system or a response call this themselves. Call it to give a tuple a
    sample time, or to combine tuples.

    Parameters
    ----------
    model : system
        A python-control `StateSpace` or `TransferFunction`, a `scipy.signal` `lti` or `dlti`,
        a number, an array of static gains, or a tuple: ``(A, B, C, D)``, ``(z, p, k)`` or
        ``(num, den)`` in descending powers of s or z, each with or without a sample time at its
        end. In discrete time ``(h, 1)`` is the FIR filter with the taps h.
    dt, fs : float, optional
        The sample time or the sample rate. Without either a tuple is in continuous time.
    sos : array_like, optional
        In place of `model`: second-order sections, as `scipy.signal.sosfilt` takes them. They are
        in discrete time unless ``dt=0``.

    Returns
    -------
    Response

    Examples
    --------
    >>> system(([1], [1, -0.5]), dt=0.1) * 2
    <Response of shape (1, 1) with 1 states; variables: none>
    """
    given = timebase.read(dt, fs)
    if sos is not None:
        if model is not None:
            raise InputError("Both a model and sos are given; expected one of them.")
        A, B, C, D = from_sos(sos, discrete=given != 0)
        return Response(A, B, C[None], D[None], dt=True if given is None else given)
    if not isinstance(model, Response):
        (A, B, C, D), own = realise(model, given)
        stated = own is not None or given is not None
        model = Response(A, B, C[None], D[None], dt=own if stated or not len(A) else 0.0)
    names = ("The system", "the time base given with it")
    return replace(model, dt=timebase.common(model.dt, given, names))


def gather(*responses: Response) -> tuple[Unknown, ...]:
    """The variables of all the responses, in the order of their first use."""
    named: dict[str, Unknown] = {}
    for unknown in (u for response in responses for u in response.unknowns):
        if named.setdefault(unknown.name, unknown) is not unknown:
            raise InputError(
                f"Two different variables are called {unknown.name!r}; give one another `name`."
            )
    return tuple(named.values())


def _aligned(first: Response, other: Any) -> tuple[Response, Response]:
    """Two operands on one time base, with the same substeps, and both zero-phase or neither."""
    both = first, system(other)
    dt = timebase.common(first.dt, both[1].dt, ("One system", "the other"))
    zero_phase = any(G.zero_phase for G in both)
    if zero_phase and not all(
        G.zero_phase or (G.static and G.real and G.shape == (1, 1)) for G in both
    ):
        raise InputError(
            "Taps with a symmetry stand for a real amplitude, without the filter's delay, so they "
            "combine only with real numbers, variables and other such taps."
        )
    substeps = lcm(*(G.substeps for G in both))
    left, right = (replace(G._refined(substeps), dt=dt, zero_phase=zero_phase) for G in both)
    return left, right
