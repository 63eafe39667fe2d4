"""Rules that compare fits along the path: what they ask of a model, and information criteria."""

from abc import abstractmethod
from dataclasses import dataclass, field
from math import log
from typing import Any, Protocol

import numpy as np
from scipy.special import gammaln

from sqrtreg import _checks
from sqrtreg._typing import Floats, Indices
from sqrtreg.rules.base import LamChoice, Rule, Setting


class Tunable(Protocol):
    """A model, as these rules see it.

    Attributes
    ----------
    nobs, free_rows, n_penalized : int
        The rows; the same less the fixed effects and unpenalized columns; the penalized
        coefficients.
    measure : str
        What `held_out` measures.
    weights, clusters : ndarray or None
        Each row's weight, and the code of its cluster.
    """

    nobs: int
    free_rows: int
    n_penalized: int
    measure: str
    weights: Floats | None
    clusters: Indices | None

    @property
    def strata(self) -> Floats:
        """Each row's class, for a splitter to balance; all zero if the response is a number."""

    def levels(self, count: int, min_ratio: float | None) -> Floats:
        """Return decreasing levels, the first of which selects nothing."""

    def deviances(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """Return minus twice the profile log-likelihood, and the degrees of freedom, by level.

        Those come twice: in all, and for the response that uses the most.
        """

    def held_out(self, levels: Floats, train: Indices, test: Indices) -> Floats:
        """Return the mean loss on the `test` rows of fits to the `train` rows, by level."""

    def with_l1_ratio(self, l1_ratio: float) -> "Tunable":
        """Return the model with this setting of its penalty."""

    def align(self, values: Any, argument: str) -> np.ndarray:
        """Return an argument with one value per row on the rows used."""


@dataclass(frozen=True)
class Tuned(Rule):
    """A rule that needs fits at `n_lams` levels, down to `min_ratio` times the largest."""

    n_lams: int = field(default=100, kw_only=True)
    min_ratio: float | None = field(default=None, kw_only=True)

    loss = None

    def __post_init__(self) -> None:
        check_grid(self.n_lams, self.min_ratio)

    @abstractmethod
    def tune(self, model: Tunable) -> LamChoice:
        """Return the best level for `model`."""

    def choose(self, setting: Setting) -> LamChoice:
        raise ValueError(
            f"The rule {self.name!r} tunes lam for prediction, and inference after selection has "
            "no theory for it. Use lam='auto', 'rlasso' or 'exact'."
        )


@dataclass(frozen=True)
class Criterion(Tuned):
    """The level that minimizes the deviance plus a price on the degrees of freedom.

    Fits with more than n/2 degrees of freedom are passed over: the noise level is estimated too, so
    the deviance falls without bound as a fit nears interpolation.
    """

    @abstractmethod
    def _price(self, df: Floats, n: int, p: int) -> tuple[Floats, str]:
        """Return the price of each number of degrees of freedom, and its formula."""

    def tune(self, model: Tunable) -> LamChoice:
        levels, n = model.levels(self.n_lams, self.min_ratio), model.free_rows
        deviances, df, busiest = model.deviances(levels)
        price, formula = self._price(df, n, model.n_penalized)
        allowed = busiest <= max(n / 2, busiest[0])
        levels, scores, df = levels[allowed], (deviances + price)[allowed], df[allowed]
        best = int(scores.argmin())
        lines = [
            f"Of {len(levels)} levels from {levels[0]:.4g} to {levels[-1]:.4g}, {levels[best]:.5g} "
            f"has the least deviance + {formula}: {scores[best]:.6g}, at df = {df[best]:.0f}."
        ]
        if not allowed.all():
            lines.append(f"Smaller levels, with df above {n} / 2, were passed over.")
        if best == len(levels) - 1 and not allowed.all():
            lines.append("The criterion was still falling there. Prefer lam='ebic' or 'cv'.")
        curve = {"lam": levels, "score": scores, "se": np.zeros(len(levels))}
        inputs = {"n": n, "p": model.n_penalized, "df": int(df[best]), "score": float(scores[best])}
        rationale = "\n".join(lines)
        return LamChoice(
            float(levels[best]), self.name, self.source, inputs, rationale, curve=curve
        )


@dataclass(frozen=True)
class AIC(Criterion):
    """Akaike's criterion, the deviance plus 2·df. It selects generously.

    Parameters
    ----------
    n_lams, min_ratio
        The levels to compare, as in ``fit_path``.
    """

    name = "aic"
    source = "Akaike's information criterion"

    def _price(self, df: Floats, n: int, p: int) -> tuple[Floats, str]:
        return 2 * df, "2 * df"


@dataclass(frozen=True)
class BIC(Criterion):
    """Schwarz's criterion, the deviance plus ln(n)·df.

    Parameters
    ----------
    n_lams, min_ratio
        The levels to compare, as in ``fit_path``.
    """

    name = "bic"
    source = "the Bayesian information criterion"

    def _price(self, df: Floats, n: int, p: int) -> tuple[Floats, str]:
        return log(n) * df, f"ln({n}) * df"


@dataclass(frozen=True)
class EBIC(Criterion):
    """The extended criterion of Chen and Chen (2008), which adds 2γ·ln C(p, df) to `BIC`.

    Parameters
    ----------
    gamma : float
        γ, from 0 to 1. At 1 it stays consistent when p grows as any power of n.
    n_lams, min_ratio
        The levels to compare, as in ``fit_path``.
    """

    gamma: float = 1.0

    name = "ebic"
    source = "the extended Bayesian information criterion (Chen and Chen 2008)"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.number(self.gamma, "gamma", high=1, closed=True)

    def _price(self, df: Floats, n: int, p: int) -> tuple[Floats, str]:
        subsets = gammaln(p + 1) - gammaln(df + 1) - gammaln(p - df + 1)
        formula = f"ln({n}) * df + 2 * {self.gamma:g} * ln(choose({p}, df))"
        return log(n) * df + 2 * self.gamma * subsets, formula


def check_grid(n_lams: Any, min_ratio: Any, lams: Any = None) -> None:
    """Refuse settings that describe no sequence of levels, or one that is far too long."""
    _checks.count(n_lams, "n_lams")
    size = getattr(lams, "size", len(lams) if isinstance(lams, list | tuple | range) else 0)
    if size > (limit := _checks.LIMITS["n_lams"]):
        raise ValueError(f"`lams` must hold at most {limit:,} levels, not {size:,}. Thin them out.")
    if min_ratio is not None:
        _checks.number(min_ratio, "min_ratio", high=1)
