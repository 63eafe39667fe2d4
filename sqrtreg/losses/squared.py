"""The squared loss."""

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import Curvature
from sqrtreg.losses.base import norm
from sqrtreg.losses.radial import Radial


class Squared(Radial):
    """½‖r‖₂², which is its own conjugate."""

    name = "squared"
    is_squared = True

    def of_length(self, length: float) -> float:
        return length * length / 2

    def bound(self, reach: float, length: float, shrink: float) -> float:
        return shrink * reach - self.of_length(shrink * length)

    def gradient(self, residual: Floats) -> Floats:
        return residual.copy()

    def prox(self, point: Floats, step: float) -> Floats:
        return point / (1 + step)

    def jacobian(self, point: Floats, step: float, residual: Floats) -> Curvature:
        return Curvature(1 / (1 + step), np.zeros_like(point))

    def hessian(self, residual: Floats) -> Curvature:
        return Curvature(1.0, np.zeros_like(residual))

    def natural_step(self, residual: Floats) -> float:
        return 1.0

    def steepness(self, residual: Floats) -> float:
        return norm(residual)

    def _settle(self, unexplained: Floats, in_span: Floats, spare: Floats) -> tuple[float, Floats]:
        return 1.0, unexplained + in_span
