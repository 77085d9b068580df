"""A constraint's matrix V^H W V at given frequencies."""

from typing import Any

import numpy as np

from ..equilibration import equilibrate
from ..problem.band import Band, Interval
from ..problem.model import Constraint, Plant, Weight, derived
from ..problem.terms import congruences, dense, multiply, tame
from ..threads import spread
from .crowding import search_grid
from .grid import grid
from .resolvent import resolvent_of

_CHUNK = 1 << 16  # states formed at once, so that they stay in cache
_KEPT = 1 << 22  # states on a grid that a plant may keep, as every search begins with them
_SURVEY = 9  # frequencies that decide the inputs' units
_LEAST_UNIT = 1e-9  # of an entry's terms: a smaller unit would only magnify their rounding


def matrices(constraint: Constraint, t: np.ndarray) -> np.ndarray:
    """The constraint as an LMI at each t."""
    frames = resolvent_of(constraint.plant).frames(constraint.band.point(t), refine=True)
    return constraint.stack(frames)


def margins(constraint: Constraint, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of V^H (M(x) + N) V at each t."""
    H = Popov(constraint, constraint.weight(x).W).at(t, refine=True)
    return eigenvalues(H, np.ones(1))[:, -1]


class Popov:
    """The function V^H W V, from the blocks of W and the response to the dynamic inputs alone."""

    def __init__(self, constraint: Constraint, W: Any) -> None:
        n, self._constraint = constraint.n, constraint
        self._resolvent = resolvent_of(constraint.plant)
        self._cross, self._direct = dense(W[n:, :n]), dense(W[n:, n:])
        self._squares = squares if n and abs(squares := W[:n, :n]).max() else None
        self._residues, r = None, self._resolvent  # with these, a linear function needs no states
        if self._squares is None and r.dynamic_inputs:
            self._residues = r.schur.residues(self._cross * r.scale, r.drive)

    def at(self, t: np.ndarray, refine: bool) -> np.ndarray:
        """Its value at each t."""
        points = self._constraint.band.point(t).astype(complex)

        def some(part: slice) -> np.ndarray:
            with np.errstate(all="ignore"):  # a pole on the band may overflow
                if self._residues is not None and not refine:
                    return self._summed(self._resolvent.schur.fractions(points[part]))
                return self._of(self._resolvent.states(points[part], refine=refine))

        return np.concatenate(list(spread(some, _chunks(self._constraint.plant, len(t)))))

    def on_grid(self, interval: Interval) -> np.ndarray:
        """Its values on an interval's `search_grid`."""
        c, modal = self._constraint, self._residues is not None
        t = search_grid(*(where := (c.plant, c.band, interval, c.even)))
        if len(t) * (c.n if modal else self._resolvent.drive.size) > _KEPT:
            return self.at(t, False)
        with np.errstate(all="ignore"):
            parts = _on_grid(*where, modal)
            return np.concatenate(list(map(self._summed if modal else self._of, parts)))

    def _summed(self, fractions: np.ndarray) -> np.ndarray:
        R = self._residues
        assert R is not None
        half = multiply(R.reshape(-1, len(fractions)), fractions)
        return self._whole(half.reshape(*R.shape[:2], fractions.shape[1]).transpose(2, 0, 1))

    def _of(self, X: np.ndarray) -> np.ndarray:
        (n, count, d), m, mix = X.shape, self._constraint.m, self._resolvent.mix
        half = multiply(self._cross, X.reshape(n, count * d)).reshape(m, count, d)
        if self._squares is not None and d:
            squares = congruences(self._squares, X).swapaxes(0, 1).reshape(d, count * d)
            half += (mix.conj().T / 2 @ squares).reshape(half.shape)
        return self._whole(half.swapaxes(0, 1))

    def _whole(self, half: np.ndarray) -> np.ndarray:
        """The function, from the half of its varying part that the dynamic inputs drive."""
        count, m, d = half.shape
        half = (half.reshape(count * m, d) @ self._resolvent.mix).reshape(count, m, m)
        H = half + half.conj().mT
        H += self._direct
        return tame(H)


@derived
def _on_grid(
    plant: Plant, band: Band, interval: Interval, even: bool, modal: bool
) -> list[np.ndarray]:
    """The states on the search grid, or the partial fractions, in chunks."""
    points = band.point(search_grid(plant, band, interval, even)).astype(complex)
    each = resolvent_of(plant).schur.fractions if modal else resolvent_of(plant).states
    return [each(points[part]) for part in _chunks(plant, len(points))]


def _chunks(plant: Plant, count: int) -> list[slice]:
    step = max(_CHUNK // max(resolvent_of(plant).drive.size, 1), 32)
    return [slice(k, k + step) for k in range(0, max(count, 1), step)]


def eigenvalues(H: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Those of each matrix, ascending, with the inputs in the given units."""
    return H[:, 0].real if H.shape[1] == 1 else np.linalg.eigvalsh(H / np.outer(units, units))


def near_top(H: np.ndarray, units: np.ndarray) -> np.ndarray:
    """A mask of the matrices whose norm lets them reach half of the top, and their neighbours."""
    scaled = (H / np.outer(units, units)).reshape(len(H), -1)
    scaled /= abs(scaled).max() or 1.0
    norms = np.sqrt(np.vecdot(scaled, scaled).real)
    near = ~(norms < np.linalg.eigvalsh(scaled[norms.argmax()].reshape(H.shape[1:]))[-1] / 2)
    return np.convolve(near, np.ones(3))[1:-1] > 0


def input_units(constraint: Constraint, weight: Weight) -> np.ndarray:
    """Units that make the inputs alike, so that no eigenvalue drowns in another's rounding."""
    if constraint.m == 1 or not len(grid(constraint)):
        return np.ones(constraint.m)
    V, constant = _survey(constraint)
    total = congruences(weight.W, V)
    least = _LEAST_UNIT * (abs(constant) + abs(total - constant))
    sizes = np.sort(tame(np.maximum(abs(total) * np.eye(constraint.m), least)), axis=0)
    return equilibrate(sizes[None, len(sizes) // 2])[0]


@derived
def _survey(constraint: Constraint) -> tuple[np.ndarray, np.ndarray]:
    t = grid(constraint)
    V = resolvent_of(constraint.plant).frames(constraint.band.point(t[:: len(t) // _SURVEY + 1]))
    return V, congruences(constraint.constant_term, V)
