"""A sampled plant integrates if the plant did before sampling, as far as its data can tell."""

import control
import numpy as np
import pytest
from scipy import signal

from gkypsdp import GkypsdpWarning
from gkypsdp.design import pid, system
from gkypsdp.design.stability import integrates
from gkypsdp.frequency.schur import Schur

GUIDE = [1, 6, 34, 84, 205, 150]


def sampled(den, dt):
    return control.c2d(control.tf([10], den), dt)


def forms(den, dt, rng):
    """A transfer function, its companion form, and a dense state space in mixed units."""
    G, n = control.c2d(control.ss(control.tf([10], den)), dt), len(den) - 1
    dense = control.similarity_transform(G, np.linalg.qr(rng.standard_normal((n, n)))[0])
    units = 2.0 ** rng.integers(-20, 20, n)
    yield sampled(den, dt)
    A = np.eye(n, k=-1)
    A[0] = -sampled(den, dt).den[0][0][1:]
    yield A, np.eye(n, 1), np.eye(1, n), 0, dt
    yield dense.A * units / units[:, None], dense.B / units[:, None], dense.C * units, 0, dt


@pytest.mark.parametrize("integrator", [False, True])
def test_random_plants(integrator):
    rng = np.random.default_rng(0)
    for _ in range(100):
        den = np.poly(np.r_[-(10 ** rng.uniform(-0.5, 1, rng.integers(1, 5))), [0] * integrator])
        for model in forms(den, 10 ** rng.uniform(-2, 0), rng):
            assert integrates(system(model)) == integrator


@pytest.mark.parametrize(
    ("den", "dt"),
    [
        (GUIDE, 0.001),
        (GUIDE, 0.0008),
        ([1, 4, 6, 4, 1], 0.0005),
        (np.poly([-0.01, -2, -2, -2]), 0.001),
    ],
)
def test_fast_sampling_makes_no_integrator(den, dt):
    assert not any(integrates(system(G)) for G in forms(den, dt, np.random.default_rng(0)))


def test_fast_sampling_keeps_the_integral_action():
    assert pid(sampled(GUIDE, 0.001), 0.4, 4).ki == pytest.approx(7.915, rel=0.1)


def test_a_narrow_filter_does_not_integrate():
    assert not integrates(system(sos=signal.butter(12, 1e-4, output="sos")))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_integrators_are_exact(count):
    G = system(sampled([1, 4, 3] + [0] * count, 0.05))
    assert (Schur(G.A).poles == 1).sum() == count
    assert (np.diag(system(sos=[1, 0, 0, 1, -1.9, 0.9]).A) == 1).sum() == 1


@pytest.mark.parametrize(
    ("den", "dt", "reading"), [(GUIDE, 0.0006, False), ([*GUIDE, 0], 0.001, True)]
)
def test_coefficients_that_cannot_tell_draw_a_warning(den, dt, reading):
    with pytest.warns(GkypsdpWarning, match="cannot tell.*state space"):
        assert integrates(system(sampled(den, dt))) == reading


def test_poles_near_one_mean_nothing_in_continuous_time():
    den = np.poly(1 - 1e-4 * np.arange(1, 6))
    assert np.array_equal(system(([1], den)).A[0], -den[1:])
