import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from family_cases import MATRIX_PENALTIES, MODELS, assert_optimal, entries, rows, sample
from matplotlib.figure import Figure
from norms import NORMS
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax

from sqrtreg import LogitLasso, MNLogitLasso, MultiSqrtLasso, penalties, rules

each_model = pytest.mark.parametrize("model", MODELS)


def labeled(model, **sizes):
    y, X = sample(model, **sizes)
    y = pd.DataFrame(y, columns=list("uvw")) if y.ndim == 2 else pd.Series(list("uvw"))[y].array
    return y, pd.DataFrame(X, columns=[f"c{j}" for j in range(X.shape[1])])


@each_model
@pytest.mark.parametrize("name", MATRIX_PENALTIES)
def test_each_penalty_reaches_cvxpys_optimum(model, name):
    (y, X), (penalty, value) = sample(model), MATRIX_PENALTIES[name]
    res = model(y, X, penalty).fit(2.0)
    assert len(res.selected) >= 3
    assert_optimal(res, y, X, value)


@pytest.mark.parametrize("name", ["fused", "total variation", "clustered"])
def test_a_logit_takes_the_ordered_penalties(name):
    (y, X), (penalty, value) = sample(LogitLasso), NORMS[name](8)
    assert_optimal(LogitLasso(y, X, penalty).fit(2.0), y, X, lambda B: value(B[:, 0]))


@each_model
def test_weights_unpenalized_columns_and_sparse_data(model, rng):
    (y, X), weights = sample(model), rng.uniform(0.2, 5, 80)
    res = model(y, sp.csr_array(X), "group", unpenalized=[1, 4], weights=weights).fit(2.0)
    roots = np.sqrt(weights / weights.mean())[:, None]
    free = roots * np.c_[np.ones(80), X[:, [1, 4]]]
    left = roots * X - free @ np.linalg.lstsq(free, roots * X)[0]
    assert_optimal(res, y, X, rows, np.linalg.norm(left, axis=0) / 80**0.5, weights)
    assert not {1, 4} & set(res.selected)


@each_model
def test_wide_data_with_no_intercept_or_scaling(model):
    y, X = sample(model, n=40, p=130)
    X = (X - 3) / X.std(axis=0) * np.resize([1, 2], 130)
    res = model(y, X, "l1", intercept=False, standardize=False).fit(10.0 if y.ndim == 1 else 4.0)
    assert len(res.selected)
    assert_optimal(res, y, X, entries, np.ones(130))


@each_model
@pytest.mark.parametrize("kind", [penalties.SCAD, penalties.MCP])
def test_concave_fits_are_stationary(model, kind):
    y, X = sample(model, n=150)
    res = model(y, X, kind(a=3.0, knot=0.4)).fit(8.0 if y.ndim == 1 else 3.0)
    B = res.params.reshape(9, -1)
    linear = B[0] + X @ B[1:]
    if model is MultiSqrtLasso:
        gradient = (y - linear) / np.linalg.norm(y - linear, axis=0)
    elif model is LogitLasso:
        gradient = y[:, None] - expit(linear)
    else:
        gradient = np.eye(3)[y] - softmax(linear, axis=1)
    scores, z = (X / X.std(axis=0)).T @ gradient / res.lam, X.std(axis=0)[:, None] * B[1:]
    slopes = np.clip((1.2 - np.abs(z)) / (0.8 if kind is penalties.SCAD else 1.2), 0, 1)
    assert slopes.min() < 1
    assert_allclose(scores[z != 0], (slopes * np.sign(z))[z != 0], atol=1e-5)
    assert np.abs(scores).max() <= 1 + 1e-5
    assert_allclose(gradient.sum(axis=0), 0, atol=1e-6)


@each_model
def test_a_constant_column_and_other_units_change_nothing(model):
    y, X = sample(model)
    res, units = model(y, X).fit(2.0), 10.0 ** np.arange(-4, 4)
    other = model(y, np.c_[X * units + 1000 * units, np.full(80, 2.0)]).fit(2.0)
    assert_allclose((other.params[:8].T * units).T, res.params[1:], atol=1e-6)
    assert_allclose(other.fittedvalues, res.fittedvalues, atol=1e-6)


@each_model
def test_methods_agree(model):
    fit = model(*sample(model)).fit
    for method in "admm", "dual-admm":
        assert fit(3.0, method=method, tol=1e-6).objective == pytest.approx(
            fit(3.0).objective, 1e-5
        )


@each_model
def test_the_path_starts_empty_and_matches_single_fits(model):
    fitted = model(*labeled(model), unpenalized="c5")
    path = fitted.fit_path(n_lams=3, min_ratio=0.2)
    assert path.n_selected[0] == 0 < len(fitted.fit(0.99 * path.lams[0]).selected)
    last = fitted.fit(path.lams[-1])
    assert path.n_selected[-1] == len(last.selected)
    assert_allclose(path.params.iloc[-1], np.ravel(last.params), atol=1e-5)
    row = path.to_frame().query("variable == 'c0'").iloc[-1]
    assert row["coef"] == pytest.approx(np.ravel(last.params.loc["c0"])[-1], abs=1e-5)
    assert model is LogitLasso or row.iloc[2] == "w"
    legend = path.plot(Figure().subplots()).axes[0].get_legend().get_texts()
    assert (": " in legend[0].get_text()) == (model is not LogitLasso)


def held_out(res, y, X, whole):
    predicted = res.predict(X)
    if y.ndim == 2:
        return np.mean((y - predicted) ** 2 / whole.var(axis=0))
    chances = predicted if predicted.ndim == 2 else np.c_[1 - predicted, predicted]
    return -2 * np.log(chances[res.classes == y[:, None]]).sum() / len(y)


@each_model
def test_cross_validation_scores_held_out_rows(model):
    (y, X), train, test = sample(model), np.arange(60), np.arange(60, 80)
    if model is MNLogitLasso:
        y = np.r_[y[:-2] + 1, 0, 0]  # a class that training lacks
    curve = model(y, X).fit(rules.CV([(train, test)], n_lams=3, min_ratio=0.3)).lam_choice.curve
    fold = model(y[train], X[train]).fit(curve["lam"][-1] * 0.75 ** (1 / y.ndim))
    assert curve["score"][-1] == pytest.approx(held_out(fold, y[test], X[test], y), 1e-5)


@each_model
def test_cross_validation_fits_with_the_ratio_that_it_chose(model):
    y, X = sample(model)
    rule = rules.CV(2, l1_ratio=[0.9], n_lams=2, min_ratio=0.2)
    res = model(y, X, penalties.ElasticNet()).fit(rule)
    assert_optimal(res, y, X, lambda B: 0.9 * entries(B) + 0.05 * cp.sum_squares(B))


@each_model
def test_a_criterion_is_the_deviance_and_its_price(model):
    y, X = sample(model)
    res = model(y, X, "l1").fit(rules.BIC(n_lams=5, min_ratio=0.1))
    deviance = 80 * np.log(res.ssr / 80).sum() if y.ndim == 2 else -2 * res.llf
    df = np.count_nonzero(res.params[1:])
    assert df
    assert res.lam_choice.inputs["score"] == pytest.approx(deviance + np.log(80) * df, 1e-5)


@each_model
def test_labels_plots_and_summaries(model):
    y, X = labeled(model)
    res = model(y, X).fit(3.0)
    assert_array_equal(res.params.index, ["Intercept", *X.columns])
    assert_allclose(res.predict(X[X.columns[::-1]]), res.fittedvalues)
    if model is not LogitLasso:
        for table in res.params, res.resid, res.predict(X):
            assert list(table.columns) == ["u", "v", "w"]
    ax = res.plot_coefficients(Figure().subplots()).axes[0]
    values = np.ravel(res.params.iloc[1:])
    assert_allclose(np.sort(ax.lines[-1].get_xdata()), np.sort(values[values != 0]))
    assert res.plot_null_distribution(Figure().subplots()).axes[0].patches
    summary = res.summary()
    for text in str(summary), summary.as_html(), summary.as_latex(), summary.as_csv():
        assert "post-" in text
        assert f"{np.ravel(res.params.loc['c0'])[0]:.4f}" in text


def test_names_stay_text_and_many_columns_are_counted(rng):
    X = rng.standard_normal((30, 2))
    Y = pd.DataFrame(rng.standard_normal((30, 26))).rename(columns={0: "<b>a_b\nc"})
    summary = MultiSqrtLasso(Y, X).fit(9.0).summary()
    assert "&lt;b&gt;a_b c" in summary.as_html()
    assert r"a\_b c" in summary.as_latex()
    assert "show 24 of the 26" in str(summary)
    assert max(map(len, str(summary).splitlines())) < 80


@each_model
def test_what_is_not_supported_is_refused_by_name(model):
    y, X = sample(model)
    with pytest.raises(ValueError, match="no robust `cov_type`"):
        model(y, X).fit(cov_type="HC1")
    with pytest.raises(ValueError, match="cannot take the penalty"):
        model(y, X, "l1-l2" if model is LogitLasso else "fused")
    with pytest.raises(ValueError, match=r"is for the .* loss, not for .* one of .*'cv'"):
        model(y, X).fit("plugin" if y.ndim == 2 else "belloni")
    if y.ndim == 1:
        with pytest.raises(ValueError, match="`absorb` removes means"):
            model(y, X, absorb=np.arange(80) % 4)
