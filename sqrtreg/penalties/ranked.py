"""What SLOPE and the clustered lasso share: they weigh coefficients by rank, and tie them."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from sqrtreg._kernels import ordered
from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Factor
from sqrtreg.penalties.base import Face, Kinks, Penalty


class Ranked(Penalty):
    """A penalty that is linear once the order and the signs of the coefficients are fixed."""

    @abstractmethod
    def _keys(self, values: Floats) -> Floats:
        """Return what nonzero coefficients are ranked and tied by."""

    @abstractmethod
    def _slopes(self, values: Floats, size: int) -> Floats:
        """Return the slope in the size of each nonzero coefficient, given in increasing rank."""

    def value(self, coef: Floats) -> float:
        values = coef[self._ranked_support(coef)]
        return float(self._slopes(values, len(coef)) @ np.abs(values))

    def jacobian(self, point: Floats, step: float, coef: Floats) -> Factor:
        support = self._ranked_support(coef)
        values = coef[support]
        starts, heights = ordered.runs(self._keys(values))
        return Factor(starts, support, np.copysign(heights, values))

    def face(self, coef: Floats) -> Face:
        basis = self.jacobian(coef, 0.0, coef)
        values, gradient = coef[basis.columns], np.zeros(len(coef))
        gradient[basis.columns] = self._slopes(values, len(coef)) * np.sign(values)
        return Face(basis, basis.rmatvec(gradient))

    def kinks(self, coef: Floats) -> Kinks:
        chain = self._ranked_support(coef)
        return super().kinks(coef).with_ties(chain, self._keys(coef[chain]) / coef[chain])

    def working_set(
        self, coef: Floats, scores: Floats, lam: float, norms: Floats, extra: int
    ) -> Indices | None:
        return ordered.support_and_largest(coef, np.abs(scores), extra)

    def describe(self, coef: Floats, name_of: Callable[[int], str]) -> list[str]:
        starts, columns, _ = self.jacobian(coef, 0.0, coef)
        clusters = [np.sort(members) for members in np.split(columns, starts[1:-1])][::-1]
        tied = [
            "{" + list_names([name_of(column) for column in members], 6) + "}"
            for members in clusters
            if len(members) > 1
        ]
        listed = f" Tied: {list_names(tied)}." if tied else " No two coefficients are tied."
        return [f"Clusters with a nonzero value: {len(starts) - 1}.{listed}"]

    def _ranked_support(self, coef: Floats) -> Indices:
        support = (coef != 0).nonzero()[0]
        return support[self._keys(coef[support]).argsort()]
