"""Passivity agrees with closed forms and sweeps, and its enforcement with the KYP lemma's LMI."""

import control
import numpy as np
import pytest
import scipy.linalg

from gkypsdp import GkypsdpWarning, InputError
from gkypsdp.design import enforce_passivity, low, middle, passivity, system, variable, whole
from gkypsdp.design.networks import least_change

GHZ = 2e9 * np.pi


def fitted(pairs, ports, unit=1.0, seed=0):
    """A, B and C as vector fitting gives them: each input drives the same resonances."""
    rng = np.random.default_rng(seed)
    w = unit * np.linspace(1, 10, pairs)
    damping = w * rng.uniform(0.01, 0.05, pairs)
    A = scipy.linalg.block_diag(*([[-a, b], [-b, -a]] for a, b in zip(damping, w, strict=True)))
    C = 0.6 * rng.normal(size=(ports, ports, 2 * pairs)) * np.repeat(damping, 2)
    B = np.tile([[2.0], [0.0]], (pairs, 1))
    return np.kron(np.eye(ports), A), np.kron(np.eye(ports), B), C.reshape(ports, -1)


def sweep(model, points, scattering):
    """The margin at each point, from the partial fractions."""
    A, B, C, D = model[:4]
    poles, V = np.linalg.eig(A)
    G = (C @ V) / (points[:, None, None] - poles) @ np.linalg.solve(V, B) + D
    if scattering:
        return 1 - np.linalg.norm(G, 2, axis=(1, 2))
    return np.linalg.eigvalsh(G + G.conj().swapaxes(1, 2))[:, 0] / 2


def test_a_resonance_fails_between_two_known_frequencies():
    found = passivity(([0.4, 0], [1, 0.2, 1]), scattering=True)  # |1 - w^2| < w sqrt(0.12)
    edges = np.sqrt(1.03) + np.sqrt(0.03) * np.array([[-1, 1]])
    assert np.array(found.violations) == pytest.approx(edges, rel=1e-9)
    assert (found.margin, found.frequency) == pytest.approx((-1, 1), rel=1e-5)
    assert found.stable and not found.passive
    assert passivity(([0.4, 0], [1, 0.2, 1]), low(0.8), scattering=True).passive
    assert passivity(([0.4, 0], [1, 0.2, 1]), (0.9, 1.1), scattering=True).violations == [
        pytest.approx((0.9, 1.1))
    ]


def test_a_violation_that_a_sweep_would_miss():
    found = passivity(([1, -2e-7, 9], [1, 2e-1, 9]))
    assert found.margin == pytest.approx(-1e-6, rel=1e-4)
    assert found.violations == [pytest.approx((3 - 1e-4, 3 + 1e-4), abs=1e-7)]


def test_discrete_time_in_hz():
    found = passivity(([1, 2], 1), fs=6)  # 1 + 2 cos w
    assert found.violations == [pytest.approx((2, 3))]
    assert (found.margin, found.frequency) == pytest.approx((-1, 3))


def test_a_complex_model_fails_through_zero_frequency():
    found = passivity((-1 + 0.5j, 1, -2, 1))  # 1 - 2 / (1 + (w - 0.5)^2)
    assert found.violations == [pytest.approx((-0.5, 1.5))]


@pytest.mark.parametrize(
    ("model", "scattering", "passive", "stable"),
    [
        (([1], [1, 1]), False, True, True),
        (([1], [1, 0]), False, True, False),  # a capacitor
        (([-1], [1, 0]), False, False, False),
        (([-1], [1, 0, 0]), False, False, False),  # positive on the whole axis
        (([1, 0, 2, 0], [1, 0, 4, 0, 3]), False, True, False),  # lossless
        (([1, 0, 5, 0], [1, 0, 4, 0, 3]), False, False, False),  # one residue is negative
        (([1, -2], [1, -1]), False, False, False),
        (control.tf([1, 1], [1, -1], 0.1), False, True, False),
        (control.tf([-1, -1], [1, -1], 0.1), False, False, False),
        (control.tf([1, -1], [1, 1], 0.1), False, True, False),
        (([1, -3, 2], [1, 3, 2]), True, True, True),  # all-pass
        (([1, 3, 2], [1, -3, 2]), True, False, False),
        (np.array([[1.0, 5], [-5, 0]]), False, True, True),
    ],
)
def test_poles_decide_where_the_margin_cannot(model, scattering, passive, stable):
    found = passivity(model, scattering=scattering)
    assert (found.violations, found.passive, found.stable) == ([], passive, stable)
    assert found.margin >= 0


@pytest.mark.parametrize(("scattering", "feedthrough"), [(True, 0.1), (False, 0.5)])
def test_a_multiport_in_ghz(scattering, feedthrough):
    model = (*fitted(6, 3, GHZ), feedthrough * np.eye(3))
    given, f = [matrix.copy() for matrix in model], np.linspace(0, 15e9, 20001)
    before = passivity(model, whole(hz=True), scattering=scattering)
    margins = sweep(model, 2j * np.pi * f, scattering)
    inside = np.any([(lower <= f) & (f <= upper) for lower, upper in before.violations], axis=0)
    assert np.array_equal(inside, margins < 0)
    assert margins.min() - 1e-3 < before.margin <= margins.min() < 0

    found = enforce_passivity(model, scattering=scattering, margin=0.01)
    assert found.passive and found.margin >= 0.01 - 1e-11
    assert 0.01 - 1e-11 <= sweep(found.model, 2j * np.pi * f, scattering).min() < 0.0101
    assert found.lower_bound <= found.change <= 1.001 * found.lower_bound
    assert all(map(np.array_equal, model, given))
    assert all(np.array_equal(found.model[k], given[k]) for k in (0, 1, 3))


def least_by_the_lmi(A, B, C, D, scattering, discrete):
    cp = pytest.importorskip("cvxpy")
    (n, m), new = B.shape, cp.Variable(C.shape)
    P, AB, first = cp.Variable((n, n), symmetric=True), np.hstack([A, B]), np.eye(n, n + m)
    kyp = AB.T @ P @ AB - first.T @ P @ first if discrete else AB.T @ P @ first + first.T @ P @ AB
    CD, last = cp.hstack([new, D]), np.eye(m, n + m, n)
    if scattering:
        lmi = cp.bmat([[kyp - last.T @ last, CD.T], [CD, -np.eye(m)]])
    else:
        lmi = kyp - last.T @ CD - CD.T @ last
    root = np.linalg.cholesky((control.dlyap if discrete else control.lyap)(A, B @ B.T))
    cost = cp.norm((new - C) @ root, "fro") / np.linalg.norm(C @ root)
    return cp.Problem(cp.Minimize(cost), [lmi << 0]).solve(solver="CLARABEL")


@pytest.mark.parametrize(
    ("scattering", "diagonal", "dt"),
    [
        (True, [0.2, -0.3], 0),
        (True, [1, 0.5], 0),
        (True, [0.2, -0.3], 0.2),
        (False, [0.3, 0.2], 0),
        (False, [0, 0], 0),
        (False, [0, 1], 0),
        (False, [0.3, 0.2], 0.2),
    ],
)
def test_the_change_is_the_least(scattering, diagonal, dt):
    A, B, C = fitted(2, 2, seed=1)
    A, B = (scipy.linalg.expm(A * dt), B * dt) if dt else (A, B)
    model = (A, B, 2 * C, np.diag(diagonal).astype(float))
    found = enforce_passivity(model, scattering=scattering, dt=dt)
    w = np.r_[np.linspace(0, 16, 5000), np.geomspace(16, 1e6, 200)]
    points = np.exp(1j * w * dt) if dt else 1j * w
    assert found.passive and sweep(found.model, points, scattering).min() >= -1e-12
    least = least_by_the_lmi(*model, scattering, bool(dt))
    assert found.change == pytest.approx(least, rel=1e-3)
    assert 0 < found.lower_bound <= least * (1 + 1e-5)
    assert passivity(found.model, scattering=scattering).passive


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # this LMI has no interior
def test_a_series_element_keeps_its_input_without_dynamics():
    A, B, C = fitted(2, 1)
    model = (A, B * [1, -1], np.vstack([C, 0.01 - C]), np.zeros((2, 2)))
    found = enforce_passivity(model)
    assert found.passive and sweep(found.model, 1j * np.linspace(0, 50, 5000), False).min() > -1e-12
    assert found.C[0] == pytest.approx(-found.C[1])
    assert found.change == pytest.approx(least_by_the_lmi(*model, False, False), rel=1e-3)


def test_the_answer_does_not_depend_on_the_realisation():
    A, B, C = fitted(3, 2)
    D, T = 0.1 * np.eye(2), np.linalg.eig(A)[1] * np.geomspace(1e-4, 1e4, len(A))
    modal = (np.linalg.solve(T, A @ T), np.linalg.solve(T, B), C @ T, D)
    real, other = (enforce_passivity(G, scattering=True) for G in ((A, B, C, D), modal))
    assert other.passive and other.change == pytest.approx(real.change, rel=1e-4)


def test_a_band_leaves_the_rest_free():
    model = (*fitted(3, 1), np.array([[-0.01]]))
    found = enforce_passivity(model, middle(0.5, 6))
    assert sweep(found.model, 1j * np.linspace(0.5, 6, 5000), False).min() >= 0
    assert found.passive and not passivity(found.model).passive


def test_a_passive_model_is_left_alone():
    found = enforce_passivity((-1, 1, 2, 1))
    assert (found.C.item(), found.change, found.passive) == (2, 0, True)


def test_running_out_of_rounds_is_reported(monkeypatch):
    monkeypatch.setattr(least_change, "_ROUNDS", 1)
    with pytest.warns(GkypsdpWarning, match="short of 0"):
        assert not enforce_passivity((*fitted(3, 2), np.zeros((2, 2)))).passive


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: passivity(variable("k")), "fixed"),
        (lambda: passivity(np.ones((2, 1))), "as many outputs as inputs"),
        (lambda: enforce_passivity((1, 1, 1, 1)), "pole at 1"),
        (lambda: enforce_passivity((-1, 1, 1, 1.5), scattering=True), "D alone.*-0.5"),
        (lambda: enforce_passivity((-1, 1, 1, 0), margin=0.1), "D alone"),
        (lambda: enforce_passivity((0.5, 1, 1, 0), dt=1), "D alone"),
        (lambda: enforce_passivity((-1, 1, 1, 3), low(9), scattering=True), "No change of C"),
    ],
)
def test_bad_models(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_pair_of_edges_is_in_hertz_for_a_system_with_a_sample_rate():
    G = system(([1], [1, 0.5]), fs=10)  # its real part has the sign of cos(w) + 1/2
    assert np.ravel(passivity(G, (0, 4)).violations) == pytest.approx([10 / 3, 4])
    assert np.ravel(passivity(G).violations) == pytest.approx([10 / 3, 5])
    fixed = enforce_passivity(G + 0.1, (0, 4))
    assert sweep(fixed.model, np.exp(0.2j * np.pi * np.linspace(0, 4, 400)), False).min() >= 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ports", [1, 3])
def test_a_violation_may_begin_at_a_pole_on_the_axis(ports):
    A, B = np.kron(np.eye(ports), [[0, 2], [-2, 0]]), np.kron(np.eye(ports), [[0], [1]])
    C = np.kron(np.ones((ports, ports)), [[1, 0]])  # each entry is 2 / (4 - w^2)
    found = passivity((A, B, C, np.eye(ports)))
    assert not found.passive
    assert np.ravel(found.violations) == pytest.approx([2, np.sqrt(4 + 2 * ports)])
