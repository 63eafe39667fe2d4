"""Which rows of the user's data are in use, and how other per-row inputs line up with them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.dialects import LABELS, interacted, refuse_term
from sqrtreg.frames.foreign import from_foreign_column, is_foreign_column, is_foreign_frame
from sqrtreg.frames.labels import exact, interact
from sqrtreg.frames.lazy import refuse_lazy
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.stata import refuse_value_labels
from sqrtreg.frames.tables import locate_columns, read_table, with_levels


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

    @property
    def table(self) -> pd.DataFrame | None:
        """Where names are looked up: the frame, or without one the named levels of the labels."""
        if self.frame is not None or self.labels is None or not any(self.labels.names):
            return self.frame
        return with_levels(pd.DataFrame(index=self.labels))

    def cut(self, values: Any) -> Any:
        """Cut an array or a pandas object from the original rows to the ones in use."""
        if self.kept is None:
            return values
        if not isinstance(values, pd.Series | pd.DataFrame):
            return values[self.kept]
        try:
            return values.iloc[self.kept]
        except NotImplementedError:  # Arrow cannot select rows of every type
            return _without_arrow(values).iloc[self.kept]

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
        if (table := self.table) is None:
            return []
        known = all(part in table for value in values for part in interacted(value, table.columns))
        if len(values) in (self.total, self.size):
            return list(values) if is_text and known and len(set(values)) == len(values) else []
        return list(values) if known or is_text else []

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
        if (table := self.table) is None:
            raise ValueError(
                f"`{argument}` is {quoted(values)}, but the data have no column names. "
                "Pass one value per row."
            )
        needed: list[Hashable] = []
        for name in names:
            parts = interacted(name, table.columns) if argument in LABELS else [name]
            if not all(part in table for part in parts):
                refuse_term(name, table.columns, argument)
            needed += parts
        return locate_columns(table, pd.Index(needed), f"`{argument}`")

    def lookup(self, values: Any, argument: str, among: Indices | None = None) -> np.ndarray:
        """Return a per-row input on the rows in use, or those `among` them, with NaN for gaps."""
        refuse_lazy(values, argument)
        if len(positions := self.named_columns(values, argument)):
            if argument not in LABELS and self.frame is not None:
                refuse_value_labels(self.cut(self.frame.iloc[:, positions[0]]), f"`{argument}`")
            rows = self if among is None else self.keep(among)
            columns = [rows.column(name) for name in self.names_in(values)]
            return _side_by_side(columns) if np.ndim(values) else columns[0]
        if is_foreign_frame(values):
            values = read_table(values, argument)
        elif is_foreign_column(values):
            values = pd.Series(from_foreign_column(values), self._labels_for(len(values)))
        elif isinstance(values, list | tuple) and self._holds_columns(values):
            return _side_by_side([self.lookup(column, argument, among) for column in values])
        elif isinstance(values, list | tuple | pd.Index | pd.api.extensions.ExtensionArray):
            values = np.array(values, dtype=object)
        elif isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(object), np.nan)
        # Cut before it is read, so that integers with gaps on other rows stay integers.
        values = Rows(self.size, kept=among).cut(self.match(values, argument))
        if values.ndim == 1:
            return _plain_array(values)
        if isinstance(values, np.ndarray) and values.dtype == np.float64:
            return values
        return _side_by_side([_plain_array(column) for _, column in pd.DataFrame(values).items()])

    def column(self, name: Hashable) -> np.ndarray:
        """Return a column, or an interaction such as "year:region", on the rows in use."""
        table = self.table
        assert table is not None
        names = pd.Index(interacted(name, table.columns), tupleize_cols=False)
        positions = locate_columns(table, names, "The model")
        parts = [_plain_array(self.cut(table.iloc[:, position])) for position in positions]
        return parts[0] if len(parts) == 1 else interact(parts)

    def _labels_for(self, length: int) -> pd.Index | None:
        """Return the labels under which data of this length are matched by position."""
        if self.labels is None or length == self.total:
            return self.labels
        return self.kept_labels if length == self.size else None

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


def _without_arrow(values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    if isinstance(values, pd.DataFrame):
        return pd.concat([_without_arrow(column) for _, column in values.items()], axis=1)
    if not isinstance(values.dtype, pd.ArrowDtype) or values.dtype.kind not in "OSU":
        return values
    return pd.Series(list(values.array), values.index, object, values.name)


def _plain_array(values: Any) -> np.ndarray:
    return exact(pd.Series(values)).to_numpy()


def _side_by_side(columns: list[np.ndarray]) -> np.ndarray:
    # A common numeric type would round long integer identifiers.
    if len({column.dtype for column in columns}) > 1:
        # NumPy would turn dates in nanoseconds into integers.
        columns = [pd.Series(each, dtype=each.dtype).to_numpy(object) for each in columns]
    return np.column_stack(columns)
