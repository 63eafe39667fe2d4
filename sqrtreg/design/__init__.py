"""Dense, sparse and compressed matrices behind one interface, centered and scaled implicitly."""

from sqrtreg.design.base import Design
from sqrtreg.design.block import Block
from sqrtreg.design.curvature import Curvature
from sqrtreg.design.effects import Effects
from sqrtreg.design.factor import Factor
from sqrtreg.design.jackknife import leave_out
from sqrtreg.design.repeated import Repeated
from sqrtreg.design.residualized import Residualized, partial_out
from sqrtreg.design.scaled import Scaled, Shared
from sqrtreg.design.stacked import Stacked
from sqrtreg.design.standardize import NonFiniteColumnError, Standardized, standardize
from sqrtreg.design.unpenalized import SPANNED, SUSPECT, Intercept, Span, Unpenalized

__all__ = [
    "SPANNED",
    "SUSPECT",
    "Block",
    "Curvature",
    "Design",
    "Effects",
    "Factor",
    "Intercept",
    "NonFiniteColumnError",
    "Repeated",
    "Residualized",
    "Scaled",
    "Shared",
    "Span",
    "Stacked",
    "Standardized",
    "Unpenalized",
    "leave_out",
    "partial_out",
    "standardize",
]
