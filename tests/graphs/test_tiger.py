"""The estimate, its promise, and its input."""

import cvxpy as cp
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from graph_cases import chains, named
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sqrtreg import TIGER, formula, rules


def by_cvxpy(X, lam, intercept):
    """Return the columns of Θ before they are made symmetric."""
    n, p = X.shape
    scales = X.std(axis=0) if intercept else np.sqrt(np.mean(X**2, axis=0))
    columns = np.empty((p, p))
    for j in range(p):
        others, beta = np.delete(np.arange(p), j), cp.Variable(p - 1)
        residual = X[:, j] - X[:, others] @ beta - intercept * cp.Variable()
        objective = cp.norm2(residual) + lam * cp.norm1(cp.multiply(scales[others], beta))
        cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL)
        columns[:, j] = np.insert(-beta.value, j, 1) * n / np.sum(residual.value**2)
    return columns


@pytest.mark.parametrize(
    ("n", "p", "lam", "intercept"), [(60, 10, 1.0, True), (14, 18, 1.9, True), (40, 4, 0.7, False)]
)
def test_against_cvxpy(n, p, lam, intercept):
    X = chains(n, p)[0] * np.linspace(0.5, 2, p) + 0.3
    columns, model = by_cvxpy(X, lam, intercept), TIGER(X, intercept=intercept)
    is_smaller = np.abs(columns) < np.abs(columns.T)
    for rule, keep in (("and", is_smaller), ("or", ~is_smaller)):
        res = model.fit(lam, symmetrize=rule)
        assert_allclose(res.precision, np.where(keep, columns, columns.T), rtol=1e-3, atol=1e-3)
        assert_array_equal(res.precision, res.precision.T)
        assert res.converged
        assert len(res.edges) >= 3


def test_no_penalty_inverts_the_covariance():
    X = chains(50, 8)[0]
    assert_allclose(TIGER(X).fit(0).precision, np.linalg.inv(np.cov(X.T, bias=True)), atol=1e-7)


@pytest.mark.parametrize(("n", "p"), [(600, 40), (600, 800)])
def test_recovers_a_known_graph(n, p):
    X, truth = chains(n, p)
    assert_array_equal(np.sign(TIGER(X).fit().precision), np.sign(truth))


def test_independent_parts_are_rarely_joined():
    part = np.arange(10) // 5
    across, fits = part[:, None] != part, [TIGER(chains(40, 10, seed=s)[0]) for s in range(200)]

    def share(lam):
        return np.mean([m.fit(lam, symmetrize="or").precision[across].any() for m in fits])

    assert 0 < share(rules.Graph(alpha=0.1)) <= 0.1
    assert share(rules.Belloni(c=1, alpha=0.1)) > 0.15  # its promise is for one node


@pytest.mark.parametrize("intercept", [True, False])
def test_the_default_level_is_a_quantile_of_the_correlation(intercept):
    res = TIGER(chains(30, 12)[0], intercept=intercept).fit()
    t = stats.t.isf(0.05 / (2 * 12 * 11), freedom := 29 - intercept)
    assert res.lam == pytest.approx(30**0.5 * t / (freedom + t**2) ** 0.5)


def test_rules_for_one_node():
    model = TIGER(named())
    assert model.fit("belloni").lam == pytest.approx(1.1 * stats.norm.isf(0.05 / (2 * 9)))
    assert model.fit("exact").lam == pytest.approx(1.1 * stats.norm.isf(0.05 / 20), rel=0.03)


def test_units_do_not_matter(rng):
    X, units = chains(200, 12)[0], 10.0 ** rng.integers(-30, 30, 12) * rng.choice([-1, 1], 12)
    res, scaled = TIGER(X).fit(), TIGER((X + 1e4) * units).fit()
    assert_allclose(scaled.precision * np.outer(units, units), res.precision, rtol=1e-8)


def test_every_kind_of_table_gives_the_same_matrix():
    frame = named().clip(lower=0)
    X, before, expected = frame.to_numpy(), frame.copy(), TIGER(frame).fit().precision
    assert list(expected.index) == list(expected.columns) == list(frame)
    tables = pl.DataFrame(frame.to_dict("list")), frame.to_dict("list")
    models = [
        *map(TIGER, tables),
        TIGER(sp.csr_array(X), frame.columns),
        formula.tiger("~.", frame),
    ]
    for model in models:
        pd.testing.assert_frame_equal(model.fit().precision, expected)
    for array in (X.tolist(), sp.coo_matrix(X), np.ascontiguousarray(X)):
        assert_allclose(TIGER(array).fit().params, expected)
    pd.testing.assert_frame_equal(frame, before)


def test_formula():
    data, shift = named().assign(id=[f"row {i}" for i in range(300)], _=np.arange(300) % 7), 9.0
    data.loc[5, "v2"] = np.nan
    res = formula.tiger("~ . - id - v0 + np.log(v0 + shift)", data, data.index < 250).fit()
    by_hand = data[:250].drop(columns=["id", "v0"]).assign(v0=np.log(data["v0"] + shift))
    assert_allclose(res.precision, TIGER(by_hand, missing="drop").fit().precision)
    assert res.precision.columns[-1] == "np.log(v0 + shift)"
    assert res.nobs == 249
    assert "Dropped 1 row" in str(res.summary())
    assert not formula.tiger("~ v0 + v1 - 1", data).intercept


def test_edges_agree_with_the_matrices():
    res = TIGER(named()).fit()
    edges, roots = res.edges, np.sqrt(np.diag(res.precision))
    assert_allclose(
        res.partial_correlations, 2 * np.eye(10) - res.precision / np.outer(roots, roots)
    )
    assert len(edges) == np.count_nonzero(np.triu(res.precision, 1)) == 8
    assert edges["partial_correlation"].abs().is_monotonic_decreasing
    for source, target, strength, entry in edges.itertuples(index=False):
        assert res.partial_correlations.loc[source, target] == strength
        assert res.precision.loc[target, source] == entry


def test_a_nearly_exact_fit_is_certified_on_the_rows(rng):
    X = chains(200, 10)[0]
    X[:, 9] = X[:, 0] + 1e-6 * rng.standard_normal(200)
    res = TIGER(X).fit()
    assert res.converged
    assert res.precision[9, 9] == pytest.approx(1e12, rel=0.3)


class Lazy:
    def __dask_graph__(self):
        raise AssertionError("It must not be computed.")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: TIGER(d.assign(city="Oslo")), "'city'"),
        (lambda d: TIGER(d.assign(one=1.0, two=0)), "constant.*'one', 'two'"),
        (lambda d: TIGER(d.assign(v3=d["v3"].shift())), "'v3' has a missing value"),
        (lambda d: TIGER(d.assign(v3=np.inf)), "'v3' has an infinite value"),
        (lambda d: TIGER(d.assign(w=3 * d["v4"] + 1)).fit(), "'v4' is fitted exactly by 'w', so"),
        (lambda d: TIGER(d.eval("w = v0 + v7")).fit(), "'v0' is fitted exactly by 'v7', 'w', so"),
        (lambda d: TIGER(d[:6]).fit(0.1), "fitted exactly.*larger `lam`"),
        (lambda d: TIGER(d[["v0"]]), "2 columns"),
        (lambda d: TIGER(d[:2]), "3 rows"),
        (lambda d: TIGER(d["v0"]), "a column for each node"),
        (lambda d: TIGER(d, ["a"]), "1 labels for 10 columns"),
        (lambda d: TIGER(d, ["a"] * 10), "More than one column is named 'a'"),
        (lambda d: TIGER(d, "drop"), "`names` must be a list"),
        (lambda d: TIGER(Lazy()), "Dask collection"),
        (lambda d: formula.tiger("~ .", Lazy()), "Dask collection"),
        (lambda d: formula.tiger("v0 ~ .", d), "no response"),
        (lambda d: TIGER(d).fit("cv"), "a graph has none"),
        (lambda d: TIGER(d).fit("sign"), "not for the square"),
        (lambda d: TIGER(d).fit(-1), "`lam`"),
        (lambda d: TIGER(d).fit(symmetrize="min"), "'and', 'or'"),
        (lambda d: TIGER(d).fit(n_jobs=0), "`n_jobs`"),
        (lambda d: TIGER(d).fit(n_jobs=1.5), "`n_jobs`"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(named())


def test_other_rules_promise_for_one_node(rng):
    model = TIGER(rng.standard_normal((30, 4)))
    assert "one node at a time" in str(model.fit("belloni").summary())
    assert "one node at a time" not in str(model.fit().summary())
    for lam in ("plugin", "bunea"):
        with pytest.raises(ValueError, match="Use lam='auto', 'belloni' or a number"):
            model.fit(lam)


def test_a_parse_error_quotes_the_formula_as_written():
    with pytest.raises(ValueError, match=r"cannot be parsed(?s:.*)\n +~ a \+ \(b\n"):
        formula.tiger("~ a + (b", {"a": [1, 2, 4], "b": [2, 1, 3]})
