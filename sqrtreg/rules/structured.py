"""Closed-form levels for the group and the fused penalties."""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import fdtri

from sqrtreg import _checks
from sqrtreg._typing import Indices
from sqrtreg.design import Block, Design
from sqrtreg.design.base import ENTRIES_AT_ONCE
from sqrtreg.penalties import SparseGroup
from sqrtreg.rules.base import (
    GROUPED,
    LamChoice,
    Promise,
    Rule,
    Setting,
    UndefinedLevelError,
    percent,
    promise,
    with_stata_scale,
)


@dataclass(frozen=True)
class Bunea(Rule):
    """The level of Bunea, Lederer and She (2014) for the group square-root lasso.

    It is √(n·ζτ/(Tmin·τ + n − Tmax)), where T are the sizes of the g groups, τ is the 1 − α/g
    quantile of F(Tmin, n − Tmin), and ζ is the largest ‖X_G‖₂²/n.

    Parameters
    ----------
    alpha : float
        The chance that the noise in some group's scores exceeds λ.
    """

    alpha: float = 0.05

    name = "bunea"
    source = "Bunea, Lederer and She (2014)"
    penalties = GROUPED

    def __post_init__(self) -> None:
        _checks.number(self.alpha, "alpha", high=1)

    def choose(self, setting: Setting) -> LamChoice:
        penalty, n = setting.problem.penalty, setting.nobs
        assert isinstance(penalty, SparseGroup)
        members = penalty.members()
        g, smallest, largest = len(members), min(map(len, members)), max(map(len, members))
        tau = float(fdtri(smallest, n - smallest, 1 - self.alpha / g)) if n > smallest else 0.0
        denominator = smallest * tau + n - largest
        if denominator <= 0 or n <= smallest:
            raise UndefinedLevelError(
                f"The rule {self.name!r} is undefined for groups of {smallest} to {largest} "
                f"columns on {n} rows. Use lam='exact', which holds for any groups."
            )
        zeta = max(_squared_norm(setting.problem.design, columns) for columns in members) / n
        lam = sqrt(n * zeta * tau / denominator)
        lines = [
            f"{g} groups of {smallest} to {largest} columns; zeta = {zeta:.4f}; tau = inverse "
            f"F(1 - {self.alpha:g} / {g}; {smallest}, {n - smallest}) = {tau:.4f}.",
            f"sqrt({n} * zeta * tau / ({smallest} * tau + {n} - {largest})) = "
            f"{with_stata_scale(lam, n)}",
            "The rule is derived for l1_ratio = 0. lam='exact' allows for the l1 part."
            if penalty.l1_ratio
            else Promise(
                "It exceeds Gaussian noise in every group with probability at least "
                f"{percent(1 - self.alpha)}, whatever the noise level, so it needs no tuning."
            ),
        ]
        inputs = {"groups": g, "smallest": smallest, "largest": largest, "zeta": zeta, "tau": tau}
        return self._choice(lam, lines, None, alpha=self.alpha, n=n, **inputs)


@dataclass(frozen=True)
class Jiang(Rule):
    """The level of Jiang et al. (2021) for the fused square-root lasso.

    It is 2.2·√(2 ln p/(1 + t)), with t = √(4 ln(1/α)/n) + 4 ln(1/α)/n.

    Parameters
    ----------
    alpha : float
        The chance that their error bound fails.
    """

    alpha: float = 0.05

    name = "jiang"
    source = "Jiang et al. (2021)"
    penalties = ("fused",)

    def __post_init__(self) -> None:
        _checks.number(self.alpha, "alpha", high=1)

    def choose(self, setting: Setting) -> LamChoice:
        n, p = setting.nobs, setting.n_penalized
        if p < 2:
            raise UndefinedLevelError(
                f"The rule {self.name!r} needs at least two columns that vary. Use lam='exact'."
            )
        deviation = 4 * log(1 / self.alpha) / n
        t = sqrt(deviation) + deviation
        lam = 2.2 * sqrt(2 * log(p) / (1 + t))
        lines = [
            f"t = sqrt(u) + u = {t:.4f}, with u = 4 * ln(1 / {self.alpha:g}) / {n}.",
            f"2.2 * sqrt(2 * ln({p}) / (1 + t)) = {with_stata_scale(lam, n)}",
            promise(setting, "It does not depend on the noise level, so it needs no tuning."),
        ]
        return self._choice(lam, lines, alpha=self.alpha, n=n, p=p, t=t)


def _squared_norm(design: Design, columns: Indices) -> float:
    """Return the largest eigenvalue of the Gram matrix of some columns."""
    is_small = design.shape[0] * len(columns) <= ENTRIES_AT_ONCE
    # Slicing a sparse matrix has a fixed cost, and a pass over it if it is stored by rows.
    part = (
        Block(design.columns(columns)) if is_small else design.take(columns, np.ones(len(columns)))
    )
    gram = part.gram()
    return float(eigvalsh(gram, subset_by_index=[len(gram) - 1] * 2, check_finite=False)[0])
