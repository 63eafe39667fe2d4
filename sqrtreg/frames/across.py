"""Formula code that looks across rows: which rows it sees, and where it must be refused."""

import ast
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from sqrtreg.frames.binding import parse_code
from sqrtreg.frames.expressions import Expression
from sqrtreg.frames.patsy_private import is_transform
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.statistics import called_name, names_statistic
from sqrtreg.frames.variables import Categories, Values, absent_in, evaluate, input_gaps, take

_ACROSS_ROWS = frozenset(
    {"mean", "median", "mode", "std", "var", "sum", "prod", "min", "max", "quantile", "percentile"}
    | {"average", "nanmean", "nanmedian", "nanstd", "nanvar", "nansum", "nanmin", "nanmax", "len"}
    | {"shift", "diff", "pct_change", "rolling", "expanding", "ewm", "roll", "ffill", "bfill"}
    | {"cumsum", "cumprod", "cummin", "cummax", "rank", "rankdata", "sort", "argsort", "qcut"}
    | {"groupby", "value_counts", "nunique", "duplicated", "factorize", "interpolate", "zscore"}
    | {"get_dummies"}
)
# How many rows are evaluated again on their own.
PROBED = 100
# Like NumPy's ufuncs, these give each row a value that no other row changes.
_BY_ROW = frozenset({"I", "C", "Q", "Treatment", "where", "isin", "isna", "notna", "abs", "round"})


def evaluate_to_fit(
    expression: Expression,
    inputs: Mapping[Hashable, Any],
    usable: np.ndarray,
    rows: Rows,
    read_all: Callable[[Rows], Mapping[Hashable, Any]],
) -> Values:
    """Evaluate an expression on the `usable` among `rows`, and prepare it for new data.

    A lag also sees the rows that `subset` left out. So does a function of the user's, which may
    be a lag, unless it fails on them. `read_all` returns the inputs on all the original rows.
    """
    if rows.kept is not None and expression.may_lag:
        unlearned = dict(vars(expression))
        try:
            whole = read_all(rows._replace(kept=None))
            present = np.ones(rows.total, bool)
            for absent in input_gaps(expression, whole).values():
                present &= ~absent
            fitted = (present.cumsum() - 1)[rows.kept[usable]]
            with np.errstate(invalid="ignore"):  # the other rows may hold anything
                values = take(_learn(expression, whole, present, fitted), rows.kept)
            if expression.has_lag or not absent_in(values).all():
                return values
        except ValueError:
            if expression.has_lag:
                raise
        vars(expression).update(unlearned)
    return _learn(expression, inputs, usable, None)


def _learn(
    expression: Expression, inputs: Mapping[Hashable, Any], usable: np.ndarray, fitted: Any
) -> Values:
    is_by_row = _is_by_row(expression)
    values = evaluate(expression, inputs, usable, learn=True, fitted=fitted)
    if expression.has_lag:
        # Its rows depend on each other anyway, so only the names of its functions can tell.
        is_unknown = expression.calls_users_function
        expression.uses_sample = is_unknown or names_statistic(expression.runnable)
    elif not is_by_row:
        expression.uses_sample = _depends_on_others(expression, inputs, usable, values)
    return values


def _is_by_row(expression: Expression) -> bool:
    """Tell whether the code is known to work row by row, once its transforms have learned."""
    constants = expression.constants
    for node in ast.walk(parse_code(expression.code)):
        if isinstance(node, ast.Subscript) or getattr(node, "attr", None) in ("size", "codes"):
            return False
        if isinstance(node, ast.Call):
            name = called_name(node) or ""
            is_ours = name in _BY_ROW or is_transform(constants.get(name))
            if not is_ours and not isinstance(getattr(np, name, None), np.ufunc):
                return False
    return not expression.calls_users_function


def refuse_by_name(expression: Expression) -> None:
    """Raise if the code applies to a column a function that is known to look across rows."""
    nodes = list(ast.walk(parse_code(expression.code)))
    has_lambda = any(isinstance(node, ast.Lambda) for node in nodes)
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
        words = {getattr(node, "id", getattr(node, "value", None)) for node in ast.walk(call)}
        # These may well work within each row, which `probe` finds out.
        is_text = getattr(getattr(call.func, "value", None), "attr", None) == "str"
        is_open = has_lambda or is_text or any(each.arg == "axis" for each in call.keywords)
        if name in _ACROSS_ROWS and not is_open and not words.isdisjoint(expression.inputs):
            _refuse(expression, f", through {name}()")


def probe(
    expression: Expression, inputs: Mapping[Hashable, pd.Series], usable: np.ndarray, whole: Values
) -> None:
    """Raise if some rows, evaluated without the others, do not get the values in `whole`."""
    if expression.uses_sample or _depends_on_others(expression, inputs, usable, whole):
        _refuse(expression, "")


def _depends_on_others(
    expression: Expression, inputs: Mapping[Hashable, Any], usable: np.ndarray, whole: Values
) -> bool:
    for part in _parts(inputs, usable):
        if not len(part):
            continue
        few = {name: getattr(column, "iloc", column)[part] for name, column in inputs.items()}
        try:
            with np.errstate(invalid="ignore"):
                alone = evaluate(expression, few, np.ones(len(part), bool), learn=False)
        except ValueError:  # it may need more rows for reasons of its own, such as their shape
            continue
        if not _agree(alone, take(whole, part)):
            return True
    return False


def _parts(inputs: Mapping[Hashable, Any], usable: np.ndarray) -> Iterator[np.ndarray]:
    """Yield sets of rows whose statistics differ from those of all the usable rows."""
    rows = usable.nonzero()[0]
    size = min(len(rows) // 2, PROBED)
    yield rows[:size]
    yield rows[-1:]
    columns = [column for column in inputs.values() if column.ndim == 1]
    # Filling gaps from other rows shows only on the rows that have one.
    gaps = np.any([np.asarray(pd.isna(column)) for column in columns], axis=0) & usable
    yield gaps.nonzero()[0][:PROBED]
    # A split at the median shows for certain only on rows from one side of it.
    for column in [each for each in columns if each.dtype.kind in "iuf"][:1]:
        numbers = pd.Series(column).to_numpy(np.float64, na_value=np.nan)[rows]
        yield np.sort(rows[np.argpartition(numbers, size)[:size]])


def probe_together(expression: Expression, rows: pd.DataFrame) -> None:
    """Do as `probe` for rows of several partitions, in each of which a column may be constant."""
    inputs = {column: rows[column] for column in expression.inputs.values()}
    usable = np.ones(len(rows), bool)
    try:
        whole = evaluate(expression, inputs, usable, learn=False)
    except ValueError:  # joining the rows may have changed their type
        return
    probe(expression, inputs, usable, whole)


def _agree(first: Values, second: Values) -> bool:
    absent = absent_in(first)
    if (absent != absent_in(second)).any():
        return False
    if absent.all():
        return True
    one, other = (
        (each.labels.to_numpy(object)[:, None] if isinstance(each, Categories) else each)[~absent]
        for each in (first, second)
    )
    if one.shape != other.shape or object in (one.dtype, other.dtype):
        return np.array_equal(one, other)
    size = np.abs(other[np.isfinite(other)]).max(initial=0.0)
    return np.allclose(one, other, rtol=1e-9, atol=1e-12 * size)


def _refuse(expression: Expression, how: str) -> NoReturn:
    raise ValueError(
        f"{expression.code} looks across rows{how}, so on Dask data it would see one partition at "
        "a time. Compute it with Dask as a column first, or use center() or standardize()."
    )
