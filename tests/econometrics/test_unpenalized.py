"""Unpenalized columns, weights and fixed effects, against dummies and cvxpy."""

import pickle
import tracemalloc

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.formula.api as smf
from linearmodels import PanelOLS
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import sqrtreg
from sqrtreg import SqrtLasso
from sqrtreg.design import Effects, effects

sqrt_lasso = sqrtreg.formula.sqrt_lasso
STORAGE = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "int16": lambda X: X.astype(np.int16),
    "csr": sp.csr_matrix,
    "csc": sp.csc_array,
}


def dummies(*factors):
    return np.hstack([pd.get_dummies(codes).to_numpy(float) for codes in factors])


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("n_factors", [0, 1, 2])
@pytest.mark.parametrize("shape", [(60, 150), (200, 15)])
def test_optimum_is_that_of_cvxpy_for_every_storage(rng, shape, n_factors, intercept):
    n, p = shape
    X = rng.integers(1, 9, shape) * (rng.random(shape) < 0.4) * 1.0
    factors, w = rng.integers(6, size=(n_factors, n)), rng.uniform(0.2, 3, n)
    y = X[:, :4] @ [1, -1, 2, 1] + factors.sum(axis=0) + rng.standard_normal(n)
    free = np.hstack([np.ones((n, int(intercept))), *map(dummies, factors), X[:, [2, 9]]])
    absorb = factors.T if n_factors else None
    options = {"intercept": intercept, "unpenalized": [2, 9], "absorb": absorb, "weights": w}
    roots = np.sqrt(w / w.mean())
    Q, WX = roots[:, None] * free, roots[:, None] * X
    spreads = np.linalg.norm(WX - Q @ np.linalg.lstsq(Q, WX)[0], axis=0) / np.sqrt(n)
    assert_allclose(SqrtLasso(y, X, **options).fit().loadings, spreads, atol=1e-10)

    dense = SqrtLasso(y, X, **options).fit(2.0, "HC1")
    coef, others = cp.Variable(p), cp.Variable(free.shape[1])
    loss = cp.norm(roots * y - WX @ coef - Q @ others)
    optimum = cp.Problem(cp.Minimize(loss + 2 * dense.loadings @ cp.abs(coef))).solve(cp.CLARABEL)
    for name, storage in STORAGE.items():
        results = SqrtLasso(y, storage(X), **options).fit(2.0, "HC1")
        resid = y - results.predict(storage(X), absorb)
        penalty = 2 * dense.loadings @ np.abs(results.params[intercept:])
        assert np.linalg.norm(roots * resid) + penalty == pytest.approx(optimum, rel=1e-6), name
        assert_allclose(results.resid, resid, atol=1e-9)
        assert results.kkt_residual < 1e-6
        assert not {2, 9} & set(results.selected)


@pytest.mark.parametrize("penalty", ["group", "sparse-group", "fused", "slope", "clustered", "mcp"])
def test_every_penalty_takes_every_option(panel, penalty):
    shared = {"penalty": penalty, "weights": "w"}
    absorbed = sqrt_lasso("y ~ .", panel, absorb=["firm", "year"], unpenalized="d", **shared)
    forced = ["d", "firm", "C(year)"]
    explicit = sqrt_lasso("y ~ . - year + C(year)", panel, unpenalized=forced, **shared)
    results, expected = (model.fit(2.0, "HC1") for model in (absorbed, explicit))
    assert results.converged
    assert_allclose(results.params[1:], expected.params[results.params.index[1:]], atol=1e-6)
    assert_allclose(results.predict(panel[::-1]), expected.predict(panel[::-1]), atol=1e-6)
    assert results.df_resid == expected.df_resid
    assert results.rsquared == pytest.approx(expected.rsquared)
    assert "firm (30 levels), year (6 levels)" in str(results.summary())


def test_whole_weights_are_repeated_rows(panel, rng):
    counts = rng.integers(1, 4, len(panel))
    weighted = sqrt_lasso("y ~ x0 + x1 + x2 + d", panel, weights=counts).fit(3.0)
    repeated = sqrt_lasso("y ~ x0 + x1 + x2 + d", panel.loc[panel.index.repeat(counts)])
    expected = repeated.fit(3.0 * np.sqrt(counts.mean()))
    assert_allclose(weighted.params, expected.params, atol=1e-7)
    assert weighted.rsquared == pytest.approx(expected.rsquared)


@pytest.mark.parametrize("absorb", [["year"], ["year", "block"], ["year", "block", "half"]])
def test_post_ols_counts_the_effects_as_dummies_do(panel, noise, absorb, rng):
    panel["block"] = rng.integers(8, size=len(panel))
    panel["half"] = (panel["year"] + panel["block"]) % 3
    results = sqrt_lasso("y ~ x0 + x1 + x5 + d", panel, absorb=absorb, weights="w").fit(**noise)
    terms = [*results.selected, *(f"C({name})" for name in absorb)]
    expected = smf.wls("y ~ " + " + ".join(terms), panel, weights=panel["w"]).fit(**noise)
    refit = results.post_ols()
    assert refit.df_resid == expected.df_resid == results.df_resid
    for name in ("params", "bse", "pvalues"):
        ours, theirs = (getattr(each, name)[results.selected] for each in (refit, expected))
        assert_allclose(ours, theirs, rtol=1e-7)


def test_effects_within_clusters_are_counted_as_in_panel_ols(panel):
    panel["time"] = panel.groupby("firm").cumcount()
    model = sqrt_lasso("y ~ x0 + x1 + d", panel, absorb="firm")
    refit = model.fit(cov_type="cluster", cov_kwds={"groups": "firm"}).post_ols()
    within = PanelOLS.from_formula(
        "y ~ 1 + x0 + x1 + d + EntityEffects", panel.set_index(["firm", "time"])
    )
    expected = within.fit(cov_type="clustered", cluster_entity=True, group_debias=True)
    assert_allclose(refit.params, expected.params[refit.params.index])
    assert_allclose(refit.bse, expected.std_errors[refit.params.index])


def test_rank_allows_for_levels_that_no_row_links(rng, monkeypatch):
    island = np.arange(400) % 4
    first, second = island * 10 + rng.integers(10, size=400), island * 3 + rng.integers(3, size=400)
    for factors in ([first, second], [second, island, first], [first, first]):
        expected = np.linalg.matrix_rank(dummies(*factors))
        assert Effects(factors).rank == expected
        with monkeypatch.context() as patch:
            patch.setattr(effects, "MAX_DENSE_LEVELS", 0)
            assert Effects(factors).rank == expected
            with pytest.raises(ValueError, match="HC1"):
                Effects(factors).leverage(400)


def test_weakly_linked_effects_converge_or_warn(rng, monkeypatch):
    # A chain, on which alternating projections take hundreds of thousands of steps.
    rows = np.arange(1200)
    factors, y = [rows // 6, (rows + 1) // 6], rng.standard_normal(1200)
    D = dummies(*factors)
    assert_allclose(Effects(factors).residualize(y), y - D @ np.linalg.lstsq(D, y)[0], atol=1e-9)
    monkeypatch.setattr(effects, "MAX_ITERATIONS", 10)
    with pytest.warns(ConvergenceWarning, match="not fully absorbed"):
        Effects(factors).residualize(y)


def test_spanned_columns_are_dropped_and_reported(panel):
    size = panel.groupby("firm")["x0"].transform("mean")
    more = panel.assign(size=size, age=panel["year"] - size, twin=2 * panel["d"], copy=panel["d"])
    options = {"absorb": ["firm", "year"], "weights": "w"}
    results = sqrt_lasso("y ~ .", more, unpenalized=["d", "copy", "size"], **options).fit()
    expected = sqrt_lasso("y ~ .", panel, unpenalized="d", **options).fit()
    assert_allclose(results.params, expected.params.reindex(results.params.index, fill_value=0))
    assert "absorbed by the fixed effects: size, age." in str(results.summary())
    assert "spanned by unpenalized columns: twin, copy." in str(results.summary())


def test_nearly_spanned_columns_and_huge_means_lose_no_digits(rng):
    # Multiples of 1/64 come through the shift without rounding.
    X = np.round(64 * rng.standard_normal((80, 6))) / 64
    y = X[:, 0] + X[:, 1] + rng.standard_normal(80)
    expected = SqrtLasso(y, X, unpenalized=0).fit(0.5)
    results = SqrtLasso(y, X + np.outer(X[:, 0], [0, *[1e5] * 5]) + 1e6, unpenalized=0).fit(0.5)
    assert_allclose(results.params[2:], expected.params[2:], atol=1e-7)


def test_worst_case_is_attained_under_every_option(panel):
    X, w = panel.loc[:, "x0":"d"], panel["w"] / panel["w"].mean()
    model = SqrtLasso(panel["y"], X, unpenalized="d", absorb=panel["firm"], weights=w)
    results = model.fit(cov_type="HC1")
    change = results.worst_case_perturbation()
    errors = panel["y"] - results.predict(X + change, absorb=panel["firm"])
    assert (w * errors**2).mean() == pytest.approx(results.worst_case_mse)
    costs = (change / results.loadings).drop(columns="d").abs().max(axis=1) ** 2
    assert (w * costs).mean() == pytest.approx(results.wasserstein_radius)
    assert not change["d"].any()


def test_predict_needs_known_levels(panel):
    results = pickle.loads(pickle.dumps(sqrt_lasso("y ~ .", panel, absorb="firm").fit()))
    assert_allclose(results.predict(panel), results.fittedvalues)
    assert results.effects["firm"][panel["firm"]].mean() == pytest.approx(0, abs=1e-12)
    gaps = results.predict(panel[:2].assign(firm=["f1", None]))
    assert_array_equal(gaps.isna(), [False, True])
    with pytest.raises(ValueError, match="'firm' has the unseen level 'new'"):
        results.predict(panel.assign(firm="new"))
    with pytest.raises(ValueError, match="absorbs 'firm'"):
        results.predict(panel.drop(columns="firm"))


def traced_peak(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory(rng):
    n = 100_000
    X, y = rng.standard_normal((n, 40)), rng.standard_normal(n)
    before, absorb = X.copy(), np.column_stack([np.arange(n) // 10, rng.integers(20, size=n)])
    assert traced_peak(lambda: SqrtLasso(y, X, absorb=absorb).fit()) < 2.5 * X.nbytes
    implicit = {"weights": rng.uniform(1, 2, n), "unpenalized": 0}
    assert traced_peak(lambda: SqrtLasso(y, X, **implicit).fit(cov_type="HC1")) < 0.9 * X.nbytes
    assert_array_equal(X, before)
    S = sp.random_array((2000, 4000), density=0.005, format="csc", random_state=rng)
    peak = traced_peak(lambda: SqrtLasso(y[:2000], S, absorb=absorb[:2000, 0]).fit())
    assert peak < 0.4 * 8 * 2000 * 4000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "x0"}, "`weights` must be positive"),
        ({"weights": "firm"}, "`weights`"),
        ({"weights": ["w", "year"]}, "one column"),
        ({"absorb": np.arange(300)}, "no residual degrees of freedom"),
        ({"absorb": "frim"}, "Did you mean 'firm'"),
        ({"unpenalized": "x111"}, "not among the regressors"),
        ({"unpenalized": ["x1", "x2"]}, "nothing to select"),
    ],
)
def test_bad_arguments(panel, options, message):
    with pytest.raises(ValueError, match=message):
        sqrt_lasso("y ~ x1 + x2", panel, **options)


def test_response_that_the_effects_explain_is_refused(panel):
    with pytest.raises(ValueError, match="fit 'year' exactly"):
        sqrt_lasso("year ~ x1 + x2", panel, absorb=panel["year"].to_numpy())
