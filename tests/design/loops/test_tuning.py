"""PID tunings, judged by sweeps of the true loop in NumPy and by a general local optimiser."""

import pickle

import control
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import minimize

from examples.benchmarks import loops as benchmark
from gkypsdp import GkypsdpWarning, InputError
from gkypsdp.design import InfeasibleError, block, dead_time, pid, plot_loop, system, tune_pid

s = control.tf("s")
W = np.union1d(np.geomspace(1e-6, 1e4, 20_000), np.geomspace(0.1, 60, 20_000))
PROCESS = 1 / (5 * s + 1) * dead_time(1)


def loop_gain(G, delay, gains, Tf, w=W):
    kp, ki, kd = gains
    jw = 2j / G.dt * np.tan(w * G.dt / 2) if G.dt else 1j * w
    P = G(np.exp(1j * w * G.dt) if G.dt else jw) * np.exp(-1j * w * delay)
    return P * (kp + ki / jw + kd * jw / (1 + Tf * jw))


def assert_within(best, G, delay, Ms=1.4, Mt=1.4):
    """Stable by Nyquist's criterion and within the limits. Returns the two peaks."""
    w = W[np.pi > W * G.dt] if G.dt else W
    L = loop_gain(G, delay, (best.kp, best.ki, best.kd), best.Tf, w)
    poles = np.log(G.poles()) if G.dt else G.poles()
    half_turns = np.diff(np.unwrap(np.angle(1 + L))[[0, -1]])[0] / np.pi
    expected = sum(poles.real > 1e-9) + (1 + sum(abs(poles) < 1e-9)) / 2
    assert half_turns == pytest.approx(expected, abs=0.2)
    peaks = abs(1 / (1 + L)).max(), abs(L / (1 + L)).max()
    assert best.stable
    assert all(peaks <= np.array([Ms, Mt]) * (1 + 2e-5))
    return peaks


@pytest.mark.parametrize(
    ("G", "delay", "options"),
    [
        (1 / (0.05 * s + 1), 1, {}),
        (s**0, 1, {"form": "PI"}),
        (-3 / (s + 1) ** 4, 0, {}),
        (1 / s / (0.5 * s + 1), 0.5, {}),
        (1 / s**2, 0.3, {}),
        ((1 - s) / (s + 1) ** 3, 0, {"form": "PI"}),
        (1 / (s - 1), 0.5, {"Ms": 3, "Mt": 3}),
        (1 / (s - 1), 0.9, {"form": "PI", "Ms": 100, "Mt": 100}),
        (1 / (s**2 + 0.05 * s + 1), 0, {"form": "PI"}),
        (1 / (5 * s + 1), 1, {"Mt": 1}),
        (control.c2d(1 / s / (s + 1), 0.1), 0.3, {}),
    ],
)
def test_a_tuning_is_within_its_limits_and_cannot_be_improved_nearby(G, delay, options):
    best = tune_pid(G * dead_time(delay) if delay else G, **options)
    Ms, Mt = options.get("Ms", 1.4), options.get("Mt", 1.4)
    assert (best.Ms, best.Mt) == pytest.approx(assert_within(best, G, delay, Ms, Mt), rel=1e-4)
    assert min(best.kp / best.ki, best.kd / best.ki) >= 0
    assert (best.info.status, best.info.solver.status) == ("locally_optimal", "optimal")
    assert best.ki == best.sol.x[1]  # the last step was the solver's
    gains, w = np.array([best.kp, best.ki, best.kd]), W[::8]
    w = w[w * G.dt < np.pi] if G.dt else w
    terms = np.array([loop_gain(G, delay, row, best.Tf, w) for row in np.diag(gains)])

    def room(factors):
        L = factors @ terms
        return np.r_[Ms - 1 / abs(1 + L), Mt - abs(L / (1 + L))]

    constraint = {"type": "ineq", "fun": room}
    nearby = minimize(lambda f: -f[1], np.ones(3), bounds=[(0.9, 1.1)] * 3, constraints=constraint)
    assert nearby.x[1] < 1.003


def test_the_forms_of_the_controller_agree():
    best = pickle.loads(pickle.dumps(tune_pid(PROCESS, Tf=0.2, KS=6)))
    K = best.kp * (1 + 1 / (best.Ti * s) + best.Td * s / (1 + 0.2 * s))
    assert best.controller(2j) == pytest.approx(K(2j))
    L = loop_gain(1 / (5 * s + 1), 1, (best.kp, best.ki, best.kd), 0.2)
    assert abs(K(1j * W) / (1 + L)).max() == pytest.approx(best.KS, rel=1e-5) == 6
    assert "local" in best.message


@pytest.mark.parametrize(("size", "time"), [(1e9, 1e-9), (-1e-7, 1e6)])
def test_units_do_not_matter(size, time):
    best, scaled = tune_pid(PROCESS), tune_pid(size / (5 * time * s + 1) * dead_time(time))
    assert (scaled.ki * size * time, scaled.Tf / time) == pytest.approx((best.ki, best.Tf), 1e-3)


def test_the_limits_hold_for_every_plant():
    plants = [(1 / (5 * s + 1), 1), (1.5 / (4 * s + 1), 0.7), (0.5 / (s + 1) ** 2, 2)]
    best = tune_pid(*(G * dead_time(delay) for G, delay in plants))
    peaks = np.max([assert_within(best, *plant) for plant in plants], axis=0)
    assert (best.Ms, best.Mt) == pytest.approx(peaks, rel=1e-4)


@pytest.mark.parametrize("opt", [{"maxiters": 1}, {"maxiters": 2}, {"maxtime": 1e-9}])
def test_an_early_stop_leaves_a_usable_controller(opt):
    with pytest.warns(GkypsdpWarning, match="may not be optimal"):
        best = tune_pid(PROCESS, start={"kp": 4, "ki": 0.1}, opt=opt)
    assert_within(best, 1 / (5 * s + 1), 1)
    assert best.info.status == "user_limit"


def test_a_narrow_resonance_slips_through_a_grid_but_not_past_our_limit():
    w = np.logspace(-2, 2, 1000) * 1.73
    mode = np.sqrt(w[560] * w[561])
    G = (1 + 2e-4 * mode**2 / (s**2 + 2e-5 * mode * s + mode**2)) / (s + 1) ** 3
    process = benchmark.Process(G.num[0][0], G.den[0][0], 0, 1.73)
    fine = np.union1d(W, mode * (1 + np.linspace(-1e-3, 1e-3, 100_001)))
    best, gridded = tune_pid(G, Tf=process.Tf), benchmark.on_a_grid(process, 1000, cones=False)
    assert 1 / abs(1 + process.terms(w) @ gridded).min() < 1.4001
    assert 1 / abs(1 + process.terms(fine) @ gridded).min() > 1.6
    ours = 1 / abs(1 + process.terms(fine) @ [best.kp, best.ki, best.kd]).min()
    assert ours == pytest.approx(1.4, rel=2e-5)
    assert control.feedback(G * best.controller).poles().real.max() < 0


def test_the_benchmark_runs(capsys):
    benchmark.main(["--points", "100", "--count", "1"])
    cells = capsys.readouterr().out.splitlines()[2].split("|")
    assert [float(cell) for cell in cells[3::3]] == pytest.approx([0.5245] * 3, rel=5e-3)


def test_two_loops_that_do_not_interact_are_tuned_as_each_would_be():
    alone = tune_pid(1 / (s + 1) ** 3, form="PI")
    best = tune_pid(block([[0, -2 / (s + 1) ** 3], [1 / (s + 1) ** 3, 0]]), form="PI")
    assert np.linalg.norm([[0, -2], [1, 0]] @ best.ki, -2) >= 0.999 * alone.ki
    L = np.array([[0, -2], [1, 0]]) @ np.moveaxis(best.controller(1j * W), -1, 0)
    S = np.linalg.inv(np.eye(2) + L / (1j * W[:, None, None] + 1) ** 3)
    assert np.linalg.norm(S, 2, axis=(1, 2)).max() == pytest.approx(1.4, rel=2e-5)
    assert best.kd.shape == (2, 2)


def test_limits_out_of_reach_come_with_the_nearest_tuning():
    with pytest.raises(InfeasibleError, match="nearest has Ms = 2.38") as caught:
        tune_pid(1 / (s - 1) * dead_time(0.5))
    nearest = caught.value.nearest
    assert_within(nearest, 1 / (s - 1), 0.5, nearest.Ms, nearest.Mt)


@pytest.mark.parametrize(
    "plants", [[1 / s**2], [s / (s + 1) ** 2], [PROCESS, -PROCESS], [block([[PROCESS] * 2] * 2)]]
)
def test_plants_that_no_pi_controller_makes_stable(plants):
    with pytest.raises(InfeasibleError, match="makes the loop stable"):
        tune_pid(*plants, form="PI")


def test_loop_shaping_takes_dead_time_and_reports_margins():
    best = pid(PROCESS, 0.1, 5)
    model = pid(control.tf(*control.pade(1, 10)) / (5 * s + 1), 0.1, 5)
    for name in ("tl", "Ms", "gain_margin", "phase_margin", "IAE"):
        assert best[name] == pytest.approx(model[name], rel=2e-3)
    assert len(plot_loop(best, Figure()).axes) == 3


def test_the_plot_shows_the_true_curve_touching_its_limit():
    nyquist, gains, steps = plot_loop(tune_pid(PROCESS, form="PI"), Figure()).axes
    curve, circle = (line.get_xydata() @ [1, 1j] for line in nyquist.lines[:2])
    assert abs(1 + circle) == pytest.approx(abs(1 + curve).min(), rel=1e-3)
    assert gains.lines[0].get_ydata().max() == pytest.approx(1.4, rel=1e-3)
    assert [line.get_ydata()[-1] for line in steps.lines] == pytest.approx([1, 0], abs=0.02)


@pytest.mark.parametrize(
    ("plants", "options", "words"),
    [
        ([], {}, "no plant"),
        ([PROCESS], {"form": "PD"}, "form"),
        ([PROCESS], {"Tf": 0}, "improper"),
        ([PROCESS], {"Ms": -3}, "decibels"),
        ([PROCESS], {"Ms": None, "Mt": None}, "expected a limit"),
        ([PROCESS], {"start": {"kp": 1}}, "no ki"),
        ([PROCESS], {"start": {"ki": 0.1, "Ti": 1}}, "'Ti'"),
        ([PROCESS], {"start": {"ki": 50}}, "not stable"),
        ([PROCESS, np.eye(2)], {}, "shape"),
        ([PROCESS, system(([1], [1, 0]), dt=1)], {}, "discrete time"),
        ([np.ones((2, 1))], {}, "an input for each output"),
        ([1 / (s + 1)], {}, "without limit"),
    ],
)
def test_bad_input(plants, options, words):
    with pytest.raises(InputError, match=words):
        tune_pid(*plants, **options)


def test_a_nearly_ideal_derivative_is_not_taken_for_a_runaway():
    best = tune_pid(PROCESS, Tf=1e-8)
    assert_within(best, 1 / (5 * s + 1), 1)
    assert best.ki == pytest.approx(tune_pid(PROCESS, Tf=1e-4).ki, rel=1e-2)


def test_an_integrating_loop_beside_a_self_regulating_one_keeps_its_integral_action():
    level = 0.2 / s * dead_time(1)
    best = tune_pid(block([[PROCESS, 0], [0, level]]), form="PI")
    alone = min(tune_pid(P, form="PI").ki for P in (PROCESS, level))
    assert np.linalg.svd(best.ki, compute_uv=False)[-1] > 0.9 * alone


def test_a_list_of_plants_is_explained():
    with pytest.raises(InputError, match="one argument each"):
        tune_pid([PROCESS, 2 * PROCESS])


@pytest.mark.parametrize("size", [1e-4, 1e3])
def test_the_plot_shows_every_curve_whatever_the_plants_gain(size):
    _, gains, steps = plot_loop(tune_pid(size * PROCESS, KS=10 / size), Figure()).axes
    for ax in (gains, steps):
        top = ax.get_ylim()[1]
        assert all(top / 30 < max(line.get_ydata()) < top for line in ax.lines)
        assert "times" in ax.get_legend_handles_labels()[1][-1]


def test_a_start_is_found_beside_a_resonance_hundreds_of_radians_into_the_dead_time():
    G = 1e4 / (s**2 + 0.02 * s + 1e4) / (10 * s + 1)
    with pytest.warns(GkypsdpWarning, match="may not be optimal"):
        best = tune_pid(G * dead_time(5), Ms=2, Mt=2, opt={"maxtime": 1e-9})
    assert_within(best, G, 5, 2, 2)
    mode = loop_gain(G, 5, (best.kp, best.ki, best.kd), best.Tf, np.linspace(99, 101, 20_001))
    assert abs(mode).max() < 1


def test_a_timid_start_is_not_taken_for_a_runaway():
    best = tune_pid(PROCESS, start={"ki": 1e-9})
    assert_within(best, 1 / (5 * s + 1), 1)
    assert best.ki == pytest.approx(tune_pid(PROCESS).ki, rel=1e-2)
