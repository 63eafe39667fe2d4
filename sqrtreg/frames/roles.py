"""Regressors with a part of their own to play, such as treatments and instruments."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from sqrtreg._typing import Floats, Indices
from sqrtreg.frames.columns import to_numbers
from sqrtreg.frames.dataset import Dataset
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.tables import find_column, is_foreign_frame, refuse_duplicates
from sqrtreg.frames.terms import Expander, SizeLimit, Terms, split_formula
from sqrtreg.frames.variables import Variables

NAME_CATEGORIES = "Name categories as columns of a formula's data, which turns them into dummies."


def split_roles(roles: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Tell the roles that name columns from those that bring their own data."""
    named, given = {}, {}
    for argument, value in roles.items():
        is_data = isinstance(value, np.ndarray | pd.Series | pd.DataFrame) or sp.issparse(value)
        if is_data or is_foreign_frame(value):
            given[argument] = value
        elif isinstance(value, list | tuple) and any(getattr(each, "ndim", 0) for each in value):
            raise TypeError(
                f"`{argument}` is a list of vectors. List the names of the columns, or put the "
                "vectors side by side in one DataFrame or array."
            )
        elif value is not None:
            named[argument] = value
    return named, given


def to_align(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the roles' data that take part in dropping rows. Sparse data only follow."""
    return {argument: value for argument, value in given.items() if not sp.issparse(value)}


def read_terms(value: Any, argument: str, variables: Variables, limit: SizeLimit) -> Terms:
    """Return the terms that some column names or pieces of a formula stand for."""
    terms: Terms = {}
    for item in value if pd.api.types.is_list_like(value) else [value]:
        if (position := find_column(variables.frame, item)) is not None:
            terms[position,] = (position,)
        elif isinstance(item, str):
            tree = split_formula(f"y ~ {item}")[1]
            terms |= Expander(variables.number_of, [], limit).expand(tree).terms
        else:
            raise ValueError(
                f"`{argument}` names {quoted(item)}, which is not a column of the data."
            )
    return terms


def own_columns(terms: Terms, variables: Variables) -> list[int]:
    """Return the columns that by themselves make up a term, and so are left out of ``.``."""
    behind = [{c for n in term for c in variables.columns_behind(n)} for term in terms]
    return [columns.pop() for columns in behind if len(columns) == 1]


def locate_terms(
    names: list[Hashable], argument: str, terms: np.ndarray, dropped: Mapping[Hashable, str]
) -> Indices:
    """Return the columns of the terms called `names`, given the term behind each column."""
    members: dict[Hashable, list[int]] = {}
    for position, term in enumerate(terms.tolist()):
        members.setdefault(term, []).append(position)
    for name in names:
        if name not in members:
            raise ValueError(
                f"`{argument}` names {quoted(name)}, which is {dropped.get(name, 'empty')} on the "
                "rows used. Check the column and the choice of rows."
            )
    return np.array([position for name in names for position in members[name]], np.intp)


def append_given(data: Dataset, given: Mapping[str, Any]) -> Dataset:
    """Join to `exog`, in one copy, the roles that came as data."""
    if not given:
        return data
    roles, aligned, width = dict(data.roles), dict(data.aligned), data.exog.shape[1]
    blocks = [data.exog]
    added: dict[int, Hashable] = {}
    for argument, value in given.items():
        if not sp.issparse(value):
            block = _numbers(aligned.pop(argument), argument)
        else:
            block = sp.csr_array(value)[data.rows.match(np.arange(value.shape[0]), argument)]
        count = block.shape[1]
        numbered = [f"{argument}{number + 1}" for number in range(count)]
        names = data.rows.labels_of(value) or ([argument] if count == 1 else numbered)
        if data.exog_names is not None and (twice := data.exog_names.intersection(names)).size:
            raise ValueError(
                f"`{argument}` brings a column {quoted(twice[0])}, and the regressors have one of "
                f"that name. Pass the name itself, as in {argument}={quoted(twice[0])}."
            )
        roles[argument] = width + np.arange(count)
        added |= dict(enumerate(names, width))
        blocks.append(block)
        width += count
    if any(map(sp.issparse, blocks)):
        exog = sp.hstack([sp.csc_array(block) for block in blocks], format="csc")
        exog.sum_duplicates()
    else:
        exog = np.hstack(blocks)
    data = replace(data, exog=exog, roles=roles, aligned=aligned, added_names=added)
    if data.exog_names is None:
        return data
    new = pd.Index(list(added.values()), dtype=object, tupleize_cols=False)
    refuse_duplicates(labels := data.exog_names.append(new))
    terms = None if data.terms is None else np.concatenate([data.terms, new])
    return replace(data, exog_names=labels, terms=terms)


def _numbers(values: np.ndarray, argument: str) -> Floats:
    columns = values.reshape(len(values), -1).T
    if values.dtype == np.float64:
        return columns.T
    return np.column_stack(
        [to_numbers(pd.Series(c), f"`{argument}`", NAME_CATEGORIES) for c in columns]
    )
