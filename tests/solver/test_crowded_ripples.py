"""Small gains, whose ripples lie closer together than the poles' phase suggests."""

import numpy as np
import pytest

from gkypsdp import check
from gkypsdp.design import (
    Design,
    delay,
    fir,
    gain,
    half_plane,
    high,
    middle,
    peak_gain,
    system,
    taps,
    variable,
    whole,
)


def response(h, low, high):
    w = (low + high) / 2 + (high - low) / 2 * np.cos(np.linspace(0, np.pi, 6000))
    return abs(np.polyval(h[::-1], np.exp(-1j * w)))


@pytest.mark.parametrize("seed", [0, 1, 25, 41, 53, 58, 105, 126])
@pytest.mark.parametrize("unbounded", [False, True])
def test_the_peak_between_notches_on_a_band_far_from_the_poles(seed, unbounded):
    rng, count = np.random.default_rng(seed), 6 + seed % 4
    places = np.cos(np.pi * (np.arange(count) + 0.5 + 0.08 * rng.standard_normal(count)) / count)
    zeros, w = (1.2 + 0.2 * x for x in (1.01 * places, np.linspace(-1, 1, 20001)))
    if unbounded:
        zeros, w = (1 / np.cos(np.arccos(x) / 2) for x in (places, np.linspace(-1, 1, 20001)))
    poles, G = rng.uniform(0.8, 1.3, count) * (0.05 if unbounded else 1), 1
    for zero, pole in zip(zeros, poles, strict=True):
        G = system(([1, 0, zero**2], [1, 2 * pole, 1.1 * pole**2])) * G
    s = 1j * w[:, None]
    true = abs(np.prod((s**2 + zeros**2) / (s**2 + 2 * poles * s + 1.1 * poles**2), axis=1)).max()
    peak = peak_gain(G, high(1) if unbounded else middle(1, 1.4))
    assert (peak.info.status, peak.gain) == ("optimal", pytest.approx(true, rel=1e-5))
    assert not check(peak.prob, 0.99 * peak.sol.x).feasible


@pytest.mark.parametrize(("count", "low", "upper"), [(14, 1.2, 1.6), (12, 0.3, 0.6), (6, 0, 0.3)])
def test_a_short_filter_that_spends_all_its_zeros_on_one_band(count, low, upper):
    t = variable("t")
    best = Design([gain(1 + delay(1) * taps(count), middle(low, upper), t)], minimize=t).solve()
    assert best.info.status == "optimal"
    assert response(np.r_[1, best.taps], low, upper).max() == pytest.approx(best.t, rel=1e-4)


@pytest.mark.parametrize(
    ("count", "low", "upper", "gap"),
    [(27, 0.631658, 0.751228, 0.674621), (55, 1.635683, 1.869018, 0.304213)],
)
def test_a_limit_on_the_whole_circle_holds_at_the_edge_of_a_deep_notch(count, low, upper, gap):
    H, t = taps(count, symmetry="even"), variable("t")
    passing = [middle(a, b) for a, b in ((0, low - gap), (upper + gap, np.pi)) if a < b]
    limits = [half_plane(H, whole(), -1, t), half_plane(H, middle(low, upper), 1, t)]
    limits += [half_plane(H, whole(), 1, 2), *(half_plane(H, band, -1, -1) for band in passing)]
    best = Design(limits, minimize=t).solve()
    assert best.info.status == "optimal"
    assert response(best.taps, low, upper).max() == pytest.approx(best.t, rel=1e-4)


def test_a_limit_that_raises_the_ripple_leaves_the_tolerance_tight():
    best = fir(52, [0, 0.0913, 0.3095, 0.5], [1, 0], limit=[None, 1e-6], delay=7, cap=3)
    assert best.info.status == "optimal"
    assert best.info.relgap[-1] <= 1e-6
    assert response(best.taps, 0.619 * np.pi, np.pi).max() == pytest.approx(1e-6, rel=1e-5)


def least_amplitude(h, low, high):
    w = np.linspace(low, high, 40001)
    return (np.cos(np.outer(w, np.arange(len(h)) - len(h) // 2)) @ h).min()


def test_a_notch_narrower_than_a_cell_of_the_grid_hides_no_peak():
    low, upper, gap, limit = 2.4974904, 2.5046411, 0.526523, 2.589045e-8
    H, t = taps(23, "even"), variable("t")
    limits = [half_plane(H, whole(), -1, limit), half_plane(H, middle(low, upper), 1, limit)]
    limits += [
        gain(H, middle(*ends), t, target=1) for ends in ((0, low - gap), (upper + gap, np.pi))
    ]
    best = Design(limits, minimize=t).solve()
    assert best.info.status == "optimal"
    assert least_amplitude(best.taps, low - 0.05, upper + 0.05) == pytest.approx(-limit, rel=1e-4)


def test_a_stated_limit_holds_to_its_own_size_beside_a_steep_slope():
    edge, gap, limit = 0.08752738547344047, 0.5013235194855445, 2.0153470638894717e-09
    H, t = taps(45, "even"), variable("t")
    floor = half_plane(H, middle(0, edge + 0.7 * gap), -1, limit)
    rest = half_plane(H, middle(0, edge), 1, limit), gain(H, high(edge + gap), t, target=1)
    best = Design([floor, *rest], minimize=t).solve()
    assert best.info.status == "optimal"
    assert least_amplitude(best.taps, 0, edge + 0.7 * gap) >= -limit * (1 + 1e-4)


@pytest.mark.parametrize(
    ("model", "band", "dt"),
    [
        (([1], [1, 0]), (0, 0), None),
        (([1], [1, 0]), (0, 1e-12), None),
        (([1], [1, 0, 1]), (1, 1), None),
        (([1], [1, 1]), (np.pi, np.pi), 1),
    ],
)
def test_a_pole_on_a_band_without_width_gives_an_infinite_gain(model, band, dt):
    assert peak_gain(model, band, dt=dt).gain == np.inf
