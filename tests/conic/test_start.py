"""The starting point from the constraints' values at their nodes."""

import numpy as np
import pytest

from examples.random_problems import random_problem
from gkypsdp.conic import driver, pointwise, start
from gkypsdp.design import Design, fir, gain, middle, system, variable
from tests.conic.test_hook import cone_matrices
from tests.problems import gain_problem, random_system, solve


def bordered_problem(outputs=1):
    """The least bound on the gain of a random system over a band."""
    bound = variable("bound")
    rng = np.random.default_rng(outputs)
    A = rng.standard_normal((6, 6)) - 4 * np.eye(6)
    G = system((A, rng.standard_normal((6, 1)), rng.standard_normal((outputs, 6)), 0))
    return Design([gain(G, middle(0.5, 9), bound)], minimize=bound).prob


def low_delay_filter(count):
    return fir(count, [0, 0.15, 0.3, 0.5], [1, 0], delay=count / 3, limit=[0.01, None]).prob


@pytest.mark.parametrize(
    "make",
    [
        lambda: {**random_problem(90), "ub": 50.0},
        bordered_problem,
        lambda: bordered_problem(3),
    ],
)
def test_it_meets_the_equations_near_the_central_path(make, monkeypatch):
    seen = []

    def spy(kkt, f, w, x):
        seen.append((kkt.layout, kkt.F, f, w, start.starting_point(kkt, f, w, x)))
        return seen[-1][-1]

    monkeypatch.setattr(driver, "starting_point", spy)
    solve(make())
    layout, F, f, w, at = seen[0]
    assert layout.lift(at.z) == pytest.approx(at.S)
    assert F @ at.x + f + layout.sample(at.X) == pytest.approx(0, abs=1e-9)
    assert at.z @ F == pytest.approx(-w, abs=1e-9)
    pairs = zip(cone_matrices(layout, at.S), cone_matrices(layout, at.X), strict=True)
    products = np.concatenate([np.linalg.eigvals(S @ X).real for S, X in pairs])
    assert products.min() > 0.1 * products.mean()


@pytest.mark.parametrize("make", [random_problem, low_delay_filter])
def test_it_saves_iterations_and_least_squares_stands_in_for_it(make, monkeypatch):
    def singular(*_):
        raise np.linalg.LinAlgError

    probs = [make(n) for n in (15, 21, 27)]
    quick = [solve(prob) for prob in probs]
    monkeypatch.setattr(start, "rough_solution", singular)
    plain = [solve(prob) for prob in probs]
    assert {info.status for _, info in quick + plain} == {"optimal"}
    assert [sol.Pobj for sol, _ in quick] == pytest.approx([sol.Pobj for sol, _ in plain], 1e-5)
    assert sum(info.iters for _, info in quick) < 0.85 * sum(info.iters for _, info in plain)


@pytest.mark.parametrize("make", [lambda: random_problem(30), bordered_problem])
def test_it_solves_a_problem_without_a_cost(make):
    prob = make()
    _, info = solve({**prob, "w": 0 * np.asarray(prob["w"])})
    assert (info.status, info.iters) == ("optimal", 0)
    assert info.violation.max() < -1e-3


def test_a_start_that_cannot_be_centred_gives_way_to_least_squares(monkeypatch):
    def hopeless(*_):
        raise np.linalg.LinAlgError

    prob = low_delay_filter(21)
    monkeypatch.setattr(start, "_CENTRINGS", 1)
    stopped = solve(prob)
    monkeypatch.setattr(start, "rough_solution", hopeless)
    assert stopped[1].status == "optimal"
    assert np.array_equal(stopped[0].x, solve(prob)[0].x)


def test_a_hopeless_relaxation_gets_least_squares(monkeypatch):
    plain, seen = start._from_least_squares, []

    def spy(kkt, *arguments):
        seen.append(bool(kkt.layout.pointwise))
        return plain(kkt, *arguments)

    monkeypatch.setattr(start, "_from_least_squares", spy)
    _, info = solve(gain_problem(random_system(0), ub=-1.0))
    assert (info.status, seen) == ("infeasible", [True])


@pytest.mark.parametrize(("closeness", "accuracy"), [(1.0, 1e-4), (1e-4, 1e-5)])
def test_a_wide_step_is_right_whether_or_not_single_precision_suffices(closeness, accuracy):
    rng = np.random.default_rng(0)
    F, step = rng.standard_normal((600, 201)), rng.standard_normal(200)
    F[:, 2] = F[:, 1] + closeness * F[:, 2]
    found = pointwise._solve(F, F[:, 1:].T @ (F[:, 1:] @ step))
    assert found == pytest.approx(step, abs=accuracy)
