"""Accepting any kind of table as a data frame, and finding columns in it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.foreign import (
    Unreadable,
    from_foreign_column,
    from_foreign_frame,
    is_foreign_column,
)
from sqrtreg.frames.foreign import is_foreign_frame as is_foreign_frame
from sqrtreg.frames.headers import refuse_separator_line
from sqrtreg.frames.lazy import refuse_lazy
from sqrtreg.frames.messages import listing, suggestion


def as_frame(data: Any, argument: str) -> pd.DataFrame:
    """Do as `read_table`, and add the levels of the index, so that names find those too."""
    return with_levels(read_table(data, argument))


def read_table(data: Any, argument: str) -> pd.DataFrame:
    """Return a pandas, polars or Arrow table, a dict or a record array as a pandas frame."""
    frame = data if isinstance(data, pd.DataFrame) else _convert(data, argument)
    if isinstance(frame.columns, pd.MultiIndex):
        return frame.set_axis(frame.columns.to_flat_index(), axis=1)
    refuse_separator_line(frame.columns)
    return frame


def _convert(data: Any, argument: str) -> pd.DataFrame:
    refuse_lazy(data, argument)
    if is_foreign_frame(data) and (frame := from_foreign_frame(data)) is not None:
        return frame
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not isinstance(data, Mapping):
        raise TypeError(
            f"`{argument}` must be a data frame or a dict of columns, not {type(data).__name__}."
        )
    if data and all(pd.api.types.is_scalar(value) for value in data.values()):
        return pd.DataFrame([data])
    try:
        return pd.DataFrame({name: _as_column(values) for name, values in data.items()})
    except ValueError as error:
        raise ValueError(f"`{argument}` must hold columns of one length: {error}.") from error


def _as_column(values: Any) -> Any:
    if is_foreign_column(values):
        return from_foreign_column(values)
    if isinstance(values, np.ndarray) and values.ndim > 1:
        return Unreadable(f"an array of shape {values.shape}").column(len(values))
    # pandas would make floats of integers among which one is None.
    if isinstance(values, list) and pd.api.types.infer_dtype(values) == "integer":
        return pd.array(values) if None in values else values
    return values


def level_names(frame: pd.DataFrame) -> list[str]:
    """Return the names of the index's levels, but for those that a column or another level has."""
    names = list(frame.index.names)
    return [
        name
        for name in names
        if isinstance(name, str) and names.count(name) == 1 and name not in frame.columns
    ]


def with_levels(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with the named levels of its index as its last columns."""
    if not (names := level_names(frame)):
        return frame
    levels = {name: frame.index.get_level_values(name) for name in names}
    return pd.concat([frame, pd.DataFrame(levels, index=frame.index)], axis=1)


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
