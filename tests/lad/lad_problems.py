"""Problems under the check loss, with their optima from HiGHS."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from sqrtreg.design import standardize
from sqrtreg.losses.quantile import Quantile
from sqrtreg.penalties import L1
from sqrtreg.solvers.quantile_methods import QUANTILE_METHODS
from sqrtreg.solvers.stacking import stack


def toeplitz(rng, n, p, correlation=0.5):
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    return X


def regression(seed, n, p, noise="standard_normal"):
    rng = np.random.default_rng(seed)
    X = toeplitz(rng, n, p)
    truth = np.zeros(p)
    truth[:10:2] = rng.uniform(1, 10, len(truth[:10:2]))
    return X @ truth + getattr(rng, noise)(n), X, truth


def build(y, X, lam=0.0, quantile=0.5, weights=None, free=None, penalty=None, scaled=True):
    """Return the problem with the columns `free` in front: by default, an intercept."""
    free = np.ones((len(y), 1)) if free is None else free
    columns = standardize(X, y, bool(free.shape[1]), scaled)
    problem = stack(free, columns, y, Quantile(quantile, weights), penalty or L1())
    return replace(problem, lam=lam)


def solve(problem, method="auto", maxiter=None):
    return QUANTILE_METHODS[method].solve(problem, problem.origin(), 1e-8, maxiter)


def dense(problem):
    return problem.design.project(np.eye(len(problem.response)))


def objective(problem, coef, slopes):
    """Return the loss plus `slopes` times the sizes of `coef`, from the definition."""
    residual = problem.response - dense(problem) @ coef
    weights = 1.0 if problem.loss.weights is None else problem.loss.weights
    check = residual * (problem.loss.quantile - (residual < 0))
    return 2 * np.sum(weights * check) + slopes @ np.abs(coef)


def highs(problem, rising, falling=None):
    """Return the minimizer when the coefficients cost `rising` and `falling` per unit."""
    n, p = problem.design.shape
    falling = rising if falling is None else falling
    norms, unit = problem.norms, np.abs(problem.response).mean() or 1.0
    X = dense(problem) / norms
    weights = np.ones(n) if problem.loss.weights is None else problem.loss.weights
    quantile = problem.loss.quantile
    costs = [rising / norms, falling / norms, 2 * quantile * weights, 2 * (1 - quantile) * weights]
    matrix = np.hstack([X, -X, np.eye(n), -np.eye(n)])
    found = linprog(np.concatenate(costs), A_eq=matrix, b_eq=problem.response / unit).x
    return (found[:p] - found[p : 2 * p]) * unit / norms


def levels(problem):
    return problem.lam * problem.penalty.coordinate_weights(problem.design.shape[1])


def awkward(seed):
    """Return a small problem with a random mix of the features that make it degenerate."""
    rng = np.random.default_rng(seed)
    n, p = rng.choice([3, 12, 40, 90]), rng.choice([1, 4, 25, 120])
    X = [
        toeplitz(rng, n, p, rng.choice([0.0, 0.99])),
        (rng.random((n, p)) < 0.2).astype(float),
        np.eye(p + 1)[rng.integers(p + 1, size=n)],
        rng.integers(-2, 3, (n, p)).astype(float),
    ][rng.integers(4)]
    X[0, 0] = X[1, 0] + 1
    if rng.random() < 0.3:
        X = np.hstack([X, X[:, :3], -X[:, :1]])
    y = X[:, :3].sum(axis=1) + rng.choice([0, 1e-6, 1, 1]) * rng.standard_cauchy(n)
    y = [y, y, np.round(y), np.maximum(y, 1.0) - 1.0, (y > 0.5) * 1.0][rng.integers(5)]
    if rng.random() < 0.3:
        rows = np.r_[0, 1, rng.integers(n // 2 + 1, size=n)]
        X, y, n = X[rows], y[rows], n + 2
    if rng.random() < 0.2:
        y[rng.integers(n, size=2)] = 1e9 * rng.choice([-1, 1], 2)
    y[0] += not np.ptp(y)
    control = rng.standard_normal(n)
    free = np.column_stack([np.ones(n), control, 2 * control + 1])[:, : rng.choice([0, 1, 1, 3])]
    weights = rng.lognormal(size=n)
    scaled, unit = rng.random() < 0.6, 10.0 ** rng.choice([-8, 0, 0, 8])
    X = X * unit * 10.0 ** (rng.choice([0, 0, 4]) * rng.uniform(-1, 1, X.shape[1]))
    lam = rng.choice([0, 1e-9, 1e-3, 0.1, 0.5, 1, 2, 100]) * np.sqrt(n) * (1 if scaled else unit)
    return build(
        y * 10.0 ** rng.choice([-8, 0, 0, 8]),
        sparse.csc_array(X) if rng.random() < 0.3 else X,
        lam,
        rng.choice([0.5, 0.5, 0.25, 0.02, 0.98]),
        weights / weights.mean() if rng.random() < 0.3 else None,
        free,
        scaled=scaled,
    )
