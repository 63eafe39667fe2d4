"""The squared, constrained and logistic losses against the solvers that specialize in them."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import skglm
import spgl1
from scipy.special import expit
from sklearn import linear_model
from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

import sqrtreg
from benchmarks.harness import Attempts, best_time, milliseconds, multiple, print_header, print_row
from benchmarks.problems import chosen, correlated, expanded

AS_GIVEN = {"intercept": False, "standardize": False}
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
# A peer is stopped at this many times our time.
PATIENCE = 20


def against_specialists(options: Namespace) -> None:
    """Print our time for each problem, and each peer's as a multiple of it."""
    _compile_skglm()
    wide = partial(correlated, 1000, 20_000, 10)
    cases: dict[str, Callable[[], list[str]]] = {
        "Lasso, Toeplitz 1,000 x 20,000 (0.1)": partial(_lasso, wide, 0.1)
    }
    for name in ("housing", "bodyfat") if options.data else ():
        build = partial(expanded, options.data, name, 7, 1)
        for share in (1e-3, 1e-4):
            cases[f"Lasso, {name}7 ({share:g})"] = partial(_lasso, build, share)
        cases[f"constrained, {name}7 (0.001)"] = partial(_constrained, build, 1e-3)
    cases["constrained, Toeplitz 1,000 x 20,000 (0.1)"] = partial(_constrained, wide, 0.1)
    for n, p in ((1000, 20_000), (10_000, 200)):
        for share in (0.3, 0.03):
            build = partial(correlated, n, p, 10)
            cases[f"logit, Toeplitz {n:,} x {p:,} ({share})"] = partial(_logit, build, share)
    print_header("Problem", "sqrtreg", "skglm", "scikit-learn", "spgl1")
    for name, cells in chosen(cases, options.only):
        print_row(name, *cells)


def _lasso(build: Callable, share: float) -> list[str]:
    y, X, *_ = build()
    lam = share * np.abs(y @ X).max()

    def objective(coef: np.ndarray) -> float:
        return np.square(y - X @ coef).sum() / 2 + lam * np.abs(coef).sum()

    def fit() -> Any:
        return sqrtreg.Lasso(y, X, **AS_GIVEN).fit(lam)

    alpha, radius = lam / len(y), np.linalg.norm(fit().resid)
    peers = [
        _ladder(y, X, partial(skglm.Lasso, alpha, max_iter=1000)),
        _ladder(y, X, partial(linear_model.Lasso, alpha, max_iter=10**6, copy_X=False)),
        _spgl1(y, X, radius),
    ]
    return _row(fit, objective, peers)


def _constrained(build: Callable, share: float) -> list[str]:
    y, X, *_ = build()
    lasso = sqrtreg.Lasso(y, X, **AS_GIVEN).fit(share * np.abs(y @ X).max())
    radius = np.linalg.norm(lasso.resid)

    def objective(coef: np.ndarray) -> float:
        # The exact penalty charges a fit for leaving the ball, at the constraint's own price.
        beyond = max(np.linalg.norm(y - X @ coef) - radius, 0.0)
        return np.abs(coef).sum() + beyond * radius / lasso.lam

    def fit() -> Any:
        return sqrtreg.ConstrainedLasso(y, X, **AS_GIVEN).fit(radius)

    return _row(fit, objective, [[], [], _spgl1(y, X, radius)])


def _logit(build: Callable, share: float) -> list[str]:
    X = build().X
    y = np.random.default_rng(1).random(len(X)) < expit(X[:, :10].sum(axis=1) / 2)
    lam, signs = share * np.abs((y - 0.5) @ X).max(), 2.0 * y - 1

    def objective(coef: np.ndarray) -> float:
        return np.logaddexp(0, -signs * (X @ coef)).sum() + lam * np.abs(coef).sum()

    def fit() -> Any:
        # At the small level, the wide problem's classes are separated.
        with warnings.catch_warnings(action="ignore", category=PerfectSeparationWarning):
            return sqrtreg.LogitLasso(y, X, **AS_GIVEN).fit(lam)

    liblinear = partial(linear_model.LogisticRegression, C=1 / lam, l1_ratio=1, solver="liblinear")
    peers = [
        _ladder(signs, X, partial(skglm.SparseLogisticRegression, lam / len(y))),
        _ladder(signs, np.ascontiguousarray(X), liblinear),
        [],
    ]
    return _row(fit, objective, peers)


def _row(fit: Callable, objective: Callable, peers: list[Attempts]) -> list[str]:
    optimum, ours = objective(fit().params), best_time(fit, 2)

    def excess(coef: np.ndarray) -> float:
        return objective(coef) / optimum - 1

    cells = [multiple(peer, excess, ours, PATIENCE) if peer else "–" for peer in peers]
    return [milliseconds(ours), *cells]


def _ladder(y: np.ndarray, X: np.ndarray, make: Callable[..., Any]) -> Attempts:
    def fit(tol: float) -> np.ndarray:
        return make(tol=tol, fit_intercept=False).fit(X, y).coef_.ravel()

    return [partial(fit, tol) for tol in TOLERANCES]


def _spgl1(y: np.ndarray, X: np.ndarray, radius: float) -> Attempts:
    """Return basis pursuit denoising, which is told the optimal length of the residual."""

    def fit(tol: float) -> np.ndarray:
        return spgl1.spg_bpdn(X, y, radius, opt_tol=tol, iter_lim=10**6)[0]

    return [partial(fit, tol) for tol in TOLERANCES[2:]]


def _compile_skglm() -> None:
    X = np.asfortranarray(np.random.default_rng(0).standard_normal((20, 30)))
    for kind in (skglm.Lasso, skglm.SparseLogisticRegression):
        kind(0.1, fit_intercept=False).fit(X, np.sign(X[:, 0]))
