"""Frequency weights: rows that stand for several observations."""

from dataclasses import replace

import numpy as np

from sqrtreg.frames import MAX_SIZE, Dataset
from sqrtreg.models.arguments import read_numbers


def repeat_rows(data: Dataset) -> Dataset:
    """Return `data` with each row as often as ``freq_weights`` says.

    Real copies make every level, standard error and fold that of the observations themselves.
    """
    if (counts := read_numbers(data, "freq_weights")) is None:
        return data
    if not (is_count := np.isfinite(counts) & (counts > 0) & (counts == np.rint(counts))).all():
        bad = int(is_count.argmin())
        raise ValueError(
            f"`freq_weights` must be positive whole numbers, but {data.rows.describe(bad)} has "
            f"{counts[bad]:g}. Leave out the rows that do not count, and give any other kind of "
            "weight as `weights`."
        )
    # For a sparse matrix, the size is the number of stored entries.
    if (total := counts.sum()) * (data.exog.size / len(counts) + 1) > MAX_SIZE:
        raise ValueError(
            f"`freq_weights` add up to {total:,.0f} observations, too many to hold. `weights` "
            "gives the same least squares, but counts each row once in the level and the standard "
            "errors."
        )
    rows = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    return replace(
        data,
        endog=data.endog[rows],
        exog=data.exog[rows],
        index=None if data.index is None else data.index[rows],
        aligned={name: each[rows] for name, each in data.aligned.items() if name != "freq_weights"},
        rows=data.rows.keep(rows),
    )
