"""Warnings about regressors that are rarely meant as controls."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._warnings import warn
from sqrtreg.frames.messages import in_formula, listing, quoted
from sqrtreg.frames.tables import find_column
from sqrtreg.frames.terms import Term, Terms
from sqrtreg.frames.variables import Variables

_CONSEQUENCES = {
    "treatment": (
        "the treatment. Its coefficient is then the effect with those terms held fixed, and not "
        "the average effect"
    ),
    "endog": "an endogenous regressor. Such terms are endogenous too, but count as exogenous",
}
# How many rows rule out most columns before one is compared in full.
_FIRST_ROWS = 8


def warn_of_bad_controls(
    terms: Terms, named: Mapping[str, Terms], given: Mapping[str, Any], variables: Variables
) -> None:
    """Warn of the `terms` that involve a treatment or an endogenous regressor, but are not one."""
    for argument, consequence in _CONSEQUENCES.items():
        own = named.get(argument, {})
        targets = [*own, *_columns_given(given.get(argument), variables.frame)]
        if not targets:
            continue
        kin = {n: _built_on(n, variables) for target in targets for n in target}
        suspects = set().union(*kin.values())
        found = [
            variables.term_name(term)
            for key, term in terms.items()
            if not suspects.isdisjoint(key)
            and key not in own
            and key not in targets
            and any(all(not kin[n].isdisjoint(key) for n in target) for target in targets)
        ]
        if found:
            subject = "The term {} involves" if len(found) == 1 else "The terms {} involve"
            warn(
                f"{subject.format(listing(found))} {consequence}. List such terms in "
                f"`{argument}`, or leave them out."
            )


def _columns_given(values: Any, frame: pd.DataFrame) -> list[Term]:
    """Return the columns of `frame` that a role brought as data, as in ``treatment=data["d"]``."""
    if not isinstance(values, pd.Series | pd.DataFrame):
        return []
    return [
        (position,)
        for name, column in pd.DataFrame(values).items()
        # Dask data show their names, but no rows.
        if (position := find_column(frame, name)) is not None
        and (frame.empty or frame.iloc[:, position].equals(column))
    ]


def _built_on(number: int, variables: Variables) -> set[int]:
    """Return a variable and those that are computed from it."""
    expressions = variables.expressions
    column = variables.column_itself(number)
    if column is not None:
        return {column, *(n for n in expressions if column in variables.columns_behind(n))}
    # A treatment such as I(score > 0) may have the score itself as a control.
    code = re.sub(r"^I\((.*)\)$", r"\1", expressions[number].code)
    inside = re.compile(rf"(?<![\w.]){re.escape(code)}(?![\w.])")
    return {number, *(n for n, each in expressions.items() if inside.search(each.code))}


def warn_if_weights_are_regressors(
    argument: str, weights: np.ndarray, numbers: np.ndarray, names: pd.Index, under_dot: Any
) -> None:
    """Warn if the `weights` are a multiple of a column of `numbers` that ``.`` brought in."""
    if weights.dtype.kind not in "iuf" or not 1 < len(numbers) == weights.size:
        return
    weights = weights.reshape(-1, 1)
    suspects = np.flatnonzero(_is_multiple(numbers[:_FIRST_ROWS], weights[:_FIRST_ROWS]))
    for slot in suspects if np.ptp(weights) else []:
        if names[slot] in under_dot and _is_multiple(numbers[:, [slot]], weights)[0]:
            warn_of_weights(argument, names[slot])


def _is_multiple(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return (abs(columns / columns[0] * weights[0] / weights - 1) < 1e-6).all(axis=0)


def warn_of_weights(argument: str, name: Hashable) -> None:
    """Warn that the column `name` is both the weights and a regressor."""
    spelled = in_formula(name)
    warn(
        f'Column {quoted(name)} gives `{argument}`, and is also a regressor through ".". Pass '
        f'{argument}={quoted(name)} to leave it out, or keep it with "+ {spelled}".'
    )
