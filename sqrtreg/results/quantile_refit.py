"""The exact quantile regression on the selected columns, as statsmodels' results.

statsmodels iterates least squares, which can stop far from the optimum, on absolute tolerances.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsmodels.regression.linear_model import RegressionResultsWrapper
from statsmodels.regression.quantile_regression import (
    QuantReg,
    QuantRegResults,
    hall_sheather,
    kernels,
)
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import warn
from sqrtreg.design import Block, Span, Unpenalized
from sqrtreg.losses.quantile import Quantile
from sqrtreg.results.new_rows import NewRows, RowReader
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.refit_results import RefitResults
from sqrtreg.solvers import interior_point, simplex
from sqrtreg.solvers.linear_program import Basis, Program, Vertex
from sqrtreg.solvers.quantile_methods import MIN_ENTERING, MIN_ENTRIES

# How far a dual value may lie outside its interval at the optimum.
TOLERANCE = 1e-8


class QuantRegRefitResults(RefitResults, QuantRegResults):
    """The results of `post_quantreg`. The model's rows are the data's times `row_weights`."""

    @property
    def fittedvalues(self) -> Floats:
        """The fitted quantiles, in the data's units."""
        return self._predict_fitted()

    @property
    def resid(self) -> Floats:
        """The response minus the fitted quantiles, not weighted."""
        return self.wresid / self.model.row_weights

    @cached_property
    def prsquared(self) -> float:
        """The share of the check loss that the regressors remove (Koenker and Machado 1999)."""
        weights = self.model.row_weights
        endog, loss = self.model.endog / weights, Quantile(self.q, weights)
        center = np.quantile(endog, self.q, method="inverted_cdf", weights=weights)
        return 1 - loss.value(self.resid) / loss.value(endog - center)

    def remove_data(self) -> None:
        """Do as for any refit."""
        super().remove_data()
        self.model.row_weights = None

    def _predict_fitted(self) -> Floats:
        return self.model.exog @ self.params / self.model.row_weights

    def _intervals(self, rows: NewRows | None, *args: Any, **kwds: Any) -> Any:
        if rows is None:
            exog = self.model.exog / self.model.row_weights[:, None]
            rows = NewRows(exog, self.model.data.row_labels, [])
        found = super()._intervals(rows, *args, **kwds)
        # statsmodels would take the noise's variance to be one. One quantile says nothing of it.
        found.var_resid = np.nan
        return found


class QuantileRefit:
    """The optimum over some entries of `params`, found from the penalized fit.

    `residual` is what the coefficients `start` leave.
    """

    def __init__(
        self,
        parameters: Parameters,
        active: Indices,
        start: Floats,
        residual: Floats,
        quantile: float,
    ) -> None:
        self._parameters, self._active, self._quantile = parameters, active, quantile
        self._weights = np.ones(len(residual)) if parameters.weights is None else parameters.weights
        self._exog = self._weights[:, None] * parameters.columns(active)
        # Orthonormal columns make the solution independent of the units.
        self._span = span = Span(Unpenalized(), self._exog)
        vertex, self.converged = _optimum(span.directions, self._weights * residual, quantile)
        self._residual, coef = np.split(vertex.terms, [len(residual)])
        self._dual = vertex.duals[: len(residual)]
        self._change = np.zeros((len(active), span.rank))
        self._change[span.independent] = span.pseudoinverse() @ span.directions
        self.params = start + self._change @ coef

    def results(self) -> Any:
        """Return what ``QuantReg.fit`` does."""
        if not self.converged:
            warn(
                "The refit did not reach its optimum. Remove nearly collinear columns, or use a "
                "larger `lam`.",
                ConvergenceWarning,
            )
        model, residual = self._model(), self._residual
        bandwidth, sparsity = _sparsity(residual, model.endog.std(), self._quantile)
        # A row that is fitted exactly lies on the side of its dual value, as in statsmodels' limit.
        is_above = self._dual > 0
        sizes = sparsity * np.where(is_above, self._quantile, 1 - self._quantile)
        influence = self._change @ self._span.directions.T * sizes
        results = QuantRegRefitResults(model, self.params, influence @ influence.T)
        results.q, results.sparsity, results.bandwidth = self._quantile, sparsity, bandwidth
        results.iterations = 1
        results.history = {"params": [self.params], "mse": [np.square(residual).mean()]}
        return RegressionResultsWrapper(results)

    def _model(self) -> QuantReg:
        parameters, active, rank = self._parameters, self._active, self._span.rank
        data, labels = parameters.data, parameters.names
        endog = self._weights * data.endog
        model = QuantReg(
            endog if labels is None else pd.Series(endog, data.index, name=data.endog_name),
            self._exog if labels is None else pd.DataFrame(self._exog, data.index, labels[active]),
            hasconst=parameters.has_intercept,
        )
        if labels is None:
            model.data.xnames = [parameters.name_of(position) for position in active]
        model.rank, model.row_weights = rank, self._weights
        model.df_model, model.df_resid = float(rank - model.k_constant), float(len(endog) - rank)
        model.row_reader = RowReader.of(parameters, active)
        return model


def _optimum(columns: Floats, response: Floats, quantile: float) -> tuple[Vertex, bool]:
    """Solve the linear program on orthonormal `columns`, and tell whether its dual certifies it."""
    n, size = columns.shape
    lower, upper = (np.pad(np.full(n, slope), (0, size)) for slope in (quantile - 1, quantile))
    program = Program(Block(np.asfortranarray(columns)), np.ones(size), response, lower, upper)
    start = Basis(np.empty(0, np.intp), np.empty(0, np.intp), np.ones(n + size, np.int8))
    leap = interior_point.leap if columns.size >= MIN_ENTRIES else None
    vertex = simplex.solve(program, start, lambda _, count: leap if count >= MIN_ENTERING else None)
    return vertex, bool(program.violations(vertex).max() <= TOLERANCE)


def _sparsity(residual: Floats, spread: float, quantile: float) -> tuple[float, float]:
    """Return statsmodels' default bandwidth, and one over the residuals' density at zero."""
    reach = hall_sheather(len(residual), quantile)
    lower, upper = np.percentile(residual, [25, 75])
    bandwidth = min(spread, (upper - lower) / 1.34) * (
        ndtri(quantile + reach) - ndtri(quantile - reach)
    )
    if not bandwidth > 0:
        cause = (
            "half the residuals are tied. Bootstrap the fit instead"
            if bandwidth == 0
            else f"too few rows lie beyond the quantile {quantile:g}. Use one nearer to 0.5"
        )
        warn(f"The refit has no standard errors, since {cause}.")
        return np.nan, np.nan
    return bandwidth, bandwidth / kernels["epa"](residual / bandwidth).mean()
