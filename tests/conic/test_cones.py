"""Second-order cones against the general matrix cones that they replace."""

import numpy as np
import pytest

from gkypsdp.conic import cones
from gkypsdp.problem.terms import hermitian


def history(F):
    """Mehrotra's steps on the cuts, by what does not depend on the cones' coordinates."""
    some, y, seen = cones.Cones([F]), np.zeros(F.shape[1] - 1), []
    for _ in range(4):
        data, point, lowest = some.scaled()
        G, dS, dZ = data[:, 1:], 0 * point, 0 * point
        residual, mu = point + data[:, 0] + G @ y, point @ point / some.degree
        for aim in (0, mu / 4):
            target = some.target(aim, dS / 2, dZ)
            dy = np.linalg.solve(G.T @ G, -1 - (point + target + residual) @ G)
            dS = -residual - G @ dy
            dZ = target - dS
        reach = some.shrinkage(dS), some.shrinkage(dZ)
        step = 0.9 / max(*reach, 1)
        some.move(step * dS, step * dZ)
        y = y + step * dy
        seen += [[mu, lowest, *reach], y, some.totals(dS * dZ)[0], some.multipliers()[0].ravel()]
    return np.concatenate(seen)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("seed", range(3))
def test_they_take_the_same_steps(kind, seed, monkeypatch):
    F = hermitian(np.random.default_rng(seed).standard_normal((9, 4, 2, 4)).view(kind)[..., :2])
    F[:, 0] -= 3 * np.eye(2)
    closed = history(F)
    monkeypatch.delitem(cones._KINDS, 2)
    assert closed == pytest.approx(history(F), abs=1e-9)
