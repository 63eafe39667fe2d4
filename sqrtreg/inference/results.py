"""Estimates with standard errors, tests and intervals."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from sqrtreg import _checks
from sqrtreg._text import format_number, list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg.inference.inferred import Inferred, describe_inferred, rebuild_inferred
from sqrtreg.inference.joint import draw_statistics, step_down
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
# How many equations, and how many names for each, the summary lists.
MAX_LISTED = 50
# With fewer clusters, the normal law makes intervals markedly too short.
FEW_CLUSTERS = 30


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
        The level of the first equation that had anything to select.
    nobs, df_resid, cov_type, use_t
        As in statsmodels. `df_resid` counts the selected controls and the fixed effects.
    """

    def __init__(self, model: Any, inferred: Inferred, title: str, source: str) -> None:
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
        clusters = inferred.covariance.n_clusters
        self._df = (clusters - 1 if clusters else self.df_resid) if self.use_t else None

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
        return self._columns(self._selected)

    @cached_property
    def selections(self) -> dict[str, Any]:
        """What each equation selected, by the name of its response."""
        return {name: self._columns(found) for name, found in self._inferred.selections.items()}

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
            ("Controls Selected:", f"{len(self._selected)} of {len(inferred.candidates)}"),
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

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {list_names(self._texts)}>"

    def _describe(self, with_data: bool) -> Record:
        return describe_inferred(self._inferred) | {"title": self._title, "source": self._source}

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        inferred = rebuild_inferred(record, parameters)
        InferenceResults.__init__(self, model, inferred, record["title"], record["source"])

    @property
    def _law(self) -> Any:
        return stats.norm if self._df is None else stats.t(self._df)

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
    def _selected(self) -> Indices:
        found = np.concatenate(list(self._inferred.selections.values()))
        return np.intersect1d(found, self._inferred.candidates)

    def _draw(self, draws: int, seed: int) -> Floats:
        return draw_statistics(self._inferred.cov_params, self._df, draws, seed)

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
        """Return a row for each parameter. A column of text is taken as it is."""
        cells = np.array(self._texts, object), *map(np.asarray, columns)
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
        notes = [
            f"Selected for {list_names([name])}: {self._listed(found) or 'none'}."
            for name, found in list(inferred.selections.items())[:MAX_LISTED]
        ]
        if (unlisted := len(inferred.selections) - MAX_LISTED) > 0:
            notes.append(f"The other {unlisted} equations are in `selections`.")
        if len(forced := inferred.parameters.forced):
            notes.append(f"Always included: {self._listed(forced)}.")
        notes += [*inferred.parameters.notes(), self._source]
        if self.lam_choice is not None:
            notes.append(f"Lambda: {self.lam_choice}")
        if not self.use_t and (inferred.covariance.n_clusters or FEW_CLUSTERS) < FEW_CLUSTERS:
            notes.append("With so few clusters, set use_t=True in cov_kwds for safer intervals.")
        return notes

    def _listed(self, positions: Indices) -> str:
        return list_names([self._data.name_of(position) for position in positions], MAX_LISTED)
