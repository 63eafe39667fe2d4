"""Refits count absorbed effects as a regression on dummies does, and reach the optimum."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeResult, linprog
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg import LADLasso, formula
from sqrtreg.results import maximum_likelihood

SLOPES = ["a", "b"]
STATISTICS = (
    *("aic", "bic", "llf", "rsquared", "rsquared_adj", "ess", "centered_tss", "uncentered_tss"),
    *("mse_total", "scale", "df_resid", "fittedvalues", "resid"),
)


@pytest.fixture(params=[["firm"], ["year", "firm"]], ids="+".join)
def absorb(request):
    return request.param


@pytest.fixture(params=[("", None), ("", "w"), ("0 + ", None), ("0 + ", "w")], ids=str)
def fits(request, data, absorb):
    start, weights = request.param
    model = formula.sqrt_lasso(f"y ~ {start}a + b", data, absorb=absorb, weights=weights)
    dummies = " + ".join(f"C({name})" for name in absorb)
    peer = smf.wls(f"y ~ a + b + {dummies}", data, weights=data.w if weights else 1.0)
    return model.fit().post_ols(), peer.fit()


def test_statistics_are_those_of_dummies(fits):
    refit, peer = fits
    for name in STATISTICS:
        assert_allclose(getattr(refit, name), getattr(peer, name), atol=1e-9, err_msg=name)
    assert_allclose(refit.info_criteria("hqic"), peer.info_criteria("hqic"))
    test = peer.f_test("a = 0, b = 0")
    assert_allclose([refit.fvalue, refit.f_pvalue], [test.fvalue, test.pvalue], rtol=1e-6)
    assert f"{peer.rsquared:.3f}" in str(refit.summary())
    for kind in ("HC0", "HC1", "HC2", "HC3"):
        expected = getattr(peer, f"{kind}_se")[SLOPES]
        assert_allclose(getattr(refit, f"{kind}_se")[SLOPES], expected)
        assert_allclose(refit.get_robustcov_results(kind).bse[-2:], expected)


def test_predictions_and_intervals_are_those_of_dummies(fits, data):
    refit, peer = fits
    new = data[:9].assign(a=3.0, year=2)
    assert_allclose(refit.predict(new), peer.predict(new))
    assert_allclose(refit.predict(), peer.predict())
    for rows in (new, None):
        found, expected = (fit.get_prediction(rows).summary_frame() for fit in fits)
        assert_allclose(found, expected, atol=1e-9)
    assert np.isnan(refit.predict(new.assign(firm=np.nan))).all()
    refit.remove_data()
    assert_allclose(refit.predict(new), peer.predict(new))


def test_within_r_squared(data):
    refit = formula.sqrt_lasso("y ~ a + b", data, absorb="firm").fit().post_ols()
    within = data[["y", *SLOPES]] - data.groupby("firm")[["y", *SLOPES]].transform("mean")
    assert_allclose(refit.rsquared_within, smf.ols("y ~ a + b", within).fit().rsquared)


def test_what_cannot_count_the_effects_is_refused(data):
    model = formula.sqrt_lasso("y ~ a + b", data, absorb="firm")
    refit = model.fit().post_ols()
    for call in (
        refit.get_influence,
        refit.outlier_test,
        lambda: refit.conf_int_el(1, upper_bound=3, lower_bound=1),
        lambda: refit.compare_lm_test(refit),
        lambda: refit.get_robustcov_results("cluster", groups=data.year),
        lambda: model.fit(cov_type="HC1").post_ols().get_prediction(data),
    ):
        with pytest.raises(ValueError, match="absorbed effect"):
            call()
    with pytest.raises(ValueError, match="absorbs 'firm'"):
        refit.predict(data[SLOPES])


@pytest.mark.parametrize("seed", range(30, 42))
def test_quantile_refit_is_the_optimum(seed):
    rng = np.random.default_rng(seed)
    X, quantile = rng.standard_normal((101, 4)), (0.25, 0.5, 0.85)[seed % 3]
    y = 2 * X[:, 0] - X[:, 1] + rng.standard_normal(101) * (1 + abs(X[:, 0]))
    weights = rng.uniform(1, 3, 101) if seed % 2 else None
    results = LADLasso(y, X, weights=weights, quantile=quantile).fit()
    columns, sizes = np.c_[np.ones(101), X[:, results.selected]], 1 if seed % 2 == 0 else weights
    bounds = np.outer(sizes * np.ones(101), [quantile - 1, quantile])
    dual = linprog(-y, A_eq=columns.T, b_eq=np.zeros(columns.shape[1]), bounds=bounds)
    refit = results.post_quantreg()
    assert_allclose(refit.params, -dual.eqlin.marginals, atol=1e-8)
    assert_allclose(refit.fittedvalues, columns @ refit.params)
    assert_allclose(refit.resid, y - refit.predict(X), atol=1e-10)


def test_an_extreme_quantile_has_a_refit_and_no_standard_errors(data):
    results = formula.lad_lasso("y ~ a + b", data[:40], quantile=0.02).fit(0)
    assert "refit" in str(results.summary())
    with pytest.warns(UserWarning, match="too few rows lie beyond"):
        refit = results.post_quantreg()
    assert_allclose(refit.params, results.params)
    assert refit.bse.isna().all()


@pytest.mark.parametrize("failing", [{"highs"}, {"highs", "highs-ipm"}], ids=len)
def test_a_failed_search_for_separation_is_not_taken_for_none(monkeypatch, failing):
    def flaky(*arguments, method, **options):
        if method in failing:
            return OptimizeResult(x=None, status=4, message="Numerical difficulties.")
        return linprog(*arguments, method=method, **options)

    monkeypatch.setattr(maximum_likelihood, "linprog", flaky)
    basis, codes = np.array([[-1.0], [0], [0], [1]]), np.array([0.0, 0, 1, 1])
    if len(failing) == 1:
        assert maximum_likelihood._search(basis, codes) is not None
    else:
        with pytest.warns(ConvergenceWarning, match="Numerical difficulties"):
            assert maximum_likelihood._search(basis, codes) is None
