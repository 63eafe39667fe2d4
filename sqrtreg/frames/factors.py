"""Labels that sort the rows into groups, such as firms or years."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.dialects import interacted
from sqrtreg.frames.labels import interact, respelling, warn_of_doubtful
from sqrtreg.frames.messages import listing, quoted
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.tables import as_frame, is_foreign_frame


class Factors(NamedTuple):
    """For each factor: its name, its distinct labels, and each row's position among those."""

    names: list[Hashable]
    levels: list[pd.Index]
    codes: list[Indices]

    def encode(self, new: Any, labels: Any, nobs: int) -> list[Indices]:
        """Return the codes of new rows, from `labels` or else from `new`; -1 where missing."""
        is_table = isinstance(new, pd.DataFrame | dict) or is_foreign_frame(new)
        frame = as_frame(new, "exog") if is_table else None
        if isinstance(new, pd.Series) and nobs == 1:
            frame = new.to_frame().T
        rows = Rows(nobs, None if frame is None else frame.index, frame)
        if labels is not None:
            columns = self._by_factor(list(rows.lookup(labels, "absorb").reshape(nobs, -1).T))
        elif frame is not None and all(
            part in frame for name in self.names for part in interacted(name, frame.columns)
        ):
            columns = [rows.column(name) for name in self.names]
        else:
            raise ValueError(
                f"The model absorbs {listing(self.names)}, so it needs each new row's level. "
                "Add those columns, or pass the labels as in predict(exog, absorb=labels)."
            )
        return [self._codes_of(place, column) for place, column in enumerate(columns)]

    def _by_factor(self, columns: list[np.ndarray]) -> list[np.ndarray]:
        """Return one column for each factor. An interaction may come as a column for each part."""
        if len(columns) == len(self.names):
            return columns
        widths = [len(each[0]) if isinstance(each[0], tuple) else 1 for each in self.levels]
        if len(columns) != sum(widths):
            raise ValueError(
                f"`absorb` has {len(columns)} column(s), but the model absorbs {len(self.names)}."
            )
        ends = np.cumsum(widths)
        parts = [columns[end - width : end] for end, width in zip(ends, widths, strict=True)]
        return [each[0] if len(each) == 1 else interact(each) for each in parts]

    def _codes_of(self, place: int, labels: np.ndarray) -> Indices:
        levels = self.levels[place]
        # Left to infer their type, pandas makes floats of integers beside NaN.
        wanted = pd.Index(labels, labels.dtype, tupleize_cols=False)
        if levels.dtype.kind == "i" and (times := wanted.infer_objects()).dtype.kind in "mM":
            # Files of format 1 may hold dates and durations as counts of nanoseconds.
            wanted = pd.Index(times.as_unit("ns").asi8)
        codes = levels.get_indexer(wanted)
        if (is_unseen := (codes < 0) & ~pd.isna(labels)).any():
            unseen = pd.unique(labels[is_unseen])
            raise ValueError(
                f"{quoted(self.names[place])} has the unseen level {listing(unseen)}, whose fixed "
                f"effect is unknown.{respelling(unseen, levels)} Recode or drop those rows."
            )
        return codes


def read_factors(values: np.ndarray, names: list[Hashable], argument: str) -> Factors:
    """Number the labels in each column of `values`, none of which is missing."""
    columns = values.reshape(len(values), -1).T
    subjects = [f"Column {quoted(name)} in `{argument}`" for name in names]
    if len(set(names)) != len(columns):
        names = [f"{argument}{place + 1}" for place in range(len(columns))]
        subjects = [f"`{argument}`"] * len(columns)
    try:
        found = [pd.factorize(column) for column in columns]
    except TypeError as error:
        raise ValueError(f"`{argument}` must hold numbers or text as labels ({error}).") from error
    for subject, (_, labels) in zip(subjects, found, strict=True):
        warn_of_doubtful_groups(labels, subject)
    levels = [pd.Index(labels, tupleize_cols=False).infer_objects() for _, labels in found]
    return Factors(names, levels, [codes for codes, _ in found])


def warn_of_doubtful_groups(levels: np.ndarray, subject: str) -> None:
    """Warn if the distinct labels of a factor seem to split a group, or to merge several."""
    if levels.dtype.kind == "f":
        parts = [[float(np.abs(levels).max())]]
    elif levels.dtype != object:
        parts = []
    elif all(isinstance(level, tuple) for level in levels):
        parts = [list(dict.fromkeys(part)) for part in zip(*levels, strict=False)]
    else:
        parts = [levels.tolist()]
    for part in parts:
        warn_of_doubtful(part, subject, "number them with pd.factorize", spaces=True)
