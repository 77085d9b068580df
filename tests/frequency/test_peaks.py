"""The frequency response, the Hamiltonian's crossings and the worst frequency, against sweeps."""

import numpy as np
import pytest
import slycot

from gkypsdp import InputError, check
from gkypsdp.frequency.crossings import crossings
from gkypsdp.frequency.peaks import peaks
from gkypsdp.frequency.refinement import refine_peaks
from gkypsdp.frequency.resolvent import Resolvent
from gkypsdp.problem.reading import read_problem
from tests.problems import (
    CONTINUOUS,
    DISCRETE,
    WHOLE,
    arc,
    circle,
    constraint,
    frame,
    gain_problem,
    prob_of,
    random_system,
    segment,
    swept_gain,
)


@pytest.mark.parametrize("shape", [np.array, np.triu, np.tril])
@pytest.mark.parametrize("complex_data", [False, True])
@pytest.mark.parametrize("refine", [False, True])
def test_frames_solve_the_state_equation(shape, complex_data, refine):
    A, B, _, _ = random_system(0, 70, 2, complex_data=complex_data)
    points = np.array([0.3j, 2 + 1j])
    V = Resolvent(shape(A), B).frames(points, refine=refine)
    for k, point in enumerate(points):
        assert V[:, k] == pytest.approx(frame(shape(A), B, point), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("shape", [np.array, np.triu])
def test_a_response_does_not_depend_on_the_points_that_come_with_it(shape):
    """Few points go to LAPACK as one band matrix, which a point on a pole must not spoil."""
    A, B, _, _ = random_system(2, 7)
    resolvent, points = Resolvent(shape(A), B), 1j * np.linspace(0, 3, 400)
    many = resolvent.frames(points)[:, :3]
    assert resolvent.frames(points[:3]) == pytest.approx(many, rel=1e-12)
    with np.errstate(all="ignore"):
        beside = resolvent.frames(np.r_[points[:3], resolvent.poles])
    assert beside[:, :3] == pytest.approx(many, rel=1e-12)


def test_refined_frames_are_accurate_in_their_smallest_entries():
    """A chain of lags, coupled weakly backwards, whose last state is 1e-15 of its first."""
    A = -np.eye(6) + np.eye(6, k=-1) + 0.5 * np.eye(6, k=1)
    points = np.array([0.1j, 1e3j, 1j])
    V = Resolvent(A, np.eye(6, 1)).frames(points, refine=True)
    for k, point in enumerate(points):
        assert V[:, k] == pytest.approx(frame(A, np.eye(6, 1), point), rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("discrete", [False, True])
def test_the_worst_value_is_the_norm_from_slicot(seed, discrete):
    n, m = 3 + 4 * seed, 1 + seed % 3
    A, B, C, D = random_system(seed, n, m, discrete=discrete)
    A = A * 1.11 if discrete else A + 0.1999 * np.eye(n)  # close to the curve
    gain, frequency = slycot.ab13dd("CD"[discrete], "I", "S", "D", n, m, 2, A, np.eye(n), B, C, D)
    prob = gain_problem((A, B, C, D), DISCRETE if discrete else CONTINUOUS)
    found = peaks(read_problem(prob).constraints[0], np.zeros(1), rescale=False)
    assert found.value[0] == pytest.approx(gain**2, rel=1e-8)
    report = check(prob, gain**2 * (1 - 1e-5))
    assert not report.feasible
    assert report.violation[0] == pytest.approx(5e-6, rel=1e-2)
    assert report.worst_frequency[0] == pytest.approx(frequency, abs=1e-4)
    assert check(prob, gain**2 * (1 + 1e-8), tol=0).feasible


@pytest.mark.parametrize("centre", [0.02, 1.0, 3.0, 3.07, 3.13])
def test_no_part_of_the_circle_hides_a_filters_peak(centre):
    n = 60
    taps = np.cos(centre * np.arange(n)) + 0.3 * np.random.default_rng(0).standard_normal(n)
    system = np.eye(n, k=-1), np.eye(n, 1), taps, 0
    expected, _ = swept_gain(system, circle, 0, np.pi)
    assert check(gain_problem(system, DISCRETE), 0).value[0] == pytest.approx(expected, rel=1e-8)


def test_a_flat_eigenvalue_does_not_hide_a_peak():
    """diag(|G|^2 - x, -1e-12), where |G|^2 peaks just above x between the grid's points."""
    A, B, C, D = system = random_system(3)
    peak, _ = swept_gain(system, lambda t: 1j * t, 0, 10)
    outputs = np.hstack([C, D, np.zeros((2, 1))])
    N = outputs.T @ outputs - np.diag([0] * 6 + [1e-12])
    c = constraint(A, np.hstack([B, 0 * B]), CONTINUOUS, WHOLE, N, [np.diag([0] * 5 + [-1, 0])])
    assert check(prob_of([1], [c]), peak * (1 - 1e-5)).value[0] == pytest.approx(1e-5 * peak, 1e-3)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("complex_data", [False, True])
def test_crossings_include_a_frequency_where_the_gain_meets_the_level(discrete, complex_data):
    A, B, C, D = system = random_system(1, 8, 3, 2, discrete, complex_data)
    (c,) = read_problem(gain_problem(system, DISCRETE if discrete else CONTINUOUS)).constraints
    level = np.linalg.norm(np.hstack([C, D]) @ frame(A, B, c.band.point(np.array(0.8))), 2) ** 2
    assert abs(crossings(c, c.at(np.array([level]))) - 0.8).min() < 1e-8


def test_the_worst_frequency_lies_in_the_band_as_given():
    lag = [[-1.0]], [[1.0]], [[1.0]], [[0.0]]
    assert check(gain_problem(lag, Psi=segment(-3, -2)), 1).worst_frequency == pytest.approx([-2])
    assert check(gain_problem((*lag[:2], [[-1]], [[1]])), 2).worst_frequency[0] > 1e6
    delay = [[0.0]], [[1.0]], [[1.0]], [[1.0]]
    assert check(gain_problem(delay, DISCRETE, arc(-2, -1)), 9).worst_frequency == pytest.approx(
        [-1]
    )


def test_check_covers_side_constraints_and_names_bad_input():
    prob = gain_problem(random_system(0), ub=[1e6])
    assert check(prob, 1e6).feasible
    assert check(prob, 3e6).side_violation == pytest.approx(0.5)
    assert not check(prob, 3e6).feasible
    with pytest.raises(InputError, match="x has 2 entries; expected 1"):
        check(prob, [1, 2])


@pytest.mark.parametrize("seed", range(5))
def test_inputs_in_unlike_units_hide_nothing(seed):
    A, B, C, D = system = random_system(seed, m=3, outputs=3)
    peak, _ = swept_gain(system, lambda t: 1j * t, 0, 10)
    units = np.concatenate([np.ones(5), np.random.default_rng(seed).permutation([1e-7, 1, 1e7])])
    outputs = np.hstack([C, D]) * units
    bound = -np.diag(units**2 * (np.arange(8) >= 5))
    prob = prob_of(
        [1], [constraint(A, B * units[5:], CONTINUOUS, WHOLE, outputs.T @ outputs, [bound])]
    )
    assert check(prob, peak * (1 - 1e-5)).violation[0] == pytest.approx(5e-6, rel=1e-2)
    assert check(prob, peak * (1 + 1e-7), tol=0).feasible


@pytest.mark.parametrize("complex_data", [False, True])
@pytest.mark.parametrize("kind", ["dense", "defective", "uncoupled"])
def test_states_and_costates_with_and_without_eigenvectors(kind, complex_data):
    A, B, C, _ = random_system(1, 21, 2, complex_data=complex_data)
    if kind == "defective":
        Q = np.linalg.qr(A)[0]
        A = Q @ (np.eye(21, k=1) / 2 - np.eye(21)) @ Q.conj().T
    elif kind == "uncoupled":
        A = A * (np.arange(21)[:, None] // 2 == np.arange(21) // 2)
    points, resolvent = np.array([0.3j, 2 + 1j]), Resolvent(A, B)
    states, costates = resolvent.states(points), resolvent.costates(points, C.T)
    for k, shifted in enumerate(points[:, None, None] * np.eye(21) - A):
        assert shifted @ states[:, k] == pytest.approx(B, abs=1e-11)
        assert shifted.conj().T @ costates[:, k] == pytest.approx(C[k], abs=1e-11)


@pytest.mark.parametrize("kind", ["dense", "diagonal", "modes"])
@pytest.mark.parametrize("complex_data", [False, True])
def test_partial_fractions_give_the_transfer_function(kind, complex_data):
    A, B, C, _ = random_system(2, 20, 3, complex_data=complex_data)
    modes = np.kron(np.diag(np.arange(1, 11)), [[-0.1, 4], [-0.5, -0.3]])
    A = {"dense": A, "diagonal": A * np.eye(20), "modes": modes}[kind]
    response, points = Resolvent(A, B.real), np.array([0.3j, 2 + 1j])
    R = response.schur.residues(C * response.scale, response.drive)
    transfer = R @ response.schur.fractions(points)
    for k, point in enumerate(points):
        assert transfer[..., k] == pytest.approx(C @ frame(A, B.real, point)[:20])


@pytest.mark.parametrize("seed", range(3))
def test_noise_on_a_peak_breeds_no_more_peaks(seed):
    rng, t = np.random.default_rng(seed), np.linspace(0.3, 100 * np.pi - 0.3, 400)

    def noisy(t):
        return (-np.cos(t) - 1 + 1e-8 * rng.standard_normal(len(t)))[:, None]

    found = refine_peaks(noisy, t, noisy(t), t)[0]
    assert found == pytest.approx(np.pi * np.arange(1, 100, 2), abs=1e-3)
