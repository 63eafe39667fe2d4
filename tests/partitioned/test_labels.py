"""On Dask data too, the index serves as a column, labels interact, and misread files are named."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from partitions import assert_same_fit, assert_same_inference, make_frame, split

import sqrtreg
from sqrtreg.formula import double_selection, sqrt_lasso


def clustered(groups):
    return {"cov_type": "cluster", "cov_kwds": {"groups": groups}}


@pytest.mark.parametrize(
    ("level", "formula", "options"),
    [
        ("year", "y ~ .", {}),
        ("year", "y ~ . + year + C(year):a", {}),
        ("g", "y ~ a + g", {}),
        ("w", "y ~ .", {"weights": "w"}),
        ("y", "y ~ .", {}),
    ],
)
def test_the_index_serves_as_a_column(level, formula, options):
    frame = make_frame().set_index(level)
    lazy, eager = (sqrt_lasso(formula, data, **options).fit() for data in (split(frame), frame))
    assert_same_fit(lazy, eager)
    assert_allclose(lazy.predict(split(frame)).compute(), eager.predict(frame))
    assert_allclose(lazy.resid.compute(), eager.resid)


@pytest.mark.parametrize("groups", ["firm", "firm:g", ["firm", "year:g"]])
def test_clusters_in_the_index_and_interacted(groups):
    frame = make_frame()
    lazy, eager = (
        double_selection("y ~ a + b + c", data, treatment="d").fit(**clustered(groups))
        for data in (split(frame.set_index("firm")), frame)
    )
    assert_allclose([lazy.params, lazy.bse], [eager.params, eager.bse])


@pytest.mark.parametrize("level", ["d", "w"])
def test_the_index_without_a_formula(level):
    frame = make_frame()[[*"abcdwy"]].set_index(level)
    lazy, eager = (
        sqrtreg.DoubleSelection(data["y"], data.drop(columns="y"), "d", weights="w").fit()
        for data in (split(frame), frame)
    )
    assert_same_inference(lazy, eager)


def test_prediction_with_interacted_effects():
    frame = make_frame().set_index("year")
    results = sqrt_lasso("y ~ a + c", frame, absorb="year:g").fit()
    assert_allclose(results.predict(split(frame)).compute(), results.fittedvalues)


def test_long_labels_with_a_gap_stay_apart():
    frame = make_frame()
    frame["firm"] = frame["firm"].astype("Int64").mask(frame.index == 1010)
    long = frame.assign(firm=frame["firm"] + 10**17)
    lazy, eager = (sqrt_lasso("y ~ a + C(firm)", data).fit(1.0) for data in (split(long), frame))
    assert_allclose(lazy.params, eager.params, atol=1e-8)


def test_value_labels_warn():
    frame = make_frame()[["y", "a", "firm"]]
    frame["firm"] = pd.Categorical(frame["firm"], ordered=True).rename_categories({39: "other"})
    with pytest.warns(UserWarning, match="'firm'.*convert_categoricals=False"):
        sqrt_lasso("y ~ .", split(frame))


def test_spellings_in_different_partitions_warn():
    frame = make_frame()
    frame["g"] = frame["g"].where(np.arange(600) < 300, frame["g"].str.title())
    with pytest.warns(UserWarning, match="differ only in case"):
        sqrt_lasso("y ~ a + g", split(frame))


@pytest.mark.parametrize(
    ("top", "advice"),
    [
        ("Survey,,\ny,a,b\n", "header="),
        ("sep=,\ny,a,b\n", "skiprows=1"),
        ("y,a,b\nEUR,kg,cm\n", r"skiprows=\[1\]"),
    ],
)
def test_misread_headers(top, advice):
    text = top + make_frame()[["y", "a", "b"]].to_csv(index=False, header=False)
    frame = pd.read_csv(io.StringIO(text)).reset_index(drop=True)
    with pytest.raises(ValueError, match=advice):
        sqrt_lasso("y ~ .", split(frame))
