"""One Python process that answers every call of one MATLAB or Octave process.

A request is a line on stdin: the path of a folder as `bridge` describes it, in hexadecimal so that
no encoding can change it. The worker prints ACCEPTED, the solver's output, and FINISHED once the
reply is written. It ends as soon as stdin closes, as it does when the parent ends in any way.
The other side is private/ask_worker.m.
"""

import os
import shutil
import signal
import sys
import threading
from pathlib import Path
from queue import SimpleQueue
from typing import BinaryIO, NoReturn

from .bridge import answer, unblock_signals

ACCEPTED, FINISHED = "\x06\n", "\x04\n"  # ASCII's "acknowledge" and "end of transmission"


class Worker:
    """Solves on the main thread, while another thread waits for requests and for their end."""

    def __init__(self, requests: BinaryIO) -> None:
        self._requests = requests
        self._folders: SimpleQueue[Path] = SimpleQueue()
        self._latest: Path | None = None

    def serve(self) -> NoReturn:
        """Answer requests until the parent has gone."""
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            while True:
                folder = self._folders.get()
                print(end=ACCEPTED, flush=True)
                answer(folder)
                print(end=FINISHED, flush=True)
        except BrokenPipeError:
            self._leave()

    def _listen(self) -> NoReturn:
        for line in self._requests:
            self._latest = Path(os.fsdecode(bytes.fromhex(line.decode())))
            self._folders.put(self._latest)
        self._leave()

    def _leave(self) -> NoReturn:
        """End in the middle of any solve, and remove the call that a killed parent has left."""
        if self._latest and (self._latest / "call.mat").is_file():
            shutil.rmtree(self._latest, ignore_errors=True)
        os._exit(0)


def _take_stdin() -> BinaryIO:
    """On Windows, a library that inspects stdin as it loads would wait for our pending read."""
    requests = os.fdopen(os.dup(0), "rb", buffering=0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return requests


def main() -> NoReturn:
    """Become the worker."""
    # Ctrl-C at the prompt reaches an idle worker too. During a call, the parent stops it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    unblock_signals()
    os.dup2(1, 2)
    sys.stdout = open(1, "w", encoding="utf-8", errors="replace", newline="\n")  # noqa: SIM115
    os.chdir(os.sep)  # a folder in use cannot be unmounted, or on Windows removed
    Worker(_take_stdin()).serve()


if __name__ == "__main__":
    main()
