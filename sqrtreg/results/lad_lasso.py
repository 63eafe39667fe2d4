"""The results of a penalized quantile regression."""

from functools import cached_property
from typing import Any

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.losses.quantile import Quantile
from sqrtreg.results.base import PenalizedResults
from sqrtreg.results.estimate import Estimate
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.quantile_refit import QuantileRefit
from sqrtreg.results.records import Record
from sqrtreg.rules import LamChoice

# The summary leaves a larger refit to `post_quantreg`.
MAX_REFIT_FLOPS = 1e7


class LADLassoResults(PenalizedResults):
    """The results of `LADLasso.fit`.

    Penalized coefficients are shrunk and selected, so they have no standard errors or p-values.

    Attributes
    ----------
    params, selected, loadings, resid, fittedvalues : Series or ndarray
        Labeled if the data were.
    quantile : float
        The quantile that was fitted.
    lam, lam_choice
        The penalty level, and the rule behind it with its inputs and rationale.
    objective, gap, converged, kkt_residual
        The value reached, and the certificate that it is optimal.
    nobs, df_model, df_resid, prsquared
        As in statsmodels.
    """

    _title = "Penalized Quantile Regression Results"
    _refit_name = "refit"
    _measures = ("prsquared",)

    def __init__(
        self,
        model: Any,
        parameters: Parameters,
        estimate: Estimate,
        lam_choice: LamChoice,
        quantile: float,
    ) -> None:
        super().__init__(model, parameters, estimate, lam_choice, "nonrobust")
        self.quantile = quantile

    @cached_property
    def prsquared(self) -> float:
        """The share of the check loss that the regressors remove (Koenker and Machado 1999)."""
        endog, weights = self._data.endog, self._parameters.weights
        if self._parameters.has_intercept:
            endog = endog - np.quantile(
                endog, self.quantile, method="inverted_cdf", weights=weights
            )
        loss = Quantile(self.quantile, weights)
        return max(1 - loss.value(self._estimate.residual) / loss.value(np.array(endog)), 0.0)

    def post_quantreg(self) -> Any:
        """Refit the selected and unpenalized columns with no penalty, which undoes the shrinkage.

        Returns
        -------
        statsmodels.regression.quantile_regression.QuantRegResults
            Its standard errors treat the selected set as given, so they overstate the precision.
            It is the exact optimum, and predicts from data like the model's. Under weights, its
            model's rows are the data's times their weights.
        """
        self._require_data("post_quantreg()")
        active = self._active
        if not len(active) or self.df_resid <= 0:
            raise ValueError(
                f"There is nothing to refit with {len(active)} selected and unpenalized columns on "
                f"{self.nobs} rows. Use a {'larger' if len(active) else 'smaller'} `lam`."
            )
        return self._exact_refit().results()

    def post_ols(self) -> Any:
        """Return `post_quantreg()`: every model's refit has this name, whatever its loss."""
        return self.post_quantreg()

    def _describe(self, with_data: bool) -> Record:
        return super()._describe(with_data) | {"quantile": self.quantile}

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        super()._rebuild(model, parameters, record)
        self.quantile = record["quantile"]

    def _simulate_null(self) -> LamChoice:
        raise ValueError(
            f"The rule {self.lam_choice.rule!r} simulates nothing. Fit with lam='sign' to plot the "
            "null distribution."
        )

    def _fit_statistics(self) -> list[tuple[str, str]]:
        return [("Quantile:", f"{self.quantile:g}"), ("Pseudo R-squared:", f"{self.prsquared:.3f}")]

    def _refit_params(self) -> Floats | None:
        size = len(self._active)
        if not size or self.df_resid <= 0 or self.nobs * size**2 > MAX_REFIT_FLOPS:
            return None
        refit = self._exact_refit()
        return refit.params if refit.converged else None

    def _exact_refit(self) -> QuantileRefit:
        start, residual = self._estimate.params[self._active], self._estimate.residual
        return QuantileRefit(self._parameters, self._active, start, residual, self.quantile)

    def _notes(self) -> list[str]:
        return [*super()._notes(), "Selection invalidates the usual p-values, so none are shown."]
