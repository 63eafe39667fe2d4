"""A penalized fit in the user's units, and the record that is saved of it."""

from typing import NamedTuple

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.penalties import L1, SparseGroup
from sqrtreg.penalties.base import Nonconvex, Penalty
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.records import Record
from sqrtreg.solvers import Solution


class PenaltyReport(NamedTuple):
    """All that results ask of the penalty, so that saved ones can do without it.

    Attributes
    ----------
    notes : list of str
        What it says of the coefficients' structure.
    largest_score : float
        The dual norm of the scores.
    is_idle : bool
        Whether every coefficient that it charges for is zero.
    is_homogeneous : bool
        False if it has a squared term.
    """

    name: str
    is_convex: bool
    notes: list[str]
    largest_score: float
    is_idle: bool
    is_homogeneous: bool = True

    @property
    def is_norm(self) -> bool:
        """Whether it is a norm or a seminorm."""
        return self.is_convex and self.is_homogeneous


class Estimate(NamedTuple):
    """A solution in the user's units, with its certificate.

    Attributes
    ----------
    params : ndarray
        As in the results.
    effects : list of ndarray
        For each absorbed factor, the effect of each level.
    residual : ndarray
        The response minus the fitted values, not weighted. Like `params` and `effects`, it has a
        column for each response or class if there are several.
    solution : Solution
        The same in the solver's terms, with its certificate.
    penalty : Penalty or PenaltyReport
        The penalty on the standardized coefficients, with its defaults filled in. Once
        saved, only its report.
    support : ndarray
        The positions in `exog` of the penalized columns with a nonzero coefficient.
    loadings : ndarray
        One for each penalized column.
    """

    params: Floats
    effects: list[Floats]
    residual: Floats
    solution: Solution
    penalty: Penalty | PenaltyReport
    support: Indices
    loadings: Floats
    kkt_residual: float
    tol: float

    def report(self, parameters: Parameters) -> PenaltyReport:
        """Return what the penalty has to say of the solution."""
        penalty, coef = self.penalty, self.solution.coef
        if isinstance(penalty, PenaltyReport):
            return penalty
        weights = penalty.weights if isinstance(penalty, L1) else None
        # A matrix's tables already show which groups are active.
        is_plain_to_see = parameters.outputs is not None and isinstance(penalty, SparseGroup)
        return PenaltyReport(
            name=penalty.name,
            is_convex=not isinstance(penalty, Nonconvex),
            notes=[] if is_plain_to_see else penalty.describe(coef, parameters.penalized_name),
            largest_score=penalty.dual_norm(self.solution.scores),
            is_idle=not (coef if weights is None else coef * weights).any(),
            is_homogeneous=penalty.is_norm,
        )


def describe_estimate(estimate: Estimate, report: PenaltyReport, with_data: bool) -> Record:
    """Return the estimate as it is saved. The keys are fixed for good."""
    return {
        "params": estimate.params,
        "effects": estimate.effects,
        "selected": estimate.support,
        "loadings": estimate.loadings,
        "standardized_params": estimate.solution.coef,
        "scores": estimate.solution.scores,
        "objective": estimate.solution.objective,
        "gap": estimate.solution.gap,
        "kkt_residual": estimate.kkt_residual,
        "tol": estimate.tol,
        "resid": estimate.residual if with_data else None,
        "penalty": {
            "name": report.name,
            "is_convex": report.is_convex,
            "notes": report.notes,
            "largest_score": report.largest_score,
            "is_idle": report.is_idle,
            "is_homogeneous": report.is_homogeneous,
        },
    }


def rebuild_estimate(record: Record, parameters: Parameters) -> Estimate:
    """Undo `describe_estimate`, but for the dual point, which results do not use."""
    residual = np.empty(0) if record["resid"] is None else record["resid"]
    solution = Solution(
        coef=record["standardized_params"],
        residual=residual.T.ravel()
        if parameters.roots is None
        else (residual.T * parameters.roots).ravel(),
        dual=np.empty(0),
        scores=record["scores"],
        objective=record["objective"],
        gap=record["gap"],
    )
    return Estimate(
        params=record["params"],
        effects=record["effects"],
        residual=residual,
        solution=solution,
        penalty=PenaltyReport(**record["penalty"]),
        support=record["selected"],
        loadings=record["loadings"],
        kkt_residual=record["kkt_residual"],
        tol=record["tol"],
    )
