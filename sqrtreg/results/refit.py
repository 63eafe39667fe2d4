"""Least squares on the selected columns, whatever their units."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import pinv
from statsmodels.regression.linear_model import (
    OLS,
    WLS,
    OLSResults,
    RegressionResults,
    RegressionResultsWrapper,
)

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Intercept, Span, Unpenalized
from sqrtreg.results.absorbed import AbsorbedOLSResults, AbsorbedWLSResults, Removed
from sqrtreg.results.new_rows import RowReader
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.refit_results import RefitResults
from sqrtreg.rules.covariance import Covariance


class OLSRefitResults(RefitResults, OLSResults):
    """The results of `post_ols`."""


class WLSRefitResults(RefitResults, RegressionResults):
    """The results of `post_ols` under weights."""


class Refit:
    """Weighted least squares on some entries of `params`, an intercept first.

    Attributes
    ----------
    endog, exog : ndarray
        The data less their fixed effects. With an intercept they keep their means, as in Stata.
    inverse : ndarray
        The matrix that maps the weighted response to its coefficients.
    rank, df_resid : int
        The rank of `exog`, and the degrees of freedom that it and the fixed effects leave.
    """

    def __init__(self, parameters: Parameters, active: Indices) -> None:
        self._parameters, self._active = parameters, active
        self.endog, self.exog = parameters.data.endog, parameters.columns(active)
        weights, first = parameters.weights, int(parameters.has_intercept)
        self._roots = np.ones(len(self.endog)) if weights is None else np.sqrt(weights)
        if parameters.effects is not None:
            self.endog = self._within(self.endog)
            for column in self.exog.T[first:]:
                column[:] = self._within(column)
        self.inverse, self.rank = pseudoinverse(self.exog, self._roots, parameters.has_intercept)
        self.df_resid = len(self.endog) - self.rank - parameters.n_absorbed

    @property
    def params(self) -> Floats:
        """The coefficients."""
        return self.inverse @ (self._roots * self.endog)

    def results(self, covariance: Covariance) -> Any:
        """Return what statsmodels' ``fit`` does, with the fixed effects counted."""
        parameters, data = self._parameters, self._parameters.data
        endog, exog, has_intercept = self.endog, self.exog, parameters.has_intercept
        if parameters.names is not None:
            endog = pd.Series(endog, data.index, name=data.endog_name, copy=True)
            exog = pd.DataFrame(exog, data.index, parameters.names[self._active])
        is_absorbed = parameters.effects is not None
        if parameters.weights is None:
            model = OLS(endog, exog, hasconst=has_intercept)
            kind: Any = AbsorbedOLSResults if is_absorbed else OLSRefitResults
        else:
            model = WLS(endog, exog, parameters.weights, hasconst=has_intercept)
            kind = AbsorbedWLSResults if is_absorbed else WLSRefitResults
        if parameters.names is None:
            model.data.xnames = [parameters.name_of(position) for position in self._active]
        else:
            model.data.xnames = parameters.names[self._active].tolist()
        model.pinv_wexog, model.normalized_cov_params = self.inverse, self.inverse @ self.inverse.T
        model.rank = self.rank
        model.df_model, model.df_resid = float(self.rank - has_intercept), float(self.df_resid)
        model.row_reader = RowReader.of(parameters, self._active)
        if is_absorbed:
            self._record_effects(model)
        results = kind(model, self.params, model.normalized_cov_params)
        if covariance.is_robust:
            self._make_robust(results, covariance)
        return RegressionResultsWrapper(results)

    def _record_effects(self, model: Any) -> None:
        parameters = self._parameters
        assert parameters.effects is not None
        assert parameters.factors is not None
        endog = parameters.data.endog - self.endog
        exog = parameters.columns(self._active) - self.exog
        model.removed = Removed(parameters.effects, parameters.factors.codes, endog, exog)
        model.level_effects = model.removed.by_level(endog - exog @ self.params)
        model.n_absorbed = parameters.n_absorbed

    def _make_robust(self, results: Any, covariance: Covariance) -> None:
        """Do as ``get_robustcov_results``, which cannot know of the fixed effects."""
        effects, exog = self._parameters.effects, self.exog
        base = effects or Unpenalized()
        if self._parameters.has_intercept:
            base, exog = effects or Intercept(self._roots), exog[:, 1:] - exog[0, 1:]
        fitted = Span(base, self._roots[:, None] * exog)
        results.cov_params_default = covariance.of_estimates(self.inverse, results.wresid, fitted)
        results.cov_type, results.use_t = covariance.name, covariance.use_t
        results.cov_kwds = {
            "use_t": covariance.use_t,
            "description": f"Standard Errors are robust: {covariance}.",
        }
        if covariance.df_inference:
            results.df_resid_inference = covariance.df_inference

    def _within(self, values: Floats) -> Floats:
        parameters = self._parameters
        assert parameters.effects is not None
        mean = parameters.mean(values)
        within = parameters.effects.residualize(self._roots * (values - mean)) / self._roots
        return within + mean * parameters.has_intercept


def pseudoinverse(regressors: Floats, roots: Floats, has_intercept: bool) -> tuple[Floats, int]:
    """Return the matrix that maps a response times `roots` to its coefficients, and the rank.

    An intercept must be the first column. statsmodels inverts the columns as they come, and takes
    those in small units, or with a huge mean, for collinear.
    """
    if not has_intercept:
        weighted = roots[:, None] * regressors
        if not weighted.size:
            return weighted.T, 0
        norms = np.linalg.norm(weighted, axis=0)
        inverse, rank = pinv(weighted / norms, return_rank=True)
        return inverse / norms[:, None], int(rank)
    others = regressors[:, 1:] - regressors[0, 1:]
    offsets = np.square(roots) @ others / len(roots)
    slopes, rank = pseudoinverse(others - offsets, roots, False)
    intercept = roots / len(roots) - (regressors[0, 1:] + offsets) @ slopes
    return np.vstack([intercept / regressors[0, 0], slopes]), rank + 1
