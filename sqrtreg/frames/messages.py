"""Pieces of wording shared by the errors and warnings about user data."""

import difflib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from sqrtreg.frames.headers import header_advice

MAX_LISTED = 5


def quoted(value: Any) -> str:
    """Return the repr of a value, without NumPy's ``np.int64(...)`` wrapper."""
    return repr(value.item() if isinstance(value, np.generic) else value)


def listing(values: Sequence[Any]) -> str:
    """Quote the first few values and count the rest."""
    shown = ", ".join(quoted(value) for value in values[:MAX_LISTED])
    rest = len(values) - MAX_LISTED
    return f"{shown} and {rest:,} more" if rest > 0 else shown


def suggestion(name: Hashable, known: Iterable[Hashable]) -> str:
    """Return a sentence with the nearest known name, or with the first few if none is near."""
    names = list(dict.fromkeys(known))
    by_text = {str(other).casefold(): other for other in names}
    text = str(name).casefold()
    nearest = difflib.get_close_matches(text, by_text, n=1)
    nearest = nearest or [other for other in by_text if f"({text})" in other]
    if nearest:
        found = by_text[nearest[0]]
        return f"Did you mean {quoted(found)}?{_leftovers(found)}"
    return f"The names are {listing(names)}.{header_advice(names)}"


def _leftovers(name: Hashable) -> str:
    """Return advice if reading the file left something around a name."""
    if not isinstance(name, str):
        return header_advice([name])
    if name.startswith(("\ufeff", "ï»¿")):
        return " It starts with a byte-order mark. Read the file with encoding='utf-8-sig'."
    if name != name.strip():
        return " Trim the spaces around the names with data.rename(columns=str.strip)."
    return ""


def in_formula(name: Hashable) -> str:
    """Spell a column's name as it is written inside a formula."""
    return name if isinstance(name, str) and name.isidentifier() else f"Q({quoted(name)})"
