"""Ratios |G|^2 / |W|^2 that peak at a notch of W, far down a roll-off of both."""

import numpy as np
import pytest
from scipy import signal

from tests.problems import CONTINUOUS, WHOLE, constraint, optimum, prob_of


def notched(order, notch, damping, all_passes=0):
    """A, B, G and W for G = 1 / (s + 1)^order, behind all-pass sections; and the peak ratio."""
    A, B = signal.tf2ss([1], np.poly(-np.ones(order)))[:2]
    for k in range(all_passes):
        a, b, c, d = signal.tf2ss([1, -1, 1 + k / 4], [1, 1, 1 + k / 4])
        A, B = np.block([[A, B @ c], [np.zeros((2, len(A))), a]]), np.vstack([B * d, b])
    G, W = np.zeros((2, len(A) + 1))
    G[order - 1], W[order - 3 : order] = 1, [1, 2 * damping * notch, notch**2]
    peak = 1 / (4 * damping**2 * notch**4 * (1 - damping**2))
    return A, B, np.outer(G, G), np.outer(W, W), peak


CASES = [
    *((6, notch, 1e-3) for notch in (4, 6, 8, 9, 12.4)),
    (3, 13.4, 3.5e-3),
    (3, 300, 1e-3),
    (8, 104, 1e-2),  # here the Schur form alone loses the response
    (3, 26.6, 0.05, 8),  # and here an interpolant would
    (5, 500, 0.015, 8),
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_least_factor_on_the_notched_gain(case):
    A, B, GG, WW, peak = notched(*case)
    prob = prob_of([1], [constraint(A, B, CONTINUOUS, WHOLE, GG, [-WW])])
    assert optimum(prob) == pytest.approx(peak, rel=1e-5)


@pytest.mark.parametrize("case", CASES[4:], ids=str)
def test_the_greatest_factor_on_the_other(case):
    A, B, GG, WW, peak = notched(*case)
    prob = prob_of([-1], [constraint(A, B, CONTINUOUS, WHOLE, -WW, [GG])])
    assert optimum(prob) == pytest.approx(-1 / peak, rel=1e-5)
