"""Problems on which a search could go on for ever, and ways to stop one."""

from functools import reduce
from operator import mul

import control
import numpy as np
import pytest

from gkypsdp import GkypsdpWarning, InputError, gkypsdp_solver
from gkypsdp.design import (
    Design,
    InfeasibleError,
    gain,
    half_plane,
    low,
    peak_gain,
    system,
    variable,
    whole,
)
from gkypsdp.problem.progress import Progress
from gkypsdp.problem.reading import read_problem
from gkypsdp.verify.storage import positivity_cuts
from tests.methods.cases import random_problem
from tests.problems import CONTINUOUS, constraint, gain_bound, gain_problem, plain, prob_of, solve

LAG = [[-1.0]], [[1.0]], [[1.0]], [[0.0]]


@pytest.mark.parametrize(
    ("weight", "dt"), [(([1], [1, 0]), 0), (([1], [1, 0, 4]), 0), (([1], [1, 1]), 1)]
)
def test_a_pole_in_the_weight_is_cancelled_exactly(weight, dt):
    """S = a + b F + c F^2 with one coefficient fixed must vanish at the weight's pole."""
    F = system(([1], [1, -0.5]) if dt else ([1], [1, 1]), dt=dt)
    b, c, t = map(variable, "bct")
    S = 1 + b * F + c * F * F
    found = Design([gain(S * system(weight, dt=dt), whole(dt=dt), t)], t).solve()
    pole = np.roots(weight[1])[0]
    at = lambda s: 1 + (f := 1 / (s - 0.5 if dt else s + 1)) * (found.b + found.c * f)  # noqa: E731
    assert abs(at(pole)) < 1e-13
    w = np.linspace(1e-3, 3.14 if dt else 30, 100_003)
    s = np.exp(1j * w) if dt else 1j * w
    assert abs(at(s) / np.polyval(weight[1], s)).max() == pytest.approx(found.t, rel=1e-4)
    assert found.info.corrections <= 12


@pytest.mark.parametrize("den", [[1, 2, 0], [1, 0, 0], [1, 0, 0, 0]])
@pytest.mark.parametrize("dt", [0, 0.001])
@pytest.mark.parametrize("plant_first", [False, True])
def test_a_loop_cancels_the_integrators_of_its_own_plant(den, dt, plant_first):
    """P S is 1 / K at zero. In series, its rounding error grows without bound there."""
    P, K = control.ss(control.tf(1, den)), control.ss(control.tf([30, 12, 2], [0.1, 2, 10]))
    if dt:
        P, K = control.c2d(P, dt), control.c2d(K, dt, "tustin")
    S = control.feedback(control.ss([], [], [], 1, dt), P * K)
    w = np.geomspace(1e-3, 30, 4001)
    expected = max(abs(control.feedback(P, K)(np.exp(1j * w * dt) if dt else 1j * w)).max(), 5)
    found = peak_gain(S * P if plant_first else P * S)
    sol, info = solve(found.prob)
    for value, status in ((found.gain, found.info.status), (sol.Pobj, info.status)):
        if dt and den[1] == 0 and status == "optimal_inaccurate":
            continue  # at this rate the data themselves leave a multiple pole in doubt
        assert (value, status) == (pytest.approx(expected, rel=1e-4), "optimal")


@pytest.mark.parametrize(("length", "order"), [(10, 3), (10, 4), (10, 5), (32, 4)])
def test_the_peak_of_a_cic_filter_lies_on_its_cancelled_poles(length, order):
    integrator = system(([1], [1, -1]), dt=1)
    comb = system((np.r_[1, np.zeros(length - 1), -1], np.eye(length + 1)[0]), dt=1)
    found = peak_gain(reduce(mul, [integrator] * order + [comb] * order))
    assert (found.gain, found.info.status) == (pytest.approx(length**order, rel=1e-4), "optimal")


def test_a_pole_that_is_only_partly_cancelled_has_an_infinite_gain():
    integrator, washout = system(([1], [1, 0])), system(([1, 0], [1, 1]))
    assert peak_gain(integrator * integrator * integrator * washout * washout).gain == np.inf


def test_a_resonance_right_beside_a_cancelled_pole_is_finite():
    """The loop moves the pole of a resonant controller by only 2.5e-5 of its frequency."""

    def controller(s):
        return 2 + 5 * s / (s * s + 1e5)

    P, K = control.ss(control.tf(1, [1, 1])), control.ss(controller(control.tf("s")))
    s = 1j * (np.sqrt(1e5) + np.linspace(0.007, 0.009, 200_001))
    expected = abs(1 / (1 / controller(s) + 1 / (s + 1))).max()
    found = peak_gain(K * control.feedback(control.ss([], [], [], 1), P * K))
    assert (found.gain, found.info.status) == (pytest.approx(expected, rel=1e-5), "optimal")


@pytest.mark.parametrize("c", [1.001, 1.0001, 1.00001, 1])
def test_a_peak_that_cancelling_terms_put_far_beyond_the_poles(c):
    """Re(a / s^2 + b / (s + 1)) >= -1 means -b <= (1 + sqrt(-a))^2."""
    a, b = variable("a"), variable("b")
    L = a * system(([1], [1, 0, 0])) + b * system(([1], [1, 1]))
    sol, info = solve(Design([half_plane(L, whole(), -1, 1)], b - c * a).prob)
    if c == 1:  # the cost falls for ever, but along no ray
        assert info.status == "solver_error"
    else:
        assert (info.status, sol.Pobj) == ("optimal", pytest.approx(c / (1 - c), rel=1e-4))


@pytest.mark.parametrize("damping", [1e-11, 3e-12, 1e-14])
def test_a_stable_mode_is_never_called_infeasible(damping):
    resonance = [[0, 1], [-1, -2 * damping]], [[0], [1]], [[1, 0]], 0
    assert solve(gain_problem(resonance))[1].status != "infeasible"


def test_a_pole_that_cannot_be_cancelled_is_named():
    b, t = variable("b"), variable("t")
    S = 1 + b * system(([1], [1, 1]))
    with pytest.raises(InfeasibleError, match="chiefly at 2"):
        Design([gain(S * system(([1], [1, 0, 4])), whole(), t)], t).solve()


def test_a_band_that_stops_just_short_of_a_pole_is_searched_to_its_edge():
    den, edge = np.polymul([1, 0, 1], [3, 4, 1]), 1 - 1e-6
    expected = 1 / abs((1 - edge) * (1 + edge) * np.polyval([3, 4, 1], 1j * edge))
    assert peak_gain(([1], den), low(edge)).gain == pytest.approx(expected, rel=1e-6)


def test_a_far_solution_is_not_called_infeasible_on_the_word_of_another_constraints_P():
    """x_0 >= 100 and x_(k+1) >= x_k^2, so that x_3 is 1e16."""
    zero, coupling = np.zeros((2, 2)), np.eye(2)[::-1]
    chain = [plain([[100.0]], [[-1.0]], [[0]], [[0]], [[0]])]
    for k in range(3):
        terms = [zero] * k + [coupling, np.diag([-1.0, 0])] + [zero] * (2 - k)
        chain.append(plain(np.diag([0, -1.0]), *terms))
    bounded = constraint(*LAG[:2], CONTINUOUS, zero, np.diag([1.0, -4]), [zero] * 4)
    prob = prob_of(np.eye(4)[0], [*chain, bounded], Ppositive=[0, 0, 0, 0, 1])
    assert solve(prob)[1].status != "infeasible"


@pytest.mark.parametrize("method", ["lmi", "cutting-plane", "riccati-barrier"])
def test_the_multiplier_that_rules_out_a_positive_P(method):
    """1 / (s - 1) has a finite gain, but no positive storage function."""
    prob = gain_problem(([[1.0]], *LAG[1:]), Ppositive=[True])
    sol, info = solve(prob | {"ub": 50}, method=method)
    assert (info.status, info.method) == ("infeasible", method)
    assert "Ppositive" in info.message
    (Z,) = sol.certificate.z
    assert np.linalg.eigvalsh(Z)[0] >= -1e-9 * abs(Z).max()
    assert 2 * (Z[0, 0] + Z[0, 1].real) >= -1e-9 * abs(Z).max()


def test_a_multiplier_that_implies_nothing_is_dropped():
    problem = read_problem(gain_problem(LAG, Ppositive=[True]))
    valid, indefinite, decaying = np.ones((2, 2)), np.diag([1.0, -1]), np.diag([1.0, 0])
    cuts = positivity_cuts(problem, [(0, Z) for Z in (valid, indefinite, decaying)])
    assert [cut.row.tolist() for cut in cuts] == [[1, -1]]


def test_a_band_lets_Q_take_the_place_of_a_costly_P():
    prob = prob_of([4], [gain_bound(LAG, Psi=CONTINUOUS)], Pcost=[np.eye(1)])
    _, info = solve(prob)
    assert (info.status, info.method) == ("unbounded", "lmi")
    with pytest.raises(InputError, match="lets Q stand in for P"):
        solve(prob, method="riccati-barrier")


@pytest.mark.parametrize(
    "opt",
    [
        *({"method": name} for name in ("sampled", "lmi", "cutting-plane", "decomposition")),
        *({"method": name} for name in ("iqc-barrier", "riccati-barrier")),
        {"IPMsolver": 3},
    ],
)
def test_maxtime_ends_every_method_with_an_iterate(opt, monkeypatch):
    unlimited = solve(random_problem(0), **opt)[1]
    monkeypatch.setattr(Progress, "expired", property(lambda self: len(self._steps) > 1))
    with pytest.warns(GkypsdpWarning, match="raise opt.maxtime"):
        sol, info = gkypsdp_solver(random_problem(0), {"verbose": False, "maxtime": 60, **opt})
    assert info.status == "user_limit"
    assert info.iters < unlimited.iters
    assert np.isfinite(sol.x).all()


def test_maxtime_is_in_seconds():
    assert solve(random_problem(0), maxtime=1e-9)[1].status == "user_limit"
    assert solve(random_problem(0), maxtime=3600)[1].status == "optimal"
    with pytest.raises(InputError, match="positive number of seconds"):
        solve(random_problem(0), maxtime=0)
