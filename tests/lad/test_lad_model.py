"""LADLasso through its public interface."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from oracles import assert_optimal, objective, toeplitz

import sqrtreg
from sqrtreg import LADLasso


def check_loss(quantile, weights=1.0):
    return lambda r: cp.sum(cp.multiply(weights, cp.abs(r) + (2 * quantile - 1) * r))


@pytest.mark.parametrize("quantile", [0.5, 0.15])
@pytest.mark.parametrize("layout", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("options", [{}, {"intercept": False}, {"standardize": False}])
@pytest.mark.parametrize("method", ["auto", "lp"])
def test_optimum(quantile, layout, options, method):
    y, X = toeplitz(50, 80)
    X = (X + 0.5) * np.geomspace(0.3, 3, 80)
    results = LADLasso(y, layout(X), quantile=quantile, **options).fit(9.0, method=method)
    loss = check_loss(quantile)
    assert results.converged
    assert_optimal(results.params, y, X, 9.0, loss=loss, **options)
    assert results.objective == pytest.approx(
        objective(results.params, y, X, 9.0, loss=loss, **options)
    )
    np.testing.assert_allclose(results.predict(X), results.fittedvalues, atol=1e-10)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("layout", [np.asarray, sp.csc_array])
def test_weights_and_unpenalized_columns(intercept, layout, rng):
    y, X = toeplitz(60, 20)
    X[:, 4] = 0
    weights = rng.uniform(0.2, 5, 60)
    model = LADLasso(
        y, layout(X), intercept=intercept, unpenalized=[9, 2], weights=weights, quantile=0.7
    )
    results = model.fit(8.0)
    assert results.loadings[[2, 4, 9]].tolist() == [0, 0, 0]
    assert not {2, 9} & set(results.selected)
    loss = check_loss(0.7, weights / weights.mean())
    assert_optimal(
        results.params, y, X, 8.0, loss=loss, intercept=intercept, loadings=results.loadings
    )


def test_whole_weights_act_like_repeated_rows(rng):
    y, X = toeplitz(60, 20)
    counts = rng.integers(1, 4, 60)
    rows = np.repeat(np.arange(60), counts)
    repeated = LADLasso(y[rows], X[rows]).fit(10 * counts.mean())
    np.testing.assert_allclose(LADLasso(y, X, weights=counts).fit(10).params, repeated.params)


def test_a_constant_column_is_the_intercept():
    y, X = toeplitz(60, 10)
    base = LADLasso(y, X).fit(8.0).params
    params = LADLasso(y, np.insert(X, 3, 2.0, axis=1)).fit(8.0).params
    np.testing.assert_allclose(params, np.insert(base[1:], 3, base[0] / 2))


@pytest.mark.parametrize("penalty", ["l1", "scad", "mcp", "l1-l2"])
def test_neither_units_nor_the_size_of_outliers_matter(penalty):
    y, X = toeplitz(120, 150, signal=(4, 0, -3, 0, 5))

    def slopes(outlier, unit):
        spoiled = y + outlier * np.resize([1, *[0] * 19], 120)
        return LADLasso(unit * spoiled, X / unit, penalty).fit().params[1:] / unit**2

    base = slopes(1e3, 1.0)
    assert base[[0, 2, 4]].all()
    np.testing.assert_allclose(slopes(1e9, 1.0), base, atol=1e-7)
    np.testing.assert_allclose(slopes(1e3, 1e-6), base, atol=1e-7)


@pytest.fixture
def frame():
    y, X = toeplitz(200, 6, signal=(3, 0, 0, -2))
    return pd.DataFrame(X, columns=list("abcdef")).assign(y=y)


@pytest.mark.parametrize("unit", [1.0, 1e-9])
def test_refit_is_quantile_regression_on_the_selected_columns(frame, unit):
    results = sqrtreg.formula.lad_lasso("y ~ .", frame.assign(y=frame.y * unit), quantile=0.3).fit()
    assert list(results.selected) == ["a", "d"]
    # At its default tolerance statsmodels stops 0.01 short of the optimum.
    expected = sm.QuantReg.from_formula("y ~ a + d", frame).fit(q=0.3, p_tol=1e-10, max_iter=5000)
    for refit in (results.post_quantreg(), results.post_ols()):
        assert isinstance(refit.model, sm.QuantReg)
        pd.testing.assert_series_equal(refit.params / unit, expected.params, atol=1e-4)
        pd.testing.assert_series_equal(refit.bse / unit, expected.bse, rtol=1e-3)
    assert "QuantReg" in str(refit.summary())


def test_no_penalty_gives_the_pseudo_r_squared_of_statsmodels(frame):
    results = sqrtreg.formula.lad_lasso("y ~ a + d", frame, quantile=0.3).fit(0)
    expected = sm.QuantReg.from_formula("y ~ a + d", frame).fit(q=0.3).prsquared
    assert results.prsquared == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("penalty", "lam", "phrases"),
    [
        ("l1", "auto", ["Belloni and Chernozhukov", "duality gap"]),
        ("l1", "wang", ["Wang (2013)"]),
        ("l1", 1e4, ["Nothing is selected"]),
        ("scad", "auto", ["stationary point", "of the 2 selected"]),
        ("l1-l2", "auto", ["Qin and Zhang", "stationary point"]),
    ],
)
def test_summary(frame, penalty, lam, phrases):
    results = sqrtreg.formula.lad_lasso("y ~ .", frame, penalty=penalty).fit(lam)
    text = " ".join(str(results.summary()).split())
    assert all(phrase in text for phrase in [*phrases, "Quantile: 0.5", "Intercept"])
    assert "Stata" not in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y, X: LADLasso(y, X, "fused"), "'fused'.*'l1', 'scad', 'mcp', 'l1-l2'"),
        (lambda y, X: sqrtreg.SqrtLasso(y, X, "l1-l2"), "'l1-l2'.*'l1', 'group'"),
        (lambda y, X: LADLasso(y, X, quantile=1), "`quantile`"),
        (lambda y, X: LADLasso(y, X, absorb=np.arange(30) % 3), "`absorb`.*`unpenalized`"),
        (lambda y, X: LADLasso(0 * y, X), "constant"),
        (lambda y, X: LADLasso(y, X).fit("belloni"), "square-root loss.*'sign', 'wang'"),
        (lambda y, X: sqrtreg.SqrtLasso(y, X).fit("sign"), "check loss.*'belloni'"),
        (lambda y, X: LADLasso(y, X).fit(method="admm"), "`method`.*'lp'"),
        (lambda y, X: LADLasso(y, X).fit(cov_type="HC1"), "`cov_type`"),
        (lambda y, X: LADLasso(y, X * [1, 1e-170, 1]), "'x2'.*Rescale"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(*toeplitz(30, 3))
