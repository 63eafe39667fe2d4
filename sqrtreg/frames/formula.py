"""A dataset from a formula and a data frame."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.bulk import snapshot
from sqrtreg.frames.columns import is_numeric, plain
from sqrtreg.frames.dataset import Dataset
from sqrtreg.frames.environment import namespaces
from sqrtreg.frames.headers import explain_unknown_name, warn_if_shifted
from sqrtreg.frames.lazy import refuse_lazy
from sqrtreg.frames.missing import Gaps, check_policy
from sqrtreg.frames.responses import Kind
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.sample import read_sample
from sqrtreg.frames.specification import Specification
from sqrtreg.frames.tables import level_names, read_table, with_levels
from sqrtreg.frames.terms import SizeLimit, split_formula, split_responses
from sqrtreg.frames.variables import Variables

MAX_SIZE = 250_000_000  # numbers, which is 2 GB
# Passed among the per-row inputs, the levels of the index stay out of ``.``.
LEVELS = "index"


def from_formula(
    formula: str,
    data: Any,
    *,
    subset: Any = None,
    missing: str = "drop",
    intercept: bool = True,
    eval_env: Any = 0,
    aligned: Mapping[str, Any] | None = None,
    roles: Mapping[str, Any] | None = None,
    max_size: float = MAX_SIZE,
    response: Kind = "number",
) -> Dataset:
    """Build a response and its regressors from a formula.

    Parameters
    ----------
    formula : str
        A patsy formula, in which ``.`` stands for all other columns.
    data : DataFrame
        A pandas, polars or Arrow table, or a dict of columns. The named levels of its index
        serve as columns, but are not part of ``.``. Editing it later does not change the dataset.
    subset : array_like, optional
        A boolean mask or row labels, as for ``data.loc``.
    missing : {"drop", "raise"}
        What to do with incomplete rows.
    intercept : bool
        False acts like ``- 1`` in the formula.
    eval_env : int, mapping or patsy.EvalEnvironment
        Where to find names that are not columns. 0 is the caller, 1 is its caller, and -1 is
        nowhere.
    aligned : mapping, optional
        Per-row inputs by argument name, in any form that `Dataset.align` takes. They take part
        in dropping rows. Columns named here are left out of ``.``.
    roles : mapping, optional
        By argument name, regressors with a part of their own: columns, terms or data. They are
        added to the formula, and left out of ``.``.
    max_size : float
        The most numbers, rows times columns, that a formula may expand to.
    response : {"number", "labels", "many"}
        What the left side holds. Many responses are joined by ``+``.

    Returns
    -------
    Dataset
    """
    check_policy(missing)
    left, right = split_formula(formula)
    leaves = split_responses(left, many=response == "many")
    table = read_table(data, "data")
    warn_if_shifted(table)
    frame = with_levels(snapshot(table) if isinstance(data, pd.DataFrame) else table)
    rows = Rows(len(frame), frame.index, frame, _subset_positions(frame.index, subset))
    if not rows.size:
        raise ValueError(
            "`subset` selects no rows." if rows.total else "The data are empty: they have no rows."
        )
    variables = Variables(frame, namespaces(eval_env))
    try:
        wanted = Specification(
            leaves,
            right,
            variables,
            rows,
            SizeLimit(rows.size, frame.shape[1], max_size),
            intercept=intercept,
            aligned={**(aligned or {}), LEVELS: level_names(table) or None},
            roles=roles or {},
        )
    except ValueError as error:
        if (cause := explain_unknown_name(table, str(error))) is None:
            raise
        raise ValueError(cause) from None
    wanted.aligned.pop(LEVELS, None)  # a gap in a level costs a row only where the level is used
    gaps = Gaps(rows, missing)
    gaps.add_aligned(wanted.aligned)
    sample = read_sample(variables, wanted.explained, response, wanted.terms, gaps)
    gaps.warn_if_most_are_lost()
    return wanted.dataset(sample)


def _subset_positions(index: pd.Index, subset: Any) -> Indices | None:
    if subset is None:
        return None
    refuse_lazy(subset, "subset")
    advice = "Pass one True or False per row, as in data['age'] > 30, or a list of row labels."
    if pd.api.types.is_scalar(subset):
        raise ValueError(f"`subset` is {subset!r}. {advice}")
    if not isinstance(subset, pd.Series | pd.Index) and hasattr(subset, "to_numpy"):
        subset = pd.array(subset.to_numpy())
    if _is_indicator(subset, len(index)):
        raise ValueError(
            "`subset` holds only zeros and ones, which would be read as row labels. Compare it "
            "with 1 to get a mask, as in subset=data['flag'] == 1."
        )
    try:
        return pd.Series(np.arange(len(index)), index=index).loc[subset].to_numpy()
    except (KeyError, IndexError, TypeError, ValueError, pd.errors.IndexingError) as error:
        raise ValueError(f"`subset` does not match the rows of the data. {advice}") from error


def _is_indicator(subset: Any, rows: int) -> bool:
    """Tell whether `subset` has a 0 or 1 for each row. Two such values may well be labels."""
    is_vector = (
        isinstance(subset, Sized)
        and not isinstance(subset, set)
        and getattr(subset, "ndim", 1) == 1
    )
    if rows <= 2 or not is_vector or len(subset) != rows:
        return False
    values = pd.Series(subset).dropna()
    if not is_numeric(values):
        values = plain(values.astype(object))
    return values.dtype.kind in "iuf" and bool(values.isin([0, 1]).all())
