"""Solve on a few columns at a time, so that a fit costs a handful of sweeps over X."""

import numpy as np

from sqrtreg._typing import Indices
from sqrtreg.solvers import direct
from sqrtreg.solvers.problem import Problem, Solution, Solver

MAX_ROUNDS = 200
# Give up after this many rounds in which the inner solver misses its target.
PATIENCE = 4
MIN_EXTRA_COLUMNS = 40
# Each round aims to cut the gap by this factor.
REDUCTION = 0.02
# A hard, wide problem is solved on this share of its columns between sweeps over all of them.
POOL_SHARE = 1 / 32
MIN_POOL = 400
# Compressing this many columns costs about as much as the sweeps of a working set.
FEW_COLUMNS = 160


def solve(
    problem: Problem, start: Solution, tol: float, maxiter: int | None = None, *, inner: Solver
) -> Solution:
    """Run `inner` on a growing subset of columns until the gap over all of them is below `tol`."""
    solution, failures = start, 0
    # A sweep over few columns is cheap, so a first set that proves too small costs little.
    first = MIN_EXTRA_COLUMNS if len(start.coef) > 1000 else MIN_EXTRA_COLUMNS // 2
    extra = max(first, int(np.count_nonzero(start.coef != 0)))
    if problem.lam == 0:
        # No column ever leaves, and a few nearly collinear ones would fit with huge coefficients.
        extra = max(extra, 2 * len(start.residual))
    pool = int(POOL_SHARE * len(start.coef))
    for done in range(maxiter or MAX_ROUNDS):
        if problem.is_finished(solution, tol) or failures > PATIENCE:
            break
        pooled = done > 0 and pool > max(MIN_POOL, 3 * extra)
        columns = _most_violated(problem, solution, pool if pooled else extra)
        if columns is None:
            return direct.solve(problem, problem.unscreened(solution), tol, inner=inner)

        restricted, warm = problem.restrict(columns, solution)
        target = max(REDUCTION * min(solution.gap, warm.gap, 1.0), 0.1 * tol)
        if pooled:
            found = solve(restricted, warm, target, inner=inner)
        else:
            found = direct.solve(restricted, warm, target, inner=inner)
        previous, solution = solution, problem.extend(columns, found)

        stalled = solution.objective >= previous.objective * (1 - 1e-3 * tol)
        failures += found.gap > max(target, tol)
        extra = _next_extra(extra, int(np.count_nonzero(found.coef)), len(columns), stalled)
    return solution


def _most_violated(problem: Problem, solution: Solution, extra: int) -> Indices | None:
    """Return the next working set, or None if it might as well be every column."""
    p = len(solution.coef)
    if direct.is_compressible(problem) and (p <= FEW_COLUMNS or problem.design.is_compressed):
        return None
    columns = problem.penalty.working_set(
        solution.coef, solution.scores, problem.lam, problem.norms, extra
    )
    return None if columns is None or 2 * len(columns) > p else columns


def _next_extra(extra: int, support: int, size: int, stalled: bool) -> int:
    if stalled:
        # With a zero residual, many dual points fit one solution, and small sets cycle among them.
        return 2 * extra
    return max(MIN_EXTRA_COLUMNS, (4 if support > 0.8 * size else 2) * support)
