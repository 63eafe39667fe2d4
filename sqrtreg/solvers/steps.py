"""The weights of the proximal terms, and how they change from step to step."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from sqrtreg._kernels.linalg import dot
from sqrtreg.solvers.problem import Problem, Solution

# These were tuned on the benchmark. The time varies little within a factor of three of each.
FIRST_COEF_STEP = 30.0
FIRST_DUAL_WEIGHT = 1e-3
GROWTH = 5.0
CAUTIOUS_GROWTH = 2.0
LOOSE, TIGHT, EXACT = 0.5, 0.05, 1e-4
# A proximal step that takes this many Newton steps is as long as it should get.
HARD = 10
# The most that a Newton matrix's large eigenvalues may exceed its small ones.
MAX_CONDITION = 1e11
# A step much longer than the residual makes the dual's boundary too sharp for Newton's method.
MAX_RESIDUAL_STEP = 1e3


class Steps(NamedTuple):
    """The sizes of a proximal step, in the data's own units.

    Attributes
    ----------
    coef, residual : float
        1/σ and 1/τ in Chu et al. (2022).
    dual : float
        The weight of a third term, ‖u - u₀‖², that keeps the Newton matrix regular at a zero
        residual.
    mean_square : float
        The mean squared length of a column, which converts between the units of the three.
    growth : float
        The factor by which `coef` grows after an easy step; less once Newton's method has failed.
    accuracy : float
        A step is solved once its infeasibility is this share of the distance that it moves.
    """

    coef: float
    residual: float
    dual: float
    mean_square: float
    growth: float = GROWTH
    accuracy: float = LOOSE

    @classmethod
    def first(cls, problem: Problem, start: Solution) -> "Steps":
        """Return steps on the scale of the residual and the coefficients at `start`."""
        unit = problem.step_unit(start.residual)
        mean_square = float(np.square(problem.norms).sum()) / len(problem.norms)
        coef = FIRST_COEF_STEP * unit / mean_square
        coef = max(coef, min(0.5 * _zeroing_step(problem, start), 1e5 * coef))
        return cls(coef, problem.loss.stride * unit, FIRST_DUAL_WEIGHT * unit, mean_square)

    def next(self, problem: Problem, current: Solution, drift: np.ndarray, effort: int) -> "Steps":
        """Loosen whichever term holds back a step that moved the dual point by `drift`."""
        coef, residual, dual, mean_square, growth, accuracy = self
        cost = dual * sqrt(dot(drift, drift)) * problem.loss.steepness(current.residual)
        if cost > 0.05 * min(current.gap, 1.0) * current.objective:
            dual /= 10
            coef = min(coef, MAX_CONDITION * dual / mean_square)
        elif effort < HARD:
            # Any longer, and the dual weight that the condition number calls for slows the dual.
            longest = MAX_CONDITION * FIRST_DUAL_WEIGHT * problem.step_unit(current.residual)
            longest = max(longest / mean_square, 1e3 * _zeroing_step(problem, current))
            coef = min(coef * (growth if effort > 1 else growth**2), max(coef, longest))
            residual *= 2
            dual = max(dual / 2, coef * mean_square / MAX_CONDITION)
        limit = MAX_RESIDUAL_STEP * max(problem.loss.natural_step(current.residual), dual)
        return Steps(coef, min(residual, limit), dual, mean_square, growth, accuracy)

    @property
    def is_loose(self) -> bool:
        """Whether `tighter` would change anything."""
        return self.accuracy > TIGHT

    @property
    def is_longest(self) -> bool:
        """Whether the condition of the Newton matrix is near its limit."""
        return GROWTH**2 * self.coef * self.mean_square > MAX_CONDITION * self.dual

    def tighter(self) -> "Steps":
        """Return the steps to try after one that passed for solved has raised the objective."""
        return self._replace(accuracy=TIGHT)

    def cautious(self) -> "Steps":
        """Return steps that grow slowly and are solved well, for when bolder ones have failed."""
        return self._replace(growth=CAUTIOUS_GROWTH, accuracy=EXACT)

    def shorter(self) -> "Steps":
        """Return the steps to try after Newton's method has failed on these."""
        return self._replace(coef=self.coef / GROWTH, dual=self.dual * 2, growth=CAUTIOUS_GROWTH)


def _zeroing_step(problem: Problem, solution: Solution) -> float:
    """Return the step whose prox can zero a typical coefficient. It sets the pace at a small λ."""
    penalty = problem.lam * problem.penalty.value(solution.coef)
    return dot(solution.coef, solution.coef) / penalty if penalty > 0 else 0.0
