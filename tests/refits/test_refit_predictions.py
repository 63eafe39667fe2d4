"""Refits predict from the user's data as statsmodels' formula fits do."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.numdiff import approx_fprime

from sqrtreg import DoubleSelection, SqrtLasso, formula

TERMS = "a + b + np.log(size) + arm"
PEERS = {
    "sqrt_lasso": ("y", lambda text, data: smf.ols(text, data).fit()),
    "lad_lasso": ("y", lambda text, data: smf.quantreg(text, data).fit(p_tol=1e-10)),
    "logit_lasso": ("yes", lambda text, data: smf.logit(text, data).fit(disp=0)),
    "mnlogit_lasso": ("grade", lambda text, data: smf.mnlogit(text, data).fit(disp=0)),
}


def pair(name, data):
    response, peer = PEERS[name]
    results = getattr(formula, name)(f"{response} ~ noise + {TERMS}", data).fit()
    assert "noise" not in results.selected
    assert len(results.selected) == 4
    return results.post_ols(), peer(f"{response} ~ {TERMS}", data)


@pytest.mark.parametrize("name", PEERS)
def test_predictions_are_by_name(data, name):
    refit, peer = pair(name, data)
    new = data.iloc[[9, 3, 5], ::-1].copy()
    new.loc[1003, "a"] = np.nan
    found = refit.predict(new)
    assert found.index.equals(new.index)
    assert_allclose(found, peer.predict(new), atol=1e-4)
    assert_allclose(refit.predict(new.to_dict("list")), found)
    assert_allclose(refit.predict(new.iloc[0]), found[:1])
    assert_allclose(refit.predict(refit.model.exog), refit.predict(data))
    assert_allclose(refit.predict(), refit.predict(data))
    with pytest.raises(ValueError, match="'size'"):
        refit.predict(new.drop(columns="size"))


@pytest.mark.parametrize("name", PEERS)
def test_a_saved_refit_predicts_and_tabulates_without_its_data(data, name):
    expected, refit = pair(name, data)[0], pair(name, data)[0]
    refit.remove_data()
    refit = pickle.loads(pickle.dumps(refit))
    assert_allclose(refit.predict(data), expected.predict(data))
    if name != "mnlogit_lasso":  # summary_col takes no matrix of coefficients
        assert str(summary_col([refit])) == str(summary_col([expected]))


@pytest.mark.parametrize("name", ["sqrt_lasso", "logit_lasso"])
def test_intervals_are_those_of_statsmodels(data, name):
    found, expected = (fit.get_prediction(data[:7]).summary_frame(0.1) for fit in pair(name, data))
    assert found.index.equals(data.index[:7])
    assert_allclose(found, expected, rtol=1e-6)


def test_a_logit_takes_the_options_of_statsmodels(data):
    for options in ({"which": "linear"}, {"average": True}):
        found, expected = (fit.get_prediction(data, **options) for fit in pair("logit_lasso", data))
        assert_allclose(found.summary_frame(), expected.summary_frame(), rtol=1e-5)


def test_a_quantile_has_an_interval_and_a_new_row_has_none(data):
    refit, peer = pair("lad_lasso", data)
    found, expected = (fit.get_prediction(data[:7]).summary_frame() for fit in (refit, peer))
    assert_allclose(found.iloc[:, :4], expected.iloc[:, :4], rtol=1e-3)
    assert found.obs_ci_lower.isna().all()


def test_class_intervals_follow_the_delta_method(data):
    refit, _ = pair("mnlogit_lasso", data)
    row, shape = refit.model.exog[:1], refit.params.shape
    slopes = approx_fprime(
        refit.params.to_numpy().ravel("F"),
        lambda flat: refit.model.predict(flat.reshape(shape, order="F"), row)[0],
        centered=True,
    )
    table = refit.get_prediction(data[:1]).summary_frame()
    assert_allclose(table["se"].iloc[0] ** 2, np.diag(slopes @ refit.cov_params() @ slopes.T), 1e-5)
    assert_allclose(table["predicted"], refit.predict(data[:1]))
    two = formula.mnlogit_lasso("yes ~ a + b", data).fit(0).post_ols().get_prediction(data)
    expected = smf.logit("yes ~ a + b", data).fit(disp=0).get_prediction(data)
    assert_allclose(two.conf_int()[:, 1], expected.conf_int(), rtol=1e-6)


def test_arrays_may_be_like_the_models_or_the_refits_own(data):
    X = data[["a", "noise", "b"]].to_numpy()
    refit, own = SqrtLasso(data.y.to_numpy(), X).fit().post_ols(), sm.add_constant(X[:, [0, 2]])
    expected = sm.OLS(data.y, own).fit().predict()
    for new in (X, own, sp.csr_array(X), X.tolist(), pd.DataFrame(X), pd.DataFrame(own)):
        assert_allclose(refit.predict(new), expected)
    assert_allclose(refit.predict(own, transform=False), expected)
    assert_allclose([refit.predict(X[0]), refit.predict(own[0])], expected[0])


def test_a_constant_of_the_users_may_stand_anywhere(data):
    X = sm.add_constant(data[["a", "b"]].to_numpy(), prepend=False)
    refit = SqrtLasso(data.y.to_numpy(), X).fit().post_ols()
    assert_allclose(refit.predict(X), sm.OLS(data.y, X).fit().predict())


def test_an_order_that_cannot_be_told_is_pointed_out(data):
    X = data[["a", "b"]].to_numpy()
    refit = SqrtLasso(data.y.to_numpy(), X, intercept=False, unpenalized=1).fit(0).post_ols()
    with pytest.warns(UserWarning, match=r"exog\[:, \[1, 0\]\]"):
        assert_allclose(refit.predict(X[:, [1, 0]]), refit.fittedvalues)


def test_a_frame_needs_only_the_selected_columns(data):
    refit = formula.sqrt_lasso("y ~ noise + a + b", data).fit().post_ols()
    assert_allclose(refit.predict(sm.add_constant(data[["b", "a"]])), refit.fittedvalues)
    empty = formula.sqrt_lasso("y ~ noise", data).fit().post_ols()
    assert_allclose(empty.predict(data), data.y.mean())


def test_each_response_predicts_by_name(data):
    refits = formula.multi_sqrt_lasso("y + grade ~ a + b", data, absorb="firm").fit(0).post_ols()
    for name, refit in refits.items():
        assert_allclose(
            refit.predict(data), smf.ols(f"{name} ~ a + b + C(firm)", data).fit().predict()
        )


@pytest.mark.parametrize("name", PEERS)
def test_a_penalized_fit_says_where_inference_is(data, name):
    results = getattr(formula, name)(f"{PEERS[name][0]} ~ a + b", data).fit()
    for absent in ("bse", "pvalues", "conf_int", "t_test", "get_prediction"):
        assert not hasattr(results, absent)
        with pytest.raises(AttributeError, match=f"`{absent}`.*double_selection.*post_ols"):
            getattr(results, absent)
    with pytest.raises(AttributeError, match="no attribute 'prams'"):
        _ = results.prams


@pytest.mark.parametrize("labeled", [True, False])
def test_inference_results_tabulate_without_their_data(data, labeled):
    given = data.y, data[["b", "noise"]], data.a
    results = DoubleSelection(*(given if labeled else map(np.asarray, given))).fit()
    expected = str(summary_col([results], stars=True))
    results.remove_data()
    assert str(summary_col([pickle.loads(pickle.dumps(results))], stars=True)) == expected
    with pytest.raises(ValueError, match="needs the data"):
        results.model.fit()
