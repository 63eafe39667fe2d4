"""The results of a penalized logit or multinomial logit."""

from typing import Any

from sqrtreg.frames.messages import quoted
from sqrtreg.results.likelihood import LikelihoodResults
from sqrtreg.results.matrix import MatrixResults


class LogitLassoResults(LikelihoodResults):
    """The results of `LogitLasso.fit`.

    Penalized coefficients are shrunk and selected, so they have no standard errors or p-values.

    Attributes
    ----------
    params, selected, loadings : Series or ndarray
        Labeled if the data were. `params` give the log odds of the second of `classes`.
    lam, lam_choice, objective, gap, kkt_residual, nobs
        As in `SqrtLassoResults`.
    converged : bool
        Whether the fit is certified. Never, if separation leaves it with no finite optimum.
    """

    _title = "Penalized Logit Results"
    _refit_name = "post-logit"

    def post_logit(self) -> Any:
        """Refit the selected and unpenalized columns with no penalty, which undoes the shrinkage.

        Returns
        -------
        statsmodels.discrete.discrete_model.LogitResults
            Its standard errors treat the selected set as given, so they overstate the precision.
            Weights count as frequencies that add up to the number of rows.

        Warns
        -----
        statsmodels.tools.sm_exceptions.PerfectSeparationWarning
            If the columns separate the classes. The refit is then marked as not converged.
        """
        return self.post_ols()

    def _notes(self) -> list[str]:
        first, second = map(quoted, self.classes)
        modeled = f"The model is of the probability that {self._data.endog_name} is {second}"
        return [f"{modeled}, and not {first}.", *super()._notes()]


class MNLogitLassoResults(LikelihoodResults, MatrixResults):
    """The results of `MNLogitLasso.fit`.

    Attributes
    ----------
    params : DataFrame or ndarray
        With a column for each of `classes`. The difference of two gives the log odds between them.
    selected, loadings : Index, Series or ndarray
        The penalized columns that some class uses, and the weight ψ of each column.
    lam, lam_choice, objective, gap, converged, kkt_residual, nobs
        As in `LogitLassoResults`.
    """

    _title = "Penalized Multinomial Logit Results"
    _refit_name = "post-MNLogit"

    def post_mnlogit(self) -> Any:
        """Refit the selected and unpenalized columns, for all classes and with no penalty.

        Returns
        -------
        statsmodels.discrete.discrete_model.MultinomialResults
            As ever in statsmodels, its coefficients are relative to the first class. Otherwise it
            is like `LogitLassoResults.post_logit`, and warns in the same way.
        """
        return self.post_ols()

    @property
    def df_model(self) -> int:
        """The number of free parameters of the refit other than the intercepts."""
        return super().df_model * (len(self.classes) - 1)

    @property
    def df_resid(self) -> int:
        """The number of rows less the number of free parameters of the refit."""
        return self.nobs - len(self._active) * (len(self.classes) - 1)

    def _notes(self) -> list[str]:
        note = "Only differences between the classes' coefficients matter."
        if self._refit is not None:
            note += " The refit's are centered to sum to zero."
        return [note, *super()._notes()]
