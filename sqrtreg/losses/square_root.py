"""The square-root loss."""

from math import sqrt

import numpy as np

from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats
from sqrtreg.design import Curvature
from sqrtreg.losses.base import ZERO_RESIDUAL, norm
from sqrtreg.losses.radial import Radial


class SquareRoot(Radial):
    """‖r‖₂. Its conjugate is zero on the unit ball."""

    name = "square-root"
    default_rules = ("exact",)

    def of_length(self, length: float) -> float:
        return length

    def bound(self, reach: float, length: float, shrink: float) -> float:
        return reach * shrink / max(1.0, shrink * length)

    def gradient(self, residual: Floats) -> Floats:
        return residual / (norm(residual) or 1.0)

    def prox(self, point: Floats, step: float) -> Floats:
        return point * (1 - step / max(norm(point), step))

    def jacobian(self, point: Floats, step: float, residual: Floats) -> Curvature:
        length = norm(point)
        if length <= step:
            return Curvature(0.0, np.zeros_like(point))
        # Tang et al. (2020), proposition 4.1
        return Curvature(1 - step / length, point * (sqrt(step / length) / length))

    def hessian(self, residual: Floats) -> Curvature:
        length = norm(residual)
        return Curvature(1 / length, residual / length / sqrt(length), -1.0)

    def is_smooth_at(self, residual: Floats, response: Floats) -> bool:
        return norm(residual) > self.radius + ZERO_RESIDUAL * norm(response)

    def natural_step(self, residual: Floats) -> float:
        return norm(residual)

    def _settle(
        self, unexplained: Floats, in_span: Floats, spare: Floats
    ) -> tuple[float, Floats] | None:
        room = 1 - dot(in_span, in_span)
        if not room > 0:
            return None
        if length := norm(unexplained) / sqrt(room):
            return length, in_span + unexplained / length
        return 0.0, in_span + spare * sqrt(room / max(dot(spare, spare), room))
