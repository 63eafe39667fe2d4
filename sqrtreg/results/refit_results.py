"""What every refit adds to statsmodels' results: predictions by name, and safe summaries."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._typing import Floats
from sqrtreg.results.new_rows import NewRows
from sqrtreg.results.refit_summary import RefitSummary, RefitSummary2

# What ``summary_col`` and comparisons of fits ask for, and statsmodels computes from the rows.
KEPT = ("nobs", "bse", "pvalues", "llf", "aic", "bic", "rsquared", "rsquared_adj", "prsquared")


class RefitResults:
    """A mixin for statsmodels' results, whose model has a `RowReader` as ``row_reader``.

    What a refit knows is kept on its model, since statsmodels builds new results from that alone.
    """

    model: Any
    params: Floats

    def predict(
        self, exog: Any = None, transform: bool = True, *args: Any, absorb: Any = None, **kwds: Any
    ) -> Any:
        """Predict for new rows.

        Parameters
        ----------
        exog : DataFrame, array_like or sparse matrix, optional
            Data like the penalized model's; a frame is read by name. An array may instead hold the
            refit's own columns, the constant included. By default, the rows that were fitted.
        transform : bool
            False says that `exog` holds the refit's own columns, in the order of `params`.
        *args, **kwds
            As in statsmodels, such as ``which="linear"`` for a logit.
        absorb : array_like, optional
            The new rows' levels of the absorbed factors, unless those are columns of `exog`.

        Returns
        -------
        ndarray, Series or DataFrame
            NaN where a regressor is missing.
        """
        if exog is None and absorb is None:
            return self._predict_fitted(*args, **kwds)
        rows = self.model.row_reader.read(exog, transform, absorb)
        predicted = self._predict_rows(rows, *args, **kwds)
        if rows.labels is None:
            return predicted
        return (pd.Series if predicted.ndim == 1 else pd.DataFrame)(predicted, rows.labels)

    def get_prediction(
        self, exog: Any = None, transform: bool = True, *args: Any, absorb: Any = None, **kwds: Any
    ) -> Any:
        """Predict with intervals, which treat the selected columns as given.

        Parameters
        ----------
        exog, transform, absorb
            As in `predict`.
        *args, **kwds
            As in statsmodels.

        Returns
        -------
        statsmodels' prediction results
            Their ``summary_frame()`` has the predictions and the intervals.
        """
        rows = None
        if exog is not None or absorb is not None:
            rows = self.model.row_reader.read(exog, transform, absorb)
        return self._intervals(rows, *args, **kwds)

    def summary(self, *args: Any, **kwds: Any) -> RefitSummary:
        """Do as statsmodels, with names that stay text in HTML, LaTeX and CSV."""
        return RefitSummary(super().summary(*args, **kwds))  # type: ignore[misc]

    def summary2(self, *args: Any, **kwds: Any) -> RefitSummary2:
        """Do as `summary`, in statsmodels' second layout."""
        return RefitSummary2(super().summary2(*args, **kwds))  # type: ignore[misc]

    def remove_data(self) -> None:
        """Drop all that has an entry per row. Predictions and ``summary_col`` still work."""
        for name in KEPT:
            # A logit has no R-squared, and least squares no pseudo R-squared.
            with suppress(AttributeError), np.errstate(all="ignore"):
                getattr(self, name)
        # statsmodels reads the names from the data when it first needs them.
        _ = self.model.endog_names, self.model.exog_names
        super().remove_data()  # type: ignore[misc]

    def _predict_fitted(self, *args: Any, **kwds: Any) -> Any:
        return super().predict(None, False, *args, **kwds)  # type: ignore[misc]

    def _predict_rows(self, rows: NewRows, *args: Any, **kwds: Any) -> Floats:
        return self.model.predict(self.params, rows.exog, *args, **kwds)

    def _intervals(self, rows: NewRows | None, *args: Any, **kwds: Any) -> Any:
        exog = None if rows is None else rows.exog
        found = super().get_prediction(exog, False, *args, **kwds)  # type: ignore[misc]
        # An average over the rows has no label.
        if rows is not None and found.row_labels is None and np.ndim(found.predicted):
            found.row_labels = rows.labels
        return found
