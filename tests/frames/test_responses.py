import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sqrtreg.frames import from_arrays, from_formula
from sqrtreg.frames.plain import from_plain, to_plain
from sqrtreg.frames.records import describe_columns, describe_rows, rebuild_dataset

X = np.arange(12.0).reshape(6, 2) ** 2
CODES = [1, 0, 0, 1, 1, 0]
PAIRS = {
    "bool": ([False, True], None),
    "nullable bool": ([False, True], "boolean"),
    "text": (["no", "yes"], None),
    "digits": (["1", "2"], None),
    "bytes": ([b"a", b"b"], None),
    "whole": ([-1, 2**60 + 1], "Int64"),
    "real": ([0.5, 2.5], None),
    "category": (["low", "high"], pd.CategoricalDtype(["none", "low", "high"])),
    "timestamp": ([pd.Timestamp("2020-01-01", tz="UTC"), pd.Timestamp("2021", tz="UTC")], None),
    "date": ([dt.date(2020, 1, 1), dt.date(2021, 1, 1)], None),
    "tuple": ([(0, "a"), (1, "b")], None),
}


def reloaded(data, with_rows=True):
    columns, rows = from_plain(to_plain([describe_columns(data), describe_rows(data)]))
    return rebuild_dataset(columns, rows if with_rows else None)


@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("kind", PAIRS)
def test_labels_keep_their_type_and_order(kind, gap):
    pair, dtype = PAIRS[kind]
    values = [pair[code] for code in CODES]
    y = pd.Series([None, *values[1:]] if gap else values, dtype=dtype, name="y")
    frame = pd.DataFrame({"y": y, "x": X[:, 0]})
    for data in (
        from_arrays(y, X, missing="drop", response="labels"),
        from_arrays(y.array, X, missing="drop", response="labels"),
        from_formula("y ~ .", frame, response="labels"),
        from_formula("C(y) ~ .", frame, response="labels"),
    ):
        for each in (data, reloaded(data)):
            assert [(c, type(c)) for c in each.classes.tolist()] == [(c, type(c)) for c in pair]
            assert_array_equal(each.endog, CODES[gap:])


@pytest.mark.parametrize(
    "y",
    [
        ["b", np.nan, "a", "b", "b", "a"],
        np.array(["b", " ", "a", "b", "b", "a"]),
        np.ma.array(list("bcabba"), mask=np.arange(6) == 1),
        np.array(["b", None, "a", "b", "b", "a"])[:, None],
    ],
)
def test_missing_labels_drop_or_raise(y):
    data = from_arrays(y, X, missing="drop", response="labels")
    assert data.classes.tolist() == ["a", "b"]
    assert_array_equal(data.endog, [1, 0, 1, 1, 0])
    with pytest.raises(ValueError, match=r"response 'y' has a missing value \(NaN\) in row 1"):
        from_arrays(y, X, response="labels")


def test_classes_are_those_on_the_rows_used(frame):
    frame.loc[frame["g"] == "a", "x"] = np.nan
    assert from_formula("g ~ x", frame, response="labels").classes.tolist() == ["b", "c"]
    data = from_formula("g ~ z", frame, subset=frame["g"] != "b", response="labels")
    assert data.classes.tolist() == ["a", "c"]
    data = from_formula("C(g, levels=['c', 'd', 'b']) ~ x", frame, response="labels")
    assert_array_equal(data.classes[data.endog.astype(int)], frame.dropna()["g"])
    assert data.classes.tolist() == ["c", "b"]


def test_a_condition_gives_labels_and_keeps_gaps(frame):
    frame.loc[100, "y"] = np.nan
    data = from_formula("I(y > 0) ~ .", frame, response="labels")
    assert data.classes.tolist() == [False, True]
    assert_array_equal(data.endog, frame["y"].dropna() > 0)
    assert "y" not in data.exog_names


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.eye(6), "idxmax"),
        ([0, 1, 0, 1, np.inf, 0], "infinite value in row 4"),
        (["a", "a ", "b", "b", "a", "b"], "differ only in spaces"),
        (pd.Series([[1], [2]] * 3), "neither numbers nor categories"),
        ([0, 1], "has 2 rows"),
        (3, "vector of labels"),
    ],
)
def test_bad_labels_are_refused(y, message):
    with pytest.raises(ValueError, match=message):
        from_arrays(y, X, response="labels")


def test_many_responses_from_a_formula(frame):
    frame.loc[101, "x"] = frame.loc[103, "y"] = np.nan
    data = from_formula("y + (np.log(x) + y) ~ .", frame, response="many")
    complete = frame.dropna()
    for each in (data, reloaded(data)):
        assert each.responses.tolist() == ["y", "np.log(x)"]
        assert_array_equal(each.endog, np.c_[complete["y"], np.log(complete["x"])])
    assert set(data.terms) == {"z", "k", "g", "h"}
    assert reloaded(data, with_rows=False).endog.shape == (0, 2)
    both = frame[["z", "k"]].to_numpy()
    data = from_formula("both ~ g", frame, response="many")
    assert data.responses.tolist() == ["both[0]", "both[1]"]
    assert_array_equal(data.endog, both)


def test_many_responses_from_arrays():
    assert from_arrays(X, X, response="many").responses.tolist() == ["y1", "y2"]
    assert from_arrays(X[:, 0], X, response="many").endog.shape == (6, 1)
    table = pd.DataFrame(X, columns=[2020, "b"], index=list("uvwxyz"))
    table.loc["w", "b"] = np.nan
    data = from_arrays(table, X, missing="drop", response="many")
    assert data.responses.tolist() == [2020, "b"]
    assert data.index.tolist() == list("uvxyz")
    assert_array_equal(data.endog, table.dropna())
    with pytest.raises(ValueError, match=r"response 'b' has a missing value \(NaN\) in row 'w'"):
        from_arrays(table, X, response="many")
    with pytest.raises(ValueError, match="More than one column is named 'a'"):
        from_arrays(pd.DataFrame(X, columns=["a", "a"]), X, response="many")


@pytest.mark.parametrize(
    ("formula", "kind", "message"),
    [
        ("y + x ~ .", "number", "use multi_sqrt_lasso"),
        ("y - x ~ .", "many", r"joined by \+"),
        ("y + . ~ x", "many", r"joined by \+"),
        ("y + g ~ x", "many", "response 'g' holds text"),
    ],
)
def test_bad_left_sides_are_refused(frame, formula, kind, message):
    with pytest.raises(ValueError, match=message):
        from_formula(formula, frame, response=kind)
