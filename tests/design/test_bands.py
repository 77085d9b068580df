"""A band's Phi and Psi describe exactly its frequencies."""

import numpy as np
import pytest

from gkypsdp import InputError
from gkypsdp.design import high, low, middle, whole

# The keywords, the top of the tested range, and the point lambda of a frequency.
AXES = [
    ({}, 10, lambda f: 1j * f),
    ({"hz": True}, 10, lambda f: 2j * np.pi * f),
    ({"dt": 1}, np.pi, lambda f: np.exp(1j * f)),
    ({"dt": True}, np.pi, lambda f: np.exp(1j * f)),
    ({"dt": 0.01}, 100 * np.pi, lambda f: np.exp(0.01j * f)),
    ({"dt": 0.01, "hz": True}, 50, lambda f: np.exp(0.02j * np.pi * f)),
    ({"fs": 8000}, 4000, lambda f: np.exp(2j * np.pi * f / 8000)),
]


def form(matrix, points):
    v = np.array([points, np.ones(len(points))])
    return np.einsum("ak,ab,bk->k", v.conj(), matrix, v).real


@pytest.mark.parametrize(("axis", "top", "point"), AXES)
def test_the_matrices_hold_the_band_and_nothing_else(axis, top, point):
    f = np.random.default_rng(0).uniform(-top, top, 500)
    a, b = 0.2 * top, 0.7 * top
    cases = [
        (low(a, **axis), abs(f) <= a),
        (high(b, **axis), abs(f) >= b),
        (middle(a, b, **axis), (f >= a) & (f <= b)),
        (middle(0, b, **axis), (f >= 0) & (f <= b)),
        (middle(a, whole(**axis).upper, **axis), f >= a),
        (whole(**axis), np.ones(len(f), bool)),
        (high(0, **axis), np.ones(len(f), bool)),
    ]
    for band, inside in cases:
        assert form(band.Phi, point(f)) == pytest.approx(0, abs=1e-12)
        assert np.array_equal(form(band.Psi, point(f)) >= 0, inside), band


def test_an_edge_may_miss_nyquist_by_rounding():
    for fs in (3, 7, 44100, 0.3):
        assert not low(fs / 2, fs=fs).Psi.any()
        assert not low(np.pi * fs, dt=1 / fs).Psi.any()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: middle(2, 1), "2 and 1 rad/s are reversed"),
        (lambda: low(600, fs=1000), "600 Hz is past the Nyquist frequency, 500 Hz"),
        (lambda: high(4, dt=1), "4 rad/sample is past the Nyquist"),
        (lambda: middle(1, np.inf, dt=1), "past the Nyquist"),
        (lambda: low(-1), "negative"),
        (lambda: low(np.nan), "NaN"),
        (lambda: low(None), "band edge"),
        (lambda: low("1"), "text"),
        (lambda: low(1, fs=0), "positive sample rate"),
        (lambda: low(1, dt=-1), "sample time"),
        (lambda: low(1, dt=1, fs=1), "Both dt and fs"),
    ],
)
def test_bad_bands(make, words):
    with pytest.raises(InputError, match=words):
        make()
