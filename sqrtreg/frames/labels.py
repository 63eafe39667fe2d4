"""Labels of groups and categories: keeping them exact, and finding two spellings of one."""

import re
from collections.abc import Iterable, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from sqrtreg._warnings import warn
from sqrtreg.frames.columns import EXACT_INTEGERS, plain, whole_numbers

# Terminal colors, HTML tags, Markdown's bold, control characters, and characters of no width.
_UNSEEN = re.compile(
    r"\x1b\[[\d;]*m|</?(?:b|i|u|em|strong|span|p|br) ?/?>|&nbsp;|\*\*(?=\w)|(?<=\w)\*\*"
    r"|[\x00-\x08\x7f\xad\u200b\u200e\u200f\u2060\ufeff]"
)


def exact(column: pd.Series) -> pd.Series:
    """Do as `plain`, but keep as objects the integers that floats would round."""
    tidy = plain(column)
    if tidy.dtype.kind != "f" or column.dtype.kind == "f":
        return tidy
    if not (np.abs(tidy.to_numpy()) >= EXACT_INTEGERS).any():
        return tidy
    present = tidy.notna().to_numpy()
    if (integers := whole_numbers(column[present].tolist())) is None:
        return tidy
    values = np.full(len(column), np.nan, dtype=object)
    values[present] = np.array(integers, dtype=object)
    return pd.Series(values, index=column.index, name=column.name, dtype=object)


def interact(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return a tuple of each row's labels, or NaN where one is missing."""
    found = [pd.factorize(pd.Series(column, dtype=column.dtype)) for column in columns]
    cells = np.zeros(len(columns[0]), dtype=np.intp)
    for codes, levels in found:
        cells = pd.factorize(cells * (len(levels) + 1) + codes + 1)[0]
    # One tuple for each cell, made from any of its rows, since rows are many and tuples slow.
    rows = np.empty(cells.max(initial=-1) + 1, dtype=np.intp)
    rows[cells] = np.arange(len(cells))
    parts = [np.append(levels.to_numpy(object), np.nan)[codes[rows]] for codes, levels in found]
    labels = np.fromiter(zip(*parts, strict=True), object, len(rows))
    labels[np.any([codes[rows] < 0 for codes, _ in found], axis=0)] = np.nan
    return labels[cells]


def warn_of_doubtful(levels: Sequence[Any], subject: str, way_out: str, *, spaces: bool) -> None:
    """Warn if some `levels` seem to be one, or to stand for several. Spaces count if `spaces`."""
    if any(isinstance(level, float) and EXACT_INTEGERS <= abs(level) < np.inf for level in levels):
        warn(
            f"{subject} has labels too long for floating point, so different ones may have been "
            "rounded into one. Read them as text, as with dtype=str, or as dtype='Int64'."
        )
    texts = [level for level in levels if isinstance(level, str)]
    spellings: dict[str, str] = {}
    for text in texts:
        first = spellings.setdefault(_essence(text), text)
        if first != text and (spaces or first.split() != text.split()):
            how, tidy = _difference(first, text)
            show = repr if how in ("case", "spaces") else ascii
            warn(
                f"{subject} has the levels {show(first)} and {show(text)}, which differ only in "
                f"{how}, and count as two. If they are one, tidy the column with {tidy}. If not, "
                f"{way_out}."
            )
            return


def respelling(unseen: Iterable[Any], levels: Iterable[Any]) -> str:
    """Return a sentence on the first `unseen` label that is a level spelled another way."""
    known = {_essence(level): level for level in levels if isinstance(level, str)}
    for label in unseen:
        if isinstance(label, str) and (level := known.get(_essence(label))) is not None:
            return f" {label!r} differs from {level!r} only in {_difference(level, label)[0]}."
    return ""


def _essence(text: str) -> str:
    if text.isascii() and text.isalnum():
        return text.lower()
    return " ".join(normalize("NFKC", _UNSEEN.sub("", text)).casefold().split())


def _difference(first: str, second: str) -> tuple[str, str]:
    """Return what sets two spellings apart, and the code that removes it."""
    if first.split() == second.split():
        return "spaces", ".str.split().str.join(' ')"
    if first.casefold().split() == second.casefold().split():
        return "case", ".str.strip().str.casefold()"
    if _UNSEEN.search(first + second):
        return "markup or invisible characters", ".str.replace()"
    return "Unicode form", ".str.normalize('NFKC')"
