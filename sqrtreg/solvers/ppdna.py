"""The proximal point dual semismooth Newton algorithm (Chu, Toh and Zhang 2022, algorithm 1)."""

from collections.abc import Callable

from sqrtreg.solvers.descent import descend
from sqrtreg.solvers.newton import MAX_NEWTON_STEPS, Iterate, ProximalStep
from sqrtreg.solvers.optimality import refine
from sqrtreg.solvers.polish import polish
from sqrtreg.solvers.problem import Problem, Solution
from sqrtreg.solvers.steps import Steps

MAX_PROXIMAL_STEPS = 150
# Give up after this many steps that improve neither the gap nor the objective.
PATIENCE = 15
# After this many steps each ends with a descent: sooner if they cannot get any longer.
BRISK, SLOW = 12, 60


class ProximalPoint:
    """A sequence of proximal steps, each centered on the last and as long as Newton can bear."""

    def __init__(self, problem: Problem, start: Solution, is_cautious: bool = False) -> None:
        self.problem = problem
        self.center = Iterate.of(start)
        self.height = start.objective
        self.steps = Steps.first(problem, start)
        if is_cautious:
            self.steps = self.steps.cautious()
        self.taken = 0

    def step(self, convex: Problem) -> Solution:
        """Take one step on `convex`, the problem or a majorizer of it, and certify the result."""
        current = self._proximal_step(convex)
        self.taken += 1
        is_crawling = self.taken > (BRISK if self.steps.is_longest else SLOW)
        return self._descend(convex, current) if is_crawling else current

    def _descend(self, convex: Problem, current: Solution) -> Solution:
        """Move the center down along the faces, and return it if it is better than `current`."""
        problem, (coef, _, dual, scores) = self.problem, self.center
        start = problem.certify(coef, problem.residual(coef), dual, scores)
        if (found := descend(convex, start)) is None:
            return current
        residual = problem.residual(found[0])
        lower = problem.certify(found[0], residual, problem.loss.admit(found[1], residual))
        lower = polish(problem, lower) or lower
        if problem.descends(lower, start):
            self.center, self.height = Iterate.of(lower), lower.objective
        return lower if problem.improves(lower, current) else current

    def _proximal_step(self, convex: Problem) -> Solution:
        problem = self.problem
        moved, effort = ProximalStep(convex, self.center, self.steps).solve()
        # The line searches have updated the scores, and rounding has built up in them.
        moved = moved._replace(scores=problem.design.rmatvec(moved.dual))
        dual = problem.loss.admit(moved.dual, moved.residual)
        scores = moved.scores if dual is moved.dual else None
        unpolished = problem.certify(moved.coef, problem.residual(moved.coef), dual, scores)
        polished = polish(problem, unpolished)
        current, failed = polished or unpolished, effort >= MAX_NEWTON_STEPS
        if current.objective > self.height and (failed or self.steps.is_loose):
            # The step was not solved well. Its dual point is progress; its coefficients are not.
            self.steps = self.steps.shorter() if failed else self.steps.tighter()
            self.center = self.center._replace(dual=moved.dual, scores=moved.scores)
            return current
        steps = self.steps.next(problem, unpolished, moved.dual - self.center.dual, effort)
        self.steps = steps.shorter() if failed else steps
        self.center, self.height = Iterate.of(polished) if polished else moved, current.objective
        return current


def solve(problem: Problem, start: Solution, tol: float) -> Solution:
    """Take proximal steps until the gap is below `tol`, and return the best solution found."""
    return persist(_follow, problem, start, tol)


def persist(
    follow: Callable[[ProximalPoint, Solution, float], Solution],
    problem: Problem,
    start: Solution,
    tol: float,
) -> Solution:
    """Follow bold steps and, if even Newton's method cannot finish from there, cautious ones."""
    for is_cautious in (False, True):
        if not problem.is_finished(start, tol):
            start = follow(ProximalPoint(problem, start, is_cautious), start, tol)
        if not problem.is_finished(start, tol):
            start = refine(problem, start, tol)
    return start


def _follow(walk: ProximalPoint, start: Solution, tol: float) -> Solution:
    problem, best, lowest, idle = walk.problem, start, start.objective, 0
    for _ in range(MAX_PROXIMAL_STEPS):
        if problem.is_finished(best, tol) or idle > PATIENCE:
            break
        current = walk.step(problem)
        idle += 1
        if current.objective < lowest * (1 - tol):
            lowest, idle = current.objective, 0
        is_closer = (current.gap, current.objective) < (best.gap, best.objective)
        if is_closer or current.objective < best.objective * (1 - best.gap / 2):
            best, idle = current, 0
    return best
