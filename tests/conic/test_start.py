"""The starting point from the samples' inequalities."""

import numpy as np
import pytest

from examples.random_problems import random_problem
from gkypsdp.conic import driver, start
from gkypsdp.design import fir
from tests.conic.test_hook import cone_matrices
from tests.problems import gain_problem, random_system, solve


def test_it_is_inside_the_cones_and_centred(monkeypatch):
    seen = []

    def spy(kkt, *arguments):
        seen.append((kkt.layout, start.starting_point(kkt, *arguments)))
        return seen[-1][1]

    monkeypatch.setattr(driver, "starting_point", spy)
    solve({**random_problem(90), "ub": 50.0})
    layout, at = seen[0]
    assert layout.dims["l"] > 0
    assert layout.lift(at.z) == pytest.approx(at.S)
    pairs = list(zip(cone_matrices(layout, at.S), cone_matrices(layout, at.X), strict=True))
    mu = (pairs[0][0] @ pairs[0][1]).item()
    for S, X in pairs:
        assert np.linalg.eigvalsh(X)[0] > 0
        assert (S @ X) / mu == pytest.approx(np.eye(len(S)), abs=1e-8)


def test_it_saves_iterations_and_least_squares_stands_in_for_it(monkeypatch):
    def singular(*_):
        raise np.linalg.LinAlgError

    probs = [random_problem(n) for n in (30, 45, 60)]
    quick = [solve(prob) for prob in probs]
    monkeypatch.setattr(start, "_solve", singular)
    plain = [solve(prob) for prob in probs]
    assert {info.status for _, info in quick + plain} == {"optimal"}
    assert [sol.Pobj for sol, _ in quick] == pytest.approx([sol.Pobj for sol, _ in plain], 2e-6)
    assert sum(info.iters for _, info in quick) < 0.85 * sum(info.iters for _, info in plain)


def test_a_border_or_a_hopeless_relaxation_gets_least_squares(monkeypatch):
    plain, seen = start._from_least_squares, []

    def spy(kkt, *arguments):
        seen.append(kkt.layout.pointwise)
        return plain(kkt, *arguments)

    monkeypatch.setattr(start, "_from_least_squares", spy)
    best = fir(31, [0, 0.15, 0.3, 0.5], [1, 0], delay=10.0, limit=[0.01, None])
    assert (best.info.status, seen) == ("optimal", [False])
    _, info = solve(gain_problem(random_system(0), ub=-1.0))
    assert (info.status, seen[1]) == ("infeasible", True)
