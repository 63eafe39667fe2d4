"""What ``method=`` stands for, and the two stages of a nonconvex fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sqrtreg.penalties import L1
from sqrtreg.penalties.base import Nonconvex
from sqrtreg.solvers import (
    admm,
    coordinate,
    direct,
    nonconvex,
    ppdna,
    unshrunk,
    warm_start,
    working_set,
)
from sqrtreg.solvers.problem import Problem, Solution

# The first stage only has to find the neighborhood, and the noise level behind a default knot.
FIRST_STAGE_TOL = 1e-6


class Method(NamedTuple):
    """A solver for convex problems, and perhaps one for nonconvex ones.

    Each takes a problem, a start, a tolerance, and a limit on its outer iterations. `l1_only` says
    that they need the penalty's `coordinate_weights`.
    """

    convex: Callable[[Problem, Solution, float, int | None], Solution]
    nonconvex: Callable[[Problem, Solution, float, int | None], Solution] | None = None
    l1_only: bool = False

    def takes(self, problem: Problem) -> bool:
        """Tell whether the method can solve `problem`."""
        penalty = problem.penalty
        if isinstance(penalty, Nonconvex):
            return self.nonconvex is not None
        return not self.l1_only or penalty.coordinate_weights(len(problem.norms)) is not None

    def solve(
        self, problem: Problem, start: Solution, tol: float, maxiter: int | None
    ) -> tuple[Problem, Solution]:
        """Return the problem as it was solved, with any default knot filled in, and its solution.

        `start` must be certified for `convex_part(problem)`.
        """
        solved, solution = self._in_stages(problem, start, tol, maxiter)
        convex, is_certified = convex_part(problem).penalty, solution.gap <= tol
        if is_certified and not unshrunk.may_fit_rounding(solved, convex, solution):
            return solved, solution
        # A fit that was stopped early, or runs off to infinity, gets no second attempt.
        if not is_certified and (maxiter or solution.objective < problem.loss.vanishing):
            return solved, solution

        def from_zero(even: Problem) -> tuple[Problem, Solution]:
            origin = convex_part(even).certify(np.zeros(len(even.norms)), even.response)
            return self._in_stages(even, origin, tol, maxiter)

        second = unshrunk.solve(problem, convex, from_zero, only_if_collinear=is_certified)
        return second if second and (is_certified or second[1].gap <= tol) else (solved, solution)

    def _in_stages(
        self, problem: Problem, start: Solution, tol: float, maxiter: int | None
    ) -> tuple[Problem, Solution]:
        first, penalty = convex_part(problem), problem.penalty
        if problem.lam == 0:
            # The penalty does not count, and l1 is the easiest to work with.
            return first, self.convex(replace(problem, penalty=L1()), start, tol, maxiter)
        if not isinstance(penalty, Nonconvex):
            return first, self.convex(first, start, tol, maxiter)
        assert self.nonconvex is not None
        start = self.convex(first, start, max(tol, FIRST_STAGE_TOL), maxiter)
        second, start = nonconvex.second_stage(first, penalty, start)
        return second, self.nonconvex(second, start, tol, maxiter)


def convex_part(problem: Problem) -> Problem:
    """Return the problem itself, or its first stage if it is not convex."""
    if isinstance(problem.penalty, Nonconvex):
        return replace(problem, penalty=problem.penalty.first_stage())
    return problem


def _admm(
    problem: Problem, start: Solution, tol: float, maxiter: int | None, variant: Any
) -> Solution:
    inner = partial(admm.solve, maxiter=maxiter, variant=variant)
    return direct.solve(problem, start, tol, inner=inner)


_NEWTON = Method(
    partial(working_set.solve, inner=ppdna.solve), partial(working_set.solve, inner=nonconvex.solve)
)
# For any loss with a Hessian.
GENERAL_METHODS = {
    "auto": _NEWTON._replace(convex=partial(working_set.solve, inner=warm_start.by_polishing)),
    "ppdna": _NEWTON,
    "admm": Method(partial(_admm, variant=admm.primal), partial(_admm, variant=admm.primal)),
    "dual-admm": Method(partial(_admm, variant=admm.dual)),
}
RADIAL_METHODS = GENERAL_METHODS | {
    "auto": _NEWTON._replace(convex=partial(working_set.solve, inner=warm_start.by_homotopy))
}
METHODS = RADIAL_METHODS | {
    "cd": Method(partial(working_set.solve, inner=coordinate.solve), l1_only=True),
}
