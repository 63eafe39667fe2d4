"""One array-like argument, read as a frame, as real numbers or as labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from sqrtreg._typing import Matrix
from sqrtreg.frames.bulk import NumberReader
from sqrtreg.frames.columns import REAL_KINDS, to_numbers
from sqrtreg.frames.foreign import from_foreign_column, is_foreign_column, is_foreign_frame
from sqrtreg.frames.lazy import refuse_lazy
from sqrtreg.frames.tables import read_table

USE_FORMULA = "Use the formula interface, sqrtreg.formula, which turns categories into dummies."


def frame_or_none(data: Any, argument: str = "exog") -> pd.DataFrame | None:
    """Return `data` as a data frame if its columns have names."""
    if isinstance(data, pd.Series):
        return data.to_frame("x1" if data.name is None else data.name)
    if isinstance(data, pd.DataFrame | Mapping) and not sp.issparse(data):
        return read_table(data, argument)
    return read_table(data, argument) if is_foreign_frame(data) else None


def read_labels(data: Any) -> np.ndarray:
    """Return a vector or matrix of labels of any type."""
    if is_foreign_column(data):
        return np.asarray(from_foreign_column(data), dtype=object)
    if np.ma.is_masked(data):
        data = np.ma.filled(data.astype(object), np.nan)
    # NumPy would make text of a NaN that stands in a list of text.
    is_list = isinstance(data, list | tuple)
    values = np.array(data, dtype=object) if is_list else _unwrap(data, "endog")
    if values.ndim not in (1, 2):
        raise ValueError(f"`endog` must be a vector of labels, but has shape {values.shape}.")
    return values.astype(object) if values.dtype.kind == "S" else values


def read_array(data: Any, argument: str) -> Matrix:
    """Return a real vector or matrix, which is `data` itself whenever that is one."""
    if type(data) is not np.ndarray:
        data = _unwrap(data, argument)
    if data.ndim not in (1, 2):
        raise ValueError(f"`{argument}` must be a vector or a matrix, but has shape {data.shape}.")
    if data.dtype.kind in REAL_KINDS:
        return data
    if data.dtype.kind == "c":
        raise ValueError(f"`{argument}` holds complex numbers. Use their real part or modulus.")
    if data.dtype.names:
        raise ValueError(f"`{argument}` is a record array. Convert it with pd.DataFrame.")
    if data.ndim == 1:
        return to_numbers(pd.Series(data), f"`{argument}`", "Code it as numbers.")
    names = [f"x{number}" for number in range(1, data.shape[1] + 1)]
    return NumberReader(pd.DataFrame(data, columns=names)).read(np.arange(len(names)), USE_FORMULA)


def _unwrap(data: Any, argument: str) -> Matrix:
    refuse_lazy(data, argument)
    if sp.issparse(data):
        return data.toarray() if data.ndim == 1 else canonical(data)
    if isinstance(data, str):
        raise TypeError(
            f"`{argument}` must hold numbers, not the text {data!r}. For formulas and column "
            "names, use sqrtreg.formula."
        )
    if np.ma.isMaskedArray(data) and np.ma.is_masked(data) and data.dtype.kind in "biufO":
        return np.where(data.mask, np.nan, np.asarray(data.data))
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of `{argument}` differ in length.") from error
    # NumPy turns every number in a list into text if one entry is text.
    return np.array(data, dtype=object) if array.dtype.kind == "U" else array


def canonical(matrix: Matrix) -> Matrix:
    """Return a sparse matrix as CSC or CSR with no repeated entries, and a dense one as it is."""
    if not sp.issparse(matrix):
        return matrix
    if matrix.format not in ("csc", "csr"):
        matrix = matrix.tocsc()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix
