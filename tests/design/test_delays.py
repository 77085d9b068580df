"""Dead time, blocks and matrices of variables, against their values worked out in NumPy."""

import control
import numpy as np
import pytest

from gkypsdp import InputError
from gkypsdp.design import (
    Design,
    InfeasibleError,
    block,
    dead_time,
    gain,
    low,
    middle,
    passive,
    peak_gain,
    system,
    variable,
    whole,
)
from gkypsdp.design.delays import pade

W = np.array([0.1, 1.3, 40.0])
S = 1j * W
LAG = system(([1], [2, 1]))


def test_dead_time_stays_exact_in_sums_and_products():
    G = (2 - LAG * dead_time(0.1)) * dead_time(0.2) + control.tf(1, [1, 3]) * dead_time(0.3) / 2
    expected = 2 * np.exp(-0.2 * S) + (0.5 / (S + 3) - 1 / (2 * S + 1)) * np.exp(-0.3 * S)
    assert G.at(W) == pytest.approx(expected)
    assert len(G.terms) == 2  # though 0.1 + 0.2 is not 0.3 in floating point


def test_a_block_drives_and_follows_a_matrix_of_variables():
    P = block([[LAG * dead_time(1), 0, 3], [([1], [1, 0]), dead_time(2), LAG]])
    rows = [[np.exp(-S) / (2 * S + 1), 0 * S, 3 + 0 * S], [1 / S, np.exp(-2 * S), 1 / (2 * S + 1)]]
    values, K = np.moveaxis(rows, -1, 0), np.arange(6.0).reshape(3, 2)
    controller = variable("K", (3, 2)) * LAG
    gains = K / (2 * S + 1)[:, None, None]
    assert (P * controller).at(W, {"K": K}) == pytest.approx(values @ gains)
    assert (controller * P).at(W, {"K": K}) == pytest.approx(gains @ values)


def test_a_matrix_of_variables_in_a_convex_design():
    """The best static inverse of M / (s + 1) at low frequencies is a multiple of that of M."""
    M, K, t = np.array([[1.0, 2], [0, 3]]), variable("K", (2, 2)), variable("t")
    best = Design([gain(system(M) * ([1], [1, 1]) * K - np.eye(2), low(1), t)], minimize=t).solve()
    assert best.t == pytest.approx(0.5**0.5, rel=1e-5)
    assert pytest.approx(np.eye(2), abs=2e-2) == M @ best.K


@pytest.mark.parametrize("order", [1, 2, 7])
def test_pade_models_are_python_controls(order):
    assert pade(0.7, order).at(W) == pytest.approx(control.tf(*control.pade(0.7, order))(S))


@pytest.mark.parametrize("top", [1e-3, 1, 200])
def test_the_rational_model_is_accurate_up_to_its_frequency(top):
    w = np.linspace(0, top, 50)
    assert dead_time(1).rational(top).at(w) == pytest.approx(np.exp(-1j * w), abs=2e-7)


def test_whole_samples_of_dead_time_become_a_delay_line():
    G = system(([1], [1, -0.5]), dt=0.1) * dead_time(0.3)
    assert G.at(2) == pytest.approx(np.exp(-0.6j) / (np.exp(0.2j) - 0.5))


def test_a_convex_design_with_dead_time_is_optimal_for_the_true_delay():
    """The nearest real number to an arc of the unit circle is the middle of its chord."""
    k, t = variable("k"), variable("t")
    best = Design([gain(k - dead_time(2), low(0.5), t)], minimize=t).solve()
    assert (best.t, best.info.status) == (pytest.approx(np.sin(1), rel=1e-4), "optimal")
    assert best.bands[0].frequency == 0.5


@pytest.mark.parametrize("centre", [3, 1e4])
def test_a_limit_holds_however_often_the_dead_time_has_turned(centre):
    resonance = ([0.2 * centre, 0], [1, 0.2 * centre, centre**2])
    k = variable("k")
    best = Design([passive(1 + k * resonance * dead_time(5), whole())], maximize=k).solve()
    s = 1j * (centre + np.linspace(-2, 2, 200_001))
    values = np.polyval(resonance[0], s) / np.polyval(resonance[1], s) * np.exp(-5 * s)
    assert best.k == pytest.approx(-1 / values.real.min(), rel=1e-4)


def test_a_conflict_names_its_specification():
    spec = gain(variable("k") - dead_time(1), middle(0, 4), 0.5)
    with pytest.raises(InfeasibleError, match="1 in place of 0.5") as caught:
        Design([spec]).solve()
    assert caught.value.conflict == [spec]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dead_time(-1), "0 or more"),
        (lambda: system(([1], [1, 0]), dt=0.2) * dead_time(0.3), "whole number"),
        (lambda: gain(dead_time(1), whole(dt=1), 1), "continuous time"),
        (lambda: peak_gain(dead_time(1)), "no state-space model"),
        (lambda: dead_time(1) + np.eye(2), "do not add"),
        (lambda: block([1, 2]), "list of lists"),
        (lambda: block([[1, 2], [3]]), "one length"),
        (lambda: block([[1, np.eye(2)]]), r"Entry \[0\]\[1\]"),
        (lambda: variable("K", (2, 0)), "whole numbers"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
