"""A maximum of the likelihood as statsmodels' results."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri, softmax
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.discrete import discrete_model as discrete

from sqrtreg import _checks
from sqrtreg._typing import Floats, Indices
from sqrtreg.losses import Multinomial
from sqrtreg.results.maximum_likelihood import Maximum, information
from sqrtreg.results.new_rows import NewRows, RowReader
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.refit_results import RefitResults


class _Weighted:
    """Weights on the rows' log-likelihoods, which statsmodels' discrete models do not take."""

    endog: Floats
    exog: Floats

    def __init__(self, endog: Any, exog: Any, *, weights: Floats, **options: Any) -> None:
        super().__init__(endog, exog, **options)  # type: ignore[call-arg]
        self.weights = weights
        self._init_keys.append("weights")  # type: ignore[attr-defined]

    def loglike(self, params: Floats) -> float:
        return float(self.loglikeobs(params).sum())

    def loglikeobs(self, params: Floats) -> Floats:
        return (self.weights * super().loglikeobs(params).T).T  # type: ignore[misc]

    def score(self, params: Floats) -> Floats:
        return self.score_obs(params).sum(axis=0)

    def score_obs(self, params: Floats) -> Floats:
        return self.weights[:, None] * super().score_obs(params)  # type: ignore[misc]

    def loglike_and_score(self, params: Floats) -> tuple[float, Floats]:
        return self.loglike(params), self.score(params)

    def hessian(self, params: Floats) -> Floats:
        others = np.reshape(params, (self.exog.shape[1], -1), order="F").T @ self.exog.T
        linear = np.pad(others, [(1, 0), (0, 0)])
        loss = Multinomial(np.arange(len(linear))[:, None] == self.endog, self.weights)
        return -information(self.exog, loss, linear)


class WeightedLogit(_Weighted, discrete.Logit):
    """statsmodels' Logit, with ``weights=``."""


class WeightedMNLogit(_Weighted, discrete.MNLogit):
    """statsmodels' MNLogit, with ``weights=``."""


class LogitRefitResults(RefitResults, discrete.LogitResults):
    """The results of `post_logit`."""


class ClassPrediction(NamedTuple):
    """The probability of each class for each row, and its standard error by the delta method."""

    predicted: Floats
    se: Floats
    row_labels: pd.Index | None
    classes: list[str]

    def conf_int(self, alpha: float = 0.05) -> Floats:
        """Return the limits by row, class and side. They are symmetric in the log odds."""
        critical = -ndtri(_checks.number(alpha, "alpha", high=1) / 2)
        slopes = self.predicted * (1 - self.predicted)
        margins = np.divide(critical * self.se, slopes, out=np.zeros_like(slopes), where=slopes > 0)
        return expit(logit(self.predicted)[..., None] + margins[..., None] * [-1, 1])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the probabilities and intervals, in columns labeled by statistic and class."""
        lower, upper = np.moveaxis(self.conf_int(alpha), -1, 0)
        parts = {"predicted": self.predicted, "se": self.se, "ci_lower": lower, "ci_upper": upper}
        columns = pd.MultiIndex.from_product([list(parts), self.classes])
        return pd.DataFrame(np.hstack(list(parts.values())), self.row_labels, columns)


class MNLogitRefitResults(RefitResults, discrete.MultinomialResults):
    """The results of `post_mnlogit`, with the intervals that statsmodels lacks."""

    def _intervals(self, rows: NewRows | None) -> ClassPrediction:
        exog, index, _ = rows or (self.model.exog, self.model.data.row_labels, [])
        shares = softmax(np.pad(exog @ self.params, [(0, 0), (1, 0)]), axis=1)
        errors, covariance = np.empty_like(shares), self.cov_params()
        for place, own in enumerate(np.eye(shares.shape[1])):
            slopes = shares[:, [place]] * (own - shares)[:, 1:]
            gradients = (slopes[:, :, None] * exog[:, None]).reshape(len(exog), len(covariance))
            errors[:, place] = np.sqrt(np.abs((gradients @ covariance * gradients).sum(axis=1)))
        return ClassPrediction(shares, errors, index, list(self.model._ynames_map.values()))


def as_statsmodels(parameters: Parameters, active: Indices, maximum: Maximum) -> Any:
    """Return what ``Logit.fit`` does, or ``MNLogit.fit`` if `params` is a matrix."""
    data, is_binary = parameters.data, parameters.outputs is None
    assert data.classes is not None
    endog, exog = data.endog.copy(), parameters.columns(active)
    if parameters.names is not None:
        endog = pd.Series(endog, data.index, name=data.endog_name)
        exog = pd.DataFrame(exog, data.index, parameters.names[active])
    options: dict[str, Any] = {"hasconst": parameters.has_intercept, "check_rank": False}
    kind = discrete.Logit if is_binary else discrete.MNLogit
    if parameters.weights is not None:
        kind = WeightedLogit if is_binary else WeightedMNLogit
        options["weights"] = parameters.weights.copy()
    model = kind(endog, exog, **options)
    model.data.xnames = [parameters.name_of(position) for position in active]
    model.row_reader = RowReader.of(parameters, active)
    others = len(data.classes) - 1
    model.df_model = float(others * (maximum.rank - 1))
    model.df_resid = float(len(endog) - others * maximum.rank)

    params = maximum.params[:, 0] if is_binary else maximum.params
    fit = LikelihoodModelResults(model, params.copy(), maximum.covariance.copy())
    fit.mle_retvals = {"converged": maximum.escape is None, "iterations": maximum.steps}
    fit.mle_settings = {"optimizer": "newton"}
    if is_binary:
        # statsmodels lets exp overflow on its way to a probability of zero.
        with np.errstate(over="ignore"):
            return discrete.BinaryResultsWrapper(LogitRefitResults(model, fit))
    model._ynames_map = dict(enumerate(names := list(map(str, data.classes))))
    levels = [names[1:], model.data.xnames]
    model.data.cov_names = pd.MultiIndex.from_product(levels, names=[data.endog_name, None])
    return discrete.MultinomialResultsWrapper(MNLogitRefitResults(model, fit))
