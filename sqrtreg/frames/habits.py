"""Advice for a formula's code that is written as in R or Stata."""

import ast
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._warnings import warn

_FUNCTIONS = {
    "factor": "C(x)",
    "relevel": "C(x, Treatment(level))",
    "i": "C(x, Treatment(level)):z",
    "scale": "standardize(x)",
    "ns": "cr(x, df=4)",
    "ifelse": "np.where(test, yes, no)",
    "lag": "x.shift(1), or x.groupby(unit).shift(1) in a panel",
    "lead": "x.shift(-1), or x.groupby(unit).shift(-1) in a panel",
    "diff": "x.diff(), or x.groupby(unit).diff() in a panel",
    "rank": "x.rank()",
    "sd": "x.std()",
    "ln": "np.log",
}
CONSTANTS = {"TRUE": "True", "FALSE": "False"}


def function_advice(name: str) -> str:
    """Return what to write in place of a function that is not defined."""
    if name in _FUNCTIONS or hasattr(np, name):
        return f"Write {_FUNCTIONS.get(name, f'np.{name}')}."
    return "Import or define it first."


def check_carets(code: str, nodes: list[ast.AST], columns: Mapping[Hashable, Any]) -> None:
    """Refuse or warn of a ``^`` that looks like a power. `columns` are the code's, by name."""
    for node in nodes:
        if not isinstance(node, ast.BinOp) or not isinstance(node.op, ast.BitXor):
            continue
        kinds = {_operand_kind(side, columns) for side in (node.left, node.right)}
        if kinds == {"logical"}:
            continue
        meant = re.sub(r"\s*\^\s*", "**", code)
        meant = f"I({meant})" if isinstance(nodes[0], ast.BinOp) else meant
        message = f"In {code}, ^ is Python's exclusive or, not a power. Write {meant}."
        if "fraction" in kinds:
            raise ValueError(message)
        warn(f"{message} If you mean the exclusive or, write np.bitwise_xor(a, b).")
        return


def _operand_kind(node: ast.expr, columns: Mapping[Hashable, Any]) -> str:
    """Tell whether an operand is "logical", a "fraction", or some other "number"."""
    if isinstance(node, ast.Constant):
        kinds: dict[type, str] = {bool: "logical", float: "fraction"}
        return kinds.get(type(node.value), "number")
    if isinstance(node, ast.Name) and node.id in columns:
        column = pd.Series(np.ravel(columns[node.id])).dropna()
        if column.dtype.kind == "b" or (len(column) and column.isin([0, 1]).all()):
            return "logical"
        return "fraction" if getattr(columns[node.id], "dtype", None) == "float64" else "number"
    if isinstance(node, ast.BinOp | ast.UnaryOp):
        is_logical = isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor | ast.Invert)
        return "logical" if is_logical else "number"
    parts = ast.walk(node)
    has_column = any(getattr(part, "id", None) in (*columns, "Q") for part in parts)
    # A method such as x.isna() may well be logical. The other operand then decides.
    return "logical" if has_column else "number"
