"""What the results of the logit and the multinomial logit share."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import entr, softmax

from sqrtreg import _checks
from sqrtreg._text import format_number
from sqrtreg._typing import Floats
from sqrtreg.losses import Multinomial
from sqrtreg.results.base import PenalizedResults
from sqrtreg.results.estimate import Estimate
from sqrtreg.results.maximum_likelihood import (
    AFFORDABLE,
    Maximum,
    all_classes,
    classifies_all,
    step_flops,
)
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.records import Record
from sqrtreg.results.separation import (
    Separation,
    find_separation,
    refit,
    sample_overlaps,
    separation_by,
)
from sqrtreg.rules import LamChoice

# Beyond this many operations a step, a fit looks for separation only in its own predictions.
MAX_CHECK_FLOPS = 2e7
# With fewer rows than this for each, a well-chosen set of columns often separates by chance.
ROWS_PER_COLUMN = 10


class LikelihoodResults(PenalizedResults):
    """The results of a model of labels. The estimate's residual is minus the linear predictor.

    `runaway` is the separation that leaves the fit itself with no finite optimum, if any.
    """

    _measures = ("llf", "llnull")

    def __init__(
        self,
        model: Any,
        parameters: Parameters,
        estimate: Estimate,
        lam_choice: LamChoice,
        runaway: Separation | None,
    ) -> None:
        super().__init__(model, parameters, estimate, lam_choice, "nonrobust")
        self._runaway = runaway
        self.converged &= runaway is None
        if runaway is not None:
            runaway.warn_of_fit()
        elif self._separation_stands_out:
            assert self._separation is not None
            self._separation.warn_of_refit()

    @property
    def classes(self) -> Any:
        """The labels that occur on the rows used, in order."""
        return self._parameters.classes

    @cached_property
    def llf(self) -> float:
        """The log-likelihood at `params`, under weights whose mean is one."""
        loss = Multinomial(self._indicators, self._parameters.weights)
        return -loss.value(-self._linear.ravel())

    @cached_property
    def llnull(self) -> float:
        """The log-likelihood of an intercept alone."""
        shares = np.average(self._indicators, axis=1, weights=self._parameters.weights)
        return -self.nobs * float(entr(shares).sum())

    @property
    def prsquared(self) -> float:
        """McFadden's pseudo R-squared, 1 − `llf`/`llnull`."""
        return 1 - self.llf / self.llnull

    @cached_property
    def fittedvalues(self) -> Any:
        """The fitted probabilities on the rows used, as from ``predict()``."""
        self._require_data("`fittedvalues`")
        return self.predict()

    @cached_property
    def resid(self) -> Any:
        """One or zero for the row's label, minus the fitted probability."""
        self._require_data("`resid`")
        return self._modeled(self._indicators) - self.fittedvalues

    def predict(self, exog: Any = None, absorb: None = None, *, which: str = "prob") -> Any:
        """Predict the probabilities, the class or the linear predictor of new rows.

        Parameters
        ----------
        exog : array_like, sparse matrix or DataFrame, optional
            Data like the model's. By default, the rows that were fitted.
        absorb : None
            These models have no fixed effects.
        which : {"prob", "label", "linear"}
            The probabilities, the likeliest of `classes`, or a + x′β. statsmodels' "mean" is the
            same as "prob".

        Returns
        -------
        ndarray, Series or DataFrame
            For a logit, of the second class; for a multinomial logit, a column for each class.
            Labels are one per row. A row with a missing regressor gives a missing value.
        """
        if isinstance(absorb, str):
            raise TypeError(
                f"`which` must be given by name, as in predict(exog, which={absorb!r})."
            )
        _checks.option(which, dict.fromkeys(("prob", "label", "linear", "mean")), "which")
        values, index = self._combine(exog, absorb)
        linear = self._by_class(values)
        if which == "label":
            codes = np.where(np.isnan(linear).any(axis=0), -1, linear.argmax(axis=0))
            labels = pd.Series(self._data.classes, name=self._data.endog_name)
            if labels.dtype.kind in "iu" and (codes < 0).any():
                labels = labels.astype(object)  # as floats, long identifiers would run together
            labels = labels.reindex(codes)
            return labels.to_numpy(copy=True) if index is None else labels.set_axis(index)
        chosen = linear if which == "linear" else softmax(linear, axis=0)
        return self._labeled(self._modeled(chosen), index)

    def post_ols(self) -> Any:
        """Return the unpenalized refit: every model's has this name, whatever its loss."""
        # statsmodels' discrete models would slow down every import of the package.
        from sqrtreg.results.logit_refit import as_statsmodels

        self._require_data("The refit")
        if not len(self._active):
            raise ValueError("Nothing is selected and there is no intercept. Use a smaller `lam`.")
        maximum = self._maximum
        if separation := find_separation(self._parameters, self._active, maximum):
            (self._runaway.warn_of_fit if self._runaway else separation.warn_of_refit)()
        return as_statsmodels(self._parameters, self._active, maximum)

    def _fitted(self) -> Floats:
        return -self._estimate.residual

    def _by_class(self, values: Floats) -> Floats:
        """Return linear predictors with a row for every class."""
        return all_classes(np.atleast_2d(values.T))

    def _modeled(self, values: Floats) -> Floats:
        """Undo `_by_class`."""
        return values[1] if self._parameters.outputs is None else values.T

    @property
    def _linear(self) -> Floats:
        return self._by_class(self._fitted())

    @property
    def _indicators(self) -> Floats:
        return (np.arange(len(self.classes))[:, None] == self._data.endog).astype(np.float64)

    @property
    def _classifies_all(self) -> bool:
        return classifies_all(self._linear, self._data.endog)

    @property
    def _separation_stands_out(self) -> bool:
        """Whether the fit itself separates all rows, or too few of its columns do to be chance."""
        if self._classifies_all:
            return self._separation is not None
        if self._refit_flops > MAX_CHECK_FLOPS or sample_overlaps(self._parameters, self._active):
            return False
        found = self._separation
        few = max(1, self.nobs // ROWS_PER_COLUMN)
        return found is not None and found.is_complete and len(found.columns) <= few

    @property
    def _refit_flops(self) -> float:
        return step_flops(self.nobs, len(self._active), len(self.classes))

    @cached_property
    def _maximum(self) -> Maximum:
        return refit(self._parameters, self._active)

    @cached_property
    def _separation(self) -> Separation | None:
        """The separation by the active columns, as far as it is cheap to find."""
        parameters, active = self._parameters, self._active
        if self._refit_flops > MAX_CHECK_FLOPS and self._classifies_all:
            return separation_by(self._estimate.params, parameters, active)
        if len(active) and self._refit_flops <= AFFORDABLE:
            return find_separation(parameters, active, self._maximum)
        return None

    def _refit_params(self) -> Floats | None:
        size = len(self._active)
        if not size or self._refit_flops > AFFORDABLE or self._runaway or self._separation:
            return None
        if self._maximum.rank < size:
            return None
        params = np.pad(self._maximum.params, [(0, 0), (1, 0)])
        is_binary = self._parameters.outputs is None
        return params[:, 1] if is_binary else params - params.mean(axis=1, keepdims=True)

    def _describe(self, with_data: bool) -> Record:
        found = {"runaway": self._runaway, "separation": self._separation}
        described = {key: each and each._asdict() for key, each in found.items()}
        return super()._describe(with_data) | described

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        super()._rebuild(model, parameters, record)
        self._runaway, self._separation = (
            record[key] and Separation(**record[key]) for key in ("runaway", "separation")
        )
        self.converged &= self._runaway is None

    def _simulate_null(self) -> LamChoice:
        return self._tuned_model()._choose("simulated")

    def _fit_statistics(self) -> list[tuple[str, str]]:
        return [
            ("Log-Likelihood:", format_number(self.llf)),
            ("Pseudo R-squared:", f"{round(self.prsquared, 3) + 0.0:.3f}"),
        ]

    def _notes(self) -> list[str]:
        notes = super()._notes()
        if self._runaway is None and self._separation is not None:
            notes.append(self._separation.of_refit())
        return [*notes, "Selection invalidates the usual p-values, so none are shown."]

    def _certificate_note(self) -> str:
        if self._runaway is None:
            return super()._certificate_note()
        return f"NOT CONVERGED. {self._runaway.of_fit()}"
