"""A Dask DataFrame or array as a list of data frames, and passes over those."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import scipy.sparse as sp

from sqrtreg.frames.dialects import interacted
from sqrtreg.frames.headers import refuse_separator_line
from sqrtreg.frames.lazy import as_matrix, is_lazy, is_lazy_table
from sqrtreg.frames.matrices import read_array
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.tables import level_names, with_levels

T = TypeVar("T")
# How many results a task of the tree merges.
FAN_IN = 8


class Table(ABC):
    """Rows in partitions. Per-row arguments that come as data are joined to them as columns.

    Attributes
    ----------
    meta : DataFrame
        The user's columns, and after them the `levels`, with no rows.
    levels : list of str
        The name of the index, if it has one, which serves as a column.
    """

    meta: pd.DataFrame
    levels: Sequence[str] = ()

    @abstractmethod
    def partitions(self, columns: list[Hashable]) -> list[Any]:
        """Return a delayed data frame for each partition, which has at least `columns`."""

    @abstractmethod
    def _with_column(self, name: str, values: Any, argument: str) -> "Table":
        """Return the table with one more column."""

    def join(self, values: Any, argument: str) -> tuple["Table", list[Hashable]]:
        """Return a table that holds a per-row argument, and the columns that it is in."""
        table, names = self, []
        for place, column in enumerate(self._columns_of(values)):
            if pd.api.types.is_scalar(column):
                Rows(0, frame=self._named).named_columns(column, argument)
                names.append(column)
            else:
                names.append(f"<{argument} {place}>")
                table = table._with_column(names[-1], column, argument)
        return table, names

    def own_columns(self, values: Any) -> list[Hashable]:
        """Return the user's columns that a per-row argument names, or is."""
        return []

    def reduce(
        self,
        columns: list[Hashable],
        read: Callable[[pd.DataFrame], T],
        merge: Callable[[Sequence[T]], T],
        finish: Callable[[T], Any] | None = None,
        first: int | None = None,
    ) -> Any:
        """Make one pass: `read` each partition, or the `first` few, and `merge` them in order."""
        level = self._apply(read, self.partitions(columns)[:first])
        while len(level) > 1:
            level = self._apply(
                merge, [level[i : i + FAN_IN] for i in range(0, len(level), FAN_IN)]
            )
        try:
            return (level if finish is None else self._apply(finish, level))[0].compute()
        except ValueError as error:
            # Dask aligns by label only when it computes, and then speaks of no argument.
            if "duplicate labels" in str(error):
                error.add_note("Take `endog` and the other per-row arguments from one DataFrame.")
            raise

    def array(
        self, columns: list[Hashable], read: Callable[..., Any], shapes: list[tuple[int, ...]]
    ) -> Any:
        """Return a Dask array of what `read` gives for each partition, in these `shapes`."""
        import dask.array

        chunks = zip(self._apply(read, self.partitions(columns)), shapes, strict=True)
        return dask.array.concatenate(
            [dask.array.from_delayed(chunk, shape, float) for chunk, shape in chunks if shape[0]]
        )

    def vector(
        self, columns: list[Hashable], read: Callable[..., pd.Series], sizes: list[int]
    ) -> Any:
        """Do as `array` for one value per row, but keep the rows' labels if they have any."""
        return self.array(columns, partial(_unlabeled, read), [(size,) for size in sizes])

    @property
    def _named(self) -> pd.DataFrame | None:
        return self.meta

    def _apply(self, function: Callable[..., Any], inputs: list[Any]) -> list[Any]:
        import dask

        # The function is one node of the graph, so that it is sent to each worker once.
        shared = dask.delayed(_Sealed(function), traverse=False)
        return [dask.delayed(_Sealed.call)(shared, each) for each in inputs]

    def _columns_of(self, values: Any) -> list[Any]:
        if isinstance(values, list | tuple) and values:
            is_named = all(
                isinstance(each, str) or (np.isscalar(each) and each in self.meta.columns)
                for each in values
            )
            if is_named and self._named is not None and len(set(values)) == len(values):
                return list(values)
            if any(hasattr(each, "ndim") and each.ndim for each in values[:2]):
                return list(values)
        if getattr(values, "ndim", 1) != 2:
            return [values]
        if hasattr(values, "columns"):
            return [values[name] for name in values.columns]
        return [values[:, place] for place in range(values.shape[1])]


class FrameTable(Table):
    """The partitions of a Dask DataFrame."""

    def __init__(self, frame: Any, meta: pd.DataFrame | None = None) -> None:
        refuse_separator_line(frame.columns)
        # A copy is only a new name for the same graph, which assigning a column does not change.
        self._frame = frame.copy()
        self.meta = with_levels(frame._meta) if meta is None else meta
        self.levels = level_names(frame._meta)

    def partitions(self, columns: list[Hashable]) -> list[Any]:
        return self._select(columns).to_delayed()

    def vector(
        self, columns: list[Hashable], read: Callable[..., pd.Series], sizes: list[int]
    ) -> Any:
        return self._select(columns).map_partitions(read, meta=(None, float))

    def own_columns(self, values: Any) -> list[Hashable]:
        found = []
        for column in self._columns_of(values):
            if not is_lazy_table(column):
                found += [column] if pd.api.types.is_scalar(column) else []
            elif (
                column.name in self._frame.columns
                and column._name == self._frame[column.name]._name
            ):
                found.append(column.name)
        return found

    def _select(self, columns: list[Hashable]) -> Any:
        own = self._frame.columns
        wanted = {part for name in columns for part in interacted(name, self.meta.columns)}
        wanted |= {*columns, *map(_marker, columns)}
        chosen = self._frame[[name for name in dict.fromkeys(own) if name in wanted]]
        if wanted.isdisjoint(self.levels):
            return chosen
        return chosen.map_partitions(with_levels, meta=with_levels(chosen._meta))

    def _with_column(self, name: str, values: Any, argument: str) -> Table:
        if not is_lazy(values):
            raise TypeError(
                f"`{argument}` is in memory, so it cannot be matched to the partitions of a Dask "
                "DataFrame. Name a column, or pass a Dask Series of the same rows."
            )
        meta = getattr(values, "_meta", None)
        if isinstance(meta, pd.Index) and values.divisions != self._frame.divisions:
            values = values.to_dask_array()  # an index is matched by position, as in memory
        # Dask matches a Series by label, and leaves a gap in the marker where it has no row.
        markers = {_marker(name): values.isna()} if isinstance(meta, pd.Series) else {}
        try:
            return FrameTable(self._frame.assign(**{name: values}, **markers), self.meta)
        except (ValueError, TypeError, AssertionError) as error:
            raise ValueError(
                f"`{argument}` does not have the partitions of the Dask DataFrame ({error}). Make "
                "it a column of that."
            ) from error


class ArrayTable(Table):
    """The chunks of rows of a Dask array, whose columns are called x1, x2 and so on.

    If the response has `labels`, other pandas objects are matched to them, as they are in memory.
    """

    def __init__(
        self, array: Any, labels: pd.Index | None, joined: dict[str, tuple[str, Any]] | None = None
    ) -> None:
        self._labels = labels
        self._array, self._joined = as_matrix(array, "exog").copy(), joined or {}
        names = [f"x{number + 1}" for number in range(self._array.shape[1])]
        self.meta = pd.DataFrame(np.empty((0, len(names))), columns=names)

    def partitions(self, columns: list[Hashable]) -> list[Any]:
        names = {name: argument for name, (argument, _) in self._joined.items()}
        arrays = [self._array, *(values for _, values in self._joined.values())]
        # Optimized one by one, the arrays would each repeat the work that they share.
        chunks = [array.to_delayed(optimize_graph=False).ravel() for array in arrays]
        starts = np.nan_to_num(np.cumsum([0, *self._array.chunks[0][:-1]])).astype(int).tolist()
        build = partial(_as_frame, self.meta.columns, names)
        return self._apply(build, list(zip(starts, *chunks, strict=True)))

    @property
    def _named(self) -> None:
        return None

    def _with_column(self, name: str, values: Any, argument: str) -> Table:
        import dask.array

        chunks = self._array.chunks[0]
        is_known = not np.isnan(chunks).any()
        if is_lazy_table(values):
            values = values.to_dask_array(lengths=is_known or None)
        elif not is_lazy(values):
            if self._labels is not None and isinstance(values, pd.Series):
                values = Rows(len(self._labels), self._labels).match(values, argument)
            values = dask.array.from_array(np.asarray(values), -1, name=False)
        column = as_matrix(values, argument)[:, 0]
        if is_known and not np.isnan(column.shape[0]):
            if len(column) != sum(chunks):
                raise ValueError(
                    f"`{argument}` has {len(column):,} rows, but `exog` has {sum(chunks):,}."
                )
            column = column.rechunk((chunks,))
        elif column.numblocks != (len(chunks),):
            raise _unmatched(argument)
        return ArrayTable(self._array, self._labels, self._joined | {name: (argument, column)})


def refuse_unmatched(frame: pd.DataFrame, name: Hashable, subject: str) -> None:
    """Raise if the Series that was joined as `name` lacks one of a partition's rows."""
    if _marker(name) in frame.columns and (absent := frame[_marker(name)].isna().to_numpy()).any():
        row = Rows(len(frame), frame.index).describe(int(absent.argmax()))
        raise ValueError(
            f"{subject} has no {row}, so its index does not match the index of the data. Take "
            "both from one Dask DataFrame."
        )


def _marker(name: Hashable) -> str:
    return f"<has {name}>"


class _Sealed:
    """A function that Dask neither searches for collections nor mistakes for a task."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def call(self, value: Any) -> Any:
        return self._function(value)


def _as_frame(columns: pd.Index, joined: dict[str, str], parts: tuple[Any, ...]) -> pd.DataFrame:
    start, chunk, *others = parts
    matrix = read_array(chunk.toarray() if sp.issparse(chunk) else chunk, "exog")
    frame = pd.DataFrame(matrix, pd.RangeIndex(start, start + len(matrix)), columns, copy=False)
    for (name, argument), values in zip(joined.items(), others, strict=True):
        if len(values) != len(frame):
            raise _unmatched(argument)
        is_masked = np.ma.isMaskedArray(values)
        frame[name] = np.ma.filled(values.astype(object), np.nan) if is_masked else values
    return frame


def _unlabeled(read: Callable[..., pd.Series], frame: pd.DataFrame) -> np.ndarray:
    return read(frame).to_numpy()


def _unmatched(argument: str) -> ValueError:
    return ValueError(
        f"`{argument}` is not in the same chunks of rows as `exog`, and their sizes are unknown. "
        "Call .compute_chunk_sizes() on the arrays first."
    )
