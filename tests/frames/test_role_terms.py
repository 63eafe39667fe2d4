"""Terms in `treatment` and `unpenalized`, and regressors that are rarely meant as controls."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import sqrtreg
from sqrtreg import formula
from sqrtreg.frames import from_formula


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(240, 4)), columns=["a", "b", "c", "z"])
    data["firm"], data["year"] = np.arange(240) // 6, 2000 + np.arange(240) % 6
    data["treated"], data["w"] = 1 * (data.firm < 20), rng.uniform(1, 3, 240)
    data["d"] = data.a + 2 * data.z + rng.normal(size=240)
    data["y"] = data.d + 2 * data.a + data.treated * (data.year > 2002) + rng.normal(size=240)
    return data


@pytest.mark.parametrize(
    ("right", "treatment", "culprit"),
    [
        ("d * (a + b)", "d", "'d:a', 'd:b'"),
        ("a + I(d**2)", "d", "'I(d ** 2)'"),
        ("a + I(d * b)", "Q('d')", "'I(d * b)'"),
        ("a + a:treated", "C(treated)", "'a:treated'"),
        ("a + a:d:treated", "d:treated", "'a:d:treated'"),
        ("a + I(np.exp(d)**2)", "np.exp(d)", "'I(np.exp(d) ** 2)'"),
    ],
)
def test_a_control_that_involves_the_treatment_warns(panel, right, treatment, culprit):
    with pytest.warns(UserWarning, match=f"{re.escape(culprit)} involves? the treatment"):
        formula.double_selection(f"y ~ {right}", panel, treatment=treatment)


def test_so_does_one_that_comes_by_another_way(panel):
    for options in ({"treatment": panel.d}, {"treatment": "d", "unpenalized": "d:b"}):
        with pytest.warns(UserWarning, match="involves? the treatment"):
            formula.double_selection("y ~ a + d:c", panel, **options)
    for right, instruments in (("a + d:b", "z"), ("a", ["z", "d:b"])):
        with pytest.warns(UserWarning, match="'d:b' involves an endogenous.*`endog`"):
            formula.iv_lasso(f"y ~ {right}", panel, endog="d", instruments=instruments)


@pytest.mark.parametrize(
    ("right", "treatment", "count"),
    [
        ("(.)**2", "d", 1),
        ("d * a + b", ["d", "d:a"], 2),
        ("d * treated + a", "d:treated", 1),
        ("a + d + I(d**2)", "I(d > 0)", 1),
    ],
)
def test_the_usual_designs_are_quiet(panel, right, treatment, count):
    model = formula.double_selection(f"y ~ {right}", panel, treatment=treatment)
    assert len(model.exog_names) == count


@pytest.mark.parametrize("form", [lambda w: w, np.asarray, list, lambda w: w / w.sum()])
def test_weights_that_are_left_in_the_dot_warn(panel, form):
    panel.loc[2, "a"] = np.nan
    for model in (formula.sqrt_lasso, formula.lad_lasso):
        with pytest.warns(UserWarning, match="'w' gives `weights`.*weights='w'"):
            model("y ~ .", panel, weights=form(panel.w))


def test_so_do_counts(panel):
    with pytest.warns(UserWarning, match="'year' gives `freq_weights`"):
        from_formula("y ~ .", panel, aligned={"freq_weights": panel.year})


def test_weights_that_are_meant_are_quiet(panel):
    for right, weights, is_in in (
        (".", "w", False),
        (". - w", panel.w, False),
        (". + w", panel.w, True),
        (".", 1 / panel.w, True),
    ):
        assert (
            "w" in formula.sqrt_lasso(f"y ~ {right}", panel, weights=weights).exog_names
        ) == is_in


@pytest.mark.parametrize(
    ("right", "term", "absorb"),
    [
        ("a", "C(year, Treatment(2002)):treated", ["firm", "year"]),
        ("a", "treated:C(year, Treatment(reference=2002))", ["firm", "year"]),
        ("a", "C(year, Treatment(2002)):C(treated)", ["firm", "year"]),
        ("a + C(year)", "C(year, Treatment(2002)):I(firm < 20)", "firm"),
        ("a + C(year) + treated:b", "C(event, Treatment(-1)):treated", "firm"),
    ],
)
def test_an_event_study_leaves_out_its_reference_period(panel, right, term, absorb):
    panel["event"] = panel.year - 2003
    years = [2000, 2001, 2003, 2004, 2005]
    leads = " + ".join(f"I(treated * (year == {year}))" for year in years)
    expected = smf.ols(f"y ~ C(firm) + C(year) + {right} + {leads}", panel).fit()
    results = formula.double_selection(f"y ~ {right}", panel, treatment=term, absorb=absorb)
    assert_allclose(results.fit(1e-6).params, expected.params[-5:], rtol=1e-6)


def test_a_reference_period_that_is_absent_warns(panel):
    panel["event"] = panel.year - 2003
    term, rows = "C(event, Treatment(-1)):treated", panel.event != -1
    with pytest.warns(UserWarning, match="no level -1.*position, 2,"):
        formula.double_selection("y ~ a", panel, rows, treatment=term, absorb="firm")


MODELS = {
    "sqrt_lasso": ("y", {}),
    "lasso": ("y", {}),
    "lad_lasso": ("y", {}),
    "logit_lasso": ("I(y > 0)", {}),
    "multi_sqrt_lasso": ("y + d", {}),
    "debiased_lasso": ("y", {}),
    "double_selection": ("y", {"treatment": "d"}),
    "iv_lasso": ("y", {"endog": "d", "instruments": "z"}),
}


@pytest.mark.parametrize("name", MODELS)
def test_unpenalized_terms_join_the_formula_and_are_saved(panel, name):
    (left, options), model = MODELS[name], getattr(formula, name)
    panel.loc[5, "w"] = np.nan
    terms = ["w", "C(year)", "b:c"]
    found = model(f"{left} ~ a + b", panel, unpenalized=terms, **options).fit()
    spelled = f"{left} ~ a + b + w + C(year) + b:c"
    expected = model(spelled, panel, unpenalized=terms, **options).fit()
    assert found.params.equals(expected.params)
    file = io.BytesIO()
    found.save(file)
    file.seek(0)
    assert_allclose(sqrtreg.results.load(file).model.fit().params, expected.params)


def test_unpenalized_terms_are_least_squares_and_predict(panel):
    fit = formula.sqrt_lasso("y ~ a + b", panel, unpenalized="np.log(w) + C(year)").fit(1e6)
    expected = smf.ols("y ~ np.log(w) + C(year)", panel).fit()
    assert_allclose(fit.predict(panel[:9]), expected.predict(panel[:9]))


def test_regressors_are_still_named_as_before(panel):
    right = ". + C(year) + bs(z, df=3) + a:b - year - z"
    names = formula.sqrt_lasso(f"y ~ {right}", panel).exog_names
    chosen = ["Q('c')", 0, "C(year)[T.2001]", "bs(z, df=3)[1]", "b:a"]
    fit = formula.sqrt_lasso(f"y ~ {right}", panel, unpenalized=chosen).fit(1e6)
    assert list(fit.params.index) == names
    free = {"Intercept", "c", "a", "C(year)[T.2001]", "bs(z, df=3)[1]", "a:b"}
    assert set(fit.params.index[fit.params != 0]) == free


@pytest.mark.parametrize(
    ("term", "message"),
    [("y", "names the response"), ("C(yaer)", "Did you mean 'year'"), ("q", "not among")],
)
def test_unpenalized_terms_that_cannot_be_added(panel, term, message):
    with pytest.raises(ValueError, match=f"`unpenalized`.*{message}"):
        formula.sqrt_lasso("y ~ a + b", panel, unpenalized=term)
