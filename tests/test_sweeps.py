"""Sweeps that skip columns, or that share them among threads, give the same fit."""

import threading

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from oracles import toeplitz
from threadpoolctl import threadpool_limits

from sqrtreg import ConstrainedLasso, Lasso, SqrtLasso, penalties
from sqrtreg._kernels import l1, ordered
from sqrtreg.design import standardize, threads
from sqrtreg.design.dense import Dense
from sqrtreg.solvers import screening


def uneven(n=110, p=600):
    """Most columns are short, so a bound can rule them out."""
    y, X = toeplitz(n, p, rho=0.9)
    return y, np.asfortranarray(X * np.where(np.arange(p) % 30 < 3, 1.0, 0.1))


@pytest.fixture
def partial_sweeps(monkeypatch):
    calls, original = [], Dense.scores_of
    monkeypatch.setattr(screening, "MIN_ENTRIES", 0)
    monkeypatch.setattr(Dense, "scores_of", lambda *given: calls.append(1) or original(*given))
    return calls


@pytest.mark.parametrize("order", "FC")
def test_a_screen_never_understates_a_score(order, rng):
    y, X = uneven()
    columns = standardize(np.array(X + 50, order=order), y - y.mean(), True, False)
    design, coef = columns.design, np.zeros(600)
    screen = screening.Screen(design, columns.norms, y - y.mean(), columns.products)
    dual, skipped = (y - y.mean()) / np.linalg.norm(y - y.mean()), 0
    for size in np.tile([0.3, 0.03, 1e-3, 1e-9], 6):
        dual = dual + size * rng.standard_normal(110) / 10
        exact = dual @ (X - X.mean(axis=0))
        found = screen.scores(dual, coef, penalties.L1(), lam := np.quantile(np.abs(exact), 0.97))
        assert (np.abs(found) >= np.abs(exact) - 1e-12).all()
        np.testing.assert_allclose(found[np.abs(found) > lam], exact[np.abs(found) > lam])
        skipped += not np.allclose(found, exact, rtol=1e-9)
    assert skipped >= 12


@pytest.mark.parametrize(
    "penalty", ["l1", "slope", "elastic-net", "scad", penalties.SparseGroup(np.arange(600) // 3)]
)
@pytest.mark.parametrize(("kind", "level"), [(SqrtLasso, 2), (Lasso, 30), (ConstrainedLasso, 12)])
def test_screening_changes_no_fit(kind, level, penalty, request):
    model = kind(*uneven(), penalty, standardize=False)
    plain = model.fit(level)
    calls = request.getfixturevalue("partial_sweeps")
    np.testing.assert_allclose(model.fit(level).params, plain.params, atol=1e-4)
    assert calls


def test_screening_changes_no_path(request):
    model = SqrtLasso(*uneven(), standardize=False)
    plain = model.fit_path(n_lams=15, min_ratio=0.05, method="ppdna")
    calls = request.getfixturevalue("partial_sweeps")
    screened = model.fit_path(n_lams=15, min_ratio=0.05, method="ppdna")
    np.testing.assert_allclose(screened.objective, plain.objective, rtol=1e-8)
    assert calls


@pytest.mark.parametrize("layout", [np.asfortranarray, np.float32, sp.csc_array])
def test_threads_change_no_sum(layout, monkeypatch):
    y, X = toeplitz(30, 203)
    one = standardize(layout(X), y, True, True)
    monkeypatch.setattr(threads, "MIN_ENTRIES", 1)
    monkeypatch.setattr(threads, "allowed", lambda: 3)
    several = standardize(layout(X), y, True, True)
    for name in ("center", "loadings", "products"):
        np.testing.assert_array_equal(getattr(several, name), getattr(one, name))
    np.testing.assert_allclose(several.design.rmatvec(y), one.products)


@pytest.mark.parametrize("limit", [1, 2])
def test_threads_follow_the_limit_on_blas(limit):
    with threadpool_limits(limit):
        used = threads.by_columns(lambda *bounds: np.array([threading.get_ident()]), 1000, 10**9)
    assert len(set(used)) == limit


@given(arrays(float, 25, elements=st.integers(-9, 9)), st.integers(1, 25), st.integers(2, 30))
def test_working_set_is_the_support_and_the_largest(priorities, extra, every):
    coef = (np.arange(25) % every == 1) * 1.0
    chosen = ordered.support_and_largest(coef, priorities, extra)
    if coef.sum() + extra >= 25:
        assert chosen is None
        return
    assert (np.diff(chosen) > 0).all()
    assert coef[chosen].sum() == coef.sum()
    others = np.sort(priorities[chosen][coef[chosen] == 0])
    np.testing.assert_array_equal(others, np.sort(priorities[coef == 0])[-extra:])


def test_violations(rng):
    scores, norms, weights = rng.uniform(0.1, 2, (3, 9))
    for given_weights, bound in ((None, 0.7), (weights, 0.7 * weights)):
        found = l1.violations(-scores, 0.7, norms, given_weights)
        np.testing.assert_allclose(found, (scores - bound) / norms)
