"""Tables and columns of polars and Arrow as those of pandas, without importing either."""

from typing import Any, NoReturn

import numpy as np
import pandas as pd


class Unreadable:
    """Stands in for the values of a column that pandas cannot hold, and fails only when used."""

    def __init__(self, kind: Any) -> None:
        self._kind = str(kind)

    def __repr__(self) -> str:
        return f"<{self._kind}>"

    def __hash__(self) -> NoReturn:
        raise TypeError(f"its type is {self._kind}")

    def column(self, length: int) -> np.ndarray:
        """Return it on every row."""
        return np.full(length, self, dtype=object)


def is_foreign_frame(data: Any) -> bool:
    """Tell whether `data` is a polars or Arrow table."""
    return (
        not isinstance(data, pd.DataFrame) and hasattr(data, "columns") and hasattr(data, "schema")
    )


def is_foreign_column(data: Any) -> bool:
    """Tell whether `data` is a polars Series or an Arrow array."""
    library = type(data).__module__.partition(".")[0]
    return library in ("polars", "pyarrow") and hasattr(data, "is_nan") and hasattr(data, "__len__")


def from_foreign_frame(data: Any) -> pd.DataFrame | None:
    """Convert a polars or Arrow table. Return None for a table of another kind."""
    if hasattr(data, "get_columns"):
        # Column by column, because polars' own to_pandas() needs pyarrow.
        return pd.DataFrame({each.name: from_foreign_column(each) for each in data.get_columns()})
    if not hasattr(data, "column_names"):
        return data.to_pandas() if hasattr(data, "to_pandas") else None
    names, columns = data.column_names, data.columns
    try:
        # The whole table at once also restores an index that pandas stored in it.
        frame = data.to_pandas()
    except (ValueError, TypeError, OverflowError, NotImplementedError, KeyError):
        frame = pd.DataFrame(dict(enumerate(map(from_foreign_column, columns))))
        return frame.set_axis(names, axis=1)
    for name, column in zip(names, columns, strict=True):
        if column.null_count and _is_integer(column.type) and name in frame.columns:
            frame[name] = from_foreign_column(column)
    return frame


def from_foreign_column(column: Any) -> Any:
    """Convert one column to an array. Integers stay integers, though some are null."""
    is_polars = hasattr(column, "dtype")
    kind = column.dtype if is_polars else column.type
    try:
        if _is_integer(kind):
            return _integers(column, kind)
        values = _from_polars(column) if is_polars else column.to_pandas().array
    except (ValueError, TypeError, OverflowError, NotImplementedError, KeyError):
        values = None
    if values is None or values.ndim != 1:
        return Unreadable(kind).column(len(column))
    return values


def _is_integer(kind: Any) -> bool:
    return str(kind).lower().removeprefix("u").removeprefix("int").isdecimal()


def _integers(column: Any, kind: Any) -> Any:
    if str(kind).endswith("128"):
        return np.array(column.to_list(), dtype=object)
    absent = np.asarray(column.is_null())
    if not absent.any():
        return np.asarray(column)
    return pd.arrays.IntegerArray(np.array(column.fill_null(0)), absent)


def _from_polars(column: Any) -> Any:
    kind = type(column.dtype).__name__
    if kind in ("Struct", "Array", "List"):
        return None
    values = column.to_numpy()
    if kind == "Enum":
        return pd.Categorical(values, categories=column.dtype.categories.to_list())
    return pd.Categorical(values) if kind == "Categorical" else values
