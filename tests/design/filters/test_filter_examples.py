"""The filter examples and their benchmark, each checked by a sweep."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import freqz

from examples.benchmarks import filters


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples")

    def run(name):
        module = importlib.import_module(f"ex_{name}")
        result = module.main(["--save", str(tmp_path)])
        assert (tmp_path / f"{name}.png").is_file()
        return module, result

    return run


def sweep(taps, lower, upper, fs=1):
    f = np.linspace(lower, upper, 20001)
    return f, abs(freqz(taps, worN=f, fs=fs)[1])


def test_the_compensator(run):
    module, best = run("compensator")
    f, gain = sweep(best.taps, 0, 0.2)
    assert abs(gain * module.droop(f) - 1).max() == pytest.approx(best.ripple, rel=1e-5)
    f, gain = sweep(best.taps, 0.28, 0.5)
    assert (gain / module.ceiling(f)).max() == pytest.approx(1, rel=1e-5)


def test_minimum_phase_needs_fewer_taps(run):
    _, found = run("minimum_phase")
    assert len(found["minimum"]) < len(found["linear"])
    for taps in found.values():
        assert abs(20 * np.log10(sweep(taps, 0, 6, 48)[1])).max() <= 0.1
        assert sweep(taps, 9, 24, 48)[1].max() <= 1e-3


def test_the_noise_shaper(run):
    module, best = run("noise_shaper")
    ntf = np.r_[1, best.taps]
    assert sweep(ntf, 0, module.EDGE)[1].max() == pytest.approx(best.peak, rel=1e-4)
    assert sweep(ntf, 0, 0.5)[1].max() == pytest.approx(1.5, rel=1e-4)


@pytest.mark.parametrize("rival", [filters.with_remez, filters.with_cvxpy])
def test_a_grid_leaves_a_slightly_larger_error(rival):
    if rival is filters.with_cvxpy:
        pytest.importorskip("cvxpy")
    edges = [0, 0.2, 0.3, 0.5]
    ours, theirs = (filters.true_error(f(24, edges), edges) for f in (filters.with_fir, rival))
    assert ours < theirs < 1.05 * ours
