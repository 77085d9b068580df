"""Leaving out the poles that are far from an interval."""

import numpy as np
import pytest

from examples.random_problems import random_problem
from gkypsdp.frequency import interval
from gkypsdp.problem.reading import read_problem
from tests.problems import (
    DISCRETE,
    arc,
    circle,
    frame,
    gain_problem,
    random_system,
    solve,
    swept_gain,
)


def line_of(prob):
    (c,) = read_problem(prob).constraints
    return c, interval.interval_of(c.plant, c.band, c.intervals[0], c.even)


def interpolation_error(c, line):
    """Of a random quadratic form, against plain solves."""
    W = np.random.default_rng(0).standard_normal((c.n + 1, c.n + 1))
    u = np.linspace(0, 1, 41)
    V = np.hstack([frame(c.plant.A, c.plant.B, z) for z in c.band.point(line.t(u))])
    true, known = ((X.conj() * ((W + W.T) @ X)).sum(axis=0).real for X in (V, line.frames[..., 0]))
    return abs(line.space.interpolate(known, u) - true).max() / abs(known).max()


@pytest.mark.parametrize("complex_data", [False, True])
def test_a_narrow_band_needs_few_samples_and_they_fix_the_constraint(complex_data):
    model = random_system(1, 120, discrete=True, complex_data=complex_data)
    c, line = line_of(gain_problem(model, DISCRETE, arc(0.5, 0.8)))
    assert len(line.space.nodes) < 50
    assert interpolation_error(c, line) < 1e-11


def test_the_optimum_is_that_of_all_the_poles(monkeypatch):
    prob = random_problem(110, band=(0.5, 1.0))
    assert len(line_of(prob)[1].space.poles) < 60
    few = solve(prob)
    monkeypatch.setattr(interval, "_MANY", np.inf)
    every = solve(prob)
    assert [(info.status, info.corrections) for _, info in (few, every)] == [("optimal", 0)] * 2
    assert few[0].Pobj == pytest.approx(every[0].Pobj, rel=2e-6)


def test_poles_stay_if_the_response_says_that_they_matter():
    # Nearly a delay line: the poles are close together, and their residues are huge.
    A = np.eye(100, k=-1) + np.diag(np.linspace(-0.05, 0.05, 100))
    model = A, np.eye(100, 1), np.cos(np.arange(100.0))[None], np.zeros((1, 1))
    prob = gain_problem(model, DISCRETE, arc(0.7, 1.4))
    c, line = line_of(prob)
    assert len(line.space.poles) == 100
    assert interpolation_error(c, line) < 1e-11
    assert solve(prob)[0].Pobj == pytest.approx(swept_gain(model, circle, 0.7, 1.4)[0], rel=2e-6)
