import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from family_cases import sample
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from scipy.special import expit, softmax
from sklearn.model_selection import StratifiedKFold
from statsmodels.discrete.discrete_model import LogitResults, MultinomialResults
from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

from sqrtreg import LogitLasso, MNLogitLasso, formula, rules
from sqrtreg.results import likelihood
from sqrtreg.results.maximum_likelihood import maximize

each_logit = pytest.mark.parametrize("model", [LogitLasso, MNLogitLasso])
PEERS = {LogitLasso: sm.Logit, MNLogitLasso: sm.MNLogit}


def relative(params):
    return params if params.ndim == 1 else params[:, 1:] - params[:, :1]


@each_logit
def test_no_penalty_is_statsmodels_fit(model):
    y, X = sample(model, n=150, p=4)
    res, peer = model(y, X).fit(0), PEERS[model](y, sm.add_constant(X)).fit(disp=0)
    assert_allclose(relative(res.params), peer.params, rtol=1e-5)
    assert_allclose(res.predict(X), peer.predict(), atol=1e-7)
    for name in "llf", "llnull", "prsquared", "df_model", "df_resid":
        assert getattr(res, name) == pytest.approx(getattr(peer, name), 1e-7)
    assert model is LogitLasso or np.abs(res.params.sum(axis=1)).max() < 1e-12


@each_logit
def test_the_refit_is_statsmodels_in_any_units(model):
    y, X = sample(model, n=150)
    res = model(y, X).fit()
    refit = res.post_logit() if model is LogitLasso else res.post_mnlogit()
    peer = PEERS[model](y, sm.add_constant(X[:, res.selected])).fit(disp=0)
    assert isinstance(refit._results, LogitResults if model is LogitLasso else MultinomialResults)
    for name in "params", "bse", "llf", "aic", "df_resid", "llr_pvalue":
        assert_allclose(getattr(refit, name), getattr(peer, name), rtol=1e-6)
    assert_allclose(refit.get_margeff().margeff_se, peer.get_margeff().margeff_se, rtol=1e-5)
    scaled = model(y, X * 1e-9 + 1e-4).fit().post_ols()
    assert_allclose(scaled.tvalues[1:], peer.tvalues[1:], rtol=1e-6)


@each_logit
def test_whole_weights_act_as_repeated_rows(model, rng):
    (y, X), counts = sample(model, p=4), rng.integers(1, 4, 80)
    res, ratio = model(y, X, weights=counts).fit(2.0), counts.mean()
    long = model(y.repeat(counts), X.repeat(counts, axis=0)).fit(2.0 * ratio)
    assert_allclose(res.params, long.params, atol=1e-6)
    assert res.prsquared == pytest.approx(long.prsquared, 1e-6)
    refit, peer = res.post_ols(), long.post_ols()
    assert_allclose(refit.params, peer.params, rtol=1e-7)
    assert_allclose(refit.bse, peer.bse * ratio**0.5, rtol=1e-7)
    assert_allclose([refit.llf, refit.llnull], np.array([peer.llf, peer.llnull]) / ratio, 1e-6)
    assert_allclose(refit.model.fit(disp=0).bse, refit.bse, rtol=1e-6)


def test_labels_of_a_logit():
    y, X = sample(LogitLasso)
    data = pd.DataFrame(X[:, :3], columns=list("abc"), index=np.arange(80) + 5)
    data["y"] = pd.Categorical.from_codes(y, ["well", "ill"])
    res = formula.logit_lasso("y ~ .", data).fit(1.0)
    assert list(res.classes) == ["well", "ill"]
    assert "that y is 'ill', and not 'well'" in str(res.summary())
    assert_allclose(res.params, LogitLasso(y, X[:, :3]).fit(1.0).params)
    assert_allclose(res.resid + res.fittedvalues, y)
    assert_allclose(expit(res.predict(which="linear")), res.predict())
    new = data.assign(a=data["a"].mask(data.index == 6))
    labels = res.predict(new, which="label")
    assert labels.index.equals(data.index)
    assert list(labels.index[labels.isna()]) == [6]
    assert_array_equal(labels.dropna() == "ill", res.predict(new).dropna() > 0.5)
    with pytest.raises(ValueError, match="`which`"):
        res.predict(which="odds")


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("penalty", ["l1", "group"])
def test_the_fit_does_not_depend_on_the_order_of_the_classes(count, penalty):
    y, X = sample(MNLogitLasso, n=150, p=5, count=count)
    names = np.array(list("cadb"))[:count]
    res, other = (MNLogitLasso(each, X, penalty, unpenalized=4).fit() for each in (y, names[y]))
    assert len(res.selected)
    assert_allclose(other.params, res.params[:, names.argsort()], atol=1e-5)
    assert_allclose(res.params[[0, 5]].sum(axis=1), 0, atol=1e-12)
    assert_allclose(softmax(res.predict(which="linear"), axis=1), res.predict(X))
    assert_allclose(res.predict(which="linear"), res.predict(X, which="linear"))
    assert_array_equal(other.predict(X, which="label"), names[res.predict().argmax(axis=1)])


def test_two_classes_give_the_logit():
    y, X = sample(LogitLasso)
    one, two = (model(y, X).fit() for model in (LogitLasso, MNLogitLasso))
    assert len(one.selected)
    assert_allclose(two.params, np.outer(one.params, [-0.5, 0.5]), atol=1e-6)


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (LogitLasso, list("abc") * 10, "3 classes, 'a', 'b', 'c'.*Use MNLogitLasso"),
        (LogitLasso, ["a"] * 30, "single class 'a'"),
        (MNLogitLasso, np.linspace(0, 1, 30), "too many to be classes"),
    ],
)
def test_the_wrong_number_of_classes_is_refused(model, y, message, rng):
    with pytest.raises(ValueError, match=message):
        model(y, rng.standard_normal((30, 2)))


def separated(model, complete):
    y, X = sample(model, p=4)
    if complete:
        y = np.digitize(X[:, 0], [3.2] if model is LogitLasso else [2.5, 3.5])
    else:
        X[:, 0] = (y == 1) & (np.arange(80) < 50)
    return y, pd.DataFrame(X, columns=["leak", "a", "b", "c"])


@each_logit
@pytest.mark.parametrize("complete", [True, False])
@pytest.mark.parametrize(
    ("options", "lam"), [({}, 0), ({"unpenalized": "leak"}, "auto"), ({"penalty": "mcp"}, 2.0)]
)
def test_a_fit_with_no_finite_optimum_says_so(model, complete, options, lam):
    start = "Perfect" if complete else "Quasi-complete"
    with pytest.warns(PerfectSeparationWarning, match=f"{start} .* column 'leak'.*no finite opt"):
        res = model(*separated(model, complete), **options).fit(lam)
    for each in res, pickle.loads(pickle.dumps(res)):
        assert not each.converged
        assert np.isfinite(each.params).all(axis=None)
        assert f"NOT CONVERGED. {start}" in str(each.summary())
        assert "post-" not in str(each.summary())


@each_logit
def test_a_penalized_fit_reports_separation(model):
    with pytest.warns(PerfectSeparationWarning, match="column 'leak'. Only the penalty"):
        complete = model(*separated(model, True)).fit(2.0)
    for res in complete, model(*separated(model, False)).fit(2.0):
        assert res.converged
        with pytest.warns(PerfectSeparationWarning, match="'leak'.*refit has no finite optimum"):
            assert not res.post_ols().mle_retvals["converged"]
        res.remove_data()
        assert "separation" in str(res.summary())
        assert "post-" not in str(res.summary())


@each_logit
def test_a_large_fit_that_classifies_every_row_names_the_leak_with_no_full_refit(
    model, rng, monkeypatch
):
    y, X = sample(model, p=4)
    X = pd.DataFrame(X).add_prefix("x").assign(leak=1e6 * (y + rng.uniform(0, 0.1, len(y))))
    monkeypatch.setattr(likelihood, "MAX_CHECK_FLOPS", 0)
    monkeypatch.delattr(likelihood, "refit")
    with pytest.warns(PerfectSeparationWarning, match="Perfect .* column 'leak'. Only the penalty"):
        res = model(y, X, unpenalized="x0").fit(1.0)
    assert "Perfect separation" in str(res.summary())


def test_a_path_warns_of_unpenalized_columns_that_separate():
    with pytest.warns(PerfectSeparationWarning, match="'leak'"):
        LogitLasso(*separated(LogitLasso, False), unpenalized="leak").fit_path([9.0])


def test_an_outlying_row_is_not_separation():
    y, X = sample(LogitLasso, p=3)
    X[y.argmin(), 0] = 1e4
    res = LogitLasso(y, X).fit(0)
    assert res.predict().min() < 1e-100
    assert res.post_logit().mle_retvals["converged"]


def test_separation_is_what_linear_programs_find():
    found = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        n, p, count = rng.integers(12, 50), rng.integers(1, 4), rng.integers(2, 5)
        X = rng.normal(size=(n, p)) if seed % 2 else rng.integers(0, 3, (n, p))
        y = (3 * X @ rng.normal(size=(p, count)) + rng.gumbel(size=(n, count))).argmax(axis=1)
        classes, y = np.unique(y, return_inverse=True)
        if len(classes) == 1:
            continue
        exog, unit = np.c_[np.ones(n), X], np.eye(len(classes))
        leads = np.array([np.kron(unit[y[i]] - other, exog[i]) for i in range(n) for other in unit])
        leads = leads[leads.any(axis=1)]
        rows, columns = np.zeros(len(leads)), np.zeros(leads.shape[1])
        overlaps = linprog(rows, A_eq=leads.T, b_eq=columns, bounds=(1, None)).success
        is_complete = linprog(columns, -leads, rows - 1, bounds=(None, None)).success
        maximum = maximize(np.c_[np.ones(n), X * 1e3 + 1e5], y * 1.0, rng.uniform(1, 2, n), True)
        found.append((maximum.escape is None, maximum.is_complete))
        assert found[-1] == (overlaps, is_complete), seed
    assert len(set(found)) == 3


def test_a_stratified_splitter_sees_the_classes(rng):
    seen = []

    class Splitter(StratifiedKFold):
        def split(self, X, y, groups=None):
            seen.append(y)
            return super().split(X, y)

    labels = np.where(np.arange(40) < 8, "rare", "usual")
    LogitLasso(labels, rng.standard_normal((40, 3))).fit(rules.CV(Splitter(2), n_lams=2))
    np.testing.assert_array_equal(seen[0], labels == "usual")


@each_logit
@pytest.mark.parametrize("penalty", ["l1", "mcp", "scad"])
def test_a_path_warns_of_the_levels_at_which_fits_run_off(model, penalty, rng):
    X = rng.standard_normal((60, 3))
    separated = model(X[:, 0] > 0, X, penalty=penalty)
    with pytest.warns(PerfectSeparationWarning, match="'x1'.* of 4 levels") as caught:
        path = separated.fit_path([100, 5, 1, 0])
    assert len(caught) == 1
    assert not path.converged
    with pytest.warns(PerfectSeparationWarning):
        expected = [separated.fit(lam).converged for lam in path.lams]
    assert_array_equal(path.gap <= 1e-8, expected)


def test_tuning_blames_separation_and_not_the_solver(rng):
    X = rng.standard_normal((60, 3))
    with pytest.warns(PerfectSeparationWarning) as caught:
        LogitLasso(X[:, 0] > 0, X, unpenalized=[0]).fit(rules.BIC(n_lams=3))
    assert {each.category for each in caught} == {PerfectSeparationWarning}


def test_random_folds_keep_a_rare_class_in_every_training_set(rng):
    X, y = rng.standard_normal((40, 2)), np.arange(40) < 2
    for seed in range(6):
        assert LogitLasso(y, X).fit(rules.CV(2, seed=seed, n_lams=2, min_ratio=0.5)).converged
    with pytest.raises(ValueError, match="all held out"):
        LogitLasso(np.arange(40) < 1, X).fit(rules.CV(2, n_lams=2))


def test_a_class_lost_to_missing_values_is_explained():
    data = pd.DataFrame({"works": [0, 0, 1, 1, 1], "wage": [np.nan, np.nan, 1, 2, 3]})
    with pytest.raises(ValueError, match=r"single class 1 .* 2 row\(s\) with missing values"):
        formula.logit_lasso("works ~ wage", data)


def test_whole_labels_stay_exact_beside_a_missing_one(rng):
    X = rng.standard_normal((80, 1))
    res = LogitLasso(2**60 + (3 * X[:, 0] > rng.logistic(size=80)), X).fit()
    low, high, absent = res.predict([[-3], [3], [np.nan]], which="label")
    assert (int(low), int(high), np.isnan(absent)) == (2**60, 2**60 + 1, True)
    with pytest.raises(TypeError, match="which='label'"):
        res.predict(X, "label")


@each_logit
def test_many_rows(model, rng, recwarn):
    """Their fit starts from quadratic models, and their check for separation from a sample."""
    X = np.c_[rng.standard_normal((2400, 4)), np.arange(2400) % 400 == 1]
    labels = X[:, 0] + X[:, 4] + rng.logistic(size=2400) > 0
    fits = [model(labels, X).fit(2.0, method=method) for method in ("auto", "ppdna")]
    assert_allclose(fits[0].params, fits[1].params, atol=1e-5)
    assert not recwarn.list
    with pytest.warns(PerfectSeparationWarning, match="'x1'"):
        model(X[:, 0] > 1, X).fit()
