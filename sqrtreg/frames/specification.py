"""What a formula asks for before any row is read, and the dataset that a sample makes of it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg.frames import unpenalized
from sqrtreg.frames.coding import find_levels
from sqrtreg.frames.controls import warn_if_weights_are_regressors, warn_of_bad_controls
from sqrtreg.frames.dataset import Dataset
from sqrtreg.frames.encoding import FormulaEncoder, Source
from sqrtreg.frames.layout import Planner
from sqrtreg.frames.messages import listing
from sqrtreg.frames.missing import align_kept
from sqrtreg.frames.patsy_private import ParseNode
from sqrtreg.frames.roles import (
    append_given,
    locate_terms,
    own_columns,
    read_terms,
    split_roles,
    to_align,
)
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.sample import Sample
from sqrtreg.frames.terms import Expander, SizeLimit
from sqrtreg.frames.variables import Categories, Variables


class Specification:
    """The two sides of a formula, resolved against the columns of a frame.

    Attributes
    ----------
    explained : list of int
        The variables on the left side.
    terms : Terms
        The right side, with the terms that `roles` name.
    aligned : dict
        The per-row inputs that take part in dropping rows.
    """

    def __init__(
        self,
        leaves: list[ParseNode],
        right: ParseNode,
        variables: Variables,
        rows: Rows,
        limit: SizeLimit,
        *,
        intercept: bool,
        aligned: Mapping[str, Any],
        roles: Mapping[str, Any],
    ) -> None:
        self.variables, self._rows, self._limit = variables, rows, limit
        named, self._given = split_roles(roles)
        forced = named.pop(unpenalized.ARGUMENT, None)
        self.aligned = {key: value for key, value in aligned.items() if value is not None}
        self.aligned |= to_align(self._given)
        self.explained = list(dict.fromkeys(map(variables.number_of, leaves)))

        self._in_dot = in_dot = np.ones(variables.frame.shape[1], dtype=bool)
        for number in self.explained:
            in_dot[variables.columns_behind(number)] = False
        for argument, values in self.aligned.items():
            in_dot[rows.named_columns(values, argument)] = False
        by_role = {name: read_terms(value, name, variables, limit) for name, value in named.items()}
        for argument, terms in by_role.items():
            if twice := [variables.name(number) for number in self.explained if (number,) in terms]:
                raise ValueError(f"`{argument}` names the response, {twice[0]!r}.")
            in_dot[own_columns(terms, variables)] = False
        found = Expander(variables.number_of, np.flatnonzero(in_dot).tolist(), limit).expand(right)
        self._spelled = {
            argument: [variables.term_name(found.terms.setdefault(*item)) for item in terms.items()]
            for argument, terms in by_role.items()
        }
        self.terms = found.terms
        self._effects = [self.terms[key] for terms in by_role.values() for key in terms]
        self._forced = None
        if forced is not None:
            is_new = {number: (number,) not in self.terms for number in self.explained}
            self._forced = unpenalized.UnpenalizedTerms(forced, self.terms, variables, limit)
            if twice := [variables.name(n) for n in is_new if is_new[n] and (n,) in self.terms]:
                raise ValueError(f"`unpenalized` names the response, {twice[0]!r}.")
        for expression in variables.expressions.values():
            # A spline's columns would be computed before the layout counts them.
            for width in re.findall(r"\b(?:bs|cr|cc)\([^=]*\bdf=(\d[\d_]*)[,)]", expression.code):
                limit.check(int(width))
        warn_of_bad_controls(self.terms, by_role, self._given, variables)
        self._intercept = bool(intercept) and found.intercept is not False

    def dataset(self, sample: Sample) -> Dataset:
        """Lay out the values of the variables as named columns."""
        variables, rows = self.variables, self._rows
        kept_rows = rows if sample.kept is None else rows.keep(sample.kept)
        sources = {number: self._source(number, values) for number, values in sample.others.items()}
        levels = {n: source.levels for n, source in sources.items() if source.levels is not None}
        plan = Planner(sample, variables, levels).plan(
            self._limit, self._effects, self._controlled(levels), intercept=self._intercept
        )
        dropped = sample.dropped | plan.dropped
        if not plan.layout.width:
            gone = f" once the empty or constant {listing(list(dropped))} are gone" * bool(dropped)
            raise ValueError(f"The formula has no regressors{gone}. The model needs at least one.")
        others = {n: sources[n].encode(values) for n, values in sample.others.items()}
        dataset = Dataset(
            endog=sample.response.endog,
            exog=plan.layout.build(sample.numbers, others),
            endog_name=sample.response.name,
            exog_names=plan.names,
            index=kept_rows.kept_labels,
            terms=plan.terms,
            intercept=self._intercept,
            aligned=align_kept(self.aligned, rows, sample.kept),
            dropped_rows=rows.size - kept_rows.size,
            dropped_columns=dropped,
            encoder=FormulaEncoder(variables.frame.columns[sample.numeric], sources, plan.layout),
            rows=kept_rows,
            roles={
                argument: locate_terms(names, argument, plan.terms, dropped)
                for argument, names in self._spelled.items()
            },
            under_dot=self._under_dot(sample),
            classes=sample.response.classes,
            responses=sample.response.responses,
        )
        for argument in [each for each in dataset.aligned if each.endswith("weights")]:
            weights, names = dataset.aligned[argument], variables.frame.columns[sample.numeric]
            warn_if_weights_are_regressors(
                argument, weights, sample.numbers, names, dataset.under_dot
            )
        dataset = append_given(dataset, self._given)
        if self._forced is None:
            return dataset
        forced = {unpenalized.ARGUMENT: self._forced.locate(dataset)}
        return replace(dataset, roles=dataset.roles | forced)

    def _controlled(self, categorical: Collection[int]) -> set[int]:
        """Return the categories of the roles whose column is absorbed, or is a term by itself."""
        variables = self.variables
        if not (used := {n for term in self._effects if len(term) > 1 for n in term}):
            return set()
        columns = {variables.column_itself(n) for n in categorical if (n,) in self.terms}
        if (absorb := self.aligned.get("absorb")) is not None:
            names = pd.Index(self._rows.labels_of(absorb), tupleize_cols=False)
            columns.update(np.flatnonzero(variables.frame.columns.isin(names)).tolist())
        return {n for n in used if variables.column_itself(n) in columns - {None}}

    def _under_dot(self, sample: Sample) -> pd.Index:
        variables, in_dot = self.variables, self._in_dot
        is_used = np.zeros(len(in_dot) + len(variables.expressions), dtype=bool)
        is_used[sample.numeric] = is_used[list(sample.others)] = True
        is_used[list(variables.spellings)] = False
        return variables.frame.columns[in_dot & is_used[: len(in_dot)]]

    def _source(self, number: int, values: Any) -> Source:
        expression = self.variables.expressions.get(number)
        name = self.variables.frame.columns[number] if expression is None else expression.code
        levels = find_levels(values, name) if isinstance(values, Categories) else None
        return Source(name, expression, levels)
