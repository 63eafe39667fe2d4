"""The square-root loss of each of several responses."""

import numpy as np

from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats
from sqrtreg.design import Curvature
from sqrtreg.losses.base import ZERO_RESIDUAL, Loss


class Calibrated(Loss):
    """Σ‖rₖ‖₂ over `count` stacked residuals (Liu, Wang and Zhao 2015)."""

    name = "calibrated"
    default_rules = ("exact",)

    def __init__(self, count: int) -> None:
        self.count = count

    def value(self, residual: Floats) -> float:
        return float(self._split(residual)[1].sum())

    def gradient(self, residual: Floats) -> Floats:
        parts, lengths = self._split(residual)
        return (parts / np.where(lengths > 0, lengths, 1.0)).ravel()

    def dual_value(self, dual: Floats, response: Floats, shrink: float) -> float:
        return dot(response, dual) * shrink / max(1.0, shrink * self._split(dual)[1].max())

    def prox(self, point: Floats, step: float) -> Floats:
        parts, lengths = self._split(point)
        return (parts * (1 - step / np.maximum(lengths, step))).ravel()

    def jacobian(self, point: Floats, step: float, residual: Floats) -> Curvature:
        parts, lengths = self._split(point)
        reach = np.maximum(lengths, step)
        spikes = parts * ((lengths > step) * np.sqrt(step / reach) / reach)
        return Curvature(1 - step / reach, spikes, axis=1)

    def hessian(self, residual: Floats) -> Curvature:
        parts, lengths = self._split(residual)
        return Curvature(1 / lengths, parts / lengths / np.sqrt(lengths), -1.0, axis=1)

    def is_smooth_at(self, residual: Floats, response: Floats) -> bool:
        return bool((self._split(residual)[1] > ZERO_RESIDUAL * self._split(response)[1]).all())

    def natural_step(self, residual: Floats) -> float:
        return self.value(residual) / self.count

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        parts = vector.reshape(self.count, -1)
        return parts, np.sqrt(np.einsum("ki,ki->k", parts, parts))[:, None]
