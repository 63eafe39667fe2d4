"""Starts for the proximal point method that are often the optimum, as their certificate shows.

On a few dozen columns a Newton step's time is nearly all Python's, so a shortcut gets there sooner.
"""

import numpy as np
from scipy.linalg.blas import dtrsv

from sqrtreg._kernels.homotopy import Path
from sqrtreg._kernels.linalg import cholesky
from sqrtreg.design import Block, Factor
from sqrtreg.losses import Radial, Squared
from sqrtreg.solvers import direct, ppdna
from sqrtreg.solvers.polish import polish
from sqrtreg.solvers.problem import Problem, Solution

# Each pivot reads every entry, and there are about as many pivots as nonzero coefficients.
MAX_ENTRIES = 120_000
# A start this near the optimum, as along a path, is likely to be a few columns from its face.
NEAR = 0.2
MAX_FACES = 3
# With fewer rows, solving a quadratic model costs more than the passes over them that it saves.
MIN_ROWS, ROWS_PER_COLUMN = 2000, 20
MAX_MODELS = 10
MODEL_TOL = 1e-10


def by_homotopy(problem: Problem, start: Solution, tol: float) -> Solution:
    """Run PPDNA under a `Radial` loss, from the end of the path if that is cheap to trace."""
    (n, p), is_open = problem.design.shape, start.gap > tol and problem.lam > 0
    weights = problem.penalty.coordinate_weights(p) if is_open and n * p <= MAX_ENTRIES else None
    if weights is not None and np.count_nonzero(weights) == p:
        matrix = problem.design.assemble(Factor.select(np.arange(p), 1 / weights))
        coefs, duals = np.zeros((1, p)), np.zeros((1, n))
        loss = problem.loss
        assert isinstance(loss, Radial)
        path = Path(matrix, problem.response, coefs[0], loss.is_squared, loss.radius)
        if path.follow(np.array([problem.lam]), coefs, duals, 10 + 8 * min(n, p)):
            coef = coefs[0] / weights
            coef[np.abs(coef) * problem.norms <= 4 * problem.noise_floor] = 0.0
            traced = problem.certify(coef, problem.residual(coef), duals[0])
            start = traced if problem.improves(traced, start) else start
    return ppdna.solve(problem, start, tol) if start.gap > tol else start


def by_polishing(problem: Problem, start: Solution, tol: float) -> Solution:
    """Run PPDNA, from the optimum on the face that a gradient step reaches if `start` is near."""
    start = _by_quadratic_models(problem, start, tol)
    for _ in range(MAX_FACES):
        if not (tol < start.gap < NEAR and start.coef.any()):
            break
        step = problem.step_unit(start.residual) / problem.norms.max() ** 2
        coef = problem.penalty.prox(start.coef + step * start.scores, step * problem.lam)
        polished = polish(problem, problem.certify(coef, problem.residual(coef)))
        if polished is None or not problem.improves(polished, start):
            break
        start = polished
    return ppdna.solve(problem, start, tol) if start.gap > tol else start


def _by_quadratic_models(problem: Problem, start: Solution, tol: float) -> Solution:
    """On many rows, take proximal Newton steps while they are whole: each solves a small lasso."""
    (n, p), loss, design = problem.design.shape, problem.loss, problem.design
    if n < max(MIN_ROWS, ROWS_PER_COLUMN * p) or problem.lam == 0:
        return start
    every = Factor.select(np.arange(p), np.ones(p))
    for _ in range(MAX_MODELS):
        if start.gap <= tol or not loss.is_smooth_at(start.residual, problem.response):
            break
        triangle = design.gram_of(every, loss.hessian(start.residual))
        cholesky(triangle)
        rows = Block(np.asfortranarray(triangle.T))
        short = dtrsv(triangle, design.rmatvec(loss.gradient(start.residual)), lower=1)
        norms, response = np.linalg.norm(triangle, axis=1), short + rows.matvec(start.coef)
        model = Problem(rows, norms, response, Squared(), problem.penalty, problem.lam)
        near = model.certify(start.coef, short)
        coef = direct.solve(model, near, MODEL_TOL, inner=by_homotopy).coef
        moved = problem.certify(coef, problem.residual(coef))
        if not moved.objective < start.objective:
            break
        start = moved
    return start
