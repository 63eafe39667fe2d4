"""From the argument ``lam=`` to a level."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqrtreg import _checks
from sqrtreg.losses import Squared, SquareRoot
from sqrtreg.penalties.table import PENALTIES
from sqrtreg.rules.base import LamChoice, Rule, Setting, UndefinedLevelError, with_stata_scale
from sqrtreg.rules.calibrated import for_loss
from sqrtreg.rules.closed_form import Belloni, RLasso, StuckyVanDeGeer
from sqrtreg.rules.cross_validation import CV
from sqrtreg.rules.lad import QinZhang, Sign, Wang
from sqrtreg.rules.likelihood import Plugin, Simulated
from sqrtreg.rules.prediction import Predict
from sqrtreg.rules.scaled import with_lasso_scales
from sqrtreg.rules.simulated import Blanchet, Exact
from sqrtreg.rules.structured import Bunea, Jiang
from sqrtreg.rules.tuned import AIC, BIC, EBIC

RULES: dict[str, Rule] = {
    rule.name: rule
    for rule in (
        *(Belloni(), RLasso(), Exact(), StuckyVanDeGeer(), Blanchet(), Bunea(), Jiang()),
        *(Sign(), Wang(), QinZhang()),
        *(Plugin(), Simulated()),
        *(Predict(), CV(), AIC(), BIC(), EBIC()),
    )
}


@dataclass(frozen=True)
class Fixed(Rule):
    """A level that the user gave."""

    lam: float

    name = "fixed"
    source = "set by the user"
    loss = None

    def choose(self, setting: Setting) -> LamChoice:
        if isinstance(setting.problem.loss, SquareRoot):
            return self._choice(self.lam, [with_stata_scale(self.lam, setting.nobs)])
        if isinstance(setting.problem.loss, Squared):
            return self._choice(self.lam, [with_lasso_scales(self.lam, setting.nobs)])
        return self._choice(self.lam, [f"{self.lam:.5g}."])


def get_rule(lam: Any) -> Rule | None:
    """Return the rule that `lam` is, names or fixes; or None for "auto"."""
    if isinstance(lam, Rule):
        return lam
    if isinstance(lam, str):
        table = {"auto": None, **RULES}
        return _checks.option(lam, table, "lam", "a number, or a rule from sqrtreg.rules")
    if isinstance(lam, type) and issubclass(lam, Rule):
        raise TypeError(f"`lam` is a class. Call it to make a rule: lam=rules.{lam.__name__}().")
    return Fixed(_checks.number(lam, "lam", closed=True))


def is_auto(lam: Any) -> bool:
    """Tell whether `lam` leaves the level to the package."""
    return isinstance(lam, str) and lam == "auto"


def choose_level(lam: Any, setting: Setting) -> LamChoice:
    """Return the level that `lam` stands for: a number, a rule, a rule's name, or a choice made."""
    if isinstance(lam, LamChoice):
        return lam
    loss, penalty = setting.problem.loss, setting.problem.penalty
    if (rule := get_rule(lam)) is None:
        # The penalty's default is a closed form; the loss's is simulated, and always applies.
        with suppress(UndefinedLevelError):
            if (rule := for_loss(RULES[penalty.default_rule], loss)).suits(loss):
                return rule.choose(setting)
        defaults = [for_loss(RULES[name], loss) for name in loss.default_rules]
        rule = next(default for default in defaults if default.covers(penalty))
    rule = for_loss(rule, loss)
    if rule.suits(loss) and rule.covers(penalty):
        return rule.choose(setting)

    rules = {name: for_loss(one, loss) for name, one in RULES.items()}
    able = _listed(name for name, one in rules.items() if one.suits(loss) and one.covers(penalty))
    if rule.suits(loss):
        covered = _listed(name for name, other in PENALTIES.items() if rule.covers(other))
        reason = f"has theory for the penalties {covered}, not for {penalty.name!r}"
    else:
        made_for = "other losses" if rule.loss is None else f"the {rule.loss.name} loss"
        reason = f"is for {made_for}, not for the {loss.name} loss"
    raise ValueError(f"The rule {rule.name!r} {reason}. Use a number or one of {able}.")


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))
