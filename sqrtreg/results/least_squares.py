"""What the results share whose refit is least squares."""

from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np

from sqrtreg import _checks
from sqrtreg._text import format_number
from sqrtreg._typing import Floats
from sqrtreg.frames.lazy import is_lazy
from sqrtreg.frames.lazy_rows import predict_lazily
from sqrtreg.losses import SquareRoot
from sqrtreg.results.base import PenalizedResults
from sqrtreg.results.estimate import Estimate
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.records import Record, describe_covariance, rebuild_covariance
from sqrtreg.results.refit import Refit
from sqrtreg.rules import Exact, LamChoice
from sqrtreg.rules.base import Setting
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.sup_score import SupScoreTest, sup_score_test
from sqrtreg.solvers import Problem

# The summary leaves the refit to `post_ols` beyond this many operations, about a second's worth.
MAX_REFIT_FLOPS = 1e10


class LeastSquaresResults(PenalizedResults):
    """The results of a fit whose loss sees only the length of the residual."""

    _refit_name = "post-OLS"
    _measures = ("ssr", "rsquared")
    # The argument of ``fit`` that sets how much is selected.
    _dial = "lam"

    def __init__(
        self,
        model: Any,
        parameters: Parameters,
        estimate: Estimate,
        lam_choice: LamChoice,
        covariance: Covariance,
    ) -> None:
        super().__init__(model, parameters, estimate, lam_choice, covariance.name)
        self._covariance = covariance

    @cached_property
    def ssr(self) -> float:
        """The sum of squared residuals, under weights whose mean is one."""
        return float(np.square(self._estimate.solution.residual).sum())

    @cached_property
    def rsquared(self) -> float:
        """The share of the response's variation that is explained; uncentered with no intercept."""
        endog, mean = self._data.endog, self._parameters.mean
        total = self.nobs * mean(np.square(endog - mean(endog) if self._is_centered else endog))
        return max(float(1 - self.ssr / total), 0.0)

    def predict(self, exog: Any = None, absorb: Any = None) -> Any:
        """Predict the response for new rows.

        Parameters
        ----------
        exog : array_like, sparse matrix, DataFrame or Dask collection, optional
            Data like the model's. A formula's transforms and categories are applied as they were
            learned. By default, the rows that were fitted.
        absorb : array_like, optional
            The new rows' levels of the absorbed factors, unless those are columns of `exog`.

        Returns
        -------
        ndarray or Series
            One value per row; NaN where a regressor is missing. It is lazy for Dask data.
        """
        if not is_lazy(exog) or absorb is not None:
            return super().predict(exog, absorb)
        light: Any = self._without_data()
        return predict_lazily(light.predict, self._data.encoder, exog)

    def post_ols(self) -> Any:
        """Refit the selected and unpenalized columns by least squares, which undoes the shrinkage.

        Returns
        -------
        statsmodels.regression.linear_model.RegressionResults
            Its standard errors are of the fit's `cov_type`. They treat the selected set as given,
            so they overstate the precision. It predicts from data like the model's. Fixed
            effects are removed from its data, and counted in its statistics and predictions.
        """
        self._require_data("post_ols()")
        if not len(self._active):
            raise ValueError(
                f"Nothing is selected and there is no intercept. Use a smaller `{self._dial}`."
            )
        refit = Refit(self._parameters, self._active)
        if refit.df_resid <= 0:
            raise ValueError(
                f"The {len(self._active)} selected and unpenalized columns fit all {self.nobs} "
                "rows exactly, which leaves no degrees of freedom for a refit. Use a larger "
                f"`{self._dial}`."
            )
        return refit.results(self._covariance)

    def sup_score_test(self, draws: int = 5000, seed: int = 0) -> SupScoreTest:
        """Test that no penalized column matters, given the unpenalized ones and the fixed effects.

        It is the analog of the F test for any number of columns. It follows `cov_type`, and does
        not depend on λ or the penalty.

        Parameters
        ----------
        draws : int
            The number of draws of the multiplier bootstrap.
        seed : int
            The seed. The same seed and data give the same p-value.

        Returns
        -------
        SupScoreTest
            A named tuple of the `statistic`, its `pvalue`, and the `column` that attains it.
        """
        self._require_data("sup_score_test()")
        draws, seed = _checks.count(draws, "draws"), _checks.count(seed, "seed", low=0)
        prepared, names = self.model._prepared, self._data.exog_names
        test = sup_score_test(
            prepared.columns, prepared.response, prepared.unpenalized, self._covariance, draws, seed
        )
        position = int(self._parameters.in_exog(test.column))
        return test._replace(column=position if names is None else names[position])

    def _describe(self, with_data: bool) -> Record:
        covariance = describe_covariance(self._covariance, with_data)
        return super()._describe(with_data) | {"covariance": covariance}

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        super()._rebuild(model, parameters, record)
        self._covariance = rebuild_covariance(record["covariance"], self.nobs)

    def _simulate_null(self) -> LamChoice:
        model = self._tuned_model()
        if self._covariance.is_robust:
            raise ValueError(
                f"Under cov_type={self.cov_type!r} the null distribution is simulated along with "
                "the loadings. Fit with lam='exact' to plot it."
            )
        prepared, columns = model._prepared, model._prepared.columns
        problem = Problem(
            columns.design, columns.norms, prepared.response, SquareRoot(), model._penalty, self.lam
        )
        return Exact().choose(Setting(problem, prepared.unpenalized, model.standardize))

    def _fit_statistics(self) -> list[tuple[str, str]]:
        label = "R-squared:" if self._is_centered else "R-squared (uncentered):"
        return [
            (label, f"{self.rsquared:.3f}"),
            ("Residual RMS:", format_number(sqrt(self.ssr / self.nobs))),
        ]

    def _refit_params(self) -> Floats | None:
        size = len(self._active)
        if not size or self.df_resid <= 0 or self.nobs * size**2 > MAX_REFIT_FLOPS:
            return None
        refit = Refit(self._parameters, self._active)
        return refit.params if refit.rank == size else None

    def _notes(self) -> list[str]:
        return [
            *super()._notes(),
            "Selection invalidates the usual p-values, so none are shown.",
            "For confidence intervals after selection, use double_selection.",
        ]
