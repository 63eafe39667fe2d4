"""Levels of the index serve as columns, labels interact, and a fit keeps its own data."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal

import sqrtreg
from sqrtreg import rules
from sqrtreg.formula import double_selection, lad_lasso, logit_lasso, sqrt_lasso, tiger
from sqrtreg.frames import bulk


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(240, 3)), columns=list("abc"))
    data["firm"], data["year"] = np.divmod(np.arange(240), 6)
    data["region"] = np.array(["east", "north", "west"])[data["firm"] % 3]
    data["w"] = rng.uniform(1, 2, 240)
    data["d"] = data["a"] + rng.normal(size=240)
    data["y"] = data["d"] + 2 * data["a"] + data["year"] / 3 + rng.normal(size=240)
    return data


KEYS = ["firm", "year", "region", "w", "d"]


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ a + year + region + np.log(w) + C(year):b + Q('d')", {}),
        ("d ~ a + b", {"weights": "w"}),
        ("y ~ a + b", {"absorb": ["firm", "year:region"]}),
    ],
)
def test_levels_serve_as_columns(panel, formula, options):
    indexed = panel.set_index(KEYS)
    expected = sqrt_lasso(formula, panel, panel["b"] > -2, **options).fit(1.0)
    results = sqrt_lasso(formula, indexed, indexed["b"] > -2, **options).fit(1.0)
    pd.testing.assert_series_equal(results.params, expected.params)
    assert results.fittedvalues.index.names == KEYS
    for new in (indexed, panel):
        assert_allclose(results.predict(new), expected.predict(panel))
    assert list(indexed.columns) == ["a", "b", "c", "y"]


def test_levels_are_not_part_of_the_dot(panel):
    indexed = panel.assign(w=panel["w"].mask(panel.index == 3)).set_index(KEYS)
    model = sqrt_lasso("y ~ . + C(region)", indexed)
    assert model.nobs == 240
    dummies = ["C(region)[T.north]", "C(region)[T.west]"]
    assert list(model.fit().params.index) == ["Intercept", "a", "b", "c", *dummies]
    assert list(tiger("~ .", indexed).fit().precision.columns) == ["a", "b", "c", "y"]
    assert list(sqrtreg.TIGER(indexed).fit().precision.columns) == ["a", "b", "c", "y"]


def test_a_column_wins_over_a_level_of_its_name(panel):
    data = panel[["y", "a"]].set_axis(pd.Index(panel["b"], name="a"))
    assert_array_equal(sqrt_lasso("y ~ a", data).exog[:, 0], panel["a"])


@pytest.mark.parametrize(
    "noise",
    [
        {"cluster": "firm"},
        {"cov_type": "cluster", "cov_kwds": {"groups": ["firm", "year:region"]}},
        {"cov_type": "hac-panel", "cov_kwds": {"groups": "firm", "time": "year", "maxlags": 1}},
    ],
)
def test_levels_in_inference(panel, noise):
    indexed, options = panel.set_index(KEYS), {"treatment": "d", "weights": "w"}
    expected = double_selection("y ~ a + b + c", panel, **options).fit(**noise)
    y, X = indexed["y"], indexed[["a", "b", "c"]]
    for model in (
        double_selection("y ~ .", indexed, **options),
        sqrtreg.DoubleSelection(y, X, **options),
        sqrtreg.DoubleSelection(y, X.to_numpy(), panel["d"].to_numpy(), weights="w"),
    ):
        results = model.fit(**noise)
        assert_allclose([results.params, results.bse], [expected.params, expected.bse])


def test_levels_in_other_models(panel):
    panel["up"] = panel["y"] > 1
    for fit in (
        lambda data: logit_lasso("up ~ a + year", data).fit(rules.CV(3, groups="firm")),
        lambda data: lad_lasso("y ~ a + year", data).fit(1.0),
    ):
        assert_allclose(fit(panel.set_index(KEYS)).params, fit(panel).params)


@pytest.mark.parametrize("dates", [False, True])
@pytest.mark.parametrize("absorb", ["year:region", "year : region", ["year:region"]])
def test_interacted_effects_equal_dummies(panel, absorb, dates, tmp_path):
    panel.loc[7, "region"] = None
    complete = panel.dropna()
    dummies = smf.ols("y ~ a + b + C(year):C(region)", complete).fit()
    if dates:
        panel["year"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(panel["year"], "D")
    results = sqrt_lasso("y ~ . - firm - c - w - d", panel, absorb=absorb).fit(0)
    assert_allclose(results.params[["a", "b"]], dummies.params[["a", "b"]])
    assert results.df_resid == dummies.df_resid
    results.save(tmp_path / "fit")
    loaded, expected = sqrtreg.load(tmp_path / "fit"), dummies.fittedvalues.reindex(panel.index)
    for each in (results, loaded):
        assert_allclose(each.predict(panel), expected)
        assert_allclose(each.predict(panel.iloc[5]), expected[5])
        assert_allclose(each.predict(panel[["a", "b"]], panel[["year", "region"]]), expected)
    assert_allclose(loaded.model.fit(0).params, results.params)


def test_interacted_clusters(panel):
    model = double_selection("y ~ a + b", panel, treatment="d")
    cells = panel.groupby(["year", "region"]).ngroup()
    assert_allclose(model.fit(cluster="year:region").bse, model.fit(cluster=cells).bse)


def test_what_does_not_interact(panel):
    results = sqrt_lasso("y ~ a", panel[:-1].drop(index=range(5, 239, 18)), absorb="year:region")
    with pytest.raises(ValueError, match=r"unseen level \(5, 'east'\)"):
        results.fit().predict(panel)
    with pytest.raises(ValueError, match="Did you mean 'region'"):
        sqrt_lasso("y ~ a", panel, absorb="year:regoin")
    with pytest.raises(ValueError, match=r"`weights`.*Compute it as a column"):
        sqrt_lasso("y ~ a", panel, weights="w:year")
    named = panel.assign(**{"year:region": panel["firm"]})
    assert len(sqrt_lasso("y ~ a", named, absorb="year:region").fit().effects["year:region"]) == 40


def overwrite(data):
    data.loc[data["y"] > 0, ["y", "a", "w"]] = 1.0
    data.iloc[::2, data.columns.get_loc("firm")] = 0
    data["b"] *= 2
    data.index = data.index[::-1]
    del data["year"]


@pytest.mark.parametrize("options", [{}, {"weights": "w", "absorb": "year"}])
@pytest.mark.parametrize("storage", ["as it is", "one block", "named index"])
def test_editing_the_frame_changes_no_result(panel, options, storage):
    panel = panel.drop(columns="region")
    if storage == "named index":
        panel = panel.rename_axis("row")
    if storage == "one block":
        panel = pd.DataFrame(panel.to_numpy(float), columns=panel.columns)

    def fits(data):
        selection = double_selection("y ~ a + b + c", data, treatment="d", **options)
        return sqrt_lasso("y ~ a + b + c", data, **options).fit(), selection

    def numbers(results, selection):
        refit, effect = results.post_ols(), selection.fit(cluster="firm")
        again = results.model.fit()
        parts = results.rsquared, results.fittedvalues, refit.params, again.params, effect.bse
        return np.hstack(parts)

    expected, found = numbers(*fits(panel.copy())), fits(panel)
    overwrite(panel)
    assert_array_equal(numbers(*found), expected)


def test_editing_is_harmless_if_pandas_stores_frames_otherwise(panel, monkeypatch):
    monkeypatch.setattr(bulk, "_share_blocks", lambda frame: frame.no_such_attribute)
    before = panel[["a", "b"]].copy()
    model = sqrt_lasso("y ~ a + b", panel)
    overwrite(panel)
    assert_array_equal(model.exog, before)


@pytest.mark.skipif(not bulk.copies_on_write(), reason="`exog` is shared, and never copied")
def test_editing_a_frame_of_regressors_changes_no_result(panel):
    model = sqrtreg.SqrtLasso(panel["y"], exog := panel[["a", "b"]].copy())
    expected = model.fit().post_ols().params
    overwrite(panel)
    exog.iloc[::2] = 0.0
    assert_array_equal(model.fit().post_ols().params, expected)


def test_editing_arrays_in_a_dict_changes_no_result(panel):
    columns = {name: panel[name].to_numpy(copy=True) for name in ("y", "a", "w")}
    model = sqrt_lasso("y ~ a", columns, weights=columns["w"])
    for values in columns.values():
        values[:] = 1.0
    assert_array_equal(model.fit().params, sqrt_lasso("y ~ a", panel, weights="w").fit().params)


@pytest.mark.parametrize("as_in_format_1", [False, True])
def test_nanosecond_dates_beside_text_are_found_again(as_in_format_1):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(60, 2)), columns=["y", "x"])
    data["firm"] = list("abc") * 20
    data["day"] = pd.date_range("2020", periods=5).as_unit("ns").repeat(12)
    fitted_on = data.astype({"day": "int64"}) if as_in_format_1 else data
    results = sqrtreg.formula.sqrt_lasso("y ~ x", fitted_on, absorb=["day", "firm"]).fit()
    assert results.effects["day"].index.dtype.kind == ("i" if as_in_format_1 else "M")
    assert_allclose(results.predict(data), results.fittedvalues)
    labels = data[["day", "firm"]]
    assert_allclose(results.predict(data, absorb=labels), results.fittedvalues)
