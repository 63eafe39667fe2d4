"""A level for prediction that takes one solve."""

from dataclasses import dataclass, replace

from scipy.optimize import brentq
from scipy.special import ndtr

from sqrtreg.losses import Likelihood, Loss, Quantile, SquareRoot
from sqrtreg.rules import lad, likelihood
from sqrtreg.rules.base import LamChoice, Rule, Setting, with_stata_scale

# A square-root fit that selects more than this share of the rows predicts worse, and soon
# interpolates. Its level rises by this factor at a time.
MAX_SHARE, STEP = 0.5, 1.1


@dataclass(frozen=True)
class Predict(Rule):
    """A level that predicts about as well as cross-validation, in one solve.

    It is L standard deviations of a score, where L = Φ⁻¹(1 − k/p) and k = L⁴ + 2L². That is the
    quantile level of Sun and Zhang (2013) without their factor √2, which predicted worse. It lets
    some noise in, so that weak signals enter too, and promises no probability. On very wide
    data, a least squares level is raised until the columns selected are at most half the rows.
    """

    name = "predict"
    source = "the level for prediction, after Sun and Zhang (2013)"
    loss = None
    penalties = ("l1",)

    def suits(self, loss: Loss) -> bool:
        return isinstance(loss, SquareRoot | Likelihood | Quantile)

    def choose(self, setting: Setting) -> LamChoice:
        n, p, loss = setting.nobs, setting.n_penalized, setting.problem.loss
        if isinstance(loss, Likelihood) and loss.labels.size == 2 * len(loss.weights):
            p //= 2  # the scores of two classes differ only in sign
        level = brentq(lambda L: p * ndtr(-L) - L**4 - 2 * L**2, 0.0, 40.0)
        if isinstance(loss, Likelihood):
            spread = len(loss.weights) ** 0.5 * likelihood.row_spread(setting)
        elif isinstance(loss, Quantile):
            spread = n**0.5 * lad.row_spread(loss)
        else:
            # Residuals lose the fixed effects' degrees of freedom, and scores do not.
            used = 0 if setting.covariance.n_clusters else max(setting.rank - 1, 0)
            spread = (n / (n - used)) ** 0.5
        lam = spread * level
        shown = with_stata_scale(lam, n) if isinstance(loss, SquareRoot) else f"{lam:.5g}."
        lines = [
            f"L = inverse normal(1 - (L^4 + 2 * L^2) / {p}) = {level:.4f}, and a score has a "
            f"standard deviation of {spread:.4g}. Their product is {shown}",
            "It lets weak signals in, and some noise with them, so not every selected variable "
            "matters.",
        ]
        if not setting.standardized:
            lines.append("It assumes columns of unit variance. Use lam='cv' for others.")
        return self._choice(lam, lines, p=p, quantile_level=level, spread=spread)


def raised(choice: LamChoice, n_selected: int, free: int) -> LamChoice | None:
    """Return a higher level for prediction, if this one uses too many `free` degrees of freedom."""
    if choice.rule != Predict.name or n_selected <= max(MAX_SHARE * free, 1):
        return None
    lam, first = STEP * choice.lam, choice.rationale.partition("\nRaised to")[0]
    note = f"Raised to {lam:.5g}, so that the columns selected are at most half the rows."
    return replace(choice, lam=lam, rationale=f"{first}\n{note}")
