"""The filters that remez cannot design, on a dense sweep and against a linear program."""

import pickle

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import linprog

from gkypsdp import GkypsdpWarning, InputError
from gkypsdp.design import InfeasibleError, fir
from gkypsdp.design.filters import approximation
from gkypsdp.design.filters.fewest import fewest
from gkypsdp.design.filters.minimum_phase import spectral_factor

LOWPASS, KINK = [0, 0.1, 0.15, 0.5], 0.13


def on(value, f):
    return value(f) if callable(value) else np.full(len(f), value)


def sweeps(bands, density=40000):
    return [np.linspace(a, b, int(density * (b - a)) + 2) for a, b in np.reshape(bands, (-1, 2))]


def centred(taps, f, delay=None):
    delay = (len(taps) - 1) / 2 if delay is None else delay
    return signal.freqz(taps, worN=f, fs=1)[1] * np.exp(2j * np.pi * f * delay)


def gridded(count, bands, desired, weight, limit):
    """The least ripple of a linear-phase filter on a grid, which no filter can beat."""
    lags, rows, bounds = np.arange(count // 2, count) - (count - 1) / 2, [], []
    for f, aim, w, most in zip(sweeps(bands, 60 * count), desired, weight, limit, strict=True):
        f = np.append(f, np.clip(KINK, f[0], f[-1]))
        angles = 2 * np.pi * np.outer(f, lags)
        terms = np.hstack([np.cos(angles), np.sin(angles)]) if min(bands) < 0 else np.cos(angles)
        for sign in (1, -1):
            rows.append(np.c_[sign * terms, -(most is None) / on(w, f)])
            bounds.append(sign * on(aim, f) + on(most or 0, f))
    cost = np.eye(rows[0].shape[1])[-1]
    return linprog(cost, np.vstack(rows), np.concatenate(bounds), bounds=(None, None)).fun


@pytest.mark.parametrize(
    ("count", "bands", "desired", "weight", "limit"),
    [
        (31, [0, 0.2, 0.28, 0.5], [lambda f: np.sinc(f) ** -4, 0], [1, 1], [None, None]),
        (30, LOWPASS, [lambda f: 1 + 4 * f, 0], [1, lambda f: 20 * f], [None, None]),
        (31, LOWPASS, [1, 0], [1, 1], [None, lambda f: 10 ** (-6 * f)]),
        (25, [0, 0.3, 0.38, 0.5], [lambda f: 2 - 5 * abs(f - KINK), 0], [1, 1], [None, 0.01]),
        (31, LOWPASS, [1, 0], [1, lambda f: np.where(f < 0.3, 1, 10)], [None, None]),
        (31, [0, 0, *LOWPASS, 0.2, 0.2], [1, 1, 0, 0], [1] * 4, [0, None, None, 0]),
        (24, [-0.5, -0.2, -0.1, 0.2, 0.3, 0.5], [0, lambda f: 1 + f, 0], [1, 1, 3], [None] * 3),
        (25, [-0.5, -0.3, -0.2, -0.2, -0.1, 0.5], [1, 0, 1], [1, 1, 1], [None, 0, 0.01]),
    ],
    ids=["droop", "weight", "limit", "kink", "jump", "exact", "complex", "complex null"],
)
def test_the_optimum_of_a_linear_program_is_reached(count, bands, desired, weight, limit):
    best = fir(count, bands, desired, weight, limit=limit)
    ripple = 0
    for f, aim, w, most in zip(sweeps(bands), desired, weight, limit, strict=True):
        error = abs(centred(best.taps, f) - on(aim, f))
        if most is None:
            ripple = max(ripple, (error * on(w, f)).max())
        else:
            assert (error <= on(most, f) * (1 + 1e-5) + 1e-14).all()
    assert best.ripple == pytest.approx(ripple, rel=1e-3)
    assert ripple <= best.ripple * (1 + 1e-8) + 1e-14
    assert ripple == pytest.approx(
        gridded(count, bands, desired, weight, limit), rel=5e-3, abs=1e-7
    )
    assert best.approximation <= 2e-6
    stored = pickle.loads(pickle.dumps(best))
    assert stored.design.report(stored.sol.x).taps == pytest.approx(best.taps)


def test_functions_take_the_unit_of_the_edges():
    plain = fir(21, LOWPASS, [lambda f: 1 + f, 0], limit=[lambda f: 0.05 + f, None])
    hz = np.multiply(LOWPASS, 800)
    scaled = fir(21, hz, [lambda f: 1 + f / 800, 0], limit=[lambda f: 0.05 + f / 800, None], fs=800)
    assert scaled.taps == pytest.approx(plain.taps, abs=1e-5)


def test_a_complex_function_gives_a_phase_equaliser():
    def chirp(f):
        return np.exp(-20j * f**2)

    best, (f,) = fir(25, [0, 0.35], [chirp], delay=10, cap=1.2), sweeps([0, 0.35])
    assert np.isrealobj(best.taps)
    assert abs(centred(best.taps, f, 10) - chirp(f)).max() == pytest.approx(best.ripple, rel=1e-4)
    assert best.ripple < 1e-2


def test_complex_taps_are_the_real_optimum_shifted():
    real = fir(20, [0, 0.1, 0.2, 0.5], [1, 0], delay=6, cap=1.1)
    shifted = fir(20, [-0.5, -0.35, -0.25, -0.05, 0.05, 0.5], [0, 1, 0], delay=6, cap=1.1)
    assert shifted.ripple == pytest.approx(real.ripple, rel=1e-4)
    assert abs(centred(shifted.taps, np.array([-0.15, 0.15]), 6)) == pytest.approx([1, 0], abs=0.1)


def test_even_complex_taps_cannot_pass_both_ends_of_the_axis():
    with pytest.raises(InputError, match="Nyquist.*add a tap"):
        fir(20, [-0.5, -0.2, -0.1, 0.2, 0.3, 0.5], [1, 0, 1])


@pytest.mark.parametrize(
    ("count", "bands", "desired", "fs"),
    [(16, [0, 0.5], [1], 1), (15, [0, 400], [3], 1000), (30, [0, 0.1, 0.17, 0.5], [1, 0], 1)],
)
def test_a_differentiator_is_that_of_remez(count, bands, desired, fs):
    best = fir(count, bands, desired, type="differentiator", fs=fs)
    rival = signal.remez(count, bands, desired, type="differentiator", fs=fs, grid_density=256)
    assert best.taps == pytest.approx(rival, abs=1e-5)
    f = np.linspace(1e-5, bands[1] / fs, 20001)
    error = abs(centred(best.taps, f) / (1j * f) - desired[0]).max()
    assert error == pytest.approx(best.ripple, rel=1e-4)


def test_the_stated_signs():
    k = np.arange(200)
    slope = np.convolve(fir(21, [0, 0.3], [2 * np.pi], type="differentiator").taps, k, "valid")
    assert slope == pytest.approx(1, abs=1e-5)
    turned = np.convolve(fir(41, [0.05, 0.45], [1], type="hilbert").taps, np.cos(k), "valid")
    assert turned == pytest.approx(-np.sin(k[20:-20]), abs=1e-2)


def test_every_form_of_a_call_to_remez():
    arguments = 21, [0, 100, 150, 500], [1, 0], [1, 3]
    expected = signal.remez(*arguments[:3], weight=arguments[3], fs=1000, grid_density=256)
    for best in (
        fir(*arguments, 1000),
        fir(*arguments, None, "bandpass", 25, 16, 1000),
        fir(*arguments, maxiter=100, grid_density=32, fs=1000),
    ):
        assert best.taps == pytest.approx(expected, abs=1e-5)


def test_a_band_that_reaches_a_forced_zero_is_shortened_as_by_remez():
    with pytest.warns(GkypsdpWarning, match="gain 1 at 0.*moved by 0.00313 Hz"):
        best = fir(20, [0, 0.5], [1], type="hilbert")
    assert best.taps == pytest.approx(signal.remez(20, [0, 0.5], [1], type="hilbert"), abs=2e-3)


def test_limits_in_decibels():
    best = fir(51, LOWPASS, [2, 0], limit=["0.5 dB", None], cap="6.6dB")
    gains = 20 * np.log10(abs(centred(best.taps, sweeps(LOWPASS)[0])) / 2)
    assert gains.min() == pytest.approx(-0.5, abs=1e-4) and gains.max() < 0.5
    assert best.gaps[0].bound == pytest.approx(2.138, abs=1e-3)
    for text in ("40 dB", "-40 dB"):
        stop = fir(31, LOWPASS, [1, 0], limit=[None, text]).bands[1]
        assert stop.achieved == pytest.approx(0.01, rel=1e-4)


def magnitude_errors(taps, bands, desired):
    pairs = zip(sweeps(bands), desired, strict=True)
    return np.array([abs(abs(centred(taps, f)) - on(aim, f)).max() for f, aim in pairs])


@pytest.mark.parametrize(
    "extra", [{"limit": [0.02, None]}, {"limit": [None, 0.01]}, {"weight": [1, 5]}]
)
def test_minimum_phase_meets_the_bound_of_the_equiripple_power(extra):
    """Herrmann and Schuessler: the best power is a lifted equiripple filter of twice the order."""
    best = fir(24, LOWPASS, [1, 0], phase="minimum", **extra)
    passing, stopping = errors = magnitude_errors(best.taps, LOWPASS, [1, 0])
    assert [band.achieved for band in best.bands] == pytest.approx(errors, rel=1e-4)
    assert errors == pytest.approx([band.bound for band in best.bands], rel=1e-4)
    assert abs(np.roots(best.taps)).max() < 1
    centres, radii = [1 + passing**2, stopping**2 / 2], np.array([2 * passing, stopping**2 / 2])
    power = signal.remez(47, LOWPASS, centres, weight=1 / radii, grid_density=256)
    assert max(magnitude_errors(power, LOWPASS, centres) / radii) == pytest.approx(1, abs=1e-3)


def test_minimum_phase_keeps_the_power_positive_in_a_wide_gap():
    bands, desired = [0, 0.1, 0.14, 0.2, 0.4, 0.5], [1, 0, 0]
    best = fir(24, bands, desired, limit=[0.05, None, None], cap=1.05, phase="minimum")
    errors = magnitude_errors(best.taps, bands, desired)
    assert errors == pytest.approx([0.05, best.ripple, best.ripple], rel=1e-3)
    assert (
        best.ripple
        < fir(24, [0, 0.1, 0.14, 0.5], [1, 0], limit=[0.05, None], phase="minimum").ripple
    )


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_the_spectral_factor_reflects_the_zeros_outside(imaginary):
    rng = np.random.default_rng(0)
    h = rng.normal(size=12) + imaginary * rng.normal(size=12)
    factor = spectral_factor(np.correlate(h, h, "full")[11:])
    expected = np.poly([z if abs(z) < 1 else 1 / z.conj() for z in np.roots(h)])
    assert factor == pytest.approx(expected * np.linalg.norm(h) / np.linalg.norm(expected))


@pytest.mark.parametrize(
    ("desired", "extra"), [([1, 0], {}), ([0, 1], {}), ([1, 0], {"phase": "minimum"})]
)
def test_no_shorter_filter_meets_the_limits(desired, extra):
    bands, limit = [0, 0.15, 0.25, 0.5], [0.02, 0.004]
    taps = fir(None, bands, desired, limit=limit, **extra).taps
    assert (magnitude_errors(taps, bands, desired) <= limit).all()
    for count in (len(taps) - 1, len(taps) - 2):
        with pytest.raises(InputError):
            fir(count, bands, desired, limit=limit, **extra)


def test_the_search_finds_the_least_count_from_any_guess():
    for odd, even, guess in np.random.default_rng(0).integers(1, 60, (300, 3)).tolist():
        needed = [2 * even, 2 * odd - 1]

        def ratio(count, needed=needed):
            return 1.1 ** (needed[count % 2] - count)

        assert fewest(ratio, guess, 1, [0, 1], 64) == min(needed)
        assert fewest(ratio, guess, 1, [0], 64) == needed[0]


def test_the_fewest_taps_for_an_exact_gain_are_those_of_dolph_and_chebyshev():
    taps = fir(None, [0, 0, 0.02, 0.5], [1, 0], limit=[0, 0.01]).taps
    assert len(taps) == 1 + np.ceil(np.arccosh(100) / np.arccosh(1 / np.cos(0.02 * np.pi)))


def test_a_polynomial_is_a_function():
    lines = [np.poly1d([2, 1]), np.poly1d([-1, 0.5])]
    best = fir(21, LOWPASS, lines)
    assert magnitude_errors(best.taps, LOWPASS, lines)[0] == pytest.approx(best.ripple, rel=1e-4)


def test_the_search_ends_where_no_length_will_do():
    with pytest.raises(InputError, match="No length.*50 times"):
        fir(None, [0, 0.2, 0.2, 0.5], [1, 0], limit=[0.01, 0.01])


def test_an_impossible_filter_says_by_how_much_it_misses():
    rival = signal.remez(21, LOWPASS, [1, 0], weight=[1, 10], grid_density=256)
    ratio = magnitude_errors(rival, LOWPASS, [1, 0])[0] / 0.01
    with pytest.raises(InfeasibleError, match=f"errors are {ratio:.4g} times their limits"):
        fir(21, LOWPASS, [1, 0], limit=[0.01, 0.001])


def test_a_warning_of_the_solver_names_the_band():
    with pytest.warns(GkypsdpWarning, match=r"the band from \S+ to \S+ Hz by .* Hz") as caught:
        # This form starts from least squares, so its early iterates violate the limits.
        fir(41, LOWPASS, [1, 0], limit=[0.01, None], opt={"maxiters": 2, "sample": 2})
    assert "constraint" not in str(caught[0].message)


def test_a_function_that_cannot_be_followed_is_refused(monkeypatch):
    monkeypatch.setattr(approximation, "_MOST_PIECES", 2)
    with pytest.raises(InputError, match="0 to 0.1 Hz are too rough"):
        fir(21, LOWPASS, [lambda f: 1 + np.sign(np.sin(1e5 * f)), 0])


def test_the_usual_filter_has_sparse_terms_and_a_deep_one_is_still_right():
    usual = fir(201, [0, 0.2, 0.2 + 3.5 / 201, 0.5], [1, 0], limit=[0.01, None])
    assert max(M.nnz for M in usual.prob.M) <= 2 * len(usual.prob.w)
    deep = fir(101, [0, 0.1, 0.2, 0.5], [lambda f: np.sinc(f) ** -4, 0])
    errors = magnitude_errors(deep.taps, [0, 0.1, 0.2, 0.5], [lambda f: np.sinc(f) ** -4, 0])
    assert errors == pytest.approx([deep.ripple] * 2, rel=1e-3) and deep.ripple < 1e-7
