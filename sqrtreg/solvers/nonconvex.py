"""Proximal majorization-minimization (Tang, Wang, Sun and Toh 2020, section 4.2)."""

from collections.abc import Callable
from dataclasses import dataclass

from sqrtreg._cached import cached_property
from sqrtreg._typing import Floats
from sqrtreg.design.curvature import EPSILON
from sqrtreg.losses.base import ZERO_RESIDUAL, norm
from sqrtreg.penalties.base import Nonconvex
from sqrtreg.solvers.ppdna import ProximalPoint, persist
from sqrtreg.solvers.problem import Problem, Solution

MAX_STEPS = 2000
# Give up after this many steps that improve neither the objective nor the stationarity.
PATIENCE = 30
# The terms of Xβ may not leap to this many times the response.
RUNAWAY = 1e5


@dataclass
class NonconvexProblem(Problem):
    """A problem whose certificate shows stationarity, since no dual bounds the optimum.

    Its `gap` is the largest violation of the first-order conditions, relative to λ. Unlike the
    residual of Tang et al. (2020, eq. 21), that does not depend on the unit of y.
    """

    penalty: Nonconvex

    def majorize(self, coef: Floats) -> Problem:
        penalty = self.penalty.majorize(coef)
        return Problem(self.design, self.norms, self.response, self.loss, penalty, self.lam)

    def improves(self, candidate: Solution, incumbent: Solution) -> bool:
        # Huge coefficients that cancel on dependent columns cost no more than large ones, but they
        # leave no digits to go on with.
        terms, before = self.rounding_in_fit(candidate.coef), self.rounding_in_fit(incumbent.coef)
        if terms > max(RUNAWAY * self.noise_floor, 10 * before):
            return False
        fall, floor = incumbent.objective - candidate.objective, self.objective_floor(incumbent)
        floor *= 1 + before / self.noise_floor
        return fall > floor or (fall >= -floor and candidate.gap < incumbent.gap)

    def descends(self, candidate: Solution, incumbent: Solution) -> bool:
        return self.improves(candidate, incumbent)

    @cached_property
    def _errors(self) -> Floats:
        # With no penalty on large coefficients, they would grow to fit the last digit of the data.
        return self.column_errors(EPSILON / 2)

    def _deflected(self, dual: Floats) -> Floats:
        # Stationarity needs a subgradient, and no bound.
        return dual

    def _gap(
        self, coef: Floats, residual: Floats, dual: Floats, scores: Floats, objective: float
    ) -> float:
        violations = self.penalty.violations(coef, scores, self.lam)
        violations -= norm(dual) * self._errors
        # The scores count only if the dual point is a subgradient of the loss, as its prox shows.
        step = self.step_unit(residual)
        mismatch = norm(residual - self.loss.prox(residual + step * dual, step))
        mismatch -= min(self.rounding_in_fit(coef), ZERO_RESIDUAL * norm(self.response))
        return max(
            self.penalty.dual_norm(violations.clip(min=0.0)) / self.lam,
            mismatch / (step * max(norm(dual), self.loss.steepness(self.response))),
        )


def second_stage(
    problem: Problem, penalty: Nonconvex, first: Solution
) -> tuple[NonconvexProblem, Solution]:
    """Return the problem under `penalty`, with defaults set by the first stage, and its start."""
    least = problem.noise_floor / problem.loss.steepness(problem.response)
    noise = max(problem.loss.natural_step(first.residual), least)
    penalty = penalty.calibrate(problem.threshold(problem.lam, noise))
    parts = problem.design, problem.norms, problem.response, problem.loss, penalty, problem.lam
    second = NonconvexProblem(*parts, problem.screen, problem.nobs, problem.magnitudes)
    return second, second.certify(first.coef, first.residual, first.dual, first.scores)


def majorize_minimize(
    problem: Problem, start: Solution, tol: float, lower: Callable[[Problem, Solution], Solution]
) -> Solution:
    """Lower a convex majorizer, and renew it whenever the objective has fallen.

    `lower` takes the majorizer and the point where it touches, and returns a solution certified for
    `problem`. A point is kept only if it improves, so the objective never rises.
    """
    best, convex, idle = start, problem.majorize(start.coef), 0
    for _ in range(MAX_STEPS):
        if problem.is_finished(best, tol) or idle > PATIENCE:
            break
        candidate = lower(convex, best)
        idle += 1
        if problem.improves(candidate, best):
            best, convex, idle = candidate, problem.majorize(candidate.coef), 0
    return best


def solve(problem: Problem, start: Solution, tol: float) -> Solution:
    """Find a stationary point, with one proximal step on each majorizer."""
    return persist(_follow, problem, start, tol)


def _follow(walk: ProximalPoint, start: Solution, tol: float) -> Solution:
    return majorize_minimize(walk.problem, start, tol, lambda convex, _: walk.step(convex))
