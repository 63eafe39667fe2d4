"""Sparse regression that needs no tuning."""

from sqrtreg import formula, penalties, rules
from sqrtreg._warnings import InterpolationWarning, WeakInstrumentWarning
from sqrtreg.inference import (
    DebiasedLasso,
    DoubleSelection,
    InferenceResults,
    IVLasso,
    IVLassoResults,
)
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
from sqrtreg.results import (
    ConstrainedLassoResults,
    LADLassoResults,
    LassoResults,
    LogitLassoResults,
    MNLogitLassoResults,
    MultiSqrtLassoResults,
    PathResults,
    SqrtLassoResults,
    TIGERResults,
    load,
)

__version__ = "0.1.0"

__all__ = [
    "TIGER",
    "ConstrainedLasso",
    "ConstrainedLassoResults",
    "DebiasedLasso",
    "DoubleSelection",
    "IVLasso",
    "IVLassoResults",
    "InferenceResults",
    "InterpolationWarning",
    "LADLasso",
    "LADLassoResults",
    "Lasso",
    "LassoResults",
    "LogitLasso",
    "LogitLassoResults",
    "MNLogitLasso",
    "MNLogitLassoResults",
    "MultiSqrtLasso",
    "MultiSqrtLassoResults",
    "PathResults",
    "SqrtLasso",
    "SqrtLassoResults",
    "TIGERResults",
    "WeakInstrumentWarning",
    "formula",
    "load",
    "penalties",
    "rules",
]
