"""statsmodels' own summaries, in which the user's names stay text."""

import html
from collections.abc import Callable
from copy import deepcopy
from typing import Any

from statsmodels.iolib import summary, summary2
from statsmodels.iolib.table import SimpleTable

from sqrtreg._text import one_line
from sqrtreg.results.summary import as_csv, escape_latex


class RefitSummary(summary.Summary):
    """What ``summary()`` of statsmodels' results returned, with every format escaped."""

    def __init__(self, plain: summary.Summary) -> None:
        self.__dict__ = dict(plain.__dict__)

    def as_html(self) -> str:
        """Return the summary as HTML."""
        return _html(self.tables, self._notes)

    def as_latex(self) -> str:
        """Return the summary as LaTeX, which needs the booktabs package."""
        return _latex(self.tables, self._notes)

    def as_csv(self) -> str:
        """Return the summary as comma-separated values."""
        rows = []
        for table in self.tables:
            rows += [[table.title]] if table.title else []
            rows += [[str(cell.data).strip() for cell in row] for row in table]
        return as_csv([*rows, *([note] for note in self._notes)])

    @property
    def _notes(self) -> list[str]:
        return (self.extra_txt or "").splitlines()


class RefitSummary2(summary2.Summary):
    """The same for ``summary2()``, whose tables are data frames."""

    def __init__(self, plain: summary2.Summary) -> None:
        self.__dict__ = dict(plain.__dict__)

    def as_html(self) -> str:
        """Return the summary as HTML."""
        return _html(self._simple_tables(), self.extra_txt)

    def as_latex(self, label: str = "") -> str:
        """Return the summary as a LaTeX table with this `label`. It needs the booktabs package."""
        caption = rf"\caption{{{escape_latex(one_line(self.title or ''))}}}"
        body = _latex(self._simple_tables(), self.extra_txt)
        return "\n".join([r"\begin{table}", caption, rf"\label{{{label}}}", body, r"\end{table}"])

    def _simple_tables(self) -> list[SimpleTable]:
        return [
            SimpleTable(
                [[_format(value, style["float_format"]) for value in row] for row in frame.values],
                headers=list(map(str, frame.columns)) if style["header"] else None,
                stubs=list(map(str, frame.index)) if style["index"] else None,
            )
            for frame, style in zip(self.tables, self.settings, strict=True)
        ]


def _format(value: Any, float_format: str) -> str:
    return float_format % value if isinstance(value, float) else str(value)


def _html(tables: list[SimpleTable], notes: list[str]) -> str:
    parts = [_escaped(table, html.escape).as_html() for table in tables]
    return "\n".join([*parts, "<br/>".join(["", *map(html.escape, notes)])])


def _latex(tables: list[SimpleTable], notes: list[str]) -> str:
    parts = [_escaped(table, escape_latex).as_latex_tabular(replacements={}) for table in tables]
    return "\n\n".join([*parts, " \\newline\n".join(map(escape_latex, notes))])


def _escaped(table: SimpleTable, escape: Callable[[str], str]) -> SimpleTable:
    table = deepcopy(table)
    table.title = table.title and escape(one_line(table.title))
    for row in table:
        for cell in row:
            cell.data = escape(one_line(str(cell.data)))
    return table
