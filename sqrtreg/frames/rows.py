"""Which rows of the user's data are in use, and how other per-row inputs line up with them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.columns import plain
from sqrtreg.frames.dialects import refuse_term
from sqrtreg.frames.lazy import refuse_lazy
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.tables import as_frame, is_foreign_frame, locate_columns


class Rows(NamedTuple):
    """The original rows, and the ones still in use."""

    total: int
    labels: pd.Index | None = None
    frame: pd.DataFrame | None = None  # where column names are looked up
    kept: Indices | None = None  # None stands for all rows

    @property
    def size(self) -> int:
        """The number of rows in use."""
        return self.total if self.kept is None else len(self.kept)

    @property
    def kept_labels(self) -> pd.Index | None:
        """The labels of the rows in use."""
        return None if self.labels is None else self.cut(self.labels)

    def cut(self, values: Any) -> Any:
        """Cut an array or a pandas object from the original rows to the ones in use."""
        if self.kept is None:
            return values
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.iloc[self.kept]
        return values[self.kept]

    def keep(self, positions: Indices) -> "Rows":
        """Narrow to `positions`, which count the rows in use."""
        return self._replace(kept=positions if self.kept is None else self.kept[positions])

    def describe(self, position: int) -> str:
        """Name a row in use as the user knows it."""
        original = position if self.kept is None else self.kept[position]
        return f"row {quoted(original if self.labels is None else self.labels[original])}"

    def names_in(self, values: Any) -> list[Hashable]:
        """Return the column names that `values` stands for; none if it is data itself."""
        if pd.api.types.is_scalar(values):
            return [values]
        if not isinstance(values, list | tuple) or not all(map(pd.api.types.is_scalar, values)):
            return []
        is_text = all(isinstance(value, str) for value in values)
        known = self.frame is not None and all(value in self.frame.columns for value in values)
        if len(values) in (self.total, self.size):
            return list(values) if is_text and known and len(set(values)) == len(values) else []
        return list(values) if known or (is_text and self.frame is not None) else []

    def labels_of(self, values: Any) -> list[Hashable]:
        """Return the name of each column of a per-row input, or none unless all have one."""
        if isinstance(values, pd.DataFrame):
            return list(values.columns)
        if isinstance(values, pd.Series | pd.Index):
            return [] if values.name is None else [values.name]
        if isinstance(values, list | tuple) and self._holds_columns(values):
            names = [name for column in values for name in self.labels_of(column)]
            return names if len(names) == len(values) else []
        return self.names_in(values)

    def named_columns(self, values: Any, argument: str) -> Indices:
        """Return the positions in the frame of the columns that `values` names."""
        names = self.names_in(values)
        if not names:
            return np.empty(0, dtype=np.intp)
        if self.frame is None:
            raise ValueError(
                f"`{argument}` is {quoted(values)}, but the data have no column names. "
                "Pass one value per row."
            )
        for name in names:
            refuse_term(name, self.frame.columns, argument)
        return locate_columns(self.frame, pd.Index(names), f"`{argument}`")

    def lookup(self, values: Any, argument: str) -> np.ndarray:
        """Return a per-row input on the rows in use, with NaN for its missing values."""
        refuse_lazy(values, argument)
        positions = self.named_columns(values, argument)
        if len(positions) and self.frame is not None:
            values = self.frame.iloc[:, positions if np.ndim(values) else positions[0]]
        elif is_foreign_frame(values):
            values = as_frame(values, argument)
        elif isinstance(values, list | tuple) and self._holds_columns(values):
            return _side_by_side([self.lookup(column, argument) for column in values])
        elif isinstance(values, list | tuple | pd.Index | pd.api.extensions.ExtensionArray):
            values = np.array(values, dtype=object)
        elif isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(object), np.nan)
        values = self.match(values, argument)
        if values.ndim == 1:
            return _plain_array(values)
        if isinstance(values, np.ndarray) and values.dtype == np.float64:
            return values
        return _side_by_side([_plain_array(column) for _, column in pd.DataFrame(values).items()])

    def _holds_columns(self, values: list | tuple) -> bool:
        if not values or len(values) in (self.total, self.size):
            return False
        return all(np.ndim(value) == 1 or isinstance(value, str) for value in values) and any(
            np.ndim(value) == 1 for value in values
        )

    def match(self, values: Any, argument: str) -> Any:
        """Cut data to the rows in use: by label if both sides have labels, else by position."""
        if not isinstance(values, pd.Series | pd.DataFrame):
            values = np.asarray(values)
        elif self.labels is not None and not values.index.equals(self.labels):
            return self._match_labels(values, argument)
        if values.ndim not in (1, 2) or 0 in values.shape[1:]:
            raise ValueError(f"`{argument}` must have one value per row, not shape {values.shape}.")
        if len(values) == self.total:
            return self.cut(values)
        if len(values) == self.size:
            return values
        in_use = "" if self.size == self.total else f", of which {self.size:,} are in use"
        raise ValueError(
            f"`{argument}` has {len(values):,} rows, but the data have {self.total:,}{in_use}."
        )

    def _match_labels(self, values: Any, argument: str) -> Any:
        labels = self.cut(self.labels)
        if values.index.equals(labels):
            return values
        if values.index.is_unique and labels.is_unique:
            positions = values.index.get_indexer(labels)
            if (positions >= 0).all():
                return values.iloc[positions]
        raise ValueError(
            f"The index of `{argument}` does not match the index of the data. Reindex it, or "
            "pass its .to_numpy() to match rows by position."
        )


def _plain_array(values: Any) -> np.ndarray:
    return plain(pd.Series(values)).to_numpy()


def _side_by_side(columns: list[np.ndarray]) -> np.ndarray:
    # A common numeric type would round long integer identifiers.
    if len({column.dtype for column in columns}) > 1:
        columns = [column.astype(object) for column in columns]
    return np.column_stack(columns)
