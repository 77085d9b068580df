"""What `auto` picks, and that it hands over."""

from dataclasses import replace

import numpy as np
import pytest

from gkypsdp.methods import cutting_plane
from gkypsdp.methods.choice import candidates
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


def test_a_wrong_claim_is_handed_to_another_method(monkeypatch):
    prob = random_problem(0, n=50, m=12)
    right, info = solve(prob, "auto")
    assert info.method == "cutting-plane"
    wrong = Result("optimal", 2 * right.x, 2 * right.Pobj, 2 * right.Pobj)
    monkeypatch.setattr(
        cutting_plane, "METHOD", replace(cutting_plane.METHOD, attempts=lambda *_: iter([wrong]))
    )
    sol, info = solve(prob, "auto")
    assert info.method != "cutting-plane"
    assert sol.Pobj == pytest.approx(right.Pobj, rel=2e-6)
