"""What a model for inference found, and the record that is saved of it."""

from typing import NamedTuple

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.results import Parameters, records
from sqrtreg.results.records import Record
from sqrtreg.rules import LamChoice
from sqrtreg.rules.covariance import Covariance


class NoVariationError(ValueError):
    """The controls leave nothing of a treatment or of the response."""


class Estimates(NamedTuple):
    """The effects and their covariance in the user's units, with what their regression left.

    `residual` is weighted, and `cautions` are the warnings about the standard errors.
    """

    params: Floats
    cov_params: Floats
    df_resid: int
    residual: Floats | None
    cautions: list[str]


class Inferred(NamedTuple):
    """What a model found: its `Estimates` and more. Positions are in `exog`.

    `candidates` are the controls.
    """

    params: Floats
    cov_params: Floats
    df_resid: int
    residual: Floats | None
    cautions: list[str]
    nobs: int
    targets: Indices
    candidates: Indices
    selections: dict[str, Indices]
    choice: LamChoice | None
    covariance: Covariance
    parameters: Parameters

    @property
    def selected(self) -> Indices:
        """The controls that any equation selected."""
        return np.intersect1d(np.concatenate(list(self.selections.values())), self.candidates)


def describe_inferred(inferred: Inferred, with_data: bool) -> Record:
    """Return the findings as they are saved. The keys are fixed for good."""
    return {
        "params": inferred.params,
        "cov_params": inferred.cov_params,
        "df_resid": inferred.df_resid,
        "resid": inferred.residual if with_data else None,
        "cautions": inferred.cautions,
        "nobs": inferred.nobs,
        "targets": inferred.targets,
        "controls": inferred.candidates,
        "selections": inferred.selections,
        "lam_choice": inferred.choice and records.describe_choice(inferred.choice),
        # The standard errors are done, so the rows' clusters are of no more use.
        "covariance": records.describe_covariance(inferred.covariance, with_data=False),
    }


def rebuild_inferred(record: Record, parameters: Parameters) -> Inferred:
    """Undo `describe_inferred`."""
    return Inferred(
        params=record["params"],
        cov_params=record["cov_params"],
        df_resid=record["df_resid"],
        # Version 1 lacks these two.
        residual=record.get("resid"),
        cautions=record.get("cautions", []),
        nobs=record["nobs"],
        targets=record["targets"],
        candidates=record["controls"],
        selections=record["selections"],
        choice=record["lam_choice"] and records.rebuild_choice(record["lam_choice"]),
        covariance=records.rebuild_covariance(record["covariance"], record["nobs"]),
        parameters=parameters,
    )
