"""Building a formula's columns from new data."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Matrix
from sqrtreg._warnings import warn
from sqrtreg.frames.bulk import NumberReader
from sqrtreg.frames.coding import level_codes
from sqrtreg.frames.columns import to_numbers
from sqrtreg.frames.dataset import Encoder
from sqrtreg.frames.expressions import Expression
from sqrtreg.frames.labels import exact
from sqrtreg.frames.layout import Layout
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.missing import absent_rows, refuse_infinite, suspect_columns
from sqrtreg.frames.tables import as_frame, locate_columns
from sqrtreg.frames.variables import Categories, Values, evaluate, input_gaps

_WAS_NUMERIC = "The model was fitted to numbers there."


class Source(NamedTuple):
    """How to read a variable that is not a plain numeric column."""

    name: Hashable
    expression: Expression | None  # None for a categorical column
    levels: list[Any] | None  # None for numbers

    @property
    def columns(self) -> list[Hashable]:
        """The columns of the data that it needs."""
        return [self.name] if self.expression is None else list(self.expression.inputs.values())

    def read(self, frame: pd.DataFrame) -> Values | None:
        """Return its values in `frame`, or None if no row has the inputs for it."""
        if self.expression is None:
            return Categories(exact(frame[self.name]))
        inputs = {column: frame[column] for column in self.columns}
        usable = np.ones(len(frame), dtype=bool)
        for absent in input_gaps(self.expression, inputs).values():
            usable &= ~absent
        return evaluate(self.expression, inputs, usable, learn=False) if usable.any() else None

    def encode(self, values: Values) -> np.ndarray:
        """Return its numbers, or the codes of its levels, whichever it had in the fit."""
        if self.levels is not None:
            labels = values.labels if isinstance(values, Categories) else pd.Series(values[:, 0])
            return level_codes(labels, self.levels, self.name)
        if isinstance(values, Categories):
            return to_numbers(values.labels, str(self.name), _WAS_NUMERIC)[:, None]
        return values


@dataclass(frozen=True, eq=False)
class FormulaEncoder(Encoder):
    """Repeats the transforms, levels and contrasts of the fit."""

    numeric: pd.Index
    sources: dict[int, Source]
    layout: Layout

    def encode(self, new: Any) -> tuple[Matrix, pd.Index | None]:
        """Return the regressors of new data, and its row labels."""
        frame = as_frame(new.to_frame().T if isinstance(new, pd.Series) else new, "exog")
        needed = [column for source in self.sources.values() for column in source.columns]
        locate_columns(frame, pd.Index(needed, tupleize_cols=False).unique(), "The model")
        positions = locate_columns(frame, self.numeric, "The model")
        numbers = NumberReader(frame).read(positions, _WAS_NUMERIC)
        absent = np.isnan(numbers[:, suspect_columns(numbers)]).any(axis=1)
        others = {}
        for number, source in self.sources.items():
            if source.expression is not None and source.expression.uses_sample and len(frame):
                warn(
                    f"{source.name} depends on the other rows, and is computed afresh from the "
                    "new ones, so it may not mean what it did in the fit. Make it a column of "
                    "both tables, or use center() or standardize(), which remember the fit."
                )
            values = source.read(frame)
            if values is None:
                return np.full((len(frame), self.layout.width), np.nan), frame.index
            encoded = others[number] = source.encode(values)
            absent |= absent_rows(encoded) if source.levels is None else encoded < 0
        self._refuse_infinite(numbers, others, ~absent, frame.index)
        matrix = self.layout.build(numbers, others)
        return np.where(absent[:, None], np.nan, matrix) if absent.any() else matrix, frame.index

    def _refuse_infinite(
        self, numbers: np.ndarray, others: dict[int, np.ndarray], used: np.ndarray, index: pd.Index
    ) -> None:
        """Check the rows `used`. As in the fit, an incomplete row may hold anything."""
        rows = slice(None) if used.all() else used
        refuse_infinite(numbers[rows], lambda j: f"Column {quoted(self.numeric[j])}", index[rows])
        for number, source in self.sources.items():
            if source.levels is None:
                values = others[number][rows]
                names = [str(source.name)] * values.shape[1]
                refuse_infinite(values, names.__getitem__, index[rows])
