"""The level for the regressions of every column on the others."""

from dataclasses import dataclass
from math import sqrt

from scipy.special import betainccinv

from sqrtreg import _checks
from sqrtreg.rules.base import LamChoice, Rule, Setting, percent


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
        freedom = max(n - setting.unpenalized.rank - 1, 1)
        correlation = sqrt(betainccinv(0.5, freedom / 2, self.alpha / (p * (p - 1))))
        lam = sqrt(n) * correlation
        lines = [
            f"Pure noise has a correlation beyond {correlation:.4f} with probability "
            f"{self.alpha:g} / ({p} * {p - 1}), and sqrt({n}) * {correlation:.4f} = {lam:.5g}.",
            "For Gaussian data, no edge then joins independent parts of the graph, with "
            f"probability at least {percent(1 - self.alpha)}, so it needs no tuning.",
        ]
        return self._choice(lam, lines, alpha=self.alpha, n=n, p=p, correlation=correlation)
