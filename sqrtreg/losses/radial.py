"""Losses that see only the length of the residual."""

from abc import abstractmethod

import numpy as np
from scipy.linalg import svd

from sqrtreg._kernels.linalg import dot, least_squares, rmatvec
from sqrtreg._typing import Floats
from sqrtreg.losses.base import Loss, norm

# Columns that are dependent to this relative precision are taken to be exactly so.
SINGULAR = 3e-14


class Radial(Loss):
    """A function of ‖r‖₂. Tall data may be compressed, and every l1 fit is on the lasso's path.

    Attributes
    ----------
    is_squared, radius : bool, float
        Where on that path the fit lies: at the lasso level λ, or else at λ‖r‖ unless that would
        make ‖r‖ less than `radius`.
    """

    is_squared = False
    radius = 0.0

    @abstractmethod
    def of_length(self, length: float) -> float:
        """Return the loss of a residual of this length."""

    @abstractmethod
    def bound(self, reach: float, length: float, shrink: float) -> float:
        """Return `dual_value` from y'u and ‖u‖."""

    @abstractmethod
    def _settle(
        self, unexplained: Floats, in_span: Floats, spare: Floats
    ) -> tuple[float, Floats] | None:
        """Return t and u with r = `unexplained` + t·`in_span` and u a subgradient there.

        The two vectors are orthogonal, and u must differ from the second only outside the span.
        Where that leaves a choice, the difference follows `spare`.
        """

    def value(self, residual: Floats) -> float:
        return self.of_length(norm(residual))

    def dual_value(self, dual: Floats, response: Floats, shrink: float) -> float:
        return self.bound(dot(response, dual), norm(dual), shrink)

    def minimize_linear(
        self, columns: Floats, slopes: Floats, residual: Floats, dual: Floats, negligible: float
    ) -> tuple[Floats, Floats] | None:
        """Minimize ``loss(residual - columns @ c) + slopes @ c``, if that is bounded.

        Return c and a dual solution, the one nearest to `dual` if there are many. A residual
        shorter than `negligible` is rounding error.
        """
        # The optimal residual is a multiple of a u with columns'u = slopes. That fixes the part of
        # u in the span of the columns; the rest points along the least squares residual.
        targets = np.array([residual, dual, dual])
        targets[1] = 0.0
        offsets = np.array([slopes, slopes, slopes])
        offsets[0] = 0.0
        (fit, shrinkage, _), (unexplained, in_span, nearest_dual) = _least_squares(
            columns, targets, offsets, negligible
        )
        if norm(unexplained) <= negligible:
            unexplained[:] = 0.0
        settled = self._settle(unexplained, in_span, nearest_dual - in_span)
        return None if settled is None else (fit + settled[0] * shrinkage, settled[1])


def _least_squares(
    columns: Floats, targets: Floats, offsets: Floats, negligible: float
) -> tuple[Floats, Floats]:
    """Return the rows c and b - Ac with A'(b - Ac) = w, for rows b of `targets` and w of `offsets`.

    The first w is zero, so the first remainder shows whether the normal equations were enough.
    """
    remainders = targets.copy()
    coef = least_squares(columns, remainders, offsets)
    error, length = rmatvec(columns, remainders[0]), norm(remainders[0])
    entries = columns.ravel("F")
    if length <= negligible or dot(error, error) <= (SINGULAR * length) ** 2 * dot(
        entries, entries
    ):
        return coef, remainders
    left, values, right = svd(columns, full_matrices=False)
    rank = np.count_nonzero(values > SINGULAR * values[0])
    left, values, right = left[:, :rank], values[:rank], right[:rank]
    wanted = offsets @ right.T / values
    along = targets @ left - wanted
    remainders = targets - along @ left.T
    # A second projection leaves a short remainder as orthogonal as a long one.
    remainders -= (remainders @ left - wanted) @ left.T
    return along / values @ right, remainders
