"""Tables of polars and Arrow keep their integers, and are not broken by a column that is unused."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sqrtreg
from sqrtreg.formula import sqrt_lasso
from sqrtreg.frames import from_formula

pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")

SHORT = [None] + [row % 6 for row in range(1, 48)]
LONG = [None if code is None else 10**17 + code for code in SHORT]
DECIMALS = [None if code is None else Decimal(code) for code in LONG]
TABLES = {
    "polars": lambda columns: pl.DataFrame({**columns, "id": LONG}),
    "polars unsigned": lambda columns: pl.DataFrame(
        {**columns, "id": pl.Series(LONG, dtype=pl.UInt64)}
    ),
    "polars 128 bits": lambda columns: pl.DataFrame(
        {**columns, "id": pl.Series(LONG, dtype=pl.Int128)}
    ),
    "arrow": lambda columns: pa.table({**columns, "id": LONG}),
    "arrow batch": lambda columns: pa.record_batch({**columns, "id": LONG}),
    "arrow decimals": lambda columns: pa.table({**columns, "id": DECIMALS}),
    "arrow in pandas": lambda columns: pd.DataFrame(
        {**columns, "id": pd.array(LONG, "int64[pyarrow]")}
    ),
    "nullable": lambda columns: pd.DataFrame({**columns, "id": pd.array(LONG)}),
    "lists": lambda columns: {**columns, "id": LONG},
    "dict of polars": lambda columns: {**columns, "id": pl.Series(LONG)},
}


@pytest.fixture
def columns(frame):
    return frame[["y", "x", "z"]].to_dict("list")


@pytest.mark.parametrize("kind", TABLES)
def test_long_labels_with_a_gap_stay_apart(columns, kind):
    data, short = TABLES[kind](columns), pd.DataFrame({**columns, "id": SHORT})
    expected = sqrt_lasso("y ~ x + z", short, absorb="id").fit(0.1)
    for absorb in ("id", data["id"]):
        results = sqrt_lasso("y ~ x + z", data, absorb=absorb).fit(0.1)
        assert_allclose(results.params, expected.params)
        assert_allclose(results.predict(data, absorb=data["id"]), expected.predict(short))
    named = sqrt_lasso("y ~ x + z", data, absorb="id").fit(0.1)
    assert sorted(named.effects["id"].index) == sorted(set(LONG[1:]))
    assert_allclose(named.predict(data), expected.predict(short))
    dummies = from_formula("y ~ C(id)", data)
    assert_allclose(dummies.exog, from_formula("y ~ C(id)", short).exog)
    assert_allclose(dummies.encoder.encode(data)[0][1:], dummies.exog)
    classes = sqrtreg.MNLogitLasso(data["id"], np.c_[columns["x"]], missing="drop")._data.classes
    assert list(classes) == sorted(set(LONG[1:]))


def test_labels_that_came_rounded_warn(columns):
    data = pd.DataFrame({**columns, "id": 1e17 + 64 * np.array(SHORT, float)})
    for formula, absorb in (("y ~ x", "id"), ("y ~ C(id)", None)):
        with pytest.warns(UserWarning, match="too long for floating point"):
            sqrt_lasso(formula, data, absorb=absorb)


ODD = {
    "struct": lambda c: pl.DataFrame(c).with_columns(odd=pl.struct("x", "z")),
    "list": lambda c: pl.DataFrame(c).with_columns(odd=pl.concat_list("x", "z")),
    "array": lambda c: pl.DataFrame({**c, "odd": np.ones((48, 2))}),
    "arrow struct": lambda c: pa.table({**c, "odd": [{"a": row} for row in range(48)]}),
    "arrow union": lambda c: pa.table(
        {**c, "odd": pa.UnionArray.from_sparse(pa.array([0] * 48, "int8"), [pa.array(range(48))])}
    ),
    "arrow far date": lambda c: pa.table({**c, "odd": pa.array([2**30] * 48, pa.date32())}),
    "arrow time zone": lambda c: pa.table(
        {**c, "odd": pa.array([dt.datetime(2020, 1, 1)] * 48, pa.timestamp("s", "Mars/Base"))}
    ),
    "arrow in pandas": lambda c: pd.DataFrame(c).assign(
        odd=pd.arrays.ArrowExtensionArray(pa.array([[1]] * 48, pa.list_view(pa.int8())))
    ),
    "arrow text views": lambda c: pd.DataFrame(c).assign(
        odd=pd.arrays.ArrowExtensionArray(pa.array(map(str, range(48)), pa.string_view()))
    ),
    "matrix": lambda c: {**c, "odd": np.ones((48, 2))},
    "records": lambda c: np.array(
        [(*row, [0, 1]) for row in zip(*c.values(), strict=True)],
        [*((name, float) for name in c), ("odd", float, 2)],
    ),
}


@pytest.mark.parametrize("kind", ODD)
def test_an_odd_column_matters_only_if_used(columns, kind):
    data, subset = ODD[kind](columns), np.arange(48) > 3
    expected = sqrt_lasso("y ~ x + z", columns, subset).fit(0.1)
    results = sqrt_lasso("y ~ . - odd", data, subset).fit(0.1)
    assert_allclose(results.params, expected.params)
    assert_allclose(results.predict(data), expected.predict(columns))
    with pytest.raises(ValueError, match="'odd'"):
        sqrt_lasso("y ~ .", data)
    with pytest.raises(ValueError, match="nope"):
        sqrt_lasso("y ~ nope", data)
