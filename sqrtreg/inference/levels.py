"""What ``lam="auto"`` means for inference: levels that let every confounder in.

The usual level keeps noise out, and so misses moderate confounders (Wüthrich and Zhu 2023). A
treatment's lasso never sees the response, so noise that it selects can lengthen the interval but
not distort it. Its level is therefore as low as a budget for that length allows. Noise in the
response's lasso does distort the interval, so that level stays higher. The constants come from
simulation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import floor, log
from typing import TypeAlias

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from sqrtreg._typing import Indices
from sqrtreg.models.nodewise import Selection, union
from sqrtreg.rules import LamChoice
from sqrtreg.rules.base import USUAL_MARGIN

# Multiples of Φ⁻¹(1 − 0.05/2p): the response's level, and the most that a treatment's starts at.
OUTCOME, TREATMENT = 0.8, 0.65
# The level for the response net of the effects, which only adds to the first selection.
NET_OUTCOME = 0.85
# Noise may explain this many times ∛n of a treatment's n degrees of freedom, but not over 150.
BUDGET, MAX_BUDGET = 8, 150
# Each selected control is held as a dense column, so on very many rows the budget falls to 25.
MAX_ENTRIES, MIN_BUDGET = 2e7, 25
# What each control that is selected beyond the number expected of noise adds to the budget.
REWARD = 5
# Levels move by this factor, so that many equations share few of them, and stop at the floor.
STEP, FLOOR = 0.92, 0.4
# The shares of the degrees of freedom that the treatments' and the response's controls may use.
TREATMENT_CAP, OUTCOME_CAP = 1 / 2, 1 / 6
NEAR_CAP = 0.8
FOR_INSTRUMENTS = "It is the usual one, since weak instruments bias the estimate."

# Fits the equations with these numbers at a level. At zero they keep all their controls.
Lassos: TypeAlias = Callable[[Indices, float], list[Selection]]


@dataclass(frozen=True)
class Levels:
    """The levels for `p` controls and `nobs` rows, which leave `free` degrees of freedom.

    A threshold is a level as the usual t statistic that a control needs to enter. Clustered or
    uneven noise makes the variance of that statistic `inflation`, and not one. Memory allows for
    `most` selected controls.
    """

    nobs: int
    free: int
    p: int
    most: float
    inflation: float = 1.0

    def multiple(self, c: float) -> float:
        """Return the level whose threshold is c·Φ⁻¹(1 − 0.05/2p)."""
        return c * self._bonferroni * self._scale

    def cap(self, share: float) -> float:
        """Return how many controls may be selected, on this `share` of the degrees of freedom."""
        return min(share * self.free, max(self.most, MAX_BUDGET))

    def outcome(self, lassos: Lassos, c: float = OUTCOME) -> Selection:
        """Select for the response, at the multiple `c` or as near to it as the cap allows."""
        return self._capped(lassos, lassos(np.arange(1), self.multiple(c)), OUTCOME_CAP, True)[0]

    def treatments(self, lassos: Lassos, count: int, together: bool = True) -> list[Selection]:
        """Select for `count` treatments, whose controls share one regression if `together`."""
        everyone, start = np.arange(count), self._threshold(0.0)
        found = lassos(everyone, start * self._scale)
        if start == 0:
            return found
        strong = [len(each.columns) for each in lassos(everyone, self.multiple(USUAL_MARGIN))]
        thresholds, active = np.full(count, start), everyone
        while len(active):
            sizes = np.array([len(found[i].columns) - strong[i] for i in active])
            wanted = np.array(list(map(self._lowered, thresholds[active], sizes)))
            moved = []
            for threshold in np.unique(wanted[wanted < thresholds[active]]):
                group = active[(wanted == threshold) & (threshold < thresholds[active])]
                for i, trial in zip(group, lassos(group, threshold * self._scale), strict=True):
                    if len(trial.columns) <= self.cap(TREATMENT_CAP):
                        found[i], thresholds[i] = trial, threshold
                        moved.append(i)
            active = np.sort(np.array(moved, np.intp))
        return self._capped(lassos, found, TREATMENT_CAP, together)

    @property
    def _bonferroni(self) -> float:
        return float(-ndtri(0.025 / max(self.p, 1)))

    @property
    def _scale(self) -> float:
        """The level for a threshold of one: residuals lose degrees of freedom, and scores none."""
        return (self.nobs / max(self.free, 1)) ** 0.5

    def _threshold(self, extra: float) -> float:
        """Return the threshold at which noise explains the budget and `extra`; zero to keep all."""
        affordable = max(MAX_ENTRIES / self.nobs, MIN_BUDGET)
        budget = min(BUDGET * self.free ** (1 / 3), MAX_BUDGET, affordable)
        share = (budget + extra) / (self.inflation * max(self.p, 1))
        if share >= 1 and self.p <= self.cap(TREATMENT_CAP):
            return 0.0
        # For a standard normal z, the mean of z² beyond a threshold t is P(χ²₃ > t²).
        threshold = max(float(self.inflation * chdtri(3, min(share, 1.0))) ** 0.5, FLOOR)
        return min(threshold, TREATMENT * self._bonferroni)

    def _lowered(self, threshold: float, moderate: int) -> float:
        """Return the next threshold, given how many controls entered below the usual level.

        If they are more than noise would bring, others are likely to lie just below the threshold.
        """
        excess = moderate - 2 * self.p * ndtr(-threshold / self.inflation**0.5)
        if threshold == 0 or excess <= 0:
            return threshold
        if (wanted := self._threshold(REWARD * excess)) == 0:
            return 0.0
        start = self._threshold(0.0)
        return start * STEP ** floor(log(wanted / start, STEP))

    def _capped(
        self, lassos: Lassos, found: list[Selection], cap: float, together: bool
    ) -> list[Selection]:
        """Raise the lowest levels until the selections fit the cap, or those are the usual one."""
        usual = self.multiple(USUAL_MARGIN)
        while True:
            levels = np.array([usual if each.choice is None else each.choice.lam for each in found])
            sizes = [len(union(*found))] if together else [len(each.columns) for each in found]
            crowded = (levels < usual) & (np.array(sizes) > self.cap(cap))
            if not crowded.any():
                return found
            level = min(max(levels[crowded].min(), FLOOR) / STEP**2, usual)
            group = np.flatnonzero(crowded & (levels < level))
            for i, raised in zip(group, lassos(group, level), strict=True):
                found[i] = raised


def explain(
    levels: Levels, outcome: Selection, treatments: list[Selection], instruments: LamChoice | None
) -> LamChoice | None:
    """Return the response's level, with the reasons for it and for the other equations' levels."""
    used = [each.choice.lam for each in treatments if each.choice is not None]
    if outcome.choice is None and not used:
        return instruments and instruments.without_promise(FOR_INSTRUMENTS)
    lam = used[0] if outcome.choice is None else outcome.choice.lam
    usual = levels.multiple(USUAL_MARGIN)
    if lam == 0:
        first = (
            f"All {levels.p} controls are kept. Beside {levels.nobs} rows they lengthen the "
            "interval little, or too many of them matter to select among them."
        )
    else:
        low, high = (f"{limit(used or [lam]):.3g}" for limit in (min, max))
        first = (
            f"It is {lam:.3g} for the response and {low if low == high else f'{low} to {high}'} "
            f"for the treatment{'s' * (len(used) > 1)}, where {usual:.3g} would keep noise out. A "
            "missed confounder biases the estimate, while a needless control only lengthens the "
            "interval, so some of the selected controls are noise."
        )
    lines = [first, "The rule was tuned by simulation, and no theorem guarantees its coverage."]
    largest, cap = (
        max(len(each.columns) for each in [outcome, *treatments]),
        levels.cap(TREATMENT_CAP),
    )
    if lam and largest > NEAR_CAP * cap:
        lines.append(
            f"The selection is near its cap of {cap:.0f} controls. If more than that matter, the "
            "interval can miss."
        )
    if instruments is not None:
        lines.append(f"The first stage's level is {instruments.lam:.3g}. {FOR_INSTRUMENTS}")
    inputs = {"n": levels.free, "p": levels.p, "usual": usual, "treatment_lams": used}
    return LamChoice(lam, "inference", "the level for inference", inputs, "\n".join(lines))
