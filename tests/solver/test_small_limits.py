"""Limits far below the terms that make up a response, against Chebyshev's closed form."""

import numpy as np
import pytest
from scipy import signal

from gkypsdp.design import Design, gain, half_plane, high, peak_gain, system, taps, variable, whole
from gkypsdp.frequency.peaks import peaks
from gkypsdp.problem.reading import read_problem
from tests.problems import (
    DISCRETE,
    arc,
    constraint,
    gain_problem,
    optimum,
    plain,
    prob_of,
    random_system,
    solve,
)


def sidelobes(order, edge):
    """The least peak from `edge` on, for a filter of this order with the gain one at zero."""
    return 1 / np.cosh(order * np.arccosh(1 / np.cos(edge / 2)))


def window(order, edge, limit=None):
    """That problem with linear phase, and with the peak as a variable or a hard limit."""
    H, t = taps(order + 1, "even"), variable("t")
    design = Design([gain(H, high(edge, dt=1), limit or t)], None if limit else t)
    row = [design.report(x).taps.sum() for x in np.eye(len(design.prob.w))]
    return design, {**design.prob, "Aeq": [row], "beq": [1.0]}


def squared(order, edge):
    """The same with free taps, as the guide states it: [[-t, G^H], [G, -1]] <= 0."""
    unit = np.eye(order + 2)
    rows = unit[[order, *range(order)]]
    terms = [np.outer(row, unit[-1]) + np.outer(unit[-1], row) for row in rows]
    A, B = np.eye(order, k=-1), np.eye(order, 2) * [1, 0]
    stop = constraint(
        A, B, DISCRETE, arc(edge, np.pi), -np.diag(unit[-1]), [*terms, -np.diag(unit[-2])]
    )
    return prob_of(unit[-1], [stop], Aeq=[1 - unit[-1]], beq=[1])


def stop_band(h, edge):
    return abs(signal.freqz(h, worN=np.linspace(edge, np.pi, 20_001))[1]).max()


@pytest.mark.parametrize("order", [12, 24, 40])  # down to 1e-9
def test_a_minimised_gain_has_its_digits(order):
    design, prob = window(order, 1.02)
    sol, info = solve(prob)
    assert info.status == "optimal"
    assert sol.Pobj == pytest.approx(sidelobes(order, 1.02), rel=1e-5, abs=0)
    assert stop_band(design.report(sol.x).taps, 1.02) <= sol.Pobj * (1 + 1e-4)


@pytest.mark.parametrize("order", [12, 24, 40])
def test_so_has_its_square(order):
    sol, info = solve(squared(order, 1.02))
    assert info.status == "optimal"
    assert sol.Pobj == pytest.approx(sidelobes(order, 1.02) ** 2, rel=2e-5, abs=0)
    assert stop_band(sol.x[:-1], 1.02) ** 2 <= sol.Pobj * (1 + 2e-4)


@pytest.mark.parametrize("order", [12, 24, 36])
def test_a_hard_limit_is_decided_to_a_part_in_a_thousand(order):
    least = sidelobes(order, 1.02)
    design, prob = window(order, 1.02, 1.001 * least)
    sol, info = solve(prob)
    assert info.status == "optimal"
    assert stop_band(design.report(sol.x).taps, 1.02) <= 1.001 * least * (1 + 1e-4)
    info = solve(window(order, 1.02, 0.999 * least)[1])[1]
    assert (info.status, info.method) == ("infeasible", "sampled")
    assert info.corrections <= 10


def test_where_rounding_forbids_the_digits_the_status_says_so():
    """With N = C'C, a squared gain of 1e-14 is the difference of terms of size one."""
    h = signal.windows.chebwin(25, 140)
    fir = np.eye(24, k=-1), np.eye(24, 1), h[1:] / h.sum(), h[0] / h.sum()
    sol, info = solve(gain_problem(fir, DISCRETE, arc(1.5, np.pi)))
    assert info.status == "optimal_inaccurate"
    assert "rounding" in info.message
    assert peak_gain(system(fir, dt=1), (1.5, np.pi)).gain == pytest.approx(1e-7, rel=1e-5)


def test_a_difference_that_is_zero():
    A, B, C, D = random_system(0, outputs=1)
    G = system((A, B, C, D))
    for same in (G, system((A.T, C.T, B.T, D))):
        found = peak_gain(G - same)
        assert found.info.status == "optimal"
        assert 0 <= found.sol.Pobj < 1e-12


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_data_whose_squares_are_out_of_range(size):
    assert optimum(prob_of([1], [plain([[2 * size]], [[-size]])])) == pytest.approx(2)


def test_a_lopsided_peak_is_refined_although_it_starts_far_below_the_worst():
    """A PID loop on a stiff plant, whose gain is 3000 where it passes its line by 0.03."""
    pade = np.array([1 / 15, 0.4, 1, 1])
    den = np.polymul(np.polymul([1e4, 1], [1, 1]), np.polymul([1e-4, 1], pade))
    P = system((5 * pade * [-1, 1, -1, 1], den))
    K = 650.611 + 0.160202 * system(([1], [1, 0])) + 452.19 * system(([1, 0], [0.5, 1]))
    normal = -1 + 1j / np.tan(np.radians(65))
    design = Design([half_plane(K * P, whole(), normal, variable("b"))])
    (c,) = read_problem(design.prob).constraints
    s = 1j * np.linspace(1e-4, 3e-4, 20_001)
    L = (
        (650.611 + 0.160202 / s + 452.19 * s / (0.5 * s + 1))
        * np.polyval(5 * pade, -s)
        / np.polyval(den, s)
    )
    found = peaks(c, np.array([0.5]))
    low = found.value[(found.t > 1e-4) & (found.t < 3e-4)].max()
    assert low == pytest.approx((normal.conjugate() * L).real.max() - 0.5, abs=1e-4)
