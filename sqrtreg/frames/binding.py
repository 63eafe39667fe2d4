"""Finding what each name in a formula's code stands for: a column, or a value of the caller's."""

import ast
import copy
import re
from collections.abc import Hashable, Mapping
from types import ModuleType
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from sqrtreg.frames import habits
from sqrtreg.frames.expressions import Expression, is_users_function
from sqrtreg.frames.lazy import is_lazy
from sqrtreg.frames.messages import quoted, suggestion
from sqrtreg.frames.statistics import has_lag
from sqrtreg.frames.tables import find_column

# Code that calls one of these expects gaps, or depends on neighboring rows: it must see every row.
_SEES_GAPS = frozenset(
    {"isna", "isnull", "notna", "notnull", "isnan", "isfinite", "fillna", "nan_to_num", "ffill"}
    | {"bfill", "interpolate", "combine_first", "fmin", "fmax"}
    | {"shift", "diff", "pct_change", "rolling", "expanding", "ewm", "roll"}
)


def quoted_name(node: ast.AST) -> Hashable | None:
    """Return the name inside ``Q(...)``, or None if `node` is something else."""
    if not (isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Q"):
        return None
    try:
        (argument,) = node.args
        name = ast.literal_eval(argument)
        hash(name)
    except (ValueError, TypeError):
        raise ValueError(
            f"{ast.unparse(node)} must hold the name itself, as in Q('unit price')."
        ) from None
    return name


def parse_code(code: str) -> ast.expr:
    """Parse the code of one variable."""
    try:
        return ast.parse(code, mode="eval").body
    except (RecursionError, MemoryError):
        raise ValueError(
            f"{code[:40]}... is nested too deeply for Python. Compute it as a column first."
        ) from None
    except SyntaxError:
        raise ValueError(
            f"{code!r} is neither a column nor valid Python. Write an odd name as Q('name')."
        ) from None


def bind(
    code: str, frame: pd.DataFrame, scopes: list[Mapping[str, Any]]
) -> tuple[Expression, dict[Hashable, Any]]:
    """Resolve each name in `code` to a column, or else to a value in the caller's `scopes`.

    Returns the expression and, apart from it, the captured values that have one entry per row.
    Those are data: prediction takes them from the new rows.
    """
    tree = parse_code(code)
    nodes = list(ast.walk(tree))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    dotted = {node.value for node in nodes if isinstance(node, ast.Attribute)}
    settings = {part for node in nodes if isinstance(node, ast.keyword) for part in ast.walk(node)}
    own = {node.arg for node in nodes if isinstance(node, ast.arg)}
    own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}

    inputs: dict[Hashable, Hashable] = {}
    constants: dict[str, Any] = {}
    per_row: dict[Hashable, Any] = {}
    for node in nodes:
        name: Any = node.id if isinstance(node, ast.Name) else quoted_name(node)
        if name is None or name in own or (name == "Q" and node in called):
            continue
        found = [scope[name] for scope in scopes if name in scope]
        if node in called:
            # So a column or a variable named C does not hide the function C().
            found = [value for value in found if callable(value)]
        is_tool = node in called or (node in dotted and found and isinstance(found[0], ModuleType))
        column = None if is_tool else _column_for(name, frame)
        if column is not None:
            inputs[name] = column
        elif not found or (node is tree and callable(found[0])):
            raise ValueError(_unknown(name, code, frame, is_function=node in called))
        elif is_lazy(found[0]):
            raise TypeError(
                f"The formula names {quoted(name)}, which is Dask data outside `data`. Make it a "
                "column, with data.assign."
            )
        elif _has_rows(found[0], len(frame), is_setting=node in settings):
            inputs[name], per_row[name] = name, found[0]
        else:
            constants[name] = _snapshot(found[0])

    words = {node.attr for node in nodes if isinstance(node, ast.Attribute)} | set(constants)
    sees_gaps = bool(words & _SEES_GAPS) or any(map(is_users_function, constants.values()))
    if "^" in code:
        columns = {name: per_row[c] if c in per_row else frame[c] for name, c in inputs.items()}
        habits.check_carets(code, nodes, columns)
    expression = Expression(code, inputs, constants, sees_gaps)
    expression.has_lag = has_lag(nodes)
    return expression, per_row


def _column_for(name: Hashable, frame: pd.DataFrame) -> Hashable | None:
    if find_column(frame, name) is not None:
        return name
    if not isinstance(name, str) or name.isascii():
        return None
    # Python normalizes identifiers: the micro sign in a header becomes the letter mu in code.
    return next((c for c in frame.columns if normalize("NFKC", str(c)) == name), None)


def _unknown(name: Hashable, code: str, frame: pd.DataFrame, *, is_function: bool) -> str:
    if is_function:
        hint = habits.function_advice(str(name))
        return f"The formula calls {name}(), which is not defined. {hint}"
    if name in habits.CONSTANTS:
        return f"The formula names {name} (in {code}). Write {habits.CONSTANTS[str(name)]}."
    if frame.shape[1] == 1 and (separator := re.search(r"[;\t|,]", str(frame.columns[0]))):
        return (
            f"The formula names {quoted(name)}, but the data have the single column "
            f"{quoted(frame.columns[0])}. Read the file with sep={separator[0]!r}."
        )
    where = "" if code == name else f" (in {code})"
    return (
        f"The formula names {quoted(name)}{where}, which is not a column of the data. "
        + suggestion(name, frame.columns)
    )


def _has_rows(value: Any, rows: int, *, is_setting: bool) -> bool:
    if isinstance(value, pd.Series | pd.DataFrame):
        return len(value) == rows or (len(value) > rows and not is_setting)
    is_sequence = isinstance(value, list | pd.Categorical | pd.Index) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )
    return is_sequence and len(value) == rows and not is_setting


def _snapshot(value: Any) -> Any:
    """Copy a container, so that changing it later does not change predictions."""
    return copy.copy(value) if isinstance(value, list | dict | set | np.ndarray) else value
