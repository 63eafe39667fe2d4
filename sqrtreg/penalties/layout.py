"""How the penalized columns sit among the user's, for penalties with a setting per column."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sqrtreg._typing import Floats, Indices


class Layout(NamedTuple):
    """The columns of `exog`, and which of them are penalized.

    Attributes
    ----------
    n_columns : int
        The number of columns of `exog`.
    kept : ndarray or None
        The positions of those that are penalized, or None for all.
    names, terms : sequence or None
        The label of each column of `exog`, and the formula term behind it.
    spread : callable
        Returns the size of the response, for a penalty with a setting in its unit.
    """

    n_columns: int
    kept: Indices | None = None
    names: Any = None
    terms: np.ndarray | None = None
    spread: Callable[[], float] = partial(float, 1)

    @property
    def n_penalized(self) -> int:
        """The number of penalized columns."""
        return self.n_columns if self.kept is None else len(self.kept)

    def penalized(self, values: Any, argument: str) -> np.ndarray:
        """Return a setting for the penalized columns, given for them, for all, or by name."""
        if is_named(values):
            values = self._look_up(dict(values), argument)
        values = np.asarray(values)
        if values.shape == (self.n_penalized,):
            return values
        if values.shape == (self.n_columns,):
            return values[self.kept]
        raise ValueError(
            f"`{argument}` has {values.size} entries, and there are {self.n_columns} columns. Give "
            "one per column, leaving out an intercept that the model adds."
        )

    def _look_up(self, values: dict[Any, Any], argument: str) -> np.ndarray:
        labels = set() if self.names is None else set(self.names)
        if list(values) == list(range(len(values))) and not labels >= set(values):
            # A Series that was given no index.
            return np.fromiter(values.values(), object)
        if self.names is None:
            raise ValueError(f"`{argument}` has names, but the columns have none. Give a list.")
        found = np.empty(self.n_penalized, object)
        for place, column in enumerate(range(self.n_columns) if self.kept is None else self.kept):
            name = self.names[column]
            key = name if name in values or self.terms is None else self.terms[column]
            if key not in values:
                raise ValueError(f"`{argument}` has no entry for the column {name!r}. Add one.")
            found[place] = values[key]
        if unknown := values.keys() - labels - set([] if self.terms is None else self.terms):
            raise ValueError(f"`{argument}` names {unknown.pop()!r}, which is not a regressor.")
        return found


def is_named(values: Any) -> bool:
    """Tell whether `values` is a mapping or a Series."""
    return hasattr(values, "keys")


def check_weights(weights: Any) -> Floats:
    """Return a copy of `weights` as floats, which must be finite, not negative and not all zero."""
    try:
        result = np.array(list(dict(weights).values()) if is_named(weights) else weights, float)
    except (TypeError, ValueError):
        raise TypeError("`weights` must be numbers, one per column.") from None
    if result.ndim != 1:
        raise ValueError(f"`weights` must have one entry per column, not shape {result.shape}.")
    if not (valid := np.isfinite(result) & (result >= 0)).all():
        bad = int(valid.argmin())
        raise ValueError(
            f"`weights` must be finite and not negative, but entry {bad} is {result[bad]:g}."
        )
    if not result.any():
        raise ValueError("`weights` are all zero. For least squares, use fit(lam=0).")
    return result
