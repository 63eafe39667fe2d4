"""Logit fits that have no finite optimum."""

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.penalties import L1, Penalty
from sqrtreg.penalties.base import Nonconvex
from sqrtreg.results.maximum_likelihood import all_classes
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.separation import Separation, find_separation
from sqrtreg.solvers import Problem, Solution, convex_part
from sqrtreg.solvers.path import Point
from sqrtreg.solvers.seminorm import unshrunk_columns

# A fit that runs off to infinity stops with a probability far below this one.
NEAR_CERTAIN = 1e-4
# A nonzero coefficient whose score is below this share of λ feels no pull from the penalty.
LET_GO = 1e-4


class Runaways:
    """Finds the classes' separation by columns that the penalty of `problem` does not hold back.

    SCAD and MCP let go of large coefficients, yet may hold the rest at a finite point, so those
    count only if some probability is extreme. The problem's first `n_free` columns are unpenalized.
    """

    def __init__(self, parameters: Parameters, problem: Problem, n_free: int) -> None:
        self._parameters, self._problem, self._n_free = parameters, problem, n_free
        self._convex, self._size = convex_part(problem), len(problem.norms)
        self._count = 1 if parameters.outputs is None else len(parameters.outputs)
        self._known: dict[bytes, Separation | None] = {}

    def of_fit(self, solution: Solution) -> Separation | None:
        """Examine the solution of the problem as it was solved."""
        is_extreme = self._is_extreme(solution.residual)
        near = self._problem.majorize(solution.coef) if is_extreme else self._convex
        return self._under(self._problem.lam, near.penalty)

    def of_point(self, lam: float, point: Point) -> Separation | None:
        """Examine a point on the problem's path. Its knot is gone, so the scores tell instead."""
        problem, penalty = self._convex, self._convex.penalty
        if isinstance(self._problem.penalty, Nonconvex):
            coef = point.coef(self._size)
            if self._is_extreme(residual := problem.residual(coef)):
                scores = problem.design.rmatvec(problem.loss.gradient(residual))
                is_held = (coef == 0) | (np.abs(scores) > LET_GO * lam)
                weights = penalty.coordinate_weights(self._size)
                assert weights is not None
                penalty = L1().with_weights(weights * is_held)
        return self._under(lam, penalty)

    def _is_extreme(self, residual: Floats) -> bool:
        linear = all_classes(-residual.reshape(self._count, -1))
        return bool(np.ptp(linear, axis=0).max() > -np.log(NEAR_CERTAIN))

    def _under(self, lam: float, penalty: Penalty) -> Separation | None:
        parameters = self._parameters
        if lam == 0:
            penalty = L1().with_weights(np.zeros(self._size))
        if (free := penalty.null_space(self._size)) is None:
            return None
        rows = np.unique(unshrunk_columns(free) // self._count) - self._n_free
        if (key := rows.tobytes()) not in self._known:
            unshrunk = parameters.in_exog(rows[rows >= 0]) + parameters.added
            self._known[key] = find_separation(parameters, np.r_[parameters.unpenalized, unshrunk])
        return self._known[key]
