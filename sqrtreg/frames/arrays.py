"""A dataset from a response and a matrix of regressors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from sqrtreg._typing import Matrix
from sqrtreg.frames.bulk import NumberReader, copies_on_write, snapshot
from sqrtreg.frames.columns import REAL_KINDS
from sqrtreg.frames.dataset import Dataset, Encoder
from sqrtreg.frames.matrices import USE_FORMULA, canonical, frame_or_none, read_array, read_labels
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.missing import (
    Gaps,
    align_kept,
    blank_incomplete,
    check_policy,
    refuse_infinite,
)
from sqrtreg.frames.responses import Column, Kind, finish, read_column
from sqrtreg.frames.roles import append_given, split_roles, to_align
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.tables import (
    is_foreign_frame,
    level_names,
    locate_columns,
    read_table,
    refuse_duplicates,
    with_levels,
)

_SHAPES = {
    "number": ("one column", " For several responses, use MultiSqrtLasso."),
    "labels": ("one column", " Turn a table of dummies into labels with .idxmax(axis=1)."),
    "many": ("one or more columns", ""),
}


def from_arrays(
    endog: Any,
    exog: Any,
    *,
    missing: str = "raise",
    aligned: Mapping[str, Any] | None = None,
    roles: Mapping[str, Any] | None = None,
    response: Kind = "number",
) -> Dataset:
    """Check a response and its regressors, and name them.

    A NumPy `exog` is neither copied nor read unless ``missing="drop"``. Whoever first sweeps it
    reports NaN and infinity through `Dataset.refuse_nonfinite`.

    Parameters
    ----------
    endog : array_like or Series
        The response, shape (n,) or (n, 1), or (n, m) if there are many.
    exog : array_like, sparse matrix, Series or DataFrame
        The regressors, shape (n, p) or (n,).
    missing : {"raise", "drop"}
        What to do with incomplete rows.
    aligned : mapping, optional
        Per-row inputs by argument name, in any form that `Dataset.align` takes. They take part
        in dropping rows. Columns of `exog` named here are not regressors.
    roles : mapping, optional
        By argument name, regressors with a part of their own: columns of `exog`, or data to join
        to it.
    response : {"number", "labels", "many"}
        What `endog` holds.

    Returns
    -------
    Dataset
    """
    if roles:
        named, given = split_roles({key: _from_index(each, exog) for key, each in roles.items()})
        aligned = {**(aligned or {}), **to_align(given)}
        data = from_arrays(endog, exog, missing=missing, aligned=aligned, response=response)
        data.roles.update({name: data.positions(value, name) for name, value in named.items()})
        return append_given(data, given)
    check_policy(missing)
    aligned = {key: value for key, value in (aligned or {}).items() if value is not None}
    columns, labels = _read_response(endog, response)
    frame = None if type(exog) is np.ndarray else frame_or_none(exog)
    if frame is None:
        matrix, names = read_array(exog, "exog"), None
        if matrix.ndim == 1:
            matrix = matrix[:, None]
        rows = Rows(matrix.shape[0], labels)
    else:
        frame = snapshot(frame) if copies_on_write() else frame  # `exog` is never copied
        rows = Rows(len(frame), frame.index, with_levels(frame))
        matrix, names = _read_regressors(frame, rows, aligned)
    _check_shapes(columns[0].size, matrix.shape)
    if labels is not None and frame is not None and not labels.equals(frame.index):
        if isinstance(exog, pd.Series | pd.DataFrame):
            raise ValueError(
                "The indexes of `endog` and `exog` differ. Align them, as in "
                "endog.loc[exog.index], or pass endog.to_numpy() to match rows by position."
            )
        rows = rows._replace(labels=labels, frame=with_levels(frame.set_axis(labels)))
    encoder = ArrayEncoder(matrix.shape[1], names)
    if names is None and labels is not None:
        names = pd.Index([f"x{number}" for number in range(1, matrix.shape[1] + 1)])

    kept = None
    if missing == "drop" or aligned:
        gaps = Gaps(rows, missing)
        for column in columns:
            gaps.add(column.name, column.absent, column.subject)
        gaps.add_aligned(aligned)
        if missing == "drop":
            gaps.add_matrix(matrix, lambda j: f"x{j + 1}" if names is None else names[j])
        kept = gaps.complete()
        gaps.warn_if_most_are_lost()
        aligned = align_kept(aligned, rows, kept)
    if kept is not None:
        rows, matrix = rows.keep(kept), canonical(matrix[kept])
    explained = finish(columns, response, kept, rows)
    return Dataset(
        endog=explained.endog,
        exog=matrix,
        endog_name=explained.name,
        exog_names=names,
        index=rows.kept_labels,
        terms=None,
        intercept=None,
        aligned=aligned,
        dropped_rows=rows.total - rows.size,
        dropped_columns={},
        encoder=encoder,
        rows=rows,
        classes=explained.classes,
        responses=explained.responses,
    )


@dataclass(frozen=True, eq=False)
class ArrayEncoder(Encoder):
    """Matches new columns by name if both sides have names, and otherwise by position."""

    width: int
    names: pd.Index | None

    def encode(self, new: Any) -> tuple[Matrix, pd.Index | None]:
        """Return the regressors of new data, and its row labels."""
        if isinstance(new, pd.Series):
            new = self._row_or_column(new)
        frame = frame_or_none(new)
        if frame is None:
            matrix = read_array(new, "exog")
            if matrix.ndim == 1:
                matrix = matrix[:, None] if self.width == 1 else matrix[None, :]
        else:
            positions = np.arange(frame.shape[1])
            if self.names is not None:
                frame = with_levels(frame)
                positions = locate_columns(frame, self.names, "The model")
            matrix = NumberReader(frame).read(positions, "The model was fitted to numbers there.")
        if matrix.shape[1] != self.width:
            raise ValueError(
                f"The new data have {matrix.shape[1]:,} columns, but the model was fitted to "
                f"{self.width:,}. Pass the same columns as in `exog`."
            )
        if not sp.issparse(matrix):
            matrix = blank_incomplete(matrix)
        index = None if frame is None else frame.index
        refuse_infinite(matrix, self._subject, index)
        return matrix, index

    def _subject(self, position: int) -> str:
        name = f"x{position + 1}" if self.names is None else self.names[position]
        return f"Column {quoted(name)}"

    def _row_or_column(self, new: pd.Series) -> pd.DataFrame:
        if self.width > 1:
            return new.to_frame().T
        if self.names is None:
            return new.to_frame()
        is_row = new.name != self.names[0] and isinstance(self.names[0], str)
        if is_row and self.names[0] in new.index:
            return new.to_frame().T
        return new.to_frame(self.names[0])


def _from_index(value: Any, exog: Any) -> Any:
    """Return the data of a role that names levels of the index, and any other role as it is."""
    names = [value] if isinstance(value, str) else value
    if not isinstance(exog, pd.DataFrame) or not isinstance(names, list) or not names:
        return value
    levels = level_names(exog)
    is_level = all(isinstance(name, str) and name in levels for name in names)
    return with_levels(exog)[names] if is_level else value


def _read_regressors(
    frame: pd.DataFrame, rows: Rows, aligned: Mapping[str, Any]
) -> tuple[np.ndarray, pd.Index]:
    refuse_duplicates(frame.columns)
    is_regressor = np.ones(frame.shape[1], dtype=bool)
    for argument, values in aligned.items():
        named = rows.named_columns(values, argument)
        is_regressor[named[named < frame.shape[1]]] = False  # the others are levels of the index
    names = frame.columns if is_regressor.all() else frame.columns[is_regressor]
    return NumberReader(frame).read(np.flatnonzero(is_regressor), USE_FORMULA), names


def _read_response(endog: Any, kind: Kind) -> tuple[list[Column], pd.Index | None]:
    """Return the columns of the response, and its row labels."""
    is_vector = type(endog) is np.ndarray and endog.ndim == 1 and endog.dtype.kind in REAL_KINDS
    if is_vector and kind == "number":
        return [Column("y", np.asarray(endog, dtype=np.float64))], None
    table = _response_table(endog, kind)
    if not table.shape[1] or (table.shape[1] > 1 and kind != "many"):
        raise ValueError(
            f"`endog` must be {_SHAPES[kind][0]}, but has shape {table.shape}. The response comes "
            f"first, then the regressors.{_SHAPES[kind][1]}"
        )
    advice = "Code it as numbers. For class labels, use LogitLasso or MNLogitLasso."
    columns = [read_column(name, each, kind, advice) for name, each in table.items()]
    return columns, table.index if isinstance(endog, pd.Series | pd.DataFrame) else None


def _response_table(endog: Any, kind: Kind) -> pd.DataFrame:
    if isinstance(endog, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        name = getattr(endog, "name", None)
        return pd.Series(endog).to_frame().set_axis(["y" if name is None else name], axis=1)
    if hasattr(endog, "to_frame") and is_foreign_frame(named := endog.to_frame()):
        return read_table(named, "endog").rename(columns={"": "y"})
    if not sp.issparse(endog) and (frame := frame_or_none(endog, "endog")) is not None:
        return frame
    values = endog.toarray() if sp.issparse(endog) else endog
    values = read_labels(values) if kind == "labels" else read_array(values, "endog")
    count = 1 if values.ndim == 1 else values.shape[1]
    names = ["y"] if count == 1 else [f"y{number}" for number in range(1, count + 1)]
    return pd.DataFrame(values, columns=names, dtype=object if values.dtype == object else None)


def _check_shapes(length: int, shape: tuple[int, int]) -> None:
    if length != shape[0]:
        hint = "Transpose `exog`." if length == shape[1] else "Both need one row per observation."
        raise ValueError(f"`endog` has {length:,} rows, but `exog` has {shape[0]:,}. {hint}")
    if not length:
        raise ValueError("The data are empty: they have no rows.")
    if not shape[1]:
        raise ValueError("`exog` has no columns. The model needs at least one regressor.")
