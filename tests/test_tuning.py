"""Paths, cross-validation and information criteria, against loops of single fits."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from oracles import toeplitz
from scipy.special import comb
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import sqrtreg
from sqrtreg import LADLasso, SqrtLasso, _progress, penalties, rules

N = 60
WEIGHTS, FIRMS = 1.0 + np.arange(N) % 3, np.arange(N) // 6
MODELS = {
    "l1": SqrtLasso,
    "sparse": lambda y, X: SqrtLasso(y, sp.csc_array(X)),
    "constant": lambda y, X: SqrtLasso(y, np.insert(X, 2, 3.0, axis=1)),
    "no intercept": lambda y, X: SqrtLasso(y, X, intercept=False, standardize=False),
    "panel": lambda y, X: SqrtLasso(y, X, unpenalized=[5], absorb=FIRMS, weights=WEIGHTS),
    "group": lambda y, X: SqrtLasso(y, X, penalties.SparseGroup(np.arange(12) // 3)),
    "slope": lambda y, X: SqrtLasso(y, X, "slope"),
    "mcp": lambda y, X: SqrtLasso(y, X, "mcp"),
    "lad": lambda y, X: LADLasso(y, X, quantile=0.33, unpenalized=[5], weights=WEIGHTS),
    "lad scad": lambda y, X: LADLasso(y, X, "scad", quantile=0.41),
    "l1-l2": lambda y, X: LADLasso(y, X, "l1-l2", quantile=0.41),
}


@pytest.fixture
def data():
    y, X = toeplitz(N, 12)
    return y, (X + 1) * np.geomspace(0.5, 2, 12)


@pytest.mark.parametrize("name", MODELS)
def test_path_equals_single_fits(name, data):
    model = MODELS[name](*data)
    path = model.fit_path(n_lams=8, min_ratio=0.05)
    assert path.converged
    assert path.lams[-1] == pytest.approx(0.05 * path.lams[0])
    assert path.n_selected[0] == 0
    # The reweighting of l1-l2 drives out a column that has only just entered.
    assert (model.fit(0.99 * path.lams[0]).selected.size > 0) == (name != "l1-l2")
    for lam, params, value, size in zip(
        path.lams, path.params, path.objective, path.n_selected, strict=True
    ):
        single = model.fit(lam)
        np.testing.assert_allclose(params, single.params, atol=1e-5)
        assert (value, size) == (pytest.approx(single.objective), len(single.selected))


def test_path_of_a_seminorm_starts_where_all_coefficients_are_equal(data):
    path = SqrtLasso(*data, penalties.Fused(0), standardize=False).fit_path(n_lams=30)
    assert np.ptp(path.params[0, 1:]) < 1e-12 < np.ptp(path.params[1, 1:])


def test_path_is_labeled_and_tidy(data):
    frame = pd.DataFrame(data[1]).add_prefix("x").assign(y=data[0])
    model = sqrtreg.formula.sqrt_lasso("y ~ .", frame)
    path = model.fit_path([1.0, 0, 3.0])
    assert path.params.index.tolist() == [3, 1, 0]
    pd.testing.assert_series_equal(path.params.loc[0.0], model.fit(0).params, check_names=False)
    tidy = path.to_frame()
    wide = tidy.pivot(index="lam", columns="variable", values="coef")
    np.testing.assert_array_equal(wide.loc[path.lams, path.params.columns], path.params)
    assert set(tidy.variable[~tidy.penalized]) == {"Intercept"}
    assert path.pivotal_lam == model.fit().lam


def test_an_uncertified_path_warns():
    with pytest.warns(ConvergenceWarning, match="of 2 levels"):
        path = SqrtLasso(*toeplitz(8, 30)).fit_path([5, 0.01], method="cd")
    assert not path.converged


@pytest.mark.parametrize(
    ("kind", "growth", "loss"), [(SqrtLasso, 0.5, np.square), (LADLasso, 1.0, np.abs)]
)
@pytest.mark.parametrize("splitter", [KFold(3), TimeSeriesSplit(3), GroupKFold(5)])
def test_cross_validation_equals_a_loop_of_fits(kind, growth, loss, splitter, data):
    y, X = data
    groups = FIRMS if isinstance(splitter, GroupKFold) else None
    rule = rules.CV(splitter, groups, n_lams=6, min_ratio=0.1)
    results = kind(y, X, weights=WEIGHTS + np.arange(N) / 97).fit(rule)
    curve, weights = results.lam_choice.curve, WEIGHTS + np.arange(N) / 97

    def held_out(lam, train, test):
        fit = kind(y[train], X[train], weights=weights[train]).fit(lam * (len(train) / N) ** growth)
        return np.average(loss(y[test] - fit.predict(X[test])), weights=weights[test])

    splits = list(splitter.split(X, y, groups))
    losses = np.array([[held_out(lam, *split) for split in splits] for lam in curve["lam"]])
    shares = np.array([weights[test].sum() for _, test in splits])
    scores = np.average(losses, axis=1, weights=shares)
    variances = np.average((losses - scores[:, None]) ** 2, axis=1, weights=shares)
    np.testing.assert_allclose(curve["score"], scores, rtol=1e-6)
    np.testing.assert_allclose(curve["se"], np.sqrt(variances / (len(splits) - 1)), 1e-5)
    assert results.lam == curve["lam"][scores.argmin()]
    assert "cross-validation" in str(results.summary())


@pytest.mark.parametrize("cov_type", ["cluster", "CR3"])
@pytest.mark.parametrize("folds", [4, GroupKFold(4)])
def test_folds_keep_the_clusters_of_the_fit_together(data, cov_type, folds):
    def scores(groups, cluster=FIRMS):
        rule = rules.CV(folds, groups, n_lams=4)
        return SqrtLasso(*data).fit(rule, cov_type, {"groups": cluster}).lam_choice.curve["score"]

    np.testing.assert_array_equal(scores(None), scores(FIRMS))
    assert not np.allclose(scores(None), scores(np.arange(N)))
    two_way = np.c_[np.arange(N) // 2, FIRMS]
    np.testing.assert_array_equal(scores(None, two_way), scores(FIRMS, two_way))
    if folds == 4:
        np.testing.assert_array_equal(scores(False), scores(np.arange(N)))


def test_few_clusters_are_one_fold_each_and_a_plain_splitter_is_left_alone(data):
    model, clustered = SqrtLasso(*data), ("cluster", {"groups": np.arange(N) % 6})
    choice = model.fit(rules.CV(n_lams=3), *clustered).lam_choice
    assert choice.inputs["folds"] == 6
    assert "stay in one fold" in choice.rationale
    assert "stay in" not in model.fit(rules.CV(KFold(3), n_lams=3), *clustered).lam_choice.rationale


def test_one_standard_error(data):
    model = SqrtLasso(*data)
    best, cautious = model.fit("cv"), model.fit(rules.CV(one_se=True))
    curve = best.lam_choice.curve
    limit = (curve["score"] + curve["se"])[curve["score"].argmin()]
    assert cautious.lam == curve["lam"][curve["score"] <= limit].max() > best.lam


def test_folds_are_seeded_and_the_same_in_parallel(data):
    def scores(**settings):
        return SqrtLasso(*data).fit(rules.CV(4, n_lams=10, **settings)).lam_choice.curve["score"]

    np.testing.assert_array_equal(scores(), scores(n_jobs=2))
    assert not np.allclose(scores(), scores(seed=1))


def test_groups_stay_together_when_rows_are_dropped(data):
    frame = pd.DataFrame(data[1]).add_prefix("x").assign(y=data[0], firm=FIRMS % 2)
    frame.loc[[3, 8], "x1"] = np.nan
    model = sqrtreg.formula.sqrt_lasso("y ~ . - firm", frame)
    odd = frame.dropna().firm.to_numpy() == 1
    by_name = model.fit(rules.CV(2, groups="firm")).lam_choice.curve
    by_hand = model.fit(rules.CV([(odd, ~odd), (~odd, odd)])).lam_choice.curve
    np.testing.assert_allclose(by_name["score"], by_hand["score"])


def test_fixed_effects_do_not_reach_the_held_out_loss(data):
    y, X = data
    rule = rules.CV(5, groups=FIRMS, n_lams=10)
    plain, shifted = (SqrtLasso(v, X, absorb=FIRMS).fit(rule) for v in (y, y + 50 * FIRMS))
    np.testing.assert_allclose(shifted.lam_choice.curve["score"], plain.lam_choice.curve["score"])


def test_held_out_rows_use_the_effects_learned_in_training(data):
    y, X = data
    y, period = y + np.sin(FIRMS), np.arange(N) % 6
    rule = rules.CV([(period != k, period == k) for k in range(6)], n_lams=4, min_ratio=0.1)
    curve = SqrtLasso(y, X, absorb=FIRMS, weights=WEIGHTS).fit(rule).lam_choice.curve

    def held_out(lam, train):
        model = SqrtLasso(y[train], X[train], absorb=FIRMS[train], weights=WEIGHTS[train])
        predicted = model.fit(lam * (5 / 6) ** 0.5).predict(X[~train], FIRMS[~train])
        return np.mean((y[~train] - predicted) ** 2)

    losses = [[held_out(lam, period != k) for k in range(6)] for lam in curve["lam"]]
    expected = np.average(losses, axis=1, weights=np.bincount(period, WEIGHTS))
    np.testing.assert_allclose(curve["score"], expected, rtol=1e-6)


def test_a_fold_that_cannot_be_predicted_is_refused(data):
    alone = np.r_[FIRMS[:-2], 90, 91]
    with pytest.raises(ValueError, match="level of `absorb`"):
        SqrtLasso(*data, absorb=alone).fit(rules.CV([(np.arange(N - 2), [N - 2, N - 1])]))


def test_fixed_effects_use_up_degrees_of_freedom():
    y, X = toeplitz(120, 55, rho=0, signal=[2])
    model = SqrtLasso(y, X, absorb=np.arange(120) // 2)
    assert len(model.fit("bic").selected) < 8
    assert "use 60 of the 120 degrees of freedom" in model.fit().lam_choice.rationale


@pytest.mark.parametrize(
    "rule", ["bic", "ebic", rules.CV(5, one_se=True, n_lams=30)], ids=["bic", "ebic", "cv"]
)
def test_gross_outliers_do_not_drown_the_comparison(rule):
    y, X = toeplitz(150, 20, rho=0, signal=(3, -2))
    y[:3] = 1e9
    assert {0, 1} <= set(LADLasso(y, X).fit(rule).selected)


def test_robust_loadings_are_held_while_tuning(data):
    y, X = data
    model = SqrtLasso(y * (1 + np.abs(X[:, 3])), X)
    tuned = model.fit("cv", cov_type="HC1")
    np.testing.assert_allclose(tuned.loadings, model.fit(cov_type="HC1").loadings)
    assert not np.allclose(
        tuned.lam_choice.curve["score"], model.fit("cv").lam_choice.curve["score"]
    )
    assert tuned.post_ols().cov_type == "HC1"


@pytest.mark.parametrize("name", ["fused", "sparse-group"])
def test_search_of_the_l1_ratio(name):
    y, X = toeplitz(N, 30, rho=0, signal=np.ones(15))

    def penalty(ratio):
        grouped = penalties.SparseGroup(np.arange(30) // 15, ratio)
        return penalties.Fused(ratio) if name == "fused" else grouped

    model = SqrtLasso(y, X, penalty(0.5))
    results = model.fit(rules.CV(3, l1_ratio=[1.0, 0.1], n_lams=12, min_ratio=0.02))
    assert results.lam_choice.inputs["l1_ratio"] == 0.1
    assert model.penalty.l1_ratio == 0.5
    np.testing.assert_allclose(
        results.params, SqrtLasso(y, X, penalty(0.1)).fit(results.lam).params
    )


@pytest.mark.parametrize("rule", ["aic", "bic", "ebic"])
@pytest.mark.parametrize("kind", [SqrtLasso, LADLasso])
def test_information_criteria(rule, kind, data):
    model = kind(*data)
    results = model.fit(getattr(rules, rule.upper())(n_lams=15))
    curve, expected = results.lam_choice.curve, []
    for fit in map(model.fit, curve["lam"]):
        scale = np.mean(fit.resid**2) if kind is SqrtLasso else np.mean(np.abs(fit.resid)) ** 2
        df = len(fit.selected)
        price = 2 * df if rule == "aic" else np.log(N) * df
        expected.append(N * np.log(scale) + price + 2 * np.log(comb(12, df)) * (rule == "ebic"))
    np.testing.assert_allclose(curve["score"], expected, rtol=1e-6)
    assert results.lam == curve["lam"][curve["score"].argmin()]


def test_a_criterion_does_not_run_into_interpolation():
    y, X = toeplitz(50, 200, signal=(3, 0, 0, 0, 0, -3))
    assert len(SqrtLasso(y, X).fit("aic").selected) <= 25
    assert SqrtLasso(y, X).fit("ebic").selected.tolist() == [0, 5]


def test_tied_coefficients_count_once():
    y, X = toeplitz(100, 30, rho=0, signal=np.ones(20))
    results = SqrtLasso(y, X, "fused", standardize=False).fit(rules.BIC(n_lams=30))
    segments = np.count_nonzero(np.diff(np.r_[0, results.params[1:]]) * results.params[1:])
    assert results.lam_choice.inputs["df"] == segments < len(results.selected)


def test_only_long_work_shows_a_progress_bar(data, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 1e6)
    SqrtLasso(*data).fit(rules.CV(3))
    assert not capsys.readouterr().err
    monkeypatch.setattr(_progress, "PATIENCE", 0)
    SqrtLasso(*data).fit(rules.CV(3))
    assert "folds" in capsys.readouterr().err
    SqrtLasso(*data).fit(rules.CV(3, progress=False))
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.fit(rules.CV(1)), "`folds` must be at least 2"),
        (lambda model: model.fit(rules.CV(61)), "only 60 rows"),
        (lambda model: model.fit(rules.CV(FIRMS)), "`folds`.*`groups`"),
        (lambda model: model.fit(rules.CV([([0, 1, 2], [2, 3])])), "`folds`.*separate"),
        (lambda model: model.fit(rules.CV([([0], [2, 3])])), "fold's training rows"),
        (lambda model: model.fit(rules.CV(l1_ratio=[0.5])), "'l1' has no `l1_ratio`"),
        (lambda model: model.fit(rules.EBIC(gamma=2)), "`gamma`"),
        (lambda model: model.fit_path(20), "`lams`.*`n_lams`"),
        (lambda model: model.fit_path([1, -1]), "`lams`.*at least 0"),
        (lambda model: model.fit_path(min_ratio=2), "`min_ratio`"),
        (lambda m: sqrtreg.DoubleSelection(m.endog, m.exog, 0).fit("cv"), "inference.*'auto'"),
    ],
)
def test_refusals(call, message, data):
    with pytest.raises(ValueError, match=message):
        call(SqrtLasso(*data))
