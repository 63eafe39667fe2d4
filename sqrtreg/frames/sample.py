"""Reading the variables of a formula from the data, on the complete rows."""

from collections.abc import Hashable, Iterable
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames import columns
from sqrtreg.frames.across import evaluate_to_fit
from sqrtreg.frames.bulk import NumberReader, as_slice
from sqrtreg.frames.expressions import Expression
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.missing import Gaps, refuse_nonfinite, suspect_columns
from sqrtreg.frames.responses import Column, Kind, Response, finish, read_column
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.tables import refuse_duplicates
from sqrtreg.frames.terms import Terms
from sqrtreg.frames.variables import (
    Categories,
    Values,
    Variables,
    absent_in,
    input_gaps,
    take,
)

CODE_AS_NUMBERS = "Code it as numbers, as in I(y == 'yes'). For labels, use logit_lasso."


class Sample(NamedTuple):
    """The values of a formula's variables, with no missing or infinite one."""

    response: Response
    terms: Terms  # without those of dropped columns
    numeric: Indices  # the plain numeric columns, which are read in bulk ...
    numbers: np.ndarray  # ... into this matrix
    others: dict[int, Values]
    kept: Indices | None
    dropped: dict[Hashable, str]


def read_sample(
    variables: Variables, explained: list[int], kind: Kind, terms: Terms, gaps: Gaps
) -> Sample:
    """Read the variables `explained` and those of `terms`, adding missing values to `gaps`."""
    frame = gaps.rows.cut(variables.frame)
    used = variables_of(terms)
    reader = NumberReader(frame)
    numeric, others = _sort_columns(frame, used[used < frame.shape[1]], reader, variables)
    numbers = reader.read(numeric)
    suspect = np.zeros(len(numeric), dtype=bool)
    suspect[suspect_columns(numbers)] = True

    useless = _useless_columns(numeric[suspect], numbers[:, suspect], others, variables)
    if useless:
        terms = {key: term for key, term in terms.items() if useless.keys().isdisjoint(term)}
        used = variables_of(terms)
        stays = np.flatnonzero(np.isin(numeric, used))
        numeric, numbers, suspect = numeric[stays], numbers[:, as_slice(stays)], suspect[stays]
        others = {number: values for number, values in others.items() if number in used}

    left: dict[int, list[Column]] = {}
    for number in explained:
        if number not in variables.expressions:
            column = read_column(
                frame.columns[number], frame.iloc[:, number], kind, CODE_AS_NUMBERS
            )
            gaps.add(column.name, column.absent, column.subject)
            left[number] = [column._replace(name=variables.spellings[number])]
    suspects = dict(zip(frame.columns[numeric[suspect]], np.flatnonzero(suspect), strict=True))
    for name, slot in suspects.items():
        gaps.add(name, np.isnan(numbers[:, slot]))
    for number, values in others.items():
        gaps.add(frame.columns[number], absent_in(values))
    computed = used[used >= frame.shape[1]].tolist()
    derived = [number for number in explained if number not in left]
    results = _evaluate_all([*derived, *computed], variables, frame, gaps)
    left |= {n: as_columns(results[n], variables.spellings[n], kind) for n in derived}
    others |= {number: results[number] for number in computed}

    rows, kept = gaps.rows, gaps.complete()
    if kept is not None:
        rows, numbers = rows.keep(kept), take_rows(numbers, kept)
        others = {number: take(values, kept) for number, values in others.items()}
    response = finish([column for n in explained for column in left[n]], kind, kept, rows)
    for name, slot in suspects.items():
        _require_finite(numbers[:, slot], f"Column {quoted(name)}", rows)
    for number, values in others.items():
        if not isinstance(values, Categories):
            _require_finite(np.abs(values).max(axis=1), variables.spellings[number], rows)
    dropped = {frame.columns[number]: reason for number, reason in sorted(useless.items())}
    return Sample(response, terms, numeric, numbers, others, kept, dropped)


def variables_of(terms: Terms) -> Indices:
    """Return the variables in `terms`, as they first occur."""
    return pd.unique(np.fromiter(chain.from_iterable(terms.values()), np.intp))


def _sort_columns(
    frame: pd.DataFrame, positions: Indices, reader: NumberReader, variables: Variables
) -> tuple[Indices, dict[int, Values]]:
    """Tell the numeric columns from the categorical ones, and refuse those that are neither."""
    if not frame.columns.is_unique:
        refuse_duplicates(frame.columns[frame.columns.isin(frame.columns[positions])])
    if 0 in positions and 0 not in variables.spellings:
        columns.refuse_saved_index(frame)
    is_numeric = reader.is_real[positions]
    categories: dict[int, Values] = {}
    for slot in np.flatnonzero(~is_numeric):
        number = int(positions[slot])
        column = frame.iloc[:, number]
        if not columns.is_numeric(column):
            column = columns.plain(column)
        if columns.is_numeric(column) or column.isna().all():
            is_numeric[slot] = True
        else:
            under_dot = number not in variables.spellings
            columns.refuse_unfit_category(column, frame.columns[number], under_dot=under_dot)
            categories[number] = Categories(column)
    return positions[is_numeric], categories


def _useless_columns(
    suspects: Indices, numbers: np.ndarray, categories: dict[int, Values], variables: Variables
) -> dict[int, str]:
    """Find the columns that ``.`` brought in but that could only cost rows."""
    useless = dict.fromkeys(suspects[np.isnan(numbers).all(axis=0)].tolist(), "empty")
    refuse_empty(useless, variables)
    for number, values in categories.items():
        under_dot = number not in variables.spellings
        if under_dot and isinstance(values, Categories) and values.labels.nunique() == 1:
            useless[number] = "constant"
    return useless


def refuse_empty(empty: Iterable[int], variables: Variables) -> None:
    """Raise if the formula spells out one of the `empty` columns."""
    for number in variables.spellings.keys() & empty:
        raise ValueError(
            f"Column {quoted(variables.frame.columns[number])} is empty: every value is missing. "
            "Leave it out of the formula."
        )


def _evaluate_all(
    numbers: list[int], variables: Variables, frame: pd.DataFrame, gaps: Gaps
) -> dict[int, Values]:
    """Evaluate expressions. Stateful ones come last, to learn from the rows that are fitted."""
    expressions = {number: variables.expressions[number] for number in numbers}
    inputs = {n: _inputs(each, variables, frame, gaps.rows) for n, each in expressions.items()}
    usable = {number: np.ones(len(frame), dtype=bool) for number in numbers}
    for number, expression in expressions.items():
        for column, absent in input_gaps(expression, inputs[number]).items():
            gaps.add(column, absent)
            usable[number] &= ~absent
    results = {}
    for number, expression in sorted(expressions.items(), key=lambda item: item[1].is_stateful):
        gaps.complete()  # raises if no row is left to evaluate
        if expression.is_stateful and not expression.sees_gaps:
            usable[number] = ~gaps.incomplete
        everywhere = partial(_inputs, expression, variables, variables.frame)
        results[number] = evaluate_to_fit(
            expression, inputs[number], usable[number], gaps.rows, everywhere
        )
        gaps.add(expression.code, absent_in(results[number]) & usable[number], expression.code)
    return results


def _inputs(
    expression: Expression, variables: Variables, frame: pd.DataFrame, rows: Rows
) -> dict[Hashable, Any]:
    inputs = {}
    for name in expression.inputs.values():
        if name not in variables.per_row:
            inputs[name] = frame[name]
            continue
        values = variables.per_row[name]
        if isinstance(values, pd.Categorical | pd.Index):
            values = pd.Series(values, index=rows.labels)
        inputs[name] = rows.match(values, str(name))
    return inputs


def as_columns(values: Values, name: str, kind: Kind) -> list[Column]:
    """Return the value of an expression on the left side as columns of the response."""
    if isinstance(values, Categories):
        if kind == "labels":
            return [Column(name, values)]
        return [read_column(name, values.labels, kind, CODE_AS_NUMBERS)]
    width = values.shape[1]
    if width != 1 and kind != "many":
        raise ValueError(f"The response must be one column, but {name} has {width}.")
    names = [name] if width == 1 else [f"{name}[{place}]" for place in range(width)]
    return [
        read_column(each, pd.Series(column), kind, "")
        for each, column in zip(names, values.T, strict=True)
    ]


def take_rows(numbers: np.ndarray, kept: Indices) -> np.ndarray:
    """Return some rows of a matrix."""
    # take() along the contiguous axis keeps the memory order, and is much the faster for it.
    is_by_column = numbers.strides[0] < numbers.strides[1]
    return numbers.T.take(kept, axis=1).T if is_by_column else numbers[kept]


def _require_finite(values: np.ndarray, subject: str, rows: Rows) -> None:
    if not np.isfinite(values).all():
        refuse_nonfinite(values, subject, rows)
