"""The line that a long, quiet call keeps up to date on a terminal.

The number of iterations is not known beforehand, so the line counts them and the time.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

PATIENCE = 3.0  # seconds that a call may take before a user wonders whether it is alive
REFRESH = 0.25  # seconds between redraws


class _Line(threading.Thread):
    """Draws from a thread of its own, as one factorisation can take many seconds."""

    def __init__(self, label: str) -> None:
        super().__init__(daemon=True)
        self.label, self.iterations, self._over = label, 0, threading.Event()

    def run(self) -> None:
        from tqdm import tqdm

        layout = "{desc}: {n} iterations [{elapsed}]"
        with tqdm(
            desc=self.label, bar_format=layout, delay=PATIENCE, leave=False, miniters=0
        ) as bar:
            while not self._over.wait(REFRESH):
                bar.update(self.iterations - bar.n)

    def erase(self) -> None:
        """Returns once the terminal is clean."""
        self._over.set()
        if self.is_alive():
            self.join()


_current: ContextVar[_Line | None] = ContextVar("line", default=None)


@contextmanager
def activity(label: str, shown: bool = True) -> Iterator[None]:
    """Show `label` on standard error while the block runs, if that is a terminal.

    The outermost block owns the line. One that is not `shown` reports for itself, and erases it.
    """
    if outer := _current.get():
        if not shown:
            outer.erase()
        yield
        return
    line = _Line(label)
    token = _current.set(line)
    try:
        if shown and _on_a_terminal():
            line.start()
        yield
    finally:
        _current.reset(token)
        line.erase()


def count_iteration() -> None:
    """Add one to the line of the call in hand."""
    if line := _current.get():
        line.iterations += 1


def _on_a_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # a program with no console, or a closed stream
        return False
