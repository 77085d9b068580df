"""Peak gains against a sweep or a closed form, for every kind of curve, band and plant."""

import numpy as np
import pytest
import scipy.linalg as sl
from scipy.signal import butter, tf2ss

from gkypsdp import check
from tests.problems import (
    CONTINUOUS,
    DISCRETE,
    WHOLE,
    above,
    arc,
    axis,
    circle,
    constraint,
    gain_bound,
    gain_problem,
    optimum,
    prob_of,
    random_system,
    segment,
    solve,
    swept_gain,
)

TURN = np.exp(0.3j)
# Phi, Psi, the curve, and the part of it to sweep
BANDS = {
    "whole axis": (CONTINUOUS, WHOLE, axis, -12, 12),
    "two-sided": (CONTINUOUS, segment(-0.4, 1.5), axis, -0.4, 1.5),
    "negative": (CONTINUOUS, segment(-3, -0.5), axis, -3, -0.5),
    "to infinity": (CONTINUOUS, above(0.9), lambda s: 1j / s, 1e-9, 1 / 0.9),
    "through infinity": (CONTINUOUS, -segment(-2, 1), lambda s: 1j / (s or 1e-30), -0.5, 1),
    "very narrow": (CONTINUOUS, segment(0.7, 0.70001), axis, 0.7, 0.70001),
    "tiny, from zero": (CONTINUOUS, segment(0, 1e-7), axis, 0, 1e-7),
    "one frequency": (CONTINUOUS, segment(0.7, 0.7), axis, 0.7, 0.7),
    "zero alone": (CONTINUOUS, np.diag([-1, 0]), axis, 0, 0),
    "infinity alone": (CONTINUOUS, np.diag([0, -1]), axis, 1e15, 1e15),
    "whole circle": (DISCRETE, WHOLE, circle, -np.pi, np.pi),
    "through pi": (DISCRETE, arc(2.0, 4.0), circle, 2.0, 4.0),
    "up to pi": (DISCRETE, arc(2.0, np.pi), circle, 2.0, np.pi),
    "nearly all": (DISCRETE, arc(0.2, 6.2), circle, 0.2, 6.2),
    "one angle": (DISCRETE, arc(1.3, 1.3), circle, 1.3, 1.3),
    "pi alone": (DISCRETE, arc(np.pi, np.pi), circle, np.pi, np.pi),
    "shifted axis": ([[0, 1], [1, -0.6]], WHOLE, lambda t: 0.3 + 1j * t, -12, 12),
    "turned line": ([[0, TURN], [TURN.conj(), 0]], WHOLE, lambda t: 1j * TURN * t, -12, 12),
    "off-centre circle": ([[1, -1j], [1j, -3]], WHOLE, lambda t: 1j + 2 * circle(t), -4, 4),
}


def assert_peak(system, Phi, Psi, curve, low, high, method="sampled"):
    expected, _ = swept_gain(system, curve, low, high)
    found = optimum(gain_problem(system, Phi, Psi), method=method)
    assert found == pytest.approx(expected, rel=4e-6, abs=0)


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("m", [1, 2])
@pytest.mark.parametrize("complex_data", [False, True])
def test_every_kind_of_band(band, m, complex_data):
    discrete = BANDS[band][0] is DISCRETE
    assert_peak(random_system(3, 4, m, 2, discrete, complex_data), *BANDS[band])


def modes(frequencies, damping):
    A = sl.block_diag(*([[0, 1], [-w * w, -2 * damping * w]] for w in frequencies))
    return A, np.tile([[0.0], [1]], (len(frequencies), 1)), np.tile([1.0, 0], len(frequencies)), 0


@pytest.mark.parametrize("damping", [1e-2, 1e-5, 1e-8])
def test_sharp_resonances(damping):
    peak = 1 / (2 * damping) ** 2 / (1 - damping**2)
    assert optimum(gain_problem(modes([1.0], damping))) == pytest.approx(peak, rel=4e-6)
    system = modes(np.arange(1.0, 41), damping)
    assert_peak(system, CONTINUOUS, WHOLE, axis, 1 - 3 * damping, 1 + 3 * damping)


@pytest.mark.parametrize("n", [6, 90])
def test_poles_over_twelve_decades(n):
    poles = np.geomspace(1e-6, 1e6, n)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], n)
    system = np.diag(-poles), poles[:, None], signs, 0
    assert_peak(system, CONTINUOUS, WHOLE, lambda e: 1j * 10**e, -12, 8)


def test_gain_far_below_the_gain_outside_the_band():
    system = tf2ss(*butter(8, 1.0, analog=True))
    found = optimum(gain_problem(system, Psi=segment(30, 100)))
    assert found == pytest.approx(1 / (1 + 30.0**16), rel=4e-6, abs=0)


@pytest.mark.parametrize("m", [1, 2])
@pytest.mark.parametrize("hidden", [[[0.5]], [[0.0]], [[0, 1.0], [-1, 0]]])
def test_uncontrollable_modes_do_not_count(m, hidden):
    A, B, C, D = system = random_system(1, m=m)
    k = len(hidden)
    larger = (
        sl.block_diag(A, hidden),
        np.vstack([B, np.zeros((k, m))]),
        np.hstack([C, np.ones((2, k))]),
        D,
    )
    expected, _ = swept_gain(system, axis, 0, 12)
    assert optimum(gain_problem(larger), method="sampled") == pytest.approx(expected, rel=4e-6)


@pytest.mark.parametrize("m", [1, 3])
def test_unstable(m):
    A, B, C, D = random_system(2, m=m)
    assert_peak((A + 0.6 * np.eye(5), B, C, D), CONTINUOUS, WHOLE, axis, 0, 12)


def test_zero_b_leaves_the_feedthrough():
    A, B, C, D = random_system(0, m=2)
    assert optimum(gain_problem((A, 0 * B, C, D))) == pytest.approx(np.linalg.norm(D, 2) ** 2, 4e-6)


@pytest.mark.parametrize("complex_data", [False, True])
def test_rank_one_b_takes_the_fast_path(complex_data, monkeypatch):
    monkeypatch.delattr("gkypsdp.methods.sampled.forms.CircleSamples")
    A, b, C, _ = random_system(4, n=30, complex_data=complex_data)
    system = A, b * [0.3, -1.7, 1 / 3], C, np.ones((2, 3))
    assert_peak(system, CONTINUOUS, segment(0.1, 3), axis, 0.1, 3, method="auto")


ON_THE_BAND = {
    "integrator": ([1], [1, 1, 0], CONTINUOUS, segment(0, 2), axis, 1e-6, 2),
    "double integrator": ([1, 1], [1, 3, 0, 0], CONTINUOUS, segment(0, 2), axis, 1e-4, 2),
    "oscillator": ([1, 2], [1, 1, 1, 1], CONTINUOUS, segment(0.3, 1.4), axis, 0.3, 1.4),
    "double oscillator": ([1, 2], [1, 0, 4, 0, 4], CONTINUOUS, segment(0.3, 2), axis, 0.3, 2),
    "accumulator": ([1], [1, -1.5, 0.5], DISCRETE, WHOLE, circle, 1e-4, np.pi),
    "pole at -1": ([1, 0.2], [1, 0.5, -0.5], DISCRETE, WHOLE, circle, 0, 3.14),
}


@pytest.mark.parametrize("name", ON_THE_BAND)
@pytest.mark.parametrize("rotated", [False, True])
def test_least_gain_with_a_pole_on_the_band(name, rotated):
    num, den, Phi, Psi, curve, low, high = ON_THE_BAND[name]
    A, B, C, D = tf2ss(num, den)
    if rotated:  # rounding then moves the pole off the band, a double one by 1e-8
        Q = np.linalg.qr(np.random.default_rng(0).standard_normal(A.shape))[0]
        A, B, C = Q.T @ A @ Q, Q.T @ B, C @ Q
    bound = gain_bound((A, B, C, D), Phi, Psi)
    prob = prob_of([-1], [bound | {"N": -bound["N"], "M": -bound["M"]}])
    points = curve(np.linspace(low, high, 200001))
    expected = 1 / (abs(np.polyval(den, points) / np.polyval(num, points)) ** 2).max()
    assert -optimum(prob, method="sampled") == pytest.approx(expected, rel=4e-6)


@pytest.mark.parametrize("name", ON_THE_BAND)
@pytest.mark.parametrize("bordered", [False, True])
def test_no_gain_bound_holds_at_a_pole(name, bordered):
    num, den, Phi, Psi, curve, _, _ = ON_THE_BAND[name]
    A, B, C, _ = system = tf2ss(num, den)
    prob = gain_problem(system, Phi, Psi)
    if bordered:  # [[-x, G^H], [G, -x]] <= 0
        N = np.outer(np.append(C, [0, 0]), np.eye(len(A) + 2)[-1])
        bound = np.diag([0] * len(A) + [-1, -1])
        prob = prob_of([1], [constraint(A, np.hstack([B, 0 * B]), Phi, Psi, N + N.T, [bound])])
    assert not check(prob, 1e12).feasible
    sol, info = solve(prob)
    assert info.status == "infeasible"
    assert abs(np.polyval(den, curve(sol.certificate.frequency))).max() < 1e-6


def test_terms_that_all_vanish_at_infinity():
    """The largest x with Re[(x + s) / ((s + 1)(s + 2))] >= 0, that is, 2x + (3 - x) w^2 >= 0."""
    A, B = np.array([[-3.0, -2], [1, 0]]), np.array([[1.0], [0]])
    N, M = (-(np.outer(e, [0, 0, 1]) + np.outer([0, 0, 1], e)) for e in np.eye(3)[:2])
    prob = prob_of([-1], [constraint(A, B, CONTINUOUS, WHOLE, N, [M])])
    assert optimum(prob) == pytest.approx(-3, rel=4e-6)


@pytest.mark.parametrize(("order", "w"), [(3, 1e2), (3, 1e3), (4, 1e2), (4, 1e4)])
def test_a_ratio_that_peaks_where_both_gains_have_rolled_off(order, w):
    """|G|^2 <= x |W|^2 with W = 1 / (s + 1)^order and G = W times a resonance at w."""
    A, B, C, _ = tf2ss([1], np.poly([-1] * order))
    resonance = w * np.array([[0, 1], [-1, -0.2]])
    A = np.block([[A, np.zeros((order, 2))], [np.array([[0], [w]]) * C, resonance]])
    G, W = np.eye(order + 3)[[order, order - 1]]
    B = np.vstack([B, np.zeros((2, 1))])
    prob = prob_of([1], [constraint(A, B, CONTINUOUS, WHOLE, np.outer(G, G), [-np.outer(W, W)])])
    assert optimum(prob, method="sampled") == pytest.approx(25 / 0.99, rel=4e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("lossy", [False, True])
def test_lossless_modes_are_passive_in_any_coordinates(seed, lossy):
    """The least x with Re G + x >= 0, for G = 1/s + s/(s^2 + 4), less 1/(s + 1) if lossy."""
    A = sl.block_diag(0, [[0, 2], [-2, 0]], -1)
    B, C = np.array([[1.0], [1], [0], [1]]), np.array([1.0, 1, 0, -1 * lossy])
    T = np.random.default_rng(seed).standard_normal((4, 4)) + 3 * np.eye(4)
    N = -np.outer(np.append(C @ T, 0), np.eye(5)[4])
    A, B = np.linalg.solve(T, A @ T), np.linalg.solve(T, B)
    prob = prob_of([1], [constraint(A, B, CONTINUOUS, WHOLE, N + N.T, [np.diag([0] * 4 + [-2])])])
    assert check(prob, lossy + 1e-3).feasible
    assert not check(prob, lossy - 1e-3).feasible
    if lossy:
        assert optimum(prob) == pytest.approx(1, rel=4e-6)
