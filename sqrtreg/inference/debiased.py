"""Confidence intervals for coefficients of the square-root lasso."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Span
from sqrtreg.inference.base import InferenceModel
from sqrtreg.inference.inferred import Inferred
from sqrtreg.inference.results import InferenceResults
from sqrtreg.inference.selection import Request
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.nodewise import Selection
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
    intercept, unpenalized, absorb, weights, missing, freq_weights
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
        freq_weights: Any = None,
    ) -> None:
        super().__init__(
            endog, exog, missing, absorb=absorb, weights=weights, freq_weights=freq_weights
        )
        named = self._data.positions([] if columns is None else columns, "columns")
        if columns is not None and not len(named):
            raise ValueError("`columns` is empty. Name at least one, or leave it out to get all.")
        self._prepare(intercept, self._unpenalized_in_exog(unpenalized), absorb, named)
        self._named_columns["columns"] = named
        self._controls = self._others(self._forced)
        self._targets = self._controls if columns is None else self._locate_targets(named)

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        tol: float = 1e-8,
        cluster: Any = None,
    ) -> InferenceResults:
        """Fit the response and each named column on the others, and correct the coefficients.

        Parameters
        ----------
        lam, cov_type, cov_kwds, tol, cluster
            As in `DoubleSelection.fit`.

        Returns
        -------
        InferenceResults
        """
        request = Request(self._options(lam, cov_type, cov_kwds, cluster, tol, joint=1))
        title = "Debiased Square-Root Lasso Results"
        return InferenceResults(
            self, self._retreating(self._estimate, request), title, SOURCE, request
        )

    def _estimate(self, request: Request) -> Inferred:
        response, covariance = self._prepared.response, request.options.covariance
        selector = self._selector(request, self._forced)
        nodes = selector.for_nodes(self._targets, self._name)
        outcome = selector.for_outcome(response, nodes)
        shared = np.union1d(outcome.columns, self._forced)
        fitted = self._regressions.span(shared)
        residual = fitted.residualize(response)
        self._require_noise(residual)

        # Since zⱼ is orthogonal to the rest of the support, β̂ cancels from the corrected estimate.
        influence, variances = np.empty((len(nodes), self.nobs)), np.empty(len(nodes))
        has_own_noise = request.is_auto or covariance.is_jackknife
        for place, (row, span) in enumerate(self._final_regressions(shared, fitted, nodes)):
            influence[place] = row
            if has_own_noise:
                variances[place] = covariance.of_sums(row, span.residualize(response), span)[0, 0]
        matrix = None
        if has_own_noise:
            # Each variance is that of the column's own regression. One residual gives correlations.
            matrix = _with_diagonal(covariance.of_sums(influence, residual, fitted), variances)
        estimates = self._infer(influence @ response, influence, residual, fitted, request, matrix)
        return self._package(estimates, [outcome, *nodes], selector.choice(outcome, nodes), request)

    def _final_regressions(
        self, shared: Indices, fitted: Span, nodes: list[Selection]
    ) -> Iterator[tuple[Floats, Span]]:
        """Yield each target's influence, and the span of its node's columns and the `shared` ones.

        `fitted` is the span of the latter.
        """
        regressions = self._regressions
        is_regular = len(fitted.independent) == len(shared) and fitted.rank < self.nobs
        inverse = fitted.pseudoinverse()
        for target, node in zip(self._targets, nodes, strict=True):
            more = np.setdiff1d(node.columns, shared)
            if target not in shared:
                controls = regressions.span(more, fitted)
            elif is_regular and not len(more):
                yield inverse[shared.searchsorted(target)], fitted
                continue
            else:
                controls = regressions.span(np.setdiff1d(np.union1d(shared, more), [target]))
            span = self._with_targets(controls, np.array([target]))
            yield span.pseudoinverse()[0], span


def _with_diagonal(matrix: Floats, variances: Floats) -> Floats:
    """Rescale a covariance matrix so that it has these `variances`."""
    before = matrix.diagonal()
    ratios = np.divide(variances, before, out=np.zeros(len(before)), where=before > 0)
    matrix = matrix * np.outer(*[np.sqrt(ratios.clip(min=0.0))] * 2)
    np.fill_diagonal(matrix, variances)
    return matrix
