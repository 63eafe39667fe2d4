"""What solvers may ask of a loss."""

from abc import ABC, abstractmethod
from math import sqrt
from typing import ClassVar

from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats
from sqrtreg.design import Curvature

# A residual this short, relative to the response, counts as zero.
ZERO_RESIDUAL = 1e-8
SHORT = 5000


class Loss(ABC):
    """A convex function of the residual r = y - Xβ, which is never negative.

    Attributes
    ----------
    name : str
        What messages call it.
    default_rules : tuple of str
        The rules to try where a penalty's own default does not apply.
    stride : float
        The first proximal step on the residual, as a multiple of `natural_step`.
    vanishing : float
        If the loss reaches zero only at infinity, a value that shows a fit to be on its way there.
    """

    name: ClassVar[str]
    default_rules: ClassVar[tuple[str, ...]] = ()
    stride = 5.0
    vanishing = 0.0

    @abstractmethod
    def value(self, residual: Floats) -> float:
        """Return the loss."""

    @abstractmethod
    def gradient(self, residual: Floats) -> Floats:
        """Return a subgradient."""

    @abstractmethod
    def dual_value(self, dual: Floats, response: Floats, shrink: float) -> float:
        """Return y'u - loss*(u) for a u = c·`dual` with c <= `shrink`; finite if it can be."""

    @abstractmethod
    def prox(self, point: Floats, step: float) -> Floats:
        """Return the minimizer of ``step * loss(r) + ‖r - point‖² / 2``."""

    def jacobian(self, point: Floats, step: float, residual: Floats) -> Curvature:
        """Return a generalized Jacobian of `prox`, whose value is `residual`."""
        hessian = self.hessian(residual)
        return hessian.affine(step, 1.0).inverse()

    def hessian(self, residual: Floats) -> Curvature:
        """Return the Hessian where the loss is smooth. Only Newton's method needs it."""
        raise NotImplementedError(f"The {self.name} loss is not minimized by Newton's method.")

    def is_smooth_at(self, residual: Floats, response: Floats) -> bool:
        """Tell whether `residual` is clear of the loss's kinks."""
        return True

    @abstractmethod
    def natural_step(self, residual: Floats) -> float:
        """Return the ratio of a change in the residual to that in its gradient: a step's unit."""

    def steepness(self, residual: Floats) -> float:
        """Return the length of a gradient, which turns the residual's unit into the loss's."""
        return 1.0

    def extent(self, response: Floats) -> float:
        """Return the size that rounding errors in a residual are relative to."""
        return norm(response)

    def admit(self, dual: Floats, residual: Floats) -> Floats:
        """Return a dual point to certify with, given one that nearly goes with `residual`."""
        return dual

    def deflect(self, dual: Floats, basis: Floats) -> Floats:
        """Return a dual point near `dual` that is orthogonal to an orthonormal `basis`."""
        return dual - basis @ (dual @ basis)


def norm(vector: Floats) -> float:
    """Return the Euclidean length."""
    # NumPy's call is the quicker, and a short vector does not wake its BLAS's threads.
    return sqrt(vector.dot(vector) if len(vector) < SHORT else dot(vector, vector))
