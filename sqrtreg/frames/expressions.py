"""Python code inside a formula, such as ``np.log(x)``, ``C(g)`` or ``bs(x, df=4)``."""

import re
from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg._warnings import warn
from sqrtreg.frames.columns import is_numeric, plain, refuse_numbers_as_text
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.missing import absent_rows
from sqrtreg.frames.overflow import EXACT, as_double, run
from sqrtreg.frames.patsy_private import is_transform, plan_learning
from sqrtreg.frames.plain import from_plain, to_plain
from sqrtreg.frames.polynomials import poly
from sqrtreg.frames.statistics import freeze

_LIBRARIES = ("builtins", "numpy", "patsy")
_WITHOUT_LAGS = ("scipy.stats", "scipy.special", "sklearn.", "pandas.")
# These know a gap only as NaN, and not as pandas' NA.
_NEEDS_NAN = re.compile(r"\b(isnan|isfinite|nan_to_num|fmin|fmax)\b")
_NULLABLE = {"b": "boolean", "i": "Int64", "u": "Int64", "f": "Float64"}


class Expression:
    """A piece of code, with the constants it captured and what its transforms learned.

    Attributes
    ----------
    code : str
        The code as patsy spells it, which is also the expression's name.
    inputs : dict
        For each per-row input, its name in the code and its column in the data.
    runnable : str
        The code with each stateful transform replaced by a constant that has learned.
    has_lag : bool
        Whether it takes values from neighboring rows.
    uses_sample : bool
        Whether a row's value depends on the other rows, in a way that could not be frozen.
    """

    has_lag = False
    uses_sample = False

    def __init__(
        self,
        code: str,
        inputs: dict[Hashable, Hashable],
        constants: dict[str, Any],
        sees_gaps: bool,
    ) -> None:
        self.code = code
        self.inputs = inputs
        self.constants = constants
        self.sees_gaps = sees_gaps
        self.runnable = code

    @property
    def is_stateful(self) -> bool:
        """Whether it has a transform that has yet to learn from the data."""
        return any(map(is_transform, self.constants.values()))

    @property
    def calls_users_function(self) -> bool:
        """Whether it calls a function of which we know nothing."""
        return any(map(is_users_function, self.constants.values()))

    @property
    def may_lag(self) -> bool:
        """Whether it has a lag, or calls a function that could be one."""
        return self.has_lag or any(
            is_users_function(value) and not value.__module__.startswith(_WITHOUT_LAGS)
            for value in self.constants.values()
        )

    def evaluate(
        self, values: Mapping[Hashable, Any], *, learn: bool = False, fitted: Indices | None = None
    ) -> Any:
        """Run the code on copies of its inputs.

        With `learn`, first freeze its statistics, and fit its stateful transforms to the rows
        `fitted`, by default all.
        """
        if self.sees_gaps and not _NEEDS_NAN.search(self.code):
            only_long = self.calls_users_function
            nullable = {c: v for c, v in values.items() if _is_nullable(v, only_long=only_long)}
            # NumPy's functions often refuse pandas' NA, and then get NaN.
            with suppress(ValueError):
                if nullable:
                    return self._evaluate(values, nullable, learn, fitted)
        return self._evaluate(values, (), learn, fitted)

    def _evaluate(
        self,
        values: Mapping[Hashable, Any],
        nullable: Collection[Hashable],
        learn: bool,
        fitted: Indices | None,
    ) -> Any:
        data = {
            name: _as_input(values[column], nullable=column in nullable)
            for name, column in self.inputs.items()
        }
        try:
            # Infinite results are refused later, by name.
            with np.errstate(divide="ignore", over="ignore"):
                learned = self._learned(data, fitted) if learn else self
                result = learned._run(learned.runnable, data)
                has_wrapped = learned._has_wrapped(data, result)
        except Exception as error:
            for name, value in data.items():
                if isinstance(value, pd.Series):
                    refuse_numbers_as_text(value, f"Column {quoted(self.inputs[name])}")
            raise ValueError(
                f"{self.code} cannot be evaluated: {type(error).__name__}: {error}"
            ) from error
        vars(self).update(vars(learned))
        if has_wrapped:
            warn(
                f"{self.code} gives other values on integers than on floats, so its integers may "
                "overflow. Convert its columns with .astype(float)."
            )
        return result

    def _run(self, code: str, data: dict[Hashable, Any], more: Mapping[str, Any] = {}) -> Any:
        # Copied, so that code that works in place cannot reach the user's data.
        names = {name: value.copy() for name, value in data.items()} | self.constants | dict(more)
        return run(code, names | {"Q": self.constants.get("Q", names.__getitem__)})

    def _learned(self, data: dict[Hashable, Any], fitted: Indices | None) -> "Expression":
        """Return the expression with what it learns from `data`."""
        rows = len(next(iter(data.values()), ()))
        learned = self.having(self.runnable, {})
        if self.is_stateful:
            plan = plan_learning(self.code, self.constants)
            for lessons in plan.rounds:
                for name, code in lessons.items():
                    pupil = _Pupil(plan.transforms[name], rows, fitted)
                    self._run(code, data, plan.transforms | {name: pupil})
                    plan.transforms[name].memorize_finish()
            learned = self.having(plan.runnable, plan.transforms)
        learned.runnable, statistics = freeze(
            learned.runnable, self.inputs, rows, lambda code: learned._run(code, data)
        )
        learned.constants |= statistics
        return learned

    def _has_wrapped(self, data: dict[Hashable, Any], result: Any) -> bool:
        """Tell whether integers overflowed in a function of the user's, which `run` cannot see."""
        if not self.calls_users_function:
            return False
        integers = [v for v in data.values() if getattr(v, "dtype", None) == np.int64]
        if not integers or any(np.abs(values).max() > EXACT for values in integers):
            return False
        try:
            found = np.asarray(result, np.float64)
            doubles = {
                n: as_double(v) if any(v is i for i in integers) else v for n, v in data.items()
            }
            wide = np.asarray(self._run(self.runnable, doubles), np.float64)
            # A function that draws random numbers does not even agree with itself.
            return not np.allclose(found, wide, rtol=1e-4, equal_nan=True) and np.array_equal(
                found, np.asarray(self._run(self.runnable, data), np.float64), equal_nan=True
            )
        except Exception:  # it needs integers, or gives labels
            return False

    def having(self, runnable: str, transforms: dict[str, Any]) -> "Expression":
        """Return the expression with `transforms` that have learned, which `runnable` calls."""
        others = {k: value for k, value in self.constants.items() if not is_transform(value)}
        learned = Expression(self.code, self.inputs, others | transforms, self.sees_gaps)
        learned.runnable, learned.has_lag = runnable, self.has_lag
        return learned

    def __getstate__(self) -> dict[str, Any]:
        # Neither modules nor patsy's objects pickle.
        return vars(self) | {"constants": to_plain(self.constants)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, constants=from_plain(state["constants"]))


class _Pupil(NamedTuple):
    """Shows a transform only the `fitted` among so many `rows`, and none that has a gap."""

    transform: Any
    rows: int
    fitted: Indices | None

    def memorize_chunk(self, *values: Any, **settings: Any) -> None:
        by_row = {at: v for at, v in enumerate(values) if np.shape(v)[:1] == (self.rows,)}
        shown = np.arange(self.rows) if self.fitted is None else self.fitted
        for each in by_row.values():
            shown = shown[~absent_rows(np.asarray(each)[shown])]
        if self.fitted is not None or len(shown) < self.rows:
            values = tuple(
                np.asarray(v)[shown] if at in by_row else v for at, v in enumerate(values)
            )
        self.transform.memorize_chunk(*values, **settings)


def _is_nullable(values: Any, *, only_long: bool) -> bool:
    """Tell whether a column's gaps are pandas' NA; with `only_long`, among very long integers."""
    if not isinstance(values, pd.Series) or not is_numeric(values):
        return False
    if getattr(values.dtype, "na_value", None) is not pd.NA:
        return False
    return not only_long or (values.dtype.kind in "iu" and bool((values.abs() > EXACT).any()))


def _as_input(values: Any, *, nullable: bool) -> Any:
    """Return a column as its code sees it: with wide integers, and floats as they came."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu" and values.itemsize < 8:
        return values.astype(np.int64)
    if not isinstance(values, pd.Series):
        return values
    kind, size = values.dtype.kind, getattr(values.dtype, "itemsize", 8)
    # As a double, the single-precision 0.1 is above 0.1.
    is_single = kind == "f" and size < 8
    if kind == "u" and size == 8 and (values >= 2**63).any():
        return values if nullable else plain(values)
    if nullable:
        return values.astype("Float32" if is_single else _NULLABLE[kind])
    values = plain(values)
    if values.dtype.kind == kind == "u":
        return values.astype(np.int64)  # or -x would wrap around
    return values.astype(f"f{size}") if is_single else values


def is_users_function(value: Any) -> bool:
    """Tell whether `value` is a function from outside Python, NumPy and patsy."""
    module = getattr(value, "__module__", None) or "numpy"
    return callable(value) and value is not poly and module.partition(".")[0] not in _LIBRARIES
