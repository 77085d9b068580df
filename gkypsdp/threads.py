"""Who may use the cores.

NumPy, SciPy and slycot each bring a BLAS thread pool, and on the small matrices of an
interior-point step the pools only fight. A solve therefore holds BLAS to one thread, and spreads
its few large products over Python threads itself. The limit belongs to the process, so it is
counted: the first solve to start sets it and the last to finish restores it.
"""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Value = TypeVar("Value")

_lock = threading.Lock()
_holders: list[int] = []  # the thread of each open `one_blas_thread`
_allowed: dict[Any, int] = {}  # each BLAS library's own limit, while ours replaces it


@lru_cache(maxsize=1)
def _libraries(_modules_loaded: int) -> list[Any]:
    """The BLAS libraries in this process. The scan is slow, so only an import repeats it."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # From 3.8, threadpoolctl ignores every other thread until the one that set a limit lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


def _restore() -> None:
    for library, count in _allowed.items():
        _set(library, count)


def _restrict() -> None:
    known = {library.filepath for library in _allowed}
    for library in _libraries(len(sys.modules)):
        if library.filepath not in known:
            _allowed[library] = library.num_threads or 1
        _set(library, 1)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold every BLAS library to one thread. May be nested, and used from several threads."""
    with _lock:
        _restrict()
        _holders.append(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _holders.remove(threading.get_ident())
            if not _holders:
                _restore()
                _allowed.clear()


@contextmanager
def all_blas_threads() -> Iterator[None]:
    """Give BLAS its threads back for a large factorisation, unless another solve is running."""
    with _lock:
        if set(_holders) == {threading.get_ident()}:
            _restore()
    try:
        yield
    finally:
        with _lock:
            if _holders:
                _restrict()


def spread(work: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """`map`, in order, on as many threads as the caller's BLAS limit allowed."""
    with _lock:
        workers = min(max(_allowed.values(), default=1), len(items))
    if workers <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C must not wait for the queue
