"""Checks of scalar arguments, with errors that name them."""

from collections.abc import Mapping
from difflib import get_close_matches
from math import inf
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
# The largest counts, by argument. They are far above real use, so more is taken for a slip.
LIMITS = {"draws": 10_000_000, "n_lams": 100_000}


def number(
    value: Any, argument: str, low: float = 0.0, high: float = inf, *, closed: bool = False
) -> float:
    """Return `value` as a finite float between `low` and `high`, which count only if `closed`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"`{argument}` must be a number, not {value!r}.")
    result = float(value)
    if low < result < high or (closed and result in (low, high) and result < inf):
        return result
    if high < inf:
        allowed = f"between {low:g} and {high:g}" + ("" if closed else ", exclusive")
    else:
        allowed = f"finite and {'at least' if closed else 'above'} {low:g}"
    raise ValueError(f"`{argument}` must be {allowed}, not {value!r}.")


def count(value: Any, argument: str, low: int = 1) -> int:
    """Return `value` as an integer of at least `low`, and within the argument's `LIMITS`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"`{argument}` must be an integer, not {value!r}.")
    if int(value) < low:
        raise ValueError(f"`{argument}` must be at least {low}, not {value!r}.")
    if int(value) > LIMITS.get(argument, inf):
        raise ValueError(
            f"`{argument}` must be at most {LIMITS[argument]:,}, not {int(value):,}. More would "
            "cost time and memory, and gain no accuracy that matters."
        )
    return int(value)


def flag(value: Any, argument: str) -> bool:
    """Return `value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"`{argument}` must be True or False, not {value!r}.")
    return bool(value)


def option(name: Any, table: Mapping[str, T], argument: str, alternative: str = "") -> T:
    """Look `name` up, or list the options. `alternative` says what else the argument takes."""
    if isinstance(name, str) and name in table:
        return table[name]
    near = get_close_matches(str(name).lower(), table, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    raise ValueError(
        f"Unknown `{argument}`: {name!r}.{hint} Use one of {', '.join(map(repr, table))}"
        f"{alternative and ', or '}{alternative}."
    )
