"""Levels for the check loss.

At the true coefficients its gradient is uᵢ = 2wᵢ(τ − 1{εᵢ ≤ 0}). If τ is the quantile of the noise
at zero, the law of u is known whatever the noise is otherwise.
"""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from scipy.linalg import orth

from sqrtreg import _checks
from sqrtreg._typing import Floats
from sqrtreg.design import Unpenalized
from sqrtreg.losses import Quantile
from sqrtreg.rules.base import (
    LIKE_L1,
    LamChoice,
    Promise,
    Rule,
    Setting,
    UndefinedLevelError,
    percent,
)
from sqrtreg.rules.simulation import (
    BLOCK_ENTRIES,
    check_settings,
    simulate_gaussian,
    upper_quantile,
)
from sqrtreg.solvers import Problem

PENALTIES = (*LIKE_L1, "l1-l2")
# With this many rows expected on the rarer side of the fit, the scores are as good as Gaussian.
MANY_SIGNS = 5000


@dataclass(frozen=True)
class Sign(Rule):
    """The simulated level of Belloni and Chernozhukov (2011).

    It is c times the 1 − α quantile of the largest score ‖X′u‖∞, where uᵢ = 2wᵢ(τ − 1{Uᵢ ≤ τ}) for
    independent uniform Uᵢ: a random sign, at the median. The columns of X are taken net of the
    unpenalized ones. For tall, unweighted data with 5,000 rows or more on either side of the fit,
    the scores are drawn from their Gaussian limit, at a cost that does not grow with the rows.

    Parameters
    ----------
    c : float
        The margin by which λ should exceed the noise in the scores.
    alpha : float
        The chance that it does not.
    draws : int
        The number of simulated sign vectors.
    seed : int
        The seed. The same seed and data give the same level.
    """

    c: float = 1.0
    alpha: float = 0.05
    draws: int = 2000
    seed: int = 0

    name = "sign"
    source = "the simulated level of Belloni and Chernozhukov (2011)"
    loss = Quantile
    penalties = PENALTIES

    def __post_init__(self) -> None:
        _checks.number(self.c, "c")
        check_settings(self.alpha, self.draws, self.seed)

    def choose(self, setting: Setting) -> LamChoice:
        loss, problem = _check_loss(setting), setting.problem
        rng = np.random.default_rng(self.seed)
        rarer = setting.nobs * min(loss.quantile, 1 - loss.quantile)
        if rarer >= MANY_SIGNS and loss.weights is None and problem.design.is_tall:
            bare = setting._replace(unpenalized=Unpenalized())
            sizes = row_spread(loss) * simulate_gaussian(bare, rng, self.draws)[0]
            drawn = "the Gaussian limit of the residuals' signs"
        else:
            sizes, drawn = _largest_scores(problem, loss, rng, self.draws), "the residuals' signs"
        quantile = upper_quantile(sizes, self.alpha)
        lam, level = self.c * quantile, percent(1 - self.alpha)
        lines = [
            f"In {self.draws} draws of {drawn} on this design (seed {self.seed}), the {level} "
            f"quantile of the largest score is {quantile:.5g}.",
            f"{self.c:g} * {quantile:.5g} = {lam:.5g}.",
            Promise(
                f"The quantile exceeds the noise in every score with probability about {level}, "
                "whatever the scale and the tails of the noise, so it needs no tuning."
            ),
        ]
        return self._choice(
            lam,
            lines,
            sizes,
            c=self.c,
            alpha=self.alpha,
            quantile=quantile,
            n_draws=self.draws,
            seed=self.seed,
        )


@dataclass(frozen=True)
class Wang(Rule):
    """The level c·√(2V·n ln p) of Wang (2013), with V the smallest for which 2p^(1−V) ≤ α.

    That is c·√(2n ln(2p/α)). It rests on Hoeffding's inequality, which holds at every quantile but
    is loose far from the median. For columns that are not standardized, n stands for the largest
    squared length of one.

    Parameters
    ----------
    c : float
        The margin by which λ should exceed the noise in the scores.
    alpha : float
        The most that the chance of its failing to may be.
    """

    c: float = 1.1
    alpha: float = 0.05

    name = "wang"
    source = "Wang (2013)"
    loss = Quantile
    penalties = PENALTIES

    def __post_init__(self) -> None:
        _checks.number(self.c, "c")
        _checks.number(self.alpha, "alpha", high=1)

    def choose(self, setting: Setting) -> LamChoice:
        if _check_loss(setting).weights is not None:
            raise ValueError(
                "The rule 'wang' has no theory for observation weights. Use lam='sign', which has."
            )
        problem, p = setting.problem, setting.n_penalized
        square = problem.penalty.dual_norm(problem.norms.copy()) ** 2
        lam = self.c * sqrt(2 * square * log(2 * p / self.alpha))
        lines = [
            f"{self.c:g} * sqrt(2 * {square:.6g} * ln(2 * {p} / {self.alpha:g})) = {lam:.5g}, "
            f"where {square:.6g} is the largest squared length of a column.",
            Promise(
                "The root exceeds the noise in every score with probability at least "
                f"{percent(1 - self.alpha)}, whatever the scale and the tails of the noise."
            ),
        ]
        return self._choice(lam, lines, c=self.c, alpha=self.alpha, n=setting.nobs, p=p)


@dataclass(frozen=True)
class QinZhang(Rule):
    """The level √(0.5·n ln p), which Qin and Zhang tuned by simulation for `L1MinusL2`.

    Away from the median or with observation weights, it is multiplied by the standard deviation of
    a row's gradient, 2·√(τ(1 − τ)·mean(w²)), which is 1 in their setting.
    """

    name = "qin-zhang"
    source = "Qin and Zhang (2021)"
    loss = Quantile
    penalties = PENALTIES

    def choose(self, setting: Setting) -> LamChoice:
        spread = row_spread(_check_loss(setting))
        n, p = setting.nobs, setting.n_penalized
        if p == 1:
            raise UndefinedLevelError(
                "The rule 'qin-zhang' gives a level of zero for one penalized column. Use "
                "lam='sign' or a number."
            )
        lam = spread * sqrt(0.5 * n * log(p))
        lines = [
            f"sqrt(0.5 * {n} * ln({p})) = {lam / spread:.5g}.",
            "The level was tuned by simulation and promises no probability. It is low on purpose: "
            "the reweighting of 'l1-l2' removes the false picks that it lets in.",
        ]
        if spread != 1:
            lines[0] += f" Times {spread:.4g} for the quantile and the weights, it is {lam:.5g}."
        if not setting.standardized:
            lines.append(
                "It assumes columns of unit variance, which standardize=False may not give."
            )
        return self._choice(lam, lines, n=n, p=p, spread=spread)


def _check_loss(setting: Setting) -> Quantile:
    loss = setting.problem.loss
    assert isinstance(loss, Quantile)
    return loss


def row_spread(loss: Quantile) -> float:
    """Return the root mean square of the gradient at the true coefficients."""
    return sqrt(np.mean(-loss.lower * loss.upper))


def _largest_scores(
    problem: Problem, loss: Quantile, rng: np.random.Generator, draws: int
) -> Floats:
    """Simulate the dual norm of the scores, in blocks so that memory stays bounded."""
    design, (n, p) = problem.design, problem.design.shape
    roots = np.ones(n) if loss.weights is None else np.sqrt(loss.weights)
    # To first order, fitting the unpenalized columns acts on u as weighted least squares does.
    free = np.empty((n, 0))
    if (null_space := problem.penalty.null_space(p)) is not None:
        free = design.assemble(null_space) * roots[:, None]
        free = orth(free / np.linalg.norm(free, axis=0))
    sizes, block = np.empty(draws), max(1, BLOCK_ENTRIES // max(n, p))
    for first in range(0, draws, block):
        noise = rng.random((min(block, draws - first), n))
        np.subtract(loss.quantile, noise <= loss.quantile, out=noise)
        noise *= roots
        noise -= noise @ free @ free.T
        noise *= 2 * roots
        scores = np.ascontiguousarray(design.project(noise))
        sizes[first : first + block] = [problem.penalty.dual_norm(row) for row in scores]
    return sizes
