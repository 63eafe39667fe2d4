"""Rules that choose the penalty level λ, and say why.

Pass one as ``fit(lam=rules.Belloni(c=1.2))``, or by name with its default settings.
"""

from sqrtreg.rules.base import LamChoice
from sqrtreg.rules.closed_form import Belloni, Radius, RLasso, StuckyVanDeGeer
from sqrtreg.rules.cross_validation import CV
from sqrtreg.rules.graph import Graph
from sqrtreg.rules.lad import QinZhang, Sign, Wang
from sqrtreg.rules.likelihood import Plugin, Simulated
from sqrtreg.rules.prediction import Predict
from sqrtreg.rules.simulated import Blanchet, Exact
from sqrtreg.rules.structured import Bunea, Jiang
from sqrtreg.rules.tuned import AIC, BIC, EBIC

__all__ = [
    "AIC",
    "BIC",
    "CV",
    "EBIC",
    "Belloni",
    "Blanchet",
    "Bunea",
    "Exact",
    "Graph",
    "Jiang",
    "LamChoice",
    "Plugin",
    "Predict",
    "QinZhang",
    "RLasso",
    "Radius",
    "Sign",
    "Simulated",
    "StuckyVanDeGeer",
    "Wang",
]
