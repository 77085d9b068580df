"""The barriers against their definitions, and their derivatives against finite differences."""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad

from gkypsdp.methods.barrier.functions import linear_barrier, lmi_barrier
from gkypsdp.methods.barrier.iqc_barrier import integral_barrier
from gkypsdp.methods.barrier.riccati_barrier import riccati_barrier
from gkypsdp.methods.cutting_plane.extremal import candidate_extremals
from gkypsdp.problem.reading import read_problem
from gkypsdp.riccati.sensitivity import Gramian, LeastP
from tests.methods.cases import random_problem, symmetric, with_P

X = np.array([0.05, -0.1, 0.02])
BARRIERS = {
    "G": partial(integral_barrier, logarithm=False),
    "log G": partial(integral_barrier, logarithm=True),
    "riccati": riccati_barrier,
}


def assert_derivatives(term, h=1e-5):
    ahead, behind = ([term(X + sign * h * e) for e in np.eye(3)] for sign in (1, -1))
    for k, name in enumerate(("cost", "barrier")):
        exact, pairs = term(X).derivatives[k], list(zip(ahead, behind, strict=True))
        gradient = [(getattr(a, name) - getattr(b, name)) / (2 * h) for a, b in pairs]
        hessian = [
            (a.derivatives[k].gradient - b.derivatives[k].gradient) / (2 * h) for a, b in pairs
        ]
        for found, expected in ((exact.gradient, gradient), (exact.hessian, hessian)):
            np.testing.assert_allclose(found, expected, atol=1e-6 * abs(found).max() + 1e-12)


@pytest.mark.parametrize("name", BARRIERS)
@pytest.mark.parametrize("curve", ["continuous", "discrete"])
@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("sign", [1, -1])
def test_derivatives(name, curve, kind, sign):
    constraint = read_problem(with_P(random_problem(1, curve, kind), sign, sign < 0)).constraints[0]
    extremal = candidate_extremals(constraint)[0]
    local = BARRIERS[name](extremal, LeastP(constraint, extremal.form, 0 * X))
    assert_derivatives(lambda x: local(LeastP(constraint, extremal.form, x)))


def test_derivatives_without_states():
    rng = np.random.default_rng(0)
    assert_derivatives(linear_barrier(rng.standard_normal((5, 3)), np.ones(5)))
    assert_derivatives(
        lmi_barrier(np.array([-np.eye(4), *(symmetric(rng, 4, complex) for _ in X)]))
    )


def test_G_is_the_integral_of_the_inverse():
    constraint = read_problem(random_problem(2, kind=complex)).constraints[0]
    A, B, n = constraint.plant.A, constraint.plant.B, constraint.n

    def integrand(w):
        V = np.vstack([np.linalg.solve(1j * w * np.eye(n) - A, B), np.eye(2)])
        H = -V.conj().T @ constraint.at(X) @ V
        return np.trace(np.linalg.inv(H)).real / (np.pi * (1 + w**2))

    least = LeastP(constraint, candidate_extremals(constraint)[0].form, X)
    G = np.trace(Gramian(least, corner=1.0).Y[n:, n:]).real
    assert pytest.approx(quad(integrand, -np.inf, np.inf)[0], rel=1e-7) == G


def test_the_gramian_inverts_the_gap_between_the_extreme_P():
    constraint = read_problem(random_problem(3, "discrete")).constraints[0]
    form = candidate_extremals(constraint)[0].form
    least, greatest = (LeastP(constraint, each, X) for each in (form, form.reversed()))
    np.testing.assert_allclose(Gramian(least).Y @ -(greatest.P + least.P), np.eye(4), atol=1e-8)


def test_a_value_cut_touches_the_cost_and_stays_below_it():
    constraint = read_problem(with_P(random_problem(4, "discrete"), 1, False)).constraints[0]
    extremal = candidate_extremals(constraint)[0]
    least = LeastP(constraint, extremal.form, X)
    support = least.support(least.multiplier(extremal.C))
    for x, touches in ((X, True), (-X, False), (2 * X, False)):
        excess = np.vdot(extremal.C, LeastP(constraint, extremal.form, x).P) - support @ np.r_[1, x]
        assert abs(excess) < 1e-12 if touches else excess > 0
