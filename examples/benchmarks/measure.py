"""One solver on one problem, in a process of its own, under a time limit. Linux only."""

import multiprocessing
import os
import signal
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

import numpy as np

from examples.benchmarks import forms
from examples.benchmarks.families import FAMILIES
from examples.benchmarks.peers import PEERS, resident
from gkypsdp import gkypsdp_solver

OURS = "gkypsdp"
Value = TypeVar("Value")


@dataclass(frozen=True)
class Run:
    """Times are wall-clock seconds, and `memory` is the peak in bytes beyond the input.

    A peer's `whole` leaves out its `setup`, as that is our formulation and not its own work. For
    gkypsdp, `setup` is everything but the iterations, verification included.
    """

    family: str
    n: int
    solver: str
    whole: float = np.nan
    setup: float = np.nan
    solve: float = np.nan
    iterations: int = 0
    memory: float = np.nan
    optimum: float = np.nan
    failure: str = ""


def best_time(call: Callable[[], Value], budget: float = 2.0) -> tuple[float, Value]:
    """The least of up to five timings that fit the budget, with that call's result."""
    timings = []
    while len(timings) < 5 and sum(seconds for seconds, _ in timings) < budget:
        start = time.perf_counter()
        result = call()
        timings.append((time.perf_counter() - start, result))
    return min(timings, key=lambda timing: timing[0])


def measure(family: str, n: int, solver: str, limit: float) -> Run:
    """`solver` is OURS, a peer's name, or a peer's name followed by ", sampled"."""
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as folder:
        child = context.Process(target=_child, args=(family, n, solver, Path(folder), writer))
        child.start()
        writer.close()
        try:
            message = reader.recv()  # the clock starts once the input is ready
            if isinstance(message, Run):
                return message
            if reader.poll(limit):
                return reader.recv()
            return Run(family, n, solver, whole=limit, failure="time")
        except EOFError:
            return Run(family, n, solver, failure="crash")
        finally:
            if child.is_alive() and child.pid:
                os.killpg(child.pid, signal.SIGKILL)
            child.join()


def _child(family: str, n: int, solver: str, folder: Path, pipe: Connection) -> None:
    os.setpgrp()  # so that a time limit also stops a peer's own program
    build, quiet = FAMILIES[family][0], {"verbose": False}
    gkypsdp_solver(build(50), quiet)  # imports and buffers are not the solve's
    prob, start = build(n), time.perf_counter()
    if solver != OURS:
        name, _, form = solver.partition(", ")
        try:
            sdp = (forms.sampled if form else forms.original)(prob)
        except MemoryError:
            return pipe.send(Run(family, n, solver, failure="memory"))
        call = PEERS[name](sdp, folder)
    setup, before = time.perf_counter() - start, resident("VmRSS")
    time.sleep(0.3)  # BLAS threads spin for a while after their work, which counts as CPU time
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    pipe.send("ready")
    if solver == OURS:
        whole, (sol, info) = best_time(lambda: gkypsdp_solver(prob, quiet), budget=6.0)
        times, iterations, outside = (whole, whole - info.stime, info.stime), info.iters, 0.0
        optimum = sol.Pobj if info.status == "optimal" else np.nan
    else:
        whole, (value, iterations, outside) = best_time(call)
        times, optimum = (whole, setup, whole), sdp.offset + sdp.sign * value
    memory = outside or resident("VmHWM") - before
    return pipe.send(Run(family, n, solver, *times, iterations, memory, optimum))
