"""A fault in one part of the solver may cost the answer, but never makes a wrong one `optimal`."""

from dataclasses import replace

import numpy as np
import pytest

from gkypsdp import check
from gkypsdp.conic.kkt import Kkt
from gkypsdp.frequency.rational import RationalSpace
from gkypsdp.frequency.resolvent import Resolvent
from gkypsdp.frequency.schur import Schur
from gkypsdp.methods import sampled
from gkypsdp.methods.sampled import inband
from gkypsdp.problem.errors import Breakdown
from gkypsdp.problem.result import Result
from gkypsdp.problem.terms import DenseTerms, SparseTerms
from tests.problems import gain_problem, optimum, random_problem, random_system, solve

PROBLEMS = {
    "peak gain": gain_problem(random_system(3, n=6)),
    "long": random_problem(1, n=24, p=5, discrete=True),
    "bordered": random_problem(2, static=1),
    "two inputs": random_problem(3, m=2),
}


def after(monkeypatch, owner, name, change):
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: change(original(*given, **named)))


def scaled_states(monkeypatch, factor):
    after(monkeypatch, Resolvent, "states", lambda X: factor * X)


def moved_poles(monkeypatch, factor):
    original = Resolvent.__init__
    monkeypatch.setattr(Resolvent, "__init__", lambda self, A, B, _: original(self, factor * A, B))


def wrong_schur_solve(monkeypatch, factor):
    after(monkeypatch, Schur, "solve", lambda X: factor * X)


def wrong_constant_samples(monkeypatch, factor):
    after(
        monkeypatch, inband, "quadratic_values", lambda F: F * np.r_[[1] * (F.shape[1] - 1), factor]
    )


def wrong_terms(monkeypatch, factor):
    for terms in (DenseTerms, SparseTerms):
        after(monkeypatch, terms, "quadratic", lambda F: F * np.r_[factor, [1] * (F.shape[1] - 1)])


def wrong_cones(monkeypatch, factor):
    bases = RationalSpace.bases.func
    bent = lambda self: [R + (factor - 1) * np.roll(R, 1, 1) for R in bases(self)]  # noqa: E731
    monkeypatch.setattr(RationalSpace, "bases", property(bent))


def wrong_steps(monkeypatch, factor):
    after(monkeypatch, Kkt, "eliminate", lambda step: (step[0], factor * step[1], step[2]))


FAULTS = [
    scaled_states,
    moved_poles,
    wrong_schur_solve,
    wrong_constant_samples,
    wrong_terms,
    wrong_cones,
    wrong_steps,
]


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("plant", FAULTS)
def test_no_wrong_answer_is_called_optimal(name, plant, monkeypatch):
    prob, expected = PROBLEMS[name], optimum(PROBLEMS[name])
    for factor in (0.5, 0.99, 1.01):
        with monkeypatch.context() as patch:
            plant(patch, factor)
            sol, info = solve(prob)
        assert info.status not in ("infeasible", "unbounded")
        if info.status == "optimal":
            assert sol.Pobj == pytest.approx(expected, rel=1e-5)
            assert check(prob, sol.x).feasible


def test_a_wrong_response_proves_no_infeasibility(monkeypatch):
    peak = optimum(PROBLEMS["peak gain"])
    scaled_states(monkeypatch, 1.1)
    assert solve(PROBLEMS["peak gain"] | {"ub": 1.01 * peak})[1].status != "infeasible"


def test_check_disagrees_with_a_wrong_response(monkeypatch):
    peak = optimum(PROBLEMS["peak gain"])
    scaled_states(monkeypatch, 0.9)
    report = check(PROBLEMS["peak gain"], 2 * peak)
    assert report.uncertainty[0] > 0.01
    assert not report.feasible


def fail_in_the_hook(monkeypatch, error):
    factor = Kkt.factor

    def failing(self, W):
        self.calls = getattr(self, "calls", 0) + 1
        if self.calls == 3:
            raise error
        factor(self, W)

    monkeypatch.setattr(Kkt, "factor", failing)


@pytest.mark.parametrize("error", [ValueError("shapes"), IndexError(), ZeroDivisionError()])
def test_a_bug_surfaces(error, monkeypatch):
    fail_in_the_hook(monkeypatch, error)
    with pytest.raises(type(error)):
        solve(PROBLEMS["long"])


@pytest.mark.parametrize("error", [Breakdown("singular"), np.linalg.LinAlgError()])
def test_a_breakdown_is_left_to_the_correction(error, monkeypatch):
    expected = optimum(PROBLEMS["long"])
    fail_in_the_hook(monkeypatch, error)
    sol, info = solve(PROBLEMS["long"])
    assert (info.status, info.corrections > 0) == ("optimal", True)
    assert sol.Pobj == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("claim", "factor", "reason"),
    [
        ("optimal", 1 - 1e-5, "x violates constraint 0"),
        ("optimal", 1 + 1e-4, "your data bound it only by"),
        ("optimal", np.nan, "overflowed"),
        ("infeasible", 0.5, "not been proved"),
        ("unbounded", 2.0, "not been proved"),
    ],
)
@pytest.mark.parametrize("m", [1, 2])
def test_a_false_claim_is_refused_and_corrected(claim, factor, reason, m, monkeypatch, capsys):
    prob = gain_problem(random_system(2, m=m))
    expected = optimum(prob)
    cost = expected * factor
    lie = Result(claim, np.array([cost]), cost, cost, ray=-np.ones(1))
    monkeypatch.setattr(sampled, "METHOD", replace(sampled.METHOD, attempts=lambda *_: iter([lie])))
    sol, info = solve(prob, method="sampled", verbose=True)
    assert reason in capsys.readouterr().out
    assert (info.status, info.corrections > 0) == ("optimal", True)
    assert sol.Pobj == pytest.approx(expected, rel=2e-6)


def test_a_feasible_and_tight_point_is_not_therefore_optimal(monkeypatch):
    prob = PROBLEMS["bordered"]
    expected, other = optimum(prob), solve(prob | {"w": prob["w"] * [1, 1.5, 1]})[0].x
    cost = prob["w"] @ other
    lie = Result("optimal", other, cost, cost)
    monkeypatch.setattr(sampled, "METHOD", replace(sampled.METHOD, attempts=lambda *_: iter([lie])))
    assert cost > expected + 1e-4 * abs(expected)
    assert optimum(prob) == pytest.approx(expected, rel=2e-6)
