"""The level for the regressions of every column on the others."""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
from scipy.special import betainccinv, ndtri

from sqrtreg import _checks
from sqrtreg._typing import Floats
from sqrtreg.design import Design
from sqrtreg.rules.base import LamChoice, Promise, Rule, Setting, percent
from sqrtreg.rules.promises import TOLERATED, Doubt
from sqrtreg.rules.simulation import upper_quantile

# Shuffling is done on a dense copy of at most this many entries.
MAX_SHUFFLED = 2**25
# As many shuffles as take this many operations, within these limits at alpha = 0.05.
SHUFFLE_FLOPS, MIN_SHUFFLES, MAX_SHUFFLES = 2e10, 39, 199
HEAVY = "the columns have heavy tails, so that independent ones can look correlated"
TRANSFORM = "Taking logs or normal scores of the columns first finds more of the true edges"


@dataclass(frozen=True)
class Graph(Rule):
    """The default level of `TIGER`, which bounds the chance of a false edge in the whole graph.

    The score of an independent Gaussian column is √n times a sample correlation, whose law is
    known exactly. λ is its quantile at α/(p(p − 1)), for the p − 1 scores of each of p nodes. So
    with probability at least 1 − α, no edge joins two parts of the graph that are independent of
    each other. The argument is that of Meinshausen and Bühlmann (2006).

    Parameters
    ----------
    alpha : float
        The chance of any such edge.
    """

    alpha: float = 0.05

    name = "graph"
    source = "a bound over the whole graph, after Meinshausen and Bühlmann (2006)"
    penalties = ("l1",)

    def __post_init__(self) -> None:
        _checks.number(self.alpha, "alpha", high=1)

    def choose(self, setting: Setting) -> LamChoice:
        n, p = setting.nobs, setting.n_penalized + 1
        freedom = max(n - setting.rank - 1, 1)
        correlation = sqrt(betainccinv(0.5, freedom / 2, self.alpha / (p * (p - 1))))
        lam = sqrt(n) * correlation
        lines = [
            f"Pure noise has a correlation beyond {correlation:.4f} with probability "
            f"{self.alpha:g} / ({p} * {p - 1}), and sqrt({n}) * {correlation:.4f} = {lam:.5g}.",
            Promise(
                "For Gaussian data, no edge then joins independent parts of the graph, with "
                f"probability at least {percent(1 - self.alpha)}, so it needs no tuning."
            ),
        ]
        return self._choice(lam, lines, alpha=self.alpha, n=n, p=p, correlation=correlation)


def keep_promise(choice: LamChoice, design: Design, may_change: bool) -> LamChoice:
    """Check the level against shuffled columns, if those have heavier tails than Gaussian ones.

    If it is too low, raise it or, unless it `may_change`, withdraw its promise.
    """
    if not choice.promise or not _has_heavy_pair(design):
        return choice
    (n, p), alpha = design.shape, choice.inputs["alpha"]
    if choice.rule != Graph.name or n * p > MAX_SHUFFLED:
        return Doubt(HEAVY, TRANSFORM).withdraw(choice)
    draws = int(np.clip(SHUFFLE_FLOPS / (n * p * (p + 100)), MIN_SHUFFLES, MAX_SHUFFLES))
    largest = _largest_when_shuffled(design, max(draws, ceil(2 / alpha) - 1))
    if np.mean(largest > choice.lam) <= TOLERATED * alpha:
        return choice
    if not may_change:
        return Doubt(HEAVY, f"lam='auto' allows for that. {TRANSFORM}").withdraw(choice)
    # The margin keeps out a pair whose score ties with the quantile, as those of dummies can.
    lam = (1 + 1e-6) * upper_quantile(largest, alpha)
    promised = (
        "No edge then joins independent parts of the graph, with probability about "
        f"{percent(1 - alpha)}."
    )
    rationale = (
        f"In {len(largest)} shuffles of each column, the {percent(1 - alpha)} quantile of the "
        f"largest score is {lam:.5g}. The Gaussian level, {choice.lam:.5g}, is too low, because "
        f"{HEAVY}.\n{promised}\n{TRANSFORM}."
    )
    inputs = choice.inputs | {"correlation": lam / sqrt(n), "n_draws": len(largest)}
    return LamChoice(lam, choice.rule, choice.source, inputs, rationale, promise=promised)


def _has_heavy_pair(design: Design) -> bool:
    """Tell whether two columns have heavy tails. A correlation is unharmed by only one."""
    (n, p), excess = design.shape, []
    for part in design.slabs(np.arange(p)):
        squares = np.square(design.columns(part))
        excess.append(np.einsum("ij,ij->j", squares, squares) / n - 3)
    # A sample kurtosis is skewed, which the factor of two allows for.
    return bool(np.sort(np.concatenate(excess))[-2] > -2 * ndtri(0.05 / p) * sqrt(24 / n))


def _largest_when_shuffled(design: Design, draws: int) -> Floats:
    """Return the largest score of any pair, after each of `draws` shuffles of every column."""
    n, p = design.shape
    rows, rng = np.ascontiguousarray(design.columns(np.arange(p)).T), np.random.default_rng(0)
    largest, height = np.zeros(draws), max(MAX_SHUFFLED // (8 * p), 1)
    for draw in range(draws):
        rng.permuted(rows, axis=1, out=rows)
        for first in range(0, p, height):
            products = rows[first : first + height] @ rows[first:].T
            np.fill_diagonal(products, 0.0)
            largest[draw] = max(largest[draw], products.max(), -products.min())
    return largest / sqrt(n)
