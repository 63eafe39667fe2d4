"""Telling the lags in a formula's code from statistics of the sample, and freezing the latter."""

import ast
from collections.abc import Callable, Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

_WINDOWS = frozenset({"rolling", "expanding", "ewm"})
_RUNNING = frozenset({"cumsum", "cumprod", "cummin", "cummax", "cumcount", "first", "last"})
# These take a row's value from the rows before or after it.
LAGS = (
    _WINDOWS | _RUNNING | {"shift", "diff", "pct_change", "roll", "ffill", "bfill", "interpolate"}
)
# These boil the rows down to a few numbers.
SUMMARIES = frozenset(
    {"mean", "median", "mode", "std", "var", "sum", "prod", "min", "max", "quantile", "percentile"}
    | {"average", "nanmean", "nanmedian", "nanstd", "nanvar", "nansum", "nanmin", "nanmax"}
    | {"nanquantile", "nanpercentile", "ptp", "value_counts", "nunique"}
)
_RANKS = frozenset({"rank", "rankdata", "argsort", "qcut", "zscore"})
_OWN_SCOPE = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def called_name(call: ast.Call) -> str | None:
    """Return the last name of what is called: "mean" for ``np.mean(x)`` and ``x.mean()``."""
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    if name == "transform" and call.args and isinstance(call.args[0], ast.Constant):
        return str(call.args[0].value)  # as in x.groupby(g).transform('mean')
    return name


def has_lag(nodes: list[ast.AST]) -> bool:
    """Tell whether code takes values from neighboring rows, as ``x.shift()`` and ``x[:-1]`` do."""
    return any(
        called_name(node) in LAGS if isinstance(node, ast.Call) else _slices_rows(node)
        for node in nodes
    )


def _slices_rows(node: ast.AST) -> bool:
    return (
        isinstance(node, ast.Subscript)
        and isinstance(node.slice, ast.Slice)
        and getattr(node.value, "attr", None) in (None, "values", "iloc")
        and not isinstance(node.value, ast.Constant)
    )


def names_statistic(code: str) -> bool:
    """Tell whether `code` calls a function that is known to depend on the whole sample."""
    names = SUMMARIES | _RANKS | _RUNNING
    return any(
        isinstance(call, ast.Call) and called_name(call) in names and not _is_local(call)
        for call in ast.walk(ast.parse(code, mode="eval"))
    )


def _is_local(call: ast.Call) -> bool:
    """Tell whether a summary is one of a window of rows, or of what each row holds."""
    owner = getattr(call.func, "value", None)
    is_window = isinstance(owner, ast.Call) and called_name(owner) in _WINDOWS
    is_by_row = any(each.arg == "axis" for each in call.keywords)
    return is_window or is_by_row or getattr(owner, "attr", None) == "str"


def freeze(
    code: str, inputs: Collection[Hashable], rows: int, evaluate: Callable[[str], Any]
) -> tuple[str, dict[str, Any]]:
    """Replace each summary of the `inputs`, such as ``x.mean()``, by a name for its value.

    Returns the new code, and the values by name.
    """
    if "\n" in code or not any(name in code for name in SUMMARIES):
        return code, {}
    text = code.encode()  # the parser counts bytes
    found: list[tuple[int, int | None, Any]] = []
    pending: list[ast.AST] = [ast.parse(code, mode="eval")]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Call) and _may_summarize(node, inputs):
            value = evaluate(text[node.col_offset : node.end_col_offset].decode())
            if _is_summary(value, rows):
                found.append((node.col_offset, node.end_col_offset, value))
                continue
        if not isinstance(node, (*_OWN_SCOPE, ast.JoinedStr, ast.IfExp, ast.BoolOp)):
            pending.extend(ast.iter_child_nodes(node))
    values = {}
    for start, end, value in sorted(found, key=lambda each: -each[0]):
        values[name := f"_statistic{start}"] = value
        text = text[:start] + name.encode() + text[end:]
    return text.decode(), values


def _may_summarize(call: ast.Call, inputs: Collection[Hashable]) -> bool:
    is_transform = getattr(call.func, "attr", None) == "transform"
    if called_name(call) not in SUMMARIES or is_transform or _is_local(call):
        return False
    return any(getattr(node, "id", None) in (*inputs, "Q") for node in ast.walk(call))


def _is_summary(value: Any, rows: int) -> bool:
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        return rows not in value.shape[:1]
    return bool(pd.api.types.is_scalar(value))
