"""The squared loss, the constrained form and the elastic net."""

import re

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from norms import NORMS
from oracles import assert_optimal, default_loadings, toeplitz
from sklearn import linear_model

import sqrtreg
from sqrtreg import ConstrainedLasso, Lasso, SqrtLasso, penalties, rules
from sqrtreg.penalties import ElasticNet


def half_square(residual):
    return cp.sum_squares(residual) / 2


def elastic_net(p, w=0.6):
    return ElasticNet(w, 2.0), lambda z: w * cp.norm1(z) + (1 - w) / 4 * cp.sum_squares(z)


CONVEX = NORMS | {"l1": lambda p: ("l1", cp.norm1), "elastic net": elastic_net}
each_convex = pytest.mark.parametrize("name", CONVEX)
each_shape = pytest.mark.parametrize("shape", [(60, 12), (15, 30)])


@each_convex
@each_shape
def test_lasso_agrees_with_cvxpy(name, shape):
    y, X = toeplitz(*shape)
    penalty, twin = CONVEX[name](shape[1])
    results = Lasso(y, X, penalty).fit(3.0)
    assert_optimal(results.params, y, X, 3.0, penalty=twin, loss=half_square)
    assert results.converged


@pytest.mark.parametrize("method", ["auto", "ppdna", "admm", "dual-admm"])
@pytest.mark.parametrize("w", [1.0, 0.3])
def test_lasso_agrees_with_scikit_learn(method, w):
    y, X = toeplitz(40, 90)
    penalty = "l1" if w == 1 else ElasticNet(w)
    ours = Lasso(y, sp.csc_array(X), penalty, standardize=False).fit(40 * 0.1, method=method)
    theirs = linear_model.ElasticNet(0.1, l1_ratio=w, tol=1e-13, max_iter=10**5).fit(X, y)
    np.testing.assert_allclose(ours.params, np.r_[theirs.intercept_, theirs.coef_], atol=1e-4)
    assert "alpha, 0.1." in ours.lam_choice.rationale


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
@pytest.mark.parametrize("penalty", ["l1", "fused", "elastic-net"])
def test_default_level_gives_the_square_root_lasso(penalty, cov_type):
    y, X = toeplitz(120, 30)
    root = SqrtLasso(y, X, penalty).fit(cov_type=cov_type)
    results = Lasso(y, X, penalty).fit(cov_type=cov_type)
    assert results.lam == pytest.approx(root.lam * np.linalg.norm(root.resid))
    assert results.lam_choice.inputs["sigma"] == pytest.approx(root.resid.std())
    again = Lasso(y, X, penalty).fit(results.lam, cov_type=cov_type)
    for fit in (results, again):
        np.testing.assert_allclose(fit.params, root.params, atol=1e-5)
        np.testing.assert_allclose(fit.loadings, root.loadings)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
@pytest.mark.parametrize("penalty", ["l1", "slope", "scad"])
@pytest.mark.parametrize("kind", [Lasso, ConstrainedLasso])
def test_defaults_do_not_depend_on_units(kind, penalty, unit):
    y, X = toeplitz(60, 20)
    plain, scaled = kind(y, X, penalty).fit(), kind(unit * y, X / 7, penalty).fit()
    np.testing.assert_allclose(scaled.params[1:] / unit / 7, plain.params[1:], atol=1e-6)


@pytest.mark.parametrize("penalty", [penalties.SCAD(), penalties.MCP(a=3)])
def test_lasso_thresholds_orthogonal_columns_as_published(penalty, rng):
    n, lam = 50, 1.0
    X = np.linalg.qr(rng.standard_normal((n, 7)))[0] * n**0.5
    z = np.array([0.5, -1.5, 1.9, 2.5, -3.2, 4.0, -9.0])
    soft, a = np.sign(z) * (np.abs(z) - lam).clip(min=0), penalty.a
    if penalty.name == "scad":  # Fan and Li (2001), eq. 2.8
        inner = np.where(np.abs(z) <= 2 * lam, soft, ((a - 1) * z - np.sign(z) * a * lam) / (a - 2))
    else:  # Zhang (2010), firm thresholding
        inner = soft * a / (a - 1)
    results = Lasso(X @ z, X, penalty, intercept=False).fit(n * lam)
    np.testing.assert_allclose(results.params, np.where(np.abs(z) > a * lam, z, inner), atol=1e-7)


@pytest.mark.parametrize("shape", [(900, 50), (40, 300)])
def test_lasso_path_is_the_fits(shape):
    model = Lasso(*toeplitz(*shape))
    path = model.fit_path(n_lams=12)
    assert path.converged
    assert path.n_selected[0] == 0 < path.n_selected[1]
    assert path.pivotal_lam == pytest.approx(model.fit().lam)
    for row in (3, 11):
        fit = model.fit(path.lams[row], method="ppdna")
        np.testing.assert_allclose(path.params[row], fit.params, atol=1e-7)
        assert path.objective[row] == pytest.approx(fit.objective)


def test_tuned_lasso_agrees_with_scikit_learn():
    y, X = toeplitz(80, 15)
    model, folds = Lasso(y, X, standardize=False), np.arange(80) % 4
    splits = [((folds != k).nonzero()[0], (folds == k).nonzero()[0]) for k in range(4)]
    curve = model.fit(rules.CV(splits, n_lams=20)).lam_choice.curve
    theirs = linear_model.LassoCV(alphas=curve["lam"] / 80, cv=splits, tol=1e-12).fit(X, y)
    np.testing.assert_allclose(curve["score"], theirs.mse_path_.mean(axis=1), rtol=1e-6)

    best = model.fit("bic")
    score = 80 * np.log(best.ssr / 80) + np.log(80) * len(best.selected)
    assert best.lam_choice.inputs["score"] == pytest.approx(score)


@each_shape
@pytest.mark.parametrize("lam", [2.0, 0.05])
def test_square_root_elastic_net_agrees_with_cvxpy(shape, lam, recwarn):
    y, X = toeplitz(*shape)
    X *= np.geomspace(0.1, 10, shape[1])
    penalty, twin = elastic_net(shape[1])
    results = SqrtLasso(y, X, penalty, standardize=False).fit(lam)
    assert_optimal(results.params, y, X, lam, penalty=twin, standardize=False)
    assert {caught.category for caught in recwarn} <= {sqrtreg.InterpolationWarning}


def test_elastic_net_shares_between_twins_and_has_no_worst_case():
    y, X = toeplitz(200, 10)
    results = SqrtLasso(y, np.c_[X, X[:, 0]], "elastic-net").fit()
    assert results.params[1] == pytest.approx(results.params[-1])
    assert results.params[1] > 0
    assert "Wasserstein" not in str(results.summary())
    with pytest.raises(ValueError, match=r"norms.*'elastic-net'"):
        _ = results.worst_case_mse
    with pytest.raises(ValueError, match="`l1_ratio` must be above 0"):
        ElasticNet(0)


@each_convex
@each_shape
def test_constrained_lasso_agrees_with_cvxpy(name, shape):
    y, X = toeplitz(*shape)
    penalty, twin = CONVEX[name](shape[1])
    radius = 1.1 * shape[0] ** 0.5
    results = ConstrainedLasso(y, X, penalty).fit(radius)
    coef, level = cp.Variable(shape[1]), cp.Variable()
    size = twin(cp.multiply(default_loadings(X), coef))
    best = cp.Problem(cp.Minimize(size), [cp.norm2(y - level - X @ coef) <= radius]).solve()
    coef.value = results.params[1:]
    assert size.value == pytest.approx(best, rel=1e-6, abs=1e-7)
    assert results.objective == pytest.approx(size.value, abs=1e-9)
    assert np.linalg.norm(y - results.predict(X)) <= radius * (1 + 1e-8)


def test_constrained_lasso_names_the_level_with_the_same_fit():
    y, X = toeplitz(50, 400)
    results = ConstrainedLasso(y, X).fit(4.0)
    np.testing.assert_allclose(SqrtLasso(y, X).fit(results.lam).params, results.params, atol=1e-7)
    assert results.kkt_residual < 1e-8
    assert results.radius == 4


@pytest.mark.parametrize("shape", [(60, 12), (2000, 30), (20, 60)])
def test_an_infeasible_radius_reports_one_that_works(shape):
    y, X = toeplitz(*shape)
    X[1] = X[0]  # so that even wide data cannot be fitted exactly
    least = np.linalg.norm(y - (A := np.c_[np.ones(len(y)), X]) @ np.linalg.lstsq(A, y)[0])
    with pytest.raises(ValueError, match="smallest feasible radius") as caught:
        ConstrainedLasso(y, X).fit(0.9 * least)
    reported = float(re.search(r"is ([\d.e+-]+)\.$", str(caught.value))[1])
    assert least <= reported <= least * (1 + 1e-6)
    assert ConstrainedLasso(y, X).fit(reported).converged


@pytest.mark.parametrize("penalty", ["l1", "scad"])
def test_a_wide_radius_selects_nothing(penalty):
    y, X = toeplitz(40, 10)
    results = ConstrainedLasso(y, X, penalty).fit(1e3)
    assert (len(results.selected), results.objective) == (0, 0)
    assert "Nothing is selected" in str(results.summary())


@pytest.mark.parametrize("penalty", ["scad", "mcp"])
def test_constrained_concave_fit_is_feasible_and_sparser(penalty):
    y, X = toeplitz(100, 200)
    results, convex = (ConstrainedLasso(y, X, one).fit(10.5) for one in (penalty, "l1"))
    assert np.linalg.norm(results.resid) <= 10.5 * (1 + 1e-8)
    assert list(results.selected) == [0, 1, 2]
    assert len(convex.selected) > 3


def test_default_radius_is_the_length_of_the_noise():
    y, X = toeplitz(400, 30, noise=2.0, signal=(3, 0, 0, -3))
    data = pd.DataFrame(X).add_prefix("x").assign(y=y)
    results = sqrtreg.formula.constrained_lasso("y ~ .", data).fit()
    refit = sqrtreg.formula.sqrt_lasso("y ~ .", data).fit().post_ols()
    assert results.radius == pytest.approx((refit.scale * 399) ** 0.5)
    assert results.ssr == pytest.approx(results.radius**2)
    assert re.search(rf"Radius: +{results.radius:.4f}", str(results.summary()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y, X: ConstrainedLasso(y, X).fit(-1), "`radius`"),
        (lambda y, X: ConstrainedLasso(y, X).fit("cv"), "`radius`.*'auto'"),
        (lambda y, X: ConstrainedLasso(y, X).fit(method="cd"), "`method`.*'ppdna'"),
        (lambda y, X: Lasso(y, X).fit(method="cd"), "`method`.*'ppdna'"),
        (lambda y, X: Lasso(y, X).fit("sign"), "check loss"),
        (lambda y, X: Lasso(y, X, "l1-l2"), "cannot take"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(*toeplitz(30, 4))


@pytest.fixture
def small(rng):
    X = rng.standard_normal((40, 5))
    return 3 * X[:, 0] + rng.standard_normal(40), X


def test_the_constrained_form_gives_advice_about_the_radius(small):
    y, X = small
    res = ConstrainedLasso(y, X, intercept=False).fit(1e3)
    assert f"below radius = {np.linalg.norm(y):.4f}" in " ".join(str(res.summary()).split())
    with pytest.raises(ValueError, match="smaller `radius`"):
        res.post_ols()
    with pytest.raises(ValueError, match="larger `radius`"):
        ConstrainedLasso(y[:4], X[:4]).fit(0).post_ols()
    with pytest.raises(ValueError, match="SqrtLasso has the same path"):
        res.plot_tuning()
    with pytest.raises(ValueError, match="fit SqrtLasso with lam='exact'"):
        ConstrainedLasso(y, X).fit(cov_type="HC1").plot_null_distribution()


def test_the_default_radius_of_the_elastic_net_follows_the_unit(small):
    y, X = small
    res = ConstrainedLasso(1e8 * y, X, "elastic-net").fit()
    assert res.radius == pytest.approx(1e8 * ConstrainedLasso(y, X, "elastic-net").fit().radius)
    assert 0 in res.selected


@pytest.mark.parametrize("model", [Lasso, SqrtLasso, ConstrainedLasso, sqrtreg.MultiSqrtLasso])
def test_the_elastic_net_depends_on_the_unit_unless_its_scale_follows(model, small):
    y, X = small
    spread = np.std(y)
    auto, given = (model(y, X, one).fit() for one in ("elastic-net", ElasticNet(scale=spread)))
    np.testing.assert_allclose(auto.params, given.params, atol=1e-6)
    large = model(1e6 * y, X, "elastic-net").fit()
    np.testing.assert_allclose(large.params / 1e6, auto.params, atol=1e-5)
    assert "squared term" not in str(large.summary())
    assert "scale='auto'" in str(model(1e3 * y, X, ElasticNet()).fit().summary())


def test_the_null_distribution_does_not_depend_on_the_level(small):
    model = Lasso(*small)
    low, high, default = (model.fit(lam)._simulate_null().draws for lam in (0.1, 1e4, "auto"))
    np.testing.assert_allclose([low, high], [default, default])


def test_a_concave_penalty_has_no_robust_reading(small):
    with pytest.raises(ValueError, match="holds for convex penalties, not for 'scad'"):
        SqrtLasso(*small, "scad").fit().worst_case_perturbation()
