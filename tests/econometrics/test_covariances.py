"""The cluster jackknife against refits, and the types for time series against their definitions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

from sqrtreg.design import jackknife
from sqrtreg.formula import debiased_lasso, double_selection, iv_lasso, sqrt_lasso
from sqrtreg.rules.time_series import windows

CONTROLS = [f"x{j}" for j in range(2, 12)]
FORMULA = "y ~ " + " + ".join(CONTROLS)
TARGETS = ["d", "x0"]


def two_stage(data, controls, absorbed, instruments):
    """Return the coefficients of TARGETS by dense least squares, with a dummy for every level."""
    dummies = [pd.get_dummies(data[name], dtype=float) for name in absorbed]
    roots = np.sqrt(data[["w"]].to_numpy())
    exog = np.column_stack([np.ones(len(data)), data[controls], *dummies]) * roots
    Z = np.column_stack([data[instruments] * roots, exog])
    fitted = Z @ np.linalg.lstsq(Z, data[TARGETS] * roots, 1e-10)[0]
    return np.linalg.lstsq(np.c_[fitted, exog], data["y"] * roots[:, 0], 1e-10)[0][:2]


def by_refitting(data, ways, *model):
    whole, total = two_stage(data, *model), 0
    terms = [(1, ways)] if len(ways) == 1 else [(1, ways[:1]), (1, ways[1:]), (-1, ways)]
    for sign, names in terms:
        rows = [group.index for _, group in data.groupby(names)]
        changes = np.array([two_stage(data.drop(each), *model) - whole for each in rows])
        total += sign * (len(rows) - 1) / len(rows) * changes.T @ changes
    return total


@pytest.fixture
def data(panel, rng):
    # x11 is a control that only one cluster has.
    panel = panel.assign(x11=1.0 * (panel["firm"] == "f3"), shift=rng.integers(4, size=300))
    panel["region"] = panel["firm"].str[-1]
    return panel.assign(z=panel["d"] + rng.standard_normal(300), z2=rng.standard_normal(300))


CASES = [
    (["firm"], []),
    (["firm"], ["firm"]),
    (["firm"], ["year"]),
    (["firm"], ["year", "firm", "shift"]),
    (["region"], ["firm", "region", "year"]),
    (["year"], ["firm"]),
    (["year"], ["firm", "year", "shift"]),
    (["region", "year"], []),
    (["region", "year"], ["firm", "year"]),
]


@pytest.mark.parametrize(("ways", "absorbed"), CASES, ids=str)
def test_cr3_is_the_spread_of_the_fits_without_each_cluster(data, ways, absorbed):
    options = {"absorb": absorbed or None, "weights": "w"}
    results = double_selection(FORMULA, data, treatment=TARGETS, **options).fit(cluster=ways)
    expected = by_refitting(data, ways, CONTROLS, absorbed, TARGETS)
    assert_allclose(results.cov_params(), expected, rtol=1e-6)
    law = stats.t(data[ways].nunique().min() - 1)
    assert_allclose(results.pvalues, 2 * law.sf(abs(results.tvalues)))
    assert_allclose(results.conf_int()[1], results.params + law.isf(0.025) * results.bse)


@pytest.mark.filterwarnings("ignore::sqrtreg.WeakInstrumentWarning")
@pytest.mark.parametrize(("ways", "absorbed"), [*CASES[::3], CASES[-1]], ids=str)
def test_cr3_refits_both_stages_of_instrumental_variables(data, ways, absorbed):
    options = {"absorb": absorbed or None, "weights": "w", "select": "controls"}
    model = iv_lasso(FORMULA, data, endog="d", instruments=["z", "z2"], exogenous="x0", **options)
    expected = by_refitting(data, ways, CONTROLS, absorbed, ["z", "z2", "x0"])
    assert_allclose(model.fit(cluster=ways).cov_params(), expected, rtol=1e-6)


def test_cr3_of_a_debiased_coefficient_is_that_of_its_own_regression(data):
    model = debiased_lasso(f"{FORMULA} + d + x0", data, columns=TARGETS, weights="w")
    results = model.fit("belloni", cluster="firm")
    used = {*results.selections["y"], *results.selections["d"], "x0"} - set(TARGETS)
    assert "x0" in results.selections["d"]
    expected = by_refitting(data, ["firm"], list(used), [], TARGETS)
    assert results.bse["d"] == pytest.approx(expected[0, 0] ** 0.5)


def test_crossing_effects_too_many_to_form_get_their_average_leverage(data, monkeypatch):
    model = double_selection(FORMULA, data, treatment=TARGETS, absorb=["firm", "year"])
    exact = model.fit(cluster="firm").bse
    monkeypatch.setattr(jackknife, "MAX_DUMMIES", 0)
    assert 0 < np.abs(model.fit(cluster="firm").bse / exact - 1).max() < 0.02


def test_every_way_to_ask_for_cr3_agrees(data):
    model = double_selection(FORMULA, data, treatment="d")
    expected = model.fit(cluster="firm")
    assert (expected.cov_type, expected.use_t) == ("CR3", True)
    for fit in (
        {"cluster": data["firm"].to_numpy()},
        {"cluster": data["firm"][::-1], "cov_type": "CR3"},
        {"cov_type": "cr3", "cov_kwds": {"groups": "firm"}},
    ):
        assert_allclose(model.fit(**fit).conf_int(), expected.conf_int())
    refit = sqrt_lasso(f"{FORMULA} + d", data).fit(0, "CR3", {"groups": "firm"}).post_ols()
    assert_allclose(refit.conf_int().loc["d"], expected.conf_int().loc["d"])
    assert_allclose(model.fit(cov_type="robust").bse, model.fit(cov_type="HC1").bse)


@pytest.fixture
def ordered(data):
    data = data.sort_values("firm")
    return data.assign(id=pd.factorize(data["firm"])[0], t=data.groupby("firm").cumcount())


@pytest.mark.parametrize(
    ("cov_type", "keys", "more"),
    [
        ("hac-panel", {"groups": "id"}, {}),
        ("hac-panel", {"time": "t"}, {"use_correction": False}),
        ("hac-panel", {"groups": "id"}, {"use_correction": "cluster"}),
        ("hac-groupsum", {"time": "t"}, {}),
        ("hac-groupsum", {"time": "t"}, {"use_correction": "hac"}),
    ],
    ids=str,
)
def test_panel_hac_is_that_of_statsmodels(ordered, cov_type, keys, more, any_covariance):
    values = {key: ordered[name].to_numpy() for key, name in keys.items()}
    settings = {"maxlags": 2, **more}
    expected = smf.ols(f"{FORMULA} + d", ordered).fit(cov_type=cov_type, cov_kwds=values | settings)
    results = double_selection(FORMULA, ordered, treatment="d").fit(
        "auto", cov_type, keys | settings
    )
    assert_allclose(results.conf_int().loc["d"], expected.conf_int().loc["d"])
    refit = sqrt_lasso(f"{FORMULA} + d", ordered).fit(0, cov_type, keys | settings).post_ols()
    assert_allclose(refit.bse, expected.bse)


@pytest.mark.parametrize("cov_type", ["hac-panel", "hac-groupsum"])
def test_with_times_the_order_of_the_rows_does_not_matter(ordered, cov_type, any_covariance):
    ordered["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(7 * ordered["t"], "D")
    settings = {"maxlags": 2} | ({"groups": "firm"} if cov_type == "hac-panel" else {})
    one, other = (
        double_selection(FORMULA, rows, treatment="d").fit("auto", cov_type, settings | {"time": t})
        for rows, t in [(ordered, "t"), (ordered.sample(frac=1, random_state=0), "day")]
    )
    assert_allclose(one.bse, other.bse)


@pytest.mark.parametrize(("settings", "count"), [({}, 17), ({"cosines": 8}, 8)])
def test_ewc_is_the_mean_square_of_cosine_averages(data, settings, count):
    model = double_selection(FORMULA, data, treatment="d")
    results = model.fit(cov_type="EWC", cov_kwds=settings | {"use_correction": False})
    v = smf.ols(FORMULA.replace("y", "d"), data).fit().resid
    cosines = np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(300) + 0.5) / 300)
    deviation = np.sqrt(2 * np.mean((cosines @ (v * results.resid)) ** 2)) / (v @ v)
    assert results.bse["d"] == pytest.approx(deviation)
    assert results.pvalues["d"] == pytest.approx(2 * stats.t(count).sf(results.tvalues["d"]))
    assert 1 < model.fit(cov_type="EWC", cov_kwds=settings).bse["d"] / deviation < 1.15


@pytest.mark.parametrize(
    ("cov_type", "settings"),
    [
        ("EWC", None),
        ("CR3", {"groups": "firm"}),
        ("hac-panel", {"groups": "firm", "maxlags": 2}),
        ("hac-groupsum", {"time": "t", "maxlags": 1}),
    ],
)
def test_the_new_types_give_loadings_levels_and_tests(ordered, cov_type, settings):
    model = sqrt_lasso(f"{FORMULA} + d + x0 + x1", ordered)
    plain, results = model.fit("belloni"), model.fit("exact", cov_type, settings)
    assert (results.loadings >= plain.loadings * (1 - 1e-12)).all()
    assert (results.loadings > plain.loadings * 1.05).any()
    assert {"d", "x1"} <= set(results.selected)
    assert results.sup_score_test(199).pvalue < 0.2


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ({"cluster": "firm", "cov_type": "HC1"}, "`cluster` is short for"),
        ({"cluster": "firm", "cov_kwds": {"groups": "year"}}, "both give clusters"),
        ({"cluster": "frim"}, "`cluster`.*Did you mean 'firm'"),
        ({"cluster": "shift"}, "`cluster` has 4"),
        ({"cluster": ["firm", "year", "region"]}, "`cluster` has 3 columns"),
        ({"cov_type": "CR3"}, "needs groups"),
        ({"cov_type": "EWC", "cov_kwds": {"cosines": 300}}, "`cosines` must be below"),
        ({"cov_type": "hac-panel", "cov_kwds": {"maxlags": 2}}, "needs groups"),
        ({"cov_type": "hac-groupsum", "cov_kwds": {"maxlags": 6, "time": "year"}}, "periods, 6"),
        ({"cov_type": "hac-groupsum", "cov_kwds": {"maxlags": 1, "time": "firm"}}, "holds text"),
    ],
)
def test_bad_requests(data, fit, message):
    with pytest.raises(ValueError, match=message):
        double_selection(FORMULA, data, treatment="d").fit(**fit)


def test_long_windows_are_those_of_statsmodels_and_take_little_memory(data, any_covariance):
    fit = {"cov_type": "HAC", "cov_kwds": {"maxlags": 90}}
    results = double_selection(FORMULA, data, treatment="d").fit(**fit)
    assert results.bse["d"] == pytest.approx(smf.ols(f"{FORMULA} + d", data).fit(**fit).bse["d"])
    operator, vectors = windows(np.arange(300), 90), np.eye(300)
    assert_allclose(np.eye(390) @ operator, operator @ vectors)
    assert (windows(np.arange(10**6), 10**5) @ np.ones(10**6)).max() == pytest.approx(316.229, 1e-5)
