"""The primal and the dual ADMM of Chu, Toh and Zhang (2022, algorithms 3 and 4)."""

from collections.abc import Callable, Iterator
from math import sqrt

import numpy as np
from scipy.linalg.lapack import dpotrs

from sqrtreg._kernels.linalg import add_gram, cholesky, dot
from sqrtreg._typing import Floats
from sqrtreg.design import Curvature, Design, Factor
from sqrtreg.solvers.newton import Iterate, solve_system
from sqrtreg.solvers.polish import best_of
from sqrtreg.solvers.problem import Problem, Solution

MAX_ITERATIONS = 50_000
# The multipliers' step: the golden ratio, the longest for which ADMM is known to converge.
RELAXATION = 1.618
# Iterations between certificates, and between changes of the step.
CHECK_EVERY = 50


class Splitting:
    """What the two methods share: the steps, and the system (I + ratio·XX') u = b.

    `step` is that of the residual; that of the coefficients is `ratio` times as long. Their ratio
    is fixed, so the matrix is factored once.
    """

    def __init__(self, problem: Problem, start: Solution) -> None:
        self.problem = problem
        self.ratio = len(problem.norms) / float(np.square(problem.norms).sum())
        self.step = problem.step_unit(start.residual)
        self._solve = _factorize(problem.design, self.ratio)

    def shrink(self, coef: Floats, residual: Floats) -> tuple[Floats, Floats]:
        """Apply the proxes of the penalty and the loss."""
        problem = self.problem
        coef = problem.penalty.prox(coef, self.ratio * self.step * problem.lam)
        return coef, problem.loss.prox(residual, self.step)

    def couple(self, coef: Floats, residual: Floats) -> tuple[Floats, Floats]:
        """Return the u, and X'u, along which to move to satisfy Xβ + r = y."""
        dual = self._solve(self.problem.residual(coef) - residual) / self.step
        return dual, self.problem.design.rmatvec(dual)

    def balance(self, current: Solution, residual: Floats) -> None:
        """Change the step so that neither infeasibility lags far behind the other."""
        coef_step = self.ratio * self.step
        coef, short = self.shrink(
            current.coef + coef_step * current.scores, residual + self.step * current.dual
        )
        coef, short, excess = coef - current.coef, short - residual, current.residual - residual
        steepness = self.problem.loss.steepness(current.residual)
        primal = sqrt(dot(excess, excess)) * steepness / current.objective
        dual = sqrt(dot(coef, coef) / self.ratio + dot(short, short)) / self.step
        dual /= sqrt(dot(current.dual, current.dual)) or 1.0
        if primal > 5 * dual:
            self.step /= 1.5
        elif dual > 5 * primal:
            self.step *= 1.5


def primal(splitting: Splitting, start: Solution) -> Iterator[Iterate]:
    """Alternate the proxes with a projection onto Xβ + r = y."""
    coef, residual, dual, scores = Iterate.of(start)
    while True:
        step, coef_step = splitting.step, splitting.step * splitting.ratio
        sparse, short = splitting.shrink(coef + coef_step * scores, residual + step * dual)
        coef, residual = sparse - coef_step * scores, short - step * dual
        new_dual, new_scores = splitting.couple(coef, residual)
        coef, residual = coef + coef_step * new_scores, residual + step * new_dual
        dual, scores = _relax(dual, new_dual), _relax(scores, new_scores)
        yield Iterate(sparse, short, new_dual, new_scores)


def dual(splitting: Splitting, start: Solution) -> Iterator[Iterate]:
    """Alternate a linear solve for u with projections onto the dual's constraints."""
    coef, residual, dual, scores = Iterate.of(start)
    while True:
        step, coef_step = splitting.step, splitting.step * splitting.ratio
        new_dual, new_scores = splitting.couple(coef - coef_step * scores, residual - step * dual)
        sparse, short = splitting.shrink(coef + coef_step * new_scores, residual + step * new_dual)
        # Moreau's identity turns the proxes into the projections.
        scores = new_scores + (coef - sparse) / coef_step
        dual = new_dual + (residual - short) / step
        coef, residual = _relax(coef, sparse), _relax(residual, short)
        yield Iterate(sparse, short, new_dual, new_scores)


def solve(
    problem: Problem,
    start: Solution,
    tol: float,
    maxiter: int | None = None,
    *,
    variant: Callable[[Splitting, Solution], Iterator[Iterate]],
) -> Solution:
    """Run `primal` or `dual`. With a nonconvex penalty, nothing guarantees that they converge."""

    def checkpoints() -> Iterator[Solution]:
        splitting, last = Splitting(problem, start), maxiter or MAX_ITERATIONS
        for count, point in zip(range(1, last + 1), variant(splitting, start), strict=False):
            if count % CHECK_EVERY == 0 or count == last:
                residual = problem.residual(point.coef)
                current = problem.certify(point.coef, residual, point.dual, point.scores)
                splitting.balance(current, point.residual)
                dual = problem.loss.admit(point.dual, point.residual)
                yield current if dual is point.dual else problem.certify(point.coef, residual, dual)

    return best_of(problem, start, tol, checkpoints())


def _relax(old: Floats, new: Floats) -> Floats:
    return old + RELAXATION * (new - old)


def _factorize(design: Design, ratio: float) -> Callable[[Floats], Floats]:
    """Return a solver of (I + ratio·XX') u = b that works in the smaller dimension of X."""
    n, p = design.shape
    if not design.can_afford(min(n, p) ** 3 / 3):
        return _iterative(design, ratio)
    matrix = design.gram() if p < n else _row_gram(design)
    matrix *= ratio
    matrix.flat[:: len(matrix) + 1] += 1
    cholesky(matrix)

    def substitute(rhs: Floats) -> Floats:
        return dpotrs(matrix, rhs, lower=True)[0]

    if p < n:
        return lambda rhs: rhs - ratio * design.matvec(substitute(design.rmatvec(rhs)))
    return substitute


def _row_gram(design: Design) -> Floats:
    n, p = design.shape
    gram = np.zeros((n, n), order="F")
    for part in design.slabs(np.arange(p)):
        add_gram(design.columns(part), False, gram)
    return gram


def _iterative(design: Design, ratio: float) -> Callable[[Floats], Floats]:
    """Return a solver that corrects its last answer, so its errors vanish as ADMM converges."""
    n, p = design.shape
    factor, answer = Factor.select(np.arange(p), np.full(p, sqrt(ratio))), np.zeros(n)

    def correct(rhs: Floats) -> Floats:
        nonlocal answer
        remainder = rhs - answer - ratio * design.matvec(design.rmatvec(answer))
        answer = answer + solve_system(design, factor, Curvature(1.0, np.zeros(n)), remainder)
        return answer

    return correct
