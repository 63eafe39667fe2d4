"""A stated probability of keeping noise out is true, or gives way to the reason that it is not.

Each bound leaves about three Monte Carlo errors.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import toeplitz
from scipy import stats
from statsmodels.datasets import statecrime

from benchmarks import levels
from benchmarks.coverage_designs import autoregressive, cluster_labels, equal, shared
from sqrtreg import (
    LADLasso,
    Lasso,
    LogitLasso,
    MNLogitLasso,
    MultiSqrtLasso,
    SqrtLasso,
    formula,
    rules,
)


@pytest.mark.parametrize(
    ("name", "draws"),
    [
        ("the same in 200 rows", 100),
        ("skewed noise and columns", 100),
        ("sampling weights", 100),
        ("10 clusters", 100),
        ("autocorrelation 0.8, HAC, 12 lags", 60),
        ("autocorrelation 0.8, HAC, 2 lags", 60),
        ("logit, rare labels and dummies", 30),
        ("five correlated responses", 20),
        ("TIGER, lognormal", 40),
    ],
)
def test_the_default_keeps_the_promise_that_the_named_rule_withdraws(name, draws):
    selects, promises, _ = levels.shares(levels.NULLS[name], False, draws)
    assert selects <= 0.05 + 3 * (0.05 * 0.95 / draws) ** 0.5
    assert promises >= 0.9
    selects, _, both = levels.shares(levels.NULLS[name], True, draws)
    assert selects >= 0.15
    assert both <= 0.05


@pytest.mark.parametrize(
    ("name", "advice"), [("heteroskedastic", "HC1"), ("autocorrelation 0.8, ignored", "HAC")]
)
def test_a_wrong_cov_type_is_named_in_place_of_the_promise(name, advice):
    for seed in range(10):
        model = levels.NULLS[name](np.random.default_rng(seed)).model
        results = model.fit()
        assert "95%" not in str(results.summary())
        assert advice in results.lam_choice.rationale
        assert results.lam == model.fit("belloni").lam


@pytest.mark.parametrize(
    "name",
    [
        "Gaussian, 200 x 100",
        "Gaussian, 50 x 1,000",
        "t(3) noise",
        "autocorrelation 0, HAC, 4 lags",
        "logit, rare labels",
        "TIGER, Gaussian",
    ],
)
def test_where_the_promise_holds_the_default_is_the_named_rule(name):
    same = 0
    for seed in range(20):
        model, fit, named = levels.NULLS[name](np.random.default_rng(seed))
        default, expected = model.fit(**fit), model.fit(named, **fit)
        same += "95%" in expected.lam_choice.promise and np.array_equal(
            default.params, expected.params
        )
    assert same >= 19


@pytest.mark.parametrize(("kind", "rho"), [(LADLasso, 0.8), (LogitLasso, 0.8), (SqrtLasso, -0.8)])
def test_no_loss_promises_anything_on_dependent_rows(kind, rho, rng):
    for correlation, is_promised in [(rho, False), (0.0, True)]:
        values = autoregressive(rng, (200, 51), correlation, axis=0)
        y = values[:, 0] > 0 if kind is LogitLasso else values[:, 0]
        assert bool(kind(y, values[:, 1:]).fit().lam_choice.promise) == is_promised


def test_shared_signal_and_sorted_rows_are_not_taken_for_dependent_noise(rng):
    X = rng.standard_normal((200, 20))
    Y = X[:, :3] @ np.ones((3, 4)) + rng.standard_normal((200, 4))
    assert "to be independent" in MultiSqrtLasso(Y, X).fit().lam_choice.rationale
    order = Y[:, 0].argsort()
    assert SqrtLasso(Y[order, 0], X[order, :3]).fit().lam_choice.promise


def test_one_outlying_row_does_not_cost_the_real_signals():
    model = formula.sqrt_lasso("murder ~ .", statecrime.load_pandas().data)
    assert_array_equal(model.fit().params, model.fit("belloni").params)


@pytest.mark.parametrize("kind", [SqrtLasso, Lasso])
def test_a_raised_level_finds_strong_signals_and_can_be_given_again(kind, rng):
    X, weights = rng.standard_normal((200, 100)), rng.lognormal(size=200)
    model = kind(2 * X[:, 0] - 2 * X[:, 1] + rng.standard_normal(200), X, weights=weights)
    results = model.fit()
    assert "grows with the weights" in results.lam_choice.rationale
    assert_array_equal(results.selected, [0, 1])
    assert_allclose(model.fit(results.lam).params, results.params, atol=1e-7)
    assert model.fit_path(n_lams=2).pivotal_lam == results.lam


def test_precision_weights_keep_the_closed_form(rng):
    X, weights = rng.standard_normal((200, 100)), rng.lognormal(size=200)
    y = X[:, 0] + rng.standard_normal(200) / np.sqrt(weights)
    assert SqrtLasso(y, X, weights=weights).fit().lam_choice.rule == "belloni"


def test_few_clusters_still_find_a_strong_signal_and_leave_other_levels_their_loadings(rng):
    groups = cluster_labels(15, 300, 1)
    X, clustered = shared(rng, groups, 50), ("cluster", {"groups": groups})
    y = 3 * X[:, 0] + shared(rng, groups, 1)[:, 0]
    results, named = (SqrtLasso(y, X).fit(lam, *clustered) for lam in ("auto", "belloni"))
    assert_array_equal(results.selected, [0])
    assert results.lam == pytest.approx(stats.t(14).isf(0.025 / 50))
    assert "only 15 clusters" in named.lam_choice.rationale
    assert_allclose(Lasso(y, X).fit(30.0, *clustered).loadings, named.loadings)


def test_a_margin_below_one_promises_nothing():
    choice = SqrtLasso(*toeplitz(100, 20)).fit(rules.Belloni(c=0.6)).lam_choice
    assert "95%" not in choice.rationale
    assert not choice.promise


@pytest.mark.parametrize("p", [1, 10, 200])
def test_the_level_for_prediction_solves_its_equation(p, rng):
    y, X = rng.standard_normal(80), rng.standard_normal((80, p))
    level = SqrtLasso(y, X).fit("predict").lam
    assert level == pytest.approx(stats.norm.isf((level**4 + 2 * level**2) / p))
    assert LADLasso(y, X).fit("predict").lam == pytest.approx(80**0.5 * level)
    for kind in (LogitLasso, MNLogitLasso):
        assert kind(np.arange(80) % 2, X).fit("predict").lam == pytest.approx(20**0.5 * level)
    absorbed = SqrtLasso(y, X, absorb=np.arange(80) // 4).fit("predict")
    assert absorbed.lam == pytest.approx(level * (80 / 61) ** 0.5)


def test_the_level_for_prediction_rises_before_it_interpolates(rng):
    results = SqrtLasso(rng.standard_normal(60), rng.standard_normal((60, 5000))).fit("predict")
    assert 0 < len(results.selected) < 30
    assert results.lam_choice.rationale.count("Raised to") == 1
    assert f"Raised to {results.lam:.5g}" in results.lam_choice.rationale


@pytest.mark.parametrize("setting", ["plain", "weights", "absorb", "HC1"])
def test_it_predicts_about_as_well_as_cross_validation(setting, rng):
    sample, groups = equal(rng, 3000, 300, 15, 0.7, 0.5), np.arange(3000) % 20
    y, X = sample.d + (setting == "absorb") * np.sin(groups), sample.X
    options = {"weights": {"weights": rng.uniform(0.2, 3, 200)}, "absorb": {"absorb": groups[:200]}}
    model = SqrtLasso(y[:200], X[:200], **options.get(setting, {}))

    def error(lam):
        results = model.fit(lam, "HC1" if setting == "HC1" else "nonrobust")
        levels = groups[200:] if setting == "absorb" else None
        return np.mean((y[200:] - results.predict(X[200:], levels)) ** 2)

    assert error("predict") < 1.1 * error(rules.CV(5, n_lams=20, min_ratio=0.1))
    assert error("predict") < 0.8 * error("auto")
    assert "lam='predict'" in str(model.fit().summary())
