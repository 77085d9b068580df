"""The user guide's examples give its numbers, and their designs hold on a frequency sweep."""

import importlib
import os
import subprocess
import sys
import tracemalloc
from itertools import product
from pathlib import Path

import control
import numpy as np
import pytest
from scipy import signal
from scipy.optimize import linprog

from gkypsdp import InputError, gkypsdp_solver

EXAMPLES = Path(__file__).parents[2] / "examples"
QUIET = {"verbose": False}


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    return importlib.import_module


@pytest.fixture
def run(load, tmp_path):
    def run(name, figure, *arguments):
        result = load(name).main(["--save", str(tmp_path), *arguments])
        assert (tmp_path / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
        return result

    return run


def response(taps, low, high):
    w = np.linspace(low, high, 20001)
    return w, signal.freqz(taps, worN=w)[1]


def test_norm(run, load):
    example = load("ex_NORM")
    expected = control.linfnorm(control.ss(example.A, example.b, example.c, example.d))[0]
    assert np.sqrt(run("ex_NORM", "norm").x[0]) == pytest.approx(expected, rel=1e-6)
    assert example.swept_peak() == pytest.approx(expected, rel=1e-6)


def test_band_pass(run, load, capsys):
    x = run("ex_BPF", "bpf").x
    taps, ts = load("ex_BPF").taps(x), x[-1]
    assert round(ts, 4) == 0.0088
    assert "0.0088" in capsys.readouterr().out
    stop = max(abs(response(taps, *band)[1]).max() for band in [(0, 1.6), (2.1, np.pi)])
    assert stop == pytest.approx(ts, rel=1e-4)
    assert abs(abs(response(taps, 1.7, 2.0)[1]) - 1).max() == pytest.approx(0.05, rel=1e-4)


def test_low_pass(run):
    x = run("ex_LPF", "lpf").x
    tp = np.sqrt(x[-1])
    assert round(tp, 4) == 0.0099
    w, H = response(x[:-1], 0, 1)
    assert abs(H - np.exp(-10j * w)).max() == pytest.approx(tp, rel=1e-4)
    assert abs(response(x[:-1], 1.3, np.pi)[1]).max() == pytest.approx(0.01, rel=1e-4)


def test_pid(run):
    kp, ki, kd, tl = x = run("ex_PID", "pid").x
    assert x == pytest.approx([2.7282, 7.9185, 0.6371, 1.1531], abs=1e-4)
    s = control.tf("s")
    loop = (kp + ki / s + kd * s / (1 + 0.1 * s)) * 10 / (s + 1) / (s**2 + s + 10)
    loop /= s**2 + 4 * s + 15
    w = np.union1d(np.geomspace(1e-3, 1e3, 20001), [0.4, 4])
    L = loop(1j * w)
    assert abs(L[w >= 4]).max() <= 0.1
    assert (-4 * L.real + L.imag).max() == pytest.approx(1, rel=1e-4)
    assert L[w <= 0.4].imag.max() == pytest.approx(-tl, rel=1e-5)
    assert control.feedback(loop).poles().real.max() < 0


def test_robust_controller_stabilises_every_vertex(run):
    solution = run("ex_RSC", "rsc").x
    x, y = np.r_[1, solution[:7]], solution[7:]
    controller = control.tf(np.r_[y, 0], np.polymul([1, -1], x), True)
    z = np.exp(1j * np.linspace(0, np.pi, 2001))
    for factors in product((0.8, 1.2), repeat=4):
        b = np.array([0.0257, -0.0764, -0.1619, -0.1688]) * factors
        plant = control.tf(b, [1, -1.914, 1.779, -1.0265, 0.2508, 0, 0, 0, 0], True)
        closed = control.feedback(controller * plant)
        assert abs(closed.poles()).max() < 1
        c = closed.den[0][0]
        assert (np.polyval(c, z) / z ** (len(c) - 1)).real.min() >= 0.01 - 1e-6


def test_the_three_solvers_agree_on_random_problems(run):
    rows = run("ex_random", "random", "--orders", "6", "15", "--general-limit", "6")
    assert [(row.n, row.solver) for row in rows] == [(6, 1), (6, 2), (6, 3), (15, 1)] * 2
    assert {row.status for row in rows} == {"optimal"}
    for first in (0, 4):
        values = [row.Pobj for row in rows[first : first + 3]]
        assert values == pytest.approx([values[0]] * 3, rel=1e-5)


@pytest.mark.parametrize("band", [None, (0.5, 2.0)])
def test_a_random_problem_has_the_optimum_of_its_gridded_form(load, band):
    prob = load("random_problems").random_problem(12, band=band, p=4, seed=3)
    A, B = prob.A[0], prob.B[0]
    z = np.exp(1j * np.linspace(*(band or (0, np.pi)), 8001))
    V = np.linalg.solve(z[:, None, None] * np.eye(12) - A, B[None])[:, :, 0]
    V = np.c_[V, np.ones(len(z))]
    outer = np.einsum("ka,kb->kab", V.conj(), V).real.reshape(len(z), -1)
    gridded = linprog(prob.w, outer @ prob.M[0], -outer @ prob.N[0].ravel(), bounds=(None, None))
    assert gkypsdp_solver(prob, QUIET)[0].Pobj == pytest.approx(gridded.fun, rel=1e-4)


def test_random_problems_are_seeded_and_hold_one_copy_of_M(load):
    random_problem = load("random_problems").random_problem
    tracemalloc.start()
    prob = random_problem(100, m=2, p=200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert prob.M[0].shape == (102**2, 200)
    assert peak < 1.3 * prob.M[0].nbytes
    assert np.array_equal(random_problem(5).w, random_problem(5).w)
    assert not np.array_equal(random_problem(5).w, random_problem(5, seed=1).w)
    with pytest.raises(InputError, match="band"):
        random_problem(5, band=(2, 1))


def test_without_a_display_an_example_saves_its_figure(tmp_path):
    command = [sys.executable, EXAMPLES / "ex_NORM.py"]
    env = os.environ | {"MPLBACKEND": "Agg"}
    subprocess.run(command, cwd=tmp_path, env=env, check=True, capture_output=True)
    assert (tmp_path / "figures" / "norm.png").is_file()


def test_without_matplotlib_an_example_still_solves(load, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    load("ex_NORM").main([])
    printed = capsys.readouterr().out
    assert "gamma" in printed
    assert "pip install matplotlib" in printed


def test_a_folder_that_cannot_be_made_is_refused_before_solving(load, tmp_path, capsys):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit):
        load("ex_NORM").main(["--save", str(tmp_path / "file")])
    printed = capsys.readouterr()
    assert "as a folder" in printed.err
    assert not printed.out
