"""The lasso penalty."""

from typing import Any, Self

import numpy as np

from sqrtreg._kernels import l1, ordered
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Factor
from sqrtreg.penalties.base import Face, Kinks, Penalty
from sqrtreg.penalties.layout import Layout, check_weights, is_named


class L1(Penalty):
    """The lasso penalty, Σ wⱼ|zⱼ|.

    Parameters
    ----------
    weights : array_like, Series or dict, optional
        One weight per column, in order or by name; all 1 by default. A column of weight zero is not
        shrunk.
    """

    name = "l1"
    default_rule = "belloni"
    is_absolute = True

    def __init__(self, weights: Any = None) -> None:
        self.weights = None if weights is None else check_weights(weights)
        self._names = list(weights.keys()) if is_named(weights) else None

    def bind(self, layout: Layout) -> Penalty:
        if self.weights is None:
            return self
        given = dict(zip(self._names, self.weights, strict=True)) if self._names else self.weights
        return self._with(weights=check_weights(layout.penalized(given, "weights")), _names=None)

    def with_weights(self, weights: Floats | None) -> Self:
        """Return the penalty with other weights, which are trusted and not copied."""
        return self._with(weights=weights)

    def value(self, coef: Floats) -> float:
        return l1.norm(coef, self.weights)

    def prox(self, point: Floats, step: float) -> Floats:
        return l1.soft_threshold(point, step, self.weights)

    def jacobian(self, point: Floats, step: float, coef: Floats) -> Factor:
        support = coef.nonzero()[0]
        return Factor.select(support, np.sign(coef[support]))

    def dual_norm(self, scores: Floats) -> float:
        return l1.dual_norm(scores, self.weights)

    def null_space(self, size: int) -> Factor | None:
        if self.weights is None or self.weights.all():
            return None
        free = (self.weights == 0).nonzero()[0]
        return Factor.select(free, np.ones(len(free)))

    def face(self, coef: Floats) -> Face:
        basis = self.jacobian(coef, 0.0, coef)
        slopes = np.ones(basis.rank) if self.weights is None else self.weights[basis.columns]
        return Face(basis, slopes)

    def kinks(self, coef: Floats) -> Kinks:
        return super().kinks(coef if self.weights is None else coef * self.weights)

    def working_set(
        self, coef: Floats, scores: Floats, lam: float, norms: Floats, extra: int
    ) -> Indices | None:
        violations = l1.violations(scores, lam, norms, self.weights)
        if self.weights is not None:
            coef = np.where(self.weights == 0, 1.0, coef)
        return ordered.support_and_largest(coef, violations, extra)

    def restrict(self, columns: Indices) -> Penalty:
        return self if self.weights is None else self.with_weights(self.weights[columns])

    def equilibrate(self, norms: Floats) -> tuple[Floats, Penalty]:
        return norms, self.with_weights((1.0 if self.weights is None else self.weights) / norms)

    def across(self, count: int, size: int) -> Penalty:
        return self if self.weights is None else self.with_weights(self.weights.repeat(count))

    def coordinate_weights(self, size: int) -> Floats | None:
        return np.ones(size) if self.weights is None else self.weights
