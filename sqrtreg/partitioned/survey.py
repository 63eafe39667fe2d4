"""What the rows must tell before a formula can be laid out: levels, widths and transforms."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg.frames.coding import find_levels
from sqrtreg.frames.columns import is_numeric, plain, refuse_unfit_category
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.plain import from_plain, to_plain
from sqrtreg.frames.variables import Categories, Values
from sqrtreg.partitioned.reader import Reader, Tally
from sqrtreg.partitioned.transforms import Lesson

# The factor of this many dummies takes 0.8 GB. Counting stops here, in case of row labels.
MAX_LEVELS = 10_000
# The checks of a category see a column of about this many rows, with its labels in proportion.
CHECKED_ROWS = 100_000


class Labels(NamedTuple):
    """The labels of a categorical variable.

    Attributes
    ----------
    seen, kept : Counter
        How often each occurs in all the rows, and in the complete ones.
    dtype : CategoricalDtype or None
        The declared categories.
    settings : dict
        The contrast and the levels that ``C()`` was given, as plain values.
    """

    seen: Counter[Any]
    kept: Counter[Any]
    dtype: pd.CategoricalDtype | None
    settings: dict[str, Any]

    @classmethod
    def of(cls, values: Categories, complete: np.ndarray, name: Hashable) -> "Labels":
        """Count the labels of one partition."""
        labels = values.labels
        try:
            seen, kept = _count(labels), _count(labels[complete])
        except TypeError:
            refuse_unfit_category(labels, name, under_dot=False)
            raise
        dtype = labels.dtype if isinstance(labels.dtype, pd.CategoricalDtype) else None
        return cls(seen, kept, dtype, to_plain({"contrast": values[1], "levels": values[2]}))

    def merge(self, other: "Labels") -> "Labels":
        """Return the labels of both."""
        seen, kept = _capped(self.seen + other.seen), _capped(self.kept + other.kept)
        settings = (self if self.seen else other).settings
        return Labels(seen, kept, _union(self.dtype, other.dtype), settings)

    def column(self) -> pd.Series:
        """Return a short column with the same labels, each about as common."""
        counts = np.array(list(self.seen.values()), float)
        counts = np.ceil(counts * min(CHECKED_ROWS / max(counts.sum(), 1), 1)).astype(np.intp)
        # Series.repeat would turn the objects into pandas' strings, which the checks pass over.
        return self._series(self.seen).iloc[np.arange(len(counts)).repeat(counts)]

    def sample(self, name: Hashable) -> Categories:
        """Return one row of the variable, with all its levels."""
        if len(self.kept) > MAX_LEVELS:
            raise ValueError(
                f"{quoted(name)} has over {MAX_LEVELS:,} levels, too many dummies for Dask data. "
                "Merge the rare ones, or leave it out of the formula."
            )
        values = Categories(self._series(self.kept), **from_plain(self.settings))
        return Categories(values.labels.iloc[:1], values.contrast, find_levels(values, name))

    def _series(self, counts: Counter[Any]) -> pd.Series:
        labels = pd.Series(np.fromiter(counts, object, len(counts)), dtype=object)
        return labels if self.dtype is None else labels.astype(self.dtype)


class Survey(NamedTuple):
    """What a pass found.

    Attributes
    ----------
    kinds : dict
        For each variable that had a value: its `Labels`, or its number of numeric columns.
    summaries : dict
        For each lesson, what the partitions sent.
    """

    tally: Tally
    kinds: dict[int, Labels | int]
    summaries: dict[Hashable, list[Any]]

    @classmethod
    def of(cls, reader: Reader, lessons: list[Lesson], frame: pd.DataFrame) -> "Survey":
        """Survey one partition."""
        reading = reader.read(frame, careful=True)
        kinds: dict[int, Labels | int] = {}
        for number, values in reading.values.items():
            name, expression, _ = reader.sources[number]
            if isinstance(values, Categories):
                kinds[number] = Labels.of(values, reading.complete, name)
            elif expression is not None and not np.isnan(values).all():
                kinds[number] = values.shape[1]
        return cls(reading.tally, kinds, {each.key: each.take(reading) for each in lessons})

    @classmethod
    def merge(cls, parts: Sequence["Survey"]) -> "Survey":
        """Return the survey of several partitions."""
        kinds: dict[int, Labels | int] = {}
        for part in parts:
            for number, kind in part.kinds.items():
                known = kinds.get(number)
                if isinstance(known, Labels) and isinstance(kind, Labels):
                    kinds[number] = known.merge(kind)
                elif not isinstance(known, Labels):
                    kinds[number] = kind
        summaries = {
            key: [each for part in parts for each in part.summaries[key]]
            for key in parts[0].summaries
        }
        return cls(Tally.merge([part.tally for part in parts]), kinds, summaries)

    def is_numeric(self, number: int) -> bool:
        """Tell whether a column that is not declared as numbers holds only numbers, or nothing."""
        labels = self.kinds[number]
        assert isinstance(labels, Labels)
        return not labels.seen or is_numeric(plain(labels.column()))

    def sample(self, number: int, name: Hashable) -> Values:
        """Return one row of a variable."""
        kind = self.kinds[number]
        return kind.sample(name) if isinstance(kind, Labels) else np.zeros((1, kind))


def _count(labels: pd.Series) -> Counter[Any]:
    codes, found = pd.factorize(labels)
    counts = np.bincount(codes[codes >= 0], minlength=len(found))
    return Counter(dict(zip(found[: MAX_LEVELS + 1].tolist(), counts.tolist(), strict=False)))


def _capped(counts: Counter[Any]) -> Counter[Any]:
    return Counter(dict(islice(counts.items(), MAX_LEVELS + 1)))


def _union(first: Any, second: Any) -> Any:
    """Return all the categories: sorted if each partition sorted its own, or else as they come."""
    if first is None or second is None:
        return second if first is None else first
    if first.categories.equals(second.categories) or not len(second.categories):
        return first
    both = first.categories.append(second.categories).unique()
    if first.categories.is_monotonic_increasing and second.categories.is_monotonic_increasing:
        both = both.sort_values()
    return pd.CategoricalDtype(both, first.ordered)
