"""Summaries as text, HTML, LaTeX and CSV, in which the user's names stay text."""

import csv
import html
import io
import re
from collections.abc import Callable, Iterable
from itertools import zip_longest
from textwrap import wrap
from typing import Any, NamedTuple

from statsmodels.iolib import summary as statsmodels_summary
from statsmodels.iolib.table import SimpleTable

from sqrtreg._text import one_line

MIN_WIDTH = 73
MIN_COLUMN_WIDTH = 11
LATEX = str.maketrans(
    {
        **{symbol: "\\" + symbol for symbol in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After a line break, a bare bracket or star would be read as its argument.
        "[": "{[}",
        "*": "{*}",
    }
)

# A spreadsheet computes a cell that starts with one of these, in plain or full width.
FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
NEGATIVE = re.compile(r"-(\d+\.?\d*(e[+-]?\d+)?|inf)")


class Table(NamedTuple):
    """Rows of text under headers. The first cell of each row is its name."""

    headers: list[str]
    rows: list[list[str]]


class Summary(statsmodels_summary.Summary):
    """A statsmodels summary: two columns of facts, tables, and notes.

    A note's lines after its first are indented. `tables` and `extra_txt` hold the text version.
    """

    def __init__(
        self,
        title: str,
        left: list[tuple[str, str]],
        right: list[tuple[str, str]],
        tables: list[Table],
        notes: list[str],
    ) -> None:
        super().__init__()
        self._title = title
        facts = [[*one, *other] for one, other in zip_longest(left, right, fillvalue=("", ""))]
        self._parts = [Table([], facts), *(table for table in tables if table.rows)]
        self._notes: list[str] = []
        widths = [_column_widths(part) for part in self._parts]
        total = max(MIN_WIDTH, len(title), *(sum(row) + 2 * (len(row) - 1) for row in widths))
        self.tables = [
            _text_table(part, row, total, None if part.headers else title)
            for part, row in zip(self._parts, widths, strict=True)
        ]
        self._width = total
        self.add_extra_txt(notes)

    def add_extra_txt(self, etext: Iterable[str]) -> None:
        """Add notes after those already there, in every format."""
        self._notes += [etext] if isinstance(etext, str) else etext
        self.extra_txt = "\n".join(line for n in self._notes for line in _wrap(n, self._width))

    def as_text(self) -> str:
        """Return the summary as plain text."""
        # Each table's closing rule is the next one's opening rule.
        tables = [table.as_text().splitlines() for table in self.tables]
        lines = tables[0] + [line for table in tables[1:] for line in table[1:]]
        return "\n".join([*(line.rstrip() for line in lines), self.extra_txt])

    def as_html(self) -> str:
        """Return the summary as HTML."""
        title = html.escape(one_line(self._title))
        tables = [
            _simple_table(part, html.escape, None if part.headers else title).as_html()
            for part in self._parts
        ]
        notes = [html.escape(note).replace("\n", "<br/>") for note in self._notes]
        return "\n".join([*tables, *(f"<p>{note}</p>" for note in notes)])

    def as_latex(self) -> str:
        """Return the summary as LaTeX, which needs the booktabs package."""
        # statsmodels would put the title in a comment.
        title = rf"\begin{{center}}\textbf{{{escape_latex(one_line(self._title))}}}\end{{center}}"
        tables = [
            _simple_table(p, escape_latex).as_latex_tabular(replacements={}) for p in self._parts
        ]
        notes = [rf"\noindent {escape_latex(note)}" for note in self._notes]
        return "\n\n".join([title, *tables, *notes])

    def as_csv(self) -> str:
        """Return the summary as comma-separated values."""
        rows = [row for part in self._parts for row in (part.headers, *part.rows)]
        return as_csv([[self._title], *rows, *([note] for note in self._notes)])


def as_csv(rows: Iterable[Iterable[str]]) -> str:
    """Join cells by commas, with an apostrophe before any that a spreadsheet would compute."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: str) -> str:
    # The writer does not quote a carriage return, which would start a row.
    cell = re.sub("\r\n?", "\n", cell)
    return f"'{cell}" if FORMULA.match(cell) and not NEGATIVE.fullmatch(cell) else cell


def escape_latex(text: str) -> str:
    """Return LaTeX that prints `text`."""
    return text.translate(LATEX)


def _wrap(note: str, width: int) -> list[str]:
    return [
        line
        for place, paragraph in enumerate(note.splitlines())
        for line in wrap(
            paragraph, width, initial_indent="  " * (place > 0), subsequent_indent="  "
        )
    ]


def _column_widths(table: Table) -> list[int]:
    columns = zip(*filter(None, [table.headers, *table.rows]), strict=True)
    return [max(MIN_COLUMN_WIDTH, *map(len, column)) for column in columns]


def _text_table(table: Table, widths: list[int], total: int, title: str | None) -> SimpleTable:
    spare = total - sum(widths) - 2 * (len(widths) - 1)
    if table.headers:
        widths[0] += spare
    else:
        widths[1] += spare // 2
        widths[3] += spare - spare // 2
    style = {
        "colwidths": widths,
        "colsep": "  ",
        "data_aligns": "r" if table.headers else "rlr",
        "header_align": "r",
        "table_dec_below": "=",
    }
    return _simple_table(table, str, title, txt_fmt=style)


def _simple_table(
    table: Table, escape: Callable[[str], str], title: str | None = None, **formats: Any
) -> SimpleTable:
    rows = [[escape(one_line(cell)) for cell in row] for row in table.rows]
    simple = SimpleTable(
        [row[1:] for row in rows],
        headers=[escape(one_line(header)) for header in table.headers[1:]] or None,
        stubs=[row[0] for row in rows],
        title=title,
        **formats,
    )
    if table.headers and table.headers[0]:
        corner = simple[0][0]
        corner.data, corner.datatype = escape(table.headers[0]), "stub"
    return simple
