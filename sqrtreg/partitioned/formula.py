"""A dataset from a formula and a Dask DataFrame."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sqrtreg.frames import Dataset
from sqrtreg.frames.across import refuse_by_name
from sqrtreg.frames.columns import REAL_KINDS, refuse_unfit_category
from sqrtreg.frames.controls import warn_of_weights
from sqrtreg.frames.encoding import FormulaEncoder, Source
from sqrtreg.frames.environment import namespaces
from sqrtreg.frames.expressions import Expression
from sqrtreg.frames.lazy import is_lazy_table
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.missing import check_policy
from sqrtreg.frames.responses import Kind, Response
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.sample import Sample, as_columns, refuse_empty, variables_of
from sqrtreg.frames.specification import Specification
from sqrtreg.frames.terms import SizeLimit, split_formula, split_responses
from sqrtreg.frames.variables import Variables
from sqrtreg.partitioned.arguments import PerRow, one_row
from sqrtreg.partitioned.dataset import Compression, PartitionedDataset, check_rows
from sqrtreg.partitioned.reader import Reader, Tally
from sqrtreg.partitioned.survey import Labels, Survey
from sqrtreg.partitioned.tables import FrameTable
from sqrtreg.partitioned.transforms import Course, Lesson


def from_formula(
    formula: str,
    data: Any,
    *,
    subset: Any,
    missing: str,
    intercept: bool,
    eval_env: Any,
    aligned: Mapping[str, Any],
    roles: Mapping[str, Any],
    max_size: float,
    response: Kind,
) -> PartitionedDataset:
    """Do as `frames.from_formula` for a Dask DataFrame."""
    check_policy(missing)
    left, right = split_formula(formula)
    if not is_lazy_table(data) or data.ndim != 2:
        raise TypeError(f"`data` must be a data frame, not a Dask {type(data).__name__}.")
    per_row, mask = PerRow.read(FrameTable(data), aligned, roles), None
    if subset is not None:
        if not is_lazy_table(subset) or subset.ndim != 1 or subset.dtype.kind != "b":
            raise TypeError(
                "On Dask data, `subset` must be a Dask Series of True and False, as in "
                "data['age'] > 30. Select rows by label with data.loc."
            )
        table, (mask,) = per_row.table.join(subset, "subset")
        per_row = per_row._replace(table=table)
    variables = Variables(per_row.table.meta, namespaces(eval_env))
    wanted = Specification(
        split_responses(left, many=response == "many"),
        right,
        variables,
        Rows(1, frame=one_row(data, "data")),
        _FactorLimit(0, len(data.columns), max_size),
        intercept=intercept,
        aligned=per_row.aligned,
        roles=per_row.roles,
    )
    for expression in variables.expressions.values():
        _check(expression, variables, data)

    dropped: dict[int, str] = {}
    while True:
        try:
            dataset = _Attempt(wanted, per_row, mask, missing, dropped).run()
            break
        except _UselessColumnsError as error:
            dropped |= error.reasons
    if (weights := aligned.get("weights")) is not None and dataset.under_dot is not None:
        for name in dataset.under_dot.intersection(FrameTable(data).own_columns(weights)):
            warn_of_weights("weights", name)
    return dataset


def _check(expression: Expression, variables: Variables, data: Any) -> None:
    """Refuse code that would not give each partition what it gives the whole."""
    columns = list(expression.inputs.values())
    if not columns or not variables.per_row.keys().isdisjoint(columns):
        raise ValueError(
            f"{expression.code} takes values from outside `data`, which cannot be matched to "
            "its partitions. Make them a column, or a dict if they are a table to look up."
        )
    refuse_by_name(expression)
    for name in columns if ".codes" in expression.code else []:
        if data[name].dtype == "category" and not data[name].cat.known:
            raise ValueError(
                f"{expression.code} numbers the categories of each partition on its own. Make them "
                f"known first, with data.categorize([{quoted(name)}])."
            )


class _FactorLimit(SizeLimit):
    """What is held is the factor, with as many rows as columns."""

    def check(self, columns: int) -> None:
        SizeLimit(columns, self.source_columns, self.max_size).check(columns)


class _UselessColumnsError(Exception):
    """A pass found columns under ``.`` that only cost rows, so what it counted does not hold."""

    def __init__(self, reasons: dict[int, str]) -> None:
        self.reasons = reasons


class _Attempt:
    """The passes that read a formula without its `dropped` columns."""

    def __init__(
        self,
        wanted: Specification,
        per_row: PerRow,
        subset: Hashable | None,
        missing: str,
        dropped: dict[int, str],
    ) -> None:
        self._wanted, self._variables = wanted, wanted.variables
        self._table, self._missing, self._dropped = per_row.table, missing, dropped
        self._terms = {key: t for key, t in wanted.terms.items() if dropped.keys().isdisjoint(t)}
        self._used = variables_of(self._terms).tolist()
        meta, (response,) = self._table.meta, wanted.explained
        self._expressions = dict(self._variables.expressions)
        self._columns = [number for number in self._used if number not in self._expressions]
        dtypes = meta.dtypes.tolist()
        self._numeric = [n for n in self._columns if dtypes[n].kind in REAL_KINDS]
        is_derived = response in self._expressions
        others = [
            n for n in self._used if n in self._expressions or dtypes[n].kind not in REAL_KINDS
        ]
        name = None if is_derived else meta.columns[response]
        is_suspect = 0 in self._columns and 0 not in self._variables.spellings
        self._reader = Reader(
            numeric=meta.columns[self._numeric],
            way_out="Its other partitions hold numbers. Give the column one type, with .astype.",
            sources={n: self._source(n) for n in [*[response] * is_derived, *others]},
            per_row=per_row.subjects
            | ({} if is_derived else {name: f"The response {quoted(name)}"}),
            response=response if is_derived else name,
            is_derived=is_derived,
            late=frozenset(n for n, each in self._expressions.items() if each.is_stateful),
            weights=per_row.weights,
            subset=subset,
            joined=per_row.joined,
            may_be_index=meta.columns[0] if is_suspect else None,
        )

    def run(self) -> PartitionedDataset:
        """Lay out the columns, and compress the rows."""
        template = self._template(self._survey())
        encoder, reader = template.encoder, self._reader
        assert isinstance(encoder, FormulaEncoder)
        reader = replace(reader, sources=reader.sources | encoder.sources, layout=encoder.layout)
        found = Compression.run(self._table, reader)
        reader.probe(found.tally)
        self._drop_useless(found.tally, {})
        return PartitionedDataset.like(template, self._table, reader, found, self._missing)

    def _source(self, number: int) -> Source:
        expression = self._expressions.get(number)
        name = self._table.meta.columns[number] if expression is None else expression.code
        return Source(name, expression, None)

    def _survey(self) -> Survey | None:
        """Teach the transforms, and find the kind of each variable that is not a plain number."""
        survey, sources = None, self._reader.sources
        courses = {n: Course(self._expressions[n]) for n in sources if n in self._reader.late}
        while lessons := [lesson for course in courses.values() for lesson in course.lessons()]:
            survey = self._pass(lessons)
            for number, course in courses.items():
                if (learned := course.learn(survey.summaries)) is not None:
                    self._reader.sources[number] = Source(learned.code, learned, None)
        known = {} if survey is None else survey.kinds
        if not (unknown := self._reader.sources.keys() - known.keys()):
            return survey
        if unknown <= self._expressions.keys():
            # One partition tells the width of numbers, but not the levels of a category.
            first = self._read([], first=1)
            if all(_is_settled(first.kinds.get(number)) for number in unknown):
                return first._replace(kinds=first.kinds | known)
        return self._pass([])

    def _read(self, lessons: list[Lesson], first: int | None = None) -> Survey:
        read = partial(Survey.of, self._reader, lessons)
        return self._table.reduce(self._reader.columns, read, Survey.merge, first=first)

    def _pass(self, lessons: list[Lesson]) -> Survey:
        """Survey all the partitions, and sort the columns that are not declared as numbers."""
        survey, reader, constant = self._read(lessons), self._reader, {}
        for number, kind in survey.kinds.items():
            if number in self._expressions or not isinstance(kind, Labels):
                continue
            under_dot = number not in self._variables.spellings
            if survey.is_numeric(number):
                self._numeric.append(number)
                del reader.sources[number]
                continue
            refuse_unfit_category(kind.column(), reader.sources[number].name, under_dot=under_dot)
            if under_dot and len(kind.seen) == 1:
                constant[number] = "constant"
        numeric = set(self._numeric)
        self._numeric = [number for number in self._columns if number in numeric]
        self._reader = replace(reader, numeric=self._table.meta.columns[self._numeric])
        self._drop_useless(survey.tally, constant)
        check_rows(survey.tally, reader, self._missing)
        return survey

    def _drop_useless(self, tally: Tally, constant: dict[int, str]) -> None:
        names = self._table.meta.columns
        empty = [n for n in self._columns if 0 < tally.total == tally.gaps[names[n]]]
        refuse_empty(empty, self._variables)
        if empty or constant:
            raise _UselessColumnsError(dict.fromkeys(empty, "empty") | constant)

    def _template(self, survey: Survey | None) -> Dataset:
        """Return the dataset of one row, which names the columns and knows how to build them."""
        (response,), names = self._wanted.explained, self._table.meta.columns
        name, sources = self._variables.spellings[response], self._reader.sources
        values = {n: survey.sample(n, each.name) for n, each in sources.items()} if survey else {}
        if self._reader.is_derived:
            as_columns(values[response], name, "number")
        self._variables.expressions |= {n: e for n, (_, e, _) in sources.items() if e is not None}
        try:
            return self._wanted.dataset(
                Sample(
                    Response(np.zeros(1), name),
                    self._terms,
                    np.array(self._numeric, np.intp),
                    np.zeros((1, len(self._numeric))),
                    {number: values[number] for number in self._used if number in values},
                    None,
                    {names[number]: reason for number, reason in sorted(self._dropped.items())},
                )
            )
        finally:
            self._variables.expressions |= self._expressions


def _is_settled(kind: Labels | int | None) -> bool:
    if isinstance(kind, Labels):
        return bool(kind.kept) and kind.settings["levels"] is not None
    return kind is not None
