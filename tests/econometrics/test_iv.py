"""Instrumental variables, against linearmodels and by simulation."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from linearmodels import IV2SLS
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.iolib.summary2 import summary_col

from sqrtreg import IVLasso, SqrtLasso, WeakInstrumentWarning
from sqrtreg.formula import iv_lasso

X, Z = [f"x{j}" for j in range(6)], [f"z{j}" for j in range(10)]
FORMULA = "y ~ " + " + ".join(X)
GROUPS = np.arange(400) // 8
COVARIANCES = [
    ({}, {"cov_type": "unadjusted", "debiased": True}),
    ({"cov_type": "HC0"}, {"cov_type": "robust"}),
    ({"cov_type": "HC1"}, {"cov_type": "robust", "debiased": True}),
    (
        {"cov_type": "cluster", "cov_kwds": {"groups": GROUPS}},
        {"cov_type": "clustered", "clusters": GROUPS, "debiased": True},
    ),
    ({"cov_type": "HAC", "cov_kwds": {"maxlags": 3}}, {"cov_type": "kernel", "bandwidth": 3}),
]


@pytest.fixture
def data(rng):
    data = pd.DataFrame(rng.standard_normal((400, 16)), columns=X + Z)
    data["z0"] += data["x1"]
    noise, other, own = rng.standard_normal((3, 400))
    data["d"] = data["z0"] + data["z1"] + data["x0"] + noise
    data["e"] = 30 * (data["z2"] - data["z1"] + other)
    data["y"] = data["d"] + data["x0"] + data["x3"] + noise + own * abs(data["z0"])
    return data.assign(w=rng.uniform(0.5, 2, 400), block=rng.integers(5, size=400))


def residual(values, columns):
    return sm.OLS(values, sm.add_constant(columns)).fit().resid


@pytest.mark.parametrize(("ours", "theirs"), COVARIANCES)
def test_selecting_instruments_ends_in_two_stage_least_squares(data, ours, theirs, any_covariance):
    options = {"select": "instruments", "weights": "w", "absorb": "block", "unpenalized": "z9"}
    results = iv_lasso(FORMULA, data, endog=["d", "e"], instruments=Z, **options).fit(**ours)
    assert list(results.selected_instruments) == ["z0", "z1", "z2", "z9"]
    exog = data[X].join(pd.get_dummies(data["block"], prefix="block", dtype=float))
    model = IV2SLS(
        data["y"], exog, data[["d", "e"]], data[results.selected_instruments], weights=data["w"]
    )
    expected = model.fit(**theirs)
    assert_allclose(results.params, expected.params[["d", "e"]])
    assert_allclose(results.cov_params(), expected.cov.loc[["d", "e"], ["d", "e"]])

    first = sm.WLS(data["d"], data[results.selected_instruments].join(exog), data["w"]).fit(**ours)
    strength = results.first_stage.loc["d"]
    assert strength["f_statistic"] == pytest.approx(first.f_test(np.eye(4, 15)).fvalue)
    diagnostics = expected.first_stage.diagnostics
    assert strength["partial_rsquared"] == pytest.approx(diagnostics.loc["d", "partial.rsquared"])
    assert (strength["effective_f"] == pytest.approx(strength["f_statistic"])) == (not ours)


@pytest.mark.parametrize("select", ["both", "controls"])
def test_partialling_out_follows_the_formula(data, select):
    model = iv_lasso(FORMULA, data, endog="d", instruments=Z, select=select)
    results = model.fit("belloni", cov_type="HC0", method="partialling-out")

    def selected(values, columns, forced=()):
        lasso = SqrtLasso(values, data[columns], unpenalized=list(forced)).fit(cov_type="HC0")
        return [*lasso.selected, *forced]

    first = selected(data["d"], X + Z, Z if select == "controls" else ())
    fitted = data["d"] - residual(data["d"], data[first])
    r = residual(fitted, data[selected(fitted, X)])
    u, w = residual(data["y"], data[selected(data["y"], X)]), data["d"] - fitted + r
    estimate = r @ u / (r @ w)
    assert results.params["d"] == pytest.approx(estimate)
    assert results.bse["d"] == pytest.approx(np.linalg.norm(r * (u - estimate * w)) / (r @ w))
    assert list(results.selected) == ["x0", "x1", "x3"]


def test_the_fit_of_the_first_stage_selects_its_own_controls(data):
    # Beside so strong an instrument, the lasso of the fit on the controls misses x5.
    data["d"] = 20 * data["z4"] + data["x5"] + data["z9"]
    results = iv_lasso(FORMULA, data, endog="d", instruments=Z[:9]).fit("belloni")
    first = list(results.selections["d"])
    assert "x5" in first
    fitted = data["d"] - residual(data["d"], data[first])
    assert list(results.selections["fitted d"]) == list(SqrtLasso(fitted, data[X]).fit().selected)
    assert "x5" not in results.selections["fitted d"]
    assert "x5" in results.selected


def test_arrays_formulas_and_pickles_agree(data):
    expected = iv_lasso("y ~ . - e - w - block", data, endog="d", instruments=" + ".join(Z)).fit()
    results = IVLasso(*(data[names].to_numpy() for names in ("y", X, "d", Z))).fit()
    results = pickle.loads(pickle.dumps(results))
    assert_allclose(results.conf_int(), expected.conf_int())
    assert_array_equal(results.selected_instruments, [0, 1])
    assert_allclose(results.sup_score_set(), expected.sup_score_set())
    assert Z[results.sup_score_test().column] == expected.sup_score_test().column
    assert "Instruments used: z0, z1." in str(expected.summary())
    assert f"{expected.params['d']:.4f}" in str(summary_col([expected, results]))


def test_sparse_instruments_stay_sparse_and_follow_dropped_rows(data):
    data.loc[::9, "x2"] = np.nan
    expected = iv_lasso(FORMULA, data, endog="d", instruments=Z).fit(cov_type="HC1")
    model = iv_lasso(FORMULA, data, endog="d", instruments=sp.coo_array(data[Z].to_numpy()))
    assert sp.issparse(model.exog)
    assert_allclose(model.fit(cov_type="HC1").conf_int(), expected.conf_int())


def test_sup_score_statistic(data):
    model = iv_lasso(FORMULA, data, endog=["d", "e"], instruments=Z, select="instruments")
    results = model.fit(cov_type="HC0")
    error = residual(data["y"] - 0.8 * data["d"] - 0.01 * data["e"], data[X])
    scores = data[Z].apply(lambda z: residual(z, data[X]) * error)
    expected = (scores.sum().abs() / np.sqrt((scores**2).sum())).max()
    assert results.sup_score_test([0.8, 0.01]).statistic == pytest.approx(expected)
    assert "all effects are zero: p = 0.000" in str(results.summary())
    with pytest.raises(ValueError, match="sup_score_test"):
        results.sup_score_set()


@pytest.mark.filterwarnings("ignore::sqrtreg.WeakInstrumentWarning")
def test_sup_score_set_inverts_the_test_and_covers_under_weak_instruments(rng, any_covariance):
    covered, shapes = [], set()
    for strength in np.linspace(0, 0.5, 150):
        controls, instruments = rng.standard_normal((2, 100, 3))
        noise = rng.standard_normal(100)
        d = strength * instruments[:, 0] + controls[:, 0] + noise
        y = 2 * d + controls[:, 0] + noise + rng.standard_normal(100) / 2
        results = IVLasso(y, controls, d, instruments, select="controls").fit()
        found = results.sup_score_set(0.1)
        for value in (-50, 0, 1.5, 2, 2.5, 3, 50):
            is_inside = any(low <= value <= high for low, high in found)
            assert is_inside == (results.sup_score_test(value).pvalue >= 0.1)
        for limit in filter(np.isfinite, np.ravel(found)):
            assert results.sup_score_test(limit).pvalue == pytest.approx(0.1)
        covered.append(results.sup_score_test(2).pvalue >= 0.1)
        shapes.add((len(found), int(np.isinf(found).sum())))
    assert 0.84 < np.mean(covered) < 0.97
    assert {(1, 0), (1, 2), (2, 2)} <= shapes


def test_no_instrument_means_no_estimate(data):
    with pytest.warns(WeakInstrumentWarning, match="No instrument was selected for 'd'"):
        results = iv_lasso(FORMULA, data, endog="d", instruments=Z[4:]).fit()
    assert not results.identified
    assert results.params.isna().all()
    assert results.conf_int(joint=True).isna().all(axis=None)
    text = str(results.summary())
    assert "no point estimate" in text
    assert "(-inf, inf)" in text
    assert "It is unbounded because" in " ".join(text.split())
    assert "nan" not in text
    with pytest.warns(WeakInstrumentWarning, match="do not identify every effect"):
        iv_lasso(FORMULA, data, endog=["d", "e"], instruments=["z1", "z8"]).fit()


def test_instruments_that_repeat_controls_are_dropped(data):
    results = iv_lasso(FORMULA, data, endog="d", instruments=["z1", "I(x0 + x1)"]).fit()
    assert list(results.selected_instruments) == ["z1"]
    assert "Dropped as spanned by the controls: I(x0 + x1)." in str(results.summary())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"endog": "d", "instruments": ["d", "z0"]}, "'d' is in both"),
        ({"endog": "d", "instruments": "z0", "exogenous": "z0"}, "`instruments` and `exogenous`"),
        ({"endog": ["d", "e"], "instruments": "z0"}, "at least one instrument for each"),
        ({"endog": "d", "instruments": "I(2 * x0)"}, "only 0 of `instruments`"),
        ({"endog": "I(x0 - x1)", "instruments": "z0"}, "is spanned"),
        ({"endog": "d", "instruments": "z0", "select": "all"}, "Unknown `select`"),
    ],
)
def test_bad_roles(data, options, message):
    with pytest.raises(ValueError, match=message):
        iv_lasso(FORMULA, data, **options)


def test_a_perfect_first_stage_prints_short_numbers(data, any_covariance):
    data["d"] = data["z0"] + data["x0"]
    results = iv_lasso(FORMULA, data, endog="d", instruments=Z[:2], select="instruments").fit()
    assert results.first_stage.loc["d", "effective_f"] > 1e20
    assert not re.search(r"\d{12}", str(results.summary()))


@pytest.fixture
def wide(rng):
    """More controls than are kept, of which x0 to x4 move the instrument too."""
    data = pd.DataFrame(rng.standard_normal((300, 150))).add_prefix("x")
    signal, (v, e, z, g) = 0.4 * data.iloc[:, :5].sum(axis=1), rng.standard_normal((4, 300))
    data = data.assign(z=z + signal, g=g + data["x9"])
    data["d"] = 2 * data["z"] + signal + v
    return data.assign(y=data["d"] + 0.5 * data["g"] + signal + 0.6 * v + 0.8 * e)


@pytest.mark.parametrize("lam", ["auto", "belloni"])
@pytest.mark.parametrize("select", ["both", "controls", "instruments"])
def test_the_default_is_two_stage_least_squares_with_every_selected_control(wide, lam, select):
    model = iv_lasso("y ~ .", wide, endog="d", instruments="z", exogenous="g", select=select)
    results = model.fit(lam, cov_type="HC1")
    controls = list(wide.filter(like="x") if select == "instruments" else results.selected)
    assert set(controls) >= set().union(*results.selections.values()) - {"z"}
    exog = sm.add_constant(wide[["g", *controls]])
    expected = IV2SLS(wide["y"], exog, wide["d"], wide["z"]).fit(cov_type="robust", debiased=True)
    assert list(results.params.index) == ["d", "g"]
    assert_allclose(results.params, expected.params[["d", "g"]])
    assert_allclose(results.cov_params(), expected.cov.loc[["d", "g"], ["d", "g"]])
    assert_allclose(results.resid, expected.resids)
    assert list(results.first_stage.index) == ["d"]
    assert lam != "auto" or "95%" not in str(results.lam_choice)
    ((low, high),) = results.sup_score_set()
    assert low < 1 < high
    assert select == "instruments" or "x9" in results.selections["g"]
    assert str(pickle.loads(pickle.dumps(results)).model.fit(lam, "HC1").summary()) == str(
        results.summary()
    )


def test_adding_a_multiple_of_d_to_y_moves_the_estimate_by_as_much(wide):
    before, after = (
        iv_lasso(
            "y ~ .", wide.assign(y=wide["y"] + k * wide["d"]), endog="d", instruments="z"
        ).fit()
        for k in (0, 10)
    )
    assert after.params["d"] - before.params["d"] == pytest.approx(10, abs=before.bse["d"] / 2)


def test_weak_instruments_warn_by_the_effective_f(data):
    def fit(strength):
        d = strength * data["z5"] + data["z9"]
        frame = data.assign(d=d, y=d + data["z9"] + data["z8"])
        return iv_lasso(FORMULA, frame, endog="d", instruments="z5", select="controls").fit()

    with pytest.warns(WeakInstrumentWarning, match="below 23.1.*sup_score_set"):
        weak = fit(0.15)
    assert 10 < weak.first_stage.loc["d", "effective_f"] < 23.1
    assert "instruments are weak for 'd'" in str(weak.summary())
    assert "weak for" not in str(fit(0.4).summary())


def test_instruments_that_move_two_regressors_alike_are_weak(data):
    data["e"] = data["z0"] + data["z1"] + data["z9"]
    model = iv_lasso(FORMULA, data, endog=["d", "e"], instruments=Z[:2], select="controls")
    with pytest.warns(WeakInstrumentWarning, match="given the other endogenous"):
        results = model.fit(cov_type="HC1")
    assert (results.first_stage["effective_f"] > 100).all()
