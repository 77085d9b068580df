"""Rough seconds and bytes for the methods in x alone, fitted to one core. They only rank them."""

from ...problem.model import Constraint, Problem
from ...problem.options import Options
from .cuts import MAX_ORDER


def _riccati(c: Constraint) -> float:
    return 2e-3 + 2e-6 * c.n**2 + 1.6e-8 * c.n**3 + 2e-10 * c.m**3


def _oracle(c: Constraint) -> float:
    points = 100 + 6 * c.n
    return 3e-3 + points * (2e-10 * (c.n + c.m) ** 2 * c.m + 2e-7 * c.m**2 + 1e-9 * c.m**3)


def _cut_entries(problem: Problem) -> float:
    """The real numbers in one term of all the cuts that are kept."""
    orders = [(min(c.m, MAX_ORDER), c.n) for c in problem.constraints]
    dynamic = sum((6 + 6 * problem.p / m) * 2 * m**2 for m, n in orders if n)
    return dynamic + sum(c.m**2 for c in problem.constraints if not c.n) + 2 * problem.p


def cutting_seconds(problem: Problem, _options: Options) -> float:
    """For the cutting-plane method."""
    p, dynamic = problem.p, [c for c in problem.constraints if c.n]
    rounds = 10 + 12 * p if any(c.Pcost is not None for c in dynamic) else 3 + min(p, 10)
    examine = sum(_riccati(c) if c.involves_P else _oracle(c) for c in dynamic)
    return rounds * (examine + 0.01 + _cut_entries(problem) * (1e-7 * (10 + p) + 2e-9 * p**2))


def barrier_seconds(problem: Problem, _options: Options) -> float:
    """For a barrier method. With a cost on P the optimum tends to be interior, and near."""
    dynamic = [c for c in problem.constraints if c.n]
    steps = 15 if any(c.Pcost is not None for c in dynamic) else 60
    return steps * (2e-3 + sum(_riccati(c) * (1.2 + 0.1 * problem.p) for c in dynamic))


def cutting_memory(problem: Problem, _options: Options) -> float:
    """For the cutting-plane method."""
    work = sum(40 * c.n**2 + 8 * (c.n + c.m) ** 2 for c in problem.constraints)
    return 8.0 * (work + 10 * (problem.p + 1) * _cut_entries(problem))


def barrier_memory(problem: Problem, _options: Options) -> float:
    """For a barrier method, which keeps the derivatives of P, K, R and Y at two points."""
    slopes = sum((3 * c.n**2 + 2 * c.n * c.m + 2 * c.m**2) for c in problem.constraints)
    return cutting_memory(problem, _options) + 8.0 * (2 * problem.p + 8) * slopes
