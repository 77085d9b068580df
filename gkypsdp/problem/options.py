"""Reading an `opt`."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import loose
from .errors import InputError

METHODS = (
    "auto",
    "sampled",
    "lmi",
    "cutting-plane",
    "iqc-barrier",
    "riccati-barrier",
    "decomposition",
)


@dataclass(frozen=True)
class Options:
    """The checked options, under the user's names. None leaves the choice to the method."""

    IPMsolver: int = 1
    sample: int = 1
    feasx: np.ndarray | None = None
    roh: float = 0.25
    maxiters: int | None = None
    maxtime: float = np.inf
    abstol: float | None = None
    reltol: float = 1e-6
    pfeastol: float = 1e-6
    dfeastol: float = 1e-6
    verbose: bool = True
    method: str = "auto"
    maxmemory: float | None = None
    barrier: str = "log"
    executor: Executor | None = None
    complicating: tuple[int, ...] | None = None

    @property
    def asks_for_a_method(self) -> bool:
        """True if these name a method, or steer its iterations."""
        return (self.method, self.sample, self.maxiters) != ("auto", 1, None)


def _number(expected: str, allowed: Callable[[float], bool], kind: type) -> Callable[..., Any]:
    def read(value: Any, name: str) -> Any:
        number = loose.scalar(value, name, infinite=True)
        if not allowed(number):
            raise InputError(f"{name} is {number:g}; expected {expected}.")
        return kind(number)

    return read


def _word(*words: str) -> Callable[..., str]:
    def read(value: Any, name: str) -> str:
        while isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if not isinstance(value, str) or value not in words:
            raise InputError(f"{name} is {value!r}; expected one of {', '.join(words)}.")
        return value

    return read


def _executor(value: Any, name: str) -> Executor:
    if not callable(getattr(value, "submit", None)):
        raise InputError(f"{name} is {loose.describe(value)}; expected an Executor.")
    return value


def _indices(value: Any, name: str) -> tuple[int, ...]:
    numbers = loose.vector(value, name)
    if (numbers < 0).any() or (numbers % 1).any():
        raise InputError(f"{name} is {numbers.tolist()}; expected indices, counted from 0.")
    return tuple(sorted(set(map(int, numbers))))


_one_two_or_three = _number("1, 2 or 3", lambda v: v in (1, 2, 3), int)
_positive = _number("a positive number", lambda v: 0 < v < np.inf, float)
_not_negative = _number("a number that is not negative", lambda v: 0 <= v < np.inf, float)

READERS: dict[str, Callable[[Any, str], Any]] = {
    "IPMsolver": _one_two_or_three,
    "sample": _one_two_or_three,
    "feasx": loose.vector,
    "roh": _positive,
    "maxiters": _number("a whole number from 1 up", lambda v: v >= 1 and v.is_integer(), int),
    "maxtime": _number("a positive number of seconds", lambda v: v > 0, float),
    "abstol": _not_negative,
    "reltol": _positive,
    "feastol": _positive,
    "pfeastol": _positive,
    "dfeastol": _positive,
    "verbose": _number("true or false", lambda v: v in (0, 1), bool),
    "method": _word(*METHODS),
    "maxmemory": _number("a positive number of bytes", lambda v: v > 0, float),
    "barrier": _word("log", "plain"),
    "executor": _executor,
    "complicating": _indices,
}


def read_options(opt: Any, p: int) -> Options:
    """Check an `opt` for a problem in p variables. An empty field keeps its default."""
    given = loose.fields(opt, "opt", READERS)
    read = {k: READERS[k](v, f"opt.{k}") for k, v in given.items() if not loose.is_empty(v)}
    if "feastol" in read:
        read = dict.fromkeys(("pfeastol", "dfeastol"), read.pop("feastol")) | read
    if "feasx" in read and len(read["feasx"]) != p:
        raise InputError(f"opt.feasx has {len(read['feasx'])} entries; expected p = {p}.")
    if read.get("IPMsolver", 1) != 1:
        if read.get("method", "auto") not in ("auto", "lmi"):
            raise InputError(
                f"opt.IPMsolver = {read['IPMsolver']} solves the original LMI, which contradicts "
                f"opt.method = {read['method']!r}; set only one of them."
            )
        read["method"] = "lmi"
    return Options(**read)
