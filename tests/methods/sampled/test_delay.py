"""A delay line's pieces, against responses in closed form."""

import numpy as np
import pytest

from gkypsdp.frequency.interval import BandInterval
from gkypsdp.methods.sampled.delay import cut_delay_line
from gkypsdp.methods.sampled.partition import Degrees, cut
from gkypsdp.methods.sampled.probes import Probes
from gkypsdp.problem.band import Band
from gkypsdp.problem.model import Plant
from tests.problems import CONTINUOUS, DISCRETE, WHOLE, above, arc, segment

N = 150
CASES = {  # Phi, Psi, the multiple pole, and whether the line is in t^2
    "whole circle": (DISCRETE, WHOLE, 0.0, True),
    "arc": (DISCRETE, arc(0.4, 2.5), 0.0, True),
    "nearly from a fold": (DISCRETE, arc(0.01, 3.13), 0.0, True),
    "narrow": (DISCRETE, arc(1.0, 1.001), 0.0, True),
    "Laguerre": (DISCRETE, arc(0.0, 2.0), 0.7, True),
    "continuous": (CONTINUOUS, above(0.5), -3.0, True),
    "complex taps": (DISCRETE, arc(-3.0, -0.2), 0.0, False),
    "complex pole": (CONTINUOUS, segment(0.0, 9.0), -1 + 2j, False),
}


def delay_line(name, degree=N):
    """The line, and a function that gives real parts of random polynomials in its all-pass."""
    Phi, Psi, pole, squared = CASES[name]
    band = Band.of(Phi, Psi)
    plant = Plant(pole * np.eye(N) + np.eye(N, k=-1), np.eye(N, 1))
    line = BandInterval(plant, band, (band.folded() if squared else band.intervals)[0], squared)
    taps = np.random.default_rng(1).standard_normal((degree + 1, 20, 2)) @ [1, 0 if squared else 1j]

    def responses(u):
        z = band.point(line.t(u))
        allpass = (1 - np.conj(pole) * z if band.circular else z + np.conj(pole)) / (z - pole)
        return (np.vander(allpass, degree + 1) @ taps).real / np.sqrt(degree)

    return line, responses


@pytest.mark.parametrize("tolerance", [1e-8, 1e-11])
@pytest.mark.parametrize("name", CASES)
def test_the_pieces_cover_the_line_and_describe_any_response(name, tolerance):
    line, responses = delay_line(name)
    spaces = cut_delay_line(line, Probes.of(responses(line.space.nodes)), 58, tolerance)
    ends = [(space.segment.low, space.segment.high) for space in spaces]
    assert [low for low, _ in ends] == [0.0, *(high for _, high in ends[:-1])]
    assert all(low < high for low, high in ends)
    assert ends[-1][1] == line.segment.high
    for space in spaces:
        assert len(space.poles) <= 66
        assert max(np.linalg.cond(R) for R in space.bases) < 100
        u = space.segment.u(np.geomspace(1e-4, 1e4, 300))
        error = space.interpolation(u) @ responses(space.nodes) - responses(u)
        assert abs(error).max() < 20 * tolerance


def test_the_samples_are_not_many_more_than_the_degrees_of_freedom():
    line, responses = delay_line("whole circle")
    spaces = cut_delay_line(line, Probes.of(responses(line.space.nodes)), 58, 1e-8)
    assert N < sum(len(space.nodes) for space in spaces) < 1.6 * N


def test_terms_that_use_few_taps_get_one_small_piece():
    line, responses = delay_line("whole circle", degree=10)
    (space,) = cut(line, Probes.of(responses(line.space.nodes)), Degrees(50, 58, 72), 1e-8)
    assert len(space.poles) == 10


def test_a_tolerance_below_rounding_is_declined():
    line, responses = delay_line("arc")
    assert cut_delay_line(line, Probes.of(responses(line.space.nodes)), 58, 1e-17) is None
