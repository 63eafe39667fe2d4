"""Reading a model's variables from one partition."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Floats
from sqrtreg.frames.across import PROBED, probe, probe_together
from sqrtreg.frames.bulk import NumberReader
from sqrtreg.frames.columns import refuse_saved_index, to_numbers
from sqrtreg.frames.encoding import Source
from sqrtreg.frames.labels import exact
from sqrtreg.frames.layout import Layout
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.missing import suspect_columns
from sqrtreg.frames.roles import NAME_CATEGORIES
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.sample import CODE_AS_NUMBERS
from sqrtreg.frames.tables import locate_columns
from sqrtreg.frames.variables import Categories, Values, absent_in, evaluate, input_gaps
from sqrtreg.partitioned.tables import refuse_unmatched


class Tally(NamedTuple):
    """The rows that were read, and the missing values among them.

    Attributes
    ----------
    kept : list of int
        The complete rows of each partition.
    gaps : Counter
        The missing values, by the column that has them.
    first : tuple or None
        What has the first of them, and in which row.
    examples : list of DataFrame
        A complete row of each of the first partitions, if the formula has code to try on them.
    """

    total: int
    kept: list[int]
    gaps: Counter[Hashable]
    first: tuple[str, str] | None
    examples: list[pd.DataFrame]

    @classmethod
    def merge(cls, parts: Sequence["Tally"]) -> "Tally":
        """Return the tally of several partitions."""
        return cls(
            sum(part.total for part in parts),
            [size for part in parts for size in part.kept],
            sum((part.gaps for part in parts), Counter()),
            next((part.first for part in parts if part.first), None),
            [row for part in parts for row in part.examples][:PROBED],
        )


class Reading:
    """The variables of one partition, on all its rows, and which of those are complete."""

    def __init__(self, frame: pd.DataFrame, width: int) -> None:
        self.frame = frame
        self.numbers = np.empty((0, width))
        self.values: dict[int, Values] = {}
        self.per_row: dict[Hashable, Floats] = {}
        self.complete = np.ones(len(frame), bool)
        self.examples: list[pd.DataFrame] = []
        self._gaps: Counter[Hashable] = Counter()
        self._first: tuple[str, str] | None = None

    @property
    def tally(self) -> Tally:
        """Its rows and missing values."""
        kept = [int(self.complete.sum())]
        return Tally(len(self.frame), kept, self._gaps, self._first, self.examples)

    def note(self, name: Hashable, absent: np.ndarray, subject: str | None = None) -> None:
        """Note the rows in which `name` is missing."""
        if absent.any():
            self.complete &= ~absent
            self._gaps[name] = int(absent.sum())
            row = Rows(len(absent), self.frame.index).describe(int(absent.argmax()))
            self._first = self._first or (subject or f"Column {quoted(name)}", row)


@dataclass(frozen=True, eq=False)
class Reader:
    """What to read from each partition.

    Attributes
    ----------
    numeric : Index
        The plain numeric regressors, with the advice `way_out` for one that holds no numbers.
    sources : dict
        The other variables of a formula, by number. `late` lists those with stateful transforms.
    per_row : dict
        For the other numeric columns, such as weights, what an error calls each.
    response : int or label
        The number of a source if `is_derived`, and otherwise a column of `per_row`.
    joined : list
        The columns of `per_row` that follow the `layout` as regressors.
    """

    numeric: pd.Index
    way_out: str
    sources: dict[int, Source]
    per_row: dict[Hashable, str]
    response: Hashable
    is_derived: bool = False
    late: frozenset[int] = frozenset()
    weights: Hashable | None = None
    subset: Hashable | None = None
    joined: Sequence[Hashable] = ()
    layout: Layout | None = None
    may_be_index: Hashable | None = None

    @property
    def columns(self) -> list[Hashable]:
        """The columns that it needs."""
        inputs = [column for source in self.sources.values() for column in source.columns]
        return [*self.numeric, *inputs, *self.per_row, *[self.subset] * (self.subset is not None)]

    def read(self, frame: pd.DataFrame, *, careful: bool = False) -> Reading:
        """Read the variables. If `careful`, make the checks that need not be made on each pass."""
        if self.subset is not None and len(frame):
            refuse_unmatched(frame, self.subset, "`subset`")
            frame = frame[frame[self.subset].to_numpy(bool, na_value=False)]
        reading = Reading(frame, len(self.numeric))
        if not len(frame):
            return reading
        if careful and self.may_be_index is not None:
            refuse_saved_index(frame[[self.may_be_index]])
        for name, subject in self.per_row.items():
            refuse_unmatched(frame, name, subject)
            way_out = {self.response: CODE_AS_NUMBERS, self.weights: "Give one number per row."}
            values = to_numbers(frame[name], subject, way_out.get(name, NAME_CATEGORIES))
            reading.per_row[name] = values
            reading.note(name, np.isnan(values), subject)
        positions = locate_columns(frame, self.numeric, "The model")
        reading.numbers = NumberReader(frame).read(positions, self.way_out)
        for slot in suspect_columns(reading.numbers):
            reading.note(self.numeric[slot], np.isnan(reading.numbers[:, slot]))
        for number, (name, expression, _) in self.sources.items():
            if expression is None:
                reading.values[number] = Categories(exact(frame[name]))
                reading.note(name, absent_in(reading.values[number]))
        self._evaluate(reading, careful)
        return reading

    def probe(self, tally: Tally) -> None:
        """Refuse code that looks across rows in a way that no partition shows by itself."""
        if len(tally.examples) > 1:
            rows = pd.concat(tally.examples)
            for _, expression, _ in self.sources.values():
                if expression is not None and not expression.is_stateful:
                    probe_together(expression, rows)

    def _evaluate(self, reading: Reading, careful: bool) -> None:
        """Evaluate the expressions. Stateful ones come last, on the rows that they learned from."""
        frame, steps = reading.frame, []
        for number, (_, expression, _) in self.sources.items():
            if expression is not None:
                inputs = {column: frame[column] for column in expression.inputs.values()}
                usable = np.ones(len(frame), bool)
                for column, absent in input_gaps(expression, inputs).items():
                    reading.note(column, absent)
                    usable &= ~absent
                steps.append((number, expression, inputs, usable))
        for number, expression, inputs, usable in sorted(steps, key=lambda s: s[0] in self.late):
            if number in self.late and not expression.sees_gaps:
                usable = reading.complete.copy()
            if usable.any() and not expression.is_stateful:
                values = reading.values[number] = evaluate(expression, inputs, usable, learn=False)
                reading.note(expression.code, absent_in(values) & usable, expression.code)
                if careful:
                    probe(expression, inputs, usable, values)
        if careful and steps and reading.complete.any():
            columns = list({column: None for _, _, inputs, _ in steps for column in inputs})
            # A copy, so that the partition is neither held nor sent along.
            reading.examples = [frame.iloc[[reading.complete.argmax()]][columns].copy()]
