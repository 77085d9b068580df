"""FIR designs, measured on a dense grid, against remez and against linear programming."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import linprog

from gkypsdp import GkypsdpWarning, InputError
from gkypsdp.design import InfeasibleError, fir
from gkypsdp.design.filters import request
from gkypsdp.design.filters.arguments import read_mask, warn_of_units

UNEVEN = [0, 0.29, 0.301, 0.36, 0.402, 0.5]


def errors(taps, bands, desired, fs=1, delay=None, turn=1):
    """The largest error in each band, from the delayed target."""
    delay = (len(taps) - 1) / 2 if delay is None else delay
    found = []
    for (lower, upper), level in zip(np.reshape(bands, (-1, 2)), desired, strict=True):
        f = np.linspace(lower, upper, 20001)
        H = signal.freqz(taps, worN=f, fs=fs)[1]
        found.append(abs(H - turn * level * np.exp(-2j * np.pi * f / fs * delay)).max())
    return np.array(found)


@pytest.mark.parametrize(
    ("count", "bands", "desired", "extra"),
    [
        (31, [0, 0.2, 0.25, 0.5], [1, 0], {}),
        (40, [0, 0.1, 0.15, 0.5], [1, 0], {"weight": [1, 30]}),
        (45, [0, 6000, 8000, 22050], [0, 100], {"fs": 44100}),
        (61, [0, 0.1, 0.15, 0.3, 0.35, 0.5], [0, 1, 0], {"weight": [10, 1, 3]}),
        (101, [0, 0.2, 0.29, 0.5], [1, 0], {}),
        (3, [0, 0.1, 0.4, 0.5], [1, 0], {}),
        (31, [0.05, 0.45], [1], {"type": "hilbert"}),
        (20, [0.06, 0.5], [1], {"type": "hilbert"}),
    ],
)
def test_equiripple_designs_match_remez_or_beat_it(count, bands, desired, extra):
    best = fir(count, bands, desired, **extra)
    rival = signal.remez(count, bands, desired, grid_density=128, **extra)
    turn, weight = 1j if "type" in extra else 1, np.array(extra.get("weight", 1))
    ours, theirs = (
        errors(h, bands, desired, extra.get("fs", 1), turn=turn) for h in (best.taps, rival)
    )
    assert 0.99 * max(weight * theirs) <= max(weight * ours) <= (1 + 2e-6) * max(weight * theirs)
    assert [band.achieved for band in best.bands] == pytest.approx(ours, rel=1e-4)
    assert best.ripple == pytest.approx(max(weight * ours), rel=1e-4)
    assert best.info.status == "optimal"


def test_a_peak_between_the_bands_warns_and_a_cap_removes_it():
    with pytest.warns(GkypsdpWarning, match=r"peaks at 1\d\d\d .*0.36 to 0.402 Hz.*cap"):
        free = fir(200, UNEVEN, [0, 1, 0])
    rival = errors(signal.remez(200, UNEVEN, [0, 1, 0]), UNEVEN, [0, 1, 0]).max()
    assert errors(free.taps, UNEVEN, [0, 1, 0]).max() <= rival
    assert free.gaps[1].achieved == pytest.approx(errors(free.taps, [0.36, 0.402], [0])[0])

    capped = fir(200, UNEVEN, [0, 1, 0], cap=1.01)
    assert errors(capped.taps, UNEVEN[1:-1], [0, 0]).max() == pytest.approx(1.01, rel=1e-5)
    assert free.ripple < errors(capped.taps, UNEVEN, [0, 1, 0]).max() < 1.2 * free.ripple


@pytest.mark.parametrize(
    ("count", "bands", "delay"),
    [(542, [0, 0.31, 0.4, 1], None), (301, [0, 0.2, 0.7, 1], None), (120, [0, 0.2, 0.7, 1], 40)],
)
def test_a_ripple_below_rounding_still_gives_a_good_filter(count, bands, delay):
    best = fir(count, bands, [1, 0], fs=2, delay=delay)
    assert len(best.taps) == count
    assert errors(best.taps, bands, [1, 0], 2, delay).max() <= 1e-10
    assert errors(best.taps, [0, 1], [0], 2)[0] <= 1.001


@pytest.mark.parametrize(
    ("count", "bands"),
    [(21, [0, 0.05, 0.45, 0.5]), (61, [0, 0.05, 0.45, 0.5]), (9, [0, 0, 0.2, 0.5])],
)
def test_taps_are_not_left_out_at_the_expense_of_a_limit(count, bands):
    """One tap has no error in the pass band, until the limit on the stop band is imposed."""
    best = fir(count, bands, [1, 0], limit=[None, 0.01])
    assert best.info.status == "optimal"
    assert (errors(best.taps, bands, [1, 0]) <= [1e-10, 0.010001]).all()


def test_a_limited_stop_band_leaves_the_gain_of_chebyshevs_window():
    best = fir(5, [0, 0, 0.2, 0.5], [1, 0], limit=[None, 0.01])
    assert best.ripple == pytest.approx(1 - 0.01 * np.cosh(4 * np.arccosh(1 / np.cos(0.2 * np.pi))))


def test_a_wide_gap_is_held_to_what_rounding_allows():
    bands = [0, 0.1, 0.13, 0.25]
    with pytest.warns(GkypsdpWarning, match="0.25 to 0.5 Hz"):
        best = fir(81, bands, [1, 0])
    assert best.info.status == "optimal"
    assert errors(best.taps, bands, [1, 0]) == pytest.approx([best.ripple] * 2, rel=1e-3)
    assert best.ripple < errors(signal.remez(81, [0, 0.1, 0.13, 0.5], [1, 0]), bands, [1, 0]).max()


def test_two_close_points_are_met_although_that_takes_a_high_gain():
    with pytest.warns(GkypsdpWarning, match="gain peaks"):
        best = fir(24, [0.198, 0.198, 0.202, 0.202], [-1, 3], type="hilbert", limit=[1e-3, None])
    amplitude = np.sin(2 * np.pi * np.outer([0.198, 0.202], 11.5 - np.arange(24))) @ best.taps
    assert best.info.status == "optimal"
    assert abs(amplitude) == pytest.approx([1, 3], abs=1.001e-3)
    assert best.ripple < 1e-9


def test_a_ripple_that_a_limit_raises_far_above_its_estimate_is_still_the_least():
    with pytest.warns(GkypsdpWarning, match="gain peaks"):
        best = fir(26, [0, 0.213, 0.276, 0.315], [0, 1], limit=[None, 0.1])
    rows, bounds = [], []
    for lower, upper, level, most in [(0, 0.213, 0, 0), (0.276, 0.315, 1, 0.1)]:
        cosines = np.cos(2 * np.pi * np.outer(np.linspace(lower, upper, 1000), np.arange(13) + 0.5))
        for sign in (1, -1):
            rows.append(np.c_[sign * cosines, np.full(1000, -float(not most))])
            bounds.append(np.full(1000, sign * level + most))
    least = linprog(np.eye(14)[-1], np.vstack(rows), np.concatenate(bounds), bounds=(None, None))
    assert (best.info.status, best.ripple) == ("optimal", pytest.approx(least.fun, rel=2e-3))


def test_a_function_is_followed_to_the_ripple_reached_and_not_to_its_estimate():
    # No least-squares filter meets the limits at the step, so its ripple is no guide.
    bands, limit = [0, 0.196, 0.196, 0.227, 0.316, 0.41, 0.441, 0.441], [0.19, 0.1, None, 3e-4]
    best = fir(63, bands, [0, 1, 1, 1], type="differentiator", limit=limit)
    f = np.linspace(0.316, 0.41, 2000)
    gain = abs(signal.freqz(best.taps, worN=f, fs=1)[1])
    assert abs(gain / f - 1).max() < 1e-9


def test_a_tolerance_raised_for_a_tiny_ripple_does_not_excuse_a_large_limit(monkeypatch):
    def slipping(*arguments):
        found = solve(*arguments)
        assert found.tolerance > 1e-4
        return replace(found, errors=[(1.005e-2, 0.0), *found.errors[1:]])

    solve = request.minimax
    monkeypatch.setattr(request, "minimax", slipping)
    with pytest.warns(GkypsdpWarning, match="above its limit of 0.01"):
        best = fir(61, [0, 0.1, 0.3, 0.5], [1, 0], limit=[1e-2, None])
    assert best.info.status == "optimal_inaccurate"


def test_limits_and_a_cap_give_the_optimum_of_a_linear_program():
    bands, desired = [0, 0.1, 0.14, 0.25, 0.35, 0.5], [0, 1, 0]
    best = fir(41, bands, desired, limit=[None, 0.02, 1e-3], cap=1.02)
    rows, bounds = [], []
    stretches = [(0, 0.1, 0, None), (0.14, 0.25, 1, 0.02), (0.35, 0.5, 0, 1e-3)]
    for lower, upper, level, most in [*stretches, (0.1, 0.14, 0, 1.02), (0.25, 0.35, 0, 1.02)]:
        cosines = np.cos(2 * np.pi * np.outer(np.linspace(lower, upper, 1000), range(21)))
        for sign in (1, -1):
            rows.append(np.c_[sign * cosines, np.full(1000, -float(most is None))])
            bounds.append(np.full(1000, sign * level + (most or 0)))
    gridded = linprog(np.eye(22)[-1], np.vstack(rows), np.concatenate(bounds), bounds=(None, None))
    assert errors(best.taps, bands, desired) == pytest.approx([gridded.fun, 0.02, 1e-3], rel=2e-4)


def test_limits_alone_give_a_filter_that_meets_them():
    best = fir(41, [[0, 0.2], [0.26, 0.5]], [1, 0], limit=[0.02, 0.005])
    assert (errors(best.taps, [0, 0.2, 0.26, 0.5], [1, 0]) <= [0.02, 0.005]).all()


def test_the_guides_low_pass_filter():
    bands = [0, 1, 1.3, np.pi]
    best = fir(51, bands, [1, 0], limit=[None, 0.01], delay=10, fs=2 * np.pi, cap=2)
    assert errors(best.taps, bands, [1, 0], 2 * np.pi, 10) == pytest.approx([0.00985, 0.01], 2e-4)


@pytest.mark.parametrize("count", [15, 16])
def test_the_middle_delay_gives_the_linear_phase_optimum(count):
    arguments = count, [0, 0.15, 0.25, 0.5], [1, 0]
    assert fir(*arguments, delay=(count - 1) / 2).ripple == pytest.approx(
        fir(*arguments).ripple, 1e-5
    )


@pytest.mark.parametrize("bands", [[0, 100, 200, 500], [-500, -200, -100, 100, 200, 500]])
def test_any_fraction_of_a_delay_agrees_with_the_rational_one_beside_it(bands):
    desired, delay = [0, 1, 0][-len(bands) // 2 :], 5.3 + 1e-6
    best, beside = (fir(16, bands, desired, delay=one, fs=1000) for one in (delay, 5.3))
    assert best.info.status == "optimal"
    assert best.ripple == pytest.approx(beside.ripple, rel=1e-4)
    swept = errors(best.taps, bands, desired, 1000, delay).max()
    assert swept == pytest.approx(best.ripple, rel=1e-4)


def test_a_fractional_delay_delays_a_signal():
    best = fir(10, [0, 0.3], [1], delay=4.25, cap=1.1)
    k = np.arange(100)
    out = signal.lfilter(best.taps, 1, np.sin(1.2 * k))
    assert abs(out - np.sin(1.2 * (k - 4.25)))[10:].max() <= best.ripple < 2e-3


@pytest.mark.parametrize(("desired", "expected"), [(2, [0, 0, 2, 0, 0]), (0, [0] * 5)])
def test_a_target_that_can_be_met_exactly(desired, expected):
    assert fir(5, [0, 0.5], [desired]).taps == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fs": 48000}, "unit of fs"),
        ({"fs": 100, "bands": [0, 0.2, 0.3, 1]}, "unit of fs"),
        ({"fs": 48000, "bands": [0, 4, 6, 24]}, "unit of fs"),
        ({"fs": 500, "bands": [0, 0.2, 0.3, 0.45]}, "unit of fs"),
        ({"limit": [0.1, 90]}, "limit 90 .* dB"),
        ({"limit": [1, None]}, "limit 1 .* dB"),
    ],
)
def test_numbers_in_another_unit_draw_a_warning(change, words):
    with pytest.warns(GkypsdpWarning) as caught:
        fir(**{"numtaps": 41, "bands": [0, 0.1, 0.15, 0.5], "desired": [1, 0]} | change)
    assert re.search(words, str(caught[0].message))


@pytest.mark.parametrize(
    ("count", "bands", "desired", "limit", "fs"),
    [
        (10, [0, 0.0001], [1], None, 1),
        (10, [0, 100], [1], None, 48000),
        (41, [0, 0.1, 0.15, 0.5], [1, 0], None, 2),
        (2001, [0, 0.2, 0.5, 50], [0, 1], None, 100),
        (41, [0, 0.1, 0.1, 0.2, 0.2, 0.5], [1, 0, 0], [0.01, 2, None], 1),
        (41, [0, 0.1, 0.2, 0.5], [1000, 0], [10, 20], 1),
    ],
)
def test_unusual_but_sound_masks_draw_none(count, bands, desired, limit, fs):
    warn_of_units(read_mask(bands, desired, None, limit, None, fs), count)


def test_impossible_limits_name_the_bands_that_conflict():
    with pytest.raises(InfeasibleError, match="0 to 0.2 Hz.*0.21 to 0.3 Hz") as caught:
        fir(21, [0, 0.2, 0.21, 0.3, 0.4, 0.5], [1, 0, 0], limit=[0.01, 0.01, None])
    assert "0.4 to 0.5" not in str(caught.value)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bands": [0, 0.3, 0.2, 0.5]}, "0 to 0.3 Hz and from 0.2 to 0.5 Hz overlap"),
        ({"bands": [0.3, 0.5, 0, 0.2]}, "out of order"),
        ({"bands": [0.2, 0, 0.3, 0.5]}, "reversed"),
        ({"bands": [0, 0.2, 0.3, 0.6]}, "0.6 Hz is past the Nyquist frequency, 0.5 Hz"),
        ({"bands": [0, 0.2, 0.3]}, "two for each band"),
        ({"desired": [1, 1, 0, 0]}, "desired has 4 entries"),
        ({"weight": [1, 0]}, "weight"),
        ({"limit": [0.1]}, "limit has 1"),
        ({"limit": [None, -60]}, "decibels"),
        ({"cap": 0}, "cap"),
        ({"numtaps": 0}, "number of taps"),
        ({"delay": 21}, "0 to numtaps - 1 = 20"),
        ({"type": "lowpass"}, "type"),
        ({"type": "hilbert", "limit": [0.1, None]}, "gain 1 at 0"),
        ({"numtaps": 20, "desired": [0, 1], "limit": [None, 0.1]}, "at the Nyquist frequency"),
        ({"fs": 1, "Hz": 1}, "Both Hz and fs"),
        ({"limit": [None, "60 db down"]}, "such as '60 dB'"),
        ({"limit": [None, 0]}, "0.3 to 0.5 Hz reaches 0"),
        ({"desired": [lambda f: 1 / f, 0]}, "desired on the band from 0 to 0.2 Hz is inf at 0 Hz"),
        ({"desired": [lambda f: f[1:], 0]}, "a number for each"),
        ({"weight": [1, lambda f: 0.4 - f]}, "weight on the band from 0.3 to 0.5 Hz is -"),
        ({"desired": [lambda f: 1 if f < 0.1 else 2, 0]}, "numpy.vectorize"),
        ({"desired": [1j, 0]}, "complex; give delay"),
        ({"numtaps": None, "limit": [0.1, None]}, "0.3 to 0.5 Hz has no limit"),
        ({"phase": "maximum"}, "phase"),
        ({"phase": "minimum", "delay": 3}, "leave delay out"),
        ({"phase": "minimum", "limit": [None, "120 dB"]}, "at least 1e-05"),
        ({"type": "hilbert", "bands": [-0.4, -0.1, 0.1, 0.4]}, "real taps"),
        ({"numtaps": 10**7}, r"10000000 taps would need about .* GB"),
        ({"numtaps": 2001, "opt": {"maxmemory": 1e7}}, "the limit is 0.01 GB"),
        ({"fs": -1}, "fs"),
    ],
)
def test_bad_filters(change, words):
    with pytest.raises(InputError, match=words):
        fir(**{"numtaps": 21, "bands": [0, 0.2, 0.3, 0.5], "desired": [1, 0]} | change)
