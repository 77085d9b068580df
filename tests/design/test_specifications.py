"""Designs from specifications give the guide's numbers and known optima, and name conflicts."""

import pickle

import control
import numpy as np
import pytest
from scipy import signal

from gkypsdp import GkypsdpWarning, InputError, gkypsdp_solver, solve_many
from gkypsdp.design import (
    Design,
    InfeasibleError,
    delay,
    disc,
    gain,
    half_plane,
    high,
    low,
    middle,
    passive,
    system,
    taps,
    variable,
    whole,
)

LAG = ([1], [1, 1])  # its Nyquist plot is the lower half of the circle through 0 and 1


def test_the_guides_band_pass_filter():
    H, ts = taps(101, "even"), variable("ts")
    specifications = [
        gain(H, low(1.6, dt=1), ts),
        gain(H, high(2.1, dt=1), ts),
        gain(H, middle(1.7, 2.0, dt=1), 0.05, target=1),
        half_plane(H, whole(dt=1), -1, ts),
    ]
    best = Design(specifications, minimize=ts).solve()
    assert round(best.ts, 4) == 0.0088
    H = signal.freqz(best.taps, worN=np.linspace(1.7, 2, 5001))[1]
    assert best.bands[2].achieved == pytest.approx(abs(abs(H) - 1).max(), rel=1e-6)


def test_the_guides_low_pass_filter():
    H, tp = taps(51), variable("tp")
    specifications = [gain(H, high(1.3, dt=1), 0.01), gain(H, low(1, dt=1), tp, target=delay(10))]
    best = Design(specifications, minimize=tp).solve()
    assert round(best.tp, 4) == 0.0099
    w, H = signal.freqz(best.taps, worN=np.linspace(0, 1, 20001))
    assert abs(H - np.exp(-10j * w)).max() == pytest.approx(best.tp, rel=1e-4)


def test_the_guides_pid_controller():
    s = control.tf("s")
    kp, ki, kd, tl = map(variable, ["kp", "ki", "kd", "tl"])
    plant = 10 / ((s + 1) * (s**2 + s + 10) * (s**2 + 4 * s + 15))
    L = (kp + ki * (1 / s) + kd * (s / (1 + 0.1 * s))) * plant
    specifications = [
        gain(L, high(4), 0.1),
        half_plane(L, whole(), -4 + 1j, 1),
        half_plane(L, low(0.4), 1j, -tl),
    ]
    best = Design(specifications, minimize=-tl).solve()
    found = [best.kp, best.ki, best.kd, best.tl]
    assert found == pytest.approx([2.7282, 7.9185, 0.6371, 1.1531], abs=1e-4)


@pytest.mark.parametrize(
    ("specify", "expected", "frequency"),
    [
        (lambda t: gain(LAG, high(3), t), 10**-0.5, 3),
        (lambda t: gain(LAG, high(3 / (2 * np.pi), hz=True), t / 2), 2 * 10**-0.5, 3 / (2 * np.pi)),
        (lambda t: gain(LAG, whole(), t, target=1), 1, np.inf),
        (lambda t: disc(LAG, whole(), 0.5 + 0.25j, t), 0.75, 1),
        (lambda t: disc(LAG, middle(0.5, 2), 0.5 - 0.5j, t), 0.1**0.5, None),
        (lambda t: disc(LAG, whole(), 0.5 - 0.5j, t), 0.5**0.5, None),
        (lambda t: disc(LAG, low(1), -1j, t), 2**0.5, 0),
        (lambda t: disc(LAG, high(1), 1 - 1j, t), 2**0.5, np.inf),
        (lambda t: gain(LAG, high(1), t, target=1 - 1j), 2**0.5, np.inf),
        (lambda t: disc(delay(1), whole(fs=400), 1 - 1j, t), 5**0.5, 200),
        (lambda t: disc(delay(1), high(100, fs=400), 1 - 1j, t), 5**0.5, 200),
        (lambda t: disc(delay(0.5), high(100, fs=400), -1j, t), 2 * np.sin(np.pi / 8), 100),
        (lambda t: disc(([1], [1, 1 + 3j]), whole(), -1e-9j, t), 1, -3),
        (lambda t: half_plane(delay(1), whole(fs=400), -1 + 1j, t), 1, 200),
        (lambda t: half_plane(LAG, whole(), -1j, t), 0.5, 1),
        (lambda t: half_plane(LAG, high(0.1), 1j, t - 1), 1, np.inf),
        (lambda t: half_plane(LAG, low(2), -2, t), -0.4, 2),
        (lambda t: passive(LAG, low(2), -t), -0.2, 2),
        (lambda t: gain(delay(0.5) - 1, low(100, fs=400), t), 2 * np.sin(np.pi / 8), 100),
        (lambda t: gain(delay(0.5) - 1j, high(100, fs=400), t), 2, 200),
        (lambda t: gain(delay(0.5) + 1j, high(100, fs=400), t), 2, -200),
    ],
)
def test_bounds_with_a_closed_form(specify, expected, frequency):
    t = variable("t")
    best = Design([specify(t)], minimize=t).solve()
    assert best.t == pytest.approx(expected, rel=1e-5)
    assert best.bands[0].achieved == pytest.approx(best.bands[0].bound, abs=1e-5)
    if frequency is not None:
        assert best.bands[0].frequency == pytest.approx(frequency, rel=1e-3)


def test_passivity_with_several_inputs():
    rng = np.random.default_rng(0)
    G = control.ss(-np.diag([1, 2, 5]), *map(rng.standard_normal, [(3, 2), (2, 3)]), np.eye(2))
    margin = variable("margin")
    best = Design([passive(G, whole(), margin)], minimize=-margin).solve()
    values = G(1j * np.r_[0, np.geomspace(1e-2, 1e5, 20000)]).transpose(2, 0, 1)
    least = np.linalg.eigvalsh(values + values.conj().swapaxes(1, 2)).min() / 2
    assert best.margin == pytest.approx(least, rel=1e-5)
    assert best.bands[0].achieved == pytest.approx(least, rel=1e-5)


def test_a_design_is_an_ordinary_prob_for_any_solver():
    H, t = taps(6), variable("t")
    bands = [gain(H - delay(2), low(0.1, fs=1), t), gain(H, high(0.3, fs=1), t)]
    design = Design(bands, minimize=t)
    direct = gkypsdp_solver(design.prob, {"IPMsolver": 2, "verbose": False})[0]
    (pair,) = solve_many([design.prob], progress=False)
    assert design.report(direct.x).t == pytest.approx(design.result(*pair).t, rel=1e-5)


def test_solving_is_quiet_unless_asked(capsys):
    t = variable("t")
    design = Design([gain(LAG, whole(), t)], t)
    design.solve()
    assert not capsys.readouterr().out
    design.solve({"verbose": True})
    assert "#ITERS" in capsys.readouterr().out
    with pytest.warns(GkypsdpWarning, match="maxiters"):
        design.solve({"maxiters": 1})


def test_a_conflict_names_its_bands_and_no_others():
    L = variable("k") * system(LAG)
    floor, harmless = half_plane(L, low(1), -1, -5), gain(L, middle(2, 3), 100)
    ceiling = gain(L, high(10), 0.1)
    with pytest.raises(InfeasibleError, match="0 to 1 rad/s.*10 to inf rad/s") as caught:
        Design([floor, harmless, ceiling]).solve()
    assert caught.value.conflict == [floor, ceiling]
    assert "2 to 3" not in str(caught.value)
    assert pickle.loads(pickle.dumps(caught.value)).info.status == "infeasible"


def test_specifications_without_variables_are_checked():
    assert Design([gain(LAG, whole(), 2)]).solve().bands[0].achieved == pytest.approx(1)
    with pytest.raises(InfeasibleError):
        Design([gain(LAG, whole(), 0.9)]).solve()


def test_a_cost_without_a_least_value():
    t = variable("t")
    with pytest.raises(InputError, match="without limit"):
        Design([gain(LAG, whole(), t)], minimize=-t).solve()


def two_rates():
    H = taps(5)
    return Design([gain(H, low(1, fs=8), 1), gain(H, low(1, fs=10), 1)])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gain(LAG, low(1, fs=8), 1), "continuous time, but the band.*discrete"),
        (lambda: gain(taps(5), low(1, dt=0), 1), "discrete time, but the band.*continuous"),
        (lambda: gain(taps(5, fs=4), low(1, fs=8), 1), "sample time 0.25.*sample time 0.125"),
        (two_rates, "sample time 0.125.*sample time 0.1"),
        (lambda: gain(LAG, (0, 1), 1), "low, middle, high or whole"),
        (lambda: gain(LAG, whole(), -40), "decibels"),
        (lambda: gain(LAG, whole(), "t"), r"variable\('t'\)"),
        (lambda: gain(LAG, whole(), np.nan), "NaN"),
        (lambda: gain(LAG, whole(), variable("t") * LAG), "without dynamics"),
        (lambda: half_plane(LAG, whole(), 0, 1), "normal"),
        (lambda: passive(np.ones((2, 1)), whole()), "as many outputs as inputs"),
        (lambda: Design([]), "no specifications"),
        (lambda: Design([whole()]), "Specification 0"),
        (lambda: Design([gain(LAG, whole(), 1)], variable("t")), "'t', which is in no"),
    ],
)
def test_bad_specifications(make, words):
    with pytest.raises(InputError, match=words):
        make()
