"""The estimators as scikit-learn regressors, for pipelines, searches and meta-learners."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd

from sqrtreg import _checks
from sqrtreg._typing import Floats
from sqrtreg.frames.lazy import refuse_lazy
from sqrtreg.models import LADLasso, SqrtLasso
from sqrtreg.penalties import Penalty
from sqrtreg.results import PenalizedResults
from sqrtreg.rules.base import Rule

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "sqrtreg.sklearn needs scikit-learn 1.6 or later. Run: pip install -U scikit-learn"
    ) from error

__all__ = ["LADLassoRegressor", "SqrtLassoRegressor"]

_SPARSE = ("csr", "csc")


class _Regressor(RegressorMixin, BaseEstimator, ABC):
    """Checks the input as scikit-learn does, and leaves the rest to a model."""

    def __init__(
        self,
        lam: float | str | Rule,
        penalty: str | Penalty,
        fit_intercept: bool,
        standardize: bool,
        unpenalized: Any,
        tol: float,
    ) -> None:
        self.lam = lam
        self.penalty = penalty
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.unpenalized = unpenalized
        self.tol = tol

    def fit(self, X: Any, y: Any) -> Self:
        """Choose λ and solve.

        Parameters
        ----------
        X : array_like or sparse matrix
            The features, n by p.
        y : array_like
            The target, of length n.

        Returns
        -------
        self
        """
        refuse_lazy(X, "X", type(self).__name__)
        refuse_lazy(y, "y", type(self).__name__)
        X, y = validate_data(
            self, X, y, accept_sparse=_SPARSE, y_numeric=True, ensure_min_samples=2
        )
        names = getattr(self, "feature_names_in_", None)
        is_labeled = names is not None and isinstance(X, np.ndarray)
        self.results_ = self._fit(
            y,
            pd.DataFrame(X, columns=names, copy=False) if is_labeled else X,
            penalty=self.penalty,
            intercept=_checks.flag(self.fit_intercept, "fit_intercept"),
            standardize=self.standardize,
            unpenalized=self.unpenalized,
        )
        params, parameters = np.array(self.results_.params), self.results_._parameters
        self.coef_ = params[parameters.added :]
        self.intercept_ = float(params[0]) if parameters.added else 0.0
        if (constant := parameters.constant) is not None:
            self.intercept_ = float(params[constant] * X[0, constant])
            self.coef_[constant] = 0.0
        self.lam_ = self.results_.lam
        return self

    def predict(self, X: Any) -> Floats:
        """Predict the target.

        Parameters
        ----------
        X : array_like or sparse matrix
            The features, as in `fit`.

        Returns
        -------
        ndarray
        """
        check_is_fitted(self, "coef_")
        refuse_lazy(X, "X", type(self).__name__)
        X = validate_data(self, X, accept_sparse=_SPARSE, reset=False)
        return X @ self.coef_ + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @abstractmethod
    def _fit(self, endog: Any, exog: Any, **options: Any) -> PenalizedResults:
        """Build the model with `options`, and fit it."""


class SqrtLassoRegressor(_Regressor):
    """`sqrtreg.SqrtLasso` as a scikit-learn regressor. Its default λ needs no search.

    Parameters
    ----------
    lam, cov_type, cov_kwds, tol
        As in `SqrtLasso.fit`.
    penalty, fit_intercept, standardize, unpenalized
        As in `SqrtLasso`, where `fit_intercept` is called `intercept`.

    Attributes
    ----------
    coef_ : ndarray
        One coefficient for each feature, with exact zeros.
    intercept_, lam_ : float
        The intercept, and the level that was used.
    results_ : SqrtLassoResults
        The full results, which refer to the training data.

    Examples
    --------
    >>> import numpy as np
    >>> from sqrtreg.sklearn import SqrtLassoRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 500))
    >>> y = 3 * X[:, 7] - 2 * X[:, 42] + rng.standard_normal(100)
    >>> np.flatnonzero(SqrtLassoRegressor().fit(X, y).coef_)
    array([ 7, 42])
    """

    def __init__(
        self,
        lam: float | str | Rule = "auto",
        *,
        penalty: str | Penalty = "l1",
        fit_intercept: bool = True,
        standardize: bool = True,
        unpenalized: Any = None,
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        tol: float = 1e-8,
    ) -> None:
        super().__init__(lam, penalty, fit_intercept, standardize, unpenalized, tol)
        self.cov_type = cov_type
        self.cov_kwds = cov_kwds

    def _fit(self, endog: Any, exog: Any, **options: Any) -> PenalizedResults:
        model = SqrtLasso(endog, exog, **options)
        return model.fit(self.lam, self.cov_type, self.cov_kwds, tol=self.tol)


class LADLassoRegressor(_Regressor):
    """`sqrtreg.LADLasso` as a scikit-learn regressor, which predicts a conditional quantile.

    Parameters
    ----------
    lam, tol
        As in `LADLasso.fit`.
    quantile, penalty, fit_intercept, standardize, unpenalized
        As in `LADLasso`, where `fit_intercept` is called `intercept`.

    Attributes
    ----------
    coef_ : ndarray
        One coefficient for each feature, with exact zeros.
    intercept_, lam_ : float
        The intercept, and the level that was used.
    results_ : LADLassoResults
        The full results, which refer to the training data.
    """

    def __init__(
        self,
        lam: float | str | Rule = "auto",
        *,
        quantile: float = 0.5,
        penalty: str | Penalty = "l1",
        fit_intercept: bool = True,
        standardize: bool = True,
        unpenalized: Any = None,
        tol: float = 1e-8,
    ) -> None:
        super().__init__(lam, penalty, fit_intercept, standardize, unpenalized, tol)
        self.quantile = quantile

    def _fit(self, endog: Any, exog: Any, **options: Any) -> PenalizedResults:
        return LADLasso(endog, exog, quantile=self.quantile, **options).fit(self.lam, tol=self.tol)
