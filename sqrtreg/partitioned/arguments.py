"""The per-row arguments of a model on Dask data."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg.frames.formula import LEVELS
from sqrtreg.frames.lazy import as_matrix, is_lazy, is_lazy_table
from sqrtreg.frames.roles import split_roles
from sqrtreg.frames.tables import level_names
from sqrtreg.partitioned.tables import Table


class PerRow(NamedTuple):
    """The weights and the roles, joined to a table.

    Attributes
    ----------
    subjects : dict
        What an error calls each of their columns.
    joined : list
        The columns of the roles that came as data.
    aligned, roles : dict
        The arguments, with `one_row` in place of data.
    """

    table: Table
    subjects: dict[Hashable, str]
    weights: Hashable | None
    joined: list[Hashable]
    aligned: dict[str, Any]
    roles: dict[str, Any]

    @classmethod
    def read(cls, table: Table, aligned: Mapping[str, Any], roles: Mapping[str, Any]) -> "PerRow":
        """Join the arguments to `table`, or refuse those that need the rows in memory."""
        if aligned.get("absorb") is not None:
            raise ValueError(
                "`absorb` does not work on Dask data. Put the factor in a formula and leave it "
                "unpenalized, as in 'y ~ . + C(firm) - firm' with unpenalized='C(firm)'."
            )
        subjects, weights, joined = {}, None, []
        if (values := aligned.get("weights")) is not None:
            table, names = table.join(values, "weights")
            if len(names) != 1:
                raise ValueError(f"`weights` must be one column, not {len(names)}.")
            weights = names[0]
            subjects[weights] = "`weights`"
            values = weights if weights in table.meta.columns else np.ones(1)
        stand_ins = dict(roles)
        for argument, given in roles.items():
            if is_lazy(given) or split_roles({argument: given})[1]:
                table, names = table.join(given, argument)
                joined += names
                subjects |= dict.fromkeys(names, f"`{argument}`")
                stand_ins[argument] = one_row(given, argument)
        aligned = {"weights": values, LEVELS: list(table.levels) or None}
        return cls(table, subjects, weights, joined, aligned, stand_ins)


def one_row(values: Any, argument: str) -> Any:
    """Return a row of ones with the names and the width of `values`, to name the columns by."""
    if is_lazy_table(values) or isinstance(values, pd.Series | pd.DataFrame):
        if values.ndim == 1:
            return pd.Series([1.0], name=values.name)
        columns = values.columns
        # A formula's data, unlike other tables, have the name of their index among their columns.
        if argument == "data" and (levels := level_names(values._meta)):
            columns = columns.append(pd.Index(levels))
        return pd.DataFrame(np.ones((1, len(columns))), columns=columns)
    shape = as_matrix(values, argument).shape if is_lazy(values) else np.shape(values)
    return np.ones((1, *shape[1:]))
