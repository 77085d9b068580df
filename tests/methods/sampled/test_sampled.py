"""The sampled forms: their bases, their pieces, and their optima beside one another."""

import numpy as np
import pytest
import scipy.sparse as sp

from examples.random_problems import random_problem as guide_problem
from gkypsdp.frequency.rational import RationalSpace, Segment
from gkypsdp.methods.sampled import METHOD, forms
from gkypsdp.methods.sampled.balancing import input_balanced
from gkypsdp.problem.model import Plant
from gkypsdp.problem.options import Options
from gkypsdp.problem.progress import Progress
from gkypsdp.problem.reading import read_problem
from tests.problems import (
    DISCRETE,
    arc,
    circle,
    constraint,
    frame,
    gain_problem,
    optimum,
    prob_of,
    random_problem,
    random_system,
    solve,
    swept_gain,
)

POLES = {
    "delay line": np.full(30, -1.0 + 0j),
    "resonances": np.concatenate([np.linspace(0.1, 0.9, 12) + s * 1e-6j for s in (1, -1)]),
    "stiff": -np.geomspace(1e-8, 1e8, 20) + 0j,
}


@pytest.mark.parametrize("name", POLES)
@pytest.mark.parametrize("high", [1.0, np.inf])
def test_the_cones_give_nonnegative_functions_of_the_space(name, high):
    space, rng = RationalSpace.of(Segment(0.0, high), POLES[name]), np.random.default_rng(0)
    between = np.sqrt(space.nodes[1:] * space.nodes[:-1])
    spread = space.interpolation(between)
    pole = POLES[name][3]
    assert spread @ (pole / (space.nodes - pole)).real == pytest.approx(
        (pole / (between - pole)).real, rel=1e-7, abs=1e-9
    )
    for R in space.bases:
        assert np.linalg.cond(R) < 100
        squares = (rng.standard_normal((20, len(R))) @ R) ** 2
        assert (squares @ spread.T >= -1e-9).all()
    s = rng.standard_normal(len(space.bases[0]))
    assert (space.root_interpolation(between) @ s) ** 2 == pytest.approx(
        spread @ (s @ space.bases[0]) ** 2, rel=1e-6, abs=1e-9
    )


def delay_problem(n, static):
    """The least peak of a random response on an arc, with three of its taps free."""
    taps, order = np.random.default_rng(n).standard_normal(n + 1), n + 1 + static
    last = np.eye(order)[-1]
    rows = [np.pad(taps, (0, static)), *np.eye(order)[[0, n // 2, n - 1]]]
    N, *terms = (np.outer(row, last) + np.outer(last, row) for row in rows)
    bound = -np.diag(np.arange(order) >= n).astype(float)
    B = np.eye(n, 1 + static) * np.eye(1, 1 + static)
    c = constraint(np.eye(n, k=-1), B, DISCRETE, arc(0.3, 2.9), N, [*terms, bound])
    return prob_of([0, 0, 0, 1], [c | {"M": sp.csc_array(c["M"])}])


LONG = {
    "random": lambda: guide_problem(90),
    "random on a band": lambda: guide_problem(120, band=(0.5, 2.5)),
    "complex": lambda: random_problem(0, 40, band=(-3, 3), discrete=True, complex_data=True),
    "delay line": lambda: delay_problem(91, 0),
    "bordered delay line": lambda: delay_problem(46, 1),
}


@pytest.mark.parametrize("name", LONG)
def test_cutting_a_band_does_not_move_the_optimum(name, monkeypatch):
    prob = LONG[name]()
    samples = forms.sample_constraint(read_problem(prob).constraints[0], Options())
    assert max(len(space.poles) for one in samples for space in one._spaces) < 70
    # A correction would hide an error in the pieces, so this is the method's own last iterate.
    in_pieces = next(METHOD.attempts(read_problem(prob), Options(), Progress(False))).Pobj
    monkeypatch.setattr("gkypsdp.methods.sampled.inband._NEGLIGIBLE", 10**6)
    assert in_pieces == pytest.approx(optimum(prob, method="sampled"), rel=2e-6)


def test_a_resonance_beside_a_delay_line_is_not_lost():
    n, radius = 80, 1 - 1e-7
    A = np.eye(n + 2, k=-1)
    A[n, n:] = 2 * radius * np.cos(1.0), -(radius**2)
    system = A, np.eye(n + 2, 1), np.eye(1, n + 2, 40) + 1e-5 * np.eye(1, n + 2, n), 0
    expected, _ = swept_gain(system, lambda widths: circle(1 + 1e-7 * widths), -10, 10)
    assert optimum(gain_problem(system, DISCRETE)) == pytest.approx(expected, rel=4e-6)


@pytest.mark.parametrize("sample", [2, 3])
@pytest.mark.parametrize("band", [None, (0.0, 2.0), (0.4, 2.0)])
@pytest.mark.parametrize("kind", [{}, {"static": 1}, {"m": 2}, {"complex_data": True}])
@pytest.mark.parametrize("discrete", [False, True])
def test_uniform_sampling_finds_the_same_optimum(sample, band, kind, discrete, monkeypatch):
    prob = random_problem(0, band=band, discrete=discrete, **kind)
    expected = optimum(prob)
    unaided = sample == 2 or discrete or band is None  # else the raw model is too ill-conditioned
    monkeypatch.delattr(forms, "InBandSamples")
    found = optimum(prob, unaided, sample=sample, method="sampled")
    assert found == pytest.approx(expected, rel=4e-6)


@pytest.mark.parametrize("complex_data", [False, True])
@pytest.mark.parametrize("radius", [2.0, 0.1])
def test_the_balanced_model_is_orthonormal_and_spans_the_plant(complex_data, radius):
    A, B, _, _ = random_system(0, 6, 2, complex_data=complex_data)
    chart = np.array([[1.0, 1], [-1, 1]])  # z = (1 + s) / (1 - s)
    An, Bn, basis = input_balanced(Plant(A, B), chart, np.ones(2), radius, 0.25)
    assert An @ An.conj().T + Bn @ Bn.conj().T == pytest.approx(np.eye(6), abs=1e-12)
    V = basis @ frame(An, Bn, (1 + 0.7j) / (1 - 0.7j))
    assert V @ np.linalg.inv(V[6:]) == pytest.approx(frame(A, B, 0.7j), abs=1e-10)


def test_feasx_is_the_first_iterate_and_need_not_be_feasible(capsys):
    prob, start = random_problem(0), np.array([30.0, -20, 10])
    sol, info = solve(prob, feasx=start, verbose=True)
    assert float(capsys.readouterr().out.splitlines()[1].split()[3]) == pytest.approx(
        prob["w"] @ start
    )
    assert (info.status, sol.Pobj) == ("optimal", pytest.approx(optimum(prob), rel=2e-6))
