"""Simulated labels and responses, and the three objectives written for cvxpy."""

import warnings

import cvxpy as cp
import numpy as np
from oracles import toeplitz
from scipy.stats import norm

from sqrtreg import LogitLasso, MNLogitLasso, MultiSqrtLasso, penalties

MODELS = [LogitLasso, MNLogitLasso, MultiSqrtLasso]


def sample(model, n=80, p=8, seed=0, count=3):
    """Return a response of the model's kind, which the first three columns explain, and X."""
    rng, X = np.random.default_rng(seed + 1), toeplitz(n, p, seed=seed)[1]
    linear = X[:, :3] @ np.resize([1.5, -1, 0, 0, 1, -1.5, -1, 0, 0.5, 1], (3, count))
    X = X * np.resize([1, 20, 0.1], p) + 3
    if model is MultiSqrtLasso:
        return 2 * linear + rng.standard_normal((n, count)) * np.resize([0.3, 1, 3], count), X
    linear = linear[:, : 2 if model is LogitLasso else count]
    return (linear + rng.gumbel(size=linear.shape)).argmax(axis=1), X


def loss(model, y, linear, weights):
    if model is LogitLasso:
        return weights @ (cp.logistic(linear[:, 0]) - cp.multiply(y, linear[:, 0]))
    if model is MNLogitLasso:
        own = cp.sum(cp.multiply(np.eye(y.max() + 1)[y], linear), axis=1)
        return weights @ (cp.log_sum_exp(linear, axis=1) - own)
    return cp.sum(cp.norm(cp.multiply(np.sqrt(weights)[:, None], y - linear), axis=0))


def rows(B):
    return cp.sum(cp.norm(B, axis=1))


def entries(B):
    return cp.sum(cp.abs(B))


def _slope(B):
    weights = norm.isf(0.1 * np.arange(1, B.size + 1) / (2 * B.size))
    return cp.dotsort(cp.abs(cp.vec(B, order="C")), weights / weights[0])


WEIGHTS = np.array([0, 1, 2, 0.5, 1, 1, 1, 1])
MATRIX_PENALTIES = {
    "l1": ("l1", entries),
    "weighted l1": (penalties.L1(WEIGHTS), lambda B: cp.sum(WEIGHTS @ cp.abs(B))),
    "elastic net": (penalties.ElasticNet(), lambda B: entries(B) / 2 + cp.sum_squares(B) / 4),
    "rows": ("group", rows),
    "groups": (
        penalties.SparseGroup([0, 0, 0, 1, 1, 1, 1, 1]),
        lambda B: 3**0.5 * cp.norm(B[:3], "fro") + 5**0.5 * cp.norm(B[3:], "fro"),
    ),
    "sparse rows": ("sparse-group", lambda B: (entries(B) + rows(B)) / 2),
    "slope": ("slope", _slope),
}


def assert_optimal(res, y, X, penalty, loadings=None, weights=None):
    """Assert that the parameters attain the reported objective, and that it is Clarabel's."""
    model, intercept = type(res.model), res.model.intercept
    params = np.reshape(res.params, (len(res.params), -1))
    weights = np.ones(len(y)) if weights is None else weights / weights.mean()
    loadings = X.std(axis=0) if loadings is None else loadings
    design = np.c_[np.ones((len(y), int(intercept))), X]

    def objective(B):
        size = penalty(cp.multiply(loadings[:, None], B[int(intercept) :]))
        return loss(model, y, design @ B, weights) + res.lam * size

    problem = cp.Problem(cp.Minimize(objective(cp.Variable(params.shape))))
    with warnings.catch_warnings(action="ignore"):
        problem.solve(cp.CLARABEL)
    assert res.converged
    np.testing.assert_allclose(objective(cp.Constant(params)).value, res.objective, rtol=1e-10)
    np.testing.assert_allclose(res.objective, problem.value, rtol=1e-6)
