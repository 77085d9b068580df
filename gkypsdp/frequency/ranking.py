"""Which poles matter most on a segment."""

from collections.abc import Iterator
from itertools import islice, takewhile

import numpy as np

from .rational import Segment

_REPEATED = 0.1  # ranks the second copy of a multiple pole soon after the first


class Ranking:
    """An even number of poles, closed under conjugation, in pairs."""

    def __init__(self, poles: np.ndarray) -> None:
        upper, real = poles[poles.imag > 0], np.sort(poles[poles.imag == 0])
        pairs = np.vstack([np.column_stack([upper, upper.conj()]), real.reshape(-1, 2)])
        self._pairs, self._counts = np.unique(pairs, axis=0, return_counts=True)

    def sufficient(self, segment: Segment, error: float, most: int) -> np.ndarray | None:
        """The poles that describe all others to this error, unless they are more than `most`.

        The error of a multiple pole is not known, so with one there is no answer either.
        """
        if self._counts.max() > 1:
            return None
        ranked = islice(self.on(segment), most // 2 + 1)
        pairs = [pair for pair, _ in takewhile(lambda found: found[1] > error, ranked)]
        return np.concatenate(pairs) if 0 < 2 * len(pairs) <= most else None

    def on(self, segment: Segment) -> Iterator[tuple[np.ndarray, float]]:
        """The pairs in Leja's order, each the one worst served so far, with that error.

        A pole's part of a function is described by the chosen poles to within the product of
        its pseudo-hyperbolic distances |sigma - s| / |sigma + conj(s)| from them.
        """
        sigma, left = segment.sigma(self._pairs), self._counts.copy()
        score = abs((sigma - 1) / (sigma + 1)) + 1e-30
        for _ in range(left.sum()):
            best = score.argmax() // 2
            yield self._pairs[best], score[best].max()
            left[best] -= 1
            a, b = sigma[best]
            distance = abs((sigma - a) * (sigma - b) / ((sigma + a) * (sigma + b)))
            score *= np.maximum(distance, _REPEATED**2)
            if not left[best]:
                score[best] = -1
