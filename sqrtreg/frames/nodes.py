"""A dataset whose columns all play one part, as the nodes of a graph do.

It has no response. The rows' numbers stand in for one, so that it is read, prepared and saved like
any other.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from sqrtreg.frames.arrays import from_arrays
from sqrtreg.frames.dataset import Dataset
from sqrtreg.frames.formula import from_formula
from sqrtreg.frames.matrices import read_array
from sqrtreg.frames.tables import is_foreign_frame, read_table, refuse_duplicates
from sqrtreg.frames.terms import parse


def nodes_from_table(data: Any, names: Any, missing: str) -> Dataset:
    """Read a data frame, or an array or sparse matrix whose columns may have `names`."""
    _refuse_lazy(data)
    is_frame = isinstance(data, pd.DataFrame | Mapping) and not sp.issparse(data)
    read = read_table if is_frame or is_foreign_frame(data) else read_array
    table = read(data, "data")
    if table.ndim != 2 or not table.shape[1]:
        raise ValueError(
            f"`data` must have a column for each node of the graph, but has shape {table.shape}."
        )
    dataset = from_arrays(np.arange(table.shape[0]), table, missing=missing)
    if names is None:
        return dataset
    if not pd.api.types.is_list_like(names, allow_sets=False):
        raise TypeError(f"`names` must be a list with a label for each column, not {names!r}.")
    labels = pd.Index(list(names), tupleize_cols=False)
    if len(labels) != table.shape[1]:
        raise ValueError(f"`names` has {len(labels)} labels for {table.shape[1]} columns.")
    refuse_duplicates(labels)
    return replace(dataset, exog_names=labels)


def nodes_from_formula(formula: str, data: Any, eval_env: Any, **options: Any) -> Dataset:
    """Read the terms of a one-sided formula. The other arguments are those of `from_formula`."""
    if not isinstance(formula, str):
        raise TypeError(f"`formula` must be text such as '~ .', not {type(formula).__name__}.")
    if not formula.lstrip().startswith("~"):
        raise ValueError(
            "A graph has no response, so its formula starts with '~', as in '~ a + b + c' or "
            "'~ . - id'."
        )
    parse(formula)  # so that an error quotes the formula as it was written
    _refuse_lazy(data)
    frame, response = read_table(data, "data"), "_"
    while response in frame.columns or f"{response} " in f"{formula} ":
        response += "_"
    numbers = pd.DataFrame({response: np.arange(len(frame))}, frame.index)
    return from_formula(
        f"{response} {formula.lstrip()}",
        pd.concat([frame, numbers], axis=1),
        eval_env=eval_env + 1 if isinstance(eval_env, int) and eval_env >= 0 else eval_env,
        **options,
    )


def _refuse_lazy(data: Any) -> None:
    if hasattr(data, "__dask_graph__"):
        raise TypeError(
            "`data` is a Dask collection, and a graph needs its data in memory. Pass "
            "data.compute(). To spread the fit over a cluster, use "
            "joblib.parallel_config(backend='dask')."
        )
