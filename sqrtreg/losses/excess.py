"""The distance of the residual from a ball."""

from math import sqrt

import numpy as np

from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats
from sqrtreg.design import Curvature
from sqrtreg.losses.base import norm
from sqrtreg.losses.square_root import SquareRoot


class Excess(SquareRoot):
    """max(‖r‖₂ - radius, 0), which at any small enough λ imposes ‖r‖₂ <= radius exactly.

    Unlike that constraint, it is finite on a working set whose columns cannot reach the ball.
    """

    name = "constrained"

    def __init__(self, radius: float) -> None:
        self.radius = radius

    def of_length(self, length: float) -> float:
        return max(length - self.radius, 0.0)

    def bound(self, reach: float, length: float, shrink: float) -> float:
        return super().bound(reach - self.radius * length, length, shrink)

    def gradient(self, residual: Floats) -> Floats:
        return super().gradient(residual) * (norm(residual) > self.radius)

    def prox(self, point: Floats, step: float) -> Floats:
        length = norm(point)
        if length <= self.radius:
            return point.copy()
        return point * (max(self.radius, length - step) / length)

    def jacobian(self, point: Floats, step: float, residual: Floats) -> Curvature:
        length = norm(point)
        if length <= self.radius:
            return Curvature(1.0, np.zeros_like(point))
        if length > self.radius + step:
            return super().jacobian(point, step, residual)
        share = self.radius / length
        return Curvature(share, point * (sqrt(share) / length), -1.0)

    def _settle(
        self, unexplained: Floats, in_span: Floats, spare: Floats
    ) -> tuple[float, Floats] | None:
        outside = super()._settle(unexplained, in_span, spare)
        slack, tilt = self.radius**2 - dot(unexplained, unexplained), norm(in_span)
        if outside is None or slack <= (outside[0] * tilt) ** 2:
            return outside
        if not tilt:
            return 0.0, in_span
        stretch = sqrt(slack) / tilt
        return stretch, in_span + unexplained / stretch
