"""The `unpenalized` argument of a formula's model, whose terms join the formula."""

import re
from typing import Any

import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.dataset import Dataset
from sqrtreg.frames.roles import read_terms
from sqrtreg.frames.tables import find_column
from sqrtreg.frames.terms import SizeLimit, Terms
from sqrtreg.frames.variables import Variables

ARGUMENT = "unpenalized"
# One column of a term, such as g[T.b] or bs(x, df=4)[0]:z.
_ONE_COLUMN = re.compile(r"\](:|$)")


def may_name_terms(value: Any) -> bool:
    """Tell whether the argument has text in it, and not only positions or flags."""
    is_list = pd.api.types.is_list_like(value) and hasattr(value, "__len__")
    return any(isinstance(item, str) for item in (value if is_list else [value]))


class UnpenalizedTerms:
    """Adds to `terms` those that `value` names and the formula lacks, and finds their columns."""

    def __init__(self, value: Any, terms: Terms, variables: Variables, limit: SizeLimit) -> None:
        is_label = isinstance(value, tuple) and find_column(variables.frame, value) is not None
        self._terms, self._variables, self._limit = terms, variables, limit
        self._errors: dict[str, ValueError] = {}
        items = [value] if is_label or isinstance(value, str) else list(value)
        self._names = [name for item in items for name in self._add(item)]

    def _add(self, item: Any) -> list[Any]:
        """Return the names of an item's terms, or the item itself if it may name a column."""
        variables = self._variables
        if not isinstance(item, str):
            return [item]
        if (position := find_column(variables.frame, item)) is not None:
            self._terms.setdefault((position,), (position,))
            return [item]
        if _ONE_COLUMN.search(item):
            return [item]
        before = variables.checkpoint()
        try:
            found = read_terms(item, ARGUMENT, variables, self._limit)
        except ValueError as error:
            found = {}
            if not item.isidentifier():
                self._errors[item] = error
        if found.keys() <= self._terms.keys():
            # Naming a regressor must not change how it is spelled or checked.
            variables.restore(before)
        return [variables.term_name(self._terms.setdefault(*t)) for t in found.items()] or [item]

    def locate(self, data: Dataset) -> Indices:
        """Return the positions of their columns."""
        for item, error in self._errors.items():
            try:
                data.positions(item, ARGUMENT)
            except ValueError as unknown:
                raise ValueError(f"{unknown} Nor can it be added as a term: {error}") from error
        return data.positions(self._names, ARGUMENT)
