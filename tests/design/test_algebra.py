"""Conditions on variables, products, values at frequencies, and mistakes that name their cause."""

import pickle

import control
import numpy as np
import pytest
from scipy import signal

from gkypsdp import GkypsdpWarning, InputError
from gkypsdp.design import (
    Design,
    InfeasibleError,
    delay,
    gain,
    high,
    low,
    passive,
    peak_gain,
    system,
    taps,
    variable,
    whole,
)

LAG = ([1], [1, 1])
a, b, t = map(variable, "abt")


@pytest.mark.parametrize(
    ("conditions", "best"),
    [
        ([a >= 0.8], 0.8),
        ([np.float64(0.8) <= a, a >= 0.6, a <= 3], 0.8),
        ([-2 * a >= -0.6], 0.3),
        ([a == 0.25], 0.25),
        ([a + b == 1, b >= 0.9], 0.1),
        ([a >= 2 * b, b >= 0.4], 0.8),
        ([a * np.array([[1.0], [2.0]]) <= 0.4], 0.2),
        ([a >= np.array([0.6, 0.7])], 0.7),
        ([a >= 0.7, a <= 0.7], 0.7),
    ],
)
def test_conditions_move_the_centre_of_a_circle(conditions, best):
    found = Design([gain(a - LAG, whole(), t), *conditions], minimize=t).solve()
    assert (found.a, found.t) == pytest.approx((best, max(best, 1 - best)), abs=1e-5)


def test_a_bound_on_one_variable_holds_exactly():
    assert Design([gain(a + 1 - LAG, whole(), t), a >= 0], minimize=t).solve().a >= 0


def test_conditions_alone_are_a_linear_program():
    found = Design([a + 2 * b <= 4, a <= 2, b >= 0], maximize=a + b).solve()
    assert (found.a, found.b) == pytest.approx((2, 1), abs=1e-5)


def test_maximize():
    found = Design([passive(([1, 2], [1, 1]), whole(), t)], maximize=t).solve()
    assert found.t == pytest.approx(1, abs=1e-5)


def test_a_conflict_names_its_conditions():
    limit, floor = gain(a - LAG, whole(), 0.6), 2 * a - 1 >= 1
    with pytest.raises(InfeasibleError, match=r"gain bound.*condition 2 a - 1 >= 1") as caught:
        Design([limit, floor, b >= 0]).solve()
    assert caught.value.conflict == [limit, floor]
    with pytest.raises(InfeasibleError, match=r"a >= 1.*a <= 0|a <= 0.*a >= 1"):
        Design([a >= 1, a <= 0]).solve()


@pytest.mark.parametrize(("count", "symmetry"), [(12, None), (12, "even"), (13, "even")])
def test_equalities_at_single_frequencies(count, symmetry):
    H = taps(count, symmetry, fs=8)
    exact = [H.at(0) == 1, H.at(3) == 0, H.at(4) == 0]
    found = Design([gain(H, high(1), t), *exact], minimize=t).solve()
    assert abs(signal.freqz(found.taps, 1, [0, 3, 4], fs=8)[1]) == pytest.approx(
        [1, 0, 0], abs=1e-7
    )
    assert len(found.prob.beq) == {None: 4, "even": 2 + count % 2}[symmetry]


def test_responses_are_still_found_by_identity():
    G = system(LAG)
    assert {a: 1, G: 2}[G] == 2
    assert [None, "a", 1.0, np.nan, G, taps(3), b, a].index(a) == 7
    assert a != b and a not in (b, G)
    design = pickle.loads(pickle.dumps(Design([a >= 1], minimize=a)))
    assert design.solve().a == pytest.approx(1)


def test_sums_and_products_of_matrices():
    rng, w = np.random.default_rng(0), np.array([0.0, 0.7, 3.0])
    plant = control.ss(-np.diag([1.0, 2, 3]), *rng.normal(size=(2, 3, 3)), 0)
    G, K, row = system(plant), rng.normal(size=(3, 3)), rng.normal(size=3)
    known = np.moveaxis(plant(1j * w), -1, 0)
    assert sum([a * G, G @ K, K @ G]).at(w, {"a": 2}) == pytest.approx(
        2 * known + known @ K + K @ known
    )
    assert (row @ G @ row).at(w) == pytest.approx(row @ known @ row)
    assert (G**2).at(w) == pytest.approx(known @ known)
    assert G.at(np.inf) == pytest.approx(np.zeros((3, 3)))


def test_values_take_their_unit_from_the_system():
    sos, f = signal.butter(8, 50, fs=8000, output="sos"), np.array([0, 50, 400.0])
    known = signal.sosfreqz(sos, f, fs=8000)[1]
    assert (2 * system(sos=sos, fs=8000)).at(f) == pytest.approx(2 * known, rel=1e-8)
    assert system(sos=sos, dt=1 / 8000).at(2 * np.pi * f) == pytest.approx(known, rel=1e-8)
    assert system(sos=sos).at(f, fs=8000) == pytest.approx(known, rel=1e-8)
    assert delay(2.5).at(1) == pytest.approx(np.exp(-2.5j))


@pytest.mark.parametrize("count", [1, 6, 7])
@pytest.mark.parametrize("symmetry", ["even", "odd"])
@pytest.mark.parametrize("fixed", [[1, 2, 1], [0, 1, 3, 3, 1], [1, -1], [2, 0, -2]])
def test_symmetric_filters_in_series_have_the_amplitude_of_their_convolution(
    count, symmetry, fixed
):
    count, w = max(count, 2 * (symmetry == "odd")), np.linspace(0, np.pi, 9)
    h = np.random.default_rng(count).normal(size=count)
    h = h + h[::-1] if symmetry == "even" else h - h[::-1]
    both = np.convolve(h, np.trim_zeros(fixed))
    centred = signal.freqz(both, 1, w)[1] * np.exp(0.5j * w * (len(both) - 1))
    H, F = taps(count, symmetry), system((fixed, 1), dt=1)
    for product in (H * F, F * H):
        assert product.at(w, {"taps": h}) == pytest.approx(centred.real + centred.imag, abs=1e-12)
        assert product.substeps == 2 - len(both) % 2


def test_a_compensator_after_a_moving_average():
    average = np.ones(4) / 4
    H = taps(14, "even") * system((average, 1), fs=1)
    found = Design([gain(H - 1, low(0.1), t), gain(H, high(0.2), t)], minimize=t).solve()
    f, response = signal.freqz(np.convolve(found.taps, average), 1, 20000, fs=1)
    errors = np.r_[abs(response[f <= 0.1]) - 1, response[f >= 0.2]]
    assert abs(errors).max() == pytest.approx(found.t, rel=1e-3)


def test_a_band_takes_the_time_base_of_its_system():
    sampled = control.tf([1], [1, 0.5], 0.1)
    assert gain(sampled, high(3), 1).band == high(3, dt=0.1)
    assert gain(sampled, low(3, hz=True), 1).band == low(3, fs=10)
    assert gain(a * taps(5, fs=10).at(0, {"taps": np.ones(5)}), low(3), 1).band == low(3)
    assert gain(taps(5), low(3), 1, target=delay(2, fs=10)).band == low(3, fs=10)
    assert gain(taps(5), low(3), 1).band == low(3, dt=1)
    peak = peak_gain(sampled, whole())
    assert (peak.gain, peak.frequency, peak.stable) == pytest.approx((2, 10 * np.pi, True))
    assert not peak_gain(control.tf([1], [1, 2], 0.1), whole()).stable


def two_units():
    H = taps(5)
    return Design([gain(H, low(1), 1), gain(H, high(3, fs=8), 1)])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: a * b, "not affine.*closed_loop"),
        (lambda: 1 / (1 + a * LAG), "not affine.*closed_loop"),
        (lambda: a * LAG / (1 + a * LAG), "not affine.*closed_loop"),
        (lambda: (1 + a) ** -1, "not affine.*closed_loop"),
        (lambda: abs(a * LAG) <= 1, r"gain\(G, band, bound\)"),
        (lambda: 0 <= a <= 1, "two entries"),
        (lambda: a > 0, "<= or >="),
        (lambda: Design([a * LAG <= 1]), "without a band"),
        (lambda: Design([a * 1j <= 1]), "complex"),
        (lambda: Design([a >= 0], a, maximize=a), "Both minimize and maximize"),
        (lambda: Design([a >= 0], maximize=b), "maximize holds 'b'"),
        (lambda: taps(5, "even") * system(([1, 2], 1), dt=1), "symmetric or antisymmetric"),
        (lambda: taps(5, "even") * system(([1], [1, 0.5]), dt=1), "fixed FIR filter"),
        (lambda: taps(3).at([0, 1]), "give a result"),
        (lambda: taps(3).at(0, {"h": 1}), "no value for the variable 'taps'"),
        (lambda: taps(3).at(0, {"taps": [1, 2]}), "2 entries; expected 3"),
        (lambda: taps(3, "even").at(0, {"taps": [1, 2, 3]}), "symmetry"),
        (lambda: system(LAG).at(1j), "complex"),
        (lambda: system(LAG).at(1, fs=8), "continuous time"),
        (lambda: gain(taps(5), low(1, hz=True), 1), "no sample rate"),
        (lambda: gain(taps(5, fs=8), low(5), 1), "Nyquist"),
        (two_units, "sample time 1.*sample time 0.125"),
        (lambda: system((-np.eye(2), [[1, 0]], [[0], [1]], 0)), "swapped"),
        (lambda: system(([1, a], [1, 1])), r"not numbers \(Response\)"),
        (lambda: system(([1, None], [1, 1])), r"not numbers \(None\)"),
    ],
)
def test_mistakes_name_their_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_specification_is_no_check():
    with pytest.warns(GkypsdpWarning, match="not a check"):
        assert passive(([-1], [1, 1]), whole())


def test_a_list_beside_a_comparison_or_a_product_is_an_array():
    v = variable("v", (2, 1))
    found = Design([v >= [0.1, 0.2]], minimize=[1, 2] @ v).solve()
    assert found.v.ravel() == pytest.approx([0.1, 0.2])
    found = Design([[[1, 1], [1, -1]] @ v == [3, 1]]).solve()
    assert found.v.ravel() == pytest.approx([2, 1])


def test_a_matrix_response_is_indexed_as_an_array():
    rng, w = np.random.default_rng(0), [0.3, 2.0]
    G = system((-np.diag([1.0, 2]), *(rng.normal(size=n) for n in [(2, 3), (4, 2), (4, 3)])))
    assert G[1, -1].at(w) == pytest.approx(G.at(w)[:, 1, -1])
    assert G[1:3, [2, 0]].at(w) == pytest.approx(G.at(w)[:, 1:3][:, :, [2, 0]])
    assert G[3].at(w) == pytest.approx(G.at(w)[:, 3:])
    with pytest.raises(IndexError):
        G[4, 0]


def test_an_entry_of_a_matrix_of_variables_takes_a_condition():
    K = variable("K", (2, 2))
    found = Design([K <= 3, K[0, 1] == 0], maximize=np.ones(2) @ K @ np.ones(2)).solve()
    assert pytest.approx(np.array([[3, 0], [3, 3]]), abs=1e-5) == found.K
