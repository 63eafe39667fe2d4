"""Singletons count for nothing, and a row with a frequency weight for as many rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import sqrtreg
from sqrtreg import formula
from sqrtreg.design import Effects

N = 240
FITS = [
    {},
    {"cov_type": "HC1"},
    {"cov_type": "HC3"},
    {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}},
    {"cov_type": "cluster", "cov_kwds": {"groups": "state"}},
    {"cov_type": "CR3", "cov_kwds": {"groups": "firm"}},
]


@pytest.fixture
def data(rng):
    """Forty firms of six years, and then 300 firms of one."""
    data = pd.DataFrame(rng.standard_normal((N + 300, 60))).add_prefix("x")
    data["d"] = data["x0"] + data["x1"] / 3 + rng.standard_normal(len(data))
    data["y"] = data["d"] + data["x0"] + data["x2"] / 3 + rng.standard_normal(len(data))
    firm = np.r_[np.arange(N) // 6, 100 + np.arange(300)]
    return data.assign(firm=firm, year=data.index % 6, state=firm // 2, w=1 + data.index % 4)


def test_singletons_are_peeled_until_none_is_left():
    workers, firms = np.array([0, 0, 1, 1, 2, 2, 3]), np.array([0, 0, 0, 0, 0, 1, 1])
    assert_array_equal(Effects([workers]).singletons, [6])
    assert_array_equal(Effects([workers, firms]).singletons, [4, 5, 6])


@pytest.mark.parametrize("fit", FITS, ids=str)
@pytest.mark.parametrize("lam", ["auto", "rlasso"])
def test_singletons_change_nothing(data, lam, fit, any_covariance):
    text, options = "y ~ . - state", {"absorb": ["firm", "year"], "weights": "w"}
    few, many = (
        formula.double_selection(text, rows, treatment="d", **options).fit(lam, **fit)
        for rows in (data[:N], data)
    )
    assert list(many.selected) == list(few.selected)
    assert many.lam_choice.lam == pytest.approx(few.lam_choice.lam)
    assert_allclose(many.to_frame(), few.to_frame(), rtol=1e-6)

    few, many = (
        formula.sqrt_lasso(text, rows, **options).fit(lam, **fit) for rows in (data[:N], data)
    )
    assert (many.lam, bool(many.lam_choice.promise)) == (few.lam, bool(few.lam_choice.promise))
    assert_allclose(many.params[1:], few.params[1:], atol=1e-7)
    loaded = pickle.loads(pickle.dumps(many))
    assert_allclose(loaded.post_ols().bse[1:], few.post_ols().bse[1:], rtol=1e-6)
    assert_allclose(loaded.predict(data[N:]), data["y"][N:])
    loaded.remove_data()
    assert "Singletons: 300 row(s)" in str(loaded.summary())
    assert "Singletons" not in str(few.summary())


@pytest.mark.parametrize(
    ("build", "text", "options", "fit"),
    [
        (formula.sqrt_lasso, "y", {"absorb": "year"}, FITS[3]),
        (formula.lasso, "y", {}, {"lam": sqrtreg.rules.CV(3, n_lams=3)}),
        (formula.constrained_lasso, "y", {}, {}),
        (formula.lad_lasso, "y", {}, {"lam": "wang"}),
        (formula.logit_lasso, "I(y > 0)", {}, {}),
        (formula.mnlogit_lasso, "I(y > 0)", {}, {}),
        (formula.multi_sqrt_lasso, "y + d", {}, {"lam": "belloni"}),
        (formula.double_selection, "y", {"treatment": "d"}, {"cluster": "firm"}),
        (formula.debiased_lasso, "y", {"columns": "x0"}, {"cluster": "firm"}),
        (formula.iv_lasso, "y", {"endog": "d", "instruments": "x0"}, {"cluster": "firm"}),
    ],
)
def test_frequency_weights_equal_repeated_rows(data, build, text, options, fit):
    data = data.loc[:N, ["y", "d", "x0", "x1", "x2", "firm", "year", "w"]]
    data.loc[7, "x1"] = np.nan
    results = build(f"{text} ~ . - firm", data, freq_weights="w", **options).fit(**fit)
    repeated = data.loc[data.index.repeat(data["w"])].drop(columns="w")
    expected = build(f"{text} ~ . - firm", repeated, **options).fit(**fit)
    assert results.nobs == expected.nobs
    assert_allclose(results.params, expected.params)
    assert_allclose(getattr(results, "bse", 0), getattr(expected, "bse", 0))
    assert_allclose(pickle.loads(pickle.dumps(results)).fittedvalues, expected.fittedvalues)


def test_frequency_weights_on_sparse_arrays_and_bad_ones(data):
    y, X, w = data["y"].to_numpy(), data[["x0", "x1", "d"]].to_numpy(), data["w"].to_numpy()
    expected = sqrtreg.SqrtLasso(y.repeat(w), X.repeat(w, axis=0)).fit(2.0).params
    assert_allclose(sqrtreg.SqrtLasso(y, sp.csc_array(X), freq_weights=w).fit(2.0).params, expected)
    for bad, message in [(w / 2, "whole numbers, but row 0 has 0.5"), (w * 10**9, "too many")]:
        with pytest.raises(ValueError, match=f"`freq_weights`.*{message}"):
            sqrtreg.SqrtLasso(y, X, freq_weights=bad)
