"""The results of a square-root lasso."""

from typing import Any

import numpy as np
import pandas as pd

from sqrtreg.results.least_squares import LeastSquaresResults


class SqrtLassoResults(LeastSquaresResults):
    """The results of `SqrtLasso.fit`.

    Penalized coefficients are shrunk and selected, so they have no standard errors or p-values.

    Attributes
    ----------
    params, selected, loadings, resid, fittedvalues : Series or ndarray
        Labeled if the data were.
    effects : dict of Series
        The fixed effects, by absorbed factor.
    lam, lam_choice
        The penalty level, and the rule behind it with its inputs and rationale.
    objective, gap, converged, kkt_residual
        The value reached, and the certificate that it is optimal.
    nobs, df_model, df_resid, ssr, rsquared
        As in statsmodels.
    """

    _title = "Square-Root Lasso Results"

    @property
    def wasserstein_radius(self) -> float:
        """λ²/n: the transport cost within which the fit minimizes the worst mean squared error.

        Moving a row's standardized regressors by Δ costs P*(Δ)², with P* the penalty's dual norm
        (Chu, Toh and Zhang 2022, theorem 4). Unpenalized columns and fixed effects stay as they
        are, and weights apply to both the cost and the error.
        """
        self._require_norm()
        return self.lam * self.lam / self.nobs

    @property
    def worst_case_mse(self) -> float:
        """The largest mean squared error of the fit within `wasserstein_radius` of the data."""
        self._require_norm()
        return self.objective**2 / self.nobs

    def worst_case_perturbation(self) -> Any:
        """Return the change of `exog` that attains `worst_case_mse` at the cost of the radius.

        Returns
        -------
        ndarray or DataFrame
            Dense, with the shape and the units of ``model.exog``, to which it is to be added. It
            moves each row along one direction, in proportion to its residual.
        """
        self._require_norm()
        self._require_data("worst_case_perturbation()")
        solution = self._estimate.solution
        # The scores are λ times a subgradient of the penalty: the direction that hurts most.
        size = self._penalty.largest_score
        direction = self._per_column(solution.scores * self._estimate.loadings / (size or np.inf))
        # With no residual, any share of the cost among the rows is as bad as any other.
        shares = solution.residual if solution.residual.any() else np.ones(self.nobs)
        shares = shares / np.linalg.norm(shares)
        if (weights := self._parameters.weights) is not None:
            shares /= np.sqrt(weights)
        change = np.outer(-self.lam * shares, direction)
        data = self._data
        return (
            change if data.exog_names is None else pd.DataFrame(change, data.index, data.exog_names)
        )

    def _require_norm(self) -> None:
        if not (penalty := self._penalty).is_norm:
            kind = "convex penalties that are norms" if penalty.is_convex else "convex penalties"
            raise ValueError(
                f"The robust reading of lam holds for {kind}, not for "
                f"{penalty.name!r}. Fit with penalty='l1' to get it."
            )

    def _level_note(self) -> str:
        if not self._penalty.is_norm or self.lam == 0:
            return super()._level_note()
        return (
            f"{super()._level_note()}\nThe fit minimizes the worst-case mean squared error, "
            f"{self.worst_case_mse:.4g}, within a Wasserstein radius of "
            f"{self.wasserstein_radius:.4g}."
        )
