"""A dataset from a response and a Dask array or DataFrame of regressors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg import frames
from sqrtreg.frames.layout import Layout
from sqrtreg.frames.lazy import is_lazy_table
from sqrtreg.frames.matrices import USE_FORMULA
from sqrtreg.frames.missing import check_policy
from sqrtreg.partitioned.arguments import PerRow, one_row
from sqrtreg.partitioned.dataset import Compression, PartitionedDataset
from sqrtreg.partitioned.reader import Reader
from sqrtreg.partitioned.tables import ArrayTable, FrameTable, Table


def from_arrays(
    endog: Any,
    exog: Any,
    *,
    missing: str,
    aligned: Mapping[str, Any],
    roles: Mapping[str, Any],
    response: frames.Kind,
) -> PartitionedDataset:
    """Do as `frames.from_arrays` for a Dask `exog`, in one pass."""
    check_policy(missing)
    table: Table
    if is_lazy_table(exog):
        if exog.ndim == 1:
            exog = exog.to_frame("x1" if exog.name is None else exog.name)
        table = FrameTable(exog)
    else:
        table = ArrayTable(
            exog, endog.index if isinstance(endog, pd.Series | pd.DataFrame) else None
        )
    levels = list(table.levels)
    roles = {
        key: exog.index.to_series() if isinstance(each, str) and each in levels else each
        for key, each in roles.items()
    }
    per_row = PerRow.read(table, aligned, roles)
    weights = np.ones(1) if per_row.weights in levels else per_row.aligned["weights"]
    example = endog if pd.api.types.is_scalar(endog) else one_row(endog, "endog")
    if np.size(example) != 1:
        raise ValueError(
            f"`endog` must be one column, not {np.size(example)}. The response comes first, then "
            "the regressors."
        )
    template = frames.from_arrays(
        example,
        one_row(exog, "exog"),
        aligned={"weights": weights},
        roles=per_row.roles,
        response=response,
    )
    table, (name,) = per_row.table.join(endog, "endog")
    numeric = table.meta.columns[~table.meta.columns.isin([per_row.weights, *levels])]
    reader = Reader(
        numeric=numeric,
        way_out=USE_FORMULA,
        sources={},
        per_row={name: f"The response {template.endog_name!r}"} | per_row.subjects,
        response=name,
        weights=per_row.weights,
        joined=per_row.joined,
        layout=Layout(len(numeric), [], []),
    )
    return PartitionedDataset.like(template, table, reader, Compression.run(table, reader), missing)
