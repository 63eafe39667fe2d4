import importlib
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from oracles import toeplitz
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import check_estimator

from sqrtreg import LADLasso, SqrtLasso
from sqrtreg.sklearn import LADLassoRegressor, SqrtLassoRegressor

both = pytest.mark.parametrize("regressor", [SqrtLassoRegressor, LADLassoRegressor])


@both
def test_scikit_learns_own_checks(regressor):
    check_estimator(regressor(), on_skip=None)


@pytest.mark.parametrize("storage", [np.array, sp.csr_array, sp.coo_matrix])
def test_settings_reach_the_model(storage):
    y, X = toeplitz(80, 12)
    shared = {"penalty": "mcp", "standardize": False, "unpenalized": [11]}
    for regressor, res in [
        (
            SqrtLassoRegressor("rlasso", cov_type="HC1", **shared),
            SqrtLasso(y, X, **shared).fit("rlasso", "HC1"),
        ),
        (
            LADLassoRegressor(9.0, quantile=0.3, **shared),
            LADLasso(y, X, quantile=0.3, **shared).fit(9.0),
        ),
    ]:
        regressor.fit(storage(X), y)
        assert_allclose([regressor.intercept_, *regressor.coef_], res.params, atol=1e-6)
        assert_allclose(regressor.predict(storage(X)), res.fittedvalues, atol=1e-6)
        assert regressor.lam_ == pytest.approx(res.lam)


@both
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_constant_feature(regressor, fit_intercept):
    y, X = toeplitz(80, 5)
    X = np.c_[X, np.full(80, 4.0)]
    fitted = regressor(fit_intercept=fit_intercept).fit(X, y + 50)
    assert (fitted.coef_[-1] == 0) == fit_intercept == (fitted.intercept_ != 0)
    assert_allclose(fitted.predict(X), fitted.results_.fittedvalues)


@both
def test_pipeline_keeps_the_names(regressor, rng):
    X = pd.DataFrame(rng.standard_normal((200, 4)), columns=list("abcd"))
    y = 5 + 3 * X["a"] * X["c"] + rng.standard_normal(200)
    pipeline = make_pipeline(PolynomialFeatures(), regressor()).set_output(transform="pandas")
    assert pipeline.fit(X, y).score(X, y) > 0.7
    assert list(pipeline[-1].results_.selected) == ["a c"]


@both
def test_grid_search_prefers_a_level_that_selects(regressor):
    y, X = toeplitz(90, 20)
    search = GridSearchCV(regressor(), {"lam": [1e3, "auto"]}, cv=3).fit(X, y)
    assert search.best_params_ == {"lam": "auto"}


@both
def test_double_machine_learning_removes_the_confounding(regressor, rng):
    doubleml = pytest.importorskip("doubleml")
    X = rng.standard_normal((600, 30))
    d = X[:, 0] + rng.standard_normal(600)
    y = 0.5 * d + 2 * X[:, 0] + rng.standard_normal(600)
    data = doubleml.DoubleMLData.from_arrays(X, y, d)
    model = doubleml.DoubleMLPLR(data, regressor(), regressor(), draw_sample_splitting=False)
    first, second = np.arange(600).reshape(2, -1)
    model.set_sample_splitting([(first, second), (second, first)])
    assert np.polyfit(d, y, 1)[0] > 1.3
    assert model.fit().coef[0] == pytest.approx(0.5, abs=0.2)


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    monkeypatch.delitem(sys.modules, "sqrtreg.sklearn")
    with pytest.raises(ImportError, match="pip install -U scikit-learn"):
        importlib.import_module("sqrtreg.sklearn")
