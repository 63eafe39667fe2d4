"""The variables of a formula, and their values on a set of rows."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from patsy import EvalFactor

from sqrtreg._typing import Floats, Indices
from sqrtreg.frames.binding import bind, parse_code, quoted_name
from sqrtreg.frames.columns import is_numeric, plain, refuse_numbers_as_text, to_numbers
from sqrtreg.frames.dialects import BAR_ADVICE, has_bar
from sqrtreg.frames.expressions import Expression
from sqrtreg.frames.missing import absent_rows
from sqrtreg.frames.patsy_private import CategoricalBox, ParseNode
from sqrtreg.frames.tables import find_column


class Categories(NamedTuple):
    """The values of a categorical variable, with the settings given to ``C()``."""

    labels: pd.Series
    contrast: Any = None
    levels: Any = None


# Numbers have shape (n, k): a spline, say, is one variable with k columns.
Values: TypeAlias = Floats | Categories


class Variables:
    """Numbers the variables of a formula: first the frame's columns, then the expressions.

    Attributes
    ----------
    expressions : dict
        The variables that are not plain columns.
    spellings : dict
        The name of each variable that the formula spells out, as opposed to those under ``.``.
    per_row : dict
        The caller's arrays that stand in for columns.
    """

    def __init__(self, frame: pd.DataFrame, scopes: list[Mapping[str, Any]]) -> None:
        self.frame = frame
        self.expressions: dict[int, Expression] = {}
        self.spellings: dict[int, str] = {}
        self.per_row: dict[Hashable, Any] = {}
        self._scopes = scopes
        self._by_code: dict[str, int] = {}

    def number_of(self, node: ParseNode) -> int:
        """Return the number of the variable at a leaf of the parse tree."""
        # The raw text comes first, so that names like Sepal.Length or class need no Q().
        # The token's text, unlike the node's, is without the brackets around it.
        spelling = node.token.origin.relevant_code()
        number = find_column(self.frame, spelling)
        if number is None:
            if has_bar(node.token.extra):
                raise ValueError(f"{spelling!r} is not a term. {BAR_ADVICE}")
            spelling = EvalFactor(node.token.extra).code
            name = quoted_name(parse_code(spelling))
            number = None if name is None else find_column(self.frame, name)
        if number is None:
            number = self._expression(spelling)
        self.spellings.setdefault(number, spelling)
        return number

    def _expression(self, code: str) -> int:
        if code not in self._by_code:
            number = self._by_code[code] = self.frame.shape[1] + len(self.expressions)
            self.expressions[number], per_row = bind(code, self.frame, self._scopes)
            self.per_row |= per_row
        return self._by_code[code]

    def checkpoint(self) -> tuple[dict[Any, Any], ...]:
        """Return what `restore` needs to forget the variables that are named from now on."""
        return dict(self.expressions), dict(self.spellings), dict(self.per_row), dict(self._by_code)

    def restore(self, checkpoint: tuple[dict[Any, Any], ...]) -> None:
        """Go back to a `checkpoint`."""
        self.expressions, self.spellings, self.per_row, self._by_code = checkpoint

    def column_itself(self, number: int) -> int | None:
        """Return the position of the column that a variable is, as it stands or inside ``C()``."""
        if number not in self.expressions:
            return number
        behind = self.columns_behind(number)
        is_bare = re.match(r"C\((\w+|Q\([^()]*\))[,)]", self.expressions[number].code)
        return behind[0] if is_bare and len(behind) == 1 else None

    def columns_behind(self, number: int) -> list[int]:
        """Return the positions of the frame's columns that a variable is computed from."""
        if number not in self.expressions:
            return [number]
        found = [find_column(self.frame, c) for c in self.expressions[number].inputs.values()]
        return [position for position in found if position is not None]

    def name(self, number: int) -> Hashable:
        """Return a variable's name."""
        return self.spellings[number] if number in self.spellings else self.frame.columns[number]

    def term_name(self, term: tuple[int, ...]) -> Hashable:
        """Return the name of a product of variables."""
        names = [self.name(number) for number in term]
        return names[0] if len(names) == 1 else ":".join(map(str, names))

    def names(self, columns: Indices) -> pd.Index:
        """Return the names of many plain columns."""
        labels = self.frame.columns[columns]
        spelled = np.flatnonzero(np.isin(columns, list(self.spellings)))
        spellings = [self.spellings[number] for number in columns[spelled].tolist()]
        if spellings == labels[spelled].tolist():
            return labels
        names = labels.to_numpy(dtype=object, copy=True)
        names[spelled] = spellings
        return pd.Index(names)


def input_gaps(expression: Expression, inputs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """Flag, for each input, the rows on which a missing value makes the expression missing.

    Left to itself, ``I(x > 0)`` would turn a missing x into False.
    """
    if expression.sees_gaps:
        return {}
    return {
        column: absent_rows(np.asarray(_tidy(values)))
        for column, values in inputs.items()
        if not isinstance(values, pd.DataFrame)
    }


def evaluate(
    expression: Expression,
    inputs: Mapping[Hashable, Any],
    usable: np.ndarray,
    *,
    learn: bool,
    fitted: Indices | None = None,
) -> Values:
    """Evaluate an expression on the `usable` rows. The others come back as missing.

    With `learn`, its transforms learn from the usable rows, or from those `fitted` among them.
    """
    count = int(usable.sum())
    if count < len(usable):
        inputs = {column: values[usable] for column, values in inputs.items()}
    result = expression.evaluate(inputs, learn=learn, fitted=fitted)
    is_boxed = isinstance(result, CategoricalBox)
    data = result.data if is_boxed else result
    if not isinstance(data, pd.Series | pd.DataFrame | pd.Categorical):
        data = np.asarray(data, dtype=object if isinstance(data, list) else None)
    if data.ndim not in ((1,) if is_boxed else (1, 2)) or len(data) != count:
        raise ValueError(
            f"{expression.code} must give one value for each of {count:,} rows, but has shape "
            f"{data.shape}."
        )
    data = _in_order(data, inputs, expression.code)
    if data.ndim == 2:
        columns = [
            to_numbers(c, expression.code, "Use C().") for _, c in pd.DataFrame(data).items()
        ]
        return _spread(np.column_stack(columns), usable)
    column = pd.Series(data)
    is_logical = column.dtype.kind == "b"
    # As floats, labels with gaps among them would be spelled otherwise, or rounded.
    keeps_type = column.dtype.kind in ("biu" if is_boxed else "b") and column.hasnans
    column = column.astype(object) if keeps_type else plain(column)
    if is_boxed:
        return Categories(_spread_labels(column, usable), result.contrast, result.levels)
    if is_logical:
        return Categories(_spread_labels(column, usable), levels=(False, True))
    if is_numeric(column) or column.dtype.kind in "mMc":
        return _spread(to_numbers(column, expression.code, "")[:, None], usable)
    refuse_numbers_as_text(column, expression.code, ", or wrap it in C() for a category")
    return Categories(_spread_labels(column, usable))


def _in_order(result: Any, inputs: Mapping[Hashable, Any], code: str) -> Any:
    """Match by label a result whose rows were sorted, as by ``x.groupby(g).rolling(3)``."""
    rows = next((each.index for each in inputs.values() if isinstance(each, pd.Series)), None)
    if rows is None or not isinstance(result, pd.Series | pd.DataFrame):
        return result
    labels = result.index
    if labels.equals(rows) or labels.equals(pd.RangeIndex(len(rows))):
        return result
    if (added := labels.nlevels - rows.nlevels) > 0:
        labels = labels.droplevel(list(range(added)))
    if labels.nlevels != rows.nlevels or labels.equals(rows) or not labels.isin(rows).all():
        return result
    if not labels.is_unique:
        raise ValueError(
            f"{code} changes the order of the rows, and their labels repeat, so they cannot be "
            "matched. Call reset_index() on the data first."
        )
    return result.iloc[labels.get_indexer(rows)]


def _tidy(values: Any) -> Any:
    return plain(values) if isinstance(values, pd.Series) else values


def _spread(numbers: Floats, usable: np.ndarray) -> Floats:
    result = np.full((len(usable), numbers.shape[1]), np.nan)
    result[usable] = numbers
    return result


def _spread_labels(labels: pd.Series, usable: np.ndarray) -> pd.Series:
    if usable.all():
        return labels
    if not isinstance(labels.dtype, pd.CategoricalDtype):
        labels = labels.astype(object)  # or the gaps would turn level 7 into 7.0
    return labels.set_axis(np.flatnonzero(usable)).reindex(range(len(usable)))


def absent_in(values: Values) -> np.ndarray:
    """Flag the rows on which a variable is missing."""
    if isinstance(values, Categories):
        return values.labels.isna().to_numpy()
    return absent_rows(values)


def take(values: Values, positions: Indices) -> Values:
    """Return some rows of a variable."""
    if isinstance(values, Categories):
        return values._replace(labels=values.labels.iloc[positions])
    return values[positions]
