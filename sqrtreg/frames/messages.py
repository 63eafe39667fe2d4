"""Pieces of wording shared by the errors and warnings about user data."""

import difflib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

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
        return f"Did you mean {quoted(by_text[nearest[0]])}?"
    return f"The names are {listing(names)}."


def in_formula(name: Hashable) -> str:
    """Spell a column's name as it is written inside a formula."""
    return name if isinstance(name, str) and name.isidentifier() else f"Q({quoted(name)})"
