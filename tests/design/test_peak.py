"""Peak gains against `control.linfnorm` and against frequency sweeps."""

import control
import numpy as np
import pytest
from scipy import signal

from gkypsdp import InputError
from gkypsdp.design import low, middle, peak_gain, variable


def random_system(seed, outputs, inputs, dt):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 9)
    A = rng.standard_normal((n, n)) / np.sqrt(n) - (0 if dt else 0.7) * np.eye(n)
    rest = map(rng.standard_normal, [(n, inputs), (outputs, n), (outputs, inputs)])
    return control.ss(A, *rest, dt)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("dt", [0, 0.05])
@pytest.mark.parametrize("shape", [(1, 1), (3, 1), (1, 2), (2, 3)])
def test_peak_gains_match_linfnorm(seed, dt, shape):
    G = random_system(seed, *shape, dt)
    peak = peak_gain(G)
    assert peak.gain == pytest.approx(control.linfnorm(G, 1e-12)[0], rel=1e-6)
    assert peak.sol.Pobj == pytest.approx(peak.gain, rel=1e-5)
    w = min(peak.frequency, 1e12)
    there = G(np.exp(1j * w * dt) if dt else 1j * w, squeeze=False)
    assert np.linalg.norm(there, 2) == pytest.approx(peak.gain, rel=1e-6)
    assert peak.stable == all(abs(G.poles()) < 1 if dt else G.poles().real < 0)


@pytest.mark.parametrize(("damping", "w", "k"), [(1e-6, 1, 1), (0.01, 1e6, 1e-9), (0.3, 1e-4, 1e8)])
def test_resonances_at_any_scale(damping, w, k):
    peak = peak_gain(([k * w**2], [1, 2 * damping * w, w**2]))
    assert peak.gain == pytest.approx(k / (2 * damping * np.sqrt(1 - damping**2)), rel=1e-6)
    assert peak.frequency == pytest.approx(w * np.sqrt(1 - 2 * damping**2), rel=1e-4)


def test_a_deep_stop_band_keeps_its_digits():
    elliptic = signal.dlti(*signal.ellip(8, 0.1, 120, 1000, fs=8000, output="zpk"), dt=1 / 8000)
    peak = peak_gain(elliptic, middle(2500, 4000, fs=8000))
    assert peak.gain == pytest.approx(1e-6, rel=1e-6)
    assert 2500 <= peak.frequency <= 4000


def test_a_band_as_a_pair_is_in_radians_per_second():
    peak = peak_gain(([1], [1, -0.5]), (10, 20), dt=0.1)
    assert (peak.gain, peak.frequency) == pytest.approx((1 / abs(np.exp(1j) - 0.5), 10))
    assert peak_gain(([1], [1, 1]), (2, 2)).gain == pytest.approx(5**-0.5)


def test_a_band_in_hertz_may_end_at_infinity():
    peak = peak_gain(([1], [1, 0.5]), (1000, np.inf), fs=8000)
    assert (peak.gain, peak.frequency) == pytest.approx((2, 4000))
    assert peak_gain(([1], [1, 0.5]), (1, np.inf), dt=0.1).frequency == pytest.approx(10 * np.pi)


def test_the_peak_needs_no_iterations_and_agrees_with_them():
    G = random_system(0, 2, 3, 0)
    direct, solved = peak_gain(G), peak_gain(G, opt={"method": "sampled"})
    assert (direct.info.method, direct.info.iters, solved.info.method) == ("peaks", 0, "sampled")
    assert (direct.sol.keys(), direct.info.keys()) == (solved.sol.keys(), solved.info.keys())
    assert direct.info.lower_bound == pytest.approx(solved.sol.Pobj, rel=2e-6)


def test_a_finite_peak_does_not_imply_stability():
    peak = peak_gain(([1], [1, -1]))
    assert (peak.gain, peak.stable) == (pytest.approx(1), False)


def test_a_pole_on_the_band_gives_an_infinite_peak():
    oscillator = ([1], [1, 0, 4])
    peak = peak_gain(oscillator)
    assert (peak.gain, peak.frequency, peak.stable) == (np.inf, pytest.approx(2), False)
    assert peak_gain(oscillator, low(1)).gain == pytest.approx(1 / 3)
    assert peak_gain(([1], [1, -1]), dt=1).gain == np.inf
    assert peak_gain(([1], [1, 1]), low(2, fs=4), dt=0.25).frequency == pytest.approx(2)
    assert peak_gain(oscillator, low(2)).gain == np.inf
    assert peak_gain(([1], [1, 0, 0])).frequency == 0
    assert peak_gain(control.c2d(control.tf(1, [1, 4, 3, 0]), 0.05)).gain == np.inf
    hidden = peak_gain((np.diag([0, -2]), [1, 1], [0, 3], 0))
    assert (hidden.gain, hidden.stable) == (pytest.approx(1.5), False)


def test_a_complex_system_may_peak_at_a_negative_frequency():
    peak = peak_gain(([1], [1, 0.5 + 3j]))
    assert (peak.gain, peak.frequency) == pytest.approx((2, -3), rel=1e-4)


@pytest.mark.parametrize(
    ("model", "expected"), [(np.array([[3, 4]]), 5), (([0], [1, 1]), 0), (([1, -1], [1, 1]), 1)]
)
def test_flat_gains(model, expected):
    assert peak_gain(model).gain == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((variable("k"),), "without variables"),
        ((([1, 0], [1]),), "improper"),
        ((([1], [1, 1]), (2, 1)), "reversed"),
        ((control.tf(1, [1, 0], 1), low(1, dt=0)), "discrete time.*continuous time"),
        ((control.tf(1, [1, 0], 1), (0, 4)), "Nyquist"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(InputError, match=words):
        peak_gain(*arguments)
