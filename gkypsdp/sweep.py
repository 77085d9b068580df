"""Many independent problems, as for a trade-off curve."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError, Executor, Future, as_completed
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from .activity import activity
from .problem import loose
from .problem.errors import InputError, warn
from .problem.options import READERS, read_options
from .problem.struct import Struct
from .solver import solve_without_warning

Pair = tuple[Struct, Struct]

_NAMED = 5  # how many unsolved problems the closing warning lists


def solve_many(
    problems: Iterable[Any],
    opt: Any = None,
    executor: Executor | None = None,
    *,
    progress: bool | None = True,
) -> list[Pair]:
    """Solve each problem with `gkypsdp_solver`. A failure of one does not lose the others.

    Parameters
    ----------
    problems : iterable of prob
    opt : dict, optional
        Options for every solve; `verbose` is off by default.
    executor : concurrent.futures.Executor, optional
        A pool of processes or threads, or Dask's ``client.get_executor()``. Each of its solves
        keeps to one core. It is left running. By default the problems are solved here, in turn.
    progress : bool or None
        Show a progress bar on standard error. None shows it on a terminal only.

    Returns
    -------
    list of (sol, info)
        In the order of `problems`. If a solve raised an exception or its worker died, `info.status`
        is ``solver_error``, `info.error` is the exception and `sol.Pobj` is NaN.

    Warns
    -----
    GkypsdpWarning
        Once, at the end, if some status is not ``optimal``.

    Examples
    --------
    >>> from gkypsdp.design import Design, gain, low, variable
    >>> t = variable("t")
    >>> designs = [Design([gain(([1, 0], [1, 1]), low(edge), t)], t) for edge in (0.75, 2.4)]
    >>> pairs = solve_many([design.prob for design in designs], progress=False)
    >>> [round(sol.Pobj, 3) for sol, info in pairs]
    [0.6, 0.923]
    """
    if isinstance(problems, Mapping | str) or not isinstance(problems, Iterable):
        raise InputError(f"problems is {loose.describe(problems)}; expected a list of problems.")
    if executor is not None:
        READERS["executor"](executor, "executor")
    problems, opt = list(problems), {"verbose": False} | loose.fields(opt, "opt", READERS)
    read_options(opt | {"feasx": None}, 0)  # a bad option is one mistake, not many failures

    pairs: dict[int, Pair] = {}
    with ExitStack() as stack:
        hidden = None if progress is None else not progress
        bar = stack.enter_context(tqdm(total=len(problems), unit="problem", disable=hidden))
        stack.enter_context(activity("Sweep", shown=False))
        if executor is None:
            outcomes: Iterable[tuple[int, Callable[[], Pair]]] = (
                (k, partial(solve_without_warning, prob, opt)) for k, prob in enumerate(problems)
            )
        else:
            # Threads of this process share one limit, which they may not be able to set themselves.
            stack.enter_context(threadpool_limits(1, user_api="blas"))
            futures = {}
            for k, prob in enumerate(problems):
                futures[future := _submit(executor, prob, opt)] = k
                stack.callback(future.cancel)  # Ctrl-C must not leave the queue running
            outcomes = ((futures[future], future.result) for future in as_completed(futures))
        for k, outcome in outcomes:
            try:
                pairs[k] = outcome()
            except (Exception, CancelledError) as error:
                pairs[k] = _failure(error)
            bar.update()
    ordered = [pairs[k] for k in range(len(problems))]
    _warn_of_unsolved(ordered)
    return ordered


def _submit(executor: Executor, prob: Any, opt: dict[str, Any]) -> "Future[Pair]":
    try:  # as a partial, the data are opaque to Dask, which would search them for its own keys
        return executor.submit(partial(_solve_on_one_core, prob, opt))
    except Exception as error:  # the pool broke on an earlier problem, or this one cannot be sent
        failed: Future[Pair] = Future()
        failed.set_exception(error)
        return failed


def _solve_on_one_core(prob: Any, opt: dict[str, Any]) -> Pair:
    """A solve takes the BLAS limit that it finds as the number of cores that it may use."""
    with threadpool_limits(1, user_api="blas"), activity("Sweep", shown=False):
        return solve_without_warning(prob, opt)


def _failure(error: BaseException) -> Pair:
    """A (sol, info) with the usual fields, so that a curve has a gap where this problem was."""
    sol = Struct(x=np.zeros(0), z=[], Pobj=np.nan, Dobj=np.nan, P=[], certificate=None)
    message = f"{type(error).__name__}: {error}"
    info = Struct(status="solver_error", message=message, error=error, method="none", iters=0)
    info.update(dict.fromkeys(("ptime", "stime"), np.nan))
    info.update({name: np.full(1, np.nan) for name in ("pfeas", "dfeas", "absgap", "relgap")})
    each = ("violation", "excess", "uncertainty", "worst_frequency")
    info.update({name: np.zeros(0) for name in each}, lower_bound=np.nan, corrections=0)
    return sol, info


def _warn_of_unsolved(pairs: list[Pair]) -> None:
    unsolved = [(k, info) for k, (_, info) in enumerate(pairs) if info.status != "optimal"]
    if unsolved:
        lines = [f"problems[{k}] is {info.status}: {info.message}" for k, info in unsolved[:_NAMED]]
        more = ["See each info.status for the others."] * (len(unsolved) > _NAMED)
        heading = f"{len(unsolved)} of {len(pairs)} problems did not end as optimal."
        warn("\n".join([heading, *lines, *more]))
