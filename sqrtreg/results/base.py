"""What the results of every penalized fit have in common."""

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from sqrtreg._text import format_number
from sqrtreg._typing import Floats, Indices
from sqrtreg.results.estimate import Estimate, PenaltyReport, describe_estimate, rebuild_estimate
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.plotting import PenalizedPlots
from sqrtreg.results.records import Record, describe_choice, rebuild_choice
from sqrtreg.results.saving import Results
from sqrtreg.results.summary import Summary, Table
from sqrtreg.rules import LamChoice

# The rules that are made to keep noise out.
CAUTIOUS = ("belloni", "rlasso", "exact", "shuffled", "plugin", "simulated", "sign")
# What statsmodels' results have, and a penalized fit cannot.
INFERENCE = (
    *("bse", "tvalues", "pvalues", "conf_int", "cov_params", "get_prediction", "summary2"),
    *("t_test", "f_test", "wald_test", "wald_test_terms", "t_test_pairwise"),
    *("fvalue", "f_pvalue", "llr", "llr_pvalue", "aic", "bic", "rsquared_adj"),
    *("HC0_se", "HC1_se", "HC2_se", "HC3_se", "get_robustcov_results"),
    *("get_margeff", "get_influence"),
)


class PenalizedResults(Results, PenalizedPlots):
    """The results of a penalized fit.

    Attributes
    ----------
    model : object
        The model that was fitted.
    lam : float
        The penalty level.
    lam_choice : rules.LamChoice
        The rule behind `lam`, its inputs and its rationale.
    cov_type : str
        The kind of loadings.
    objective : float
        The loss plus λ times the penalty, at `params`.
    gap : float
        The relative duality gap: the optimum is at least ``objective * (1 - gap)``. Under a
        nonconvex penalty, the largest violation of stationarity relative to λ.
    converged : bool
        Whether `gap` is within the tolerance. A fit warns if it is not.
    kkt_residual : float
        The relative residual of the optimality conditions (Chu, Toh and Zhang 2022, eq. 26).
    nobs : int
        The number of rows used.
    """

    _title: ClassVar[str]
    _refit_name: ClassVar[str]
    # The cached measures of fit, which are saved because they take the data to compute.
    _measures: ClassVar[tuple[str, ...]]
    # Whether the loss has a level for prediction.
    _can_predict: ClassVar[bool] = True

    def __init__(
        self,
        model: Any,
        parameters: Parameters,
        estimate: Estimate,
        lam_choice: LamChoice,
        cov_type: str,
    ) -> None:
        super().__init__(model, parameters)
        self.lam = lam_choice.lam
        self.lam_choice = lam_choice
        self.cov_type = cov_type
        self.objective = estimate.solution.objective
        self.gap = estimate.solution.gap
        self.converged = bool(estimate.solution.gap <= estimate.tol)
        self.kkt_residual = estimate.kkt_residual
        self.nobs = parameters.data.nobs
        self._estimate = estimate

    @cached_property
    def params(self) -> Any:
        """The coefficients in the data's units, with exact zeros. An added intercept is first."""
        return self._labeled(self._estimate.params, self._parameters.names)

    @cached_property
    def selected(self) -> Any:
        """The penalized columns with a nonzero coefficient: names, or positions in `exog`."""
        names, support = self._data.exog_names, self._estimate.support
        return support.copy() if names is None else names[support]

    @cached_property
    def loadings(self) -> Any:
        """The penalty's weight ψ on each column of `exog`; zero where there is no penalty."""
        return self._labeled(self._per_column(self._estimate.loadings), self._data.exog_names)

    @cached_property
    def resid(self) -> Any:
        """The response minus the fitted values."""
        self._require_data("`resid`")
        return self._labeled(self._estimate.residual, self._data.index)

    @cached_property
    def fittedvalues(self) -> Any:
        """The fitted values on the rows used."""
        self._require_data("`fittedvalues`")
        return self._labeled(self._fitted(), self._data.index)

    @cached_property
    def effects(self) -> dict[Any, Any]:
        """The fixed effect of each level, by absorbed factor; centered if there is an intercept."""
        if (factors := self._parameters.factors) is None:
            return {}
        found = zip(factors.names, factors.levels, self._estimate.effects, strict=True)
        return {name: self._labeled(values, levels) for name, levels, values in found}

    @property
    def df_model(self) -> int:
        """The number of nonzero parameters other than the intercept."""
        return len(self._active) - self._parameters.has_intercept

    @property
    def df_resid(self) -> int:
        """The number of rows less the number of nonzero parameters and fixed effects."""
        return self.nobs - len(self._active) - self._parameters.n_absorbed

    def predict(self, exog: Any = None, absorb: Any = None) -> Any:
        """Predict the response for new rows.

        Parameters
        ----------
        exog : array_like, sparse matrix or DataFrame, optional
            Data like the model's. A formula's transforms and categories are applied as they were
            learned. By default, the rows that were fitted.
        absorb : array_like, optional
            The new rows' levels of the absorbed factors, unless those are columns of `exog`.

        Returns
        -------
        ndarray, Series or DataFrame
            One value per row and response; NaN where a regressor is missing.
        """
        return self._labeled(*self._combine(exog, absorb))

    def summary(self, title: str | None = None) -> Summary:
        """Summarize the selected variables, the choice of λ and the certificate.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        Summary
            Prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        left = [
            ("Dep. Variable:", self._data.endog_name),
            ("Penalty:", self._penalty.name),
            ("Lambda:", format_number(self.lam)),
            ("Loadings:", self.cov_type),
        ]
        right = [
            ("No. Observations:", str(self.nobs)),
            ("Selected:", f"{len(self._estimate.support)} of {len(self._estimate.loadings)}"),
            *self._fit_statistics(),
        ]
        return Summary(title or self._title, left, right, self._tables(), self._notes())

    if not TYPE_CHECKING:  # or every misspelled attribute would pass

        def __getattr__(self, name: str) -> Any:
            if name in INFERENCE:
                raise AttributeError(
                    f"A penalized fit has no `{name}`, since its coefficients are selected and "
                    "shrunk. For inference on an effect, use double_selection. post_ols() refits "
                    "with no penalty and gives statsmodels' results, which ignore the selection."
                )
            # A property that failed comes here too, and should give its own error.
            return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        selected = f"{len(self._estimate.support)} of {len(self._estimate.loadings)} selected"
        return f"<{type(self).__name__}: {selected} at lam={self.lam:.5g}>"

    @abstractmethod
    def _fit_statistics(self) -> list[tuple[str, str]]:
        """Return the summary's measures of fit."""

    @abstractmethod
    def _refit_params(self) -> Floats | None:
        """Return the unpenalized refit's coefficients on `_active`, if it has a unique solution."""

    def _fitted(self) -> Floats:
        """Return a + Xβ on the rows used."""
        return self._data.endog - self._estimate.residual

    def _combine(self, exog: Any, absorb: Any) -> tuple[Floats, pd.Index | None]:
        """Return a + Xβ for the arguments of `predict`, and the rows' labels."""
        factors = self._parameters.factors
        if absorb is not None and (factors is None or exog is None):
            raise ValueError(
                "`absorb` is for new rows of a model with fixed effects. Leave it out."
            )
        if exog is None:
            self._require_data("predict() with no `exog`")
            return self._fitted(), self._data.index
        matrix, index = self._data.encoder.encode(exog)
        predicted = self._parameters.combine(matrix, self._estimate.params)
        if factors is not None:
            levels = factors.encode(exog, absorb, len(predicted))
            for effects, codes in zip(self._estimate.effects, levels, strict=True):
                predicted += effects[codes]
                predicted[codes < 0] = np.nan
        return predicted, index

    def _labeled(self, values: Floats, index: pd.Index | None) -> Any:
        """Return a copy that the user may change, with labels if there are any."""
        if index is None:
            return values.copy()
        if values.ndim == 1:
            return pd.Series(values, index, copy=True)
        return pd.DataFrame(values, index, self._parameters.outputs, copy=True)

    def _tuned_model(self) -> Any:
        """Return the model, with the `l1_ratio` that was chosen along with λ."""
        self._require_data("Simulating the null distribution")
        l1_ratio = self.lam_choice.inputs.get("l1_ratio")
        return self.model if l1_ratio is None else self.model._with_l1_ratio(l1_ratio)

    def _describe(self, with_data: bool) -> Record:
        record = describe_estimate(self._estimate, self._penalty, with_data) | {
            "nobs": self.nobs,
            "cov_type": self.cov_type,
            "lam_choice": describe_choice(self.lam_choice),
            "measures": {name: getattr(self, name) for name in self._measures},
        }
        return record if with_data else record | {"refit_params": self._refit}

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        estimate, choice = (
            rebuild_estimate(record, parameters),
            rebuild_choice(record["lam_choice"]),
        )
        PenalizedResults.__init__(self, model, parameters, estimate, choice, record["cov_type"])
        self.nobs = record["nobs"]
        vars(self).update(record["measures"])
        if "refit_params" in record:
            self._refit = record["refit_params"]

    @cached_property
    def _penalty(self) -> PenaltyReport:
        report = self._estimate.report(self._parameters)
        if self.lam == 0 and report is not self._estimate.penalty:
            # With no second stage to solve, a nonconvex penalty comes back as its first.
            return report._replace(name=self.model.penalty.name)
        return report

    @cached_property
    def _refit(self) -> Floats | None:
        return self._refit_params()

    @cached_property
    def _active(self) -> Indices:
        """The positions in `params` of the unpenalized parameters, then of the selected."""
        selected = self._estimate.support + self._parameters.added
        return np.concatenate([self._parameters.unpenalized, selected])

    @property
    def _is_centered(self) -> bool:
        return self._parameters.has_intercept or self._parameters.factors is not None

    def _tables(self) -> list[Table]:
        refit = self._refit
        n_unpenalized = len(self._parameters.unpenalized)
        rows = [
            [
                self._parameters.name_of(position),
                format_number(self._estimate.params[position]),
                "" if refit is None else format_number(refit[row]),
                "(unpenalized)" if row < n_unpenalized else "",
            ]
            for row, position in enumerate(self._active)
        ]
        return [Table(["", "coef", "" if refit is None else self._refit_name, ""], rows)]

    def _notes(self) -> list[str]:
        notes = [*self._penalty.notes, self._level_note()]
        if self._penalty.is_idle:
            apart = " apart from columns of weight zero" if len(self._estimate.support) else ""
            notes.append(
                f"Nothing is selected{apart}. The first variable would enter below "
                f"{self._entry_point()}."
            )
        if self.lam_choice.rule in CAUTIOUS and self._penalty.name == "l1" and self._can_predict:
            notes.append(
                "This level keeps noise out at a cost in accuracy. To predict, use lam='predict'."
            )
        return [*notes, *self._parameters.notes(), self._certificate_note()]

    def _entry_point(self) -> str:
        return f"lambda = {format_number(self._penalty.largest_score)}"

    def _level_note(self) -> str:
        return f"Lambda: {self.lam_choice}"

    def _per_column(self, values: Floats) -> Floats:
        """Spread values for the penalized columns over all of `exog`, with zeros elsewhere."""
        spread, penalized = np.zeros(self._data.exog.shape[1]), self._parameters.penalized
        spread[slice(None) if penalized is None else penalized] = values
        return spread

    def _certificate_note(self) -> str:
        tol, is_local = self._estimate.tol, not self._penalty.is_convex
        measure = "relative stationarity residual" if is_local else "relative duality gap"
        if not self.converged:
            return f"NOT CONVERGED: the {measure} is {self.gap:.2g}, above {tol:g}."
        if is_local:
            return (
                f"Converged to a stationary point: {measure} below {tol:g}. The penalty is not "
                "convex, so there may be others."
            )
        return f"Converged: {measure} below {tol:g}."
