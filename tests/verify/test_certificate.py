"""The certificate, put into the LMI as the user's guide writes it."""

import numpy as np
import pytest

from gkypsdp import InputError, certificate
from gkypsdp.problem.reading import read_problem
from gkypsdp.problem.result import Result
from gkypsdp.verify.storage import storage_fault
from tests.methods.cases import CURVES, arc, peak_gain, random_problem, segment, solve, with_P


def assert_certified(prob, x):
    found = certificate(prob, x)
    assert found.found, found.message
    for i, (P, Q) in enumerate(zip(found.P, found.Q, strict=True)):
        A, B, Psi = prob["A"][i], prob["B"][i], prob.get("Psi", [None] * 3)[i]
        rows = np.vstack([np.hstack([A, B]), np.eye(len(A), sum(B.shape))])
        middle = np.kron(prob["Phi"][i], P) + (0 if Psi is None else np.kron(Psi, Q))
        M = np.tensordot(x, prob["M"][i], 1)
        top = np.linalg.eigvalsh(rows.conj().T @ middle @ rows + M + prob["N"][i])[-1]
        size = (abs(M) + abs(prob["N"][i])).max()
        assert top <= 2e-6 * size
        assert found.residual[i] == pytest.approx(top, abs=1e-7 * size)
        assert np.linalg.eigvalsh(Q).min(initial=0) >= -1e-12 * abs(Q).max(initial=0)
    return found


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize(
    ("curve", "Psi"),
    [
        *((curve, None) for curve in CURVES),
        ("continuous", segment(-0.3, 2)),
        ("continuous", np.diag([1, -2.25])),
        ("continuous", np.array([[0, 1j], [-1j, -2]])),
        ("continuous", segment(0.5, 0.501)),
        ("discrete", arc(2, 4)),
    ],
)
def test_at_the_optimum(kind, curve, Psi):
    prob = random_problem(0, curve, kind) | {"Psi": [Psi, Psi, None]}
    found = assert_certified(prob, solve(prob, "cutting-plane")[0].x)
    assert np.iscomplexobj(found.P[0]) == (kind is complex or np.iscomplexobj(Psi))


@pytest.mark.parametrize(("Psi", "x"), [(segment(1, 1), 0.51), (-np.eye(2), -5.0)])
def test_one_frequency_and_none(Psi, x):
    assert_certified(peak_gain(-np.eye(1), np.eye(1), np.eye(1), Psi), np.array([x]))


def test_a_long_filter_on_a_band():
    n = 80
    C = np.random.default_rng(0).standard_normal((1, n)) / n
    prob = peak_gain(np.eye(n, k=-1), np.eye(n, 1), C, arc(1, 2), CURVES["discrete"])
    assert_certified(prob, solve(prob, "cutting-plane")[0].x)


def test_uncontrollable_modes_on_both_sides():
    prob = peak_gain(np.diag([-1.0, 2, -3]), np.eye(3, 1), np.ones((1, 3)))
    assert_certified(prob, np.array([1.0]))


def test_why_there_is_none():
    prob = peak_gain(np.diag([-1.0, 0]), np.eye(2, 1), np.ones((1, 2)))
    assert "violates it" in certificate(prob, 0.9).message
    hidden = certificate(prob, 2.0)
    assert not hidden.found
    assert "None was found" in hidden.message
    unstable = peak_gain(np.eye(1), np.eye(1), np.eye(1))
    assert certificate(unstable, 2.0).found
    assert "positive" in certificate(unstable | {"Ppositive": [True]}, 2.0).message
    with pytest.raises(InputError, match="tol"):
        certificate(prob, 2.0, tol=0)


def test_a_huge_P_does_not_hide_an_unstable_mode():
    U = np.array([[0.6, 0.8], [-0.8, 0.6]])
    prob = peak_gain(U * [1.0, -1] @ U.T, np.ones((2, 1)), np.ones((1, 2)) @ U.T)
    P = U * [-1, 1e14] @ U.T
    problem, result = (
        read_problem(prob | {"Ppositive": [True]}),
        Result("optimal", np.array([1e20]), P=(P,)),
    )
    assert "not positive" in storage_fault(problem, result, 1e-6)


def test_a_wrong_P_is_found_out():
    prob = with_P(random_problem(5, p=2), -0.01, True)
    sol, problem = solve(prob, "riccati-barrier")[0], read_problem(prob)

    def fault(*P):
        return storage_fault(problem, Result("optimal", sol.x, P=P), 1e-6)

    assert fault(*sol.P) is None
    assert "LMI" in fault(1.001 * sol.P[0], None, None)
    assert "positive" in fault(-sol.P[0], None, None)
    assert "no P" in fault()
