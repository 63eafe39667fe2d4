"""Some columns of a design, each divided by a number."""

import numpy as np

from sqrtreg._cached import cached_property
from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg.design.base import Design
from sqrtreg.design.curvature import Curvature
from sqrtreg.design.factor import Factor


class Scaled(Design):
    """``inner[:, kept] / divisors``, without a copy. `kept` is increasing, or None for all."""

    def __init__(self, inner: Design, divisors: Floats, kept: Indices | None = None) -> None:
        self.inner = inner
        self.divisors = divisors
        self.kept = kept
        self.shape = inner.shape[0], len(divisors)
        self.stored_entries = inner.stored_entries
        self.partial_share = inner.partial_share

    def matvec(self, coef: Floats) -> Floats:
        if self.kept is None:
            return self.inner.matvec(coef / self.divisors)
        padded = np.zeros(self.inner.shape[1])
        padded[self.kept] = coef / self.divisors
        return self.inner.matvec(padded)

    def rmatvec(self, vector: Floats) -> Floats:
        return self._rescale(self.inner.rmatvec(vector))

    def scores_of(self, positions: Indices, vector: Floats) -> Floats:
        scores = self.inner.scores_of(self._inner_columns(positions), vector)
        return scores / self.divisors[positions]

    def project(self, vectors: Floats) -> Floats:
        return self._rescale(self.inner.project(vectors))

    def assemble(self, factor: Factor) -> Floats:
        return self.inner.assemble(self._inner_factor(factor))

    def gram_of(self, factor: Factor, curvature: Curvature) -> Floats:
        return self.inner.gram_of(self._inner_factor(factor), curvature)

    def take(self, columns: Indices, multipliers: Floats) -> Design:
        return self.inner.take(self._inner_columns(columns), multipliers / self.divisors[columns])

    def gram(self) -> Floats:
        gram = self.inner.gram()
        if self.kept is not None:
            gram = np.asfortranarray(gram[np.ix_(self.kept, self.kept)])
        gram /= self.divisors
        gram /= self.divisors[:, None]
        return gram

    def squares(self, mixing: Matrix) -> Floats:
        return self._rescale(self.inner.squares(mixing)) / self.divisors

    def _inner_factor(self, factor: Factor) -> Factor:
        starts, columns, values = factor
        return Factor(starts, self._inner_columns(columns), values / self.divisors[columns])

    def _inner_columns(self, columns: Indices) -> Indices:
        return columns if self.kept is None else self.kept[columns]

    def _rescale(self, scores: Floats) -> Floats:
        if self.kept is not None:
            scores = scores.take(self.kept, axis=-1)
        scores /= self.divisors
        return scores


class Shared(Scaled):
    """A design as it is, whose Gram matrix is formed at most once for all the problems on it."""

    def __init__(self, inner: Design) -> None:
        super().__init__(inner, np.ones(inner.shape[1]))

    def gram(self) -> Floats:
        return self._gram.copy(order="F")

    @cached_property
    def _gram(self) -> Floats:
        return self.inner.gram()
