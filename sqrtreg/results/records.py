"""The parts that results share as the records that are saved, and back.

The keys are fixed for good. Models and penalties go by their public names and arguments.
"""

from importlib import import_module
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg import penalties
from sqrtreg.design import Effects
from sqrtreg.frames import Factors
from sqrtreg.frames.records import Record, describe_columns, describe_rows, rebuild_dataset
from sqrtreg.results.parameters import Parameters
from sqrtreg.rules import LamChoice
from sqrtreg.rules.covariance import Covariance

# The arguments that a model keeps as attributes, and those that a record holds as positions.
SETTINGS = ("penalty", "intercept", "standardize", "quantile", "select")
COLUMNS = ("unpenalized", "columns")
CHOICE = ("lam", "rule", "source", "inputs", "rationale", "draws", "curve", "promise")


def describe_design(parameters: Parameters, with_data: bool) -> Record:
    """Return the columns and the part that each plays; and the rows, if `with_data`."""
    factors, sample = parameters.factors, None
    if with_data:
        codes = None if factors is None else factors.codes
        sample = describe_rows(parameters.data) | {"weights": parameters.weights, "levels": codes}
    return {
        "columns": describe_columns(parameters.data),
        "adds_intercept": parameters.added,
        "constant": parameters.constant,
        "penalized": parameters.penalized,
        "unpenalized": parameters.forced,
        "dropped": parameters.dropped,
        **({"by_class": True} if parameters.by_class else {}),
        "is_weighted": parameters.weights is not None,
        "absorbed": None if factors is None else {"names": factors.names, "levels": factors.levels},
        "df_absorbed": parameters.n_absorbed,
        "n_singletons": parameters.n_singletons,
        "sample": sample,
    }


def rebuild_design(record: Record) -> Parameters:
    """Undo `describe_design`. Without the data, whatever has an entry per row is empty."""
    sample, absorbed = record["sample"], record["absorbed"]
    parameters = Parameters(
        data=rebuild_dataset(record["columns"], sample),
        added=record["adds_intercept"],
        constant=record["constant"],
        penalized=record["penalized"],
        dropped=record["dropped"],
        forced=record["unpenalized"],
        by_class=record.get("by_class", False),
    )
    if record["is_weighted"]:
        parameters.weights = np.empty(0) if sample is None else sample["weights"]
    if absorbed is not None:
        codes = [] if sample is None else sample["levels"]
        parameters.factors = Factors(absorbed["names"], absorbed["levels"], codes)
        if sample is not None:
            parameters.effects = Effects(codes, parameters.roots)
    parameters.n_absorbed = record["df_absorbed"]
    parameters.n_singletons = record.get("n_singletons", 0)
    return parameters


def describe_model(model: Any, parameters: Parameters) -> Record:
    """Return the estimator's name, and its arguments other than the data."""
    estimator = next(kind for kind in type(model).__mro__ if _is_ours(kind))
    arguments = {name: getattr(model, name) for name in SETTINGS if hasattr(model, name)}
    if "penalty" in arguments:
        arguments["penalty"] = _describe_penalty(model.penalty)
    arguments |= getattr(model, "_named_columns", {"unpenalized": parameters.forced})
    return {"estimator": estimator.__name__, "arguments": arguments}


def rebuild_model(record: Record, parameters: Parameters) -> Any:
    """Undo `describe_model`. It prepares the data again, and solves nothing."""
    data, arguments = parameters.data, dict(record["arguments"])
    for name in arguments.keys() & COLUMNS:
        arguments[name] = data.references(arguments[name]) or None
    if isinstance(penalty := arguments.get("penalty"), dict):
        arguments["penalty"] = getattr(penalties, penalty["class"])(**penalty["arguments"])
    if parameters.factors is not None:
        # The dataset has the levels, so the argument need only name the factors.
        arguments["absorb"] = pd.DataFrame(columns=parameters.factors.names)
    estimator = getattr(import_module("sqrtreg"), record["estimator"])
    return estimator(data, None, **dict.fromkeys(data.roles), **arguments)


def describe_choice(choice: LamChoice) -> Record:
    """Return the level and its reasons."""
    return {name: getattr(choice, name) for name in CHOICE}


def rebuild_choice(record: Record) -> LamChoice:
    """Undo `describe_choice`."""
    return LamChoice(**record)


def describe_covariance(covariance: Covariance, with_data: bool) -> Record:
    """Return the kind of noise, and each row's clusters and time if `with_data`."""
    return {
        "cov_type": covariance.name,
        "maxlags": covariance.maxlags,
        "use_correction": covariance.use_correction,
        "use_t": covariance.use_t,
        "n_clusters": [codes.max() + 1 for codes in covariance.clusterings],
        "clusters": covariance.clusterings if with_data else None,
        "times": covariance.times if with_data else None,
        "panels": covariance.panels if with_data else None,
        "df": covariance.df,
    }


def rebuild_covariance(record: Record, nobs: int) -> Covariance:
    """Undo `describe_covariance`. Without the data, it can name itself but estimate nothing."""
    # The last cluster's code is all that it takes to count them.
    counted = tuple(np.array([count - 1]) for count in record["n_clusters"])
    covariance = Covariance(
        record["cov_type"],
        clusterings=counted if record["clusters"] is None else record["clusters"],
        **{key: record[key] for key in ("maxlags", "use_correction", "use_t")},
        # Version 1 lacks these.
        times=record.get("times"),
        panels=record.get("panels"),
        df=record.get("df"),
    )
    return covariance if record["clusters"] is None else covariance.with_terms(nobs)


def _describe_penalty(penalty: penalties.Penalty) -> Any:
    if not _is_ours(kind := type(penalty)):
        return penalty
    arguments = {name: getattr(penalty, name) for name in signature(kind).parameters}
    if names := getattr(penalty, "_names", None):
        arguments["weights"] = dict(zip(names, arguments["weights"], strict=True))
    return {"class": kind.__name__, "arguments": arguments}


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("sqrtreg.")
