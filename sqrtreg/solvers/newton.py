"""The semismooth Newton method on the dual of one proximal step (Chu et al. 2022, algorithm 2)."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrs
from scipy.sparse.linalg import LinearOperator, cg

from sqrtreg._kernels.linalg import cholesky, dot, solve_newton
from sqrtreg._typing import Floats
from sqrtreg.design import Curvature, Design, Factor
from sqrtreg.solvers.problem import ROUNDING, Problem, Solution
from sqrtreg.solvers.steps import Steps

MAX_NEWTON_STEPS = 30
MAX_LINE_SEARCH_STEPS = 40
MAX_CG_STEPS = 1000
CG_TOLERANCE = 1e-3
# A line search ends once it has removed all but this share of the slope.
FLAT_ENOUGH = 0.3


class Iterate(NamedTuple):
    """A dual point with its scores, and the coefficients and residual that go with it."""

    coef: Floats
    residual: Floats
    dual: Floats
    scores: Floats

    @classmethod
    def of(cls, solution: Solution) -> "Iterate":
        """Return the primal and dual points of `solution`."""
        return cls(solution.coef, solution.residual, solution.dual, solution.scores)


@dataclass(slots=True)
class ProximalStep:
    """The problem plus squared distances to `center` (Chu et al. 2022, eq. 22)."""

    problem: Problem
    center: Iterate
    steps: Steps

    def solve(self) -> tuple[Iterate, int]:
        """Return the minimizer and how many Newton steps it took; `MAX_NEWTON_STEPS` on failure."""
        problem, floor = self.problem, self._rounding_error()
        current = self._respond(self.center.dual, self.center.scores)
        for count in range(MAX_NEWTON_STEPS):
            # Chu et al. (2022), eq. 25, with the sign of u reversed
            infeasibility = problem.residual(current.coef) - current.residual
            infeasibility -= self.steps.dual * (current.dual - self.center.dual)
            size = sqrt(dot(infeasibility, infeasibility))
            if size <= floor or (count and size <= self.steps.accuracy * self._distance(current)):
                return current, count
            direction = self._direction(current, infeasibility)
            moved = self._line_search(current, direction, dot(infeasibility, direction))
            if moved is current:
                break
            current = moved
        return current, MAX_NEWTON_STEPS

    def _rounding_error(self) -> float:
        """Return the least infeasibility that can be told from zero; a long step magnifies it."""
        scores, steps = self.center.scores, self.steps
        in_prox = ROUNDING * steps.coef * sqrt(dot(scores, scores) * steps.mean_square)
        # The bound on the error in Xβ is generous, and counts only where its terms cancel.
        in_fit = self.problem.rounding_in_fit(self.center.coef) / 32
        return (max(self.problem.noise_floor, in_fit) + in_prox) / 4

    def _respond(self, dual: Floats, scores: Floats) -> Iterate:
        """Minimize the Lagrangian at a dual point."""
        problem, center, steps = self.problem, self.center, self.steps
        coef = problem.penalty.prox(center.coef + steps.coef * scores, steps.coef * problem.lam)
        residual = problem.loss.prox(center.residual + steps.residual * dual, steps.residual)
        return Iterate(coef, residual, dual, scores)

    def _distance(self, current: Iterate) -> float:
        """Return how far `current` is from the center, in the units of the residual."""
        coef, residual = current.coef - self.center.coef, current.residual - self.center.residual
        ratio = self.steps.residual / self.steps.coef
        return sqrt(ratio * dot(coef, coef) + dot(residual, residual))

    def _direction(self, current: Iterate, infeasibility: Floats) -> Floats:
        problem, center, steps = self.problem, self.center, self.steps
        point = center.coef + steps.coef * current.scores
        factor = problem.penalty.jacobian(point, steps.coef * problem.lam, current.coef)
        point = center.residual + steps.residual * current.dual
        curvature = problem.loss.jacobian(point, steps.residual, current.residual)
        # The system is divided by the coefficients' step, which leaves XL unscaled.
        curvature = curvature.affine(steps.residual / steps.coef, steps.dual / steps.coef)
        return solve_system(problem.design, factor, curvature, infeasibility / steps.coef)

    def _line_search(self, start: Iterate, direction: Floats, descent: float) -> Iterate:
        """Find where the dual's slope along `direction`, -`descent` at first, is nearly flat.

        Slopes stay accurate near the optimum, where differences of values are rounding error.
        """
        if not descent > 0:
            return start
        turn = self.problem.design.rmatvec(direction)
        stiffness = self.steps.dual * dot(direction, direction)
        best, low, low_slope = start, 0.0, -descent
        length = high = 1.0
        high_slope = 0.0
        for _ in range(MAX_LINE_SEARCH_STEPS):
            trial = self._respond(start.dual + length * direction, start.scores + length * turn)
            slope = (
                dot(turn, trial.coef - start.coef)
                + dot(direction, trial.residual - start.residual)
                + length * stiffness
                - descent
            )
            if abs(slope) <= FLAT_ENOUGH * descent or (length == 1 and slope < 0):
                return trial
            if slope < 0:
                best, low, low_slope, high_slope = trial, length, slope, high_slope / 2
            else:
                high, high_slope = length, slope
            share = low_slope / (low_slope - high_slope)
            length = low + (high - low) * min(max(share, 0.1), 0.9)
        return best


def solve_system(design: Design, factor: Factor, curvature: Curvature, rhs: Floats) -> Floats:
    """Solve (C + XL (XL)') x = rhs, directly unless XL is large both ways."""
    (n, p), rank = design.shape, factor.rank
    if curvature.is_plain and design.can_afford(n * rank * min(n, rank)):
        shift = float(curvature.diagonal)
        return solve_newton(design.assemble(factor), shift, curvature.spikes, rhs)
    inverse = curvature.inverse()
    if not rank:
        return inverse.matvec(rhs)
    if design.can_afford((n + rank / 3) * rank**2):
        # Woodbury's identity
        gram = design.gram_of(factor, inverse)
        gram.flat[:: rank + 1] += 1
        cholesky(gram)
        along = dpotrs(gram, factor.rmatvec(design.rmatvec(inverse.matvec(rhs))), lower=True)[0]
        return inverse.matvec(rhs - design.matvec(factor.matvec(along, p)))

    def multiply(vector: Floats) -> Floats:
        coef = factor.matvec(factor.rmatvec(design.rmatvec(vector)), p)
        return curvature.matvec(vector) + design.matvec(coef)

    # The columns have been equilibrated, which leaves only C to precondition.
    matrix = LinearOperator((n, n), multiply, dtype=np.float64)
    guess = None if curvature.is_plain else LinearOperator((n, n), inverse.matvec, dtype=np.float64)
    return cg(matrix, rhs, rtol=CG_TOLERANCE, maxiter=MAX_CG_STEPS, M=guess)[0]
