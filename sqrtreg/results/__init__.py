"""Results and their summaries. They call a solver only for the quantile refit."""

from sqrtreg.results.base import PenalizedResults
from sqrtreg.results.estimate import Estimate
from sqrtreg.results.lad_lasso import LADLassoResults
from sqrtreg.results.lasso import ConstrainedLassoResults, LassoResults
from sqrtreg.results.logit_lasso import LogitLassoResults, MNLogitLassoResults
from sqrtreg.results.multi_sqrt_lasso import MultiSqrtLassoResults
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.path import PathResults
from sqrtreg.results.saving import load, restore
from sqrtreg.results.sqrt_lasso import SqrtLassoResults
from sqrtreg.results.tiger import TIGERResults

__all__ = [
    "ConstrainedLassoResults",
    "Estimate",
    "LADLassoResults",
    "LassoResults",
    "LogitLassoResults",
    "MNLogitLassoResults",
    "MultiSqrtLassoResults",
    "Parameters",
    "PathResults",
    "PenalizedResults",
    "SqrtLassoResults",
    "TIGERResults",
    "load",
    "restore",
]
