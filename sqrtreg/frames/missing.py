"""Finding missing and infinite values, and dropping or refusing their rows."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import scipy.sparse as sp

from sqrtreg._typing import Indices, Matrix
from sqrtreg._warnings import warn
from sqrtreg.frames.messages import MAX_LISTED, quoted
from sqrtreg.frames.rows import Rows


def check_policy(missing: str) -> None:
    """Raise unless `missing` is a known policy."""
    if missing not in ("raise", "drop"):
        raise ValueError(f"`missing` must be 'raise' or 'drop', not {missing!r}.")


def suspect_columns(matrix: Matrix) -> Indices:
    """Return, from one pass with no temporary, the columns that may hold NaN or infinity."""
    if matrix.dtype.kind != "f":
        return np.empty(0, dtype=np.intp)
    with np.errstate(all="ignore"):
        sums = np.ones(matrix.shape[0], dtype=matrix.dtype) @ matrix
    return np.flatnonzero(~np.isfinite(sums))


def dense_column(matrix: Matrix, position: int) -> np.ndarray:
    """Return one column of a dense or sparse matrix."""
    return matrix[:, [position]].toarray().ravel() if sp.issparse(matrix) else matrix[:, position]


def complete_values(rows: Rows, values: Any, argument: str) -> np.ndarray:
    """Do as `Rows.lookup`, for an input that comes too late to drop rows."""
    found = rows.lookup(values, argument)
    if (absent := absent_rows(found)).any():
        raise ValueError(
            f"`{argument}` has a missing value in {rows.describe(int(absent.argmax()))}. "
            "Fill it in, or drop such rows before building the model."
        )
    return found


def absent_rows(values: np.ndarray) -> np.ndarray:
    """Flag the rows of a vector or matrix that have a missing value."""
    absent = pd.isna(values)
    return absent if absent.ndim == 1 else absent.any(axis=1)


def refuse_nonfinite(values: np.ndarray, subject: str, rows: Rows) -> NoReturn:
    """Raise the error for the first NaN or infinity in a column."""
    bad = np.flatnonzero(~np.isfinite(values))
    if not len(bad):
        raise ValueError(f"{subject} holds values too large to compute with. Rescale it.")
    if np.isnan(values[bad[0]]):
        refuse_missing(subject, rows.describe(bad[0]))
    raise ValueError(
        f"{subject} has an infinite value in {rows.describe(bad[0])}. Correct it, or replace "
        "it with NaN and pass missing='drop'."
    )


def refuse_missing(subject: str, row: str) -> NoReturn:
    """Raise the error for a missing value that may not be dropped."""
    raise ValueError(
        f"{subject} has a missing value (NaN) in {row}. Fill it in, or pass missing='drop' to "
        "leave out incomplete rows."
    )


class Gaps:
    """A tally of the missing values in the rows in use, by the column that has them."""

    def __init__(self, rows: Rows, missing: str) -> None:
        self.rows = rows
        self.missing = missing
        self.incomplete = np.zeros(rows.size, dtype=bool)
        self.counts: dict[Hashable, int] = {}

    def add(self, name: Hashable, absent: np.ndarray, subject: str | None = None) -> None:
        """Note the rows in which `name` is missing; under ``missing="raise"``, refuse them."""
        if not absent.any():
            return
        if self.missing == "raise":
            row = self.rows.describe(int(absent.argmax()))
            refuse_missing(subject or f"Column {quoted(name)}", row)
        self.incomplete |= absent
        self.counts[name] = int(absent.sum())

    def add_matrix(self, matrix: Matrix, name_of: Callable[[int], Hashable]) -> None:
        """Note the missing values of every column of a dense or sparse matrix."""
        suspects = suspect_columns(matrix)
        if len(suspects) and sp.issparse(matrix):
            matrix = matrix.tocsc()
        for position in suspects.tolist():
            self.add(name_of(position), np.isnan(dense_column(matrix, position)))

    def add_aligned(self, aligned: Mapping[str, Any]) -> None:
        """Note the missing values of per-row arguments, such as weights."""
        for argument, values in aligned.items():
            self.add(argument, absent_rows(self.rows.lookup(values, argument)), f"`{argument}`")

    def complete(self) -> Indices | None:
        """Return the positions of the complete rows, or None if all are. Raise if none is."""
        if not self.counts:
            return None
        if self.incomplete.all():
            refuse_all_lost(self.counts)
        return np.flatnonzero(~self.incomplete)

    def warn_if_most_are_lost(self) -> None:
        """Warn if more than half of the rows are incomplete."""
        warn_if_most_are_lost(int(self.incomplete.sum()), self.rows.size, self.counts)


def refuse_all_lost(counts: Mapping[Hashable, int]) -> NoReturn:
    """Raise because no row is complete. `counts` has the missing values by column."""
    raise ValueError(f"Every row has a missing value. {_culprits(counts)}")


def warn_if_most_are_lost(lost: int, total: int, counts: Mapping[Hashable, int]) -> None:
    """Warn if more than half of the rows are incomplete."""
    if 2 * lost > total:
        warn(f"{lost:,} of {total:,} rows were dropped for missing values. {_culprits(counts)}")


def _culprits(counts: Mapping[Hashable, int]) -> str:
    worst = sorted(counts.items(), key=lambda item: -item[1])[:MAX_LISTED]
    listed = ", ".join(f"{quoted(name)} ({count:,})" for name, count in worst)
    return f"Most are missing in {listed}. Fill in those columns or leave them out."


def align_kept(aligned: Mapping[str, Any], before: Rows, kept: Indices | None) -> dict[str, Any]:
    """Return per-row arguments, given for the rows `before`, on the complete ones `kept`."""
    # Copies, since a view would follow later edits of the user's data.
    return {name: np.array(before.lookup(values, name, kept)) for name, values in aligned.items()}


def refuse_infinite(matrix: Matrix, subject: Callable[[int], str], index: pd.Index | None) -> None:
    """Raise if new rows hold infinity. `subject` names a column by its position."""
    for position in suspect_columns(matrix).tolist():
        if (is_infinite := np.isinf(dense_column(matrix, position))).any():
            row = Rows(matrix.shape[0], index).describe(int(is_infinite.argmax()))
            raise ValueError(
                f"{subject(position)} has an infinite value in {row} of the new data. Correct it, "
                "or replace it with NaN to get no prediction for that row."
            )


def blank_incomplete(matrix: np.ndarray) -> np.ndarray:
    """Return the matrix with each row that has a NaN set to NaN throughout."""
    absent = np.isnan(matrix[:, suspect_columns(matrix)]).any(axis=1)
    return np.where(absent[:, None], np.nan, matrix) if absent.any() else matrix
