"""What a model explains: a number, a class label or several numbers for each row."""

from collections.abc import Hashable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg.frames.coding import find_levels, level_codes
from sqrtreg.frames.columns import plain, refuse_stray_spaces, to_numbers
from sqrtreg.frames.labels import exact
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.missing import refuse_nonfinite
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.tables import refuse_duplicates
from sqrtreg.frames.variables import Categories, absent_in, take

Kind: TypeAlias = Literal["number", "labels", "many"]


class Column(NamedTuple):
    """One column of the response as it was read, with its missing values."""

    name: Hashable
    values: Any  # a vector of floats, or Categories

    @property
    def subject(self) -> str:
        """What an error calls it."""
        return _subject(self.name)

    @property
    def size(self) -> int:
        """Its number of rows."""
        return len(self.values.labels if isinstance(self.values, Categories) else self.values)

    @property
    def absent(self) -> np.ndarray:
        """Flags the rows on which it is missing."""
        return absent_in(self.values)


class Response(NamedTuple):
    """The response on the rows used. `Dataset` describes the fields."""

    endog: Floats
    name: str
    classes: pd.Index | None = None
    responses: pd.Index | None = None


def read_column(name: Hashable, values: pd.Series, kind: Kind, way_out: str) -> Column:
    """Read a column as labels or as numbers, or refuse it with the advice `way_out`."""
    if kind != "labels":
        return Column(name, to_numbers(values, _subject(name), way_out))
    # Gaps would turn whole numbers and booleans into floats, so they are tidied without them.
    present = plain(values).notna().to_numpy()
    labels = exact(values) if present.all() else values.astype(object).where(present)
    if isinstance(values.dtype, pd.CategoricalDtype):
        labels = values
    elif labels.dtype == object:
        refuse_stray_spaces(dict.fromkeys(filter(_is_text, labels)), _subject(name))
    return Column(name, Categories(labels))


def finish(columns: list[Column], kind: Kind, kept: Indices | None, rows: Rows) -> Response:
    """Cut the columns to the rows `kept`, which are `rows`, and refuse what is not finite."""
    if kept is not None:
        columns = [Column(name, take(values, kept)) for name, values in columns]
    if kind == "labels":
        return _number_classes(columns[0], rows)
    for column in columns:
        if not np.isfinite(column.values).all():
            refuse_nonfinite(column.values, column.subject, rows)
    if kind == "number":
        return Response(np.array(columns[0].values), str(columns[0].name))
    names = pd.Index([column.name for column in columns], tupleize_cols=False)
    refuse_duplicates(names)
    endog = np.array([column.values for column in columns]).T
    return Response(endog, list_names(names.tolist(), 3), responses=names)


def _number_classes(column: Column, rows: Rows) -> Response:
    if column.absent.any():
        refuse_nonfinite(np.where(column.absent, np.nan, 0.0), column.subject, rows)
    labels = exact(column.values.labels)
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        refuse_nonfinite(labels.to_numpy(), column.subject, rows)
    levels = find_levels(column.values._replace(labels=labels), column.name)
    used, codes = np.unique(level_codes(labels, levels, column.name), return_inverse=True)
    classes = pd.Index([levels[place] for place in used], tupleize_cols=False)
    return Response(codes.astype(np.float64), str(column.name), classes=classes)


def _subject(name: Hashable) -> str:
    return f"The response {quoted(name)}"


def _is_text(label: Any) -> bool:
    return isinstance(label, str)
