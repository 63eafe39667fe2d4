"""Minimize a penalty subject to ‖r‖₂ <= radius, through the exact penalty `Excess`."""

from dataclasses import replace

from sqrtreg.losses import Excess, SquareRoot
from sqrtreg.losses.base import norm
from sqrtreg.penalties.base import Nonconvex
from sqrtreg.solvers.methods import Method, convex_part
from sqrtreg.solvers.problem import Problem, Solution

# Each round divides λ by this, until the fit reaches the ball.
REDUCTION = 6.0
# The elastic net needs many: its λ falls with the square of the columns' condition number.
MAX_ROUNDS = 50
# Least squares shows whether the ball can be reached at all, but costs more than the first rounds.
ROUNDS_BEFORE_DOUBT = 3
# A radius below this share of the response is met only as closely as that share would be.
SMALL_RADIUS = 0.01


class InfeasibleError(ValueError):
    """No coefficients leave a residual shorter than `smallest`."""

    def __init__(self, smallest: float) -> None:
        super().__init__(f"The smallest feasible radius is {smallest}.")
        self.smallest = smallest


def solve(
    problem: Problem, radius: float, method: Method, tol: float, maxiter: int | None
) -> tuple[Problem, Solution]:
    """Return the square-root problem with the same solution, and that with P as its objective.

    `problem` has the square-root loss, and the level at which nothing is selected.
    """
    first = convex_part(problem)
    # Right at that level, a fit within the tolerance may still have a trace of a coefficient. The
    # level itself is only rounding error if what costs no penalty spans the other columns.
    beyond = 2 * first.lam + 1e-3 * first.penalty.dual_norm(first.norms.copy())
    start = _solve(method, replace(first, lam=beyond), first.origin(), tol, maxiter)[1]
    if norm(start.residual) <= radius:
        return first, replace(start, objective=0.0, gap=0.0)
    solved, solution = _descend(replace(first, loss=Excess(radius)), start, method, tol, maxiter)
    level = solved.lam / (norm(solution.dual) or 1.0)
    if isinstance(problem.penalty, Nonconvex):
        threshold = problem.threshold(level, max(radius, problem.noise_floor))
        second = replace(solved, penalty=problem.penalty.calibrate(threshold), lam=level)
        solved, solution = _descend(second, solution, method, tol, maxiter)
    ratio = level / solved.lam
    size = solved.penalty.value(solution.coef)
    dual, scores = ratio * solution.dual, ratio * solution.scores
    solution = replace(solution, dual=dual, scores=scores, objective=size)
    return replace(solved, lam=level), solution


def _descend(
    problem: Problem, solution: Solution, method: Method, tol: float, maxiter: int | None
) -> tuple[Problem, Solution]:
    """Lower λ until the constraint holds."""
    assert isinstance(problem.loss, Excess)
    radius = problem.loss.radius
    allowed = radius + tol * max(radius, SMALL_RADIUS * norm(problem.response))
    for done in range(MAX_ROUNDS):
        if done == ROUNDS_BEFORE_DOUBT:
            plain = replace(convex_part(problem), loss=SquareRoot(), lam=0.0)
            least = _solve(method, plain, solution, tol / 10, None)[1]
            if least.objective * (1 - least.gap) > allowed:
                raise InfeasibleError(least.objective)
        problem = replace(problem, lam=problem.lam / REDUCTION)
        solved, solution = _solve(method, problem, solution, tol, maxiter)
        if norm(solution.residual) <= allowed:
            return solved, solution
    shortfall = 1 - radius / norm(solution.residual)
    return solved, replace(solution, gap=max(solution.gap, shortfall))


def _solve(
    method: Method, problem: Problem, near: Solution, tol: float, maxiter: int | None
) -> tuple[Problem, Solution]:
    start = convex_part(problem).certify(near.coef, near.residual, near.dual, near.scores)
    return method.solve(problem, start, tol, maxiter)
