"""Code that looks at other rows: a lag sees them all, and a statistic is frozen or warns."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import zscore

import sqrtreg
from sqrtreg import formula
from sqrtreg.frames import from_formula
from sqrtreg.frames.records import describe_columns, rebuild_dataset


def previous(values):
    return values.shift()


def demean(values):
    return values - values.mean()


def is_high(values):
    return values > values.median()


def reloaded(results):
    file = io.BytesIO()
    results.save(file, remove_data=True)
    file.seek(0)
    return sqrtreg.results.load(file)


def in_pandas(code, frame):
    names = {"I": lambda values: values, "np": np, "pd": pd, "previous": previous}
    return pd.Series(np.asarray(eval(code, names | dict(frame.items())), float), frame.index)


@pytest.mark.parametrize(
    "code",
    [
        "x.shift(1)",
        "x.groupby(g).shift(-1)",
        "np.log(x).diff()",
        "x.rolling(3).mean()",
        "x.groupby(g).cumsum()",
        "x.groupby(g).transform('first')",
        "x.groupby(g).transform(lambda s: s.shift())",
        "I(np.r_[np.nan, x.values[:-1]])",
        "np.roll(x, 1)",
        "previous(x)",
    ],
)
@pytest.mark.parametrize("subset", [np.arange(48) % 3 > 0, [140, 105, 105, 120, 111, 112]])
def test_a_lag_sees_the_rows_outside_the_subset(frame, code, subset):
    frame.loc[110, "y"] = np.nan
    expected = frame.assign(lag=in_pandas(code, frame)).loc[subset].dropna()
    dataset = from_formula(f"y ~ {code}", frame, subset=subset)
    assert dataset.index.equals(expected.index)
    assert_allclose(dataset.exog[:, 0], expected.lag)
    assert_allclose(from_formula(f"{code} ~ y", frame, subset=subset).endog, expected.lag)


def test_transforms_and_statistics_still_learn_from_the_subset(frame):
    rows, outside = frame.g != "a", frame.z.to_numpy()
    right = "center(x.shift()) + I(x - x.mean()) + zscore(x) + previous(pd.Series(outside))"
    dataset = from_formula(f"y ~ {right}", frame, subset=rows)
    columns = [demean(frame.x.shift()[rows]), demean(frame.x[rows]), zscore(frame.x[rows])]
    expected = np.column_stack([*columns, previous(pd.Series(outside, frame.index))[rows]])
    assert_allclose(dataset.exog, expected[~np.isnan(expected).any(axis=1)])


def test_a_result_in_another_order_is_matched_by_label(frame):
    expected = frame.x.groupby(frame.g).transform(lambda each: each.rolling(2).mean()).dropna()
    assert_allclose(from_formula("y ~ x.groupby(g).rolling(2).mean()", frame).exog[:, 0], expected)
    assert_allclose(from_formula("y ~ x.sort_values()", frame).exog[:, 0], frame.x)
    with pytest.raises(ValueError, match=r"changes the order.*reset_index"):
        from_formula("y ~ x.sort_values()", frame.set_axis(frame.index // 2))


def test_a_window_over_some_rows_is_not_frozen(frame):
    frame.loc[103, "x"] = np.nan
    dataset = from_formula("y ~ x.dropna().rolling(2).mean().reindex(x.index)", frame)
    encoded, _ = dataset.encoder.encode(frame.assign(x=2 * frame.x))
    assert_allclose(encoded[dataset.rows.kept], 2 * dataset.exog)


def test_a_function_may_fail_outside_the_subset(frame):
    def checked_log(values):
        assert (values > 0).all()
        return np.log(values)

    rows = frame.z > 0
    dataset = from_formula("y ~ checked_log(z)", frame, subset=rows)
    assert_allclose(dataset.exog[:, 0], np.log(frame.z[rows]))


@pytest.mark.parametrize(
    "term",
    [
        "I(x - x.mean())",
        "I((x - np.mean(x)) / np.std(x))",
        "I(x > x.median()):z",
        "I(Q('x') / max(Q('x')))",
        "x.clip(x.quantile(0.2), x.quantile(0.8))",
        "C(np.digitize(x, np.percentile(x, [30, 60])))",
        "z.fillna(z.mean())",
        "I(x - g.map(x.groupby(g).mean()))",
        "I(center(x) / center(x).max())",
        "I((x - x.mean())**2 - ((x - x.mean())**2).mean())",
        "I((g == 'é') + x - x.min())",
    ],
)
def test_a_statistic_is_frozen(frame, term):
    frame.loc[frame.x.idxmax(), "z"] = np.nan
    fit = formula.sqrt_lasso(f"y ~ {term}", frame).fit(0)
    top = frame.loc[fit.fittedvalues.index].nlargest(5, "x")
    for results in (fit, reloaded(fit)):
        assert_allclose(results.predict(top), fit.fittedvalues[top.index])
        assert_allclose(results.predict(top[:1]), fit.fittedvalues[top.index[:1]])


def test_freezing_leaves_the_fit_as_pandas_has_it(frame):
    code = "I((x - x.mean()) / x.std() + np.mean([x, z], axis=0))"
    dataset = from_formula(f"y ~ {code}", frame)
    assert_allclose(dataset.exog[:, 0], in_pandas(code, frame))
    assert list(dataset.exog_names) == [code]


@pytest.mark.parametrize(
    "term",
    [
        "x.rank()",
        "pd.qcut(x, 3, labels=False)",
        "I(x - x.groupby(g).transform('mean'))",
        "I(x / len(x))",
        "x.shift().rank(pct=True)",
        "x.cumsum()",
        "zscore(x)",
        "demean(x)",
        "is_high(x)",
    ],
)
def test_what_cannot_be_frozen_warns(frame, term):
    fit = formula.sqrt_lasso(f"y ~ {term}", frame).fit(0)
    for results in (fit, reloaded(fit)):
        with pytest.warns(UserWarning, match="depends on the other rows.*center") as caught:
            results.predict(frame[:9])
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "code",
    ["x.shift()", "x.rolling(2).mean()", "np.max([x, z], axis=0)", "I(x + np.ones(len(x)))"],
)
def test_lags_and_code_within_rows_predict_quietly(frame, code):
    encoded, _ = from_formula(f"y ~ {code}", frame).encoder.encode(frame[9:20])
    assert_allclose(encoded[:, 0], in_pandas(code, frame[9:20]))


def test_a_statistic_that_was_saved_unfrozen_warns(frame):
    record = describe_columns(from_formula("y ~ I(x - x.mean())", frame))
    (variable,) = record["encoding"]["variables"].values()
    variable["code"] = variable["name"]
    del variable["uses_sample"]
    with pytest.warns(UserWarning, match="depends on the other rows"):
        rebuild_dataset(record, None).encoder.encode(frame[:3])
