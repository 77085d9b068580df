"""Measuring how well a piece describes a constraint between its nodes."""

from dataclasses import dataclass

import numpy as np

from ...frequency.rational import Barycentric, RationalSpace

_COUNT = 3  # one random combination could miss a term by chance, but hardly three


@dataclass(frozen=True, eq=False)
class Probes:
    """Columns of functions of unit size: `full` ones p / q, and `roots` s / sqrt|q|."""

    full: np.ndarray
    roots: np.ndarray

    @classmethod
    def of(cls, full: np.ndarray, roots: np.ndarray | None = None) -> "Probes":
        """Random combinations of terms, given at a line's nodes and at every other one."""
        return cls(_mixed(full), np.zeros((0, 0)) if roots is None else _mixed(roots))

    def at(self, whole: RationalSpace, u: np.ndarray) -> "Probes":
        """The same functions at other points of the line."""
        roots = whole.root_interpolation(u) @ self.roots if self.roots.size else self.roots
        return Probes(whole.interpolation(u) @ self.full, roots)

    def error(self, u: np.ndarray, log_q: np.ndarray, nodes: np.ndarray) -> float:
        """For probes at u, the largest error in interpolating them from u[nodes] with this q."""
        misses = [Barycentric(u[nodes], log_q[nodes]).matrix(u) @ self.full[nodes] - self.full]
        if self.roots.size:
            nodes = nodes[0::2]
            spread = Barycentric(u[nodes], log_q[nodes] / 2).matrix(u, log_q / 2)
            misses.append(spread @ self.roots[nodes] - self.roots)
        worst = np.max([abs(miss).max() for miss in misses])
        return np.inf if np.isnan(worst) else float(worst)


def _mixed(values: np.ndarray) -> np.ndarray:
    """Real random combinations along the last axis, each term scaled to unit size first."""
    if not values.size:
        return np.zeros((0, 0))
    sizes = abs(values).max(axis=0)
    mixed = (values / np.where(sizes > 0, sizes, 1)) @ np.random.default_rng(0).standard_normal(
        (values.shape[-1], _COUNT)
    )
    mixed = mixed.reshape(len(values), -1).view(float)
    largest = abs(mixed).max(axis=0)
    return mixed / np.where(largest > 0, np.maximum(largest, 1), 1)
