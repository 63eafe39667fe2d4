"""The sorted l1 penalty."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from sqrtreg import _checks
from sqrtreg._kernels import ordered
from sqrtreg._typing import Floats, Indices
from sqrtreg.penalties.base import Penalty
from sqrtreg.penalties.layout import Layout, check_weights
from sqrtreg.penalties.ranked import Ranked


class Slope(Ranked):
    """SLOPE (Bogdan et al. 2015), Σ wⱼ|z|₍ⱼ₎: the largest coefficient gets the largest weight.

    Parameters
    ----------
    weights : array_like, optional
        One weight per column, in nonincreasing order. By default the Benjamini-Hochberg weights
        Φ⁻¹(1 − jq/2p), divided by the first.
    q : float
        The false discovery rate behind the default weights.
    """

    name = "slope"
    is_absolute = True

    def __init__(self, weights: Any = None, q: float = 0.1) -> None:
        self.q = _checks.number(q, "q", high=1)
        self.weights = None if weights is None else check_weights(weights)
        if self.weights is not None and (rises := np.diff(self.weights) > 0).any():
            raise ValueError(
                f"`weights` must be sorted in nonincreasing order, but entry {rises.argmax() + 1} "
                "is above the one before. Use np.sort(weights)[::-1]."
            )

    def bind(self, layout: Layout) -> Penalty:
        if self.weights is not None:
            # The weights belong to ranks, so a column that is left out takes the last one with it.
            layout.penalized(self.weights, "weights")
        return self._with(weights=self._weights(layout.n_penalized))

    def prox(self, point: Floats, step: float) -> Floats:
        sizes = np.abs(point)
        weights = self._weights(len(point))
        # An entry below the smallest weight ends at zero whatever its rank, so it needs no sorting.
        candidates = (sizes > step * weights[-1]).nonzero()[0]
        sizes = sizes[candidates]
        slopes = self._slopes(sizes, len(point))
        pooled = ordered.sorted_prox(sizes, ordered.argsort(sizes), slopes, step)
        coef = np.zeros(len(point))
        coef[candidates] = np.copysign(np.maximum(pooled, 0.0), point[candidates]) + 0.0
        return coef

    def dual_norm(self, scores: Floats) -> float:
        largest = np.sort(np.abs(scores))[::-1].cumsum()
        return float((largest / self._weights(len(scores)).cumsum()).max())

    def restrict(self, columns: Indices) -> Penalty:
        return self._with(weights=self._weights(len(columns)))

    def across(self, count: int, size: int) -> Penalty:
        weights = self._weights(size)
        default = self._with(weights=None)._weights
        is_default = np.array_equal(weights, default(size))
        return self._with(weights=default(count * size) if is_default else weights.repeat(count))

    def _weights(self, size: int) -> Floats:
        if self.weights is not None:
            if size > len(self.weights):
                raise ValueError(f"`weights` has {len(self.weights)} entries, not {size}.")
            return self.weights[:size]
        quantiles = ndtri(np.arange(1, size + 1) * self.q / (2 * size))
        return quantiles / quantiles[0]

    def _keys(self, values: Floats) -> Floats:
        return np.abs(values)

    def _slopes(self, values: Floats, size: int) -> Floats:
        return self._weights(size)[: len(values)][::-1].copy()
