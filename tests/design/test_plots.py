"""The plots hold the right numbers, for designs and for any other problem."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from gkypsdp import GkypsdpWarning, InputError, gkypsdp_solver
from gkypsdp.design import fir, peak_gain, plot_convergence, plot_margins
from gkypsdp.design.plots import save_plots

# The squared gain of 1 / (s + 1) is at most x on 1 <= w <= 3.
LAG = {"w": 1, "A": -1, "B": 1, "Phi": [[0, 1], [1, 0]], "Psi": [[-1, 2j], [-2j, -3]]}
LAG |= {"N": [[1, 0], [0, 0]], "M": [0, 0, 0, -1]}


@pytest.fixture
def ax():
    return Figure().subplots()


def active(ax):
    return np.concatenate(
        [[], *(line.get_xdata() for line in ax.lines if line.get_marker() == "o")]
    )


def shaded(ax):
    return np.array([(patch.get_x(), patch.get_x() + patch.get_width()) for patch in ax.patches])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_curve_is_the_margin(ax, sign):
    prob = LAG | {"Psi": [[-1, 2j * sign], [-2j * sign, -3]]}
    assert plot_margins(prob, [0.5], ax) is ax
    w, margin = (values[:-1] for values in ax.lines[0].get_data())
    expected = 0.5 - 1 / (1 + w**2)
    assert margin / margin.max() == pytest.approx(expected / expected.max(), abs=1e-9)
    assert shaded(ax) == pytest.approx(np.sort([[sign, 3 * sign]]))
    assert active(ax) == pytest.approx([sign])


@pytest.mark.parametrize("x", [0.3, 0.9])
def test_a_constraint_that_fails_or_has_slack_is_not_active(ax, x):
    plot_margins(LAG, [x], ax)
    assert not len(active(ax))
    assert (np.nanmin(ax.lines[0].get_ydata()) < 0) == (x < 0.5)


def test_an_equiripple_filter_is_active_at_its_alternations(ax):
    best = fir(20, [0, 1000, 1500, 4000], [1, 0], fs=8000)
    plot_margins(best.design, best.sol, ax)
    assert len(active(ax)) == 11  # one more than the free taps, by the alternation theorem
    assert shaded(ax) == pytest.approx(np.array([[0, 1000], [1500, 4000]]), abs=1e-3)
    assert ax.get_xlabel() == "frequency (Hz)"


def test_convergence_shows_the_histories(ax):
    info = peak_gain(([1], [1, 0.2, 1])).info
    assert plot_convergence(info, ax) is ax
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert drawn["absolute gap"] == pytest.approx(abs(info.absgap))
    assert ax.get_yscale() == "log"


def test_a_start_without_cost_does_not_squash_the_convergence_plot(ax):
    falling = [1, 1e-3, 1e-6]
    info = {"pfeas": falling, "dfeas": falling, "absgap": falling, "relgap": [1e16, 5, 1e-6]}
    assert 5 < plot_convergence(info, ax).get_ylim()[1] < 100


def test_both_plots_go_to_one_file_whatever_the_problem(tmp_path):
    plain = {"w": 1, "A": [], "B": [], "Phi": LAG["Phi"], "N": 1, "M": -1}
    empty_band = LAG | {"Psi": -np.eye(2), "lb": 0}
    for k, prob in enumerate([LAG, plain, empty_band]):
        save_plots(prob, *gkypsdp_solver(prob, {"verbose": False}), tmp_path / f"{k}.svg")
        assert "margin" in (tmp_path / f"{k}.svg").read_text()
    with pytest.warns(GkypsdpWarning):
        pair = gkypsdp_solver(LAG | {"ub": 0}, {"verbose": False})
    save_plots(LAG, *pair, tmp_path / "none.svg")
    assert "gave no x" in (tmp_path / "none.svg").read_text()
    with pytest.raises(InputError, match="suffix"):
        save_plots(LAG, *pair, tmp_path / "plots.doc")


def test_bad_input(ax):
    with pytest.raises(InputError, match="sol.x has 2 entries"):
        plot_margins(LAG, [1, 2], ax)
    with pytest.raises(InputError, match="histories"):
        plot_convergence({"x": 1}, ax)


def test_the_trade_off_example_follows_remez(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    example = importlib.import_module("ex_tradeoff")
    ripples = example.main(["--save", str(tmp_path), "--orders", "10", "21", "30"])
    for order, ripple in zip((10, 21, 30), ripples, strict=True):
        assert 0.98 * example.remez_ripple(order) < ripple <= example.remez_ripple(order)
    assert (tmp_path / "tradeoff.png").is_file()
