"""Double selection, partialling out, debiasing and joint inference."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.multitest import multipletests

from sqrtreg import DebiasedLasso, DoubleSelection, IVLasso, SqrtLasso
from sqrtreg.design.dense import Dense
from sqrtreg.formula import debiased_lasso, double_selection, sqrt_lasso

CONTROLS = " + ".join(f"x{j}" for j in range(12))


def assert_same_inference(results, expected, rtol=1e-7):
    names = results.params.index
    for name in ("params", "bse", "tvalues", "pvalues"):
        assert_allclose(getattr(results, name), getattr(expected, name)[names], rtol, err_msg=name)
    assert_allclose(results.conf_int(0.1), expected.conf_int(0.1).loc[names], rtol)
    assert_allclose(results.cov_params(), expected.cov_params().loc[names, names], rtol)


def test_it_is_least_squares_on_what_each_lasso_selects(panel, noise, any_covariance):
    options = {"absorb": "year", "weights": "w", "unpenalized": "x9"}
    results = double_selection(f"y ~ {CONTROLS}", panel, treatment=["d", "x4"], **options)
    results = results.fit("belloni", **noise)
    for name in ("y", "d", "x4"):
        alone = sqrt_lasso(f"{name} ~ {CONTROLS} - x4", panel, **options).fit("belloni", **noise)
        assert list(results.selections[name]) == list(alone.selected)
    assert set(results.selected) == set().union(*results.selections.values())
    terms = " + ".join(["d", "x4", "x9", "C(year)", *results.selected])
    expected = smf.wls(f"y ~ {terms}", panel, weights=panel["w"]).fit(**noise)
    assert_same_inference(results, expected)
    assert results.df_resid == expected.df_resid


def test_partialling_out_regresses_residual_on_residual(panel):
    model = double_selection(f"y ~ {CONTROLS}", panel, treatment="d")
    results = model.fit("belloni", cov_type="HC0", method="partialling-out")
    assert list(results.selections["y"]) != list(results.selections["d"])
    left = {
        name: sm.OLS(panel[name], sm.add_constant(panel[columns])).fit().resid
        for name, columns in results.selections.items()
    }
    assert_same_inference(results, sm.OLS(left["y"], left["d"].rename("d")).fit(cov_type="HC0"))


def test_with_nothing_left_out_every_method_is_ols(panel, noise):
    expected = smf.ols(f"y ~ d + {CONTROLS}", panel).fit(**noise)
    for forced in (None, CONTROLS.split(" + ")):
        model = double_selection(f"y ~ {CONTROLS}", panel, treatment="d", unpenalized=forced)
        assert_same_inference(model.fit(1e-6, **noise, method="partialling-out"), expected)
    model = debiased_lasso(f"y ~ d + {CONTROLS}", panel, columns=["x5", "d"], unpenalized="d")
    assert_same_inference(model.fit(1e-6, **noise), expected)


def test_debiased_is_the_lasso_plus_its_correction(rng):
    X = rng.standard_normal((80, 120))
    X[:, 1] += X[:, 0] + X[:, 50]
    y = 3 * X[:, 0] + 2 * X[:, 9] + rng.standard_normal(80)
    lasso, results = SqrtLasso(y, X).fit(), DebiasedLasso(y, X).fit("belloni")
    for j in (0, 1, 30):
        others = np.delete(np.arange(120), j)
        node = others[SqrtLasso(X[:, j], X[:, others]).fit().selected]
        assert_array_equal(results.selections[f"x{j + 1}"], node)
        kept = np.setdiff1d(np.union1d(node, lasso.selected), j)
        z = sm.OLS(X[:, j], sm.add_constant(X[:, kept])).fit().resid
        expected = lasso.params[j + 1] + z @ lasso.resid / (z @ X[:, j])
        assert results.params[j] == pytest.approx(expected)
    assert_array_equal((results.romano_wolf(2000) < 0.05).nonzero()[0], [0, 9])
    assert "other 71 equations" in str(results.summary())


def test_every_way_to_give_the_treatment_agrees(panel):
    X, d, y = panel.loc[:, "x0":"x11"], panel["d"], panel["y"]
    expected = double_selection("y ~ . - firm - year - w", panel, treatment="d").fit(cov_type="HC1")
    both = np.column_stack([X, d])
    for model in (
        double_selection(f"y ~ d + {CONTROLS}", panel, treatment="d"),
        double_selection(f"y ~ {CONTROLS}", panel, treatment=d[::-1]),
        DoubleSelection(y, X, d),
        DoubleSelection(y, panel.loc[:, "x0":"d"], "d"),
        DoubleSelection(y.to_numpy(), both, 12),
        DoubleSelection(y.to_numpy(), sp.csr_array(both), [-1]),
        DoubleSelection(y.to_numpy(), sp.csc_array(X), d.to_numpy()),
        DoubleSelection(y, sm.add_constant(X), d),
    ):
        results = pickle.loads(pickle.dumps(model)).fit(cov_type="HC1")
        assert_allclose([results.params, results.bse], [expected.params, expected.bse])
        assert "Controls: x" in str(pickle.loads(pickle.dumps(results)).summary())


def test_treatments_may_be_terms_and_stay_out_of_the_dot(panel, any_covariance):
    data = panel[["y", "d", "x0", "x1", "year", "w"]].copy()
    data.loc[data.index[:9], "d"] = np.nan
    model = double_selection(
        "y ~ (.)**2", data, treatment=["np.exp(d / 9)", "C(year)"], weights="w"
    )
    results = model.fit(1e-6)
    assert list(results.selected) == ["x0", "x1", "x0:x1"]
    expected = smf.wls("y ~ x0*x1 + np.exp(d / 9) + C(year)", data[9:], weights=data["w"][9:]).fit()
    assert len(results.params) == 6
    assert_same_inference(results, expected)


def test_equations_share_one_scan_and_one_gram_matrix(rng, monkeypatch):
    calls = []
    scan, gram = Dense.scan, Dense.gram
    monkeypatch.setattr(Dense, "scan", lambda *args: calls.append("scan") or scan(*args))
    monkeypatch.setattr(Dense, "gram", lambda self: calls.append("gram") or gram(self))
    X = rng.standard_normal((400, 30)) + rng.standard_normal((400, 1))
    DoubleSelection(X[:, 0] + rng.standard_normal(400), X, range(8)).fit(cov_type="HC1")
    assert calls == ["scan", "gram"]


def test_joint_inference_on_independent_estimates_is_sidak(rng):
    X = np.linalg.qr(sm.add_constant(rng.standard_normal((2000, 8)))).Q[:, 1:]
    y = X[:, :6] @ [0, 1, 1.5, 2, 2.5, 3] + rng.standard_normal(2000)
    results = DoubleSelection(y, X, range(6)).fit()
    expected = multipletests(results.pvalues, method="holm-sidak")[1]
    assert_allclose(results.romano_wolf(50_000), expected, atol=0.008)
    assert_allclose(results.conf_int(joint=True), results.conf_int(1 - 0.95 ** (1 / 6)), atol=0.04)
    assert_array_equal(results.romano_wolf(), results.romano_wolf())


def test_joint_band_follows_the_correlation(panel):
    panel["near"] = panel["d"] + panel["x7"] / 5
    results = double_selection("y ~ x0 + x1", panel, treatment=["d", "near"]).fit(cov_type="HC1")
    margins = results.conf_int(joint=True, draws=50_000)[1] - results.params
    law = stats.multivariate_normal(cov=results.cov_params(), seed=0)
    assert law.cdf(margins, lower_limit=-margins) == pytest.approx(0.95, abs=0.004)
    assert "Romano-Wolf" in str(results.summary())


def test_summary_and_summary_col(panel):
    data = panel.rename(columns={"d": "<b>d_1", "x0": "x&0"}).drop(columns=["firm", "w"])
    results = double_selection("y ~ .", data, treatment="<b>d_1").fit("belloni")
    summary = results.summary()
    assert "Selected for <b>d_1: x&0, x2." in summary.as_text()
    assert "<b>" not in summary.as_html()
    assert r"d\_1: x\&0" in summary.as_latex()
    ols = smf.ols("y ~ d", panel).fit()
    ours = double_selection(f"y ~ {CONTROLS}", panel, treatment="d").fit()
    table = summary_col([ols, ours], model_names=["OLS", "DS"]).tables[0]
    assert table.loc["d"].tolist() == [f"{each.params['d']:.4f}" for each in (ols, ours)]
    assert f"({ours.bse['d']:.4f})" in table["DS"].tolist()


def test_spanned_treatment_is_refused(panel, rng):
    # No lasso would select the fifteen dummies behind this policy.
    panel["policy"] = (pd.factorize(panel["firm"])[0] % 2).astype(float)
    with pytest.raises(ValueError, match="'policy' is spanned"):
        double_selection("y ~ x0 + firm", panel, treatment="policy")
    with pytest.raises(ValueError, match="'policy' is absorbed by the fixed effects"):
        double_selection("y ~ x0", panel, treatment="policy", absorb=["firm", "year"])
    with pytest.raises(ValueError, match=r"'I\(2 \* d\)' is spanned"):
        double_selection("y ~ x0", panel, treatment=["d", "I(2 * d)"]).fit()
    X = rng.standard_normal((50, 200))
    for cov_type in ("nonrobust", "HC1"):
        with pytest.raises(ValueError, match="'treatment' is spanned"):
            DoubleSelection(rng.standard_normal(50), X, 3 * X[:, 5]).fit(cov_type=cov_type)


def test_other_refusals(panel, rng):
    model = double_selection("y ~ x0 + x1", panel, treatment="d")
    with pytest.raises(ValueError, match="too few clusters: `groups` has 3"):
        model.fit(cov_type="cluster", cov_kwds={"groups": panel["year"] % 3})
    with pytest.raises(ValueError, match="Did you mean 'partialling-out'"):
        model.fit(method="partialling out")
    with pytest.raises(ValueError, match="no residual degrees of freedom"):
        DoubleSelection(rng.standard_normal(20), rng.standard_normal((20, 60)), 0).fit(0.3)
    with pytest.raises(ValueError, match="fit 'y' exactly"):
        double_selection("y ~ x0 + I(2 * y)", panel, treatment="d").fit()
    with pytest.raises(ValueError, match="'year' is constant"):
        double_selection("y ~ x0", panel, panel["year"] == 2, treatment="year")
    with pytest.raises(ValueError, match="Did you mean 'year'"):
        double_selection("y ~ x0", panel, treatment="yaer")
    with pytest.raises(ValueError, match="`treatment` is empty"):
        double_selection("y ~ x0", panel, treatment=[])
    with pytest.raises(ValueError, match="as in treatment='d'"):
        double_selection("y ~ x0 + d", panel, treatment=panel["d"])
    with pytest.raises(ValueError, match="names the response, 'y'"):
        double_selection("y ~ x0", panel, treatment="y")


@pytest.mark.parametrize("count", [1, 2])
def test_negative_two_way_variance_is_mended_with_a_warning(rng, count, any_covariance):
    # In a checkerboard, the scores cancel along both ways and add up within the cells.
    cells = np.repeat(np.arange(36), 4)
    groups = np.column_stack([cells // 6, cells % 6])
    D = rng.choice([-1.0, 1.0], (144, count))
    y = D[:, 0] * (-1.0) ** groups.sum(axis=1) + rng.standard_normal(144) / 10
    model = DoubleSelection(y, rng.standard_normal((144, 3)), D)
    with pytest.warns(RuntimeWarning, match="negative variance"):
        results = model.fit(cov_type="cluster", cov_kwds={"groups": groups})
    assert np.isfinite(results.pvalues).all()
    assert np.isfinite(results.conf_int(joint=True)).all()


def test_the_response_and_a_target_cannot_share_a_name(panel):
    y, X, d = panel["y"], panel.loc[:, "x0":"x5"], panel["d"]
    for model in (
        DoubleSelection(y, X, d.rename("y")),
        DoubleSelection(y.to_numpy(), X, d.rename("y")),
        DebiasedLasso(y.rename("x1"), X),
        IVLasso(y, X, d.rename("y"), "x2"),
        IVLasso(y.rename("fitted d"), X, d, "x2"),
    ):
        with pytest.raises(ValueError, match=f"named '{model.endog_names}'.*rename"):
            model.fit()


def test_an_effect_that_rests_on_one_row_warns(panel, noise):
    data = panel.assign(d=np.arange(len(panel)) == 3)
    for model in (
        double_selection(f"y ~ {CONTROLS}", data, treatment=["x0", "d"]),
        debiased_lasso(f"y ~ d + {CONTROLS}", data, columns="d"),
    ):
        if noise["cov_type"] == "nonrobust":
            model.fit()
            continue
        with pytest.warns(RuntimeWarning, match="for 'd' rests on one (row: row 11|cluster)"):
            model.fit(**noise)


@pytest.mark.parametrize("groups", ["firm", ["pair", "firm"]])
def test_an_effect_that_rests_on_one_cluster_warns(panel, groups, any_covariance):
    def fit(treated, **options):
        data = panel.assign(d=panel["firm"].isin(treated), pair=np.arange(len(panel)) // 2)
        return double_selection("y ~ x0 + x1", data, treatment="d").fit(**options)

    clustered = {"cov_type": "cluster", "cov_kwds": {"groups": groups}}
    with pytest.warns(RuntimeWarning, match="'d' rests on one cluster: the cluster of row 5 "):
        fit([panel["firm"].iloc[0]], **clustered)
    fit(["f1"], cov_type="HC1")
    fit(["f1", "f2", "f3", "f4"], **clustered)
