"""A long, quiet call shows a line on a terminal, and only there."""

import io
import sys
import threading

import pytest

from gkypsdp import activity, gkypsdp_solver, solve_many, solver

LAG = {"w": 1, "A": -1, "B": 1, "Phi": [[0, 1], [1, 0]], "N": [[4, 0], [0, 0]], "M": [0, 0, 0, -1]}


class Terminal(io.StringIO):
    def __init__(self, real=True):
        super().__init__()
        self.real, self.counted = real, threading.Event()

    def isatty(self):
        return self.real

    def write(self, text):
        if "iterations" in text and ": 0 " not in text:
            self.counted.set()
        return super().write(text)


@pytest.fixture
def lines(monkeypatch):
    """The lines that were started."""
    started, start = [], activity._Line.start
    monkeypatch.setattr(activity._Line, "start", lambda line: (started.append(line), start(line)))
    return started


def test_a_long_solve_counts_its_iterations_and_erases_the_line(monkeypatch, lines):
    screen, search = Terminal(), solver.search

    def slow(*arguments):
        verdict = search(*arguments)
        assert screen.counted.wait(30)
        return verdict

    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(activity, "PATIENCE", 0.01)
    monkeypatch.setattr(solver, "search", slow)
    _, info = gkypsdp_solver(LAG, {"verbose": False})
    assert "Solving: " in screen.getvalue() and lines[0].iterations >= info.iters > 0
    assert not screen.getvalue().split("\r")[-2].strip() and not lines[0].is_alive()


def test_a_short_solve_draws_nothing(monkeypatch, lines):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(activity, "PATIENCE", 1e3)
    gkypsdp_solver(LAG, {"verbose": False})
    assert len(lines) == 1 and screen.getvalue() == ""


@pytest.mark.parametrize(
    ("stream", "call"),
    [
        (Terminal(real=False), lambda: gkypsdp_solver(LAG, {"verbose": False})),
        (None, lambda: gkypsdp_solver(LAG, {"verbose": False})),
        (Terminal(), lambda: gkypsdp_solver(LAG, {"verbose": True})),
        (Terminal(), lambda: solve_many([LAG], progress=False)),
    ],
    ids=["a log file", "no console", "a table", "a sweep"],
)
def test_no_line_is_started_where_it_would_be_in_the_way(monkeypatch, lines, stream, call):
    monkeypatch.setattr(sys, "stderr", stream)
    call()
    assert lines == []


def test_the_outermost_call_owns_the_line_until_a_table_is_printed(monkeypatch, lines):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with activity.activity("Tuning"):
        gkypsdp_solver(LAG, {"verbose": False})
        assert [line.label for line in lines] == ["Tuning"] and lines[0].is_alive()
        gkypsdp_solver(LAG, {"verbose": True})
        assert not lines[0].is_alive()
