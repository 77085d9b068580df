"""The answer depends on the response alone, not on the order, units or wiring of the states."""

import numpy as np
import pytest
from scipy import signal

from gkypsdp import check
from gkypsdp.design import peak_gain, system
from gkypsdp.frequency.resolvent import Resolvent
from gkypsdp.frequency.schur import Schur
from tests.problems import DISCRETE, arc, gain_problem, maximum, solve

FILTERS = {
    "Butterworth": signal.butter(12, 80, fs=48000, output="sos"),
    "Chebyshev": signal.cheby1(10, 3, 0.01, output="sos"),
    "band-pass": signal.bessel(5, [0.010, 0.012], "bandpass", output="sos"),
}
FEEDBACK = 0.25


def in_series(sections):
    A, B, C, D = np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), np.ones((1, 1))
    for row in sections:
        a = np.array([-row[4:], [1, 0]])
        b, c, d = np.eye(2, 1), (row[1:3] - row[0] * row[4:])[None], row[0]
        A = np.block([[A, np.zeros((len(A), 2))], [b @ C, a]])
        B, C, D = np.vstack([B, b @ D]), np.hstack([d * C, c]), d * D
    return A, B, C, D


def closed(A, B, C, D):
    share = 1 / (1 + FEEDBACK * D.item())
    return A - FEEDBACK * share * B @ C, share * B, share * C, share * D


def disguised(A, B, C, D, seed):
    """Permuted, rescaled by up to 2^30 either way, and transposed for an odd seed."""
    rng = np.random.default_rng(seed)
    order, units = rng.permutation(len(A)), 2.0 ** rng.integers(-30, 31, len(A))
    A, B, C = (
        A[order][:, order] * units / units[:, None],
        B[order] / units[:, None],
        C[:, order] * units,
    )
    return (A.T, C.T, B.T, D) if seed % 2 else (A, B, C, D)


def exact(name, angles, loop):
    G = signal.sosfreqz(FILTERS[name], np.atleast_1d(angles))[1]
    return G / (1 + FEEDBACK * loop * G)


def realised(name, loop, seed):
    G = in_series(FILTERS[name])
    return disguised(*(closed(*G) if loop else G), seed)


def peak(name, loop, low=0.0, high=0.06):
    return maximum(lambda angle: abs(exact(name, angle, loop)[0]), low, high, 600)[0]


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("loop", [False, True])
class TestCascades:
    def test_the_response(self, name, loop):
        angles = np.geomspace(1e-3, 0.05, 40)
        for seed in range(4):
            A, B, C, D = realised(name, loop, seed)
            V = Resolvent(A, B).frames(np.exp(1j * angles), refine=True)[:, :, 0]
            assert np.hstack([C, D])[0] @ V == pytest.approx(exact(name, angles, loop), rel=1e-7)

    def test_the_poles(self, name, loop):
        for seed in range(4):
            poles = Schur(realised(name, loop, seed)[0]).poles
            rows = FILTERS[name]
            roots = np.concatenate([np.roots(row[3:]) for row in rows])
            above, below = (
                np.prod([np.polyval(r[k : k + 3], poles) for r in rows], 0) for k in (0, 3)
            )
            if loop:
                assert above / below == pytest.approx(-1 / FEEDBACK, rel=1e-5)
            else:
                assert abs(poles[:, None] - roots).min(axis=0).max() < 1e-12
            assert abs(poles).max() < 1

    def test_the_optimum(self, name, loop):
        expected = peak(name, loop) ** 2
        for seed in range(4):
            prob = gain_problem(realised(name, loop, seed), DISCRETE)
            sol, info = solve(prob)
            assert (info.status, info.method, info.corrections) == ("optimal", "sampled", 0)
            assert sol.Pobj == pytest.approx(expected, rel=1e-5)
            assert not check(prob, 0.999 * expected).feasible

    def test_peak_gain_and_stability(self, name, loop):
        found = peak_gain(system(realised(name, loop, 5), dt=1))
        assert (found.gain, found.stable) == (pytest.approx(peak(name, loop), rel=1e-6), True)


@pytest.mark.parametrize("method", ["lmi", "cutting-plane", "iqc-barrier", "riccati-barrier"])
def test_every_method_ends_at_the_optimum(method):
    sol, info = solve(gain_problem(realised("Chebyshev", True, 0), DISCRETE), method=method)
    assert (info.status, info.method) == ("optimal", method)
    assert sol.Pobj == pytest.approx(peak("Chebyshev", True) ** 2, rel=1e-5)


def test_a_stop_band_behind_feedback_keeps_its_digits():
    """The gain there is 1e-10, and the Schur form alone would bury it in rounding."""
    sol, info = solve(gain_problem(realised("Butterworth", True, 2), DISCRETE, arc(0.07, 1)))
    assert info.status == "optimal"
    assert sol.Pobj == pytest.approx(abs(exact("Butterworth", 0.07, True)[0]) ** 2, 1e-5, 0)
