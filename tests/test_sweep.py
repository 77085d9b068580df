"""`solve_many` keeps the order, survives failures, and keeps each worker to one core."""

import os
import threading
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from multiprocessing import get_context

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from gkypsdp import GkypsdpWarning, InputError, Struct, solve_many


def peak(c):
    """The squared peak gain of c / (s + 1), which is c^2."""
    return Struct(w=1, A=-1, B=1, Phi=[[0, 1], [1, 0]], N=[[c * c, 0], [0, 0]], M=[0, 0, 0, -1])


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@contextmanager
def dask_executor():
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        yield client.get_executor()


EXECUTORS = {
    "none": nullcontext,
    "threads": lambda: ThreadPoolExecutor(3),
    "processes": lambda: ProcessPoolExecutor(2, get_context("spawn")),
    "dask": dask_executor,
}


@pytest.mark.parametrize("kind", EXECUTORS)
def test_results_come_in_order_and_a_failure_loses_nothing(kind):
    problems = [peak(3), peak(1) | {"B": [1, 2]}, peak(2), peak(5) | {"ub": 1}, peak(3)]
    with EXECUTORS[kind]() as executor, pytest.warns(GkypsdpWarning) as caught:
        pairs = solve_many(iter(problems), executor=executor, progress=False)
    statuses = [info.status for _, info in pairs]
    assert statuses == ["optimal", "solver_error", "optimal", "infeasible", "optimal"]
    assert [sol.Pobj for sol, _ in pairs] == pytest.approx(
        [9, np.nan, 4, np.inf, 9], 1e-5, nan_ok=True
    )
    assert isinstance(pairs[1][1].error, InputError)
    (warning,) = [str(w.message) for w in caught if w.category is GkypsdpWarning]
    assert "2 of 5" in warning
    assert "problems[1] is solver_error: InputError: prob.N[0]" in warning


def test_a_failure_has_the_fields_of_a_solve():
    with pytest.warns(GkypsdpWarning):
        good, bad = solve_many([peak(1), {}], progress=False)
    assert set(good[0]) <= set(bad[0])
    assert set(good[1]) <= set(bad[1])


def test_a_dead_worker_gives_failures_not_an_exception():
    class Fatal:
        def __reduce__(self):
            return os._exit, (1,)

    with ProcessPoolExecutor(1, get_context("spawn")) as pool, pytest.warns(GkypsdpWarning):
        pairs = solve_many([peak(2), Fatal(), peak(3)], executor=pool, progress=False)
        again = solve_many([peak(2)], executor=pool, progress=False)
    assert pairs[0][0].Pobj == pytest.approx(4, 1e-5)
    assert "BrokenProcessPool" in pairs[1][1].message
    assert again[0][1].status == "solver_error"


def test_workers_keep_to_one_core_and_the_limit_is_restored():
    from gkypsdp.threads import all_blas_threads, spread

    seen = []

    class Watched:
        """A problem that looks around while the solver reads it."""

        def __getattr__(self, name):
            if name == "w":
                with all_blas_threads():
                    seen.append(blas_threads())
                helpers = set(spread(lambda _: threading.get_ident(), range(4)))
                seen.append({1 if helpers == {threading.get_ident()} else 2})
            return getattr(peak(2), name)

    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = blas_threads()
        solve_many([Watched() for _ in range(4)], executor=pool, progress=False)
        assert blas_threads() == before
    assert set().union(*seen) == {1}


def test_an_interrupt_cancels_what_is_queued():
    class Interrupted:
        futures = []

        def submit(self, task):
            self.futures.append(Future())
            if len(self.futures) == 1:
                self.futures[0].set_exception(KeyboardInterrupt())
            return self.futures[-1]

    with pytest.raises(KeyboardInterrupt):
        solve_many([peak(1)] * 3, executor=Interrupted(), progress=False)
    assert [future.cancelled() for future in Interrupted.futures] == [False, True, True]


def test_only_the_bar_is_printed(capsys):
    solve_many([peak(1), peak(2)])
    printed = capsys.readouterr()
    assert "2/2" in printed.err
    assert not printed.out
    assert solve_many([], progress=False) == []
    assert not capsys.readouterr().err


def test_options_reach_every_solve():
    pairs = solve_many([peak(1), peak(2)], {"IPMsolver": 2}, progress=False)
    assert [info.method for _, info in pairs] == ["lmi", "lmi"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((peak(1),), "list of problems"),
        (([peak(1)], {"maxiters": 0}), "opt.maxiters"),
        (([peak(1)], None, 4), "Executor"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        solve_many(*arguments)
