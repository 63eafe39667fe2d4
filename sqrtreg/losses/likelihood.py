"""The negative log-likelihoods of the logit and the multinomial logit."""

from abc import abstractmethod

import numpy as np
from scipy.linalg import pinvh
from scipy.special import entr, expit, xlog1py

from sqrtreg._kernels import logistic
from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats
from sqrtreg.design import Curvature
from sqrtreg.losses.base import Loss, norm

# Rows that are all predicted with near certainty leave a curvature that is only rounding error.
LEAST_CURVATURE = 1e-100


class Likelihood(Loss):
    """A loss that holds the labels. The response is zero, so r is minus the linear predictor.

    The gradient is w·(y - p), for weights w and probabilities p. Its dual is the entropy of p.
    """

    name = "logistic"
    default_rules = ("plugin", "simulated")
    stride = 100.0
    vanishing = 1e-6

    def __init__(self, labels: Floats, weights: Floats | None = None) -> None:
        self.labels = np.ascontiguousarray(labels, np.float64)
        self.weights = np.ones(labels.shape[-1]) if weights is None else weights.copy()

    @abstractmethod
    def probabilities(self, residual: Floats) -> Floats:
        """Return the probability of each entry of `labels` being one."""

    @abstractmethod
    def _hessian_at(self, dual: Floats) -> Curvature:
        """Return the Hessian where the gradient is `dual`."""

    def hessian(self, residual: Floats) -> Curvature:
        return self._hessian_at(self.gradient(residual))

    def natural_step(self, residual: Floats) -> float:
        misses = np.abs(self.gradient(residual)).reshape(self.labels.shape)
        return 1 / max(float((misses * (1 - misses / self.weights)).mean()), LEAST_CURVATURE)

    def steepness(self, residual: Floats) -> float:
        return norm(self.gradient(residual))

    def extent(self, response: Floats) -> float:
        return len(response) ** 0.5

    def admit(self, dual: Floats, residual: Floats) -> Floats:
        # No multiple of a dual point has an entropy if it implies a negative probability.
        return self.gradient(residual)

    def deflect(self, dual: Floats, basis: Floats) -> Floats:
        # Under the Hessian's metric a small probability moves little, and stays positive.
        hessian = self._hessian_at(dual)
        inverse = pinvh(hessian.gram(np.array(basis, order="F")), check_finite=False)
        for _ in range(2):
            dual = dual - hessian.matvec(basis @ (inverse @ (dual @ basis)))
        return dual


class Logistic(Likelihood):
    """Σ wᵢ·ln(1 + exp(±rᵢ)), with a plus where the label is one and a minus where it is zero."""

    def __init__(self, labels: Floats, weights: Floats | None = None) -> None:
        super().__init__(labels, weights)
        self._signs = 2 * self.labels - 1
        self._signed_weights = self._signs * self.weights

    def probabilities(self, residual: Floats) -> Floats:
        return expit(-residual)

    def value(self, residual: Floats) -> float:
        return dot(self.weights, np.logaddexp(0.0, self._signs * residual))

    def gradient(self, residual: Floats) -> Floats:
        return self._signed_weights * expit(self._signs * residual)

    def dual_value(self, dual: Floats, response: Floats, shrink: float) -> float:
        misses = shrink * dual / self._signed_weights
        if misses.min() < 0 or misses.max() > 1:
            return -np.inf
        return dot(self.weights, entr(misses) - xlog1py(1 - misses, -misses))

    def prox(self, point: Floats, step: float) -> Floats:
        return self._signs * logistic.binary_prox(self._signs * point, step * self.weights)

    def _hessian_at(self, dual: Floats) -> Curvature:
        sizes = np.abs(dual)
        return Curvature((sizes * (1 - sizes / self.weights)).clip(min=0.0), np.zeros_like(dual))


class Multinomial(Likelihood):
    """Σ wᵢ·(ln Σₖ exp(-rₖᵢ) + r of the label), for `labels` with a row of indicators per class."""

    name = "multinomial"

    def probabilities(self, residual: Floats) -> Floats:
        parts = residual.reshape(self.labels.shape)
        odds = np.exp(parts.min(axis=0) - parts)
        return odds / odds.sum(axis=0)

    def value(self, residual: Floats) -> float:
        parts = residual.reshape(self.labels.shape)
        leads = (parts * self.labels).sum(axis=0) - parts
        return dot(self.weights, np.logaddexp.reduce(leads, axis=0))

    def gradient(self, residual: Floats) -> Floats:
        wrong = self.probabilities(residual) * (1 - self.labels)
        # The label's entry is the sum of the others, where 1 - p would cancel.
        return (self.weights * (self.labels * wrong.sum(axis=0) - wrong)).ravel()

    def dual_value(self, dual: Floats, response: Floats, shrink: float) -> float:
        wrong = dual.reshape(self.labels.shape) * (self.labels - 1) * (shrink / self.weights)
        misses = wrong.sum(axis=0).clip(max=1.0)
        if wrong.min() < 0 or wrong.sum(axis=0).max() > 1 + 1e-14:
            return -np.inf
        return dot(self.weights, entr(wrong).sum(axis=0) - xlog1py(1 - misses, -misses))

    def prox(self, point: Floats, step: float) -> Floats:
        steps = step * self.weights
        pulled = steps * self.labels - point.reshape(self.labels.shape)
        return -logistic.multinomial_prox(pulled, steps).ravel()

    def _hessian_at(self, dual: Floats) -> Curvature:
        masses = (self.weights * self.labels - dual.reshape(self.labels.shape)).clip(min=0.0)
        return Curvature(masses, masses / np.sqrt(self.weights), -1.0)
