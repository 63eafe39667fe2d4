import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from family_cases import sample
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg import InterpolationWarning, MultiSqrtLasso, SqrtLasso, formula, rules


@pytest.fixture
def data(rng):
    Y, X = sample(MultiSqrtLasso, p=5)
    data = pd.DataFrame(np.c_[Y, X], columns=list("uvwabcde"))
    data["firm"], data["size"] = np.arange(80) % 8, rng.uniform(1, 3, 80)
    return data.assign(u=data["u"] + data["firm"])


@pytest.mark.parametrize("lam", [2.0, "belloni", rules.Exact(draws=200)])
def test_one_response_is_the_square_root_lasso(lam):
    Y, X = sample(MultiSqrtLasso)
    res, single = MultiSqrtLasso(Y[:, 0], X).fit(lam), SqrtLasso(Y[:, 0], X).fit(lam)
    assert res.lam == pytest.approx(single.lam, 1e-10)
    assert_allclose(res.params, single.params[:, None], atol=1e-7)
    assert_allclose(res.rsquared, [single.rsquared], rtol=1e-7)


def test_under_l1_each_response_is_its_own_square_root_lasso(data):
    options = {"absorb": "firm", "weights": "size", "unpenalized": "e", "penalty": "l1"}
    model = formula.multi_sqrt_lasso("u + v + w ~ .", data, **options)
    res, path = model.fit(2.0), model.fit_path([2.0])
    assert_allclose(path.params.iloc[0].unstack().loc[res.params.index], res.params, atol=1e-6)
    for name, refit in res.post_ols().items():
        single = formula.sqrt_lasso(f"{name} ~ a + b + c + d + e", data, **options).fit(2.0)
        assert_allclose(res.params[name], single.params, atol=1e-6)
        assert_allclose(res.effects["firm"][name], single.effects["firm"], atol=1e-6)
        assert_allclose(res.resid[name], single.resid, atol=1e-6)
        assert_allclose(res.predict(data[:9])[name], single.predict(data[:9]), atol=1e-6)
        assert res.rsquared[name] == pytest.approx(single.rsquared, 1e-6)
        assert res.sigma[name] == pytest.approx((single.ssr / (80 - 7 - 1)) ** 0.5, 1e-6)
        pd.testing.assert_series_equal(refit.bse, single.post_ols().bse)


def test_cross_validation_removes_each_responses_effects(data):
    rule, exog = rules.CV(2, n_lams=2, min_ratio=0.2), data[list("abc")]
    shifted = data[["u", "v"]].add(100 * data["firm"] ** 2, axis=0)
    one, other = (
        MultiSqrtLasso(Y, exog, absorb=data["firm"]).fit(rule).lam_choice.curve["score"]
        for Y in (data[["u", "v"]], shifted)
    )
    assert_allclose(one, other, rtol=1e-6)
    assert one[1] < one[0] / 2


def test_rows_enter_whole_and_each_noise_level_is_found(rng):
    X, noise = rng.standard_normal((400, 60)), np.array([0.01, 1, 3])
    Y = X[:, [4, 9]] @ [[2, 1, -1], [1, -2, 1]] + rng.standard_normal((400, 3)) * noise
    res = MultiSqrtLasso(Y, X).fit(rules.Exact(draws=200))
    assert res.selected.tolist() == [4, 9]
    assert res.params[[5, 10]].all()
    assert_allclose(res.sigma, noise, rtol=0.1)
    for y, refit in zip(Y.T, res.post_ols(), strict=True):
        assert_allclose(refit.bse, sm.OLS(y, sm.add_constant(X[:, [4, 9]])).fit().bse)


def test_errors_and_warnings_name_the_response(data):
    with pytest.raises(ValueError, match="response 'v' is constant"):
        formula.multi_sqrt_lasso("u + v ~ a + b", data.assign(v=1.0))
    with pytest.raises(ValueError, match="fit 'v' exactly"):
        formula.multi_sqrt_lasso("u + v ~ a + b", data.assign(v=data["a"]), unpenalized="a")
    with pytest.warns(InterpolationWarning, match="interpolates 'v':"):
        formula.multi_sqrt_lasso("u + v ~ a + b", data.assign(v=data["a"])).fit(2.0)
    with pytest.warns(ConvergenceWarning, match="fit of 'v' is not certified"):
        formula.multi_sqrt_lasso("u + v ~ a + b", data.assign(u=data["u"] * 1e12)).fit(2.0)


def test_default_knot_counts_the_rows_once(rng):
    X = rng.standard_normal((60, 8))
    y = X[:, :3] @ [2, 0.9, -0.6] + rng.standard_normal(60)
    single = SqrtLasso(y, X, "mcp").fit(2.0)
    several = MultiSqrtLasso(np.c_[y, y, y], X, "mcp").fit(2.0)
    np.testing.assert_allclose(several.params[:, 1], single.params, atol=1e-5)


@pytest.mark.parametrize("intercept", [True, False])
def test_the_summary_says_if_r_squared_is_uncentered(intercept):
    res = MultiSqrtLasso(*sample(MultiSqrtLasso), intercept=intercept).fit(3.0)
    assert ("uncentered" in str(res.summary())) != intercept
