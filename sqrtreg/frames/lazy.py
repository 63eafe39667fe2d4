"""Telling Dask collections from data in memory, without importing Dask."""

from typing import Any

import numpy as np
import pandas as pd


def is_lazy(value: Any) -> bool:
    """Tell whether `value` is a Dask collection."""
    return type(value).__module__.partition(".")[0] in ("dask", "dask_expr")


def holds_lazy(value: Any) -> bool:
    """Tell whether `value` is a Dask collection, or a list or dict of columns with one."""
    if isinstance(value, dict):
        return any(map(is_lazy, value.values()))
    if isinstance(value, list | tuple) and value and not pd.api.types.is_number(value[0]):
        return any(map(is_lazy, value))
    return is_lazy(value)


def is_lazy_table(value: Any) -> bool:
    """Tell whether `value` is a Dask DataFrame or Series."""
    return is_lazy(value) and hasattr(type(value), "dtypes")


def refuse_lazy(value: Any, argument: str, taker: str = "this call") -> None:
    """Raise, where NumPy or pandas would load a Dask collection unasked."""
    if holds_lazy(value):
        raise TypeError(
            f"`{argument}` is Dask data, which {taker} cannot take here. Load it with .compute(). "
            "Only SqrtLasso and DoubleSelection work on partitions, and only if `exog` or `data` "
            "is a Dask DataFrame or array."
        )


def as_matrix(array: Any, argument: str) -> Any:
    """Return a Dask array with two axes, whose chunks hold whole rows."""
    if not hasattr(type(array), "rechunk"):
        raise TypeError(
            f"`{argument}` must be a Dask DataFrame or array, not {type(array).__name__}. Convert "
            "it with from_delayed or to_dataframe, or load it with .compute()."
        )
    if array.ndim not in (1, 2) or np.isnan(array.shape[1:]).any():
        raise ValueError(
            f"`{argument}` must be a vector, or a matrix with a known number of columns, but has "
            f"shape {array.shape}."
        )
    return array[:, None] if array.ndim == 1 else array.rechunk({1: -1})
