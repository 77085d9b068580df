"""Systems come in unchanged, and arithmetic on responses is arithmetic on their values."""

import subprocess
import sys

import control
import numpy as np
import pytest
from scipy import signal

from gkypsdp import GkypsdpWarning, InputError, gkypsdp_solver
from gkypsdp.design import Design, delay, gain, peak_gain, system, taps, variable, whole

S = 0.3 + 0.8j
NUM, DEN = [2.0, 1.0], [1.0, 3.0, 5.0]


def value(G, point, x=()):
    """G at a point, with its variables at x."""
    C, D = (np.tensordot(np.r_[1, x], stack, 1) for stack in (G.C, G.D))
    return C @ np.linalg.solve(point * np.eye(len(G.A)) - G.A, G.B) + D


def on_circle(G, w, x=()):
    at = value(G, np.exp(1j * w / G.substeps), x).item()
    return at.real if G.zero_phase else at


def random_system(rng, n, outputs, inputs):
    shapes = [(n, n), (n, inputs), (outputs, n), (outputs, inputs)]
    return control.ss(*(rng.standard_normal(shape) for shape in shapes))


@pytest.mark.parametrize(
    ("model", "dt"),
    [
        ((NUM, DEN), 0),
        ([[0, 0, 4, 2], [0, 2, 6, 10]], 0),
        (signal.tf2ss(NUM, DEN), 0),
        ((*signal.tf2ss(NUM, DEN), 0.1), 0.1),
        (([[-3, -5], [1, 0]], [1, 0], NUM, 0), 0),
        (signal.lti(NUM, DEN), 0),
        (signal.lti(NUM, DEN).to_ss(), 0),
        (signal.lti(NUM, DEN).to_zpk(), 0),
        (signal.dlti(NUM, DEN), True),
        (signal.dlti(NUM, DEN, dt=0.5).to_zpk(), 0.5),
        (control.tf(NUM, DEN), 0),
        (control.tf(NUM, DEN, 0.2), 0.2),
        (control.ss(control.tf(NUM, DEN, True)), True),
    ],
)
def test_every_spelling_is_the_same_system(model, dt):
    G = system(model)
    assert value(G, S).item() == pytest.approx(np.polyval(NUM, S) / np.polyval(DEN, S))
    assert G.dt == dt


def test_a_transfer_matrix():
    model = control.tf(
        [[[1], [2, 1]], [[3, 0], [0]], [[1], [5]]], [[DEN, [1, 4]], [DEN, [1]]] + [[[1, 1], [1]]]
    )
    assert value(system(model), S) == pytest.approx(model(S))
    assert len(system(model).A) == 4


def test_a_narrow_filter_keeps_its_tiny_coefficients_and_clustered_poles():
    num, den = signal.butter(6, 1e-3, analog=True)
    assert abs(value(system((num, den)), 1e-3j).item()) == pytest.approx(0.5**0.5)
    model = signal.dlti(*signal.butter(14, 0.01, output="zpk"))
    assert abs(on_circle(system(model), 0.01 * np.pi)) == pytest.approx(0.5**0.5)


def test_complex_zeros_and_poles():
    G = system(signal.ZerosPolesGain([1j], [-1 + 2j, -3], 2))
    assert value(G, S).item() == pytest.approx(2 * (S - 1j) / (S + 1 - 2j) / (S + 3))


@pytest.mark.parametrize("seed", range(3))
def test_arithmetic_with_several_inputs_and_outputs(seed):
    rng = np.random.default_rng(seed)
    P, Q, R = (random_system(rng, *sizes) for sizes in [(3, 2, 3), (2, 2, 3), (4, 3, 1)])
    W, E = random_system(rng, 2, 1, 1), rng.standard_normal((4, 2))
    a, b = x = rng.standard_normal(2)
    G = E * (W * (variable("a") * P - Q / 2 + system(Q) * (1 - variable("b")))) * R
    expected = E @ (W(S) * (a * P(S) - Q(S) / 2 + (1 - b) * Q(S))) @ R(S)
    assert value(G, S, x) == pytest.approx(expected)


def test_a_system_of_either_library_may_stand_on_the_left():
    k = variable("k")
    for model in (control.tf(NUM, DEN), control.ss(control.tf(NUM, DEN)), (NUM, DEN)):
        expected = np.polyval(NUM, S) / np.polyval(DEN, S)
        assert value(model * k, S, [3]).item() == pytest.approx(3 * expected)
        assert value(model - k, S, [3]).item() == pytest.approx(expected - 3)


@pytest.mark.parametrize("count", [2, 7, 8])
@pytest.mark.parametrize("symmetry", [None, "even", "odd"])
def test_taps_have_the_response_of_their_values(count, symmetry):
    H, w = taps(count, symmetry), 0.9
    x = np.random.default_rng(count).standard_normal(H.unknowns[0].size)
    h = H.unknowns[0].basis @ x
    turn = {None: 1, "even": 1, "odd": 1j}[symmetry] * np.exp(
        -0.5j * w * (count - 1) * H.zero_phase
    )
    assert on_circle(H, w, x) * turn == pytest.approx(signal.freqz(h, worN=[w])[1][0])


@pytest.mark.parametrize(("samples", "states"), [(0, 4), (3, 4), (6, 6), (2.5, 8), (1.3, 40)])
def test_a_delay_shares_the_states_of_the_taps(samples, states):
    error, h, w = taps(5) - delay(samples), np.arange(5.0), 0.9
    expected = signal.freqz(h, worN=[w])[1][0] - np.exp(-1j * w * samples)
    assert on_circle(error, w, h) == pytest.approx(expected)
    assert len(error.A) == states


def test_a_fractional_delay_of_any_system():
    z = np.exp(0.9j)
    G = system((NUM, DEN), dt=1) * delay(0.5)
    assert on_circle(G, 0.9) == pytest.approx(np.polyval(NUM, z) / np.polyval(DEN, z) / z**0.5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: system(([1, 0, 0], [1, 1])), "improper.*degree 2.*degree 1"),
        (lambda: system(control.tf("s")), "improper"),
        (lambda: system(signal.ZerosPolesGain([1, 2], [3], 1)), "improper"),
        (lambda: system(([1], [0])), "denominator"),
        (lambda: system(([np.nan], [1])), "numerator holds NaN"),
        (lambda: system((np.eye(2), [1, 2, 3], [1, 2], 0)), r"B has shape \(3, 1\)"),
        (lambda: system(([1], [2], 3)), "sequence of 3"),
        (lambda: system(control.frd([1, 2], [1, 2])), "FrequencyResponseData"),
        (lambda: system(control.tf(NUM, DEN), dt=1), "continuous time, but.*discrete"),
        (lambda: taps(3) * (NUM, DEN), "discrete time, but the other is in continuous"),
        (lambda: taps(3, fs=2) + delay(1, fs=4), "sample time 0.5.*sample time 0.25"),
        (lambda: variable("a") * variable("b"), "not affine"),
        (lambda: variable("a") / 0, "divided"),
        (lambda: variable("a") / ([1, 0], [1]), "multiply by the reciprocal"),
        (lambda: gkypsdp_solver(Design([gain(taps(3), whole(dt=1), 1)])), "this Design's `prob`"),
        (lambda: variable("a") + variable("a"), "Two different variables are called 'a'"),
        (lambda: variable("sol"), "name"),
        (lambda: variable("a") + np.eye(2), "do not add"),
        (lambda: system(np.eye(2)) * np.eye(3), "do not multiply"),
        (lambda: taps(5, "even") - delay(2), "real amplitude"),
        (lambda: taps(2.5), "number of taps"),
        (lambda: taps(5, "linear"), "symmetry"),
        (lambda: taps(5, dt=0), "continuous"),
        (lambda: delay(-1), "0 or more"),
        (lambda: delay(np.pi), "denominator"),
    ],
)
def test_bad_responses(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_taps_in_place_of_a_system_draw_a_warning_whose_remedy_works():
    h = np.array([0.25, 0.5, 0.25])
    with pytest.warns(GkypsdpWarning, match="static gain"):
        system(h, fs=2)
    assert peak_gain(system((h, 1), fs=2)).gain == pytest.approx(1)


def test_control_and_matplotlib_are_optional():
    code = (
        "import sys; sys.modules.update(control=None, matplotlib=None)\n"
        "from gkypsdp.design import peak_gain, plot_convergence\n"
        "peak = peak_gain(([3], [1, 2])); print(peak.gain); plot_convergence(peak.info)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert float(done.stdout) == pytest.approx(1.5)
    assert "pip install matplotlib" in done.stderr
