"""What the rules "exact" and "belloni" mean for several responses.

At the true coefficients the loss's gradient is εₖ/‖εₖ‖ for each response k, which depends on no
response's noise level.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri

from sqrtreg._typing import Floats
from sqrtreg.design import Block, Repeated, Unpenalized
from sqrtreg.losses import Calibrated, Loss
from sqrtreg.penalties import Penalty, SparseGroup
from sqrtreg.rules.base import GROUPED, LIKE_L1, LamChoice, Promise, Rule, Setting, percent, promise
from sqrtreg.rules.closed_form import Belloni
from sqrtreg.rules.covariance import symmetric_root
from sqrtreg.rules.promises import Doubt
from sqrtreg.rules.simulated import Exact, draw
from sqrtreg.rules.simulation import simulate

# A response is as good as independent of the others if its squared correlations add up to this.
NEGLIGIBLE = 0.06


@dataclass(frozen=True)
class CalibratedExact(Exact):
    """c times the 1 − α quantile of P*(X′U), where U has the columns εₖ/‖εₖ‖."""

    source = "the exact level for calibrated regression (after Liu, Wang and Zhao 2015)"
    loss = Calibrated

    def _level(self, lam: float, setting: Setting) -> str:
        return f"{lam:.5g}."

    def _caveats(self, setting: Setting) -> list[str]:
        if _count(setting) == 1:
            return []
        return ["It takes the responses' noise to be independent."]

    def _noise(self, shape: tuple[int, int], law: Any, rng: np.random.Generator) -> Floats:
        """Draw a row for each response of each draw."""
        return rng.standard_normal(shape) if law is None else draw(law, shape, rng)

    def _largest_scores(self, setting: Setting, law: Any) -> Floats:
        problem, unpenalized, count = setting.problem, setting.unpenalized, _count(setting)
        if not isinstance(design := problem.design, Repeated):
            return super()._largest_scores(setting, law)
        rng, (n, p) = np.random.default_rng(self.seed), design.inner.shape
        unseen = n - unpenalized.rank - p
        is_rotated = law is None and design.inner.is_tall and unseen > 0 and p <= self.draws
        if is_rotated:
            # X sees p of the coordinates of Gaussian noise, and the others only add to its length.
            triangle = Block(np.asfortranarray(design.inner.triangle.T))
            problem, unpenalized = replace(problem, design=Repeated(triangle, count)), Unpenalized()

        def directions(shape: tuple[int, int]) -> Floats:
            each = shape[0] * count, shape[1] // count
            noise = self._noise(each, law, rng)
            noise = problem.without_free_part(unpenalized.residualize(noise).reshape(shape))
            squares = np.square(noise := noise.reshape(each)).sum(axis=1)
            if is_rotated:
                squares += rng.chisquare(unseen, len(squares))
            return (noise / np.sqrt(np.where(squares == 0, 1.0, squares))[:, None]).reshape(shape)

        bare = Setting(problem, Unpenalized(), setting.standardized)
        sizes, lengths = simulate(bare, directions, self.draws)
        self._check_draws(lengths, law)
        return sizes


@dataclass(frozen=True, eq=False, kw_only=True)
class Correlated(CalibratedExact):
    """The exact level for Gaussian noise with these `correlations` between the responses."""

    correlations: Floats

    def _caveats(self, setting: Setting) -> list[str]:
        return ["The draws have the correlation of the responses' residuals."]

    def _noise(self, shape: tuple[int, int], law: Any, rng: np.random.Generator) -> Floats:
        independent = rng.standard_normal(shape).reshape(-1, len(self.correlations), shape[1])
        return (symmetric_root(self.correlations) @ independent).reshape(shape)


@dataclass(frozen=True)
class CalibratedBelloni(Belloni):
    """c·√m·Φ⁻¹(1 − α/2p) for a penalty on p rows, and c·Φ⁻¹(1 − α/2mp) for one on the entries.

    A row's squared score is a sum of m squares of Gaussians with unit variance. Far out, its tail
    is heaviest when they are all the same (Székely and Bakirov 2003).
    """

    source = "Belloni, Chernozhukov and Wang (2011), for several responses"
    loss = Calibrated

    def covers(self, penalty: Penalty) -> bool:
        return penalty.name in LIKE_L1 + GROUPED

    def choose(self, setting: Setting) -> LamChoice:
        penalty, m = setting.problem.penalty, _count(setting)
        by_row = isinstance(penalty, SparseGroup)
        p = penalty.n_groups if isinstance(penalty, SparseGroup) else setting.n_penalized
        lam = -self.c * (m**0.5 if by_row else 1.0) * ndtri(self.alpha / (2 * p))
        root = f"sqrt({m}) * " if by_row else ""
        design = setting.problem.design
        if isinstance(design, Repeated):
            setting = setting._replace(problem=replace(setting.problem, design=design.inner))
        lines = [
            f"{self.c:g} * {root}inverse normal(1 - {self.alpha:.4g} / (2 * {p})) = {lam:.5g}.",
            promise(
                setting,
                Promise(
                    "It exceeds the noise in every score with probability about "
                    f"{percent(1 - self.alpha)} or more, whatever the responses' noise levels and "
                    "correlation, so it needs no tuning."
                ),
            ),
        ]
        return self._choice(lam, lines, c=self.c, alpha=self.alpha, p=p, m=m)


_VARIANTS: dict[type[Rule], type[Rule]] = {Exact: CalibratedExact, Belloni: CalibratedBelloni}


def for_loss(rule: Rule, loss: Loss) -> Rule:
    """Return the rule with the same name and settings that is made for `loss`, if there is one."""
    variant = _VARIANTS.get(type(rule))
    return variant(**vars(rule)) if variant and isinstance(loss, Calibrated) else rule


def allow_for_correlation(
    choice: LamChoice, setting: Setting, noise: Floats, may_change: bool
) -> LamChoice:
    """Check the exact level against the correlation of `noise`, which has a row for each response.

    If it matters, return the level that knows it or, unless it `may_change`, withdraw the promise.
    """
    # Correlation only lowers the largest entry, but it raises the length of a row of them.
    if choice.rule != Exact.name or setting.problem.penalty.name in LIKE_L1:
        return choice
    directions = noise / np.linalg.norm(noise, axis=1, keepdims=True).clip(min=1e-300)
    correlations, (m, n) = directions @ directions.T, noise.shape
    squares = np.square(np.triu(correlations, 1)).sum()
    pvalue = chdtrc(m * (m - 1) / 2, (n - setting.unpenalized.rank) * squares)
    if 2 * squares / m <= NEGLIGIBLE or pvalue > 0.01:
        return choice
    if may_change:
        return Correlated(correlations=correlations).choose(setting)
    doubt = Doubt("the responses' noise is correlated", "lam='auto' allows for that")
    return doubt.withdraw(choice)


def _count(setting: Setting) -> int:
    loss = setting.problem.loss
    assert isinstance(loss, Calibrated)
    return loss.count
