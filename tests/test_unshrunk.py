"""Fits in which no penalty holds back the coefficients of nearly dependent columns."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg import LADLasso, Lasso, LogitLasso, MultiSqrtLasso, SqrtLasso, penalties


def exact_residual(y, X):
    """Least squares with an intercept, by Gram and Schmidt's method in rational numbers."""
    done = []
    for column in np.c_[np.ones(len(y)), X, y].T:
        left = np.array([Fraction(entry) for entry in column])
        for earlier in done:
            left = left - earlier * (earlier @ left / (earlier @ earlier))
        done.append(left)
    return done[-1].astype(float)


def near_copies(blur, n=30):
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((n, 5))
    y = Z[:, 0] + Z[:, 4] + rng.standard_normal(n)
    return y, np.c_[Z[:, :4], Z[:, 0] + blur * Z[:, 4]], Z


@pytest.mark.parametrize("model", [SqrtLasso, Lasso])
@pytest.mark.parametrize("blur", [1e-7, 1e-9, 1e-10])
def test_a_near_copy_gives_the_least_squares_of_exact_arithmetic(model, blur):
    y, X, _ = near_copies(blur)
    results = model(y, X).fit(0)
    assert results.converged
    # The data's last digit moves the span by this much.
    assert_allclose(results.resid, exact_residual(y, X), atol=1e-14 / blur)
    assert_allclose(results.predict(X), results.fittedvalues, atol=1e-14 / blur)


@pytest.mark.parametrize(
    ("model", "blur", "noise"),
    [(SqrtLasso, 1e-10, 1e-6), (Lasso, 1e-11, 1e-6), (LADLasso, 1e-12, 1e-3)],
)
def test_it_warns_if_rounding_the_coefficients_costs_as_much_as_the_noise(model, blur, noise):
    y, X, Z = near_copies(blur, n=40)
    signal = Z[:, 0] + Z[:, 4]
    with pytest.warns(ConvergenceWarning):
        assert not model(signal + noise * (y - signal), X).fit(0).converged


@pytest.mark.parametrize("model", [SqrtLasso, LADLasso])
def test_a_small_difference_of_huge_integers_is_no_rounding_error(model):
    rng = np.random.default_rng(0)
    start, duration = rng.integers(10**9, size=200), rng.integers(10, size=200)
    y = duration + rng.standard_normal(200)
    results = model(y, 1.7e15 + np.c_[start, start + duration]).fit(0)
    assert_allclose(results.objective, model(y, np.c_[start, duration]).fit(0).objective, 1e-5)


@pytest.mark.parametrize("storage", [np.asarray, sp.csc_array])
def test_many_mixtures_of_a_few_columns_do_not_interpolate_by_their_rounding_errors(storage):
    y, _, Z = near_copies(0.0)
    mixtures = Z @ np.random.default_rng(1).standard_normal((5, 80)) + 1e6
    results = SqrtLasso(y, storage(mixtures)).fit(0)
    assert results.converged
    assert_allclose(results.resid, exact_residual(y, Z), atol=1e-6)
    assert np.abs(results.params[1:]).max() < 10


def test_a_logit_on_a_near_copy_has_the_likelihood_of_any_basis():
    y, X, Z = near_copies(1e-9, n=200)
    results = LogitLasso(y > 0, X).fit(0)
    assert results.converged
    assert_allclose(results.objective, -sm.Logit(y > 0, sm.add_constant(Z)).fit(disp=0).llf, 1e-6)


@pytest.mark.parametrize("model", [SqrtLasso, LADLasso, LogitLasso])
def test_near_copies_of_weight_zero_select_as_any_basis_of_them(model):
    y, X, Z = near_copies(1e-9, n=200)
    y = y + Z[:, 1] > 0 if model is LogitLasso else y + Z[:, 1]
    penalty = penalties.L1([0, 1, 1, 1, 0])
    results, expected = (model(y, exog, penalty).fit(3.0) for exog in (X, Z))
    assert results.converged
    assert results.params[2] != 0
    assert_allclose(results.params[2:5], expected.params[2:5], atol=1e-5)


def total_and_parts(mean, n, seed):
    rng = np.random.default_rng(seed)
    parts = np.round(mean + rng.standard_normal((n, 3)), 2)
    return parts[:, 0] - mean + 2 * rng.standard_normal(n), parts, parts.sum(axis=1)


@pytest.mark.parametrize("model", [SqrtLasso, Lasso, LADLasso, LogitLasso, MultiSqrtLasso])
@pytest.mark.parametrize(("mean", "n"), [(1e4, 50), (1e6, 50), (1e8, 50), (1e6, 3000)])
def test_a_total_beside_its_parts_adds_nothing(model, mean, n):
    for seed in range(4):
        y, parts, total = total_and_parts(mean, n, seed)
        y = {LogitLasso: y > 0, MultiSqrtLasso: np.c_[y, y[::-1]]}.get(model, y)
        X = np.c_[parts, total]
        results, expected = model(y, X).fit(0), model(y, parts - mean).fit(0)
        assert results.converged
        assert np.abs(results.params[1:]).max() < 100
        assert_allclose(results.objective, expected.objective, rtol=1e-7)
        assert_allclose(results.predict(X), results.fittedvalues, atol=1e-13 * mean)


def test_a_total_of_weight_zero_and_the_end_of_a_path_add_nothing():
    y, parts, total = total_and_parts(1e6, 50, 0)
    X, expected = np.c_[parts, total, y[::-1]], SqrtLasso(y, parts).fit(0).objective
    free = SqrtLasso(y, X, penalties.L1([0, 0, 0, 0, 1])).fit(50)
    assert_allclose(free.objective, expected, rtol=1e-7)
    assert_allclose(SqrtLasso(y, X[:, :4]).fit_path([1, 0]).objective[-1], expected, rtol=1e-7)
