"""The iteration table and the clocks."""

import time
from collections.abc import Iterator
from itertools import takewhile

from ..activity import count_iteration
from .result import Step

_COLUMNS = (
    ("#ITERS", 6),
    ("PRIMAL INF.", 12),
    ("DUAL INF.", 11),
    ("PRIMAL OBJ.", 15),
    ("DUAL OBJ.", 15),
    ("REL. GAP", 10),
    ("ABS. GAP", 10),
    ("CPU TIME", 9),
)


class Progress:
    """Collects the rows of the table, prints them as they come, and splits the CPU time.

    An attempt calls `begin` when its set-up is done, `record` for its starting point and after
    each iteration, and `end` for its rows. The time between `begin` and `end` is solving time.
    """

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose
        self.solving_time = 0.0
        self._created = self._begun = time.process_time()
        self._steps: list[Step] = []
        self._started, self.maxtime = time.monotonic(), float("inf")

    @property
    def expired(self) -> bool:
        """True once `maxtime` seconds have passed on the wall clock."""
        return time.monotonic() - self._started > self.maxtime

    @property
    def limit(self) -> str:
        """Why a loop that was cut short has ended, as a clause."""
        return f"it reached opt.{'maxtime' if self.expired else 'maxiters'}"

    def rounds(self, most: int) -> Iterator[int]:
        """`range(most)`, which ends early, though not before its first item, when time is up."""
        return takewhile(lambda k: not (k and self.expired), range(most))

    @property
    def elapsed(self) -> float:
        """CPU seconds since the solver was called."""
        return time.process_time() - self._created

    def silent(self) -> "Progress":
        """For an inner loop, which has the same deadline but adds no rows to this table."""
        inner = Progress(verbose=False)
        inner._started, inner.maxtime = self._started, self.maxtime
        return inner

    def say(self, line: str) -> None:
        """Print a line, if verbose."""
        if self.verbose:
            print(line, flush=True)

    def begin(self, earlier: tuple[Step, ...] = ()) -> None:
        """Start a table, or go on with one that has these rows."""
        self._steps, self._begun = list(earlier), time.process_time()
        if not earlier:
            self.say(" ".join(f"{title:>{width}}" for title, width in _COLUMNS))

    def record(self, step: Step) -> None:
        """Add a row."""
        if self.verbose:
            self.say(
                f"{len(self._steps):6d} {step.pfeas:12.2e} {step.dfeas:11.2e} {step.Pobj:15.7e} "
                f"{step.Dobj:15.7e} {step.relgap:10.2e} {step.absgap:10.2e} {self.elapsed:9.2f}"
            )
        self._steps.append(step)
        count_iteration()

    def end(self) -> tuple[Step, ...]:
        """Finish the table and return its rows."""
        self.solving_time += time.process_time() - self._begun
        return tuple(self._steps)
