"""What a rule sees, and what it returns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import Unpenalized
from sqrtreg.losses import Loss, SquareRoot
from sqrtreg.penalties import L1, Penalty
from sqrtreg.penalties.padded import Padded
from sqrtreg.rules.covariance import Covariance
from sqrtreg.solvers import Problem

# Near zero these are the l1 norm, which is all that a level has to know.
LIKE_L1 = ("l1", "scad", "mcp")
GROUPED = ("group", "sparse-group")
# The factor c by which the closed forms exceed the noise by default.
USUAL_MARGIN = 1.1


@dataclass(frozen=True)
class LamChoice:
    """A penalty level with its reasons.

    Attributes
    ----------
    lam : float
        The level.
    rule : str
        The name of the rule, or "fixed" for a number.
    source : str
        Where the rule comes from.
    inputs : dict
        The numbers that it used.
    rationale : str
        The calculation and what it guarantees, as the summary prints them.
    draws : ndarray or None
        For a simulated rule, the draws of the statistic whose quantile it takes.
    curve : dict or None
        For cross-validation or a criterion, arrays with an entry for each fit compared: "lam",
        "score", its standard error "se", and "l1_ratio" if that was searched.
    promise : str
        The sentence of `rationale` that states a probability, if there is one.
    """

    lam: float
    rule: str
    source: str
    inputs: dict[str, Any]
    rationale: str
    draws: Floats | None = field(default=None, repr=False, compare=False)
    curve: dict[str, Floats] | None = field(default=None, repr=False, compare=False)
    promise: str = field(default="", repr=False, compare=False)

    def __str__(self) -> str:
        return f"{self.source}.\n{self.rationale}"

    def without_promise(self, reason: str) -> "LamChoice":
        """Return the choice with `reason` in place of its promise, if it has one."""
        if not self.promise:
            return self
        return replace(self, rationale=self.rationale.replace(self.promise, reason), promise="")

    def amended(self, note: str, **changes: Any) -> "LamChoice":
        """Return the choice with these `changes`, and with `note` just before its promise."""
        rationale = self.rationale.replace(self.promise, f"{note}\n{self.promise}")
        return replace(self, rationale=rationale, **changes)


class Promise(str):
    """A line of a rationale that states a probability, and so is checked against the data."""


class UndefinedLevelError(ValueError):
    """A rule's formula does not apply to data of this shape."""


class Setting(NamedTuple):
    """A problem that lacks only its level, and how the data came to be that problem.

    Under a robust `covariance`, `noise` is the residual from which the loadings were found.
    """

    problem: Problem
    unpenalized: Unpenalized
    standardized: bool
    covariance: Covariance = Covariance()
    noise: Floats | None = None

    @property
    def nobs(self) -> int:
        """The number of rows, less those that have a fixed effect to themselves."""
        return self.unpenalized.count(self.unpenalized.nobs or self.problem.design.shape[0])

    @property
    def rank(self) -> int:
        """The degrees of freedom that the unpenalized part takes from those `nobs` rows."""
        return self.unpenalized.rank - len(self.unpenalized.singletons)

    @property
    def n_penalized(self) -> int:
        """The number of penalized columns that vary."""
        size, penalty = self.problem.design.shape[1], self.problem.penalty
        size -= penalty.free if isinstance(penalty, Padded) else 0
        weights = self._weights()
        return size if weights is None else int(np.count_nonzero(weights))

    @property
    def is_underweighted(self) -> bool:
        """Whether a weight below one lets a score exceed what a closed form allows for."""
        weights = self._weights()
        return weights is not None and bool(((weights > 0) & (weights < 1)).any())

    def _weights(self) -> Floats | None:
        penalty = self.problem.penalty
        return penalty.weights if isinstance(penalty, L1) else None


class Rule(ABC):
    """A way to choose λ from the design.

    Attributes
    ----------
    name : str
        What ``lam=`` calls it.
    source : str
        Where it comes from.
    loss : type or None
        The loss that it has theory for, or None for all.
    penalties : tuple of str or None
        The penalties that it has theory for, or None for all.
    """

    name: ClassVar[str]
    source: ClassVar[str]
    loss: ClassVar[type[Loss] | None] = SquareRoot
    penalties: ClassVar[tuple[str, ...] | None] = None

    def suits(self, loss: Loss) -> bool:
        """Tell whether the rule has theory for `loss`."""
        return self.loss is None or isinstance(loss, self.loss)

    def covers(self, penalty: Penalty) -> bool:
        """Tell whether the rule has theory for `penalty`."""
        return self.penalties is None or penalty.name in self.penalties

    @abstractmethod
    def choose(self, setting: Setting) -> LamChoice:
        """Return the level for `setting`."""

    def _choice(
        self, lam: float, lines: list[str], draws: Floats | None = None, **inputs: Any
    ) -> LamChoice:
        promised = next((str(line) for line in lines if isinstance(line, Promise)), "")
        if promised and inputs.get("c", 1) < 1:
            reason = "With c below 1, the level lets noise in more often than alpha says."
            lines, promised = [reason if line == promised else line for line in lines], ""
        rationale = "\n".join(lines)
        return LamChoice(
            float(lam), self.name, self.source, inputs, rationale, draws, None, promised
        )


def with_stata_scale(lam: float, nobs: int) -> str:
    """Format a square-root level beside Stata's lambda, which is also statsmodels' alpha."""
    return f"{lam:.5g}; on Stata's scale, {lam * nobs**0.5:.4g}."


def promise(setting: Setting, guarantee: str) -> str:
    """Return a closed form's `guarantee`, or the reason that it does not hold."""
    if not setting.standardized:
        return (
            "The rule assumes columns of unit variance, and standardize=False leaves them as they "
            "are. lam='exact' allows for their actual scale."
        )
    if setting.is_underweighted:
        return "The rule assumes weights of at least 1. lam='exact' allows for smaller ones."
    n, used = setting.nobs, setting.rank
    # Residuals shrink by this factor and scores do not. Cluster loadings make up for it.
    inflation = (n / (n - used)) ** 0.5 if used < n else inf
    if used > 1 and inflation > USUAL_MARGIN and not setting.covariance.n_clusters:
        return (
            f"The rule ignores that fixed effects and unpenalized columns use {used} of the {n} "
            "degrees of freedom, so it lets noise in. lam='exact' allows for them."
        )
    return guarantee


def percent(probability: float) -> str:
    """Format a probability without rounding it up to certainty."""
    return f"{100 * probability:.{3 if probability < 0.999 else 10}g}%"
