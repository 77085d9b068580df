"""Which form each constraint takes."""

from ...frequency.evaluation import matrices
from ...frequency.grid import interval_grid
from ...frequency.interval import between_poles, interval_of
from ...frequency.resolvent import input_rank
from ...problem.model import Constraint
from ...problem.options import Options
from .circle import CircleSamples
from .inband import InBandSamples
from .samples import PointSamples, Samples


def sample_constraint(c: Constraint, options: Options) -> list[Samples]:
    """The samples of a constraint: none for an empty band, and several for one in parts."""
    rank = input_rank(c.plant)
    points = [interval for interval in c.intervals if rank == 0 or interval[0] == interval[1]]
    if points or not c.intervals:
        t = [interval_grid(c, interval)[:1] for interval in points[:1]]
        return [PointSamples(one, matrices(c, one)[0]) for one in t]
    if rank > 1 or options.sample != 1:
        return [CircleSamples(c, options)]
    parts = [part for whole in c.intervals for part in between_poles(c.plant, c.band, whole)]
    return [
        InBandSamples(c, interval_of(c.plant, c.band, part, c.even and c.m == 1)) for part in parts
    ]
