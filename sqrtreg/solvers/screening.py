"""Bounds on the scores from earlier sweeps, so that a sweep can skip the columns they rule out."""

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import Design
from sqrtreg.losses.base import norm
from sqrtreg.penalties.base import Penalty

# On a smaller design, or one with shorter columns, the bounds cost about as much as the sweep.
MIN_ENTRIES, MIN_ROWS = 2**19, 100
MAX_REMEMBERED = 4
# A direction that differs less from the known ones would have scores made of rounding error.
MIN_NOVELTY = 1e-2
# This share of ‖x‖‖u‖ is far more than the rounding error of a bound.
MARGIN = 1e-6


class Screen:
    """The scores of a few orthonormal directions, and what those leave of each column's length.

    The score of any u is known for its part within those directions. For the rest it is at most the
    product of two lengths, by the inequality of Cauchy and Schwarz.

    Attributes
    ----------
    has_skipped : bool
        Whether any scores that it returned were only bounds.
    """

    def __init__(self, design: Design, norms: Floats, vector: Floats, scores: Floats) -> None:
        self.design, self.has_skipped, self._norms = design, False, norms
        self._forget()
        self._learn(vector, scores)

    @staticmethod
    def pays(design: Design, penalty: Penalty) -> bool:
        """Tell whether bounds can stand in for scores, and would save time."""
        n, p = design.shape
        is_large = n * p >= MIN_ENTRIES and n >= MIN_ROWS and design.partial_share > 0
        return is_large and penalty.is_absolute and penalty.null_space(p) is None

    def scores(self, dual: Floats, coef: Floats, penalty: Penalty, lam: float) -> Floats:
        """Return X'`dual`, but with larger sizes for columns that even those would not let in."""
        along = self._directions @ dual
        bounds = along @ self._scores
        reach = norm(dual - along @ self._directions) * self._unknown
        reach += MARGIN * norm(dual) * self._norms
        bounds += np.copysign(reach, bounds)
        doubtful = np.flatnonzero((penalty.prox(bounds, lam) != 0) | (coef != 0))
        if len(doubtful) > self.design.partial_share * len(bounds):
            self._learn(dual, scores := self.design.rmatvec(dual))
            return scores
        bounds[doubtful] = self.design.scores_of(doubtful, dual)
        self.has_skipped = True
        return bounds

    def _forget(self) -> None:
        n, p = self.design.shape
        self._directions, self._scores = np.empty((0, n)), np.empty((0, p))

    def _learn(self, vector: Floats, scores: Floats) -> None:
        if len(self._directions) == MAX_REMEMBERED:
            self._forget()
        along = self._directions @ vector
        novel = vector - along @ self._directions
        if (length := norm(novel)) > MIN_NOVELTY * norm(vector):
            self._directions = np.vstack([self._directions, novel / length])
            self._scores = np.vstack([self._scores, (scores - along @ self._scores) / length])
        known = np.einsum("kj,kj->j", self._scores, self._scores)
        self._unknown = np.sqrt((1 + MARGIN) * np.square(self._norms) - known)
