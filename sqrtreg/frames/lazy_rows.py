"""Predictions for Dask data, which are made a partition at a time when they are computed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg.frames.across import probe, refuse_by_name
from sqrtreg.frames.dataset import Encoder
from sqrtreg.frames.encoding import FormulaEncoder, Source
from sqrtreg.frames.lazy import as_matrix, is_lazy_table
from sqrtreg.frames.tables import with_levels
from sqrtreg.frames.variables import absent_in


def predict_lazily(predict: Callable[[Any], Any], encoder: Encoder, data: Any) -> Any:
    """Return a Dask Series or array of what `predict` gives for each partition of `data`."""
    sources = list(encoder.sources.values()) if isinstance(encoder, FormulaEncoder) else []
    for source in sources:
        if source.expression is not None:
            refuse_by_name(source.expression)
    # Rows are not needed to find that columns are missing.
    if is_lazy_table(data):
        frame = data.to_frame() if data.ndim == 1 else data
        encoder.encode(frame._meta)
        return frame.map_partitions(_Predictor(predict, sources), meta=(None, float))
    matrix = as_matrix(data, "exog")
    encoder.encode(np.empty((0, matrix.shape[1])))
    return matrix.map_blocks(_Predictor(predict, sources), drop_axis=1, meta=np.empty(0))


class _Predictor:
    """Predicts for one partition, if the formula does not look across its rows."""

    def __init__(self, predict: Callable[[Any], Any], sources: list[Source]) -> None:
        self._predict, self._sources = predict, sources

    def __call__(self, rows: Any) -> Any:
        if not rows.shape[0]:
            return (
                pd.Series([], rows.index, float) if isinstance(rows, pd.DataFrame) else np.empty(0)
            )
        frame = with_levels(rows) if isinstance(rows, pd.DataFrame) else rows
        for source in self._sources:
            if source.expression is not None and (values := source.read(frame)) is not None:
                inputs = {column: frame[column] for column in source.columns}
                probe(source.expression, inputs, ~absent_in(values), values)
        return self._predict(rows)
