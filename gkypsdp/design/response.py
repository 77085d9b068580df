"""Frequency responses that are affine in the variables, and their arithmetic."""

from dataclasses import dataclass, field, replace
from numbers import Number
from typing import Any, NoReturn

import numpy as np

from ..problem.errors import InputError
from . import arithmetic, evaluation
from .bands import whole
from .composite import Composite
from .models import timebase
from .models.realisation import Matrices
from .models.sections import from_sos
from .models.spellings import realise
from .relations import Relation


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
    numbers and with systems by ``+``, ``-`` and ``*`` or ``@`` (in series), and divide by numbers,
    as long as the result is affine. Without dynamics they compare by ``<=``, ``>=`` and ``==``,
    which gives a condition for a `Design`. A matrix is indexed as an array, and stays a matrix.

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
    hz : bool
        True if the time base was given as `fs`, so that frequencies are in Hz by default.
    """

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    unknowns: tuple[Unknown, ...] = ()
    dt: timebase.Timebase = None
    substeps: int = field(default=1, kw_only=True)
    zero_phase: bool = field(default=False, kw_only=True)
    hz: bool = field(default=False, kw_only=True)

    __array_ufunc__ = None  # so that `array * response` comes here
    __array_priority__ = 100
    __hash__ = object.__hash__  # defining == would remove it
    __iter__ = None  # indexing does not make it a sequence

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

    def at(
        self,
        frequencies: Any,
        values: Any = None,
        *,
        dt: Any = None,
        fs: Any = None,
        hz: bool = False,
    ) -> Any:
        """The response at some frequencies.

        Parameters
        ----------
        frequencies : float or array_like
        values : Struct or dict, optional
            The value of each variable under its name, as in the result of a design.
        dt, fs, hz
            The time base and the unit, as for a band. By default they are those of the response.

        Returns
        -------
        ndarray or Response
            Shaped as `frequencies`, with two more axes for a matrix. Without `values`, a response
            with variables gives an expression in them at one frequency, as in ``H.at(0) == 1``.

        Examples
        --------
        >>> system(([2], [1, 1])).at([0, 1])
        array([2.+0.j, 1.-1.j])
        """
        axis = whole(dt=dt, fs=fs, hz=hz).on(self.dt, self.hz)
        G = self if values is None else evaluation.fixed(self, values)
        return evaluation.evaluate(G, frequencies, axis)

    def __getitem__(self, key: Any) -> "Response":
        """Some outputs and inputs, as ``K[0, 1]`` or ``K[:, 0]``. One index picks outputs."""
        outputs, inputs = key if isinstance(key, tuple) else (key, slice(None))
        i, j = (np.arange(n)[k].ravel() for n, k in zip(self.shape, (outputs, inputs), strict=True))
        return replace(self, B=self.B[:, j], C=self.C[:, i], D=self.D[:, i][:, :, j])

    def __add__(self, other: Any) -> "Response":
        if isinstance(other, int) and other == 0:  # where sum() starts, whatever the shape
            return self
        if isinstance(other, Composite):
            return NotImplemented
        return arithmetic.add(self, system(other))

    def __mul__(self, other: Any) -> "Response":
        if isinstance(other, Composite):
            return NotImplemented
        return arithmetic.multiply(self, system(other))

    def __radd__(self, other: Any) -> "Response":
        return self if isinstance(other, int) and other == 0 else system(other) + self

    def __rmul__(self, other: Any) -> "Response":
        return system(other) * self

    def __matmul__(self, other: Any) -> "Response":
        return self * _as_array(other)

    def __rmatmul__(self, other: Any) -> "Response":
        other = _as_array(other)
        is_vector = isinstance(other, np.ndarray) and other.ndim == 1  # on the left it is a row
        return system(([], [], [], other[None]) if is_vector else other) * self

    def __pos__(self) -> "Response":
        return self

    def __neg__(self) -> "Response":
        return replace(self, C=-self.C, D=-self.D)

    def __sub__(self, other: Any) -> "Response":
        return self + -as_response(other)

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
        if divisor.unknowns:
            raise InputError(
                f"The divisor holds variables, so the quotient {arithmetic.NOT_AFFINE}"
            )
        if not divisor.static or divisor.D.size > 1 or not divisor.D.any():
            raise refusal
        return self * (1 / divisor.D.item())

    def __rtruediv__(self, other: Any) -> "Response":
        return system(other) / self

    def __pow__(self, power: Any) -> "Response":
        if self.unknowns and power != 1:
            raise InputError(f"A power of a response with variables {arithmetic.NOT_AFFINE}")
        if not isinstance(power, int | np.integer) or power < 1:
            raise InputError(f"The power is {power!r}; expected a whole number from 1.")
        return self if power == 1 else self * self ** (power - 1)

    def __abs__(self) -> NoReturn:
        raise InputError("abs(G) is not affine; for |G| <= bound write gain(G, band, bound).")

    def __le__(self, other: Any) -> Relation:
        return Relation(self, "<=", _operand(other))

    def __ge__(self, other: Any) -> Relation:
        return Relation(self, ">=", _operand(other))

    def __lt__(self, other: Any) -> NoReturn:
        raise InputError("An optimum lies on its limits, so write <= or >= in place of < or >.")

    __gt__ = __lt__

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, Response) or (self.unknowns and _is_numeric(_as_array(other))):
            return Relation(self, "==", _operand(other))
        return NotImplemented

    def __repr__(self) -> str:
        names = ", ".join(u.name for u in self.unknowns) or "none"
        return f"<Response of shape {self.shape} with {len(self.A)} states; variables: {names}>"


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
    if isinstance(model, Composite):
        raise InputError(
            f"The system is {model}, which has no state-space model. Dead time is for "
            "specifications, closed_loop, tune_pid and pid, and a closed-loop map for gain."
        )
    if sos is not None:
        if model is not None:
            raise InputError("Both a model and sos are given; expected one of them.")
        A, B, C, D = from_sos(sos, discrete=given != 0)
        return Response(
            A, B, C[None], D[None], dt=True if given is None else given, hz=fs is not None
        )
    if not isinstance(model, Response):
        (A, B, C, D), own = realise(model, given)
        stated = own is not None or given is not None
        model = Response(A, B, C[None], D[None], dt=own if stated or not len(A) else 0.0)
    names = ("The system", "the time base given with it")
    return replace(model, dt=timebase.common(model.dt, given, names), hz=model.hz or fs is not None)


def as_response(model: Any) -> Any:
    """`system`, for the callers that also take dead time and closed-loop maps."""
    return model if isinstance(model, Composite) else system(model)


def _is_numeric(value: Any) -> bool:
    """True for a finite number, or a matrix of them."""
    if not isinstance(value, int | float | complex | np.number | np.ndarray):
        return False
    array = np.asarray(value)
    return array.dtype.kind in "biufc" and array.ndim <= 2 and bool(np.isfinite(array).all())


def _as_array(value: Any) -> Any:
    """A list of numbers, or of equal rows, as an array: beside @ or <= it is no (num, den)."""
    if not isinstance(value, list):
        return value
    rows = value if value and all(isinstance(row, list) for row in value) else [value]
    numbers = all(isinstance(entry, Number) for row in rows for entry in row)
    return np.array(value) if numbers and len({len(row) for row in rows}) == 1 else value


def _operand(value: Any) -> Response:
    """One side of a relation. An array is a matrix here, whatever it looks like."""
    value = _as_array(value)
    return system(([], [], [], value) if isinstance(value, np.ndarray) else value)
