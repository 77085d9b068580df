"""What every method provides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..problem.model import Problem
from ..problem.options import Options
from ..problem.progress import Progress
from ..problem.result import Result


@dataclass(frozen=True)
class Method:
    """A way to solve a problem.

    Attributes
    ----------
    name : str
        Its value of `opt.method`.
    obstacle : callable
        The assumption that the problem breaks, as a clause, or None if the method applies.
    seconds, memory : callable
        Rough estimates of the time, and of the bytes needed beyond the input.
    attempts : callable
        Yields a result. With P, where nothing is corrected, it may yield another if asked again.
    """

    name: str
    obstacle: Callable[[Problem, Options], str | None]
    seconds: Callable[[Problem, Options], float]
    memory: Callable[[Problem, Options], float]
    attempts: Callable[[Problem, Options, Progress], Iterator[Result]]
