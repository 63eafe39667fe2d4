"""Accepting any kind of table as a data frame, and finding columns in it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.lazy import refuse_lazy
from sqrtreg.frames.messages import listing, suggestion


def is_foreign_frame(data: Any) -> bool:
    """Tell whether `data` is a polars or Arrow table."""
    return (
        not isinstance(data, pd.DataFrame) and hasattr(data, "columns") and hasattr(data, "schema")
    )


def as_frame(data: Any, argument: str) -> pd.DataFrame:
    """Return a pandas, polars or Arrow table, a dict or a record array as a pandas frame."""
    if isinstance(data, pd.DataFrame):
        if isinstance(data.columns, pd.MultiIndex):
            return data.set_axis(data.columns.to_flat_index(), axis=1)
        return data
    refuse_lazy(data, argument)
    if is_foreign_frame(data):
        if hasattr(data, "get_columns"):
            return pd.DataFrame({each.name: _from_polars(each) for each in data.get_columns()})
        if hasattr(data, "to_pandas"):
            return data.to_pandas()
    if isinstance(data, Mapping):
        one_row = all(pd.api.types.is_scalar(value) for value in data.values())
        try:
            return pd.DataFrame([data] if data and one_row else dict(data))
        except ValueError as error:
            raise ValueError(f"`{argument}` must hold columns of one length: {error}.") from error
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(data)
    raise TypeError(
        f"`{argument}` must be a data frame or a dict of columns, not {type(data).__name__}."
    )


def _from_polars(column: Any) -> Any:
    # Column by column, because polars' own to_pandas() needs pyarrow.
    values = column.to_numpy()
    if hasattr(column.dtype, "categories") and type(column.dtype).__name__ == "Enum":
        return pd.Categorical(values, categories=column.dtype.categories.to_list())
    return pd.Categorical(values) if type(column.dtype).__name__ == "Categorical" else values


def find_column(frame: pd.DataFrame, name: Hashable) -> int | None:
    """Return the position of the column `name`, or None if there is none."""
    if name not in frame.columns:
        return None
    position = frame.columns.get_loc(name)
    if isinstance(position, int | np.integer):
        return int(position)
    matches = np.arange(frame.shape[1])[position]
    refuse_duplicates(frame.columns[matches])
    return int(matches[0])


def locate_columns(frame: pd.DataFrame, names: pd.Index, needed_by: str) -> Indices:
    """Return the positions of the columns `names`, all of which must be there once."""
    columns, positions = frame.columns, np.arange(frame.shape[1])
    if not columns.is_unique:
        positions = positions[columns.isin(names)]
        columns = columns[positions]
        refuse_duplicates(columns)
    found = columns.get_indexer(names)
    if (found < 0).any():
        absent = names[found < 0]
        spare = frame.columns[~frame.columns.isin(names)]
        hint = suggestion(absent[0], spare) if len(spare) else ""
        noun = "column" if len(absent) == 1 else "columns"
        raise ValueError(
            f"{needed_by} needs the {noun} {listing(absent)}, which the data lack. {hint}".strip()
        )
    return positions[found]


def refuse_duplicates(names: pd.Index) -> None:
    """Raise if a name occurs twice."""
    if not names.is_unique:
        raise ValueError(
            f"More than one column is named {listing(names[names.duplicated()].unique())}. "
            "Rename or drop the duplicates."
        )
