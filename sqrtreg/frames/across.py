"""Refusing formula code that looks across rows, which would see only one partition of them."""

import ast
from collections.abc import Hashable, Mapping
from typing import NoReturn

import numpy as np
import pandas as pd

from sqrtreg.frames.expressions import Expression, parse_code
from sqrtreg.frames.variables import Categories, Values, absent_in, evaluate, take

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
    rows = usable.nonzero()[0]
    # Filling gaps from other rows shows only on the rows that have one.
    gaps = np.any([column.isna().to_numpy() for column in inputs.values()], axis=0) & usable
    for part in (rows[: len(rows) // 2][:PROBED], rows[-1:], gaps.nonzero()[0][:PROBED]):
        if not len(part):
            continue
        few = {name: column.iloc[part] for name, column in inputs.items()}
        try:
            alone = evaluate(expression, few, np.ones(len(part), bool), learn=False)
        except ValueError:  # it may need more rows for reasons of its own, such as their shape
            continue
        if not _agree(alone, take(whole, part)):
            _refuse(expression, "")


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
