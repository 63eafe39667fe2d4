"""Advice for what is written as in fixest, lme4 or Stata, or as a term in place of a name."""

import re
from collections.abc import Hashable

import pandas as pd

BAR_ADVICE = (
    "A formula takes no '|'. For fixed effects, leave that part out and pass absorb='g' or "
    "absorb=['g', 'h']. For a logical or, write I(a | b)."
)
# The arguments that take labels, among which "a:b" has a level for each combination.
LABELS = ("absorb", "groups", "cluster")
_TEXT = re.compile(r"'[^']*'|\"[^\"]*\"")
_WRAPPED = re.compile(r"(?:C|Q|factor|as\.factor)\(\s*['\"]?(.*?)['\"]?\s*\)|i\.(.+)")


def has_bar(code: str) -> bool:
    """Tell whether `code` has a ``|`` outside all quotes and brackets."""
    depth = 0
    for character in _TEXT.sub("", code):
        depth += (character in "([{") - (character in ")]}")
        if character == "|" and not depth:
            return True
    return False


def interacted(name: Hashable, columns: pd.Index) -> list[Hashable]:
    """Return the columns behind a name such as "year:region"; for any other name, itself."""
    if not isinstance(name, str) or ":" not in name or name in columns:
        return [name]
    return [part if part in columns else part.strip() for part in name.split(":")]


def refuse_term(name: Hashable, columns: pd.Index, argument: str) -> None:
    """Raise if `name` is no column, but a formula's term made of columns."""
    if not isinstance(name, str) or name in columns:
        return
    terms = [
        [_unwrapped(part.strip()) for part in re.split(r"[:*^#]+", term)]
        for term in name.split("+")
    ]
    if not all(each in columns for term in terms for each in term):
        return
    names = [":".join(term) for term in terms]
    if argument in LABELS or len(terms[0]) == len(terms) == 1:
        advice = f"Write {names[0] if len(names) == 1 else names!r}."
    else:
        advice = "Compute it as a column, and name that."
    raise ValueError(f"`{argument}` takes names of columns, not the term {name!r}. {advice}")


def _unwrapped(text: str) -> str:
    found = _WRAPPED.fullmatch(text)
    return text if found is None else found[1] or found[2]
