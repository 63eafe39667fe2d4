"""The losses and penalties from their definitions, in NumPy and in cvxpy.

Coefficients and fits are matrices, with a column for each class or response.
"""

import cvxpy as cp
import numpy as np
from scipy.special import logsumexp, softmax
from scipy.stats import norm


class Loss:
    """The loss of a `case`, as a function of the residual. For labels, that is minus the fit."""

    def __init__(self, case):
        self.model, self.quantile = case.model, case.options.get("quantile")
        weights = case.options["weights"]
        self.weights = np.ones(len(case.y)) if weights is None else weights / weights.mean()
        self.roots = np.sqrt(self.weights)[:, None]
        self.labels = case.y[:, None] == np.unique(case.y) if case.has_labels else None

    def lengths(self, residual):
        return np.linalg.norm(self.roots * residual, axis=0)

    def value(self, residual):
        if self.labels is not None:
            odds = self.log_odds(residual)
            return self.weights @ np.logaddexp.reduce(odds - odds[self.labels][:, None], axis=1)
        if self.quantile:
            return 2 * self.weights @ (residual * (self.quantile - (residual < 0)))[:, 0]
        lengths = self.lengths(residual)
        return lengths[0] ** 2 / 2 if self.model == "Lasso" else lengths.sum()

    def error(self, residual, errors):
        """Bound the change in the loss if each residual moves by its entry of `errors`."""
        if self.labels is not None:
            misses = -np.expm1(self._log_likelihoods(residual))
            return 2 * self.weights * misses @ errors.max(axis=1)
        if self.quantile:
            return 2 * self.weights @ errors[:, 0]
        length = self.lengths(errors).sum()
        return length * (self.lengths(residual)[0] + length if self.model == "Lasso" else 1)

    def pull(self, residual):
        """Return a vector for each column of `residual`, along the gradient."""
        if self.labels is not None:
            residual = (self.labels - softmax(self.log_odds(residual), 1))[:, -residual.shape[1] :]
        elif self.quantile:
            residual = self.quantile - (residual < 0)
        return self.weights[:, None] * residual

    def expression(self, residual, unit):
        """Return the loss of `unit` times a cvxpy `residual`."""
        if self.model == "LogitLasso":
            return self.weights @ cp.logistic(cp.multiply(2 * self.labels[:, 1:] - 1, residual))
        if self.model == "MNLogitLasso":
            own = cp.sum(cp.multiply(self.labels, residual), axis=1)
            return self.weights @ (cp.log_sum_exp(-residual, axis=1) + own)
        if self.quantile:
            return unit * self.weights @ (cp.abs(residual) + (2 * self.quantile - 1) * residual)
        weighted = cp.multiply(self.roots, residual)
        if self.model == "Lasso":
            return unit**2 * cp.sum_squares(weighted) / 2
        return unit * cp.sum(cp.norm(weighted, axis=0))

    def log_odds(self, residual):
        return -np.pad(residual, [(0, 0), (self.labels.shape[1] - residual.shape[1], 0)])

    def _log_likelihoods(self, residual):
        odds = self.log_odds(residual)
        return -logsumexp(odds - odds[self.labels][:, None], axis=1)


class Penalty:
    """The penalty of a `case` on the columns `kept`, with the settings that the fit filled in."""

    def __init__(self, case, kept, fitted):
        self.kind, self.given, self.size = case.kind, case.penalty, len(kept)
        self.ratio = getattr(case.penalty, "l1_ratio", 1.0)
        self.groups = case.penalty.groups[kept] if "group" in self.kind else None
        self.knot = getattr(fitted, "knot", None)
        self.weights = np.ones((len(kept), 1))
        if self.kind == "weighted":
            self.weights[:, 0] = case.penalty.weights[kept]
        elif self.kind == "l1-l2" and fitted.weights is not None:
            self.weights[:, 0] = fitted.weights
        self.is_convex = self.kind not in ("scad", "mcp", "l1-l2")

    def value(self, z):
        sizes, w = self.weights * np.abs(z), self.ratio
        if self.knot:
            start, end = self._bends()
            capped = sizes.clip(max=end)
            return (capped - (capped - start).clip(min=0) ** 2 / (2 * (end - start))).sum()
        if self.kind == "l1-l2":
            return sizes.sum() - self.given.gamma * np.linalg.norm(sizes)
        if self.kind == "slope":
            return np.sort(sizes.ravel())[::-1] @ self._ranks(z.size)
        rest = 0.0
        if self.kind == "elastic-net":
            rest = np.square(z).sum() / 2
        elif self.kind == "fused":
            rest = np.abs(np.diff(z[:, 0])).sum()
        elif self.kind == "clustered":
            values, counts = np.unique(z, return_counts=True)
            rest = counts @ np.abs(values - values[:, None]) @ counts / 2 / max(self.size - 1, 1)
        elif self.groups is not None:
            squares = np.bincount(self.groups, np.square(z).sum(axis=1))
            rest = np.sqrt(np.bincount(self.groups) * squares).sum()
        return w * sizes.sum() + (1 - w) * rest

    def slopes(self, z):
        """Return a and b such that Σ a|x| - Σ bx is, but for a constant, the majorizer at `z`."""
        if self.knot:
            start, end = self._bends()
            return ((end - np.abs(z)) / (end - start)).clip(0, 1), 0 * z
        tilt = self.weights**2 * z / (np.linalg.norm(self.weights * z) or 1.0)
        return self.weights + 0 * z, getattr(self.given, "gamma", 0.0) * tilt

    def expression(self, z, rows, unit):
        """Return a convex penalty at `unit` times a cvxpy `z`, with all but these `rows` zero."""
        total, w = cp.sum(cp.multiply(self.weights[rows], cp.abs(z))), self.ratio
        if self.kind == "slope":
            ranks = self._ranks(self.size * z.shape[1])[: z.size]
            return unit * cp.dotsort(cp.abs(cp.vec(z, order="C")), ranks)
        rest = 0.0
        if self.kind == "elastic-net":
            rest = unit * cp.sum_squares(z) / 2
        elif self.kind == "fused" and self.size > 1:
            rest = cp.norm1(np.diff(1.0 * (np.arange(self.size)[:, None] == rows), axis=0) @ z)
        elif self.kind == "clustered" and self.size > 1:
            i, j = np.triu_indices(len(rows), 1)
            rest = (cp.norm1(z[i] - z[j]) + (self.size - len(rows)) * total) / (self.size - 1)
        elif self.groups is not None:
            sizes, groups = np.bincount(self.groups), self.groups[rows]
            rest = sum(sizes[g] ** 0.5 * cp.norm(z[groups == g], "fro") for g in set(groups))
        return unit * (w * total + (1 - w) * rest)

    def _bends(self):
        return self.knot * (self.kind == "scad"), self.given.a * self.knot

    def _ranks(self, size):
        quantiles = norm.isf(self.given.q * np.arange(1, size + 1) / (2 * size))
        return quantiles / quantiles[0]
