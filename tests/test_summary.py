import csv
import io
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import statsmodels.api as sm
from oracles import toeplitz

from sqrtreg import DoubleSelection, InterpolationWarning, SqrtLasso, penalties
from sqrtreg.formula import sqrt_lasso

HOSTILE = ["<b>x</b> & co", r"50%_of \TeX{$}#^~", 'say "a,b"', "größe\n2"]


@pytest.fixture
def data():
    y, X = toeplitz(100, 4, rho=0, signal=(3, -2))
    return pd.DataFrame(X, columns=["rain", "frost", "spare", "other"]).assign(crop=y)


@pytest.fixture
def hostile():
    y, X = toeplitz(100, 4, rho=0, signal=(3, 3, 3, 3))
    res = SqrtLasso(pd.Series(y, name="<i>y_1"), pd.DataFrame(X, columns=HOSTILE).assign(z=0)).fit()
    return res.summary(title="<u>R&D")


def words(res):
    return " ".join(str(res.summary()).split())


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts = set(), set()
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.add(data.strip())


def test_text_has_the_facts_and_the_selected_rows(data):
    res = sqrt_lasso("crop ~ .", data).fit()
    refit = sm.OLS(data["crop"], sm.add_constant(data[["rain", "frost"]])).fit().params
    text = words(res)
    for phrase in [
        "Dep. Variable: crop",
        "No. Observations: 100",
        "Selected: 2 of 4",
        f"Lambda: {res.lam:.4f}",
        f"R-squared: {res.rsquared:.3f}",
        f"Residual RMS: {np.sqrt(np.mean(res.resid**2)):.4f}",
        f"Intercept {res.params['Intercept']:.4f} {refit['const']:.4f} (unpenalized)",
        f"frost {res.params['frost']:.4f} {refit['frost']:.4f}",
        "Converged",
    ]:
        assert phrase in text
    for phrase in ["spare", "P>|", "Dropped", "would enter"]:
        assert phrase not in text
    assert max(map(len, str(res.summary()).splitlines())) <= 80
    assert "2 of 4" in repr(res)


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv", "_repr_html_"])
def test_every_format_has_the_numbers_and_the_notes(data, form):
    res = sqrt_lasso("crop ~ .", data).fit()
    text = getattr(res.summary(), form)()
    for phrase in ["crop", "rain", f"{res.params['rain']:.4f}", "Belloni", "Converged"]:
        assert phrase in text


def test_dropped_rows_and_columns_are_reported(data):
    data.loc[:2, "rain"] = np.nan
    text = words(sqrt_lasso("crop ~ .", data.assign(flat=4.0, blank=np.nan)).fit())
    assert "No. Observations: 97" in text
    assert "Dropped 3 rows" in text
    assert re.search(r"constant[^.]*flat", text)
    assert re.search(r"Dropped[^.]*blank", text)


def test_a_long_list_of_dropped_columns_is_cut():
    y, X = toeplitz(50, 3)
    text = words(SqrtLasso(y, np.c_[X, np.zeros((50, 500))]).fit())
    assert "x4, x5" in text
    assert "490 more" in text


@pytest.mark.parametrize("intercept", [True, False])
def test_empty_fit_says_where_the_first_variable_enters(intercept):
    model = SqrtLasso(*toeplitz(50, 10), intercept=intercept)
    entry = float(re.search(r"would enter\D*(\d+\.\d+)", words(model.fit(lam=50)))[1])
    assert len(model.fit(lam=entry + 1e-3).selected) == 0
    assert len(model.fit(lam=entry - 1e-3).selected) == 1


def test_tiny_and_huge_coefficients_keep_their_digits(data):
    res = sqrt_lasso("crop ~ .", data * [1e9, 1e-9, 1, 1, 1]).fit()
    for name in ("rain", "frost"):
        printed = float(re.search(rf"{name} (\S+)", words(res))[1])
        assert printed == pytest.approx(res.params[name], rel=1e-3, abs=0)


def test_interpolating_fit_shows_no_refit():
    with pytest.warns(InterpolationWarning):
        res = SqrtLasso(*toeplitz(15, 40)).fit(lam=0.01)
    assert "post-OLS" not in words(res)


def test_long_names_stay_whole_and_aligned(data):
    name = "millimeters of rain " * 5
    text = str(sqrt_lasso("crop ~ .", data.rename(columns={"rain": name})).fit().summary())
    rows = [line for line in text.splitlines() if line.startswith((name, "frost"))]
    assert len(rows) == 2
    assert rows[0].index(".") == rows[1].index(".")


def test_names_stay_text_in_html(hostile):
    page = Page(hostile.as_html())
    assert not page.tags & {"b", "i", "u"}
    assert {*HOSTILE[:3], "größe 2", "<i>y_1", "<u>R&D"} <= page.texts


def test_names_stay_text_in_latex(hostile):
    latex = hostile.as_latex()
    assert r"50\%\_of \textbackslash{}TeX\{\$\}\#" in latex
    assert r"\& co" in latex
    assert not re.search(r"(?<!\\)[%_$#^~<>]", latex)
    assert r"\textbf{\textless{}u\textgreater{}R\&D}" in latex


def test_names_stay_whole_in_csv(hostile):
    rows = list(csv.reader(io.StringIO(hostile.as_csv())))
    assert set(HOSTILE) <= {row[0] for row in rows if len(row) == 4}


def test_a_column_named_intercept_does_not_clash(data):
    res = SqrtLasso(data["crop"], data[["rain"]].set_axis(["Intercept"], axis=1)).fit()
    assert res.params.index.is_unique
    assert res.params["Intercept"] > 2


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_added_notes_follow_the_others_in_every_format(data, form):
    summary = sqrt_lasso("crop ~ .", data).fit().summary()
    summary.add_extra_txt(["Source: the harvest survey."])
    text = getattr(summary, form)()
    assert text.index("Converged") < text.index("Source: the harvest survey.")


def test_entry_level_is_given_when_only_free_columns_are_in():
    model = SqrtLasso(*toeplitz(50, 10), penalty=penalties.L1([0] + [1] * 9))
    entry = float(re.search(r"would enter\D*(\d+\.\d+)", words(model.fit(lam=50)))[1])
    assert len(model.fit(lam=entry + 1e-3).selected) == 1
    assert len(model.fit(lam=entry - 1e-3).selected) == 2
    assert "would enter" not in words(model.fit(lam=entry - 1e-3))


@pytest.mark.parametrize("labels", [[10, 20, 30, 40], [("a", 1), ("a", 2), ("b", 1), ("b", 2)]])
def test_refit_keeps_the_labels(data, labels):
    res = SqrtLasso(data["crop"], data.iloc[:, :4].set_axis(pd.Index(labels), axis=1)).fit()
    refit = res.post_ols()
    assert list(refit.params.index) == list(refit.bse.index) == ["Intercept", *labels[:2]]
    assert str(labels[1]) in str(refit.summary())


def test_inference_forces_columns_with_integer_labels(data):
    X = data.iloc[:, :4].set_axis([3, 2, 1, 0], axis=1)
    assert "Always included: 0." in words(DoubleSelection(data["crop"], X, 2, unpenalized=0).fit())


@pytest.mark.parametrize("storage", [np.array, sp.csr_array, sp.csc_matrix])
def test_a_gap_in_an_unselected_column_gives_no_prediction(data, storage):
    X = data.to_numpy()[:, :4].copy()
    res = SqrtLasso(data["crop"].to_numpy(), X).fit()
    assert 3 not in res.selected
    X[1, 3] = np.nan
    assert np.isnan(res.predict(storage(X[:3]))).tolist() == [False, True, False]


@pytest.mark.parametrize("penalty", ["scad", "mcp"])
def test_a_nonconvex_penalty_keeps_its_name_at_a_level_of_zero(data, penalty):
    results = sqrt_lasso("crop ~ .", data, penalty=penalty).fit(0)
    results.remove_data()
    assert re.search(rf"Penalty: +{penalty}", str(results.summary()))
