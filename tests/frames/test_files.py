"""A file that was read with the wrong options gets a message that names the right ones."""

import io
import re
import unicodedata

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sqrtreg
from sqrtreg.formula import double_selection, logit_lasso, sqrt_lasso, tiger
from sqrtreg.frames import from_formula


def through_stata(frame, labels=None, **options):
    file = io.BytesIO()
    frame.to_stata(file, write_index=False, value_labels=labels)
    return pd.read_stata(io.BytesIO(file.getvalue()), **options)


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@pytest.fixture
def ages(frame):
    return frame[["y", "x"]].assign(age=np.arange(48, dtype="int8") % 16 + 75)


@pytest.mark.parametrize("labeled", [90, 99], ids=["occurs", "does not occur"])
@pytest.mark.parametrize("formula", ["y ~ .", "y ~ age", "y ~ x:age"])
def test_a_number_with_a_value_label_warns(ages, formula, labeled):
    labels = {"age": {labeled: "top code"}}
    with pytest.warns(UserWarning, match="'age' becomes a dummy.*convert_categoricals=False"):
        from_formula(formula, through_stata(ages, labels))
    numbers = through_stata(ages, labels, convert_categoricals=False)
    assert_allclose(from_formula(formula, numbers).exog, from_formula(formula, ages).exog)
    assert from_formula("y ~ C(age)", through_stata(ages, labels)).exog.shape[1] == 15


def test_value_labels_are_named_where_numbers_are_needed(ages):
    data = through_stata(ages, {"age": {90: "90 or older"}})
    unique = through_stata(ages.assign(age=np.arange(48) + 43), {"age": {90: "90 or older"}})
    for call in (
        lambda: sqrt_lasso("age ~ x", data),
        lambda: sqrt_lasso("y ~ np.log(age)", data),
        lambda: sqrt_lasso("y ~ .", unique),
        lambda: sqrt_lasso("y ~ x", data, weights="age"),
        lambda: sqrtreg.SqrtLasso(data["y"], data[["x", "age"]]),
        lambda: sqrt_lasso("y ~ age", ages).fit().predict(data),
    ):
        with pytest.raises(ValueError, match=r"(age|weights).*convert_categoricals=False"):
            call()


def test_fully_labeled_values_are_categories(frame):
    data = through_stata(frame[["y", "k"]], {"k": {6: "low", 7: "middle", 8: "high"}})
    assert list(from_formula("y ~ .", data).exog_names) == ["k[T.middle]", "k[T.high]"]


def test_codes_for_missing_values(frame):
    clean = frame[["y", "x", "z"]]
    data = through_stata(clean.assign(x=clean["x"].mask(clean.index == 105)), convert_missing=True)
    for call in (
        lambda: sqrt_lasso("y ~ .", data),
        lambda: sqrt_lasso("x ~ z", data),
        lambda: sqrt_lasso("y ~ np.log(x)", data),
        lambda: sqrt_lasso("y ~ z", data, absorb="x"),
        lambda: sqrtreg.SqrtLasso(data["y"], data[["x"]]),
        lambda: sqrt_lasso("y ~ x", clean).fit().predict(data),
    ):
        with pytest.raises(ValueError, match=r"'x'.*convert_missing=False"):
            call()
    assert sqrt_lasso("y ~ z", data).nobs == 48


@pytest.mark.parametrize(
    "above",
    [
        "Survey,,,\n,,,\n",
        "Survey\n",
        "Survey, wave 2\n\n",
        "Outcome,Inputs,,\n",
        "Outcome,Inputs,Inputs,Inputs\n",
        "Outcome,First,Second,Third\n",
    ],
)
def test_lines_above_the_header(frame, above):
    table = frame[["y", "x", "z", "g"]]
    text = above + table.to_csv(index=False)
    with pytest.raises(ValueError, match=r"header=\d.*skiprows") as caught:
        from_formula("y ~ .", read(text))
    mended = read(text, header=int(re.search(r"header=(\d)", str(caught.value))[1]))
    assert_allclose(from_formula("y ~ .", mended).exog, from_formula("y ~ .", table).exog)


def test_a_title_in_other_calls(frame):
    table = frame[["y", "x", "z"]]
    data = read("Survey,,\n" + table.to_csv(index=False))
    for call in (
        lambda: sqrt_lasso("y ~ x", table).fit().predict(data),
        lambda: sqrt_lasso("y ~ .", data, absorb="z"),
        lambda: sqrtreg.SqrtLasso(data.iloc[:, 0], data.iloc[:, 1:]),
        lambda: tiger("~ .", data),
    ):
        with pytest.raises(ValueError, match="header="):
            call()


def test_a_level_taken_for_a_name_is_no_header(frame):
    with pytest.raises(ValueError, match="not a column of the data") as caught:
        from_formula("y ~ a", frame)
    assert "header" not in str(caught.value)


CHANGES = {
    r"skiprows=\[1\]": lambda head, body: f"{head}\nEUR,kg,cm\n{body}",
    "skiprows=1 and sep=';'": lambda head, body: f"sep=;\n{head}\n{body}".replace(",", ";"),
    r"skiprows=1\.": lambda head, body: f"sep=,\n{head}\n{body}",
    "header is repeated": lambda head, body: f"{head}\n{body}{head}\n{body}",
    "header=None": lambda head, body: body,
    "str.strip": lambda head, body: f"{head.replace(',', ' ,')}\n{body}",
    "utf-8-sig": lambda head, body: f"ï»¿{head}\n{body}",
    "sheet_name": lambda head, body: "Exported on Monday\nby the office\n",
    "NFKC": lambda head, body: f"{head}\n{body}1,\uff11\uff0e\uff15,1\n",
    r"decimal=',' and thousands='\.'": lambda head, body: f'{head}\n1,"1.234,5",1\n',
}


@pytest.mark.parametrize("advice", CHANGES)
def test_the_message_names_the_option(frame, advice):
    body = frame[["y", "x", "z"]].to_csv(index=False, header=False)
    data = read(CHANGES[advice]("income,x,z", body))
    with pytest.raises(ValueError, match=advice):
        from_formula("income ~ .", data)


def test_two_levels_of_names(frame):
    text = "Outcome,Inputs,Inputs\n" + frame[["y", "x", "z"]].to_csv(index=False)
    with pytest.raises(ValueError, match="droplevel"):
        from_formula("y ~ .", read(text, header=[0, 1]))


def test_rows_that_end_in_a_separator(frame):
    text = "y,x,z\n" + frame[["y", "x", "z"]].assign(end="").to_csv(index=False, header=False)
    with pytest.warns(UserWarning, match="index_col=False"):
        from_formula("y ~ x", read(text))
    assert_allclose(from_formula("y ~ x", read(text, index_col=False)).endog, frame["y"])


SPELLINGS = {
    "case": "ZÜRICH",
    "Unicode form": unicodedata.normalize("NFD", "Zürich"),
    "markup or invisible": "Zürich\u200b",
}


@pytest.mark.parametrize("how", SPELLINGS)
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_two_spellings_of_a_level_warn(frame, how, dtype):
    cities = ["Zürich", "Bern", SPELLINGS[how], "Bern"] * 12
    data = frame[["y", "x", "z"]].assign(city=pd.Series(cities, frame.index, dtype))
    for call in (
        lambda: sqrt_lasso("y ~ .", data),
        lambda: sqrt_lasso("y ~ x:C(city)", data),
        lambda: sqrt_lasso("y ~ x", data, absorb="city"),
        lambda: sqrt_lasso("y ~ x", data.assign(k=1), absorb="city:k"),
        lambda: double_selection("y ~ x", data, treatment="city"),
        lambda: sqrtreg.MNLogitLasso(data["city"], data[["x"]]),
        lambda: sqrt_lasso("y ~ x", data).fit(0.1, cov_type="cluster", cov_kwds={"groups": "city"}),
    ):
        with pytest.warns(UserWarning, match=f"differ only in {how}"):
            call()
    levels = sorted(set(cities))
    assert from_formula("y ~ C(city, levels=L)", data, eval_env={"L": levels}).exog.shape[1] == 2


def test_spaces_in_labels_warn(frame):
    data = frame.assign(g=pd.Categorical(["a", "a ", "b"] * 16))
    for options in ({"formula": "y ~ g"}, {"formula": "y ~ x", "absorb": "g"}):
        with pytest.warns(UserWarning, match="differ only in spaces"):
            sqrt_lasso(data=data, **options)
    assert from_formula("y ~ C(g)", data).exog.shape[1] == 2


def test_an_unseen_level_is_told_from_its_other_spelling(frame):
    new = frame.assign(g=frame["g"].str.upper())
    for model in (logit_lasso("h ~ x + g", frame), sqrt_lasso("y ~ x", frame, absorb="g")):
        with pytest.raises(ValueError, match=r"unseen level.*only in case"):
            model.fit().predict(new)
