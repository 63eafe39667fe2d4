"""One estimator per file: it checks the input, builds a problem, and returns results."""

from sqrtreg.models.constrained_lasso import ConstrainedLasso
from sqrtreg.models.lad_lasso import LADLasso
from sqrtreg.models.lasso import Lasso
from sqrtreg.models.logit_lasso import LogitLasso
from sqrtreg.models.mnlogit_lasso import MNLogitLasso
from sqrtreg.models.multi_sqrt_lasso import MultiSqrtLasso
from sqrtreg.models.sqrt_lasso import SqrtLasso
from sqrtreg.models.tiger import TIGER

__all__ = [
    "TIGER",
    "ConstrainedLasso",
    "LADLasso",
    "Lasso",
    "LogitLasso",
    "MNLogitLasso",
    "MultiSqrtLasso",
    "SqrtLasso",
]
