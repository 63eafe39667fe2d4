"""The named arrays that a model is fitted to."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NoReturn

import numpy as np
import pandas as pd

from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg._warnings import warn
from sqrtreg.frames.messages import in_formula, quoted, suggestion
from sqrtreg.frames.missing import complete_values, dense_column, refuse_nonfinite
from sqrtreg.frames.rows import Rows


class Encoder(ABC):
    """Turns new data into the columns of a `Dataset`. It pickles, and holds no training data."""

    @abstractmethod
    def encode(self, new: Any) -> tuple[Matrix, pd.Index | None]:
        """Build the columns of ``Dataset.exog`` from new data.

        Parameters
        ----------
        new : array_like, sparse matrix, DataFrame, Series or dict
            The rows to encode. Named columns may come in any order.

        Returns
        -------
        exog : ndarray or sparse matrix
            One row for each row of `new`. A dense row with a missing value is all NaN.
        index : Index or None
            The row labels of `new`, if it has any.
        """


@dataclass(frozen=True, eq=False)
class Dataset:
    """A response and its regressors, with their names.

    Attributes
    ----------
    endog : ndarray
        The response: finite, float64, shape (n,). Labels are given by their position in
        `classes`, and many responses have shape (n, m).
    exog : ndarray or sparse matrix
        The regressors, shape (n, p), without a formula's intercept. It may share memory with
        the user's data and must not be written to.
    endog_name : str
        The name of the response.
    exog_names, index : Index or None
        The labels of the columns and of the kept rows. None for plain arrays.
    terms : ndarray or None
        For a formula, the name of the term behind each column.
    intercept : bool or None
        For a formula, whether it has an intercept.
    aligned : dict
        Per-row arguments, such as weights, on the kept rows.
    dropped_rows : int
        The number of rows lost to missing values.
    dropped_columns : dict
        The reason for each column that never reached `exog`.
    encoder : Encoder
        Builds the same columns from new data.
    rows : Rows
        Where the kept rows lie in the original data.
    roles : dict
        The columns of `exog` behind arguments such as `treatment`.
    added_names : dict
        By position, the names of those that came as data and were joined to `exog`.
    under_dot : Index or None
        The columns of the data that are regressors only because of a formula's ``.``.
    classes : Index or None
        For a response of labels, those that occur on the rows used, in order.
    responses : Index or None
        For many responses, the name of each column of `endog`.
    """

    # If not, the rows are read when they are needed, and results are saved without them.
    holds_rows: ClassVar[bool] = True

    endog: Floats
    exog: Matrix
    endog_name: str
    exog_names: pd.Index | None
    index: pd.Index | None
    terms: np.ndarray | None
    intercept: bool | None
    aligned: dict[str, np.ndarray]
    dropped_rows: int
    dropped_columns: dict[Hashable, str]
    encoder: Encoder
    rows: Rows = field(repr=False)
    roles: dict[str, Indices] = field(default_factory=dict)
    added_names: dict[int, Hashable] = field(default_factory=dict)
    under_dot: pd.Index | None = None
    classes: pd.Index | None = None
    responses: pd.Index | None = None

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return len(self.endog)

    def whole_endog(self) -> Any:
        """Return the response on all the rows used, which a subclass may have to read."""
        return self.endog

    def whole_exog(self) -> Any:
        """Do as `whole_endog` for the regressors."""
        return self.exog

    def name_of(self, position: int) -> str:
        """Return a column's label as text, or "x1", "x2", ... for arrays."""
        if self.exog_names is None:
            return str(self.added_names.get(position, f"x{position + 1}"))
        return str(self.exog_names[position])

    def positions(self, columns: Any, argument: str) -> Indices:
        """Find columns of `exog`.

        Parameters
        ----------
        columns : label, int, list of these, or boolean mask
            Names of columns or terms. An integer is a position unless some label is an integer.
        argument : str
            The name of the user's argument, for error messages.

        Returns
        -------
        ndarray
            The positions, in the order given and without repeats.
        """
        width = self.exog.shape[1]
        names = self.exog_names
        is_label = isinstance(columns, tuple) and names is not None and columns in names
        wanted = list(columns) if pd.api.types.is_list_like(columns) and not is_label else [columns]
        if wanted and all(isinstance(column, bool | np.bool_) for column in wanted):
            if len(wanted) != width:
                raise ValueError(f"`{argument}` has {len(wanted)} flags for {width} columns.")
            return np.flatnonzero(wanted)
        by_position = names is None or not _has_integers(names)
        found: list[int] = []
        for column in wanted:
            if by_position and isinstance(column, int | np.integer):
                if not -width <= column < width:
                    raise ValueError(
                        f"`{argument}` has position {column}, but the columns run from 0 to "
                        f"{width - 1}."
                    )
                found.append(int(column) % width)
            else:
                if names is None:
                    names = pd.Index([self.name_of(position) for position in range(width)])
                found.extend(self._named(column, names, argument))
        return np.array(list(dict.fromkeys(found)), dtype=np.intp)

    def references(self, positions: Indices) -> list[Any]:
        """Return what to pass to `positions` to get these back."""
        names = self.exog_names
        return (
            positions if names is None or not _has_integers(names) else names[positions]
        ).tolist()

    def _named(self, name: Hashable, names: pd.Index, argument: str) -> list[int]:
        terms = [] if self.terms is None else self.terms.tolist()
        for spelling in (name, in_formula(name), f"Q({quoted(name)})"):
            if spelling in names:
                return [names.get_loc(spelling)]
            if members := [position for position, term in enumerate(terms) if term == spelling]:
                return members
        if name in self.dropped_columns:
            reason = f"which was dropped as {self.dropped_columns[name]}."
        else:
            reason = f"which is not among the regressors. {suggestion(name, [*terms, *names])}"
        raise ValueError(f"`{argument}` names {quoted(name)}, {reason}")

    def align(self, values: Any, argument: str) -> np.ndarray:
        """Return a per-row input on the kept rows.

        Parameters
        ----------
        values : label, list of labels, Series, DataFrame or array_like
            Columns of the original frame, or data of the original or the kept length.
        argument : str
            The name of the user's argument, for error messages.

        Returns
        -------
        ndarray
            Shape (n,) for one name or a vector, and (n, k) for a list of names or a table.
        """
        result = complete_values(self.rows, values, argument)
        columns = result.reshape(len(result), -1).T
        for name, column in zip(self.rows.labels_of(values), columns, strict=False):
            # A Series keeps its name through arithmetic, as in data["year"] // 10.
            if self._is_under_dot(name) and np.array_equal(
                column, self.rows.lookup(name, argument)
            ):
                self._warn_if_under_dot(name, argument)
        return result

    def _is_under_dot(self, name: Hashable) -> bool:
        return (
            self.under_dot is not None and pd.api.types.is_scalar(name) and name in self.under_dot
        )

    def _warn_if_under_dot(self, name: Hashable, argument: str) -> None:
        if self._is_under_dot(name):
            spelled = in_formula(name)
            warn(
                f"Column {quoted(name)} gives `{argument}`, and is also a regressor through "
                f'".". Leave it out with "- {spelled}", or keep it with "+ {spelled}".'
            )

    def refuse_nonfinite(self, position: int) -> NoReturn:
        """Raise the ValueError for a column of `exog` that holds NaN or infinity."""
        subject = f"Column {self.name_of(position)!r}"
        refuse_nonfinite(dense_column(self.exog, position), subject, self.rows)


def _has_integers(names: pd.Index) -> bool:
    return "integer" in names.inferred_type
