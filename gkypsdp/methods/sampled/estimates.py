"""The size of the sampled form, and rough costs that follow from it."""

import numpy as np

from ...frequency.resolvent import input_rank
from ...problem.model import Constraint, Problem
from ...problem.options import Options

_ITERATIONS = 20
_FLOPS = 2e10  # a second, in matrix products on one core
_CONE_SECONDS = 1e-8  # cvxopt's time for a cone in one iteration, over its order cubed
_PIECE = 50  # poles in a piece of the in-band form, of which about half are its own


def is_real_form(constraint: Constraint) -> bool:
    """True if the guide's form has real cones: real data, on a band that is its own mirror."""
    return constraint.even and any(low == 0 or high == np.inf for low, high in constraint.intervals)


def equation_count(n: int, m: int, real: bool) -> int:
    """The number of independent samples in the guide's form."""
    return n * m + m * (m + 1) // 2 if real else 2 * n * m + m * m


def _shape(c: Constraint, options: Options) -> tuple[float, float, float, int]:
    """Roughly: the pieces, the equations and the cones' order in each, and the samples' rank."""
    if not c.n:
        return 1, c.m**2, c.m, 0
    if options.sample == 1 and input_rank(c.plant) <= 1:
        degree = min(2 * c.n, _PIECE)
        return 1 + 4 * c.n / _PIECE, (degree + 1) * c.m + 2 * c.m**2, degree / 2 + 2 * c.m, 1
    real = is_real_form(c)
    return 1, equation_count(c.n, c.m, real), (c.n + c.m) * (1 if real else 2), 2


def seconds(problem: Problem, options: Options) -> float:
    """The estimated time."""
    total, p = 0.0, problem.p
    for c in problem.constraints:
        count, width, order, rank = _shape(c, options)
        flops = width * p**2 + (width**3 + (rank * width) ** 2 * (2 * order + 200) if rank else 0)
        total += _ITERATIONS * count * (flops / _FLOPS + _CONE_SECONDS * order**3 + 5e-4)
        total += (c.n + c.m) ** 3 * (100 + p) * min(c.m, c.n) / _FLOPS
    return total


def memory(problem: Problem, options: Options) -> float:
    """The estimated bytes."""
    total, p = 0.0, problem.p + 1
    for c in problem.constraints:
        count, width, order, rank = _shape(c, options)
        total += count * (8 * width * p + 6 * (rank * width) ** 2 + 60 * order**2)
    return 8 * (total + sum(16 * (c.n + c.m) ** 2 for c in problem.constraints) + 4 * p * p)
