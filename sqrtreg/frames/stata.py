"""What `pandas.read_stata` and `read_spss` make of labeled values and of codes for missing ones."""

from collections.abc import Hashable, Iterable
from numbers import Real

import pandas as pd

# An ordered category of more numbers than this is seldom one that somebody declared.
_MAX_DECLARED = 10


def value_labels(column: pd.Series) -> str | None:
    """If a category seems to be numbers with value labels, return the cause and the way out."""
    dtype = column.dtype
    if not isinstance(dtype, pd.CategoricalDtype):
        return None
    levels = dtype.categories
    if levels.dtype.kind in "iuf":
        # The reader makes a category even if none of the labeled values occurs.
        if not dtype.ordered or len(levels) <= _MAX_DECLARED:
            return None
        found = f"is an ordered category of {len(levels):,} numbers"
    elif levels.dtype == object and any(isinstance(level, Real) for level in levels):
        if (label := next((level for level in levels if isinstance(level, str)), None)) is None:
            return None
        found = f"is a category that mixes numbers with labels such as {label!r}"
    else:
        return None
    return (
        f"{found}, as Stata's and SPSS's value labels give. For the numbers, read the file with "
        "convert_categoricals=False"
    )


def refuse_value_labels(column: pd.Series, subject: str) -> None:
    """Raise if a label stands in place of one of a column's numbers."""
    cause = value_labels(column)
    if cause is not None and any(isinstance(value, str) for value in column.unique()):
        raise ValueError(f"{subject} {cause}.")


def refuse_missing_codes(types: Iterable[type], name: Hashable) -> None:
    """Raise if one of the `types` in a column is that of Stata's codes for missing values."""
    if any(kind.__name__ == "StataMissingValue" for kind in types):
        subject = "A column" if name is None else f"Column {name!r}"
        raise ValueError(
            f"{subject} holds Stata's codes for missing values, such as . or .a, as objects. Read "
            "the file with convert_missing=False, which makes them NaN."
        )
