"""What ``method=`` stands for under the check loss.

All methods share the working set and end at a vertex, by simplex pivots. They differ in what
leaps ahead of the pivots, so they return the same solution whenever it is unique.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from sqrtreg.losses.base import norm
from sqrtreg.losses.quantile import Quantile, typical_size
from sqrtreg.penalties.base import Reweighted
from sqrtreg.solvers import highs, interior_point, simplex
from sqrtreg.solvers.linear_program import Basis, Program
from sqrtreg.solvers.methods import Method
from sqrtreg.solvers.nonconvex import majorize_minimize
from sqrtreg.solvers.problem import MAX_CANCELLATION, Problem, Solution
from sqrtreg.solvers.simplex import Leap, Planner

# Pivots are faster than the interior point method on a smaller working set than this,
MIN_ENTRIES = 50_000
# or when fewer columns than this are waiting to enter.
MIN_ENTERING = 20


class QuantileMethod(Method):
    """A method that also makes the passes of a reweighted penalty."""

    def solve(
        self, problem: Problem, start: Solution, tol: float, maxiter: int | None
    ) -> tuple[Problem, Solution]:
        solved, solution = super().solve(problem, start, tol, maxiter)
        # Qin and Zhang, algorithm 4.6
        while isinstance(solved.penalty, Reweighted):
            noise = _noise(solved, solution)
            penalty = solved.penalty.reweight(solution.coef, len(solution.residual), noise)
            if penalty is None:
                break
            reweighted = replace(problem, penalty=penalty)
            solved, solution = super().solve(reweighted, solution, tol, maxiter)
        return solved, solution


def as_program(problem: Problem) -> Program:
    """Return the linear program of a problem whose penalty is linear in each orthant."""
    loss, (n, p) = problem.loss, problem.design.shape
    assert isinstance(loss, Quantile)
    rising, falling = (problem.penalty.face(np.full(p, sign)) for sign in (1.0, -1.0))
    assert rising is not None
    assert falling is not None
    lower, upper = np.empty((2, n + p))
    lower[:n], lower[n:] = loss.lower, -problem.lam * falling.slopes
    upper[:n], upper[n:] = loss.upper, problem.lam * rising.slopes
    return Program(problem.design, problem.norms, problem.response, lower, upper)


def _noise(problem: Problem, solution: Solution) -> float:
    """Return the size of a residual, or zero if most rows are fitted exactly with no need to be."""
    spare_rows = len(solution.residual) - np.count_nonzero(solution.coef)
    if 2 * np.count_nonzero(solution.residual) <= spare_rows:
        return 0.0
    return problem.loss.natural_step(solution.residual)


def _minimize(
    convex: Problem, start: Solution, maxiter: int | None, plan: Planner, judge: Problem
) -> Solution:
    """Return the optimal vertex of `convex`, certified for `judge`."""
    program, (n, p) = as_program(convex), convex.design.shape
    if start.coef.any():
        unit = typical_size(start.residual) or typical_size(convex.response) or 1.0
        basis = program.crossover(start.coef, start.residual, start.dual, unit)
    else:
        basis = Basis(np.empty(0, np.intp), np.empty(0, np.intp), np.ones(n + p, np.int8))
    _, _, terms, duals = simplex.solve(program, basis, plan, maxiter)
    coef, residual = terms[n:], convex.residual(terms[n:])
    # The vertex takes the residuals of its rows to be zero, which a singular basis does not reach.
    error = max(MAX_CANCELLATION * convex.noise_floor, 8 * convex.rounding_in_fit(coef))
    residual = terms[:n] if norm(residual - terms[:n]) <= error else residual
    return judge.certify(coef, residual, duals[:n], duals[n:])


def _convex(
    problem: Problem, start: Solution, tol: float, maxiter: int | None, plan: Planner
) -> Solution:
    return _minimize(problem, start, maxiter, plan, problem)


def _nonconvex(
    problem: Problem, start: Solution, tol: float, maxiter: int | None, plan: Planner
) -> Solution:
    """Solve one linear program for each majorizer (Qin and Zhang, algorithm 4.1)."""
    lower = partial(_minimize, maxiter=maxiter, plan=plan, judge=problem)
    return majorize_minimize(problem, start, tol, lower)


def _when_it_pays(shape: tuple[int, int], entering: int) -> Leap | None:
    pays = shape[0] * shape[1] >= MIN_ENTRIES and entering >= MIN_ENTERING
    return interior_point.leap if pays else None


def _method(plan: Planner) -> Method:
    return QuantileMethod(partial(_convex, plan=plan), partial(_nonconvex, plan=plan), l1_only=True)


QUANTILE_METHODS = {
    "auto": _method(_when_it_pays),
    "interior-point": _method(lambda shape, entering: interior_point.leap),
    "lp": _method(lambda shape, entering: highs.leap),
}
