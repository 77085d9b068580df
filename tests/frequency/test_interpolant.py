"""Peaks located by interpolation, against the plant itself."""

import numpy as np
import pytest

from gkypsdp import check
from gkypsdp.frequency import peaks as search
from gkypsdp.frequency.rational import RationalSpace
from gkypsdp.problem.reading import read_problem
from tests.problems import (
    DISCRETE,
    arc,
    circle,
    constraint,
    gain_problem,
    prob_of,
    random_problem,
    random_system,
    swept_gain,
)


@pytest.mark.parametrize("band", [None, (0.3, 2.0)])
@pytest.mark.parametrize("complex_data", [False, True])
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_sketch_finds_the_violations_that_the_plant_has(
    seed, discrete, complex_data, band, monkeypatch
):
    prob = random_problem(seed, 24, band=band, discrete=discrete, complex_data=complex_data)
    (c,) = read_problem(prob).constraints
    x = 1e3 * np.random.default_rng(seed).standard_normal(3)
    with monkeypatch.context() as patch:
        patch.setattr(search._Search, "interpolated", lambda *_: None)
        expected = search.peaks(c, x)
    monkeypatch.delattr(search._Search, "direct")
    found = search.peaks(c, x, spare=1)
    size = abs(expected.value).max()
    assert found.value[0] == pytest.approx(expected.value[0], abs=1e-9 * size)
    assert (found.value > 0).sum() == (expected.value > 0).sum()


@pytest.mark.parametrize("error", [np.negative, np.flip, lambda values: values * (1 + 1e-6)])
def test_a_wrong_sketch_is_not_believed(error, monkeypatch):
    system = random_system(0, 30, discrete=True)
    expected, _ = swept_gain(system, circle, 0, np.pi)
    interpolate, searched, calls = RationalSpace.interpolate, search._Search.direct, []
    monkeypatch.setattr(RationalSpace, "interpolate", lambda s, f, u: interpolate(s, error(f), u))
    monkeypatch.setattr(search._Search, "direct", lambda *a: calls.append(a) or searched(*a))
    report = check(gain_problem(system, DISCRETE), 0.99 * expected)
    assert report.value[0] == pytest.approx(0.01 * expected, rel=1e-6)
    assert len(calls) == 1


def test_a_resonance_does_not_drown_a_small_violation_elsewhere():
    """Re(taps) - |resonator|^2 <= x, where the second term spans sixteen decades."""
    n, radius = 40, 1 - 1e-8
    A = np.eye(n + 2, k=-1)
    A[n, n - 1 :] = 0, 2 * radius * np.cos(1.0), -(radius**2)
    B = np.eye(n + 2, 1) + np.eye(n + 2, 1, -n)
    taps = np.append(np.random.default_rng(0).standard_normal(n), [0, 0, 0])
    last, resonator = np.eye(n + 3)[[-1, n]]
    N = (np.outer(taps, last) + np.outer(last, taps)) / 2 - np.outer(resonator, resonator)
    prob = prob_of([1], [constraint(A, B, DISCRETE, arc(0.2, 3), N, [-np.outer(last, last)])])
    z = circle(np.linspace(0.2, 3, 400_001))
    values = np.polyval(taps[n - 1 :: -1], 1 / z) / z
    top = (values.real - abs(z * z - A[n, n] * z + radius**2) ** -2).max()
    assert not check(prob, top * (1 - 1e-5)).feasible
    assert check(prob, top * (1 + 1e-5)).feasible
