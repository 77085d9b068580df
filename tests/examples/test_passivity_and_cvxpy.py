"""The examples on passivity and CVXPY, each against a sweep."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy import signal


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    return lambda name, *flags: importlib.import_module(name).main(
        [*flags, "--save", str(tmp_path)]
    )


def test_passivity(run, tmp_path):
    result = run("ex_passivity", "--pairs", "5")
    assert result.before.max() > 1.01
    assert 0.999 < result.after.max() <= 1
    assert (tmp_path / "passivity.png").is_file()


def test_cvxpy(run):
    pytest.importorskip("cvxpy")
    f, response = signal.freqz(run("ex_cvxpy"), worN=20000, fs=1)
    assert abs(response - np.exp(-20j * np.pi * f))[f <= 0.1].max() <= 0.02 * 1.0001
    assert abs(response[f >= 0.17]).max() <= 0.01 * 1.0001
