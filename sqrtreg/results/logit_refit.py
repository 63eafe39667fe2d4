"""A maximum of the likelihood as statsmodels' results."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.discrete import discrete_model as discrete

from sqrtreg._typing import Floats, Indices
from sqrtreg.losses import Multinomial
from sqrtreg.results.maximum_likelihood import Maximum, information
from sqrtreg.results.parameters import Parameters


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
            return discrete.BinaryResultsWrapper(discrete.LogitResults(model, fit))
    model._ynames_map = dict(enumerate(names := list(map(str, data.classes))))
    levels = [names[1:], model.data.xnames]
    model.data.cov_names = pd.MultiIndex.from_product(levels, names=[data.endog_name, None])
    return discrete.MultinomialResultsWrapper(discrete.MultinomialResults(model, fit))
