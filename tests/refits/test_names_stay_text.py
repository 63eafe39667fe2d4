import csv
import html
import io

import pytest

import sqrtreg

NAMES = ["=1+1", "<b>x&y</b>", r"\input{z}_%", "@SUM(A1),-2"]
MODELS = {"SqrtLasso": "y", "LADLasso": "y", "LogitLasso": "yes", "MNLogitLasso": "grade"}


@pytest.fixture(params=MODELS)
def results(request, data):
    exog = data[["a", "b", "size", "noise"]].set_axis(NAMES, axis=1)
    endog = data[MODELS[request.param]].rename("-<i>y</i>")
    return getattr(sqrtreg, request.param)(endog, exog).fit(0)


def test_csv_holds_numbers_and_text_but_no_formula(results):
    for fit in (results, results.post_ols()):
        text = fit.summary(title="+title\r=2").as_csv()
        cells = [cell.strip() for row in csv.reader(io.StringIO(text)) for cell in row]
        assert {"'=1+1", "'@SUM(A1),-2", "<b>x&y</b>"} <= set(cells)
        signed = [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
        assert signed
        assert all(float(cell) <= 0 for cell in signed)


@pytest.mark.parametrize("layout", ["summary", "summary2"])
def test_a_refits_html_and_latex_are_escaped(results, layout):
    options = {"title": "<u>{t}"} if layout == "summary" else {}
    summary = getattr(results.post_ols(), layout)(**options)
    page, latex = summary._repr_html_(), summary._repr_latex_()
    assert html.escape(NAMES[1]) in page
    assert not any(tag in page for tag in ("<b>", "<i>", "<u>"))
    assert r"\textbackslash{}input\{z\}\_\%" in latex
    assert r"\input" not in latex
    assert NAMES[1] in summary.as_text()
