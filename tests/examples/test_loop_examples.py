"""The examples of closed loops, against sweeps of the true dead times."""

import numpy as np
import pytest

S = 1j * np.geomspace(1e-4, 1e3, 20_000)


def test_dead_time(run):
    tunings = run("ex_dead_time")[1]
    for best in tunings.values():
        L = best.controller(S) * np.exp(-2 * S) / (10 * S + 1) / (3 * S + 1)
        assert 1 / abs(1 + L).min() == pytest.approx(1.4, rel=1e-4)
    assert tunings["PID"].IAE < tunings["PID, KS <= 5"].IAE < tunings["PI"].IAE


def test_wood_and_berrys_column(run):
    module, best = run("ex_wood_berry")
    (k, T, delay), s = np.moveaxis(module.PATHS, -1, 0), S[:, None, None]
    K = best.kp + best.ki / s + best.kd * s / (1 + 0.3 * s)
    sensitivity = np.linalg.inv(np.eye(2) + k * np.exp(-delay * s) / (T * s + 1) @ K)
    maps = sensitivity, np.eye(2) - sensitivity, K @ sensitivity
    peaks = [np.linalg.norm(G, 2, axis=(1, 2)).max() for G in maps]
    assert peaks == pytest.approx([1.4, 1.4, 3 / np.linalg.norm(k, -2)], rel=1e-4)
    assert 1 / np.linalg.norm(k @ best.ki, -2) == pytest.approx(2.25, rel=5e-3)
