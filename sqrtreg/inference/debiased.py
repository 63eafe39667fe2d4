"""Confidence intervals for coefficients of the square-root lasso."""

from typing import Any

import numpy as np

from sqrtreg.inference.base import InferenceModel
from sqrtreg.inference.results import InferenceResults
from sqrtreg.models.nodewise import union
from sqrtreg.rules.base import Rule

SOURCE = (
    "Each coefficient is corrected along the residual of its column's nodewise square-root lasso "
    "(Zhang and Zhang 2014; van de Geer et al. 2014)."
)


class DebiasedLasso(InferenceModel):
    """Debiased coefficients (Zhang and Zhang 2014; van de Geer, Bühlmann, Ritov and Dezeure 2014).

    The square-root lasso's β̂ⱼ is corrected to ``β̂ⱼ + zⱼ′(y − Xβ̂) / zⱼ′xⱼ``. Here zⱼ is the least
    squares residual of column j on those that its nodewise square-root lasso selects, and on the
    others in the support of β̂, so that none of their shrinkage is left in the estimate. Unlike
    treatments in `DoubleSelection`, the columns may outnumber the rows.

    Parameters
    ----------
    endog : array_like
        The response y, of length n.
    exog : array_like or sparse matrix
        The regressors X.
    columns : label, int or list of these, optional
        The columns or formula terms whose coefficients are wanted; by default all the penalized.
    intercept, unpenalized, absorb, weights, missing
        As in `SqrtLasso`. They apply to every equation.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 500))
    >>> y = 3 * X[:, 7] + rng.standard_normal(100)
    >>> sqrtreg.DebiasedLasso(y, X, columns=[7, 8]).fit().pvalues < 0.01
    array([ True, False])
    """

    def __init__(
        self,
        endog: Any,
        exog: Any,
        columns: Any = None,
        *,
        intercept: bool = True,
        unpenalized: Any = None,
        absorb: Any = None,
        weights: Any = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(endog, exog, missing, absorb=absorb, weights=weights)
        named = self._data.positions([] if columns is None else columns, "columns")
        if columns is not None and not len(named):
            raise ValueError("`columns` is empty. Name at least one, or leave it out to get all.")
        self._prepare(intercept, self._unpenalized_in_exog(unpenalized), absorb, named)
        self._named_columns["columns"] = named
        self._targets = (
            self._others(self._forced) if columns is None else self._locate_targets(named)
        )

    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        tol: float = 1e-8,
    ) -> InferenceResults:
        """Fit the response and each named column on the others, and correct the coefficients.

        Parameters
        ----------
        lam, cov_type, cov_kwds, tol
            As in `SqrtLasso.fit`. `cov_type` sets both the loadings and the standard errors.

        Returns
        -------
        InferenceResults
        """
        options = self._options(lam, cov_type, cov_kwds, tol, joint=1)
        regressions, response, forced = self._regressions, self._prepared.response, self._forced
        candidates = self._others(forced)
        outcome = regressions.select(response, candidates, options, forced)
        fitted = regressions.span(np.union1d(outcome.columns, forced))

        selections, influence = (
            {self.endog_names: outcome},
            np.empty((len(self._targets), self.nobs)),
        )
        nodes = regressions.nodes(self._targets, options, self._name, forced)
        for row, target, node in zip(influence, self._targets, nodes, strict=True):
            selections[self._name(target)] = node
            others = np.setdiff1d(np.union1d(union(outcome, node), forced), [target])
            row[:] = self._with_targets(
                regressions.span(others), np.array([target])
            ).pseudoinverse()
        # Since zⱼ is orthogonal to the rest of the support, β̂ cancels from the corrected estimate.
        estimates = self._infer(
            influence @ response,
            influence,
            fitted.residualize(response),
            fitted,
            options.covariance,
        )
        inferred = self._package(estimates, selections, candidates, options)
        return InferenceResults(self, inferred, "Debiased Square-Root Lasso Results", SOURCE)
