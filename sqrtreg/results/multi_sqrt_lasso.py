"""The results of a calibrated multivariate regression."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._typing import Floats
from sqrtreg.results.estimate import Estimate
from sqrtreg.results.least_squares import MAX_REFIT_FLOPS
from sqrtreg.results.matrix import MatrixResults
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.refit import Refit
from sqrtreg.results.summary import Table
from sqrtreg.rules import LamChoice
from sqrtreg.rules.covariance import Covariance


class MultiSqrtLassoResults(MatrixResults):
    """The results of `MultiSqrtLasso.fit`.

    Attributes
    ----------
    params, resid, fittedvalues : DataFrame or ndarray
        With a column for each response, as has ``predict()``.
    selected, loadings : Index, Series or ndarray
        The penalized columns that some response uses, and the weight ψ of each column.
    effects : dict of DataFrame
        The fixed effects, by absorbed factor.
    lam, lam_choice, objective, gap, converged, kkt_residual, nobs
        As in `SqrtLassoResults`.
    df_model, df_resid
        The same, counting the columns that any response uses.
    """

    _title = "Calibrated Multivariate Regression Results"
    _can_predict = False
    _refit_name = "post-OLS"
    _measures = ("ssr", "rsquared", "sigma")

    def __init__(
        self, model: Any, parameters: Parameters, estimate: Estimate, lam_choice: LamChoice
    ) -> None:
        super().__init__(model, parameters, estimate, lam_choice, "nonrobust")

    @cached_property
    def ssr(self) -> Any:
        """Each response's sum of squared residuals, under weights whose mean is one."""
        return self._by_response(self._squares(self._estimate.residual))

    @cached_property
    def sigma(self) -> Any:
        """Each response's noise level, ‖rₖ‖/√n; n leaves out effects and `unpenalized` columns.

        Shrinkage inflates it where the signal is strong. The refit's ``scale`` has no such bias.
        """
        free_rows = self.nobs - self._parameters.n_absorbed - len(self._parameters.forced)
        return self._by_response(np.sqrt(self._squares(self._estimate.residual) / free_rows))

    @cached_property
    def rsquared(self) -> Any:
        """The explained share of each response's variation; uncentered with no intercept."""
        endog, parameters = self._data.endog, self._parameters
        if self._is_centered:
            endog = endog - np.average(endog, axis=0, weights=parameters.weights)
        shares = self._squares(self._estimate.residual) / self._squares(endog)
        return self._by_response(np.maximum(1 - shares, 0.0))

    def post_ols(self) -> Any:
        """Refit each response by least squares, on its own selected and unpenalized columns.

        Returns
        -------
        dict or list of statsmodels.regression.linear_model.RegressionResults
            By the response's name, or in order if the data had no labels. The standard errors
            treat the selected set as given, so they overstate the precision.
        """
        self._require_data("post_ols()")
        results = []
        for place, name in enumerate(names := self.model.endog_names):
            active = self._active[self._is_used[:, place]]
            refit = Refit(self._parameters.of_response(place), active) if len(active) else None
            if refit is None or refit.df_resid <= 0:
                raise ValueError(
                    f"There is nothing to refit for {name!r}, with {len(active)} selected and "
                    f"unpenalized columns on {self.nobs} rows. Use a "
                    f"{'larger' if len(active) else 'smaller'} `lam`."
                )
            results.append(refit.results(Covariance()))
        is_labeled = self._parameters.names is not None
        return dict(zip(names, results, strict=True)) if is_labeled else results

    @cached_property
    def _is_used(self) -> np.ndarray:
        """Flags, for each active column, the responses whose refit has it."""
        is_used = self._estimate.params[self._active] != 0
        is_used[: len(self._parameters.unpenalized)] = True
        return is_used

    def _squares(self, values: Floats) -> Floats:
        return self.nobs * np.average(np.square(values), axis=0, weights=self._parameters.weights)

    def _by_response(self, values: Floats) -> Any:
        is_labeled = self._parameters.names is not None
        return pd.Series(values, self._parameters.outputs) if is_labeled else values

    def _simulate_null(self) -> LamChoice:
        return self._tuned_model()._choose("exact")

    def _fit_statistics(self) -> list[tuple[str, str]]:
        return [
            ("No. Responses:", str(len(self.rsquared))),
            ("Mean R-squared:", f"{self.rsquared.mean():.3f}"),
        ]

    def _refit_params(self) -> Floats | None:
        params, sizes = np.zeros(self._is_used.shape), self._is_used.sum(axis=0)
        if sizes.max() >= self.nobs - self._parameters.n_absorbed:
            return None
        if self.nobs * np.square(sizes).sum() > MAX_REFIT_FLOPS:
            return None
        for place in sizes.nonzero()[0]:
            is_used = self._is_used[:, place]
            refit = Refit(self._parameters.of_response(place), self._active[is_used])
            if refit.rank < sizes[place]:
                return None
            params[is_used, place] = refit.params
        return params

    def _tables(self) -> list[Table]:
        measures = np.array([self.sigma, self.rsquared])
        return super()._tables() + self._side_by_side("", ["Noise level", "R-squared"], measures)

    def _notes(self) -> list[str]:
        notes = super()._notes()
        if not self._is_centered:
            notes.append("There is no intercept, so R-squared is uncentered.")
        return [*notes, "Selection invalidates the usual p-values, so none are shown."]
