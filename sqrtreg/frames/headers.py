"""Signs that a file's column names were read from the wrong line, and the option that mends it."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import pandas as pd

from sqrtreg._warnings import warn
from sqrtreg.frames.text import NUMBER

# How far into a file the real header is looked for.
_TOP_ROWS, _LEFT_COLUMNS = 30, 500
_SEPARATOR_LINE = re.compile(r"\W*sep=(.?)\W*")
# What pandas calls a column whose header cell is empty, or repeats an earlier one.
_UNNAMED = re.compile(r"Unnamed: [1-9]\d*")
_REPEATED = re.compile(r"(.+)\.1")


def refuse_separator_line(columns: pd.Index) -> None:
    """Raise if the header is the line ``sep=;``, which some programs write for Excel."""
    first = columns[0] if len(columns) else None
    if isinstance(first, str) and (found := _SEPARATOR_LINE.fullmatch(first)):
        separator = f" and sep={found[1]!r}" if found[1] else ""
        raise ValueError(
            f"The first column is named {first!r}, which is a line that tells Excel the "
            f"separator. Read the file with skiprows=1{separator}."
        )


def header_advice(names: Sequence[Hashable]) -> str:
    """Return a sentence on reading the file again, if `names` look like no real header."""
    if names and all(isinstance(name, tuple) for name in names):
        return (
            " They have several levels, as a header of two rows gives. Keep one, as in "
            "data.droplevel(0, axis=1), or read the file with one row as header=."
        )
    texts = {name for name in names if isinstance(name, str)}
    repeats = (found[1] in texts for found in map(_REPEATED.fullmatch, texts) if found)
    if any(map(_UNNAMED.fullmatch, texts)) or any(repeats):
        return (
            " If a title or a row of group names stands above the real header, read the file "
            "with header= or skiprows=."
        )
    if any(re.fullmatch(r"-?\d+\.\d+", text) for text in texts):
        return " If the file has no header, read it with header=None and names=."
    return ""


def explain_unknown_name(frame: pd.DataFrame, message: str) -> str | None:
    """Return a better `message` about a name that is no column, if the top rows show the cause."""
    if " names " not in message:
        return None
    rows = _top_rows(frame)
    counts = Counter(cell.strip() for row in rows for cell in row if isinstance(cell, str))
    for number, row in enumerate(rows, 1):
        names = [cell.strip() for cell in row if isinstance(cell, str)]
        if len(names) < max(len(row), 2) or any(map(NUMBER.fullmatch, names)):
            continue
        for name in names:
            if f"names {name!r}" in message and counts[name] == 1 and name not in frame.columns:
                return (
                    f"{name!r} is not a column, but a value in the top rows of the data. If a "
                    "title or a second header stands above the column names, read the file with "
                    f"header={number}, or leave those lines out with skiprows=."
                )
    if frame.shape[1] == 1 and "not a column" in message:
        return (
            f"{message} If that is a title or a note, read the file with skiprows=, or another "
            "sheet with sheet_name=."
        )
    return None


def _top_rows(frame: pd.DataFrame) -> list[list[object]]:
    """Return the cells of the first rows that are not empty."""
    top = frame.iloc[:_TOP_ROWS]
    rows: list[list[object]] = [[] for _ in range(len(top))]
    # Under a title with fewer fields than the table, pandas makes the first columns an index.
    levels = [top.index.get_level_values(place) for place in range(top.index.nlevels)]
    columns = [level for level in levels if level.dtype.kind == "O"]
    columns += [top.iloc[:, place] for place in range(min(top.shape[1], _LEFT_COLUMNS))]
    for column in columns:
        if column.dtype.kind in "Ofiu":
            for row, cell, absent in zip(rows, column, column.isna(), strict=True):
                row.extend([] if absent else [cell])
    return rows


def warn_if_shifted(frame: pd.DataFrame) -> None:
    """Warn if pandas took the first column for an index, as when only the rows end in a comma."""
    index = frame.index
    is_data = index.dtype.kind == "f" and index.name is None and frame.size
    if is_data and frame.iloc[:, -1].isna().all():
        warn(
            f"The last column, {frame.columns[-1]!r}, is empty, and the index holds decimal "
            "numbers. If the file's rows end in a separator, every name is now over the wrong "
            "column. Read it with index_col=False."
        )
