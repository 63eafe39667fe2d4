"""The results of least squares on data less their fixed effects, with those effects counted."""

from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
from statsmodels.regression.linear_model import OLSResults, RegressionResults

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Effects
from sqrtreg.results.new_rows import NewRows
from sqrtreg.results.refit_results import RefitResults
from sqrtreg.rules.covariance import enlarge

USE_DUMMIES = 'To get it, fit with the dummies in place of `absorb`: unpenalized="C(name)".'


class Removed(NamedTuple):
    """The fixed effects, each row's levels, and the part of the data that the effects took."""

    effects: Effects
    codes: list[Indices]
    endog: Floats
    exog: Floats

    def by_level(self, values: Floats) -> list[Floats]:
        """Return each factor's effects in the fit of `values` on the dummies."""
        return self.effects.coefficients(self.effects.roots * values)


class AbsorbedResults(RefitResults):
    """Statistics as in a regression on dummies, but for an F test that is of the slopes alone.

    The model has `removed`, which goes with the data, and `level_effects` and `n_absorbed`.
    """

    df_model: float
    df_resid: float
    nobs: float
    ssr: float
    scale: float
    cov_type: str
    normalized_cov_params: Floats
    resid: Floats
    wresid: Floats

    def __init__(self, model: Any, *args: Any, **kwds: Any) -> None:
        super().__init__(model, *args, **kwds)  # type: ignore[call-arg]
        # The dummies add up to a constant, so R-squared is centered even with no intercept.
        self.k_constant = 1

    @property
    def fittedvalues(self) -> Floats:
        """The fitted values, fixed effects included."""
        return self._endog - self.resid

    @cached_property
    def centered_tss(self) -> float:
        """The response's sum of squares about its mean."""
        return self._squares(self._endog - np.average(self._endog, weights=self._weights))

    @cached_property
    def uncentered_tss(self) -> float:
        """The response's sum of squares."""
        return self._squares(self._endog)

    @cached_property
    def rsquared_within(self) -> float:
        """The explained share of the variation that the fixed effects leave."""
        return 1 - self.ssr / self._within_tss

    @cached_property
    def mse_model(self) -> float:
        """What the slopes explain beyond the fixed effects, for each slope."""
        return (self._within_tss - self.ssr) / self.df_model if self.df_model else np.nan

    @cached_property
    def mse_total(self) -> float:
        """The variance of the response."""
        return self.centered_tss / (self.nobs - 1)

    @cached_property
    def cov_HC2(self) -> Floats:
        """The HC2 covariance, with the effects in each row's leverage."""
        return self._with_leverage("HC2")

    @cached_property
    def cov_HC3(self) -> Floats:
        """The HC3 covariance, with the effects in each row's leverage."""
        return self._with_leverage("HC3")

    def info_criteria(self, crit: str, dk_params: int = 0) -> float:
        """Do as statsmodels, with each fixed effect as a parameter."""
        uncounted = self.model.n_absorbed + self.model.k_constant - self.k_constant
        return super().info_criteria(crit, dk_params + uncounted)  # type: ignore[misc]

    def get_robustcov_results(self, cov_type: str = "HC1", use_t: Any = None, **kwds: Any) -> Any:
        """Do as statsmodels for "HC0" to "HC3". The others would not count the effects."""
        if cov_type.upper() not in ("HC0", "HC1", "HC2", "HC3"):
            raise ValueError(
                f"get_robustcov_results({cov_type!r}) would not count the absorbed effects. Give "
                "`cov_type` to the model's fit(), and call post_ols() on its results."
            )
        return super().get_robustcov_results(cov_type, use_t, **kwds)  # type: ignore[misc]

    def compare_lm_test(self, *args: Any, **kwds: Any) -> NoReturn:
        """Refuse: the scores leave out the fixed effects."""
        _refuse("compare_lm_test()")

    def summary(self, *args: Any, **kwds: Any) -> Any:
        """Do as statsmodels, with a note on the fixed effects."""
        summary = super().summary(*args, **kwds)
        note = "R-squared, AIC and BIC count the absorbed effects; F tests only the slopes."
        summary.add_extra_txt([summary.extra_txt, note])
        return summary

    def remove_data(self) -> None:
        """Do as for any refit. Predictions remain, without intervals."""
        _ = self.rsquared_within
        super().remove_data()
        self.model.removed = None

    @property
    def _removed(self) -> Removed:
        if self.model.removed is None:
            raise ValueError("This needs the data, which remove_data dropped. Refit again.")
        return self.model.removed

    @property
    def _endog(self) -> Floats:
        return self._removed.endog + self.model.endog

    @property
    def _weights(self) -> Floats:
        return np.square(self._removed.effects.roots)

    @property
    def _within_tss(self) -> float:
        endog = self.model.endog
        return self._squares(endog - np.average(endog, weights=self._weights))

    @property
    def _shared_leverage(self) -> float:
        """The intercept's leverage, which both the effects and the columns count."""
        return self.model.k_constant / self._weights.sum()

    def _squares(self, values: Floats) -> float:
        return float(self._weights @ np.square(values))

    def _with_leverage(self, name: str) -> Floats:
        inverse, effects = self.model.pinv_wexog, self._removed.effects
        leverage = effects.leverage(len(self.wresid)) - self._weights * self._shared_leverage
        leverage += np.einsum("ij,ji->i", self.model.wexog, inverse)
        self.het_scale = np.square(enlarge(self.wresid, leverage, name))
        return inverse * self.het_scale @ inverse.T

    def _predict_fitted(self) -> Floats:
        return self._endog - self.resid

    def _predict_rows(self, rows: NewRows) -> Floats:
        return rows.exog @ self.params + _at_levels(self.model.level_effects, rows.codes)

    def _intervals(self, rows: NewRows | None, *args: Any, **kwds: Any) -> Any:
        if self.cov_type != "nonrobust":
            raise ValueError(
                f"Under cov_type={self.cov_type!r}, an interval needs the robust variance of each "
                f"absorbed effect, which is not estimated. {USE_DUMMIES}"
            )
        removed = self._removed
        if rows is None:
            found, codes = super()._intervals(None, *args, **kwds), removed.codes
            found.predicted = self._predict_fitted()
        else:
            taken = [_at_levels(removed.by_level(column), rows.codes) for column in removed.exog.T]
            within = rows._replace(exog=rows.exog - np.transpose(taken))
            found, codes = super()._intervals(within, *args, **kwds), rows.codes
            found.predicted = self._predict_rows(rows)
        of_effects = removed.effects.variances(codes) - self._shared_leverage
        found.var_pred = found.var_pred + self.scale * of_effects
        return found


class AbsorbedWLSResults(AbsorbedResults, RegressionResults):
    """The results of a weighted refit with fixed effects."""


class AbsorbedOLSResults(AbsorbedResults, OLSResults):
    """The results of a refit with fixed effects."""

    def get_influence(self) -> NoReturn:
        """Refuse: statsmodels' leverages would leave out the fixed effects."""
        _refuse("get_influence()")

    def outlier_test(self, *args: Any, **kwds: Any) -> NoReturn:
        """Refuse, as `get_influence` does."""
        _refuse("outlier_test()")

    def el_test(self, *args: Any, **kwds: Any) -> NoReturn:
        """Refuse: the empirical likelihood would take the fixed effects as known."""
        _refuse("Empirical likelihood")


def _at_levels(effects: list[Floats], codes: list[Indices]) -> Floats:
    """Add up the effects of each row's levels; NaN if one is missing."""
    pairs = zip(effects, codes, strict=True)
    return np.sum([np.where(at < 0, np.nan, values[at]) for values, at in pairs], axis=0)


def _refuse(subject: str) -> NoReturn:
    raise ValueError(f"{subject} would not count the absorbed effects. {USE_DUMMIES}")
