"""A dataset from a formula and a data frame."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.coding import find_levels
from sqrtreg.frames.columns import is_numeric, plain
from sqrtreg.frames.dataset import Dataset
from sqrtreg.frames.encoding import FormulaEncoder, Source
from sqrtreg.frames.environment import namespaces
from sqrtreg.frames.layout import Planner
from sqrtreg.frames.messages import listing
from sqrtreg.frames.missing import Gaps, align_kept, check_policy
from sqrtreg.frames.responses import Kind
from sqrtreg.frames.roles import (
    append_given,
    locate_terms,
    own_columns,
    read_terms,
    split_roles,
    to_align,
)
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.sample import Sample, read_sample
from sqrtreg.frames.tables import as_frame
from sqrtreg.frames.terms import Expander, SizeLimit, split_formula, split_responses
from sqrtreg.frames.variables import Categories, Variables

MAX_SIZE = 250_000_000  # numbers, which is 2 GB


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
        A pandas, polars or Arrow table, or a dict of columns.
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
    frame = as_frame(data, "data")
    rows = Rows(len(frame), frame.index, frame, _subset_positions(frame.index, subset))
    if not rows.size:
        raise ValueError(
            "`subset` selects no rows." if rows.total else "The data are empty: they have no rows."
        )
    aligned = {key: value for key, value in (aligned or {}).items() if value is not None}
    named, given = split_roles(roles or {})
    aligned |= to_align(given)
    variables = Variables(frame, namespaces(eval_env))
    explained = list(dict.fromkeys(map(variables.number_of, leaves)))

    in_dot = np.ones(frame.shape[1], dtype=bool)
    for number in explained:
        in_dot[variables.columns_behind(number)] = False
    for argument, values in aligned.items():
        in_dot[rows.named_columns(values, argument)] = False
    limit = SizeLimit(rows.size, frame.shape[1], max_size)
    role_terms = {name: read_terms(value, name, variables, limit) for name, value in named.items()}
    for argument, terms in role_terms.items():
        if twice := [variables.name(number) for number in explained if (number,) in terms]:
            raise ValueError(f"`{argument}` names the response, {twice[0]!r}.")
        in_dot[own_columns(terms, variables)] = False
    regressors = Expander(variables.number_of, np.flatnonzero(in_dot).tolist(), limit).expand(right)
    spelled = {
        argument: [
            variables.term_name(regressors.terms.setdefault(*item)) for item in terms.items()
        ]
        for argument, terms in role_terms.items()
    }
    intercept = bool(intercept) and regressors.intercept is not False

    gaps = Gaps(rows, missing)
    gaps.add_aligned(aligned)
    sample = read_sample(variables, explained, response, regressors.terms, gaps)
    gaps.warn_if_most_are_lost()
    kept_rows = rows if sample.kept is None else rows.keep(sample.kept)

    sources = _sources(sample, variables)
    levels = {n: source.levels for n, source in sources.items() if source.levels is not None}
    plan = Planner(sample, variables, levels).plan(limit, intercept=intercept)
    dropped = sample.dropped | plan.dropped
    if not plan.layout.width:
        cause = f" once the empty or constant {listing(list(dropped))} are gone" if dropped else ""
        raise ValueError(f"The formula has no regressors{cause}. The model needs at least one.")
    others = {number: sources[number].encode(values) for number, values in sample.others.items()}
    dataset = Dataset(
        endog=sample.response.endog,
        exog=plan.layout.build(sample.numbers, others),
        endog_name=sample.response.name,
        exog_names=plan.names,
        index=kept_rows.kept_labels,
        terms=plan.terms,
        intercept=intercept,
        aligned=align_kept(aligned, rows, sample.kept),
        dropped_rows=rows.size - kept_rows.size,
        dropped_columns=dropped,
        encoder=FormulaEncoder(frame.columns[sample.numeric], sources, plan.layout),
        rows=kept_rows,
        roles={name: locate_terms(spelled[name], name, plan.terms, dropped) for name in spelled},
        under_dot=_under_dot(in_dot, sample, variables),
        classes=sample.response.classes,
        responses=sample.response.responses,
    )
    return append_given(dataset, given)


def _subset_positions(index: pd.Index, subset: Any) -> Indices | None:
    if subset is None:
        return None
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


def _under_dot(in_dot: np.ndarray, sample: Sample, variables: Variables) -> pd.Index:
    is_used = np.zeros(len(in_dot) + len(variables.expressions), dtype=bool)
    is_used[sample.numeric] = is_used[list(sample.others)] = True
    is_used[list(variables.spellings)] = False
    return variables.frame.columns[in_dot & is_used[: len(in_dot)]]


def _sources(sample: Sample, variables: Variables) -> dict[int, Source]:
    sources = {}
    for number, values in sample.others.items():
        expression = variables.expressions.get(number)
        name = variables.frame.columns[number] if expression is None else expression.code
        levels = find_levels(values, name) if isinstance(values, Categories) else None
        sources[number] = Source(name, expression, levels)
    return sources
