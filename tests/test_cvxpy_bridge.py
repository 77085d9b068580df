"""Constraints handed to CVXPY describe the same set as the `prob` or the `Design` does."""

import sys

import numpy as np
import pytest
from scipy import signal

from gkypsdp import InputError, check, cvxpy_constraints
from gkypsdp.design import Design, closed_loop, fir, gain, high, low, middle, taps, variable, whole
from tests.problems import gain_problem, optimum, random_problem, random_system

cp = pytest.importorskip("cvxpy")

LAG = ([1], [1, 1])


def least(cost, constraints):
    return cp.Problem(cp.Minimize(cost), constraints).solve(solver="CLARABEL")


@pytest.mark.parametrize(
    "kind",
    [{}, {"n": 30}, {"m": 2}, {"discrete": True}, {"complex_data": True}, {"static": 3}],
)
def test_a_prob_has_the_solvers_optimum(kind):
    prob = random_problem(0, **kind)
    x = cp.Variable(len(prob["w"]))
    assert least(prob["w"] @ x, cvxpy_constraints(prob, x)) == pytest.approx(
        optimum(prob), rel=1e-5
    )
    assert check(prob, x.value).violation.max() <= 1e-6  # beside its terms, as Clarabel measures


def test_the_cones_stay_small_as_the_states_grow():
    x = cp.Variable(3)
    constraints = cvxpy_constraints(random_problem(0, n=80), x)
    assert max(v.shape[0] for v in cp.Problem(cp.Minimize(0), constraints).variables()) <= 30


def test_side_constraints_and_a_complex_lmi_come_along():
    a, b, t = map(variable, "abt")
    design = Design([gain(a - LAG, middle(1, 1), t), a + b == 3, b <= 2, a - t <= 5])
    names = {name: cp.Variable() for name in "abt"}
    value = least(names["t"], cvxpy_constraints(design, names))
    assert value == pytest.approx(abs(1 - 1 / (1 + 1j)), rel=1e-6)


@pytest.mark.parametrize("count", [20, 21])
def test_symmetric_taps_are_given_in_full(count):
    H, t, h, ripple = taps(count, "even"), variable("t"), cp.Variable(count), cp.Variable()
    mask = Design([gain(H - 1, low(0.1, fs=1), t), gain(H, high(0.2, fs=1), t)])
    least(ripple, cvxpy_constraints(mask, {"taps": h, "t": ripple}))
    known = signal.remez(count, [0, 0.1, 0.2, 0.5], [1, 0], grid_density=256)
    assert h.value == pytest.approx(known, abs=1e-5)


def test_expressions_and_constants():
    design, y = Design([gain(variable("k") - LAG, whole(), variable("t"))]), cp.Variable()
    for x in ({"k": 2 * y + 1, "t": 0.75}, [2 * y + 1, 0.75]):
        assert least(y, cvxpy_constraints(design, x)) == pytest.approx(-0.375, abs=1e-6)
    assert least(y, cvxpy_constraints(design, {"k": y, "t": 0.49})) == np.inf


@pytest.mark.parametrize(("bound", "value"), [(1.1, 0), (0.9, np.inf)])
def test_a_design_without_variables(bound, value):
    assert least(0, cvxpy_constraints(Design([gain(LAG, whole(), bound)]), {})) == value


def test_mistakes(monkeypatch):
    prob, design = gain_problem(random_system(0)), Design([gain(taps(3), whole(), 1)])
    for arguments, words in [
        ((prob, cp.Variable(2)), "2 entries; expected 1"),
        ((prob, cp.abs(cp.Variable())), "not affine"),
        ((prob, cp.Variable(complex=True)), "complex"),
        ((prob, {"x": 1}), "no names"),
        ((prob | {"Ppositive": True}, cp.Variable()), "need P"),
        ((design, {"h": cp.Variable(3)}), r"\['h'\].*\['taps'\]"),
    ]:
        with pytest.raises(InputError, match=words):
            cvxpy_constraints(*arguments)
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(ImportError, match="pip install cvxpy"):
        cvxpy_constraints(prob, 1)


def test_a_matrix_of_variables_keeps_its_layout():
    target, K = np.array([[1.0, 2, 3], [4, 5, 6]]), cp.Variable((2, 3))
    design, t = (
        Design([gain(variable("K", (2, 3)) - target, whole(), variable("t"))]),
        cp.Variable(),
    )
    least(t, cvxpy_constraints(design, {"K": K, "t": t}))
    assert K.value == pytest.approx(target, abs=1e-6)
    with pytest.raises(InputError, match=r"shape \(3, 2\)"):
        cvxpy_constraints(design, {"K": K.T, "t": t})


def test_complex_taps():
    best = fir(9, [-0.5, -0.1, 0.1, 0.3], [0, 1])
    h, ripple = cp.Variable(9, complex=True), cp.Variable()
    value = least(ripple, cvxpy_constraints(best.design, {"taps": h, "ripple": ripple}))
    assert value == pytest.approx(best.ripple, rel=1e-4)
    assert h.value == pytest.approx(best.taps, abs=1e-4)


def test_a_closed_loop_is_refused():
    design = Design([gain(closed_loop(LAG, variable("k")).S, whole(), 2)])
    with pytest.raises(InputError, match="not one convex problem"):
        cvxpy_constraints(design, {"k": cp.Variable()})
