"""The multiplier bootstrap of a residual e, drawn from its sums and not from its rows.

Each row or cluster has a standard normal multiplier m, the sum s of e times the basis, and the sum
a of e². The coordinates of e·m are Σms, which is Gaussian with covariance Σss′, and its squared
length is Σam². The two move together through the units with a large a, so those keep their own
multipliers. What the many others add to the length beyond their coordinates hardly varies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.rules.covariance import symmetric_root

# How many units keep their own multipliers. None of the others has over 1/200 of the length.
HEAVIEST = 200


class Units(NamedTuple):
    """The `values` of the heaviest rows or clusters; and the number, Σa and Σss′ of the others."""

    heaviest: Floats
    size: int
    total: float
    products: Floats

    @staticmethod
    def values(maps: Floats, slab: Floats) -> Floats:
        """Return each row's s and, last, its a. `maps` lifts the basis and, last, the residual."""
        columns = slab @ maps
        return columns * columns[:, -1:]

    @classmethod
    def of(cls, sums: Floats, rows: np.ndarray | None = None) -> "Units":
        """Sum up the `values` of rows or clusters."""
        order = np.argsort(-sums[:, -1], kind="stable")
        scores, squares = np.hsplit(sums[order[HEAVIEST:]], [-1])
        return cls(sums[order[:HEAVIEST]], len(scores), squares.sum(), scores.T @ scores)

    @classmethod
    def merge(cls, parts: Sequence["Units"]) -> "Units":
        """Return the units of separate rows."""
        found = cls.of(np.vstack([part.heaviest for part in parts]))
        others = zip(*(part[1:] for part in (found, *parts)), strict=True)
        return cls._make([found.heaviest, *map(sum, others)])


class Multipliers:
    """The `NoiseLaw` of a residual of this `length`, from its `Units` in each way of clustering.

    Those are for a length of one, and a basis that has been multiplied by `signs`.
    """

    def __init__(self, ways: Sequence[Units], length: float, signs: Floats) -> None:
        self._ways = [(way, symmetric_root(way.products)) for way in ways]
        self._length, self._signs = length, signs

    def __call__(self, rng: np.random.Generator, draws: int) -> tuple[Floats, Floats]:
        coordinates, unseen = np.zeros((draws, len(self._signs))), np.zeros(draws)
        for way, root in self._ways:
            multipliers = rng.standard_normal((draws, len(way.heaviest)))
            light = rng.standard_normal(coordinates.shape) @ root
            both = multipliers @ way.heaviest[:, :-1] + light
            freedom = max(way.size - len(root), 1)
            beyond = (way.total - way.products.trace()) * rng.chisquare(freedom, draws) / freedom
            coordinates += both
            unseen += np.square(multipliers) @ way.heaviest[:, -1] + beyond
            unseen += (np.square(light) - np.square(both)).sum(axis=1)
        return self._length * self._signs * coordinates, self._length * unseen.clip(min=0.0) ** 0.5
