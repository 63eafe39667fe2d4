"""Losses of the residual: value, prox, Jacobian and dual."""

from sqrtreg.losses.base import Loss
from sqrtreg.losses.calibrated import Calibrated
from sqrtreg.losses.excess import Excess
from sqrtreg.losses.likelihood import Likelihood, Logistic, Multinomial
from sqrtreg.losses.quantile import Quantile
from sqrtreg.losses.radial import Radial
from sqrtreg.losses.square_root import SquareRoot
from sqrtreg.losses.squared import Squared

__all__ = [
    "Calibrated",
    "Excess",
    "Likelihood",
    "Logistic",
    "Loss",
    "Multinomial",
    "Quantile",
    "Radial",
    "SquareRoot",
    "Squared",
]
