"""Levels for the logit and the multinomial logit.

At the true coefficients the loss's gradient is w·(y − p). Both rules take p from the null model,
which has only the unpenalized columns, and whose residual is the setting's `noise`. If other
columns matter, the labels vary less than they do under that model, so the levels err on the safe
side.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy.linalg import pinvh
from scipy.sparse import diags_array
from scipy.special import ndtri

from sqrtreg import _checks
from sqrtreg._typing import Floats
from sqrtreg.design import Repeated, Residualized, Span, Stacked, Unpenalized
from sqrtreg.losses import Likelihood
from sqrtreg.rules.base import LIKE_L1, LamChoice, Promise, Rule, Setting, percent
from sqrtreg.rules.covariance import each_row
from sqrtreg.rules.promises import TOLERATED, Doubt, lets_noise_in
from sqrtreg.rules.simulation import check_settings, simulate, upper_quantile

# With probabilities no more extreme than this, a score's tails are no heavier than the usual
# margin allows, whatever the column (Kearns and Saul 1998).
BALANCED = 0.2


@dataclass(frozen=True)
class Plugin(Rule):
    """The level c·√n·sd·Φ⁻¹(1 − α/2p), after Belloni, Chernozhukov and Wei (2016).

    sd² is the null model's p(1 − p). With weights, unpenalized columns or columns that are not
    standardized, √n·sd is the largest standard deviation of a score under that model. With K > 2
    classes there are Kp scores, and sd is the largest over the classes.

    Parameters
    ----------
    c : float
        The margin by which λ should exceed the noise in the scores.
    alpha : float
        The chance that it does not.
    """

    c: float = 1.1
    alpha: float = 0.05

    name = "plugin"
    source = "the plug-in level, after Belloni, Chernozhukov and Wei (2016)"
    loss = Likelihood
    penalties = (*LIKE_L1, "elastic-net")

    def __post_init__(self) -> None:
        _checks.number(self.c, "c")
        _checks.number(self.alpha, "alpha", high=1)

    def choose(self, setting: Setting) -> LamChoice:
        (count, n), sd = _null_model(setting)[1].shape, row_spread(setting)
        # The scores of two classes differ only in sign.
        p = setting.n_penalized // (2 if count == 2 else 1)
        lam = -self.c * n**0.5 * sd * ndtri(self.alpha / (2 * p))
        lines = [
            f"{self.c:g} * sqrt({n}) * {sd:.4g} * inverse normal(1 - {self.alpha:.4g} / (2 * {p})) "
            f"= {lam:.5g}, where {sd:.4g} is the standard deviation of a row's score under the "
            "null model.",
            Promise(
                f"It exceeds the noise in {f'all {p} scores' if p > 1 else 'the score'} with "
                f"probability about {percent(1 - self.alpha)}, so it needs no tuning."
            ),
        ]
        return self._choice(lam, lines, c=self.c, alpha=self.alpha, n=n, p=p, sd=sd)


@dataclass(frozen=True)
class Simulated(Rule):
    """c times the 1 − α quantile of the largest score, in a parametric bootstrap of the null model.

    Labels are drawn from the fit of the unpenalized columns, and the score is the dual norm of
    X′w(y − p), net of those columns. It suits any penalty, and allows for correlated columns, and
    for rare classes and rare dummies, whose scores are far from Gaussian.

    Parameters
    ----------
    c : float
        The margin by which λ should exceed the noise in the scores.
    alpha : float
        The chance that it does not.
    draws : int
        The number of simulated vectors of labels.
    seed : int
        The seed. The same seed and data give the same level.
    """

    c: float = 1.1
    alpha: float = 0.05
    draws: int = 2000
    seed: int = 0

    name = "simulated"
    source = "a parametric bootstrap of the null model"
    loss = Likelihood

    def __post_init__(self) -> None:
        _checks.number(self.c, "c")
        check_settings(self.alpha, self.draws, self.seed)

    def choose(self, setting: Setting) -> LamChoice:
        loss, chances = _null_model(setting)
        rng, (basis, reaction) = np.random.default_rng(self.seed), _refitting(setting)
        # Drawing by frequency, then by first row, keeps the level apart from the classes' names.
        labels = loss.labels.reshape(chances.shape)
        order = np.lexsort((labels.argmax(axis=1), labels.sum(axis=1)))
        upper = chances[order].cumsum(axis=0)[order.argsort()]

        def gradients(shape: tuple[int, int]) -> Floats:
            uniform = rng.random((shape[0], 1, chances.shape[1]))
            drawn = (upper - chances <= uniform) & (uniform < upper)
            noise = (loss.weights * (drawn - chances)).reshape(shape)
            return noise - noise @ basis @ reaction

        sizes = simulate(setting, gradients, self.draws)[0]
        quantile = upper_quantile(sizes, self.alpha)
        lam, level = self.c * quantile, percent(1 - self.alpha)
        lines = [
            f"In {self.draws} draws of the labels on this design (seed {self.seed}), the {level} "
            f"quantile of the largest score is {quantile:.5g}.",
            f"{self.c:g} * {quantile:.5g} = {lam:.5g}.",
            Promise(
                f"The quantile exceeds the noise in every score with probability about {level}, "
                "so it needs no tuning."
            ),
        ]
        inputs = {"c": self.c, "alpha": self.alpha, "n_draws": self.draws, "seed": self.seed}
        return self._choice(lam, lines, sizes, quantile=quantile, **inputs)


def row_spread(setting: Setting) -> float:
    """Return the largest standard deviation of a score under the null model, over √n."""
    loss, chances = _null_model(setting)
    spreads = [_score_spreads(setting, loss.weights, row * (1 - row)) for row in chances]
    return (
        setting.problem.penalty.dual_norm(np.column_stack(spreads).ravel())
        / chances.shape[1] ** 0.5
    )


def keep_promise(choice: LamChoice, setting: Setting, may_change: bool) -> LamChoice:
    """Check a plug-in level against the simulated one, if the labels' scores look skewed.

    If it is too low, return the simulated level or, unless it `may_change`, withdraw its promise.
    """
    if choice.rule != Plugin.name or not choice.promise or not _may_be_skewed(choice, setting):
        return choice
    c, alpha = choice.inputs["c"], choice.inputs["alpha"]
    simulated = Simulated(c, alpha, max(Simulated.draws, ceil(20 / alpha))).choose(setting)
    assert simulated.draws is not None
    if (share := np.mean(simulated.draws > choice.lam)) <= TOLERATED * alpha:
        return choice
    reason = (
        f"rare labels in rare columns make the scores so skewed that noise exceeds the plug-in "
        f"level in {share:.0%} of simulated samples"
    )
    if not may_change:
        return Doubt(reason, "Use lam='simulated'").withdraw(choice)
    return replace(simulated, rationale=f"It is used because {reason}.\n{simulated.rationale}")


def _may_be_skewed(choice: LamChoice, setting: Setting) -> bool:
    """Tell whether some score's robust variance far exceeds its variance under the null model."""
    loss, chances = _null_model(setting)
    if not np.ptp(loss.weights) and BALANCED <= chances.min() <= chances.max() <= 1 - BALANCED:
        return False
    n = chances.shape[1]
    design, rows = setting.problem.design, each_row(n)
    design = design.inner if isinstance(design, Repeated) else design
    design = design.back if isinstance(design, Stacked) else design
    residuals = loss.weights * (loss.labels.reshape(chances.shape) - chances)
    variances = np.concatenate([rows.score_variances(design, each) for each in residuals])
    return lets_noise_in(choice, variances / (n * choice.inputs["sd"] ** 2))


def _null_model(setting: Setting) -> tuple[Likelihood, Floats]:
    """Return the loss, and the null model's probabilities with a row for each modeled class."""
    loss = setting.problem.loss
    assert isinstance(loss, Likelihood)
    assert setting.noise is not None
    return loss, np.atleast_2d(loss.probabilities(setting.noise))


def _score_spreads(setting: Setting, weights: Floats, variances: Floats) -> Floats:
    """Return each column's standard deviation of one class's score, net of the free columns."""
    design, norms = setting.problem.design, setting.problem.norms
    if isinstance(design, Repeated):
        norms = norms[:: design.count]
        design = design.inner
    free = np.empty((len(weights), 0))
    if isinstance(design, Stacked):
        free, design = design.front.array, design.back
    if not (np.ptp(weights) or np.ptp(variances) or np.ptp(free, axis=0).any()):
        return norms * np.sqrt(variances[0])
    roots = np.sqrt(weights * variances)
    net = Residualized(design, Span(Unpenalized(), roots[:, None] * free), roots)
    return np.pad(np.sqrt(net.squares(diags_array(np.sqrt(weights)))), (free.shape[1], 0))


def _refitting(setting: Setting) -> tuple[Floats, Floats]:
    """Return B and R such that refitting the null model takes u·B·R off a gradient u."""
    problem = setting.problem
    rows, size = problem.design.shape
    if (null_space := problem.penalty.null_space(size)) is None:
        return np.empty((rows, 0)), np.empty((0, rows))
    assert setting.noise is not None
    basis, hessian = problem.design.assemble(null_space), problem.loss.hessian(setting.noise)
    basis /= np.linalg.norm(basis, axis=0).clip(min=1e-300)
    bent = np.array([hessian.matvec(column) for column in basis.T])
    return basis, pinvh(bent @ basis, rtol=1e-12) @ bent
