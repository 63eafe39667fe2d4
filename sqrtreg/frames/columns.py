"""What one column holds: numbers, categories, or something that must be refused."""

import re
from collections.abc import Hashable, Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from sqrtreg._warnings import warn
from sqrtreg.frames.messages import in_formula, quoted
from sqrtreg.frames.stata import refuse_missing_codes, value_labels
from sqrtreg.frames.text import CODE, DATE, MISSING_MARK, NUMBER, QUANTITY, as_text

REAL_KINDS = "biuf"
# From here on, float64 skips whole numbers.
EXACT_INTEGERS = 2**53

_SAVED_INDEX_NAMES = ("Unnamed: 0", "rownames")
_TIME_TYPES = {"date", "datetime", "datetime64", "time", "timedelta", "timedelta64", "period"}
# With fewer distinct values than this, a small sample can look like row labels by chance.
_MIN_ROW_LABELS = 10
# Text in no more than this many top rows may be what is left of a header.
_HEADER_ROWS = 5


def plain(column: pd.Series) -> pd.Series:
    """Convert nullable, Arrow, sparse and object columns to ordinary NumPy-backed ones.

    Numbers become bool, int64 or float64, so that ``x**2`` cannot overflow a small integer
    type. Text becomes objects. Every missing value, blank text included, becomes NaN.
    """
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype) or dtype.kind in "mMc":
        return column
    if dtype.kind in REAL_KINDS:
        if dtype.kind == "f" or column.hasnans:
            values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            values = column.to_numpy(dtype=_widest(dtype))
    elif isinstance(dtype, pd.StringDtype):
        # Each text is looked at once. The code of a missing value, -1, takes the last entry.
        codes, texts = pd.factorize(column)
        values = _from_objects(np.append(texts.to_numpy(dtype=object), np.nan), column.name)[codes]
    else:
        values = _from_objects(column.to_numpy(dtype=object), column.name)
    return pd.Series(values, index=column.index, name=column.name, dtype=values.dtype, copy=False)


def _widest(dtype: np.dtype) -> type:
    if dtype.kind == "b":
        return np.bool_
    return np.uint64 if dtype.kind == "u" and getattr(dtype, "itemsize", 0) == 8 else np.int64


def _from_objects(values: np.ndarray, name: Hashable) -> np.ndarray:
    absent = pd.isna(values)
    types = set(map(type, values[~absent]))
    refuse_missing_codes(types, name)
    if any(issubclass(kind, str) for kind in types):
        blank = (isinstance(value, str) and not value.strip() for value in values)
        absent |= np.fromiter(blank, bool, len(values))
        types = set(map(type, values[~absent]))
    values = np.where(absent, np.nan, values)
    if not all(issubclass(kind, Real | Decimal | np.bool_) for kind in types):
        return values
    inferred = np.array(values.tolist())
    if inferred.dtype.kind in "biu":
        return inferred
    floats = values.astype(np.float64)
    # Databases give long identifiers as decimals.
    is_long = not absent.any() and (np.abs(floats) >= EXACT_INTEGERS).any()
    if is_long and (whole := np.array(whole_numbers(values))).dtype.kind in "iu":
        return whole
    return floats


def whole_numbers(values: Iterable[Any]) -> list[int] | None:
    """Return integers and decimals as Python's integers, or None unless all are whole."""
    values = list(values)
    is_whole = all(
        isinstance(value, Integral)
        or (isinstance(value, Decimal) and value.is_finite() and value == int(value))
        for value in values
    )
    return [int(value) for value in values] if is_whole else None


def is_numeric(column: pd.Series) -> bool:
    """Tell whether a column is stored as real numbers or booleans."""
    return column.dtype.kind in REAL_KINDS


def to_numbers(column: pd.Series, subject: str, way_out: str) -> np.ndarray:
    """Return a column as float64, or refuse it as `subject` with the advice `way_out`."""
    if not is_numeric(column):
        column = plain(column)
    if is_numeric(column):
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy(dtype=np.float64)
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    refuse_numbers_as_text(column, subject)
    present = column.dropna()
    if column.dtype.kind == "c":
        raise ValueError(f"{subject} holds complex numbers. Use their real part or modulus.")
    if _holds_times(present):
        raise ValueError(f"{subject} holds dates or times. Convert them to numbers first.")
    if present.empty:
        return np.full(len(column), np.nan)
    kind = "categories" if isinstance(column.dtype, pd.CategoricalDtype) else "text or objects"
    raise ValueError(f"{subject} holds {kind}, such as {quoted(present.iloc[0])}. {way_out}")


def refuse_numbers_as_text(
    column: pd.Series, subject: str, alternative: str = "", *, with_units: bool = False
) -> None:
    """Raise if at least half of a `plain` text column reads as numbers, or as quantities too.

    Numbers that came as a category are refused too, unless the `alternative` is to keep them so.
    """
    if (cause := value_labels(column)) is not None:
        if not alternative:
            raise ValueError(f"{subject} {cause}.")
        warn(f"{subject} becomes a dummy for each value, since it {cause}{alternative}.")
    if column.dtype != object:
        return
    numbers, marks, words = [], [], []
    balance = 0
    try:
        counts = column.value_counts(sort=False)
    except TypeError:  # neither numbers nor text, which the caller says
        return
    for value, count in counts.items():
        text = as_text(value)
        if MISSING_MARK.fullmatch(text):
            marks.append(value)
        elif _reads_as_number(text, with_units):
            numbers.append(text)
            balance += count
        else:
            words.append(value)
            balance -= count
    if not numbers or balance < 0:
        return
    example = next((text for text in numbers if re.search(r"[^-\d.eE]", text)), numbers[0])
    if marks or words:
        problem = f"numbers mixed with text, such as {quoted((marks + words)[0])}"
        remedy = _remedy_for_text(column, marks + words)
    else:
        problem = f"numbers written as text, such as {example!r}"
        remedy = "Remove any symbols or units and convert it with pd.to_numeric"
        if not re.search(r"[^-\d.eE]", example):
            remedy = (
                "If a second header or a row of units made it text, read the file with "
                "skiprows=[1]. Otherwise convert it with pd.to_numeric"
            )
        elif "," in example and NUMBER.fullmatch(example):
            remedy = f"Read the file with {_separators(numbers)}"
    raise ValueError(f"{subject} holds {problem}. {remedy}{alternative}.")


def _remedy_for_text(column: pd.Series, strays: list[Any]) -> str:
    """Return the way out for the `strays`, the values of a numeric column that are text."""
    first = as_text(strays[0])
    if NUMBER.fullmatch(normalize("NFKC", first)):
        return "Convert such digits with .str.normalize('NFKC') and pd.to_numeric"
    if first == column.name:
        return "The header is repeated among the rows. Leave those out, as with skiprows="
    remedy = f"that marks a missing value, read the file with na_values=[{quoted(strays[0])}]"
    is_stray = column.dropna().isin(strays).to_numpy()
    count = int(is_stray.sum())
    if count == len(strays) <= _HEADER_ROWS and is_stray[:count].all() and first[0] != "#":
        return (
            "Only the top of the column is text. If that is a second header or a row of units, "
            "read the file with skiprows=[1]; if a title stands above the names, with header=. "
            f"If {remedy}"
        )
    return f"Correct it, or if {remedy}"


def _separators(numbers: list[str]) -> str:
    """Return the reader's options for numbers that have commas."""
    for text in numbers:
        if found := re.search(r"\d([.'\s])\d{3},\d", text):
            return f"decimal=',' and thousands={found[1]!r}"
        if re.search(r"\d,\d{3}[.,]\d", text):
            return "thousands=','"
    return "decimal=',' or thousands=','"


def _reads_as_number(text: str, with_units: bool) -> bool:
    if NUMBER.fullmatch(text):
        return not DATE.fullmatch(text)
    return with_units and bool(QUANTITY.fullmatch(text))


def _may_hide_numbers(distinct: pd.Series) -> bool:
    """Tell whether a category is unordered text, as a reader may make of any column."""
    if not isinstance(distinct.dtype, pd.CategoricalDtype) or distinct.dtype.ordered:
        return False
    if not all(isinstance(value, str | bytes) for value in distinct):
        return False
    texts = (text for text in map(as_text, distinct) if not CODE.fullmatch(text))
    return any(_reads_as_number(text, True) or DATE.fullmatch(text) for text in texts)


def refuse_unfit_category(column: pd.Series, name: Hashable, *, under_dot: bool) -> None:
    """Raise if a `plain`, non-numeric column should not become dummies without ``C()``."""
    subject, spelled = f"Column {quoted(name)}", in_formula(name)
    present = column.dropna()
    if column.dtype.kind == "c":
        to_numbers(column, subject, "")
    try:
        distinct = present.drop_duplicates()
        hash(tuple(distinct))
    except TypeError as error:
        raise ValueError(
            f"{subject} holds neither numbers nor categories ({error}). Leave it out with "
            f'"- {spelled}".'
        ) from error
    if under_dot and _may_hide_numbers(distinct):
        column, distinct = column.astype(object), distinct.astype(object)
    if _holds_times(distinct) or (under_dot and _holds_dates_as_text(distinct)):
        raise ValueError(
            f"{subject} holds dates or times. Convert it to a number, leave it out with "
            f'"- {spelled}", or write C({spelled}) in its place for one dummy per value.'
        )
    alternative = f", or write C({spelled}) to treat it as a category"
    looks_like_rows = under_dot and len(distinct) > max(_MIN_ROW_LABELS, len(present) // 2)
    if looks_like_rows and (cause := value_labels(column)) is not None:
        raise ValueError(f"{subject} {cause}{alternative}.")
    refuse_numbers_as_text(column, subject, alternative, with_units=under_dot)
    if column.dtype == object:
        refuse_stray_spaces(distinct, subject)
    if looks_like_rows:
        raise ValueError(
            f"{subject} looks like row labels: it has {len(distinct):,} different values in "
            f'{len(present):,} rows. Leave it out with "- {spelled}", make it the index, or write '
            f"C({spelled}) in its place for one dummy per value."
        )


def refuse_stray_spaces(distinct: Iterable[Hashable], subject: str) -> None:
    """Raise if two levels differ only in spaces."""
    spellings: dict[str, str] = {}
    for level in distinct:
        if isinstance(level, str):
            first = spellings.setdefault(" ".join(level.split()), level)
            if first != level:
                raise ValueError(
                    f"{subject} has the levels {first!r} and {level!r}, which differ only in "
                    "spaces. Tidy it with .str.split().str.join(' '), or wrap it in C() to keep "
                    "them apart."
                )


def refuse_saved_index(frame: pd.DataFrame) -> None:
    """Raise if the first column is the row labels that pandas or R wrote into a file."""
    name = frame.columns[0]
    if name in _SAVED_INDEX_NAMES and frame[name].nunique() == frame[name].count() > 1:
        raise ValueError(
            f"Column {name!r} looks like row labels saved with the file. Read it with "
            f'index_col=0, or leave the column out with "- {in_formula(name)}".'
        )


def _holds_times(present: pd.Series) -> bool:
    return present.dtype.kind in "mM" or pd.api.types.infer_dtype(present) in _TIME_TYPES


def _holds_dates_as_text(distinct: pd.Series) -> bool:
    if distinct.dtype != object:
        return False
    texts = [text for text in map(as_text, distinct) if not MISSING_MARK.fullmatch(text)]
    return bool(texts) and all(map(DATE.fullmatch, texts))
