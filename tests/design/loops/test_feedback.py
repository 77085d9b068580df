"""Closed loops against closed forms, python-control, and sweeps in NumPy."""

import control
import numpy as np
import pytest

from gkypsdp import InputError, Struct
from gkypsdp.design import (
    Design,
    InfeasibleError,
    block,
    closed_loop,
    dead_time,
    gain,
    half_plane,
    high,
    low,
    middle,
    system,
    variable,
    whole,
)
from gkypsdp.design.loops.performance import figures, step_response

s = control.tf("s")
W = np.geomspace(1e-4, 1e3, 100_001)


@pytest.mark.parametrize(
    ("plant", "lowest", "highest"),
    [
        (dead_time(1), -1, 1),
        (1 / s * dead_time(2), 0, np.pi / 4),
        (1 / (s - 1) * dead_time(np.pi / 4), 1, 2**0.5),
        (1 / (s + 1) ** 3, -1, 8),
        (control.tf(1, [1, -2], 0.1), 1, 3),
    ],
)
def test_stability_changes_at_the_critical_gains(plant, lowest, highest):
    gains = lowest - 1e-4, lowest + 1e-4, highest - 1e-4, highest + 1e-4
    assert [closed_loop(plant, k).stability()[1] for k in gains] == [False, True, True, False]


def test_only_the_plants_own_hidden_modes_count_as_unstable():
    copies = block([[1 / s / (s + 1), 0.3 / s / (2 * s + 1)], [0.2 / s, 1 / s / (3 * s + 1)]])
    assert closed_loop(copies, 0.1 * np.eye(2)).stability()[1]
    assert not closed_loop((np.diag([-1.0, 1]), [[1], [0]], [[1, 1]], 0), 1).stability()[1]
    assert not closed_loop(s / (s + 1), 1 / s).stability()[1]


@pytest.mark.parametrize("name", ["S", "T", "KS", "PS"])
def test_the_maps_of_a_matrix_loop_take_weights_on_either_side(name):
    P = block([[1 / (s + 1) * dead_time(1), 2, 0], [0.5, 1 / (s + 2), dead_time(0.3)]])
    K, w = np.arange(6.0).reshape(3, 2) / 9, np.array([0.2, 3.0])
    S = np.linalg.inv(np.eye(2) + P.at(w) @ K)
    G = {"S": S, "T": np.eye(2) - S, "KS": K @ S, "PS": S @ P.at(w)}[name]
    left, right = (system(np.tri(n)) * ([1], [1, 3]) for n in G.shape[1:])
    own, values = getattr(closed_loop(P, variable("K", (3, 2))), name), {"K": K}
    assert (left * own).at(w, values) == pytest.approx(left.at(w) @ G)
    assert (2 * own * right - np.ones(G.shape[1:])).at(w, values) == pytest.approx(
        2 * G @ right.at(w) - 1
    )


@pytest.mark.parametrize("start", [None, {"kp": 0.1, "ki": 0.01}, {"kp": 3, "ki": 0.5, "t": 0.1}])
def test_a_weighted_design_with_an_open_loop_limit_reaches_the_best_of_a_search(start):
    kp, ki, t = map(variable, ("kp", "ki", "t"))
    P, K = 1 / (4 * s + 1) * dead_time(1), kp + ki * (1 / s)
    loop = closed_loop(P, K)
    specs = [gain(loop.S, whole(), 1.5), gain(loop.PS * (1 / s), whole(), t)]
    design = Design([*specs, gain(P * K, high(2), 0.15), kp <= 4 * ki], minimize=t)
    best = design.solve(start=start)

    def peaks(kp, ki, w):
        P = np.exp(-1j * w) / (4j * w + 1)
        L = P * (kp + ki / (1j * w))
        return [abs(G).max(axis=-1) for G in (1 / (1 + L), P / (1 + L) / w, L[..., w >= 2])]

    reached = peaks(best.kp, best.ki, np.union1d(W, 2))
    assert [band.achieved for band in best.bands] == pytest.approx(reached, rel=1e-6)
    assert all(reached <= np.array([1.5, best.t, 0.15]) * (1 + 2e-5))
    assert (best.stable, best.info.status) == (True, "locally_optimal")
    assert design.report(best.sol.x).bands == best.bands
    gains = np.meshgrid(np.linspace(0.8, 1.3, 40), np.linspace(0.2, 0.6, 40))
    Ms, cost, rolloff = peaks(*(k[..., None] for k in gains), np.union1d(W[::400], 2))
    assert best.t <= 1.001 * cost[(Ms <= 1.5) & (rolloff <= 0.15)].min()


def test_the_default_start_is_not_at_the_poor_optimum_without_integral_action():
    kp, ki, t = map(variable, ("kp", "ki", "t"))
    S = closed_loop(1 / (4 * s + 1) * dead_time(1), kp + ki * (1 / s)).S
    design = Design([gain(S, whole(), 1.5), gain(S, low(0.1), t)], minimize=t)
    assert design.solve().t < 0.6 * design.solve(start={"kp": 0.1, "ki": 1e-4}).t


def test_an_equality_and_a_limit_on_t_below_one():
    """With the gain k on 1 / (s + 1), T peaks at k / (1 + k)."""
    a, b = variable("a"), variable("b")
    specs = [gain(closed_loop(1 / (s + 1), a + b).T, whole(), 0.75), a == 2 * b]
    best = Design(specs, maximize=a).solve()
    assert (best.a, best.b) == pytest.approx((2, 1), rel=1e-4)


def test_a_limit_that_no_controller_meets_gives_the_nearest():
    """At the unstable pole T is 1, and the dead time makes its peak at least e^0.5."""
    loop = closed_loop(1 / (s - 1) * dead_time(0.5), variable("k"))
    with pytest.raises(InfeasibleError, match="search is local") as caught:
        Design([gain(loop.T, whole(), 1.5)]).solve(start={"k": 1.1})
    assert caught.value.nearest.stable
    L = np.linspace(1.2, 1.8, 301)[:, None] * np.exp(-0.5j * W[::20]) / (1j * W[::20] - 1)
    least = abs(L / (1 + L)).max(axis=1).min()
    assert caught.value.nearest.bands[0].achieved == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(
    "L", [(2 + 1 / s) / (s + 1) ** 3, 20 * (s + 1) ** 2 / s**3 / (0.02 * s + 1) ** 2]
)
@pytest.mark.parametrize("dt", [0, 0.02])
def test_margins_are_python_controls(L, dt):
    L = control.c2d(control.ss(L), dt) if dt else L
    found = figures([closed_loop(L, 1)], Struct())
    w = np.geomspace(0.05, 150, 3000)
    gm, pm, _, _, wc, _ = control.stability_margins(control.frd(L, w), returnall=True)
    assert found.gain_margin == pytest.approx(gm[gm > 1].min(), rel=1e-4)
    assert found.lower_gain_margin == pytest.approx(gm[gm < 1].max(initial=0), rel=1e-4)
    assert found.phase_margin == pytest.approx(pm[0], rel=1e-4)
    assert found.delay_margin == pytest.approx(np.radians(pm[0]) / wc[0], rel=1e-4)


def test_the_figures_of_an_integrator_with_dead_time():
    """L = 0.3 e^-s / s. The load error keeps its sign, so its integral is 1 / ki."""
    loop = closed_loop(dead_time(1), 0.3 / s)
    found = figures([loop], Struct())
    assert (found.gain_margin, found.delay_margin) == pytest.approx((np.pi / 0.6, np.pi / 0.6 - 1))
    assert pytest.approx(1 / 0.3, rel=1e-3) == found.IAE
    t, y = step_response(loop, "T", 3.0, loop.stability()[0])
    exact = 0.3 * np.maximum(t - 1, 0) - 0.045 * np.maximum(t - 2, 0) ** 2
    assert y.ravel() == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("dt", [0, 0.2])
def test_the_load_error_of_an_oscillating_loop_is_that_of_a_simulation(dt):
    P, K = 1 / (s + 1) ** 3, 1 + 1 / s
    P, K = (control.c2d(G, dt) if dt else G for G in (P, K))
    t = np.arange(0, 200, dt or 0.02)
    y = control.step_response(control.feedback(P, K), t).outputs
    found = figures([closed_loop(P, K)], Struct())
    assert pytest.approx(abs(y).sum() * t[1], rel=2e-3) == found.IAE
    assert np.inf == figures([closed_loop(P, 1)], Struct()).IAE


k = variable("k")
LOOP = closed_loop(1 / (s + 1) ** 3, k)
SQUARE = closed_loop(np.eye(2), variable("K", (2, 2)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: closed_loop(k, 1), "without variables"),
        (lambda: closed_loop(np.ones((2, 3)), k), r"needs \(3, 2\)"),
        (lambda: closed_loop(1j, k), "real system"),
        (lambda: LOOP.S * k, "fixed weight"),
        (lambda: LOOP.S + LOOP.T, "fixed weight"),
        (lambda: np.tri(2) * SQUARE.S * np.tri(2), "both sides"),
        (lambda: Design([half_plane(LOOP.S, whole(), 1, 2)]).solve(), "expected gain"),
        (lambda: Design([gain(LOOP.S, whole(), 2)]).solve(start={"k": 9}), "not stable"),
        (lambda: Design([gain(LOOP.S, whole(), 2)]).solve(start={"q": 1}), "'q'"),
        (lambda: Design([gain(LOOP.S, whole(), 2), k == 1, k == 2]).solve(), "contradict"),
        (lambda: Design([gain(closed_loop(1 / s**3, k).S, whole(), 2)]).solve(), "give start"),
        (lambda: Design([gain(LOOP.S * (1 / s), whole(), variable("t"))]).solve(), "without bound"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_the_gain_margin_of_a_sampled_loop_may_lie_at_the_nyquist_frequency():
    L = control.tf([0.3, -0.1], [1, 0, 0, 0, 0], 1)
    assert figures([closed_loop(L, 1)], Struct()).gain_margin == pytest.approx(1 / 0.4)


@pytest.mark.parametrize(("frequency", "peak"), [(500, 0.4), (32 * np.pi + 1.5, 1.5)])
def test_the_margins_at_a_resonance_far_beyond_the_dead_time(frequency, peak):
    G = peak * 0.01 * frequency / (s**2 + 0.01 * s + frequency**2) * -1
    found = figures([closed_loop(G * dead_time(1), 1)], Struct())
    w = frequency + np.sinh(np.linspace(-9, 9, 200_001)) / 1000
    L = G(1j * w) * np.exp(-1j * w)
    on_line, on_circle = (L[1:][np.diff(side)] for side in (L.imag > 0, abs(L) > 1))
    assert found.stable
    assert found.gain_margin == pytest.approx(-1 / on_line.real.min(), rel=1e-3)
    least = np.degrees(abs(np.angle(-on_circle))).min(initial=np.inf)
    assert found.phase_margin == pytest.approx(least, rel=1e-3)


def test_the_load_error_of_a_loop_that_rings_for_long():
    """The error is e^(-t / 100) sin t, whose half waves sum to a closed form."""
    found = figures([closed_loop(s / ((s + 0.01) ** 2 + 1), 1e-9)], Struct())
    assert pytest.approx(1 / np.tanh(np.pi / 200) / 1.0001, rel=5e-3) == found.IAE


def test_dead_times_that_line_up_far_from_the_peak_of_their_weight():
    """The delays cancel near 3141 rad/s, where W peaks, and add up only at multiples of 2 pi."""
    W, t = 3141 * s / (s**2 + 3141 * s + 3141**2), variable("t")
    G = system(W) * (dead_time(1) + dead_time(1.001)) * (1 + dead_time(1))
    w = 2 * np.pi * np.arange(1, 5000)
    peak = abs(4 * W(1j * w) * np.cos(w / 2000)).max()
    assert Design([gain(G, whole(), t)], minimize=t).solve().t == pytest.approx(peak, rel=1e-5)


@pytest.mark.parametrize(("peak", "stable"), [(0.6, True), (0.999, True), (3, False)])
def test_a_gain_below_one_is_stable_however_long_the_dead_time(peak, stable):
    for G in (1 / (0.1 * s + 1), 14 * s / (s**2 + 14 * s + 400)):
        assert closed_loop(G * dead_time(50), peak).stability()[1] == stable


def test_a_lag_far_shorter_than_the_dead_time_does_not_end_the_search():
    """L is nearly k e^(-50 s) at its first half turn, where S is 1 / (1 - k)."""
    k = variable("k")
    loop = closed_loop(1 / (0.1 * s + 1) * dead_time(50), k)
    assert Design([gain(loop.S, whole(), 4)], maximize=k).solve().k == pytest.approx(0.75, 1e-4)


def test_a_resonant_controller_does_not_start_from_zero_gain():
    a, b, c, t = map(variable, "abct")
    G, mode = 1 / (5 * s + 1) / (s + 1), 1 / (s**2 + 0.04)
    S = closed_loop(G * dead_time(2), a + b * (s * mode) + c * mode).S
    best = Design([gain(S, whole(), 1.6), gain(S, middle(0.19, 0.21), t)], minimize=t).solve()
    K = best.a + (best.b * s + best.c) * mode
    true = 1 / abs(1 + (G * K)(1j * W) * np.exp(-2j * W))
    assert true.max() == pytest.approx(1.6, rel=1e-4)
    assert true[abs(W - 0.2) <= 0.01].max() <= best.t * (1 + 2e-5) < 0.3
    assert control.feedback(G * K * control.tf(*control.pade(2, 8))).poles().real.max() < 0


def test_an_entry_of_a_matrix_keeps_its_own_dead_time_and_modes():
    P = block([[1 / (s + 1) * dead_time(1), 1 / (s - 1) * dead_time(9)], [0, 3 / (s + 2)]])
    assert P[0, 0].at(2.0) == pytest.approx(np.exp(-2j) / (2j + 1))
    assert P[1].at(2.0) == pytest.approx(np.array([[0, 3 / (2j + 2)]]))
    assert (list(P[0, 0].terms), P[1, 0].at(2.0)) == ([1], 0)
    assert closed_loop(P[0, 0], 0.5).stability()[1]


def test_a_weight_with_a_pole_on_the_axis_needs_the_same_in_the_controller():
    k, t, W = variable("k"), variable("t"), (s + 2) ** 2 / (s**2 + 4)

    def least(K):
        loop = closed_loop(1 / (s + 1), K)
        limits = [gain(loop.S * W, whole(), t), k <= 5]
        return Design(limits, minimize=t).solve(start={"k": 1})

    with pytest.raises(InputError, match="without bound towards frequency 2. "):
        least(k)
    found, w = least(k * W), np.geomspace(1e-3, 1e3, 100_000)
    assert found.t == pytest.approx(abs(1 / (1 / W + found.k / (s + 1))(1j * w)).max(), rel=1e-4)
