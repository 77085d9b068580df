"""The examples of the other papers' methods, each against a check that does not use the solver."""

import numpy as np
import pytest
import scipy.linalg as sl


def test_constrained_lqr(run):
    module, result = run("ex_constrained_LQR")
    np.testing.assert_allclose(result.J, [-result.sol.Pobj, *module.BOUNDS], rtol=2e-4)


def test_robust_lqr(run):
    """The worst actuators are the weakest, so the optimum is the LQR design for them."""
    module, result = run("ex_robust_LQR")
    A, B = module.chain(10)
    X = sl.solve_continuous_are(A, 0.75 * B, np.eye(len(A)), np.eye(2))
    assert -result.sol.Pobj == pytest.approx(np.trace(np.linalg.inv(X)), rel=1e-8)
    assert max(np.linalg.eigvals(loop).real.max() for loop in result.loops) < 0
    assert result.ratios.max() == pytest.approx(1, abs=1e-6)


def test_robust_gain(run):
    _, result = run("ex_robust_gain")
    bounds = list(result.bounds.values())
    assert max(bounds) == pytest.approx(min(bounds), rel=1e-6)
    assert result.frozen <= min(bounds) * (1 + 1e-9)


def test_seismic_building(run):
    _, result = run("ex_seismic")
    assert result.vertex <= result.bound <= 1.01 * result.vertex


def test_mixed_design(run):
    _, result = run("ex_mixed_H2_Hinf")
    for computed, swept in result.rows.values():
        assert computed == pytest.approx(swept, rel=1e-4)
