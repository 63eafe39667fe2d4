"""Results of Dask data. They have the name of their parent, which is what they are saved as."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from sqrtreg import results
from sqrtreg._typing import Floats
from sqrtreg.partitioned.dataset import PartitionedDataset
from sqrtreg.results.refit import pseudoinverse


class CompressedParameters(results.Parameters):
    """`Parameters` for vectors that are held as coordinates."""

    def mean(self, values: Floats) -> float:
        return float(values[0]) / self.data.nobs**0.5


class SqrtLassoResults(results.SqrtLassoResults):
    """The results of `SqrtLasso.fit` on Dask data. What has an entry for each row is lazy."""

    _data: PartitionedDataset

    @cached_property
    def resid(self) -> Any:
        """The response minus the fitted values, as a Dask Series or array."""
        self._require_data("`resid`")
        return self._data.lazy_vector(self._estimate.residual)

    @cached_property
    def fittedvalues(self) -> Any:
        """The fitted values on the rows used, as a Dask Series or array."""
        self._require_data("`fittedvalues`")
        return self._data.lazy_vector(self._estimate.residual, fitted=True)

    @cached_property
    def rsquared(self) -> float:
        """The share of the response's variation that is explained; uncentered with no intercept."""
        response = self._data.triangle.columns(self._is_centered)[:, -1]
        return max(float(1 - self.ssr / (response @ response)), 0.0)

    def predict(self, exog: Any = None, absorb: Any = None) -> Any:
        """Do as for data in memory. With no `exog`, return the lazy `fittedvalues`."""
        if exog is None and absorb is None and self._model is not None:
            return self.fittedvalues.copy()
        return super().predict(exog, absorb)

    def post_ols(self) -> NoReturn:
        """Refuse: statsmodels' results hold every row."""
        raise ValueError(
            "post_ols() does not work on Dask data, since statsmodels' results hold every row. The "
            "summary has its coefficients. For more, load the selected columns with .compute()."
        )

    def worst_case_perturbation(self) -> NoReturn:
        """Refuse: the result is as large as the data."""
        raise ValueError(
            "worst_case_perturbation() does not work on Dask data, since it is as large as they "
            "are. Use `worst_case_mse`, or fit to a sample in memory."
        )

    def sup_score_test(self, draws: int = 5000, seed: int = 0) -> Any:
        """Do as for data in memory, but only under equal noise."""
        if self.cov_type != "nonrobust":
            raise ValueError(
                f"sup_score_test() does not work on Dask data under cov_type={self.cov_type!r}, "
                "since its statistic is centered row by row. Fit with cov_type='nonrobust'."
            )
        return super().sup_score_test(draws, seed)

    def _refit_params(self) -> Floats | None:
        if not len(self._active) or self.df_resid <= 0:
            return None
        parameters, triangle = self._parameters, self._data.triangle
        positions = self._active[parameters.has_intercept :] - parameters.added
        columns = triangle.columns(parameters.has_intercept)
        inverse, rank = pseudoinverse(columns[:, positions], np.ones(len(columns)), False)
        if rank < len(positions):
            return None
        slopes, means = inverse @ columns[:, -1], triangle.means
        if not parameters.has_intercept:
            return slopes
        constant = 1.0 if parameters.constant is None else means[parameters.constant]
        return np.r_[(means[-1] - means[positions] @ slopes) / constant, slopes]
