"""What `auto` picks, and that it hands over."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from gkypsdp.methods.choice import _MODULES, candidates
from gkypsdp.problem.options import Options
from gkypsdp.problem.reading import read_problem
from gkypsdp.problem.result import Result
from tests.methods.cases import random_problem, solve, with_P


@pytest.mark.parametrize(
    ("prob", "first"),
    [
        (random_problem(0, n=200, m=1), "sampled"),
        (random_problem(0), "sampled"),
        (random_problem(0, n=70, m=20), "cutting-plane"),
        (with_P(random_problem(0, n=70, m=8), 1, False), "riccati-barrier"),
        (random_problem(0) | {"Pcost": [np.diag([1, -1, 0, 0]), None, None]}, "lmi"),
    ],
)
def test_the_first_choice(prob, first):
    assert next(candidates(read_problem(prob), Options())).name == first


def test_with_P_a_wrong_claim_is_handed_to_another_method(monkeypatch):
    prob = with_P(random_problem(5, p=2), 1, False)
    right, info = solve(prob, "auto")
    module = import_module(f"gkypsdp.methods.{_MODULES[info.method]}")
    wrong = Result("optimal", 2 * right.x, 2 * right.Pobj, 2 * right.Pobj)
    monkeypatch.setattr(module, "METHOD", replace(module.METHOD, attempts=lambda *_: iter([wrong])))
    sol, second = solve(prob, "auto")
    assert second.method != info.method
    assert sol.Pobj == pytest.approx(right.Pobj, rel=2e-6)
