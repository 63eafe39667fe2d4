"""What formulas do beyond patsy: order, scope, size, gaps and new data."""

import gc
import io
import pickle
import weakref

import numpy as np
import pandas as pd
import patsy
import pytest

from sqrtreg.frames import bulk, from_formula


def names(*args, **options):
    return list(from_formula(*args, **options).exog_names)


def wide(columns, rows=5):
    values = np.random.default_rng(1).normal(size=(rows, columns + 1))
    return pd.DataFrame(values, columns=["y", *(f"v{j}" for j in range(columns))])


def test_terms_keep_their_written_order(frame):
    assert names("y ~ z:x + h + k + x:z", frame) == ["z:x", "h[T.v]", "k"]
    assert names("y ~ .", frame[["h", "z", "y", "x"]]) == ["h[T.v]", "z", "x"]


def test_a_column_in_brackets_is_that_column(frame):
    assert names("y ~ . - (x) - (g) + (z)", frame) == ["z", "k", "h[T.v]"]


def test_a_transformed_response_leaves_the_dot(frame):
    dataset = from_formula("np.log(x / k) ~ . - g - h", frame, eval_env={})
    assert (dataset.endog_name, list(dataset.exog_names)) == ("np.log(x / k)", ["y", "z"])
    np.testing.assert_allclose(dataset.endog, np.log(frame["x"] / frame["k"]))
    np.testing.assert_array_equal(from_formula("I(h == 'u') ~ x", frame).endog, frame["h"] == "u")


@pytest.mark.skipif(not bulk.copies_on_write(), reason="a shared frame could be edited later")
def test_dot_over_one_block_is_a_view():
    data = wide(3000)
    dataset = from_formula("y ~ .", data)
    assert np.shares_memory(dataset.exog, data.to_numpy())
    np.testing.assert_array_equal(dataset.exog, data.iloc[:, 1:])


@pytest.mark.parametrize("public_only", [False, True])
def test_any_storage_of_the_frame(monkeypatch, public_only):
    if public_only:
        monkeypatch.setattr(bulk, "_blocks", lambda frame: frame.no_such_attribute)
    data = wide(9).astype({"v2": "f4", "v3": "i1", "v6": "Float64"})
    data = pd.concat([data.iloc[:, 7:], data.iloc[:, 6::-1]], axis=1)
    expected = data.drop(columns=["y", "v4"]).astype(float)
    np.testing.assert_array_equal(from_formula("y ~ . - v4", data).exog, expected)


def test_thousands_of_spelled_names():
    data = wide(3000)
    dataset = from_formula("y ~ " + " + ".join(data.columns[:0:-1]), data)
    np.testing.assert_array_equal(dataset.exog, data.iloc[:, :0:-1])


def test_all_pairs_of_many_columns():
    data = wide(120, rows=20)
    values = data.to_numpy()[:, 1:]
    first, second = np.triu_indices(120, 1)
    dataset = from_formula("y ~ (.)**2", data)
    np.testing.assert_array_equal(dataset.exog, np.c_[values, values[:, first] * values[:, second]])
    assert dataset.exog_names[-1] == "v118:v119"


def test_size_limit(frame):
    for formula in ("y ~ (.)**2", "y ~ .:.", "y ~ (.)**1000"):
        with pytest.raises(ValueError, match="max_size"):
            from_formula(formula, wide(3000))
    with pytest.raises(ValueError, match=r"2,303 columns.*max_size=230_300"):
        from_formula("y ~ C(x) * C(z)", frame, max_size=100_000)
    assert len(names("y ~ C(x) * C(z)", frame, max_size=230_300)) == 2303
    assert len(names("y ~ .", wide(30), max_size=1)) == 30


def test_the_callers_names(frame):
    shift, x, C = 3.0, "hidden by the column", 1  # noqa: F841
    outside = np.arange(len(frame), dtype=float)

    def halve(values):
        return values / 2

    subset = frame["z"] > 0
    dataset = from_formula("y ~ I(x + shift) + halve(z) + outside + C(h)", frame, subset=subset)
    expected = np.c_[frame["x"] + shift, frame["z"] / 2, outside, frame["h"] == "v"]
    np.testing.assert_array_equal(dataset.exog, expected[subset])
    np.testing.assert_array_equal(
        dataset.encoder.encode(frame.assign(outside=outside))[0], expected
    )
    with pytest.raises(ValueError, match="needs the column 'outside'"):
        dataset.encoder.encode(frame)


def test_other_environments(frame):
    power = 2

    def wrapper():
        return from_formula("y ~ I(x**power)", frame, eval_env=1)

    for dataset in (
        wrapper(),
        from_formula("y ~ I(x**power)", frame, eval_env=patsy.EvalEnvironment.capture()),
        from_formula("y ~ I(x**p)", frame, eval_env={"p": power}),
    ):
        np.testing.assert_array_equal(dataset.exog[:, 0], frame["x"] ** 2)
    with pytest.raises(ValueError, match="'power'"):
        from_formula("y ~ I(x**power)", frame, eval_env=-1)


def test_the_encoder_holds_only_what_it_needs(frame):
    def build():
        data = pd.concat([frame] * 200, ignore_index=True)
        bystander, cut, contrast = np.zeros(3), 1.5, patsy.Sum()  # noqa: F841
        dataset = from_formula("y ~ I(x > cut) + bs(z, df=4) + C(g, contrast) + h + k", data)
        return dataset.encoder, dataset.exog[:3], [weakref.ref(data), weakref.ref(bystander)]

    encoder, expected, references = build()
    gc.collect()
    assert [reference() for reference in references] == [None, None]
    pickled = pickle.dumps(encoder)
    assert len(pickled) < 5000
    np.testing.assert_array_equal(pickle.loads(pickled).encode(frame[:3])[0], expected)


def test_subset(frame):
    mask = frame["g"] != "a"
    for subset in (mask, mask.to_numpy(), mask[::-1], frame.index[mask], list(mask)):
        dataset = from_formula("y ~ g + center(x)", frame, subset=subset)
        assert (list(dataset.exog_names), dataset.dropped_rows) == (["g[T.c]", "center(x)"], 0)
        assert dataset.index.equals(frame.index[mask])
        np.testing.assert_allclose(dataset.exog[:, 1], frame["x"][mask] - frame["x"][mask].mean())


@pytest.mark.parametrize("right", ["center(x)", "bs(x, df=4)", "I(x > 1.5)", "C(k)", "C(x > 1.5)"])
def test_gaps_give_the_result_of_the_complete_rows(frame, right):
    frame = frame.convert_dtypes()
    frame.loc[101, ["x", "k"]] = frame.loc[frame["x"].idxmax(), "y"] = pd.NA
    dataset, clean = (from_formula(f"y ~ {right}", data) for data in (frame, frame.dropna()))
    assert dataset.dropped_rows == 2
    assert dataset.exog_names.equals(clean.exog_names)
    np.testing.assert_array_equal(dataset.exog, clean.exog)


def test_code_that_expects_gaps_sees_them(frame):
    frame.loc[105, "x"] = np.nan
    assert from_formula("y ~ x.fillna(0) + np.isnan(x)", frame).exog[5].tolist() == [0, 1]
    lagged = from_formula("y ~ x.shift(1)", frame)
    np.testing.assert_array_equal(lagged.exog[:, 0], frame["x"].shift(1).dropna())
    assert from_formula("y ~ . - x", frame).dropped_rows == 0
    with pytest.raises(ValueError, match=r"'x'.*NaN.*row 105"):
        from_formula("y ~ .", frame, missing="raise")


def test_code_cannot_change_the_data(frame):
    def clip_in_place(values):
        values[values < 0] = 0
        return values

    before = frame.copy()
    assert from_formula("y ~ clip_in_place(z)", frame).exog.min() == 0
    pd.testing.assert_frame_equal(frame, before)


def test_encoding_new_rows(frame):
    dataset = from_formula("y ~ bs(x, df=3) + z + g + C(k)", frame)
    new = frame[["k", "g", "z", "x"]][:5].convert_dtypes()
    for row, column in enumerate(new):
        new.loc[100 + row, column] = pd.NA
    encoded = dataset.encoder.encode(new)[0]
    assert np.isnan(encoded[:4]).all()
    np.testing.assert_allclose(encoded[4], dataset.exog[4])
    assert np.isnan(dataset.encoder.encode(new[3:4])[0]).all()
    assert dataset.encoder.encode(new[:0])[0].shape == (0, 8)
    for row in (frame.iloc[4], frame.iloc[4].to_dict(), frame[4:5].astype({"k": float})):
        np.testing.assert_allclose(dataset.encoder.encode(row)[0], dataset.exog[4:5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(g="new"), "'g' has the unseen level 'new'"),
        (lambda f: f.assign(k=9), r"'C\(k\)' has the unseen level 9"),
        (lambda f: f.assign(z="1,5"), "'z' holds numbers written as text"),
        (lambda f: f.assign(x=9.0), r"bs\(x, df=3\) cannot be evaluated"),
        (lambda f: f.drop(columns="x"), "needs the column 'x'"),
        (lambda f: pd.concat([f, f["g"]], axis=1), "named 'g'"),
    ],
)
def test_encoding_refusals(frame, change, message):
    encoder = from_formula("y ~ bs(x, df=3) + z + g + C(k)", frame).encoder
    with pytest.raises(ValueError, match=message):
        encoder.encode(change(frame))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + z", "no response"),
        ("y + x ~ z", "response must be one column"),
        ("bs(y, df=3) ~ z", "response must be one column"),
        ("g ~ x", "response 'g' holds text"),
        ("y ~ 1", "no regressors"),
        ("y ~ x +", "cannot be parsed"),
        ("y ~ (x + z", "cannot be parsed"),
        ("y ~ (.)^2", r"\*\*, not \^"),
        ("y ~ x ~ z", "'~'|response"),
        ("y ~ x + 2", "not a term"),
        ("y ~ x:1", "intercept"),
        ("y ~ x**0.5", "positive whole number"),
        ("y ~ log(x)", "Write np.log"),
        ("y ~ type", "'type', which is not a column"),
        ("y ~ x z", "neither a column nor valid Python"),
        ("y ~ I(1)", "one value for each"),
        ("y ~ np.log(k - 6)", r"np.log\(k - 6\) has an infinite value"),
        ("y ~ C(g, Treatment('q'))", "cannot be coded.*'a', 'b', 'c'"),
    ],
)
def test_bad_formulas(frame, formula, message):
    with pytest.raises(ValueError, match=message):
        from_formula(formula, frame)


def test_bad_arguments(frame):
    with pytest.raises(ValueError, match="no rows"):
        from_formula("y ~ .", frame[:0])
    for subset in (frame["x"] > 9, [True, False], "x > 1", [7]):
        with pytest.raises(ValueError, match="`subset`"):
            from_formula("y ~ .", frame, subset=subset)
    with pytest.raises(TypeError, match="`data` must be a data frame"):
        from_formula("y ~ .", frame.to_numpy())


def test_a_wide_frame_from_a_file_is_kept_as_it_was():
    data = wide(600).assign(k=lambda frame: np.arange(len(frame)) % 3, g="a", late=0.5)
    data = pd.read_csv(io.StringIO(data.to_csv(index=False)))
    before, kept = data.copy(), bulk.snapshot(data)
    data.iloc[0, :4], data.loc[1, "k"] = 7.0, 9
    pd.testing.assert_frame_equal(kept, before)
    np.testing.assert_array_equal(
        from_formula("y ~ . - g - late", before).exog, before.iloc[:, 1:-2].astype(float)
    )
