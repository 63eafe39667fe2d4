"""What is read, and when; what is saved; and what is refused."""

import io
import pickle

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from partitions import make_frame, split
from scipy import stats

import sqrtreg
from sqrtreg import formula
from sqrtreg.formula import double_selection, sqrt_lasso
from sqrtreg.sklearn import LADLassoRegressor, SqrtLassoRegressor

CUTS = [0, 250, 600]
CLUSTER = {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}}
READS = []


def _note(rows):
    READS.append(rows.index[0])
    return rows


def passes():
    """Count the reads of the last partition."""
    return READS.count(1000 + CUTS[1])


@pytest.fixture
def frame():
    return make_frame()


@pytest.fixture
def data(frame):
    READS.clear()
    return split(frame, CUTS).map_partitions(_note, meta=frame.iloc[:0])


@pytest.mark.parametrize(
    ("text", "fit", "expected"),
    [
        ("y ~ . - g", {}, 1),
        ("y ~ a * b + np.log(w) + I(c > 0)", {"lam": "bic"}, 1),
        ("y ~ a + g", {}, 2),
        ("y ~ center(a) + bs(b, df=4) + g", {}, 2),
        ("y ~ a + b", {"cov_type": "HC1"}, 3),
        ("y ~ a + b", {"cov_type": "HC1", "lam": "exact"}, 5),
        ("y ~ a + b", CLUSTER, 4),
    ],
)
def test_number_of_passes(data, text, fit, expected):
    results = sqrt_lasso(text, data).fit(**fit)
    results.summary()
    lazy = [results.resid, results.fittedvalues, results.predict(), results.predict(data)]
    assert passes() == expected
    assert all(map(dask.is_dask_collection, lazy))
    pd.testing.assert_series_equal(lazy[2].compute(), lazy[3].compute())


@pytest.mark.parametrize(
    ("fit", "expected"),
    [
        ({}, 1),
        ({"cov_type": "HC3"}, 3),
        (CLUSTER, 4),
        ({"lam": "rlasso", "cov_type": "HC3"}, 4),
        (CLUSTER | {"lam": "rlasso"}, 5),
    ],
)
def test_passes_of_double_selection(data, fit, expected):
    double_selection("y ~ a + c", data, treatment=["b", "d", "e"]).fit(**fit).summary()
    assert passes() == expected


def test_predictions_are_lazy(frame):
    results = sqrt_lasso("y ~ center(a) + g + c", frame).fit(lam=1)
    frame.loc[::7, "a"] = np.nan
    pd.testing.assert_series_equal(results.predict(split(frame)).compute(), results.predict(frame))
    with pytest.raises(ValueError, match="needs the column 'c'"):
        results.predict(split(frame.drop(columns="c")))
    X = frame[list("bcd")].to_numpy()
    results = sqrtreg.SqrtLasso(frame.y.to_numpy(), X).fit()
    predicted = results.predict(da.from_array(X, ((100, 0, 500), 2)))
    assert predicted.shape == (600,)
    assert_allclose(predicted.compute(), results.predict(X))


def test_results_are_saved_without_the_data(data, frame):
    model = sqrt_lasso("y ~ standardize(a) + C(g, Sum) + c", data, weights="w")
    fitted, path = model.fit(**CLUSTER), model.fit_path(n_lams=3)
    inferred = double_selection("y ~ a + c", data, treatment="b").fit(**CLUSTER)
    READS.clear()
    for results in (path, inferred, fitted):
        results.save(file := io.BytesIO())
        assert b"dask" not in file.getvalue()
        loaded = sqrtreg.load(io.BytesIO(file.getvalue()))
        assert type(loaded) is getattr(sqrtreg, type(results).__name__)
        assert loaded.params.equals(results.params)
        assert results is path or str(loaded.summary()) == str(results.summary())
    assert not READS
    assert pickle.loads(pickle.dumps(fitted)).predict(frame).equals(fitted.predict(frame))
    fitted.remove_data()
    for results in (loaded, fitted):
        with pytest.raises(ValueError, match="needs the data"):
            _ = results.resid


def _demean(values):
    return values - values.mean()


def _fill(values):
    return values.fillna(values.median())


@pytest.mark.parametrize(
    "term",
    ["I(a - a.mean())", "a.shift()", "np.cumsum(a)", "pd.cut(a, 3)", "_demean(a)", "_fill(e)"],
)
def test_code_that_looks_across_rows_is_refused(frame, term):
    frame.loc[1590, "e"] = np.nan
    with pytest.raises(ValueError, match="looks across rows"):
        sqrt_lasso(f"y ~ b + {term}", split(frame, CUTS))
    if "cut" not in term:
        with pytest.raises(ValueError, match="looks across rows"):
            sqrt_lasso(f"y ~ b + {term}", frame).fit().predict(split(frame, CUTS)).compute()


@pytest.mark.parametrize(
    "term", ["_demean(half)", "half.astype('category').cat.codes", "pd.get_dummies(half)"]
)
def test_code_is_also_refused_if_its_column_is_constant_in_each_partition(frame, term):
    frame["half"] = 1.0 * (frame.index >= 1000 + CUTS[1])
    with pytest.raises(ValueError, match="looks across rows"):
        sqrt_lasso(f"y ~ b + {term}", split(frame, CUTS))


def test_options_that_need_the_rows_are_refused(data, frame):
    model = sqrt_lasso("y ~ a + b", data)
    robust, outside = model.fit(cov_type="HC0"), frame.c
    calls = {
        "lam='cv'": lambda: model.fit("cv"),
        "cov_type='CR3'": lambda: model.fit("auto", "CR3", {"groups": "firm"}),
        "cov_type='EWC'": lambda: model.fit("auto", "EWC"),
        "cov_type='HAC'": lambda: model.fit("auto", "HAC", {"maxlags": 2}),
        "`noise`": lambda: model.fit(sqrtreg.rules.Exact(noise=stats.t(4))),
        "`groups` is in memory": lambda: model.fit("auto", "cluster", {"groups": frame.firm}),
        "post_ols": robust.post_ols,
        "sup_score_test": robust.sup_score_test,
        "worst_case_perturbation": robust.worst_case_perturbation,
        "categorize": lambda: sqrt_lasso("y ~ g.cat.codes", data.astype({"g": "category"})),
        "DataFrame or array, not Delayed": lambda: sqrtreg.SqrtLasso(frame.y, data.to_delayed()[0]),
        "list of vectors": lambda: double_selection("y ~ a", data, treatment=[data.b, data.c]),
        "`absorb`": lambda: sqrt_lasso("y ~ a", data, absorb="firm"),
        "`subset`": lambda: sqrt_lasso("y ~ a", data, [1000, 1001]),
        "outside `data`": lambda: sqrt_lasso("y ~ a + z", data, eval_env={"z": outside}),
    }
    for message, call in calls.items():
        with pytest.raises((ValueError, TypeError), match=message):
            call()


def test_other_models_refuse_dask_data(data, frame):
    X, y = data[["a", "b"]], data.y
    for name in set(formula.__all__) - {"sqrt_lasso", "double_selection", "tiger"}:
        model = getattr(formula, name)
        with pytest.raises(TypeError, match=rf"`data` .* {model.__self__.__name__} .*compute"):
            model("y ~ a + b", data)
    in_memory = sqrtreg.LADLasso(frame.y, frame[["a", "b"]])
    for call in (
        lambda: sqrtreg.LADLasso(y.to_dask_array(), X.to_dask_array()),
        lambda: sqrtreg.DebiasedLasso(y, X),
        lambda: sqrtreg.SqrtLasso(y, frame[["a", "b"]]),
        lambda: sqrt_lasso("y ~ a", frame, weights=data.w),
        lambda: sqrt_lasso("y ~ a", frame, subset=data.w > 1),
        lambda: sqrt_lasso("y ~ a", frame).fit("auto", "cluster", {"groups": [data.firm, "year"]}),
        lambda: in_memory.fit().predict(X),
        lambda: SqrtLassoRegressor().fit(X, y),
        lambda: LADLassoRegressor().fit(frame[["a", "b"]], frame.y).predict(X),
    ):
        with pytest.raises(TypeError, match="is Dask data"):
            call()
    assert not READS


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda f: f.assign(a=f.a.mask(f.index == 1400, np.inf)), {}),
        (lambda f: f.assign(a=f.a.mask(f.index == 1400)), {"missing": "raise"}),
        (lambda f: f.assign(a=f.a.mask(f.b > 0), y=f.y.mask(f.b <= 0)), {}),
        (lambda f: f.assign(w=f.w.mask(f.index == 1400, 0)), {"weights": "w"}),
        (lambda f: f.assign(a=np.nan), {}),
        (lambda f: f.assign(a=f.a * 1e-170), {}),
        (lambda f: f.assign(a=f.a * 1e170), {}),
        (lambda f: f.assign(y=0.1), {}),
        (lambda f: f.assign(y=f.a + f.b), {"unpenalized": ["a", "b"]}),
        (lambda f: f.assign(g=[f"row {number}" for number in f.index]), {}),
        (lambda f: f.assign(g=pd.Timestamp("2020-01-01")), {}),
        (lambda f: f.assign(g=np.where(f.a > 0, "2020-01-01", "2020-02-01")), {}),
        (lambda f: f.assign(g=f.g.mask(f.index == 1400, "west ")), {}),
        (lambda f: f.assign(y="yes"), {}),
        (lambda f: f.iloc[:0], {}),
        (lambda f: f, {"weights": "v"}),
    ],
)
def test_bad_input_gets_the_error_that_it_gets_in_memory(frame, change, options):
    frame, messages = change(frame), []
    for each in (split(frame, CUTS), frame):
        with pytest.raises(ValueError, match=r"\w") as caught:
            sqrt_lasso("y ~ . + a", each, **options)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_a_series_that_lacks_rows_is_refused_and_not_taken_as_missing(frame):
    data = dd.from_pandas(frame, npartitions=2)
    fewer = data[data.c > 0]
    for call in (
        lambda: sqrt_lasso("y ~ a", data, weights=fewer.w),
        lambda: sqrt_lasso("y ~ a", data, subset=fewer.w > 1),
        lambda: sqrtreg.SqrtLasso(fewer.y, data[["a"]], missing="drop"),
    ):
        with pytest.raises(ValueError, match="its index does not match"):
            call()
    assert sqrt_lasso("y ~ a", data, data.c > 0, weights=fewer.w).nobs == (frame.c > 0).sum()


def test_groups_as_a_series_and_as_an_index(frame):
    data = dd.from_pandas(frame, npartitions=2)
    models = [sqrt_lasso("y ~ . - g", each) for each in (data, frame)]
    with pytest.warns(UserWarning, match="'firm' gives `groups`"):
        models[0].fit("auto", "cluster", {"groups": data.firm})
    lazy, eager = (
        model.fit("auto", "cluster", {"groups": each.index // 10})
        for model, each in zip(models, (data, frame), strict=True)
    )
    assert_allclose(lazy.loadings, eager.loadings)


def test_data_that_change_between_passes_are_refused(frame):
    def shrink(rows):
        READS.append(None)
        return rows.iloc[len(READS) :]

    READS.clear()
    model = sqrt_lasso("y ~ a", split(frame, [0, 600]).map_partitions(shrink, meta=frame.iloc[:0]))
    with pytest.raises(ValueError, match="the same on each pass"):
        model.fit(cov_type="HC0")


def test_n_jobs_is_checked_even_where_it_is_not_needed(data):
    with pytest.raises(ValueError, match="`n_jobs` must be"):
        double_selection("y ~ a + b", data, treatment="c").fit(cov_type="HC1", n_jobs=0)
