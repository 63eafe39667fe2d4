"""What the logit and the multinomial logit share."""

from dataclasses import replace
from math import sqrt
from typing import Any, Self

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.frames.messages import quoted
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.runaways import Runaways
from sqrtreg.models.solving import warn_if_unconverged
from sqrtreg.models.unprojected import UnprojectedModel, refuse_absorb
from sqrtreg.penalties import Penalty
from sqrtreg.results import Estimate
from sqrtreg.results.maximum_likelihood import AFFORDABLE, all_classes, maximize, step_flops
from sqrtreg.results.separation import Separation
from sqrtreg.rules.base import LamChoice, Setting
from sqrtreg.rules.likelihood import keep_promise
from sqrtreg.rules.table import is_auto
from sqrtreg.solvers import Method, Problem, Solution, convex_part
from sqrtreg.solvers.path import Point


class LikelihoodModel(UnprojectedModel):
    """A model of class labels, whose loss is the negative log-likelihood."""

    _response = "labels"
    _growth = 1.0
    _measure = "mean deviance"
    _nonrobust = "its rules take the variance of a label from the likelihood"
    # In a fold of cross-validation, which of the whole sample's classes it has.
    _present: Floats | None = None

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        penalty: str | Penalty = "l1",
        intercept: bool = True,
        standardize: bool = True,
        unpenalized: Any = None,
        absorb: None = None,
        weights: Any = None,
        missing: str = "raise",
        *,
        freq_weights: Any = None,
    ) -> None:
        refuse_absorb(absorb, "a logit")
        super().__init__(
            endog,
            exog,
            penalty,
            intercept,
            standardize,
            unpenalized,
            None,
            weights,
            missing,
            freq_weights=freq_weights,
        )

    @property
    def classes(self) -> Any:
        """The labels that occur, in order. `endog` holds positions among them."""
        return self._prepared.parameters.classes

    def _check_classes(self, classes: Any) -> None:
        if len(classes) < 2:
            advice = "Check the column and the choice of rows."
            if self._present is not None:
                advice = "The other rows are all held out. Use other folds, or lam='auto'."
            elif dropped := self._data.dropped_rows:
                advice += (
                    f" {dropped} row(s) with missing values were dropped: leave out any regressor "
                    "that is observed for one class only."
                )
            raise ValueError(
                f"The response {self.endog_names!r} has the single class {quoted(classes[0])} on "
                f"the {self.nobs} row(s) used, so there is nothing to explain. {advice}"
            )

    def _prepare(self) -> None:
        self._check_classes(self._data.classes)
        super()._prepare()

    def _bind(self) -> None:
        super()._bind()
        self._null: Solution | None = None
        self._is_decided = False

    def _fit(self, *options: Any) -> tuple[Estimate, LamChoice, Separation | None]:
        """Solve with the arguments of ``fit``, and tell whether the fit runs off to infinity."""
        problem, solution, choice = self._solve(*options)
        *_, method, tol, _ = options
        runaway = Runaways(self._prepared.parameters, problem, self._n_free).of_fit(solution)
        if runaway is None:
            warn_if_unconverged(solution, tol, method)
        return self._estimate(problem, solution, tol), choice, runaway

    def _unbounded(self, levels: Floats, points: list[Point], suspects: list[int]) -> list[int]:
        runaways = Runaways(self._prepared.parameters, self._problem, self._n_free)
        found = {place: runaways.of_point(levels[place], points[place]) for place in suspects}
        unbounded = [place for place in suspects if found[place]]
        if unbounded and (first := found[unbounded[0]]):
            first.warn_of_path(levels[unbounded], len(levels))
        return unbounded

    def _null_fit(self) -> Solution:
        """Return the fit of all that costs no penalty, such as the intercept."""
        if self._null is None:
            problem, coef = convex_part(self._problem), np.zeros(len(self._problem.norms))
            first = self._n_free * self._count
            weights = self._prepared.parameters.weights
            if self._n_free > self.intercept:
                coef[:first], self._is_decided = self._maximize(self._prepared.unprojected()[0])
            elif self.intercept:
                logs = np.log(np.bincount(self.endog.astype(np.intp), weights))
                coef[:first] = (logs - logs[0])[-self._count :]
            start = problem.certify(coef, problem.residual(coef))
            free = problem.penalty.null_space(len(coef))
            if free is not None and free.rank > first and not self._is_decided:
                # No score can exceed its column's length times that of the longest dual point.
                longest = sqrt(2 * (self.nobs if weights is None else weights @ weights))
                bound = longest * problem.penalty.dual_norm(problem.norms.copy())
                problem = replace(problem, lam=bound + 10 * problem.penalty.dual_norm(start.scores))
                start = problem.certify(coef, start.residual, start.dual, start.scores)
                start = self._methods["auto"].solve(problem, start, 1e-12, None)[1]
            self._null = start
        return self._null

    def _solver(self, method: str) -> Method:
        solver = super()._solver(method)
        self._null_fit()
        # If the unpenalized columns tell every row's class, a solver could only inflate them.
        if self._is_decided:
            return Method(_stay, _stay)

        def convex(problem: Problem, start: Solution, tol: float, maxiter: int | None) -> Solution:
            is_unshrunk = problem.lam == 0 and problem.design is self._problem.design
            coef = self._separating() if is_unshrunk else None
            if coef is None:
                return solver.convex(problem, start, tol, maxiter)
            return problem.certify(coef, problem.residual(coef))

        return solver._replace(convex=convex)

    def _separating(self) -> Floats | None:
        """Return coefficients that tell every row's class, if there are any to be found cheaply."""
        free, columns = self._prepared.unprojected()
        size = len(columns.norms)
        if step_flops(self.nobs, self._n_free + size, len(self.classes)) > AFFORDABLE:
            return None
        coef, is_complete = self._maximize(np.c_[free, columns.design.columns(np.arange(size))])
        return coef if is_complete else None

    def _maximize(self, exog: Floats) -> tuple[Floats, bool]:
        """Return the unpenalized fit in the solver's layout, and whether it separates all rows."""
        maximum = maximize(exog, self.endog, self._prepared.parameters.weights, self.intercept)
        coef = np.pad(maximum.params, [(0, 0), (1, 0)])[:, -self._count :]
        return coef.ravel(), maximum.is_complete

    def _start(self, problem: Problem) -> Solution:
        null = self._null_fit()
        return convex_part(problem).certify(null.coef.copy(), null.residual, null.dual, null.scores)

    def _setting(self) -> Setting:
        return super()._setting()._replace(noise=self._null_fit().residual)

    def _choose(self, lam: Any) -> LamChoice:
        choice = super()._choose(lam)
        return keep_promise(choice, self._setting(), may_change=is_auto(lam))

    def _largest_level(self) -> float:
        return self._problem.penalty.dual_norm(self._null_fit().scores)

    def _deviances(self, levels: Floats, points: list[Point], free_rows: int) -> Floats:
        return 2 * self._losses(levels, points)

    def _on_rows(self, rows: Indices) -> Self:
        data, model = self._data, self._copy_on(rows)
        assert data.classes is not None
        model._present, codes = np.unique(data.endog[rows], return_inverse=True)
        classes = data.classes[model._present.astype(np.intp)]
        model._data = replace(model._data, endog=codes.astype(np.float64), classes=classes)
        model._prepare()
        return model

    def _residuals(self, endog: Floats, fitted: Floats) -> Floats:
        """Return the log odds of each class against the label.

        A class that the fit never saw is as unlikely at every level, so its rows count for nothing.
        """
        assert self._present is not None
        linear = all_classes(fitted.reshape(len(fitted), -1, len(endog)))
        is_label = self._present[:, None] == endog
        leads = linear - (linear * is_label).sum(axis=1, keepdims=True)
        leads[..., ~is_label.any(axis=0)] = np.r_[0.0, np.full(len(is_label) - 1, -np.inf)][:, None]
        return leads

    def _row_losses(self, residuals: Floats) -> Floats:
        return 2 * np.logaddexp.reduce(residuals, axis=1)


def _stay(problem: Problem, start: Solution, tol: float, maxiter: int | None) -> Solution:
    return start
