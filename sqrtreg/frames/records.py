"""A dataset as the record that saved results hold, and back. The keys are fixed for good."""

from typing import Any, TypeAlias

import numpy as np

from sqrtreg.frames.arrays import ArrayEncoder
from sqrtreg.frames.coding import Contrast
from sqrtreg.frames.dataset import Dataset, Encoder
from sqrtreg.frames.encoding import FormulaEncoder, Source
from sqrtreg.frames.expressions import Expression
from sqrtreg.frames.layout import Block, Layout, Part, Products
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.statistics import names_statistic

Record: TypeAlias = dict[str, Any]


def describe_columns(data: Dataset) -> Record:
    """Return the variables' names, and how to build them from new data."""
    several = {"classes": data.classes, "responses": data.responses}
    return {
        "response": data.endog_name,
        **{key: names for key, names in several.items() if names is not None},
        "count": data.exog.shape[1],
        "names": data.exog_names,
        "terms": data.terms,
        "formula_intercept": data.intercept,
        "roles": data.roles,
        "joined_names": data.added_names,
        "dropped_rows": data.dropped_rows,
        "dropped_columns": data.dropped_columns,
        "encoding": _describe_encoder(data.encoder),
    }


def describe_rows(data: Dataset) -> Record:
    """Return the rows used and where they lay, but nothing else of the user's frame."""
    return {
        "endog": data.endog,
        "exog": data.exog,
        "per_row": data.aligned,
        "original_count": data.rows.total,
        "original_labels": data.rows.labels,
        "kept": data.rows.kept,
    }


def rebuild_dataset(columns: Record, sample: Record | None) -> Dataset:
    """Return the dataset, which has no rows if there is no `sample`."""
    responses = columns.get("responses")
    if sample is None:
        endog = np.empty(0 if responses is None else (0, len(responses)))
        exog, aligned, rows = np.empty((0, columns["count"])), {}, Rows(0)
    else:
        endog, exog, aligned = sample["endog"], sample["exog"], sample["per_row"]
        rows = Rows(sample["original_count"], sample["original_labels"], None, sample["kept"])
    return Dataset(
        endog=endog,
        exog=exog,
        endog_name=columns["response"],
        exog_names=columns["names"],
        index=rows.kept_labels,
        terms=columns["terms"],
        intercept=columns["formula_intercept"],
        aligned=aligned,
        dropped_rows=columns["dropped_rows"],
        dropped_columns=columns["dropped_columns"],
        encoder=_rebuild_encoder(columns["encoding"]),
        rows=rows,
        roles=columns["roles"],
        added_names=columns["joined_names"],
        classes=columns.get("classes"),
        responses=responses,
    )


def _describe_encoder(encoder: Encoder) -> Record:
    if isinstance(encoder, ArrayEncoder):
        return {"interface": "arrays", "width": encoder.width, "names": encoder.names}
    assert isinstance(encoder, FormulaEncoder)
    layout = encoder.layout
    return {
        "interface": "formula",
        "width": layout.width,
        "numeric_columns": encoder.numeric,
        "variables": {number: _describe_source(each) for number, each in encoder.sources.items()},
        "products": [{"columns": each.targets, "factors": each.slots} for each in layout.products],
        "blocks": [
            {"first_column": block.start, "factors": list(map(_describe_part, block.parts))}
            for block in layout.blocks
        ],
    }


def _rebuild_encoder(record: Record) -> Encoder:
    if record["interface"] == "arrays":
        return ArrayEncoder(record["width"], record["names"])
    products = [Products(each["columns"], each["factors"]) for each in record["products"]]
    blocks = [
        Block(block["first_column"], list(map(_rebuild_part, block["factors"])))
        for block in record["blocks"]
    ]
    sources = {number: _rebuild_source(each) for number, each in record["variables"].items()}
    layout = Layout(record["width"], products, blocks)
    return FormulaEncoder(record["numeric_columns"], sources, layout)


def _describe_source(source: Source) -> Record:
    record = {"name": source.name, "levels": source.levels}
    if (expression := source.expression) is None:
        return record
    return record | {
        "code": expression.runnable,
        "inputs": expression.inputs,
        "constants": expression.constants,
        "sees_missing": expression.sees_gaps,
        "uses_sample": expression.uses_sample,
    }


def _rebuild_source(record: Record) -> Source:
    expression = None
    if "code" in record:
        inputs, constants = record["inputs"], record["constants"]
        expression = Expression(record["name"], inputs, constants, record["sees_missing"])
        expression.runnable = record["code"]
        expression.uses_sample = record.get("uses_sample", names_statistic(record["code"]))
    return Source(record["name"], expression, record["levels"])


def _describe_part(part: Part) -> Record:
    record = {"variable": part.variable, "numeric_column": part.slot}
    if (coded := part.contrast) is None:
        return record
    return record | {"suffixes": coded.suffixes, "contrast": coded.matrix, "n_levels": coded.levels}


def _rebuild_part(record: Record) -> Part:
    contrast = None
    if "contrast" in record:
        contrast = Contrast(record["suffixes"], record["contrast"], record["n_levels"])
    return Part(record["variable"], record["numeric_column"], contrast)
