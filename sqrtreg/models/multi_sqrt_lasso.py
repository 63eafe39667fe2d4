"""Calibrated multivariate regression."""

from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import warn
from sqrtreg.losses import Calibrated
from sqrtreg.models.general import GeneralModel
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.solving import warn_if_unconverged, warn_of_interpolation
from sqrtreg.penalties import Penalty
from sqrtreg.results import Estimate, MultiSqrtLassoResults
from sqrtreg.rules.base import LamChoice, Rule, Setting
from sqrtreg.rules.calibrated import allow_for_correlation
from sqrtreg.rules.remedies import Review
from sqrtreg.rules.table import is_auto
from sqrtreg.solvers import Problem, Solution, convex_part
from sqrtreg.solvers.path import Point
from sqrtreg.solvers.problem import ROUNDING
from sqrtreg.solvers.stacking import stack

# The gap is shared, so one response's zero residual is resolved only to about this share of it.
NO_RESIDUAL = 1e-6
# A response is not certified if the objective's possible excess is above this share of it.
SWAMPED = 1e-4


class MultiSqrtLasso(GeneralModel):
    """The calibrated multivariate regression of Liu, Wang and Zhao (2015).

    It minimizes ``Σₖ ‖yₖ − aₖ − Xβₖ‖₂ + λ·P(ψ ∘ B)`` over a column βₖ of B for each response. Each
    response has its own square root, so one λ suits them all, however their noise levels differ.
    The penalty does compare coefficients across responses, so these should be in like units.

    Parameters
    ----------
    endog : array_like or DataFrame
        The responses, n by m. In a formula they are joined by ``+``, as in ``"y1 + y2 ~ ."``.
    exog, intercept, standardize, unpenalized, absorb, weights, missing, freq_weights
        As for `SqrtLasso`. They apply to every response.
    penalty : str or penalty
        "group" is Σⱼ‖Bⱼ‖₂ over the rows of B, which keeps or drops a column, or a formula's term,
        for all responses at once. "l1", "elastic-net", "slope", "scad" and "mcp" act on each entry;
        "sparse-group" does both.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 200))
    >>> Y = X[:, [7, 42]] @ [[2, 1, -2], [1, -1, 3]] + rng.standard_normal((100, 3)) * [0.1, 1, 3]
    >>> sqrtreg.MultiSqrtLasso(Y, X).fit().selected
    array([ 7, 42])
    """

    _response = "many"
    _growth = 0.5
    _measure = "mean squared error, as a share of each response's variance"
    _nonrobust = "the responses share their loadings, and each would need its own"

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        penalty: str | Penalty = "group",
        intercept: bool = True,
        standardize: bool = True,
        unpenalized: Any = None,
        absorb: Any = None,
        weights: Any = None,
        missing: str = "raise",
        *,
        freq_weights: Any = None,
    ) -> None:
        super().__init__(
            endog,
            exog,
            penalty,
            intercept,
            standardize,
            unpenalized,
            absorb,
            weights,
            missing,
            freq_weights=freq_weights,
        )

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: None = None,
        method: str = "auto",
        tol: float = 1e-8,
        maxiter: int | None = None,
    ) -> MultiSqrtLassoResults:
        """Choose λ and solve.

        Parameters
        ----------
        lam : float, str or rule
            The level λ; the name of a rule ("exact", "belloni", "cv", "aic", "bic", "ebic"); or a
            rule with its settings, from `sqrtreg.rules`. "auto" is "belloni" for l1, SCAD and MCP,
            and otherwise "exact", with the correlation of the responses' residuals, if any.
        cov_type, cov_kwds
            Only the default is supported.
        method, tol, maxiter
            As in `LogitLasso.fit`.

        Returns
        -------
        MultiSqrtLassoResults

        Warns
        -----
        InterpolationWarning
            If the fit leaves no residual in some response.
        statsmodels.tools.sm_exceptions.ConvergenceWarning
            If the gap is above `tol`, or a response is too small beside the others to count in it.
        """
        settings = cov_type, cov_kwds, method, tol, maxiter
        problem, solution, choice = self._solve(lam, *settings)
        if choice.promise and not problem.interpolates(solution):
            choice = self._keep_promise(choice, solution, may_change=is_auto(lam))
        if choice.lam != problem.lam:
            problem, solution, _ = self._solve(choice.lam, *settings)
        warn_if_unconverged(solution, tol, method)
        self._warn_by_response(solution, choice.lam, tol)
        estimate = self._estimate(problem, solution, tol)
        return MultiSqrtLassoResults(self, self._prepared.parameters, estimate, choice)

    def _keep_promise(self, choice: LamChoice, solution: Solution, may_change: bool) -> LamChoice:
        """Return the choice, another whose promise holds, or the reason that it has none."""
        setting, shape = self._setting(), (self._count, self.nobs)
        review = Review(
            choice,
            setting,
            self._prepared.columns,
            np.unique(solution.coef.nonzero()[0] // self._count),
            self._problem.response.reshape(shape),
            solution.residual.reshape(shape),
            self._prepared.roots,
            may_change,
        )
        choice = allow_for_correlation(choice, setting, review.noise(), may_change)
        verdict = review._replace(choice=choice).verdict() if choice.promise else choice
        assert isinstance(verdict, LamChoice)
        return verdict

    def _default_level(self) -> float:
        return self.fit().lam

    def _warn_by_response(self, solution: Solution, lam: float, tol: float) -> None:
        def named(flags: np.ndarray) -> str:
            return list_names([repr(self.endog_names[place]) for place in flags.nonzero()[0]])

        sizes = self._lengths()
        if (is_exact := self._lengths(solution.residual) <= NO_RESIDUAL * sizes).any():
            warn_of_interpolation(named(is_exact), lam)
        excess = min(max(solution.gap, ROUNDING), tol, 1e-8) * solution.objective
        if (is_swamped := excess > SWAMPED * sizes).any():
            warn(
                f"The fit of {named(is_swamped)} is not certified: other responses are so much "
                "larger that it does not count in the gap. Put the responses in like units.",
                ConvergenceWarning,
            )

    def _stack(self) -> Problem:
        prepared, count = self._prepared, self._count
        self._each = [prepared.for_response(place) for place in range(count)]
        response = np.concatenate([each.response for each in self._each])
        nothing = np.empty((self.nobs, 0))
        return stack(nothing, prepared.columns, response, Calibrated(count), self._penalty, count)

    def _setting(self) -> Setting:
        return Setting(self._problem, self._prepared.unpenalized, self.standardize)

    def _start(self, problem: Problem) -> Solution:
        return convex_part(problem).certify(np.zeros(len(problem.norms)), problem.response)

    def _largest_level(self) -> float:
        problem = convex_part(self._problem)
        dual = problem.loss.gradient(problem.without_free_part(problem.response))
        return problem.penalty.dual_norm(problem.design.rmatvec(dual))

    def _in_data_units(self, rows: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        slopes = coefs / self._prepared.columns.loadings[rows, None]
        parts = [each.complete(rows, slopes[..., k]) for k, each in enumerate(self._each)]
        return parts[0][0], np.stack([values for _, values in parts], axis=2)

    def _estimate(self, problem: Problem, solution: Solution, tol: float) -> Estimate:
        estimate, roots = super()._estimate(problem, solution, tol), self._prepared.roots
        residual = estimate.residual if roots is None else estimate.residual / roots[:, None]
        slopes = estimate.params[estimate.support + self._prepared.parameters.added]
        effects = [
            each.params(estimate.support, slopes[:, k].copy(), residual[:, k].copy())[1]
            for k, each in enumerate(self._each)
        ]
        by_factor = [np.column_stack(levels) for levels in zip(*effects, strict=True)]
        return estimate._replace(residual=residual, effects=by_factor)

    def _lengths(self, residual: Floats | None = None) -> Floats:
        """Return the length of each response's part of `residual`, by default at B = 0."""
        stacked = self._problem.response if residual is None else residual
        return np.linalg.norm(stacked.reshape(self._count, -1), axis=1)

    def _losses(self, levels: Floats, points: list[Point]) -> Floats:
        problem, size = self._problem, len(self._problem.norms)
        return np.array([self._lengths(problem.residual(point.coef(size))) for point in points])

    def _busiest(self, point: Point, df: int) -> int:
        return min(df, int(np.bincount(point.support % self._count, minlength=1).max()))

    def _row_losses(self, residuals: Floats) -> Floats:
        return self.nobs * np.square(residuals / self._lengths()[:, None]).mean(axis=1)
