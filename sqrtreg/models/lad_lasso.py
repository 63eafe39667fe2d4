"""Penalized least absolute deviation and quantile regression."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from sqrtreg import _checks
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Unpenalized
from sqrtreg.losses.quantile import Quantile, typical_size
from sqrtreg.models.penalized import PenalizedModel, warn_if_interpolating
from sqrtreg.models.solving import check_limits, choose_method, warn_if_unconverged
from sqrtreg.penalties import L1, Penalty
from sqrtreg.results import Estimate, LADLassoResults
from sqrtreg.rules.base import LamChoice, Rule, Setting
from sqrtreg.rules.table import choose_level
from sqrtreg.solvers import Problem, Solution, convex_part
from sqrtreg.solvers.path import Point, warm_started
from sqrtreg.solvers.quantile_methods import QUANTILE_METHODS
from sqrtreg.solvers.stacking import stack

# In comparing levels, a residual counts for at most this many median deviations of the response.
OUTLIER = 10


class LADLasso(PenalizedModel):
    """Penalized least absolute deviation, and quantile regression.

    It minimizes ``2·Σ ρ_τ(yᵢ − a − xᵢ′β) + λ·P(ψ ∘ β)``, whose loss is ‖r‖₁ at the median. It
    withstands outliers in y of any size, and a good λ does not depend on the law of the noise.

    Parameters
    ----------
    endog, exog, intercept, standardize, unpenalized, missing
        As for `SqrtLasso`.
    penalty : {"l1", "l1-l2", "scad", "mcp"} or penalty
        P: a short name, or an instance of one of these from `sqrtreg.penalties`.
    absorb : None
        Fixed effects cannot be absorbed under this loss. Make them `unpenalized` dummies.
    weights : label or array_like, optional
        Positive weights on the rows' losses. Their scale does not matter.
    quantile : float
        τ, between 0 and 1.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 500))
    >>> y = 3 * X[:, 7] - 2 * X[:, 42] + rng.standard_cauchy(200)
    >>> sqrtreg.LADLasso(y, X).fit().selected
    array([ 7, 42])
    """

    _growth = 1.0
    _measure = "mean check loss"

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
        quantile: float = 0.5,
    ) -> None:
        if absorb is not None:
            raise ValueError(
                "`absorb` removes means, which does not remove fixed effects from a quantile. Put "
                "the factor among the regressors, as C(firm), and name it in `unpenalized`."
            )
        self.quantile = _checks.number(quantile, "quantile", high=1)
        super().__init__(
            endog, exog, penalty, intercept, standardize, unpenalized, None, weights, missing
        )

    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: None = None,
        method: str = "auto",
        tol: float = 1e-8,
        maxiter: int | None = None,
    ) -> LADLassoResults:
        """Choose λ and solve.

        Parameters
        ----------
        lam : float, str or rule
            The level λ; the name of a rule ("sign", "wang", "qin-zhang", "cv", "aic", "bic",
            "ebic"); or a rule with its settings, from `sqrtreg.rules`. "auto" is "qin-zhang" for
            the penalty "l1-l2", and "sign" for the others.
        cov_type, cov_kwds
            Only the default is needed: the rules already hold under heteroskedasticity.
        method : {"auto", "interior-point", "lp"}
            All end at an exact vertex. "auto" pivots there, with the help of an interior point
            method where that pays; "lp" hands the linear program to scipy's HiGHS.
        tol : float
            The largest relative duality gap, or stationarity residual, that counts as converged.
        maxiter : int, optional
            A limit on the solver's outer iterations.

        Returns
        -------
        LADLassoResults
        """
        tol, maxiter = check_limits(tol, maxiter)
        if cov_type != "nonrobust" or cov_kwds:
            raise ValueError(
                "LADLasso has no robust `cov_type`: its rules already hold under "
                "heteroskedasticity, and have no theory for dependent rows. Leave it out."
            )
        solver = choose_method(method, QUANTILE_METHODS, self._problem)
        choice = self._choose(self._tune(lam, method, tol)[1])
        problem = replace(self._problem, lam=choice.lam)
        solved, solution = solver.solve(problem, problem.origin(), tol, maxiter)
        warn_if_unconverged(solution, tol, method)
        warn_if_interpolating(solved, solution)
        estimate = self._estimate(solved, solution, tol)
        return LADLassoResults(self, self._prepared.parameters, estimate, choice, self.quantile)

    @staticmethod
    def _takes(penalty: Penalty) -> bool:
        return isinstance(penalty, L1)

    def _prepare(self) -> None:
        super()._prepare()
        assert isinstance(self._penalty, L1)
        free, columns = self._prepared.unprojected()
        # Outliers would make the mean so large that subtracting it loses the other rows' digits.
        self._origin = float(np.median(self.endog)) if self.intercept else 0.0
        self._n_free = free.shape[1]
        loss = Quantile(self.quantile, self._prepared.parameters.weights)
        response = self.endog - self._origin
        self._problem = stack(free, columns, response, loss, self._penalty)

    def _choose(self, lam: Any) -> LamChoice:
        return choose_level(lam, Setting(self._problem, Unpenalized(), self.standardize))

    def _estimate(self, problem: Problem, solution: Solution, tol: float) -> Estimate:
        parameters, first = self._prepared.parameters, self._n_free
        support = solution.coef.nonzero()[0]
        used, values = self._params(support, solution.coef[None, support])
        params = np.zeros(self.exog.shape[1] + parameters.added)
        params[used] = values[0]
        return Estimate(
            params=params,
            effects=[],
            residual=solution.residual,
            solution=replace(solution, coef=solution.coef[first:], scores=solution.scores[first:]),
            penalty=problem.penalty.restrict(np.arange(first, len(solution.coef))),
            support=parameters.in_exog(support[support >= first] - first),
            loadings=self._prepared.columns.loadings,
            kkt_residual=problem.kkt_residual(solution),
            tol=tol,
        )

    def _largest_level(self) -> float:
        problem = convex_part(self._problem)
        # No score can exceed its column's length times that of the longest dual point.
        longest = np.linalg.norm(problem.loss.gradient(np.ones(self.nobs))) / self.quantile
        bound = float(longest) * problem.penalty.dual_norm(problem.norms)
        solve = QUANTILE_METHODS["auto"].solve
        empty = solve(replace(problem, lam=2 * bound), self._problem.origin(), 1e-8, None)[1]
        return problem.penalty.dual_norm(empty.scores)

    def _default_level(self) -> float:
        return self._choose("auto").lam

    def _trace(self, levels: Floats, method: str, tol: float) -> Iterable[Point]:
        solver = choose_method(method, QUANTILE_METHODS, self._problem)
        return warm_started(self._problem, levels, self._problem.origin(), solver, tol)

    def _params(self, columns: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        prepared, is_free = self._prepared, columns < self._n_free
        free = np.zeros((len(coefs), self._n_free))
        free[:, columns[is_free]] = coefs[:, is_free]
        selected = columns[~is_free] - self._n_free
        positions = np.r_[prepared.parameters.forced, prepared.parameters.in_exog(selected)]
        slopes = coefs[:, ~is_free] / prepared.columns.loadings[selected]
        levels = self._origin + free[:, : self.intercept].sum(axis=1)
        return prepared.uncenter(positions, np.hstack([free[:, self.intercept :], slopes]), levels)

    def _degrees_of_freedom(self, point: Point) -> int:
        return int(np.count_nonzero(point.support >= self._n_free))

    def _row_losses(self, residuals: Floats) -> Floats:
        # A gross outlier's loss is nearly the same at every level, and would drown the differences.
        limit = OUTLIER * typical_size(self._problem.response)
        return Quantile(self.quantile).gradient(residuals) * residuals.clip(-limit, limit)

    def _losses(self, levels: Floats, points: list[Point]) -> Floats:
        parameters = self._prepared.parameters
        fitted = self._path(levels, points).predict(self.exog, parameters.added)
        losses = self._row_losses(self.endog - fitted.T)
        return self.nobs * np.average(losses, axis=1, weights=parameters.weights)
