"""The exchange against the interior-point method, a closed form, and planted faults."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from gkypsdp.design import fir
from gkypsdp.design.filters.exchange import Exchange
from gkypsdp.frequency.peaks import peaks
from gkypsdp.problem.reading import read_problem

LOWPASS, BANDPASS = [0, 0.2, 0.26, 0.5], [0, 0.1, 0.15, 0.3, 0.36, 0.5]


@pytest.mark.parametrize(
    ("count", "bands", "desired", "more"),
    [
        (41, LOWPASS, [1, 0], {"weight": [1, 20]}),
        (40, LOWPASS, [1, 0], {"limit": [0.01, None]}),
        (61, BANDPASS, [0, 1, 0], {"limit": [1e-3, None, 1e-2], "cap": 1.1}),
        (161, LOWPASS, [1, 0], {}),
        (30, [0.05, 0.5], [1], {"type": "hilbert"}),
        (31, [0, 0.3, 0.4, 0.5], [1, 0], {"type": "differentiator"}),
        (31, [-0.5, -0.1, 0, 0.2, 0.3, 0.5], [0, 1, 0], {}),
        (35, LOWPASS, [lambda f: 1 / np.sinc(f), 0], {}),
    ],
)
def test_it_agrees_with_the_interior_point_method(count, bands, desired, more):
    best, other = (fir(count, bands, desired, **more, opt=o) for o in ({}, {"method": "sampled"}))
    assert (best.info.method, other.info.method) == ("exchange", "sampled")
    assert (best.info.status, len(best.info.relgap)) == ("optimal", best.info.iters + 1)
    assert best.ripple == pytest.approx(other.ripple, rel=2e-5)
    assert best.info.lower_bound == pytest.approx(best.ripple, rel=2e-5)


def test_the_ripple_of_chebyshevs_window():
    """The gain is within 1e-3 of 1 on a band that is almost a point."""
    best = fir(31, [0, 1e-7, 0.1, 0.5], [1, 0], limit=[1e-3, None])
    assert best.info.method == "exchange"
    exact = 0.999 / np.cosh(30 * np.arccosh(1 / np.cos(0.1 * np.pi)))
    assert best.ripple == pytest.approx(exact, rel=1e-6)


def test_a_long_filter_with_a_hard_limit_whose_first_reference_is_poor():
    best = fir(2001, [0, 0.2, 0.2 + 3.5 / 2001, 0.5], [1, 0], limit=[0.01, None])
    f, H = signal.freqz(best.taps, worN=2**20, fs=1)
    assert best.info.method == "exchange"
    assert abs(abs(H[f <= 0.2]) - 1).max() == pytest.approx(0.01, rel=1e-4)
    assert abs(H[f >= 0.20175]).max() == pytest.approx(best.ripple, rel=1e-4)
    # The stop band has 300 ripples, and rounding must not breed more: each costs a response.
    assert len(peaks(read_problem(best.prob).constraints[2], best.sol.x).t) < 330


def test_limits_alone_are_met():
    best = fir(41, LOWPASS, [1, 0], limit=[0.02, 0.004])
    assert best.info.method == "exchange"
    assert all(band.achieved <= band.bound for band in best.bands)


def test_a_wrong_claim_is_not_passed_on(monkeypatch):
    right, run = fir(41, LOWPASS, [1, 0]).ripple, Exchange.run

    def too_good(*arguments):
        claim = run(*arguments)
        return replace(claim, x=claim.x * np.r_[np.ones(21), 0.999])

    monkeypatch.setattr(Exchange, "run", too_good)
    best = fir(41, LOWPASS, [1, 0])
    assert (best.info.method, best.info.status) == ("sampled", "optimal")
    assert best.sol.Pobj == pytest.approx(right, rel=1e-5)
