"""Penalized least absolute deviation and quantile regression."""

from dataclasses import replace
from typing import Any

import numpy as np

from sqrtreg import _checks
from sqrtreg._typing import Floats
from sqrtreg.losses import Loss
from sqrtreg.losses.quantile import Quantile, typical_size
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.settings import ReadOnly
from sqrtreg.models.solving import warn_if_interpolating, warn_if_unconverged
from sqrtreg.models.unprojected import UnprojectedModel, refuse_absorb
from sqrtreg.penalties import L1, Penalty
from sqrtreg.results import LADLassoResults
from sqrtreg.rules.base import Rule
from sqrtreg.solvers import convex_part
from sqrtreg.solvers.path import Point
from sqrtreg.solvers.quantile_methods import QUANTILE_METHODS

# In comparing levels, a residual counts for at most this many median deviations of the response.
OUTLIER = 10


class LADLasso(UnprojectedModel):
    """Penalized least absolute deviation, and quantile regression.

    It minimizes ``2·Σ ρ_τ(yᵢ − a − xᵢ′β) + λ·P(ψ ∘ β)``, whose loss is ‖r‖₁ at the median. It
    withstands outliers in y of any size, and a good λ does not depend on the law of the noise.

    Parameters
    ----------
    endog, exog, intercept, standardize, unpenalized, missing, freq_weights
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
    _methods = QUANTILE_METHODS
    _nonrobust = (
        "its rules already hold under heteroskedasticity, and have no theory for dependent rows"
    )

    quantile = ReadOnly()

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
        quantile: float = 0.5,
        freq_weights: Any = None,
    ) -> None:
        refuse_absorb(absorb, "a quantile")
        self.quantile = _checks.number(quantile, "quantile", high=1)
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

    @explains_keywords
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
            The level λ; the name of a rule ("sign", "wang", "qin-zhang", "predict", "cv", "aic",
            "bic", "ebic"); or a rule with its settings, from `sqrtreg.rules`. "auto" is "qin-zhang"
            for the penalty "l1-l2", and "sign" for the others.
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
        solved, solution, choice = self._solve(lam, cov_type, cov_kwds, method, tol, maxiter)
        warn_if_unconverged(solution, tol, method)
        warn_if_interpolating(solved, solution)
        estimate = self._estimate(solved, solution, tol)
        return LADLassoResults(self, self._prepared.parameters, estimate, choice, self.quantile)

    @classmethod
    def _takes(cls, penalty: Penalty) -> bool:
        return isinstance(penalty, L1)

    def _loss(self) -> tuple[Floats, Loss]:
        # Outliers would make the mean so large that subtracting it loses the other rows' digits.
        self._origin = float(np.median(self.endog)) if self.intercept else 0.0
        return self.endog - self._origin, Quantile(self.quantile, self._prepared.parameters.weights)

    def _largest_level(self) -> float:
        problem = convex_part(self._problem)
        # No score can exceed its column's length times that of the longest dual point.
        longest = np.linalg.norm(problem.loss.gradient(np.ones(self.nobs))) / self.quantile
        bound = float(longest) * problem.penalty.dual_norm(problem.norms)
        solve = QUANTILE_METHODS["auto"].solve
        empty = solve(replace(problem, lam=2 * bound), self._problem.origin(), 1e-8, None)[1]
        return problem.penalty.dual_norm(empty.scores)

    def _row_losses(self, residuals: Floats) -> Floats:
        # A gross outlier's loss is nearly the same at every level, and would drown the differences.
        limit = OUTLIER * typical_size(self._problem.response)
        return Quantile(self.quantile).gradient(residuals) * residuals.clip(-limit, limit)

    def _losses(self, levels: Floats, points: list[Point]) -> Floats:
        parameters = self._prepared.parameters
        fitted = self._path(levels, points).predict(self.exog, parameters.added)
        losses = self._row_losses(self.endog - fitted.T)
        return self.nobs * np.average(losses, axis=1, weights=parameters.weights)
