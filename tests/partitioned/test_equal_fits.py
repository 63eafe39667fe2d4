"""On Dask's local scheduler, a fit equals the fit to the same rows in memory."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from partitions import CUTS, assert_same_fit, assert_same_inference, make_frame, split
from scipy import stats

import sqrtreg
from sqrtreg.formula import double_selection, sqrt_lasso

NUMERIC = "y ~ a + b + c + d + e + f"
CLUSTER = {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}}
TWO_WAY = {"cov_type": "cluster", "cov_kwds": {"groups": ["firm", "year"], "use_t": True}}
CHUNKS = (tuple(np.diff(CUTS).tolist()), 4)


@pytest.fixture
def frame():
    return make_frame()


def compare(formula, frame, fit=None, rtol=1e-8, **options):
    lazy, eager = (
        sqrt_lasso(formula, data, **options).fit(**fit or {}) for data in (split(frame), frame)
    )
    assert_same_fit(lazy, eager, rtol)
    return lazy, eager


@pytest.fixture(scope="module")
def models():
    frame = make_frame()
    return [sqrt_lasso(NUMERIC, data, weights="w") for data in (split(frame), frame)]


@pytest.mark.parametrize(
    "penalty", ["l1", "group", "sparse-group", "fused", "slope", "clustered", "scad", "mcp"]
)
def test_every_penalty(frame, penalty):
    compare(NUMERIC, frame, penalty=penalty, rtol=1e-7)


@pytest.mark.parametrize(
    "fit",
    [
        *({"lam": lam} for lam in (0, 1.5, "rlasso", "exact", "blanchet", "aic", "bic", "ebic")),
        {"cov_type": "HC1"},
        {"cov_type": "HC1", "lam": "bic"},
        CLUSTER | {"lam": "rlasso"},
        TWO_WAY | {"lam": "belloni"},
    ],
    ids=str,
)
def test_levels_and_loadings(models, fit):
    assert_same_fit(*(model.fit(**fit) for model in models))


@pytest.mark.parametrize(
    "fit",
    [{"cov_type": "HC1"}, CLUSTER, TWO_WAY, {"cov_type": "cluster", "cov_kwds": {"groups": "g"}}],
    ids=str,
)
def test_the_robust_exact_level_has_the_law_that_it_has_in_memory(frame, fit):
    # One row has much of the noise, so a draw's length moves with its scores.
    frame.loc[1333, "y"] += 30
    options = {"weights": "w", "unpenalized": "e", "penalty": "sparse-group"}
    lazy, eager = (
        sqrt_lasso(NUMERIC, data, **options).fit("exact", **fit)
        for data in (split(frame, [0, 5, 600]), frame)
    )
    assert_allclose(lazy.loadings, eager.loadings)
    assert stats.ks_2samp(lazy.lam_choice.draws, eager.lam_choice.draws).pvalue > 0.01
    assert lazy.lam == pytest.approx(eager.lam, rel=0.03)


def test_the_robust_exact_level_depends_on_neither_partitions_nor_other_equations(frame):
    fit = TWO_WAY | {"lam": sqrtreg.rules.Exact(draws=200)}
    alone = sqrt_lasso("y ~ a + c + d", split(frame, [0, 600])).fit(**fit)
    joint = double_selection("y ~ a + c + d", split(frame, [0, 2, 600]), treatment="b").fit(**fit)
    parts = sqrt_lasso("y ~ a + c + d", split(frame, [0, 2, 600])).fit(**fit)
    assert parts.lam == pytest.approx(alone.lam, rel=1e-8)
    # The treatment adds a coordinate, and so changes the draws.
    assert joint.lam_choice.lam == pytest.approx(alone.lam, rel=0.15)
    assert list(joint.selections["y"]) == list(alone.selected)


@pytest.mark.parametrize("penalty", ["l1", "scad"])
def test_path(frame, penalty):
    lazy, eager = (
        sqrt_lasso(NUMERIC, data, penalty=penalty, unpenalized="e").fit_path(n_lams=8)
        for data in (split(frame), frame)
    )
    assert_allclose(lazy.lams, eager.lams, rtol=1e-10)
    assert_allclose(lazy.params, eager.params, rtol=1e-6)
    assert lazy.pivotal_lam == eager.pivotal_lam


def test_the_summary_says_what_it_takes_the_rows_to_check(models):
    assert "not checked on Dask data" in models[0].fit().lam_choice.rationale
    lazy = models[0].fit(**TWO_WAY)
    assert "only 12 clusters. lam='auto' allows for that on data in memory" in str(lazy.lam_choice)
    assert_allclose(lazy.params, models[1].fit("belloni", **TWO_WAY).params)


def test_sup_score_test(frame):
    lazy, eager = (each.sup_score_test() for each in compare("e ~ a + c", frame, {"lam": 0.1}))
    assert lazy.column == eager.column
    assert_allclose(lazy[:2], eager[:2])
    assert 0.01 < eager.pvalue < 0.99


@pytest.mark.parametrize(
    "options",
    [
        {"intercept": False},
        {"standardize": False},
        {"unpenalized": ["b", "e"]},
        {"unpenalized": "b", "weights": "w", "intercept": False},
        {"unpenalized": "b", "weights": "w", "standardize": False},
    ],
    ids=str,
)
def test_options(frame, options):
    lazy, eager = compare(NUMERIC, frame, {"cov_type": "HC0"}, **options)
    pd.testing.assert_series_equal(lazy.resid.compute(), eager.resid, atol=1e-10)


@pytest.mark.parametrize("kind", ["huge mean", "units", "nearly collinear", "constant", "tight"])
def test_hard_columns(frame, kind):
    if kind == "huge mean":
        frame = frame.assign(a=frame.a + 1e10, y=frame.y - 1e9, w=frame.w * 1e12)
    elif kind == "units":
        frame = frame.assign(a=frame.a * 1e6, c=frame.c * 1e-6, y=frame.y * 1e-6)
    elif kind == "nearly collinear":
        frame["e"] = frame.a + 1e-6 * frame.e
    elif kind == "constant":
        frame = frame.assign(e=0.1, f=frame.b - frame.d)
    else:
        frame["y"] = 2 * frame.a - frame.c + 1e-5 * frame.y
    options = {"weights": "w", "unpenalized": "a" if kind == "nearly collinear" else None}
    compare(NUMERIC, frame, {"cov_type": "HC1"}, **options)


def test_the_certificate_holds_on_the_real_rows(frame):
    # Least squares on these columns has half its digits left if it goes through X'X.
    frame["e"] = frame.a + 1e-7 * frame.e
    frame["y"] += 3e7 * (frame.e - frame.a)
    results = sqrt_lasso(NUMERIC, split(frame)).fit(lam=0)
    exog = np.column_stack([np.ones(600), frame[list("abcdf")], (frame.e - frame.a) * 1e7])
    optimum = np.linalg.lstsq(exog, frame.y)[1][0] ** 0.5
    assert results.objective == pytest.approx(optimum, rel=1e-7)
    assert np.linalg.norm(frame.y - results.predict(frame)) == pytest.approx(optimum, rel=1e-7)


def test_a_deep_tree_of_tiny_partitions_on_threads(frame):
    with dask.config.set(scheduler="threads"):
        lazy = sqrt_lasso(NUMERIC, split(frame, [0, 0, *range(66), 600, 600])).fit()
    assert_same_fit(lazy, sqrt_lasso(NUMERIC, frame).fit())


def test_partitions_of_many_slabs(frame, monkeypatch):
    monkeypatch.setattr("sqrtreg.partitioned.piece.SLAB_ENTRIES", 1)
    monkeypatch.setattr("sqrtreg.partitioned.piece.MIN_SLAB_ROWS", 110)
    monkeypatch.setattr("sqrtreg.partitioned.covariance.MAX_SUMS", 1)
    frame["e"] = frame.a + 1e-4 * frame.e
    models = [double_selection(NUMERIC, each, treatment="b") for each in (split(frame), frame)]
    for fit in ({"cov_type": "HC2"}, CLUSTER):
        assert_same_inference(*(model.fit(**fit) for model in models))


def test_more_columns_than_rows(rng):
    X = rng.standard_normal((40, 90))
    y = 4 * X[:, 3] + rng.standard_normal(40)
    lazy, eager = sqrtreg.SqrtLasso(y, da.from_array(X, (7, 90))), sqrtreg.SqrtLasso(y, X)
    assert_same_fit(lazy.fit(cov_type="HC0"), eager.fit(cov_type="HC0"))
    assert lazy.fit("exact").lam == pytest.approx(eager.fit("exact").lam, rel=0.02)


def test_missing_rows_and_subset(frame):
    frame.loc[1001:1004, "a"] = frame.loc[::17, "y"] = frame.loc[::23, "w"] = np.nan
    frame.loc[::29, "g"] = None
    frame.loc[1002, "firm"] = 99
    frame["blank"], frame["same"] = np.nan, np.where(frame.b > 1, None, "one")
    data = split(frame)
    lazy, eager = (
        sqrt_lasso("y ~ . - firm + w", each, subset=each.f < 1, weights=each.w * 2).fit(**CLUSTER)
        for each in (data, frame)
    )
    assert_same_fit(lazy, eager)
    assert "Dropped as empty: blank" in str(lazy.summary())
    pd.testing.assert_series_equal(lazy.fittedvalues.compute(), eager.fittedvalues)
    assert_allclose(lazy.model.exog.compute(), eager.model.exog)
    assert_allclose(lazy.model.endog.compute(), eager.model.endog)


@pytest.mark.parametrize("dtype", [object, "string[pyarrow]", "known", "unknown"])
def test_levels_are_the_same_in_all_partitions(frame, dtype):
    frame.loc[1310:1330, "g"] = "east"
    frame.loc[1500, ["g", "a"]] = "alone", np.nan
    if dtype == "known":
        dtype = pd.CategoricalDtype(["west", "unused", "alone", "south", "north", "east"])
    if isinstance(dtype, str) and dtype == "unknown":
        data = split(frame).astype({"g": "category"})
        assert not data.g.cat.known
    else:
        data = split(frame := frame.astype({"g": dtype}))
    lazy, eager = (sqrt_lasso("y ~ a * g + c", each).fit(lam=1) for each in (data, frame))
    assert_same_fit(lazy, eager)
    assert "g[T.alone]" not in lazy.params


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ center(a) + standardize(c, ddof=1) + I(center(d) ** 2)",
        "y ~ bs(a, df=5) + bs(c, knots=[0], degree=1) + cr(center(d), df=3)",
        "y ~ C(g, Sum) * c + C(year) + a - 1",
        "np.arcsinh(y) ~ (a + b + c)**2 + np.log(w) + I(d > 0) + I(g.str.len())",
        "standardize(y) ~ a + b.fillna(0) + pd.cut(c, [-9, 0, 1, 9]) + I(center(d) > 0)",
        "y ~ a + boxed + np.mean([c, d], axis=0)",
    ],
)
def test_formulas(frame, formula):
    frame.loc[frame.c.idxmax(), "y"] = frame.loc[::31, "b"] = np.nan
    frame["boxed"] = frame.e.astype(object)
    lazy, eager = compare(formula, frame, {"lam": 1.0}, eval_env={"pd": pd})
    new = frame.dropna()
    assert_allclose(lazy.predict(new), eager.predict(new))


def test_parquet(frame, tmp_path):
    frame = frame.astype({"g": pd.CategoricalDtype(["west", "north", "south"]), "year": "Int64"})
    dd.from_pandas(frame, npartitions=5).to_parquet(tmp_path)
    data = dd.read_parquet(tmp_path)
    lazy, eager = (
        sqrt_lasso("y ~ . - firm", each).fit(
            cov_type="cluster", cov_kwds={"groups": each.firm // 2}
        )
        for each in (data, frame)
    )
    assert_same_fit(lazy, eager)
    columns = ["a", "c", "e"]
    assert_same_fit(*(sqrtreg.SqrtLasso(each.y, each[columns]).fit() for each in (data, frame)))


@pytest.mark.parametrize("kind", ["dense", "float32", "sparse", "unknown chunks"])
def test_arrays(frame, kind):
    X = np.column_stack([frame[list("abc")], np.full(600, 2.0), frame[list("def")]])
    y, w, firm = frame.y.to_numpy(copy=True), frame.w.to_numpy(), frame.firm.to_numpy()
    X, y[::13] = X.astype("f4") if kind == "float32" else X, np.nan
    lazy = [da.from_array(X, CHUNKS), da.from_array(y, 270), w, da.from_array(firm, 200)]
    if kind == "sparse":
        lazy[0] = lazy[0].rechunk((300, -1)).map_blocks(sp.csr_array)
    elif kind == "unknown chunks":
        keep = da.from_array(w > 0.5, CHUNKS[:1])
        lazy = [da.from_array(each, CHUNKS[: each.ndim])[keep] for each in (X, y, w, firm)]
        X, y, w, firm = (each[w > 0.5] for each in (X, y, w, firm))
    fits = [
        sqrtreg.SqrtLasso(y, X, weights=w, missing="drop").fit("auto", "cluster", {"groups": firm})
        for X, y, w, firm in (lazy, (X, y, w, firm))
    ]
    assert_same_fit(*fits)
    assert_allclose(fits[0].resid.compute(), fits[1].resid, atol=1e-10)


def test_series_beside_an_array_are_matched_by_label(frame):
    X = frame[list("abc")].to_numpy()
    lazy, eager = (
        sqrtreg.SqrtLasso(frame.y, each, weights=frame.w[::-1]).fit()
        for each in (da.from_array(X, 300), X)
    )
    assert_same_fit(lazy, eager)


@pytest.mark.parametrize(
    "fit",
    [
        {},
        {"cov_type": "HC1"},
        {"cov_type": "HC3", "method": "partialling-out"},
        CLUSTER,
        TWO_WAY | {"lam": "rlasso"},
    ],
    ids=str,
)
def test_double_selection(frame, fit, any_covariance):
    frame.loc[::19, "e"] = np.nan
    frame["b"] += 1e7
    options = {"treatment": ["b", "d"], "weights": "w", "unpenalized": "f"}
    lazy, eager = (
        double_selection("y ~ . - firm - year", data, **options).fit(**fit)
        for data in (split(frame), frame)
    )
    assert_same_inference(lazy, eager)
    assert_allclose(lazy.resid.compute(), eager.resid, atol=1e-6)


def test_treatments_as_terms_and_as_data(frame):
    data = split(frame)
    assert_same_inference(
        *(double_selection(NUMERIC, each, treatment="C(g)").fit() for each in (data, frame))
    )
    assert_same_inference(
        *(double_selection(NUMERIC, each, treatment=each.w).fit() for each in (data, frame))
    )
    arrays = frame.y.to_numpy(), frame[list("acef")].to_numpy(), frame[["b", "d"]].to_numpy()
    lazy = sqrtreg.DoubleSelection(*(da.from_array(each, 250) for each in arrays))
    assert_same_inference(*(m.fit("auto", "HC2") for m in (lazy, sqrtreg.DoubleSelection(*arrays))))


@pytest.mark.parametrize("fit", [{"cov_type": "HC1"}, CLUSTER], ids=str)
def test_the_same_row_is_named_as_too_influential(frame, fit):
    frame.loc[1333, "d"] = 1e3
    messages = []
    for data in (split(frame), frame):
        with pytest.warns(RuntimeWarning, match="rests on one") as caught:
            double_selection(NUMERIC, data, treatment="d").fit(**fit)
        messages.append(str(caught[0].message))
    assert messages[0] == messages[1]
