import copy
import datetime as dt
import io
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import patsy
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from oracles import toeplitz
from saved_cases import NOBS, SAVED, evaluate, expected_values, farms, fits, numbers
from scipy.special import expit

import sqrtreg
from sqrtreg import SqrtLasso, formula, penalties
from sqrtreg.results import load
from sqrtreg.solvers import Problem

NAMES = ["sqrt_lasso", "lad_lasso", "path", "double_selection", "debiased", "iv", "lasso"]
NAMES += ["constrained_lasso", "logit_lasso", "mnlogit_lasso", "multi_sqrt_lasso", "matrix_path"]
NAMES += ["panel_hac"]
ARRAYS = {("numpy", "ndarray"), ("numpy", "dtype"), ("numpy._core.multiarray", "_reconstruct")}


class PlainOnly(pickle.Unpickler):
    """Returns the bare record, and fails on any name but NumPy's arrays and the entry point."""

    def find_class(self, module, name):
        if (module, name) == ("sqrtreg.results", "restore"):
            return lambda record: record
        assert (module, name) in ARRAYS
        return super().find_class(module, name)


class OwnPenalty(penalties.L1):
    name = "own"


def halve(x):
    return x / 2


@pytest.fixture(scope="module")
def fitted():
    return fits()


@pytest.fixture
def res():
    return SqrtLasso(*toeplitz(40, 5)).fit()


def saved(res, **options):
    res.save(file := io.BytesIO(), **options)
    return file.getvalue()


def record_of(res, **options):
    return PlainOnly(io.BytesIO(saved(res, **options))).load()


def reloaded(res, **options):
    record_of(res, **options)
    return load(io.BytesIO(saved(res, **options)))


def lengths(value):
    if isinstance(value, np.ndarray):
        return set(value.shape)
    if isinstance(value, dict):
        value = list(value.values())
    return {len(value)}.union(*map(lengths, value)) if isinstance(value, list | tuple) else set()


def assert_same(one, other, expressions):
    assert type(one) is type(other)
    assert repr(one) == repr(other)
    if hasattr(one, "summary"):
        assert str(one.summary()) == str(other.summary())
    for expression in expressions:
        found, expected = evaluate(one, expression), evaluate(other, expression)
        assert type(found) is type(expected) or isinstance(found, float), expression
        assert_allclose(found, expected, rtol=1e-10, atol=1e-12, err_msg=expression)
        for axes in zip(getattr(found, "axes", []), getattr(expected, "axes", []), strict=True):
            pd.testing.assert_index_equal(*axes, exact=True)


@pytest.mark.parametrize("name", NAMES)
def test_loaded_results_have_everything(fitted, name):
    res = fitted[name]
    twice = copy.deepcopy(pickle.loads(pickle.dumps(reloaded(res))))
    assert_same(twice, res, numbers(res, False) + numbers(res, True))
    assert b"confidential" not in saved(res)


@pytest.mark.parametrize("name", NAMES)
def test_without_data_the_estimates_remain(fitted, name):
    res, bare = fitted[name], copy.copy(fitted[name])
    bare.remove_data()
    assert NOBS in lengths(record_of(res))
    for record in record_of(bare), record_of(res, remove_data=True):
        assert not {NOBS, NOBS + 1} & lengths(record)
    assert_same(reloaded(bare), res, numbers(res, False))
    for expression in numbers(res, True):
        with pytest.raises(ValueError, match="needs the data"):
            evaluate(bare, expression)
    assert res.model.nobs == NOBS


@pytest.mark.parametrize("path", sorted(SAVED.glob("*/*.pickle")), ids=lambda path: path.name)
def test_files_of_every_version_keep_their_values(path, any_covariance):
    res, values = load(path), expected_values(path)
    expected = values["kept"] | ({} if "no_data" in path.name else values["lost"])
    for expression, value in expected.items():
        if isinstance(res, sqrtreg.InferenceResults) and expression == "model.fit().params":
            # The defaults of version 1 have names now.
            method = ", method='partialling-out'" * isinstance(res, sqrtreg.IVLassoResults)
            expression = f"model.fit('belloni'{method}).params"
        assert_allclose(evaluate(res, expression), value, rtol=1e-5, atol=1e-7, err_msg=expression)
    assert "path" in path.name or "No. Observations:" in str(res.summary())


def test_inference_of_version_1_says_what_it_lacks():
    res = load(SAVED / "version1" / "double_selection.pickle")
    with pytest.raises(ValueError, match=r"not saved.*Fit `model` again"):
        res.resid  # noqa: B018
    with pytest.raises(ValueError, match="without their sensitivity analysis"):
        res.sensitivity()
    assert res.f_test("d = z").df_denom == 6


def test_every_results_class_has_a_file():
    files = SAVED.parents[1].glob("*/saved/*/*.no_data.pickle")
    found = {type(load(path)).__name__ for path in files}
    assert found == {name for name in sqrtreg.__all__ if name.endswith("Results")}


@pytest.mark.parametrize("select", ["instruments", "controls"])
def test_a_model_for_inference_keeps_its_arguments(select):
    data = farms().dropna()
    exog = data[["a", "b", "c"]].set_axis([2, 0, 1], axis=1)
    model = sqrtreg.IVLasso(
        data["y"], exog, data["d"], data[["z", "area"]], select=select, unpenalized=1
    )
    res = model.fit()
    assert str(reloaded(res).model.fit().summary()) == str(res.summary())


def test_loading_solves_nothing(fitted, monkeypatch):
    files = [saved(fitted[name]) for name in NAMES if "path" not in name]
    monkeypatch.delattr(Problem, "certify")
    for file in files:
        res = load(io.BytesIO(file))
        assert ", ".join(np.atleast_1d(res.model.endog_names)) in str(res.summary())


@pytest.mark.parametrize(
    "penalty",
    [
        *["fused", "slope", "clustered", "scad", "mcp"],
        penalties.L1({"c": 2.0, "b": 0.0, "a": 1.0}),
        penalties.SparseGroup({"a": "one", "b": ("two", 2), "c": "one"}),
    ],
)
def test_penalties(penalty):
    res = formula.sqrt_lasso("y ~ a + b + c", farms(), penalty=penalty).fit(1.0)
    assert_same(reloaded(res), res, ["model.fit(0.5).params"])


@pytest.mark.parametrize(
    "options",
    [
        {"cov_type": "HC3"},
        {"cov_type": "HAC", "cov_kwds": {"maxlags": 2, "use_t": True}},
        {"cov_type": "EWC"},
        {"cov_type": "CR3", "cov_kwds": {"groups": np.arange(60) % 12}},
        {"cov_type": "hac-groupsum", "cov_kwds": {"time": np.arange(60) % 12, "maxlags": 2}},
        {"cov_type": "cluster", "cov_kwds": {"groups": [np.arange(60) % 12, np.arange(60) // 4]}},
    ],
)
@pytest.mark.parametrize("storage", [np.array, sp.csr_matrix, sp.csc_array, pd.DataFrame])
def test_arrays_and_covariances(storage, options):
    y, X = toeplitz(60, 5)
    X = storage(np.c_[X, np.full(60, 2.0), np.zeros(60)])
    res = SqrtLasso(y, X, unpenalized=4).fit(**options)
    assert_same(reloaded(res), res, ["post_ols().pvalues", "sup_score_test(99).pvalue"])
    assert_array_equal(reloaded(res, remove_data=True).predict(X), res.predict(X))


@pytest.mark.parametrize(
    "term",
    [
        "te(cr(b, df=3), cc(c, df=3), constraints='center')",
        "C(soil, Treatment('loam')):scale(b) + C(farm, contrast)",
        "squash(b) + I(abs(c) > cut) + log(area)",
        "pd.cut(b, edges)",
        "farm.map(sizes) + farm.map(table) + farm.isin(some)",
    ],
)
def test_formulas_predict_exactly_as_before(term):
    data = farms()
    sizes = {f"farm {number}": number**2 for number in range(7)}
    names = {"squash": expit, "log": np.log, "cut": np.float64(1), "edges": [-9, 0, 1, 9]}
    names |= {"pd": pd, "contrast": patsy.Poly(), "sizes": sizes, "some": {"farm 1"}}
    names["table"] = pd.Series(sizes) ** 2
    res = formula.sqrt_lasso(f"y ~ center(a) + {term}", data, eval_env=names).fit(0.01)
    assert_array_equal(reloaded(res, remove_data=True).predict(data[:9]), res.predict(data[:9]))


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(5, 17, 2, name="n"),
        pd.Index([3, "a", (1, "b"), 2.5, dt.date(2020, 1, 2), Decimal("1.5")]),
        pd.Index(list("abcdef"), dtype="string[pyarrow]"),
        pd.Index([1, 2, 3, 4, 5, 6], dtype="Int64"),
        pd.MultiIndex.from_product([["a", "b"], pd.date_range("2020", periods=3)], names=["k", 1]),
        pd.CategoricalIndex(list("fedcba"), ordered=True),
        pd.date_range("2020", periods=6, freq="h", tz="-03:00"),
        pd.period_range("2020Q1", periods=6, freq="Q"),
        pd.timedelta_range("1D", periods=6),
        pd.interval_range(0, 6),
    ],
    ids=lambda labels: f"{type(labels).__name__}-{labels.dtype}",
)
def test_any_labels_come_back(labels, rng):
    X = pd.DataFrame(rng.standard_normal((24, 6)), labels.repeat(4), labels)
    y = X.iloc[:, 0] * 3 + rng.standard_normal(24)
    res = SqrtLasso(y.rename("y"), X, absorb=labels.repeat(4).to_flat_index()).fit(1.0)
    loaded = reloaded(res)
    assert_same(loaded, res, ["params", "loadings", "resid", "model.fit(0.5).params"])
    for name, effects in res.effects.items():
        pd.testing.assert_series_equal(loaded.effects[name], effects)


def test_own_penalty_and_function_go_by_name(monkeypatch):
    res = formula.sqrt_lasso("y ~ halve(a) + b", farms(), penalty=OwnPenalty()).fit(1.0)
    file = saved(res)
    assert_same(load(io.BytesIO(file)), res, ["predict(new)", "model.fit(0.5).params"])
    with pytest.raises(ImportError, match="halva"):
        load(io.BytesIO(file.replace(b"halve", b"halva")))


def test_a_failed_save_leaves_the_old_file_and_no_litter(res, tmp_path):
    path = tmp_path / "fit.pickle"
    res.save(str(path))
    path.chmod(0o640)
    mode = path.stat().st_mode
    res.save(path)
    assert path.stat().st_mode == mode
    unsavable = formula.sqrt_lasso("y ~ f(a) + b", farms(), eval_env={"f": lambda x: x}).fit()
    with pytest.raises(pickle.PicklingError, match="top level"):
        unsavable.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(sqrtreg.SqrtLassoResults.load(path), res, ["params"])


def test_bad_destinations_are_refused(res, tmp_path):
    with pytest.raises(FileNotFoundError, match="not a folder"):
        res.save(tmp_path / "absent" / "fit.pickle")
    with pytest.raises(ValueError, match="not a regular file"):
        res.save(tmp_path)
    with pytest.raises(TypeError, match="binary"):
        res.save(io.StringIO())


def test_bad_files_are_refused(res):
    file = saved(res)
    foreign = [b"crop,rain\n1,2\n", b"PK\x03\x04", *map(pickle.dumps, [{}, None, farms(), [res]])]
    for content in [*foreign, *(file[:end] for end in range(0, len(file), 37)), file[:-1]]:
        with pytest.raises(ValueError, match="incomplete, or does not hold"):
            load(io.BytesIO(content))
    with pytest.raises(TypeError, match="holds SqrtLassoResults"):
        sqrtreg.InferenceResults.load(io.BytesIO(file))


def test_a_newer_version_is_refused(res, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sqrtreg.results.saving.VERSION", 99)
        file = saved(res)
    for read in pickle.load, load:
        with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
            read(io.BytesIO(file))
