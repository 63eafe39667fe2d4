"""The check loss of quantile regression."""

import numpy as np

from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats
from sqrtreg.losses.base import Loss

# The median of |ε| for a standard normal ε.
NORMAL_MEDIAN_SIZE = 0.6744897501960817


class Quantile(Loss):
    """2·Σ wᵢρ_τ(rᵢ), which is ‖r‖₁ at the median. Its conjugate is zero on a box.

    Parameters
    ----------
    quantile : float
        τ, strictly between 0 and 1.
    weights : ndarray, optional
        One positive weight per row, with mean 1.

    Attributes
    ----------
    lower, upper : float or ndarray
        The slopes at a negative and at a positive residual, which are the sides of that box.
    """

    name = "check"
    default_rules = ("sign",)

    def __init__(self, quantile: float = 0.5, weights: Floats | None = None) -> None:
        self.quantile = quantile
        self.weights = weights
        width = 2.0 if weights is None else 2 * weights
        self.lower, self.upper = (quantile - 1) * width, quantile * width

    def value(self, residual: Floats) -> float:
        return dot(self.gradient(residual), residual)

    def gradient(self, residual: Floats) -> Floats:
        return (residual > 0) * self.upper + (residual < 0) * self.lower

    def dual_value(self, dual: Floats, response: Floats, shrink: float) -> float:
        reach = max((dual / self.upper).max(), (dual / self.lower).max())
        return dot(response, dual) * shrink / max(1.0, shrink * reach)

    def prox(self, point: Floats, step: float) -> Floats:
        return point - point.clip(step * self.lower, step * self.upper)

    def is_smooth_at(self, residual: Floats, response: Floats) -> bool:
        # A fit always passes through some rows.
        return False

    def extent(self, response: Floats) -> float:
        # The loss adds up the rounding errors of the residuals, and not their squares.
        return float(np.abs(response).sum())

    def natural_step(self, residual: Floats) -> float:
        # A fit passes through some rows exactly, and those say nothing about the noise.
        return typical_size(residual) / NORMAL_MEDIAN_SIZE


def typical_size(values: Floats) -> float:
    """Return the median magnitude of the `values` that are not zero, or zero if all are."""
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return 0.0
    middle = (len(sizes) - 1) // 2
    sizes.partition(middle)
    return float(sizes[middle])
