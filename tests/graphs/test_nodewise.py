"""The Gram solver against the solver on the rows, and the spread over workers."""

import pickle
import sys

import joblib
import numpy as np
import pytest
from graph_cases import chains, named
from numpy.testing import assert_allclose, assert_array_equal
from oracles import toeplitz
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg import TIGER, DebiasedLasso, SqrtLasso, _progress
from sqrtreg._kernels.linalg import mirror
from sqrtreg._kernels.nodewise import Neighbors
from sqrtreg._warnings import hold_warnings, warn
from sqrtreg.design import Block
from sqrtreg.solvers import nodewise


def standardized(n, p, rho):
    X = toeplitz(n, p, rho=rho)[1]
    return np.asfortranarray((X - X.mean(axis=0)) / X.std(axis=0))


@pytest.mark.parametrize("size", [1, 16, 37])
def test_mirror(size, rng):
    matrix = np.asfortranarray(rng.standard_normal((size, size)))
    expected = np.tril(matrix) + np.tril(matrix, -1).T
    mirror(matrix)
    assert_array_equal(matrix, expected)


@pytest.mark.parametrize("steps", [0, 1, 3, 100])
def test_the_kernel_reports_the_gap_of_the_rows(steps):
    X, lam = standardized(50, 30, 0.8), 0.5
    support, coef, length, gap = Neighbors(X.T @ X, np.arange(30), 30).solve(0, lam, steps)
    residual = X[:, 0] - X[:, support] @ coef
    dual = residual * lam / max(lam * length, np.abs(X[:, 1:].T @ residual).max())
    assert length == pytest.approx(np.linalg.norm(residual))
    assert gap == pytest.approx(1 - dual @ X[:, 0] / (length + lam * np.abs(coef).sum()), abs=1e-10)
    assert (gap < 1e-8) == (steps == 100)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(("n", "p", "rho", "lam"), [(60, 40, 0.99, 0.2), (40, 90, 0.7, 1.6)])
def test_the_gram_solver_agrees_with_separate_fits(n, p, rho, lam, whole):
    X, nodes = standardized(n, p, rho), np.arange(0, p, 9)
    solver = nodewise.GramSolver.prepare(Block(X), p if whole else 1, lam, 1e-8, None)
    assert isinstance(solver.source, np.ndarray) == whole
    for node, (support, coef, _, gap) in zip(nodes, solver.solve(nodes), strict=True):
        slopes = SqrtLasso(X[:, node], np.delete(X, node, axis=1)).fit(lam).params[1:]
        expected = np.insert(slopes, node, 0)
        assert_array_equal(support, expected.nonzero()[0])
        assert_allclose(coef, expected[support], atol=1e-7)
        assert gap <= 1e-8


def test_a_gram_matrix_too_large_to_hold_changes_nothing(monkeypatch):
    model = TIGER(chains(60, 150)[0])
    expected = model.fit(3.0).precision
    monkeypatch.setattr(nodewise, "MAX_ENTRIES", 150 * 100)
    assert_allclose(model.fit(3.0).precision, expected)


def test_debiasing_is_the_same_with_and_without_the_gram_matrix():
    y, X = toeplitz(80, 30, rho=0.8)
    rows = {"absorb": np.arange(80) % 4, "weights": 1 + np.arange(80) % 3}
    together, alone = (DebiasedLasso(y, X, c, **rows).fit() for c in (None, [0, 1, 2]))
    assert_allclose(together.params[:3], alone.params)
    assert_allclose(together.bse[:3], alone.bse)


class Remote(joblib.parallel.ThreadingBackend):
    """Sends each job and its result through a pickle, as a cluster does, and keeps the jobs."""

    def __init__(self):
        super().__init__()
        self.jobs = []

    def submit(self, func, callback=None):
        self.jobs += func.items
        items = pickle.loads(pickle.dumps(func.items))
        return super().submit(
            lambda: pickle.loads(pickle.dumps([f(*args) for f, args, _ in items])), callback
        )

    apply_async = submit


def test_jobs_are_few_and_share_one_argument_with_the_data():
    model, backend = TIGER(chains(300, 100)[0]), Remote()
    with joblib.parallel_config(backend, n_jobs=2):
        assert_array_equal(model.fit().precision, model.fit(n_jobs=1).precision)
    assert len(backend.jobs) == 8
    (work,) = {id(args[0]): args[0] for _, args, _ in backend.jobs}.values()
    assert sys.getsizeof(work) == pytest.approx(len(pickle.dumps(work)), rel=0.05)
    assert sys.getsizeof(work) < 1.05 * 8 * 100**2


@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_workers_warn_once_by_name_and_raise(backend):
    data = named(100, 70)
    with joblib.parallel_config(backend, n_jobs=2):
        with pytest.warns(ConvergenceWarning, match="'v0', 'v1', .* more.*not converge") as caught:
            res = TIGER(data).fit(0.5, maxiter=1)
        with pytest.raises(ValueError, match=r"fitted exactly by '(v4|w)'"):
            TIGER(data.assign(w=data["v4"])).fit()
    assert [warning.filename for warning in caught] == [__file__]
    assert not res.converged
    assert "NOT CONVERGED" in str(res.summary())


def test_warnings_are_held_and_released():
    with hold_warnings() as held:
        warn("Ours.", UserWarning)
        np.log(np.zeros(1))
    assert [category for _, category in held] == [UserWarning, RuntimeWarning]
    with pytest.warns(UserWarning, match="Ours"):
        warn("Ours.", UserWarning)


@pytest.mark.parametrize("progress", [True, False])
def test_progress(progress, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "PATIENCE", 0)
    TIGER(named()).fit(progress=progress)
    assert ("0/10" in capsys.readouterr().err) == progress
