"""Code in a formula gives what pandas gives on that column, but does not overflow."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sqrtreg.frames import from_formula


def column(code, values, **names):
    """Return the one regressor that `code` makes of `x`, which new rows must get as well."""
    data = pd.DataFrame({"x": values}).assign(y=lambda frame: np.arange(len(frame)) ** 2)
    dataset = from_formula(f"y ~ {code}", data, eval_env=names)
    assert_array_equal(dataset.encoder.encode(data)[0][dataset.index], dataset.exog)
    return dataset.exog[:, 0]


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]", "float16"])
@pytest.mark.parametrize("code", ["x == 0.1", "x > 0.1", "x <= 0.3", "x.between(0.1, 0.3)"])
def test_single_precision_compares_as_in_numpy(dtype, code):
    values = pd.Series([0.1, 0.3, 0.7, 0.05], dtype=dtype)
    expected = eval(code, {"x": pd.Series([0.1, 0.3, 0.7, 0.05])})
    assert_array_equal(column(f"I({code})", values), expected)


def test_single_precision_arithmetic_is_that_of_pandas():
    x = pd.Series([0.1, 0.3, 0.7, 0.9], dtype="float32")
    assert_array_equal(column("np.floor(10 * x)", x), np.floor(10 * x))
    assert_allclose(column("center(x)", x), x.astype(float) - x.astype(float).mean(), rtol=1e-14)
    assert_allclose(column("np.exp(200 * x)", x), np.exp(200 * x.astype(float)), rtol=1e-4)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int32", "int64", "uint64", "Int64", "UInt64"])
@pytest.mark.parametrize(
    "code",
    [
        "x**12",
        "-x",
        "50 - x",
        "x * x * x * x * x * x * x * x * x * x * x / 7",
        "np.power(x, 12)",
        "np.square(x**6)",
        "x.pow(12)",
        "x.fillna(0)**12",
        "x.astype('int8')**2",
        "x.astype('category').cat.codes * 100",
    ],
)
def test_integers_do_not_wrap_around(dtype, code):
    values = [3, 90, 100, 127]
    exact = [0, 100, 200, 300]
    if "codes" not in code:
        floats = pd.Series(values, dtype=float)
        exact = eval(code.replace(".astype('int8')", ""), {"x": floats, "np": np})
    data = pd.DataFrame({"x": pd.Series(values, dtype=dtype), "y": [1, 5, 2, 3]})
    assert_allclose(from_formula(f"y ~ I({code})", data).exog[:, 0], exact, rtol=1e-14)


def test_years_and_outside_arrays_do_not_wrap_around(frame):
    dates = pd.to_datetime(["1999-01-01", "2010-01-01", "2024-01-01"])
    assert_array_equal(column("I(x.dt.year**3)", dates), [1999**3, 2010**3, 2024**3])
    names = {"small": np.arange(48, dtype=np.int8)}
    assert_array_equal(
        from_formula("y ~ I(small**2)", frame, eval_env=names).exog[:, 0], np.arange(48) ** 2
    )


def test_new_rows_may_be_the_first_to_overflow(frame):
    encoder = from_formula("y ~ I(k**4)", frame).encoder
    assert_allclose(encoder.encode({"k": [10**6]})[0], [[1e24]])


def test_long_integers_keep_their_digits():
    ids = [10**17 + 1, 10**17 + 2, 10**17 + 7]
    assert_array_equal(column("I((x + 1) % 10)", ids), [2, 3, 8])
    with_gap = pd.array([*ids, None], "Int64")
    assert_array_equal(column("I(x % 10)", with_gap), [1, 2, 7])
    assert_array_equal(column("I(x.fillna(4) % 10)", with_gap), [1, 2, 7, 4])
    assert_array_equal(column("digit(x)", with_gap, digit=lambda x: x % 10), [1, 2, 7])
    with pytest.raises(ValueError, match="too large to have an exact remainder"):
        column("I(x * x % 7)", ids)


def test_nullable_columns_keep_their_logic():
    flags = pd.array([True, None, False, True], "boolean")
    assert_array_equal(column("I(~x.fillna(False))", flags), [0, 1, 1, 0])
    counts = pd.array([1, None, -3, 4, 5], "Int64")
    assert_array_equal(column("I(x.shift() > 0)", counts), [1, 0, 1])
    assert_array_equal(column("np.isnan(x)", counts), [0, 1, 0, 0, 0])
    assert_array_equal(column("np.where(x.isna(), 9, x)", counts), [1, 9, -3, 4, 5])
    assert_array_equal(column("np.where(x.shift() > 0, 2, 1)", counts), [1, 2, 1, 1, 2])


def test_overflow_inside_a_function_warns():
    with pytest.warns(UserWarning, match=r"quartic\(x\).*overflow.*astype\(float\)"):
        column("quartic(x)", [1, 10**5, 10**6], quartic=lambda x: x**4 / 1e9)
    assert_array_equal(column("quartic(x)", [1, 2, 3], quartic=lambda x: x**4), [1, 16, 81])


def test_a_sum_of_conditions_warns_if_it_stops_at_one():
    with pytest.warns(UserWarning, match=r"True \+ True"):
        column("I((x > 1) + (x > 2))", [1, 2, 3])
    assert_array_equal(column("I((x < 2) + (x > 2))", [1, 2, 3]), [1, 0, 1])
    assert_array_equal(column("I(1 * (x > 1) + (x > 2))", [1, 2, 3]), [0, 1, 2])
