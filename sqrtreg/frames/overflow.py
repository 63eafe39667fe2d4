"""Running a formula's code so that its arithmetic widens where NumPy's would wrap around."""

import ast
import operator
from collections.abc import Callable
from functools import lru_cache
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._warnings import warn

# The operators and the functions whose result can outgrow the type of their arguments.
_GROWING_OPERATORS = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mult": operator.mul,
    "Pow": operator.pow,
    "MatMult": operator.matmul,
}
_OTHER_OPERATORS = {
    "Div": operator.truediv,
    "FloorDiv": operator.floordiv,
    "Mod": operator.mod,
    "BitAnd": operator.and_,
    "BitOr": operator.or_,
    "BitXor": operator.xor,
    "RShift": operator.rshift,
}
_GROWING_FUNCTIONS = frozenset(
    {"add", "sub", "subtract", "mul", "multiply", "pow", "power", "square", "dot", "negative"}
    | {"radd", "rsub", "rmul", "rpow", "sum", "prod", "cumsum", "cumprod", "exp", "expm1"}
    | {"polyval", "vander"}
)
_ARRAYS = (np.ndarray, np.generic, pd.Series, pd.Index, pd.DataFrame)
# Up to here, a float holds every whole number.
EXACT = 2**53


def run(code: str, scope: dict[Any, Any]) -> Any:
    """Evaluate `code` with the names in `scope`."""
    return eval(_compile(code), scope | _HELPERS)


@lru_cache(maxsize=1024)
def _compile(code: str) -> CodeType:
    tree = ast.parse(code, mode="eval")
    # From the leaves up and without recursion, since a sum of many columns is a deep tree.
    for parent in reversed(list(ast.walk(tree))):
        for field, child in ast.iter_fields(parent):
            if isinstance(child, list):
                child[:] = map(_guard, child)
            elif isinstance(child, ast.BinOp | ast.Call):
                setattr(parent, field, _guard(child))
    return compile(ast.fix_missing_locations(tree), "<formula>", "eval")


def _guard(node: Any) -> Any:
    """Return `node` as a call of the helper that checks it, if it needs one."""
    if isinstance(node, ast.BinOp):
        step = [ast.Constant(type(node.op).__name__), node.right]
        if isinstance(node.left, ast.Call) and getattr(node.left.func, "id", "") == "__operate":
            node.left.args += step
            return node.left
        return _call("__operate", [node.left, *step], [])
    if isinstance(node, ast.Call):
        name = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        if name in _GROWING_FUNCTIONS:
            return _call("__checked", [node.func, *node.args], node.keywords)
        owner = getattr(getattr(node.func, "value", None), "id", "")
        if name in ("transform", "memorize_chunk") and owner.startswith("_"):
            # Centers and splines are not pandas' arithmetic, and lose nothing by more digits.
            node.args = [
                each if isinstance(each, ast.Starred) else _call("__double", [each], [])
                for each in node.args
            ]
    return node


def _call(name: str, arguments: list[Any], keywords: list[ast.keyword]) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), arguments, keywords)


def _operate(result: Any, *steps: Any) -> Any:
    """Apply operators from left to right. `steps` has each one's name, then its operand."""
    for name, operand in zip(steps[::2], steps[1::2], strict=True):
        if name == "Add" and _kind(result) == _kind(operand) == "b" and np.any(result & operand):
            warn(
                "A formula adds two conditions, and in pandas True + True is True, not 2. To count "
                "them, write I(1 * a + b). For a logical or, write I(a | b)."
            )
        if name == "LShift":
            result = _checked(operator.mul, result, _checked(operator.pow, 2, operand))
        elif name in _GROWING_OPERATORS:
            result = _checked(_GROWING_OPERATORS[name], result, operand)
        else:
            if name == "Mod" and _kind(result) == "f" and _has_lost_digits(result, operand):
                raise OverflowError("the numbers are too large to have an exact remainder")
            result = _OTHER_OPERATORS[name](result, operand)
    return result


def _has_lost_digits(dividend: Any, divisor: Any) -> bool:
    values = _floats(dividend)
    is_large = np.isfinite(values) & (np.abs(values) > 2.0**63)
    return bool(is_large.any() and np.all(np.abs(_floats(divisor)) < EXACT))


def _checked(function: Callable[..., Any], /, *arguments: Any, **settings: Any) -> Any:
    """Call `function`, and again on doubles if its result may not have fitted its type."""
    result = function(*arguments, **settings)
    kind = _kind(result)
    if kind not in "iu" and not (_is_single(result) and np.isinf(_floats(result)).any()):
        return result
    if isinstance(owner := getattr(function, "__self__", None), _ARRAYS):
        function = getattr(as_double(owner), function.__name__)
    try:
        wide = function(*map(as_double, arguments), **settings)
    except (TypeError, ValueError, IndexError):  # a function of that name that needs integers
        return result
    if kind == "f":
        return wide
    sizes = _floats(wide)
    # Wrapping moves a value by at least 256, and by far more than a double's rounding.
    slack = 2.0 ** (8 * min(each.itemsize for each in _dtypes(result)) - 2)
    has_wrapped = sizes.shape == np.shape(result) and (abs(sizes - _floats(result)) > slack).any()
    return wide if has_wrapped else result


def _dtypes(value: Any) -> list[Any]:
    if isinstance(value, pd.DataFrame):
        return value.dtypes.tolist()
    return [value.dtype] if isinstance(value, _ARRAYS) else []


def _kind(value: Any) -> str:
    """Return the NumPy kind of an array, or that of a table's integers if it has any."""
    kinds = [each.kind for each in _dtypes(value)]
    if not kinds or not set(kinds) <= set("biuf"):
        return "O"
    return next((kind for kind in kinds if kind in "iu"), kinds[0])


def _is_single(value: Any) -> bool:
    return _kind(value) == "f" and getattr(_dtypes(value)[0], "itemsize", 8) < 8


def _floats(value: Any) -> np.ndarray:
    if isinstance(value, pd.Series | pd.DataFrame | pd.Index):
        return value.to_numpy(np.float64, na_value=np.nan)
    return np.asarray(value, np.float64)


def as_double(value: Any) -> Any:
    """Return an array of numbers, or a list of such, as float64. Anything else stays as it is."""
    if type(value) in (list, tuple):
        return type(value)(map(as_double, value))
    return value.astype(np.float64) if _kind(value) in "iuf" else value


def _single_as_double(value: Any) -> Any:
    return as_double(value) if _is_single(value) else value


_HELPERS = {"__operate": _operate, "__checked": _checked, "__double": _single_as_double}
