"""Solve on all the columns, after making the problem as small and as even as it can be."""

from dataclasses import replace
from math import sqrt

import numpy as np
from scipy.linalg.blas import dtrsv

from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats
from sqrtreg.design import Block, Design, Scaled
from sqrtreg.losses import Radial
from sqrtreg.solvers.problem import Problem, Solution, Solver

# On fewer entries than this, compressing costs more than it saves.
MIN_ENTRIES = 40_000


def solve(problem: Problem, start: Solution, tol: float, *, inner: Solver) -> Solution:
    """Run `inner` on compressed rows as far as that is accurate enough, then on the real ones."""
    if not is_compressible(problem):
        return _solve_evenly(problem, start, tol, inner)
    near = start
    for _ in range(2):
        design, response, residual = compress(
            problem.design, near.coef, near.residual, _products(problem, near)
        )
        small = replace(problem, design=design, response=response)
        coef = _solve_evenly(small, small.certify(near.coef, residual), tol / 2, inner).coef
        near = problem.certify(coef, problem.residual(coef))
        if near.gap <= tol:
            return near
    near = _solve_evenly(problem, near, tol, inner)
    if near.gap <= tol:
        return near
    # The factor blurs nearly collinear columns, which can leave a start that is hard to get out of.
    return min(near, _solve_evenly(problem, start, tol, inner), key=lambda found: found.gap)


def is_compressible(problem: Problem) -> bool:
    """Tell whether a triangular factor can stand in for the rows, and is much smaller."""
    design = problem.design
    is_large = design.shape[0] * design.shape[1] > MIN_ENTRIES
    return isinstance(problem.loss, Radial) and is_large and design.is_tall


def compress(
    design: Design, coef: Floats, residual: Floats, products: Floats
) -> tuple[Design, Floats, Floats]:
    """Return a design and a response with p + 1 rows, and what `residual` at `coef` becomes.

    `products` is X' `residual`. The factor comes from the Gram matrix, so it is only accurate to
    second order. The response is built from the residual, which makes value and gradient exact at
    `coef`: solving again from better coefficients is iterative refinement.
    """
    triangle = design.triangle
    p = len(triangle)
    rows = np.zeros((p + 1, p), order="F")
    rows[:p] = triangle.T
    short = np.empty(p + 1)
    explained = short[:p] = dtrsv(triangle, products, lower=1)
    short[p] = sqrt(max(dot(residual, residual) - dot(explained, explained), 0.0))
    block = Block(rows)
    return block, short + block.matvec(coef), short


def _products(problem: Problem, solution: Solution) -> Floats:
    """Return X'r, from the scores if the dual point is a multiple of r."""
    residual, step = solution.residual, problem.loss.natural_step(solution.residual)
    if step and np.array_equal(solution.dual, residual / step):
        return solution.scores * step
    return problem.design.rmatvec(residual)


def _solve_evenly(problem: Problem, start: Solution, tol: float, inner: Solver) -> Solution:
    """Run `inner` on columns of similar lengths, since one step size must suit them all."""
    uneven = problem.norms.max() > 2 * problem.norms.min()
    balanced = problem.penalty.equilibrate(problem.norms) if uneven else None
    if balanced is None:
        return inner(problem, start, tol)
    scale, penalty = balanced
    design = Scaled(problem.design, scale)
    problem = problem.on(design, problem.norms / scale, penalty)
    start = replace(start, coef=start.coef * scale, scores=start.scores / scale)
    solution = inner(problem, start, tol)
    return replace(solution, coef=solution.coef / scale, scores=solution.scores * scale)
