"""Levels for the square-root loss that need only the shape of the design."""

from dataclasses import dataclass
from math import floor, log, sqrt

from scipy.special import ndtri

from sqrtreg import _checks
from sqrtreg.penalties import SparseGroup
from sqrtreg.penalties.base import Nonconvex, Penalty
from sqrtreg.rules.base import (
    GROUPED,
    LIKE_L1,
    LamChoice,
    Promise,
    Rule,
    Setting,
    percent,
    promise,
    with_stata_scale,
)


@dataclass(frozen=True)
class Belloni(Rule):
    """The asymptotic level c·Φ⁻¹(1 − α/2p) of Belloni, Chernozhukov and Wang (2011).

    For the m responses of `MultiSqrtLasso` it is √m times that under a group penalty, and has mp
    for p otherwise.

    Parameters
    ----------
    c : float
        The margin by which λ should exceed the noise in the scores.
    alpha : float
        The chance that it does not.
    """

    c: float = 1.1
    alpha: float = 0.05

    name = "belloni"
    source = "Belloni, Chernozhukov and Wang (2011)"
    penalties = LIKE_L1

    def __post_init__(self) -> None:
        _checks.number(self.c, "c")
        _checks.number(self.alpha, "alpha", high=1)

    def choose(self, setting: Setting) -> LamChoice:
        lam, lines = _bonferroni(setting, self.c, self.alpha)
        inputs = {"c": self.c, "alpha": self.alpha, "p": setting.n_penalized}
        return self._choice(lam, lines, None, **inputs)


@dataclass(frozen=True)
class RLasso(Rule):
    """The default of Stata's ``rlasso, sqrt``: the level of `Belloni` with α = 0.1/ln n.

    With clusters, n is their number: the smaller one, if they are two-way.

    Parameters
    ----------
    c : float
        The margin by which λ should exceed the noise in the scores.
    """

    c: float = 1.1

    name = "rlasso"
    source = "Stata's rlasso (Ahrens, Hansen and Schaffer 2020)"
    penalties = LIKE_L1

    def __post_init__(self) -> None:
        _checks.number(self.c, "c")

    def choose(self, setting: Setting) -> LamChoice:
        n = setting.covariance.n_clusters or setting.nobs
        alpha = 0.1 / log(max(n, 2))
        lam, lines = _bonferroni(setting, self.c, alpha)
        lines.insert(0, f"alpha = 0.1 / ln({n}) = {alpha:.4g}.")
        return self._choice(lam, lines, c=self.c, alpha=alpha, n=n, p=setting.n_penalized)


@dataclass(frozen=True)
class StuckyVanDeGeer(Rule):
    """The finite-sample level of Stucky and van de Geer (2017).

    It is √2·t/Δ + √2·(2 + √ln p), with t = √ln(4/α) and Δ = √(1 − t√(4/n)). Under a group
    penalty, p is the number of groups.

    Parameters
    ----------
    alpha : float
        The chance that their oracle inequality fails under Gaussian noise.
    """

    alpha: float = 0.05

    name = "stucky-van-de-geer"
    source = "Stucky and van de Geer (2017)"
    penalties = LIKE_L1 + GROUPED

    def __post_init__(self) -> None:
        _checks.number(self.alpha, "alpha", high=1)

    def choose(self, setting: Setting) -> LamChoice:
        n, penalty = setting.nobs, setting.problem.penalty
        p = penalty.n_groups if isinstance(penalty, SparseGroup) else setting.n_penalized
        t = sqrt(log(4 / self.alpha))
        if n <= 4 * t**2:
            raise ValueError(
                f"The rule {self.name!r} needs at least {floor(4 * t**2) + 1} rows at alpha = "
                f"{self.alpha:g}, and the data have {n}. Use lam='exact', which holds for any n."
            )
        delta = sqrt(1 - t * sqrt(4 / n))
        lam = sqrt(2) * (t / delta + 2 + sqrt(log(p)))
        lines = [
            f"t = sqrt(ln(4 / {self.alpha:g})) = {t:.4f}; "
            f"Delta = sqrt(1 - t * sqrt(4 / {n})) = {delta:.4f}.",
            f"sqrt(2) * (t / Delta + 2 + sqrt(ln({p}))) = {with_stata_scale(lam, n)}",
            promise(
                setting,
                Promise(
                    "Under Gaussian noise of any level, their oracle inequality then holds "
                    f"with probability {percent(1 - self.alpha)} in this sample. The bound is "
                    "conservative."
                ),
            ),
        ]
        return self._choice(lam, lines, alpha=self.alpha, n=n, p=p, t=t, delta=delta)


@dataclass(frozen=True)
class Radius(Rule):
    """The level √(nδ), at which the fit is robust within a Wasserstein radius δ.

    The fit then minimizes the worst mean squared error over all distributions that the data can be
    moved to at an average cost of δ (Chu, Toh and Zhang 2022, theorem 4).

    Parameters
    ----------
    delta : float
        The radius. Moving a row's standardized regressors by Δ costs P*(Δ)², with P* the penalty's
        dual norm: under l1, the square of the largest change in standard deviations.
    """

    delta: float

    name = "radius"
    source = "a Wasserstein radius (Chu, Toh and Zhang 2022)"

    def __post_init__(self) -> None:
        _checks.number(self.delta, "delta", closed=True)

    def covers(self, penalty: Penalty) -> bool:
        return penalty.is_norm and not isinstance(penalty, Nonconvex)

    def choose(self, setting: Setting) -> LamChoice:
        n = setting.nobs
        lam = sqrt(n * self.delta)
        lines = [f"sqrt({n} * {self.delta:g}) = {with_stata_scale(lam, n)}"]
        return self._choice(lam, lines, delta=self.delta, n=n)


def _bonferroni(setting: Setting, c: float, alpha: float) -> tuple[float, list[str]]:
    p = setting.n_penalized
    lam = -c * ndtri(alpha / (2 * p))
    scores = f"all {p} scores" if p > 1 else "the score"
    return lam, [
        f"{c:g} * inverse normal(1 - {alpha:.4g} / (2 * {p})) = "
        f"{with_stata_scale(lam, setting.nobs)}",
        promise(
            setting,
            Promise(
                f"It exceeds the noise in {scores} with probability about "
                f"{percent(1 - alpha)}, whatever the noise level, so it needs no tuning."
            ),
        ),
    ]
