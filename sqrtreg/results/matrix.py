"""Results with a column of coefficients for each class or response."""

import numpy as np

from sqrtreg._text import format_number, list_names
from sqrtreg._typing import Floats
from sqrtreg.results.base import PenalizedResults
from sqrtreg.results.summary import Table

# How many columns a table of the summary has, and how many all of them have together.
TABLE_COLUMNS = 4
MAX_SHOWN = 24


class MatrixResults(PenalizedResults):
    """Results whose `params` is a matrix. A column is `selected` if its row is not all zero."""

    def _tables(self) -> list[Table]:
        names = [self._parameters.name_of(position) for position in self._active]
        tables = self._side_by_side("coef", names, self._estimate.params[self._active])
        if self._refit is not None:
            tables += self._side_by_side(self._refit_name, names, self._refit)
        return tables

    def _side_by_side(self, heading: str, names: list[str], values: Floats) -> list[Table]:
        """Lay out a row of `values` for each name, in tables narrow enough to read."""
        outputs = self._parameters.outputs
        assert outputs is not None
        shown = np.arange(min(len(outputs), MAX_SHOWN))
        return [
            Table(
                [heading, *map(str, outputs[part])],
                [
                    [name, *map(format_number, row[part])]
                    for name, row in zip(names, values, strict=True)
                ],
            )
            for part in np.array_split(shown, -(-len(shown) // TABLE_COLUMNS))
        ]

    def _notes(self) -> list[str]:
        parameters, count = self._parameters, self._estimate.params.shape[1]
        free = [parameters.name_of(position) for position in parameters.unpenalized]
        notes = [f"Unpenalized: {list_names(free)}."] if free else []
        if count > MAX_SHOWN:
            notes.append(f"The tables show {MAX_SHOWN} of the {count} columns of `params`.")
        return [*notes, *super()._notes()]
