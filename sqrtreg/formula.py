"""The models, built from a formula and a data frame, as in ``statsmodels.formula.api``."""

from sqrtreg.inference import DebiasedLasso, DoubleSelection, IVLasso
from sqrtreg.models import (
    TIGER,
    ConstrainedLasso,
    LADLasso,
    Lasso,
    LogitLasso,
    MNLogitLasso,
    MultiSqrtLasso,
    SqrtLasso,
)

__all__ = [
    "constrained_lasso",
    "debiased_lasso",
    "double_selection",
    "iv_lasso",
    "lad_lasso",
    "lasso",
    "logit_lasso",
    "mnlogit_lasso",
    "multi_sqrt_lasso",
    "sqrt_lasso",
    "tiger",
]

sqrt_lasso = SqrtLasso.from_formula
lasso = Lasso.from_formula
constrained_lasso = ConstrainedLasso.from_formula
lad_lasso = LADLasso.from_formula
logit_lasso = LogitLasso.from_formula
mnlogit_lasso = MNLogitLasso.from_formula
multi_sqrt_lasso = MultiSqrtLasso.from_formula
double_selection = DoubleSelection.from_formula
iv_lasso = IVLasso.from_formula
debiased_lasso = DebiasedLasso.from_formula
tiger = TIGER.from_formula
