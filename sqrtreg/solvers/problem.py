"""The problem that every solver takes, and the certified solution that it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from sqrtreg._cached import cached_property
from sqrtreg._kernels import l1
from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Design
from sqrtreg.losses.base import ZERO_RESIDUAL, Loss, norm
from sqrtreg.penalties.base import Penalty
from sqrtreg.solvers.screening import Screen
from sqrtreg.solvers.seminorm import FreeFits

# The relative error to allow in a product of two vectors.
ROUNDING = 16 * float(np.finfo(float).eps)
# The same for a score, whose dual point is itself the result of a linear solve.
SCORE_ROUNDING = 16 * ROUNDING
# How far the terms of Xβ may exceed y before their rounding error stops being excused.
MAX_CANCELLATION = 1e3
# Two dual points this close have the same scores for all practical purposes.
SAME_DUAL = 1e-11
EVERY = slice(None)


@dataclass(slots=True)
class Solution:
    """Coefficients with the dual point that bounds their distance from the optimum.

    Attributes
    ----------
    coef, residual : ndarray
        β and y - Xβ.
    dual, scores : ndarray
        u and X'u. At the optimum, u is a subgradient of the loss and X'u one of λP. Where a
        screen has ruled a column out, its score is only a bound.
    objective : float
        The value at `coef`.
    gap : float
        The relative duality gap: the optimum is at least ``objective * (1 - gap)``.
    """

    coef: Floats
    residual: Floats
    dual: Floats
    scores: Floats
    objective: float
    gap: float


@dataclass
class Problem:
    """Minimize ``loss(response - design @ coef) + lam * penalty(coef)``.

    Attributes
    ----------
    norms : ndarray
        The lengths of the design's columns, all positive.
    screen : Screen, optional
        What earlier sweeps over the design have shown.
    nobs : int, optional
        The number of observations, if the design's rows are compressed or repeated.
    magnitudes : callable, optional
        It returns how many times longer each column was before anything was taken off it. The
        rounding errors of the data are relative to that length.
    """

    design: Design
    norms: Floats
    response: Floats
    loss: Loss
    penalty: Penalty
    lam: float
    screen: Screen | None = None
    nobs: int | None = None
    magnitudes: Callable[[], Floats] | None = None

    @cached_property
    def noise_floor(self) -> float:
        """The length of the rounding error in a residual."""
        return ROUNDING * self.loss.extent(self.response)

    def objective_floor(self, solution: Solution) -> float:
        """Return the rounding error in the objective of `solution`."""
        return self.noise_floor * self.loss.steepness(solution.residual)

    def threshold(self, lam: float, step: float) -> float:
        """Return the size of a standardized coefficient that `lam` just sets to zero."""
        return lam * step / (self.nobs or len(self.response))

    def origin(self) -> Solution:
        """Return a start with all coefficients zero, which certifies nothing at any level."""
        (n, p), response = self.design.shape, self.response
        coef, dual, scores = np.zeros(p), np.zeros(n), np.zeros(p)
        if self.loss.is_smooth_at(response, response):
            dual = self.loss.gradient(response)
            scores = self.design.rmatvec(dual)
        return Solution(coef, response, dual, scores, self.loss.value(response), inf)

    def residual(self, coef: Floats) -> Floats:
        """Return y - X `coef`."""
        return self.response - self.design.matvec(coef)

    def rounding_in_fit(self, coef: Floats) -> float:
        """Return the length of the rounding error in X `coef`."""
        support = (coef != 0).nonzero()[0]
        return ROUNDING * dot(np.abs(coef[support]), self.norms[support])

    def certify(
        self,
        coef: Floats,
        residual: Floats,
        dual: Floats | None = None,
        scores: Floats | None = None,
    ) -> Solution:
        """Bound how far `coef` is from optimal, by default with the loss's gradient as the dual."""
        if dual is None:
            # The direction of a residual that is only rounding error would mislead the solver.
            dual = self.loss.gradient(residual * (norm(residual) > self.noise_floor))
        if scores is None:
            scores = self.design.rmatvec(dual)
        objective = self.loss.value(residual) + self.lam * self.penalty.value(coef)
        gap = self._gap(coef, residual, dual, scores, objective) if objective < inf else inf
        return Solution(coef, residual, dual, scores, objective, gap)

    def improves(self, candidate: Solution, incumbent: Solution) -> bool:
        """Tell whether `candidate` has the better certificate, and no worse an objective."""
        ceiling = incumbent.objective * (1 + max(candidate.gap, 1e-9) / 100)
        ceiling += 4 * self.objective_floor(incumbent)
        return candidate.objective <= ceiling and candidate.gap <= incumbent.gap

    def descends(self, candidate: Solution, incumbent: Solution) -> bool:
        """Tell whether `candidate` is the better point to go on from, whatever its certificate."""
        return candidate.objective < incumbent.objective or self.improves(candidate, incumbent)

    def is_finished(self, solution: Solution, tol: float) -> bool:
        """Tell whether `solution` is certified, or leaves nothing that more steps could gain."""
        if solution.gap <= tol:
            return True
        if solution.objective < self.loss.vanishing:
            # It runs off to infinity, unless the penalty holds it back.
            return self.lam * self.penalty.value(solution.coef) == 0
        if self.lam > 0:
            return False
        # The terms of Xβ cancel so much that what is left of the residual is their rounding error.
        error = self.rounding_in_fit(solution.coef)
        is_lost = error > MAX_CANCELLATION * self.noise_floor
        return is_lost and solution.objective < error * self.loss.steepness(solution.residual)

    def majorize(self, coef: Floats) -> "Problem":
        """Return a convex problem that lies above this one and touches it at `coef`."""
        return self

    def step_unit(self, residual: Floats) -> float:
        """Return the natural size of a proximal step near `residual`, even if that is zero."""
        return max(self.loss.natural_step(residual), self._least_step)

    def without_free_part(self, vectors: Floats) -> Floats:
        """Remove from a vector, or from rows, what the penalty's null space can explain."""
        if self._free is None:
            return vectors
        return vectors - vectors @ self._free.basis @ self._free.basis.T

    def column_errors(self, in_data: float) -> Floats:
        """Return how far off each column may be, if the data have this relative error."""
        return self.norms * (SCORE_ROUNDING + in_data * self._magnitudes)

    def interpolates(self, solution: Solution) -> bool:
        """Tell whether the residual is zero, as far as the solver can resolve it."""
        return norm(solution.residual) <= ZERO_RESIDUAL / ROUNDING * self.noise_floor

    def kkt_residual(self, solution: Solution) -> float:
        """Return the relative residual of the optimality conditions (Chu et al. 2022, eq. 26).

        At a kink the loss has no gradient. The dual solution, a subgradient, stands in.
        """
        coef, residual, scores = solution.coef, solution.residual, solution.scores
        if self.loss.is_smooth_at(residual, self.response):
            gradient = self.loss.gradient(residual)
            if norm(gradient - solution.dual) > SAME_DUAL * norm(gradient):
                scores = self.design.rmatvec(gradient)
        step = self.majorize(coef).penalty.prox(coef + scores, self.lam) - coef
        return norm(step) / (1 + norm(coef) + norm(scores))

    def on(
        self,
        design: Design,
        norms: Floats,
        penalty: Penalty | None = None,
        columns: Indices | slice = EVERY,
    ) -> Self:
        """Return the problem on a `design` that stands for some of these `columns`."""
        parts = self.response, self.loss, self.penalty if penalty is None else penalty, self.lam
        return type(self)(design, norms, *parts, None, self.nobs, lambda: self._magnitudes[columns])

    def restrict(self, columns: Indices, solution: Solution) -> tuple["Problem", Solution]:
        """Return the problem and `solution` on `columns`, which must include its support."""
        design = self.design.take(columns, np.ones(len(columns)))
        part = self.on(design, self.norms[columns], self.penalty.restrict(columns), columns)
        scores = None if self._has_skipped else solution.scores[columns]
        return part, part.certify(solution.coef[columns], solution.residual, solution.dual, scores)

    def extend(self, columns: Indices, solution: Solution) -> Solution:
        """Certify a solution on `columns` against all columns, which takes at most one sweep."""
        coef, dual = np.zeros(len(self.norms)), solution.dual
        coef[columns] = solution.coef
        # Deflecting it after the sweep would take a second one.
        dual = dual if (deflected := self._deflected(dual)) is None else deflected
        scores = None
        if self.screen is not None and self.screen.design is self.design:
            scores = self.screen.scores(dual, coef, self.majorize(coef).penalty, self.lam)
        return self.certify(coef, solution.residual, dual, scores)

    def unscreened(self, solution: Solution) -> Solution:
        """Return `solution` with every score exact."""
        if not self._has_skipped:
            return solution
        return self.certify(solution.coef, solution.residual, solution.dual)

    @property
    def _has_skipped(self) -> bool:
        return self.screen is not None and self.screen.has_skipped

    @cached_property
    def _magnitudes(self) -> Floats:
        return np.zeros(len(self.norms)) if self.magnitudes is None else self.magnitudes()

    @cached_property
    def _largest_score(self) -> float:
        """About the dual norm of the scores if every column were parallel to a unit dual point."""
        scores = self.norms.copy()
        if not self.penalty.is_absolute:
            # Equal scores may be all in the null space.
            scores[: len(scores) // 2] *= -1
        return self.penalty.dual_norm(scores)

    @cached_property
    def _least_step(self) -> float:
        return 1e-3 * self.loss.natural_step(self.response)

    @cached_property
    def _free(self) -> FreeFits | None:
        if (null_space := self.penalty.null_space(len(self.norms))) is None:
            return None
        return FreeFits(self.design, self.norms, null_space, SCORE_ROUNDING)

    def _gap(
        self, coef: Floats, residual: Floats, dual: Floats, scores: Floats, objective: float
    ) -> float:
        if self._free is not None and not self._free.is_orthogonal(dual, scores):
            # Under a seminorm, no multiple of a dual point is feasible unless it is orthogonal.
            deflected = self._deflected(dual)
            dual = np.zeros_like(dual) if deflected is None else deflected
            scores = self.design.rmatvec(dual)
        bound = self.loss.dual_value(dual, self.response, self._feasible_share(dual, scores))
        if not self.penalty.is_norm and self.lam > 0:
            unshrunk = self.loss.dual_value(dual, self.response, 1.0)
            cost = self.penalty.conjugate(self._denoised(dual, scores), self.lam)
            bound = max(bound, unshrunk - cost)
        excess, steepness = objective - max(bound, 0.0), self.loss.steepness(residual)
        if excess <= self.noise_floor * steepness:
            return 0.0
        if excess < MAX_CANCELLATION * self.noise_floor * steepness:
            # Without an allowance for its own error, an objective of zero would have a gap of one.
            error = self.noise_floor + self.rounding_in_fit(coef)
            excess -= steepness * min(error, MAX_CANCELLATION * self.noise_floor)
        return 0.0 if excess <= 0 else excess / objective

    def _deflected(self, dual: Floats) -> Floats | None:
        return dual if self._free is None else self._free.deflected(self.loss, dual)

    def _feasible_share(self, dual: Floats, scores: Floats) -> float:
        """Return the largest c <= 1 for which c·`scores` lies in λ times the dual ball."""
        size = self.penalty.dual_norm(scores)
        rounding = SCORE_ROUNDING * norm(dual)
        if 1e-10 * self.lam < size - self.lam < 1e3 * rounding * self._largest_score:
            # At λ near zero, no computed score is small enough until its rounding error is removed.
            size = self.penalty.dual_norm(self._denoised(dual, scores))
        return 1.0 if size <= self.lam else self.lam / size

    def _denoised(self, dual: Floats, scores: Floats) -> Floats:
        """Move `scores` toward λ times the dual ball, by no more than their rounding errors."""
        rounding = SCORE_ROUNDING * norm(dual)
        if self.penalty.is_absolute or self.lam == 0:
            return l1.soft_threshold(scores, rounding, self.norms.copy())
        # By Moreau's identity, the prox is what lies outside the ball.
        errors = rounding * self.norms
        return scores - self.penalty.prox(scores, self.lam).clip(-errors, errors)


# It takes a problem, a start and a tolerance for the gap, and returns the best solution it found.
Solver = Callable[[Problem, Solution, float], Solution]
