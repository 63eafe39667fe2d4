"""Estimates with standard errors, tests and intervals."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.contrast import ContrastResults

from sqrtreg import _checks
from sqrtreg._text import format_number, list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg.inference.hypotheses import Hypothesis
from sqrtreg.inference.inferred import Inferred, describe_inferred, rebuild_inferred
from sqrtreg.inference.joint import draw_statistics, step_down
from sqrtreg.inference.notes import on_level, on_selection
from sqrtreg.inference.selection import Request
from sqrtreg.inference.sensitivity import Variant, dependence, tabulate
from sqrtreg.partitioned import PartitionedDataset
from sqrtreg.results import Parameters, plots
from sqrtreg.results.records import Record
from sqrtreg.results.saving import Results
from sqrtreg.results.summary import Summary, Table
from sqrtreg.rules.base import percent
from sqrtreg.rules.simulation import check_settings, upper_quantile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DRAWS = 10_000
# The summary checks other levels only up to this product of rows, controls and effects.
MAX_CHECKED = 5e6


class InferenceResults(Results):
    """The results of `DoubleSelection.fit` and `DebiasedLasso.fit`.

    They can stand beside statsmodels' results in its ``summary_col``.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or ndarray
        As in statsmodels, for the treatments or the named columns only.
    selected : Index or ndarray
        The controls that any equation selected: names, or positions in `exog`.
    selections : dict
        What each equation selected, by the name of its response.
    lam_choice : rules.LamChoice or None
        The level and its reasons. Under ``lam="auto"`` it is the response's, and zero if all
        controls are kept; otherwise that of the first equation with anything to select.
    resid, fittedvalues : Series or ndarray
        Those of the final regression, fixed effects included and not weighted. Under
        instrumental variables they use the regressors themselves, not their first-stage fits.
    nobs, df_resid, cov_type, use_t
        As in statsmodels. `df_resid` counts the selected controls and the fixed effects.
    """

    def __init__(
        self,
        model: Any,
        inferred: Inferred,
        title: str,
        source: str,
        request: Request | None = None,
    ) -> None:
        super().__init__(model, inferred.parameters)
        self.nobs = inferred.nobs
        self.df_resid = inferred.df_resid
        self.cov_type = inferred.covariance.name
        self.use_t = inferred.covariance.use_t
        self.lam_choice = inferred.choice
        self._inferred, self._title, self._source = inferred, title, source
        self._deviations = np.sqrt(inferred.cov_params.diagonal())
        with np.errstate(divide="ignore"):  # the fit has warned of a variance that was set to zero
            self._statistics = inferred.params / self._deviations
        self._request = request
        self._df = inferred.covariance.df_inference or self.df_resid

    @cached_property
    def params(self) -> Any:
        """The estimates, in the data's units."""
        return self._labeled(self._inferred.params)

    @cached_property
    def bse(self) -> Any:
        """The standard errors."""
        return self._labeled(self._deviations)

    @cached_property
    def tvalues(self) -> Any:
        """The estimates over their standard errors."""
        return self._labeled(self._statistics)

    @cached_property
    def pvalues(self) -> Any:
        """The two-sided p-value of each estimate by itself."""
        return self._labeled(self._pvalues)

    @cached_property
    def selected(self) -> Any:
        """The controls that any equation selected."""
        return self._columns(self._inferred.selected)

    @cached_property
    def selections(self) -> dict[str, Any]:
        """What each equation selected, by the name of its response."""
        return {name: self._columns(found) for name, found in self._inferred.selections.items()}

    @cached_property
    def resid(self) -> Any:
        """The response minus the fitted values."""
        return self._by_row("`resid`", fitted=False)

    @cached_property
    def fittedvalues(self) -> Any:
        """The fitted values on the rows used."""
        return self._by_row("`fittedvalues`", fitted=True)

    def cov_params(self) -> Any:
        """Return the covariance matrix of `params`."""
        return self._labeled(self._inferred.cov_params, self._names)

    def conf_int(
        self, alpha: float = 0.05, *, joint: bool = False, draws: int = DRAWS, seed: int = 0
    ) -> Any:
        """Return confidence intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        joint : bool
            Whether the level is for covering all the parameters at once, and not each by itself.
        draws, seed : int
            The size and the seed of the bootstrap behind joint intervals.

        Returns
        -------
        DataFrame or ndarray
            The lower and the upper limit of each parameter.
        """
        critical = self._law.isf(_checks.number(alpha, "alpha", high=1) / 2)
        if _checks.flag(joint, "joint") and self._is_joint:
            check_settings(alpha, draws, seed)
            critical = max(critical, upper_quantile(self._draw(draws, seed).max(axis=1), alpha))
        margins = np.outer(self._deviations, [-critical, critical])
        return self._labeled(self._inferred.params[:, None] + margins)

    def romano_wolf(self, draws: int = DRAWS, seed: int = 0) -> Any:
        """Return p-values that control the chance of any false rejection (Romano and Wolf 2005).

        They allow for the correlation of the estimates, so they are smaller than Holm's.

        Parameters
        ----------
        draws, seed : int
            The size and the seed of the bootstrap. No p-value falls below 1 / (draws + 1).

        Returns
        -------
        Series or ndarray
        """
        if not self._is_joint:
            return self._labeled(self._pvalues)
        adjusted = step_down(self._statistics, self._draw(draws, seed))
        return self._labeled(np.maximum(adjusted, self._pvalues))

    def t_test(self, r_matrix: Any, *, use_t: bool | None = None) -> ContrastResults:
        """Test each of some linear hypotheses on the effects by itself.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As in statsmodels: text such as ``"union = married"``, a matrix R for Rα = 0, or a pair
            (R, q) for Rα = q.
        use_t : bool, optional
            Whether to use Student's t and not the normal law; by default as `pvalues` does.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        use_t = self.use_t if use_t is None else _checks.flag(use_t, "use_t")
        return self._hypothesis(r_matrix).t_test(self._df, use_t)

    def wald_test(
        self, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True
    ) -> ContrastResults:
        """Test some linear hypotheses on the effects jointly.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As in `t_test`, such as ``"union = 0, married = 0"``.
        use_f : bool, optional
            Whether to use the F distribution and not χ²; by default if `use_t`. Under "CR3" and
            "EWC", whose t has ν degrees of freedom, the F statistic of m hypotheses is multiplied
            by (ν − m + 1)/ν and has ν − m + 1 in the denominator, as Hotelling's T² requires.
        scalar : bool
            Whether the statistic is a number, and not a 1 by 1 array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        use_f = self.use_t if use_f is None else _checks.flag(use_f, "use_f")
        scalar, is_hotelling = _checks.flag(scalar, "scalar"), self.cov_type in ("CR3", "EWC")
        return self._hypothesis(r_matrix).wald_test(self._df, use_f, scalar, is_hotelling)

    def f_test(self, r_matrix: Any) -> ContrastResults:
        """Do as `wald_test` with the F distribution.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As in `t_test`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        return self.wald_test(r_matrix, use_f=True)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the summary's first table as numbers.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            A row for each effect, with ``coef``, ``std_err``, ``statistic``, ``pvalue``, and the
            interval's ``lower`` and ``upper`` limit.
        """
        lower, upper = np.asarray(self.conf_int(alpha)).T
        columns = {"coef": self._inferred.params, "std_err": self._deviations}
        columns |= {"statistic": self._statistics, "pvalue": self._pvalues}
        return pd.DataFrame(columns | {"lower": lower, "upper": upper}, self._index)

    def sensitivity(self, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate the effects again at other levels, and with all controls if they can be fitted.

        The levels fall from the usual one, which keeps noise out, until the controls use half the
        rows. The response's level stops falling where noise would bias the estimate, and the
        instruments stay those that were selected. An estimate that drifts as controls enter is a
        sign of confounders that the higher levels miss. The other intervals are for comparison: to
        report the best-looking one would invalidate it.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            A row for each effect and level, with the ``variable``; the ``kind`` of row, which is
            "fit" for these results, "level" or "all controls"; ``lam``; ``n_selected``; and
            ``coef``, ``std_err``, ``lower`` and ``upper``.
        """
        alpha, variants = _checks.number(alpha, "alpha", high=1), self._variants
        return tabulate(
            self._fitted_variant, variants, self._index, self._inferred.covariance, alpha
        )

    def summary(self, title: str | None = None, alpha: float = 0.05) -> Summary:
        """Summarize the estimates, and what each equation selected.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            Prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        inferred, choice = self._inferred, self.lam_choice
        left = [
            ("Dep. Variable:", self._data.endog_name),
            ("Covariance Type:", str(inferred.covariance)),
            ("Lambda:", "none" if choice is None else format_number(choice.lam)),
        ]
        right = [
            ("No. Observations:", str(self.nobs)),
            ("Df Residuals:", str(self.df_resid)),
            ("Controls Selected:", f"{len(inferred.selected)} of {len(inferred.candidates)}"),
        ]
        return Summary(title or self._title, left, right, self._tables(alpha), self._notes(alpha))

    def plot_effects(
        self, ax: "Axes | None" = None, alpha: float = 0.05, *, joint: bool = False
    ) -> "Figure":
        """Plot the estimates with their confidence intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        alpha, joint
            As in `conf_int`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        limits = np.asarray(self.conf_int(alpha, joint=joint))
        label = f"Estimate with {'joint ' * bool(joint)}{percent(1 - alpha)} interval"
        return plots.intervals(ax, self._texts, self._inferred.params, limits, label)

    def plot_sensitivity(
        self, ax: "Axes | None" = None, alpha: float = 0.05, *, variable: Any = None
    ) -> "Figure":
        """Plot one effect and its interval at the levels of `sensitivity`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        alpha : float
            One minus the confidence level.
        variable : label, optional
            The effect to show; by default the first.

        Returns
        -------
        matplotlib.figure.Figure
        """
        names = self._index.tolist()
        if (variable := names[0] if variable is None else variable) not in names:
            raise ValueError(f"`variable` must be one of {list_names(names)}, not {variable!r}.")
        table = self.sensitivity(alpha)
        rows = table[[name == variable for name in table["variable"]]]
        return plots.sensitivity(ax, rows, str(variable), percent(1 - alpha))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {list_names(self._texts)}>"

    def _describe(self, with_data: bool) -> Record:
        is_known = self._is_checked or "_variants" in vars(self)
        return describe_inferred(self._inferred, with_data) | {
            "title": self._title,
            "source": self._source,
            "is_checked": self._is_checked,
            "sensitivity": [each._asdict() for each in self._variants] if is_known else None,
        }

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        inferred = rebuild_inferred(record, parameters)
        InferenceResults.__init__(self, model, inferred, record["title"], record["source"])
        # Version 1 lacks these two.
        self._is_checked = record.get("is_checked", False)
        if (variants := record.get("sensitivity")) is not None:
            self._variants = [Variant(**each) for each in variants]

    @cached_property
    def _variants(self) -> list[Variant]:
        if self._request is None:
            raise ValueError(
                "These results were saved without their sensitivity analysis. Fit again, and call "
                "sensitivity() before saving."
            )
        return self.model._vary(self._request)

    @cached_property
    def _is_checked(self) -> bool:
        """Whether the other levels cost so little that the summary compares their estimates."""
        inferred = self._inferred
        if not self._data.holds_rows and inferred.covariance.is_robust:
            return False
        work = self.nobs * len(inferred.candidates) * len(inferred.params)
        return work <= MAX_CHECKED and bool(np.isfinite(inferred.params).all())

    @property
    def _fitted_variant(self) -> Variant:
        return Variant.of(0.0 if self.lam_choice is None else self.lam_choice.lam, self._inferred)

    def _by_row(self, subject: str, fitted: bool) -> Any:
        self._require_data(subject)
        if (residual := self._inferred.residual) is None:
            raise ValueError(f"{subject} was not saved with these results. Fit `model` again.")
        data, roots = self._data, self._parameters.roots
        if isinstance(data, PartitionedDataset):
            return data.lazy_vector(residual, fitted=fitted)
        residual = residual / (1.0 if roots is None else roots)
        values = data.endog - residual if fitted else residual
        return values if data.index is None else pd.Series(values, data.index)

    def _hypothesis(self, r_matrix: Any) -> Hypothesis:
        inferred = self._inferred
        if not np.isfinite(inferred.params).all():
            raise ValueError("There is no estimate to test. Use sup_score_test().")
        return Hypothesis.read(r_matrix, self._texts, inferred.params, inferred.cov_params)

    @property
    def _law(self) -> Any:
        return stats.t(self._df) if self.use_t else stats.norm

    @property
    def _pvalues(self) -> Floats:
        return 2 * self._law.sf(np.abs(self._statistics))

    @property
    def _is_joint(self) -> bool:
        return len(self._statistics) > 1

    @property
    def _names(self) -> pd.Index | None:
        names = self._data.exog_names
        return None if names is None else names[self._inferred.targets]

    @property
    def _texts(self) -> list[str]:
        return [self._data.name_of(position) for position in self._inferred.targets]

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._texts) if self._names is None else self._names

    def _draw(self, draws: int, seed: int) -> Floats:
        return draw_statistics(
            self._inferred.cov_params, self._df if self.use_t else None, draws, seed
        )

    def _columns(self, positions: Indices) -> Any:
        names = self._data.exog_names
        return positions.copy() if names is None else names[positions]

    def _labeled(self, values: Floats, columns: pd.Index | None = None) -> Any:
        if self._names is None:
            return values.copy()
        if values.ndim == 1:
            return pd.Series(values, self._names, copy=True)
        return pd.DataFrame(values, self._names, columns, copy=True)

    def _table(self, headers: list[str], *columns: Any) -> Table:
        """Return rows for the first parameters. A column of text is taken as it is."""
        cells = np.array(self._texts[: len(columns[0])], object), *map(np.asarray, columns)
        rows = [
            [cell if isinstance(cell, str) else format_number(cell) for cell in row]
            for row in zip(*cells, strict=True)
        ]
        return Table(["", *headers], rows)

    def _tables(self, alpha: float) -> list[Table]:
        limits = np.asarray(self.conf_int(alpha)).T
        letter, low, high = "t" if self.use_t else "z", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"
        each = self._table(
            ["coef", "std err", letter, f"P>|{letter}|", low, high],
            self._inferred.params,
            self._deviations,
            [f"{value:.3f}" for value in self._statistics],
            [f"{value:.3f}" for value in self._pvalues],
            *limits,
        )
        if not self._is_joint:
            return [each]
        joint = self._table(
            ["Romano-Wolf P", f"joint {low}", f"joint {high}"],
            [f"{value:.3f}" for value in self.romano_wolf()],
            *np.asarray(self.conf_int(alpha, joint=True)).T,
        )
        return [each, joint]

    def _notes(self, alpha: float) -> list[str]:
        inferred = self._inferred
        first = [*inferred.cautions, *self._level_dependence()]
        return [*first, *on_selection(inferred), self._source, *on_level(inferred)]

    def _level_dependence(self) -> list[str]:
        if self._is_checked:
            return dependence(self._fitted_variant, self._variants, self._texts)
        if not len(self._inferred.candidates) or np.isnan(self._statistics).all():
            return []
        return ["Call sensitivity() to see whether the estimate depends on the level."]
