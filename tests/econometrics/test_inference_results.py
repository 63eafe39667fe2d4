"""Tests of hypotheses, tables, residuals and the sensitivity analysis."""

import io

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

from benchmarks.coverage_designs import decaying, equal
from sqrtreg import DebiasedLasso, DoubleSelection, IVLasso, load
from sqrtreg.formula import double_selection
from sqrtreg.inference import results as results_module

CONTROLS = " + ".join(f"x{j}" for j in range(3, 12))
TARGETS = ["d", "x0", "x1"]


def text_of(results):
    return " ".join(str(results.summary()).split())


@pytest.fixture
def model(panel):
    return double_selection(f"y ~ {CONTROLS}", panel, treatment=TARGETS, absorb="year", weights="w")


def test_hypotheses_and_residuals_are_those_of_statsmodels(panel, model, noise, any_covariance):
    results = model.fit(**noise)
    expected = smf.wls(f"y ~ d + x0 + x1 + {CONTROLS} + C(year)", panel, weights=panel["w"])
    expected = expected.fit(**noise)
    hypothesis = "d = 0.4, x0 + x1 = 0.1"
    ours, theirs = results.t_test(hypothesis), expected.t_test(hypothesis)
    assert_allclose(ours.summary_frame(), theirs.summary_frame())
    for call in (
        lambda each: each.wald_test(hypothesis, scalar=True),
        lambda each: each.wald_test(hypothesis, use_f=False, scalar=True),
        lambda each: each.f_test(hypothesis),
    ):
        ours, theirs = call(results), call(expected)
        assert_allclose([ours.statistic, ours.pvalue], [theirs.statistic, theirs.pvalue])
        assert (ours.distribution, ours.df_denom) == (theirs.distribution, theirs.df_denom)
    pair = results.f_test(([[1, 0, 0], [0, 1, 1]], [0.4, 0.1]))
    assert pair.pvalue == pytest.approx(theirs.pvalue)
    assert results.resid.index.equals(panel.index)
    assert_allclose([results.resid, results.fittedvalues], [expected.resid, expected.fittedvalues])


def test_the_jackknife_has_hotellings_f(model):
    results = model.fit(cluster="firm")
    wald, test = results.wald_test(np.eye(3), use_f=False), results.f_test(np.eye(3))
    assert test.pvalue == pytest.approx(stats.f(3, 27).sf(wald.statistic * 27 / (3 * 29)))
    assert results.f_test("d = 0").pvalue == pytest.approx(results.pvalues["d"])


def test_bad_hypotheses(model):
    results = model.fit(cov_type="HC3")
    with pytest.raises(ValueError, match=r"not a hypothesis on d, x0, x1.*Controls have no valid"):
        results.t_test("x5 = 0")
    with pytest.raises(ValueError, match="with 3 column"):
        results.f_test(np.eye(2))
    with pytest.warns(ValueWarning, match="Only 1 of the 2"):
        assert results.f_test("d = 0, 2 * d = 0").pvalue == pytest.approx(
            results.f_test("d").pvalue
        )


def test_to_frame(model):
    results = model.fit(cov_type="HC3")
    columns = [results.params, results.bse, results.tvalues, results.pvalues]
    assert_allclose(results.to_frame(0.1), np.column_stack([*columns, results.conf_int(0.1)]))
    assert list(results.to_frame().index) == TARGETS


def test_each_row_of_the_sensitivity_is_the_fit_at_its_level(rng):
    sample = equal(rng, 300, 100, 10, 0.3)
    model = DoubleSelection(sample.y, sample.X, sample.d)
    results = model.fit()
    table = results.sensitivity(0.1)
    assert list(table["kind"]) == ["fit", *["level"] * 6, "all controls"]
    assert table["lam"][1] == pytest.approx(1.1 * stats.norm.isf(0.025 / 100), rel=0.01)
    for row in table.itertuples():
        used = results.selected
        if row.kind != "fit":
            for_y = model.fit(row.lam and max(row.lam, results.lam_choice.inputs["usual"] / 1.375))
            used = np.union1d(for_y.selections["y"], model.fit(row.lam).selections["treatment"])
        expected = sm.OLS(sample.y, sm.add_constant(np.c_[sample.d, sample.X[:, used]])).fit()
        assert_allclose([row.lower, row.upper], expected.conf_int(0.1)[1])
        assert row.n_selected == len(used)
    assert "depends on the level" in text_of(results)
    assert "can miss moderate confounders" in text_of(model.fit("belloni"))


@pytest.mark.parametrize("shape", [(400, 100), (100, 200)])
def test_the_summary_seldom_finds_dependence_on_easy_data(shape):
    samples = (decaying(np.random.default_rng(seed), *shape) for seed in range(40))
    texts = [text_of(DoubleSelection(s.y, s.X, s.d).fit(cov_type="HC3")) for s in samples]
    assert sum("depends on the level" in text for text in texts) <= 4


def test_wide_data_have_no_row_for_all_controls_and_other_models_have_a_table(rng):
    sample, z = equal(rng, 80, 200, 2, 0.5), rng.standard_normal(80)
    for model in (
        DoubleSelection(sample.y, sample.X, sample.d),
        DebiasedLasso(sample.y, sample.X, [0, 5]),
        IVLasso(sample.y, sample.X, sample.d + 3 * z, z),
    ):
        table = model.fit(cov_type="HC3").sensitivity()
        assert set(table["kind"]) == {"fit", "level"}
        assert np.isfinite(table[["lower", "upper"]]).all(axis=None)
        assert table["variable"].drop_duplicates().tolist() == model.exog_names


def test_a_large_fit_leaves_the_sensitivity_until_it_is_asked_for(model, monkeypatch):
    def reloaded():
        results.save(file := io.BytesIO())
        return load(io.BytesIO(file.getvalue()))

    monkeypatch.setattr(results_module, "MAX_CHECKED", 0)
    results = model.fit(cov_type="HC3")
    assert "Call sensitivity()" in text_of(results)
    with pytest.raises(ValueError, match=r"call sensitivity\(\) before saving"):
        reloaded().sensitivity()
    assert results.sensitivity().equals(reloaded().sensitivity())


def test_the_plot_shows_the_table(model):
    results, ax = model.fit(cluster="firm"), Figure().subplots()
    results.plot_sensitivity(ax, variable="x0")
    rows = results.sensitivity().query("variable == 'x0'")[1:]
    points, _, (bars,) = ax.containers[0]
    assert_allclose(points.get_ydata().astype(float), rows["coef"])
    assert_allclose(np.array(bars.get_segments())[..., 1], rows[["lower", "upper"]])
    assert ax.get_xticklabels()[-1].get_text() == "all\n(9)"
    with pytest.raises(ValueError, match="`variable` must be one of d, x0, x1"):
        results.plot_sensitivity(ax, variable="x5")
