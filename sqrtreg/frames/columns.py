"""What one column holds: numbers, categories, or something that must be refused."""

import re
from collections.abc import Hashable, Iterable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from sqrtreg.frames.messages import in_formula, quoted
from sqrtreg.frames.text import CODE, DATE, MISSING_MARK, NUMBER, QUANTITY, as_text

REAL_KINDS = "biuf"

_SAVED_INDEX_NAMES = ("Unnamed: 0", "rownames")
_TIME_TYPES = {"date", "datetime", "datetime64", "time", "timedelta", "timedelta64", "period"}
# With fewer distinct values than this, a small sample can look like row labels by chance.
_MIN_ROW_LABELS = 10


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
        values = _from_objects(np.append(texts.to_numpy(dtype=object), np.nan))[codes]
    else:
        values = _from_objects(column.to_numpy(dtype=object))
    return pd.Series(values, index=column.index, name=column.name, dtype=values.dtype, copy=False)


def _widest(dtype: np.dtype) -> type:
    if dtype.kind == "b":
        return np.bool_
    return np.uint64 if dtype.kind == "u" and getattr(dtype, "itemsize", 0) == 8 else np.int64


def _from_objects(values: np.ndarray) -> np.ndarray:
    absent = pd.isna(values)
    types = set(map(type, values[~absent]))
    if any(issubclass(kind, str) for kind in types):
        blank = (isinstance(value, str) and not value.strip() for value in values)
        absent |= np.fromiter(blank, bool, len(values))
        types = set(map(type, values[~absent]))
    values = np.where(absent, np.nan, values)
    if not all(issubclass(kind, Real | Decimal | np.bool_) for kind in types):
        return values
    inferred = np.array(values.tolist())
    return inferred if inferred.dtype.kind in "biu" else values.astype(np.float64)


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
    """Raise if at least half of a `plain` text column reads as numbers, or as quantities too."""
    if column.dtype != object:
        return
    numbers, marks, words = [], [], []
    balance = 0
    for value, count in column.value_counts(sort=False).items():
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
        stray = quoted((marks + words)[0])
        problem = f"numbers mixed with text, such as {stray}"
        remedy = f"If that marks a missing value, read the file with na_values=[{stray}]"
    else:
        problem = f"numbers written as text, such as {example!r}"
        remedy = "Remove any symbols or units and convert it with pd.to_numeric"
        if "," in example and NUMBER.fullmatch(example):
            remedy = "Read the file with decimal=',' or thousands=','"
    raise ValueError(f"{subject} holds {problem}. {remedy}{alternative}.")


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
    refuse_numbers_as_text(column, subject, alternative, with_units=under_dot)
    if column.dtype == object:
        refuse_stray_spaces(distinct, subject)
    if under_dot and len(distinct) > max(_MIN_ROW_LABELS, len(present) // 2):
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
