"""Levels for the square-root loss that are simulated given the design."""

from dataclasses import dataclass
from math import pi, sqrt
from typing import Any

import numpy as np

from sqrtreg import _checks
from sqrtreg._typing import Floats
from sqrtreg.rules.base import LamChoice, Promise, Rule, Setting, percent, with_stata_scale
from sqrtreg.rules.simulation import (
    check_settings,
    simulate,
    simulate_gaussian,
    simulate_noise,
    upper_quantile,
)


@dataclass(frozen=True)
class Exact(Rule):
    """The exact level of Belloni, Chernozhukov and Wang (2011).

    It is c times the 1 − α quantile of P*(X′ε)/‖ε‖, where P* is the penalty's dual norm. It allows
    for the correlation of the columns, so it is usually below the level of `Belloni`. Under a
    robust `cov_type`, ε is the residual times Gaussian multipliers, one per row or cluster. For
    `MultiSqrtLasso`, each response has its own independent ε, divided by its own length.

    Parameters
    ----------
    c : float
        The margin by which λ should exceed the noise in the scores.
    alpha : float
        The chance that it does not.
    noise : scipy.stats distribution or list of them, optional
        The law of ε up to scale, such as ``scipy.stats.t(4)``; Gaussian by default. A list gives
        the semi-exact level, the largest over its members.
    draws : int
        The number of simulated noise vectors.
    seed : int
        The seed. The same seed and data give the same level.
    """

    c: float = 1.1
    alpha: float = 0.05
    noise: Any = None
    draws: int = 5000
    seed: int = 0

    name = "exact"
    source = "the exact level of Belloni, Chernozhukov and Wang (2011)"

    def __post_init__(self) -> None:
        _checks.number(self.c, "c")
        check_settings(self.alpha, self.draws, self.seed)
        if not self._laws or not all(law is None or _can_draw(law) for law in self._laws):
            raise TypeError(
                "`noise` must be a scipy.stats distribution, such as scipy.stats.t(4), or a list "
                f"of them, not {self.noise!r}."
            )

    @property
    def _laws(self) -> list[Any]:
        return list(self.noise) if isinstance(self.noise, list | tuple) else [self.noise]

    def choose(self, setting: Setting) -> LamChoice:
        if setting.covariance.is_robust and self.noise is not None:
            raise ValueError(
                f"Under cov_type={setting.covariance.name!r} the rule takes the noise from the "
                "residuals. Leave `noise` out, or use cov_type='nonrobust'."
            )
        samples = [self._largest_scores(setting, law) for law in self._laws]
        quantiles = [upper_quantile(sample, self.alpha) for sample in samples]
        worst = int(np.argmax(quantiles))
        lam = self.c * quantiles[worst]
        names = [_describe(law) for law in self._laws]
        if setting.covariance.is_robust:
            names = [f"{setting.covariance.name} multiplier"]
        found = [f"{q:.4f} for {name} noise" for q, name in zip(quantiles, names, strict=True)]
        level = percent(1 - self.alpha)
        promised = f"about {level}" if setting.covariance.is_robust else f"{level} in this sample"
        lines = [
            f"In {self.draws} draws on this design (seed {self.seed}), the {level} quantile of the "
            f"largest score is {', '.join(found)}."
            + (" The semi-exact level takes the largest." if len(found) > 1 else ""),
            f"{self.c:g} * {quantiles[worst]:.4f} = {self._level(lam, setting)}",
            Promise(
                f"The quantile exceeds such noise in every score with probability {promised}, "
                "whatever the noise level, so it needs no tuning."
            ),
            *self._caveats(setting),
        ]
        return self._choice(
            lam,
            lines,
            samples[worst],
            c=self.c,
            alpha=self.alpha,
            noise=names,
            quantile=quantiles[worst],
            n_draws=self.draws,
            seed=self.seed,
        )

    def _level(self, lam: float, setting: Setting) -> str:
        return with_stata_scale(lam, setting.nobs)

    def _caveats(self, setting: Setting) -> list[str]:
        return []

    def _largest_scores(self, setting: Setting, law: Any) -> Floats:
        rng = np.random.default_rng(self.seed)
        if law is None:
            sizes, lengths = simulate_noise(setting, rng, self.draws)
        else:
            sizes, lengths = simulate(setting, lambda shape: draw(law, shape, rng), self.draws)
        self._check_draws(lengths, law)
        # A discrete law can draw a constant vector, which has no score.
        return np.divide(sizes, lengths, out=np.zeros(self.draws), where=lengths > 0)

    def _check_draws(self, lengths: Floats, law: Any) -> None:
        if not (np.isfinite(lengths).all() and lengths.any()):
            raise ValueError(
                f"`noise` {_describe(law)} gives draws that are constant or not finite. Check its "
                "parameters."
            )


@dataclass(frozen=True)
class Blanchet(Rule):
    """The distributionally robust level of Blanchet, Kang and Murthy (2019).

    It is √(π/(π−2)) times the 1 − α quantile of P*(Z), for Z ~ N(0, X′X/n).

    Parameters
    ----------
    alpha : float
        The chance that no distribution near the data makes the true coefficients optimal.
    draws : int
        The number of simulated vectors Z.
    seed : int
        The seed. The same seed and data give the same level.
    """

    alpha: float = 0.05
    draws: int = 5000
    seed: int = 0

    name = "blanchet"
    source = "Blanchet, Kang and Murthy (2019)"

    def __post_init__(self) -> None:
        check_settings(self.alpha, self.draws, self.seed)

    def choose(self, setting: Setting) -> LamChoice:
        sizes, _ = simulate_gaussian(setting, np.random.default_rng(self.seed), self.draws)
        sizes /= sqrt(setting.nobs)
        quantile = upper_quantile(sizes, self.alpha)
        lam = sqrt(pi / (pi - 2)) * quantile
        level = percent(1 - self.alpha)
        lines = [
            f"In {self.draws} draws of Z ~ N(0, X'X / n) (seed {self.seed}), the {level} quantile "
            f"of its dual norm is {quantile:.4f}.",
            f"sqrt(pi / (pi - 2)) * {quantile:.4f} = {with_stata_scale(lam, setting.nobs)}",
            Promise(
                f"With probability about {level}, the fit then guards against a set of "
                "distributions that includes one under which the true coefficients are optimal."
            ),
        ]
        return self._choice(
            lam,
            lines,
            sizes,
            alpha=self.alpha,
            quantile=quantile,
            n_draws=self.draws,
            seed=self.seed,
        )


def _can_draw(law: Any) -> bool:
    """Tell whether `law` is a scipy distribution, old style or new, with its shape set."""
    return (hasattr(law, "rvs") and not getattr(law, "numargs", 0)) or hasattr(law, "icdf")


def draw(law: Any, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Draw from a scipy distribution, old style or new."""
    if hasattr(law, "rvs"):
        return np.asarray(law.rvs(size=shape, random_state=rng), dtype=np.float64)
    return np.asarray(law.sample(shape, rng=rng), dtype=np.float64)


def _describe(law: Any) -> str:
    if law is None:
        return "Gaussian"
    if not hasattr(law, "dist"):
        return str(getattr(law, "name", law))
    settings = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
    return f"{law.dist.name}({', '.join(settings)})"
