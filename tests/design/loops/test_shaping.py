"""PID designs against the guide, and against a linear program on a frequency grid."""

import control
import numpy as np
import pytest
from scipy.optimize import linprog

from gkypsdp import GkypsdpWarning, InputError
from gkypsdp.design import pid

s = control.tf("s")
GUIDE = 10 / ((s + 1) * (s**2 + s + 10) * (s**2 + 4 * s + 15))


def test_the_guides_controller():
    best = pid(GUIDE, 0.4, 4)
    found = [best.kp, best.ki, best.kd, best.tl]
    assert found == pytest.approx([2.7282, 7.9185, 0.6371, 1.1531], abs=1e-4)
    K = best.kp + best.ki / s + best.kd * s / (1 + 0.1 * s)
    assert control.tf(*best.controller)(2j) == pytest.approx(K(2j))
    assert np.poly(best.poles) == pytest.approx(np.poly(control.feedback(K * GUIDE).poles()))
    assert best.stable


@pytest.mark.parametrize(
    ("plant", "edges", "integral"),
    [
        (1 / (s + 1) ** 3, (0.2, 5), True),
        (-3e4 / (s + 200) / (s + 1000), (50, 5000), True),
        ((1 - s) / (s + 1) ** 2, (0.05, 4), True),
        ((s + 2) / (s + 1), (0.1, 3), True),
        (control.tf(*control.pade(1, 4)) / (5 * s + 1), (0.1, 5), True),
        (1 / (s * (s + 1)), (0.2, 6), False),
        (control.c2d(1 / (s * (s + 1) * (s + 3)), 0.05), (0.2, 6), False),
        (control.c2d(GUIDE, 0.1), (0.4, 4), True),
        (control.c2d(1 / (s * (s + 1)), 0.05), (0.2, 6), False),
    ],
)
def test_other_plants(plant, edges, integral):
    best = pid(plant, *edges)
    dt = plant.dt
    w = np.union1d(np.geomspace(edges[0] / 300, np.pi / dt if dt else 300 * edges[1], 1500), edges)
    point = np.exp(1j * w * dt) if dt else 1j * w
    jw = 2j / dt * np.tan(w * dt / 2) if dt else point
    actions = np.array([1 + 0 * jw, integral / jw, jw / (1 + best.Td * jw)]).T
    terms = actions * plant(point)[:, None]
    L = control.tf(*best.controller, dt)(point) * plant(point)
    assert pytest.approx(terms @ [best.kp, best.ki, best.kd], rel=1e-6, abs=1e-9) == L
    assert abs(L[w >= edges[1]]).max() <= 0.1 * (1 + 1e-5)
    assert (-4 * L.real + L.imag).max() <= 1 + 1e-5
    assert L[w <= edges[0]].imag.max() == pytest.approx(-best.tl, rel=1e-4)

    # The disc is replaced by a polygon around it, so the program's optimum is a little higher.
    turns = np.exp(2j * np.pi * np.arange(64) / 64)
    disc = (turns[:, None, None] * terms[w >= edges[1]][::3]).real.reshape(-1, 3)
    groups = [
        (terms[w <= edges[0]].imag, 1, 0),
        (-4 * terms.real + terms.imag, 0, 1),
        (disc, 0, 0.1),
    ]
    rows = np.vstack([np.c_[part, np.full(len(part), t)] for part, t, _ in groups])
    bounds = np.concatenate([np.full(len(part), most) for part, _, most in groups])
    gridded = linprog([0, 0, 0, -1], rows, bounds, bounds=(None, None))
    assert best.tl == pytest.approx(-gridded.fun, rel=5e-3)

    closed = control.feedback(control.tf(*best.controller, dt) * plant).poles()
    assert best.stable
    assert all(abs(closed) < 1 if dt else closed.real < 0)


def test_an_unstable_closed_loop_is_reported():
    plant = 1 / ((s - 1) * (s + 3))
    with pytest.warns(GkypsdpWarning, match="not stable"):
        best = pid(plant, 0.2, 10)
    assert not best.stable
    assert control.feedback(control.tf(*best.controller) * plant).poles().real.max() > 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"low_edge": 5}, "overlap"),
        ({"low_edge": 0}, "0 < low_edge"),
        ({"plant": control.c2d(GUIDE, 1)}, "Nyquist"),
        ({"plant": s + 1}, "improper"),
        ({"plant": np.eye(2)}, "one input and one output"),
        ({"Td": 0}, "Td"),
        ({"high_gain": -20}, "decibels"),
        ({"line": (-1, 1, -2)}, "passes between"),
    ],
)
def test_bad_input(change, words):
    with pytest.raises(InputError, match=words):
        pid(**{"plant": GUIDE, "low_edge": 0.4, "high_edge": 4} | change)
