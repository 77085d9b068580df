"""Running an example as its user would."""

import importlib
from pathlib import Path

import pytest


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")

    def run(name):
        module = importlib.import_module(name)
        result = module.main(["--save", str(tmp_path)])
        assert list(tmp_path.glob("*.png"))
        return module, result

    return run
