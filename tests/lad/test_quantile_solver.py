"""The linear programs of quantile regression, against HiGHS."""

import tracemalloc

import numpy as np
import pytest
from lad_problems import awkward, build, dense, highs, levels, objective, regression, solve
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sqrtreg.design import Factor
from sqrtreg.losses.quantile import Quantile
from sqrtreg.penalties import Fused
from sqrtreg.solvers import Problem, interior_point
from sqrtreg.solvers import highs as highs_leap
from sqrtreg.solvers.quantile_methods import QUANTILE_METHODS, as_program

METHODS = list(QUANTILE_METHODS)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("quantile", "lam"), [(0.5, 20.0), (0.1, 3.0), (0.5, 0.01)])
def test_unique_solution_matches_highs(method, quantile, lam):
    y, X, _ = regression(0, 61, 130)
    weights = np.random.default_rng(1).uniform(0.2, 2, 61)
    problem = build(y, X, lam, quantile, weights / weights.mean())
    solved, solution = solve(problem, method)
    expected = highs(problem, levels(problem))
    assert_allclose(solution.coef, expected, atol=1e-7)
    assert_array_equal(solution.coef != 0, expected != 0)
    assert solution.gap <= 1e-10
    assert solved.kkt_residual(solution) <= 1e-10


@pytest.mark.parametrize("seed", range(100))
def test_degenerate_problems(seed):
    problem = awkward(seed)
    slopes, rounding = levels(problem), 1e-12 * np.abs(problem.response).sum()
    best = objective(problem, highs(problem, slopes), slopes)
    for method in METHODS[: 3 if seed % 5 == 0 else 2]:
        _, solution = solve(problem, method)
        reached = objective(problem, solution.coef, slopes)
        assert solution.gap <= 1e-8
        assert reached <= best * (1 + 1e-8) + rounding
        assert solution.objective == pytest.approx(reached, rel=1e-8, abs=rounding)
        # A vertex: the selected columns are independent, and none is there by rounding alone.
        support = solution.coef != 0
        selected = (dense(problem) / problem.norms)[:, support]
        assert not support.any() or np.linalg.matrix_rank(selected) == support.sum()
        sizes = np.abs(solution.coef * problem.norms)[support]
        assert (sizes > 1e-14 * sizes.max(initial=0)).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1e9, 1e15])
def test_the_size_of_an_outlier_does_not_matter(method, size):
    y, X, _ = regression(2, 101, 200)
    shifts = np.r_[1, 1, 1, -1, 1, np.zeros(96)]
    mild = build(y + 1e3 * shifts, X, 20.0)
    _, solution = solve(build(y + size * shifts, X, 20.0), method)
    assert_allclose(solution.coef, highs(mild, levels(mild)), atol=1e-8)


def test_above_the_entry_level_the_fit_is_a_sample_quantile():
    y, X, _ = regression(3, 51, 20)
    _, solution = solve(build(y, X, 200.0, 0.3))
    assert solution.coef[0] == pytest.approx(np.quantile(y, 0.3, method="inverted_cdf"))
    assert not solution.coef[1:].any()


def test_weights_count_like_repeated_rows():
    y, X, _ = regression(4, 40, 60)
    counts = np.random.default_rng(0).integers(1, 4, 40)
    rows = np.repeat(np.arange(40), counts)
    weighted = build(y, X, 5.0, 0.37, counts / counts.mean(), scaled=False)
    repeated = build(y[rows], X[rows], 5.0 * counts.mean(), 0.37, scaled=False)
    assert_allclose(solve(weighted)[1].coef[1:], solve(repeated)[1].coef[1:], atol=1e-10)


def test_an_unfinished_fit_says_so():
    y, X, _ = regression(5, 60, 400)
    problem = build(y, X, 2.0)
    early, final = solve(problem, maxiter=1)[1], solve(problem)[1]
    assert early.objective * (1 - early.gap) <= final.objective < early.objective


@pytest.mark.parametrize("leap", [interior_point.leap, highs_leap.leap])
def test_a_leap_and_its_crossover_need_no_pivots(leap):
    y, X, _ = regression(6, 201, 30)
    problem = build(y, X, 3.0, 0.3)
    program, expected = as_program(problem), highs(problem, levels(problem))
    coef, dual = leap(program.restrict(np.arange(31)))
    coef /= problem.norms
    assert_allclose(coef, expected, atol=1e-3)
    vertex = program.vertex(program.crossover(coef, problem.residual(coef), dual, 1.0))
    assert_allclose(vertex.terms[201:], expected, atol=1e-9)


def test_a_sparse_design_stays_sparse():
    rng = np.random.default_rng(7)
    n, p, size = 1000, 20_000, 200_000
    places = rng.integers(n, size=size), rng.integers(p, size=size)
    X = sparse.csc_array((rng.standard_normal(size), places), shape=(n, p))
    signal = rng.standard_normal((n, 2))
    X = sparse.hstack([sparse.csc_array(signal), X], format="csc")
    y = signal.sum(axis=1) + rng.standard_normal(n)
    tracemalloc.start()
    _, solution = solve(build(y, X, 100.0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.gap <= 1e-8
    assert solution.coef[1:3].all()
    assert peak < 8 * n * p / 10


def test_a_penalty_that_is_not_separable_is_declined():
    y, X, _ = regression(8, 20, 5)
    plain = build(y, X)
    fused = Problem(plain.design, plain.norms, y, plain.loss, Fused(), 1.0)
    for method in QUANTILE_METHODS.values():
        assert method.takes(plain)
        assert not method.takes(fused)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_stacked_design(storage):
    y, X, _ = regression(9, 15, 6)
    rng = np.random.default_rng(0)
    free = rng.standard_normal((15, 2))
    design = build(y, storage(X), free=free).design
    matrix = np.hstack([free, (X - X.mean(axis=0)) / X.std(axis=0)])
    coef, mixing = rng.standard_normal(8), rng.integers(-1, 2, (8, 5)) * [1, 0, 1, 1, 1]
    assert_allclose(design.matvec(coef), matrix @ coef)
    assert_allclose(design.rmatvec(y), y @ matrix)
    assert_allclose(design.project(np.eye(15)), matrix)
    assert_allclose(design.assemble(Factor.from_matrix(mixing)), matrix @ mixing)
    assert_allclose(np.tril(design.gram()), np.tril(matrix.T @ matrix))
    taken = design.take(np.array([1, 4]), np.array([2.0, 3.0]))
    assert_allclose(taken.rmatvec(y), y @ matrix[:, [1, 4]] * [2, 3])


def test_prox_of_the_loss_beats_a_grid():
    loss, grid = Quantile(0.2), np.linspace(-4, 4, 801)
    for point in (-3.0, -1.0, 0.3, 2.0):
        costs = 1.5 * 2 * grid * (0.2 - (grid < 0)) + (grid - point) ** 2 / 2
        assert loss.prox(np.array([point]), 1.5)[0] == pytest.approx(grid[costs.argmin()])


def test_residual_scale_ignores_zeros_and_outliers():
    noise = 3 * np.random.default_rng(0).standard_normal(4000)
    residual = np.r_[noise, np.zeros(9000), np.full(10, 1e9)]
    assert Quantile().natural_step(residual) == pytest.approx(3, rel=0.05)
