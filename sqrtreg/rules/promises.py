"""Whether the data bear out the probability that a rule states.

A rule promises that noise stays out with some probability, if every score is about Gaussian with
the variance that its loading allows for. These are the checks of that assumption.
"""

from collections.abc import Callable
from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sqrtreg._typing import Floats
from sqrtreg.design import Design
from sqrtreg.rules.base import USUAL_MARGIN, LamChoice
from sqrtreg.rules.covariance import Covariance, each_row

# A promise is contradicted if noise would enter this many times as often as it says.
TOLERATED = 1.5
# Gaussian noise has moments beyond this many standard errors in about one sample of a hundred.
ATYPICAL = 3.0
# Dependence in wide data is judged on this many columns, and heteroskedasticity on the worst few.
MAX_SAMPLED, MAX_SUSPECTS = 100, 20


class Doubt(NamedTuple):
    """Why a promise does not hold, and the way out."""

    reason: str
    advice: str

    def withdraw(self, choice: LamChoice) -> LamChoice:
        """Return the choice with this doubt in place of its promise."""
        return choice.without_promise(
            f"It may let noise in more often than the rule says: {self.reason}. {self.advice}."
        )


def looks_gaussian(residual: Floats) -> bool:
    """Tell whether the third and fourth moments are those of Gaussian noise of one size."""
    n, squares = len(residual), residual * residual
    if not (variance := squares.sum() / n):
        return True
    squares /= variance
    skewness, kurtosis = squares @ residual / (n * variance**0.5), squares @ squares / n - 3
    return bool(abs(skewness) < ATYPICAL * (6 / n) ** 0.5 and kurtosis < ATYPICAL * (24 / n) ** 0.5)


def variance_ratios(design: Design, norms: Floats, noise: Floats, nobs: int) -> Floats:
    """Return each score's robust variance, over what noise of one size would give it."""
    n, length = len(noise), np.linalg.norm(noise)
    return nobs * each_row(n).score_variances(design, noise / (length or 1.0)) / np.square(norms)


def lets_noise_in(choice: LamChoice, ratios: Floats) -> bool:
    """Tell whether Gaussian scores with these `ratios` to the assumed variance break the promise.

    Every rule is judged by the closed form for l1, since they all make the same assumption.
    """
    alpha, margin = choice.inputs["alpha"], choice.inputs.get("c", USUAL_MARGIN)
    level = -margin * ndtri(alpha / (2 * len(ratios)))
    return bool(2 * ndtr(-level / np.sqrt(ratios.clip(min=1e-12))).sum() > TOLERATED * alpha)


def is_heteroskedastic(
    design: Design, noise: Floats, ratios: Floats, counted: Callable[[Floats], Floats]
) -> bool:
    """Tell whether the noise grows with one of the columns that have the largest `ratios`.

    The test is on ranks, so that a few large residuals, as skewed noise has, do not count.
    `counted` keeps the rows that do.
    """
    sizes = np.unique(np.abs(counted(noise)), return_inverse=True, return_counts=True)
    ranks = (sizes[2].cumsum() - sizes[2] / 2)[sizes[1]]
    ranks -= ranks.mean()
    squares = np.square(counted(design.columns(np.sort(np.argsort(-ratios)[:MAX_SUSPECTS])).T)).T
    squares -= squares.mean(axis=0)
    errors = np.linalg.norm(squares, axis=0) * ranks.std()
    return bool((ranks @ squares > -ndtri(0.0005 / len(ratios)) * errors).any())


def dependence(
    choice: LamChoice, design: Design, residual: Floats, covariance: Covariance
) -> Doubt | None:
    """Doubt a promise if the scores move together over more rows than `covariance` allows."""
    n = len(residual)
    if covariance.clusterings:
        return None
    if covariance.times is not None:
        narrow, wide = covariance, covariance.wider()
        doubt = Doubt(
            f"the noise persists for longer than {covariance} allows",
            "Allow for longer lags, or cluster by long blocks of time",
        )
    elif abs(residual[1:] @ residual[:-1]) > ATYPICAL * (residual @ residual) / n**0.5:
        blocks = np.arange(n) // int(n**0.4)
        narrow, wide = each_row(n), Covariance("cluster", clusterings=(blocks,)).with_terms(n)
        doubt = Doubt(
            "the noise moves together in neighboring rows",
            "Use cov_type='cluster' if the rows come in groups, or 'HAC' for a time series",
        )
    else:
        return None
    return doubt if _inflates(choice, design, residual, narrow, wide) else None


def is_sorted(response: Floats) -> bool:
    """Tell whether the rows are in the order of the response, which makes neighbors alike."""
    steps = response[1:] - response[:-1]
    return bool(steps.min() >= 0 or steps.max() <= 0)


def scarcity(choice: LamChoice, design: Design, residual: Floats, covariance: Covariance) -> str:
    """Say so if robust loadings rest on too few independent sums, which makes them too small."""
    # The deeper in the tail the largest score lies, the more it takes. Simulation set the bound.
    count, enough = (
        covariance.effective_count,
        log(2 * design.shape[1] / choice.inputs["alpha"]) ** 2,
    )
    if count >= enough:
        return ""
    # No loading is below the plain one, which is enough if the rows are in fact independent.
    rows = each_row(len(residual))
    if covariance.nobs is None and not _inflates(choice, design, residual, rows, covariance):
        return ""
    if covariance.n_clusters is None:
        return f"the loadings rest on only about {count:.0f} independent stretches of time"
    worth = f", worth {count:.0f} of equal size" if count < 0.9 * covariance.n_clusters else ""
    return f"the loadings rest on only {covariance.n_clusters} clusters{worth}"


def _inflates(
    choice: LamChoice, design: Design, residual: Floats, narrow: Covariance, wide: Covariance
) -> bool:
    """Tell whether the promise fails if the scores vary as under `wide`, and not `narrow`."""
    p = design.shape[1]
    sample = np.arange(0, p, -(-p // MAX_SAMPLED) if p > 4 * MAX_SAMPLED else 1)
    # A sample is a copy, and so pays only if it is a small part of the design.
    part = design if len(sample) == p else design.take(sample, np.ones(len(sample)))
    assumed, actual = (each.score_variances(part, residual) for each in (narrow, wide))
    # Each ratio is noisy, and only their mean is to be trusted.
    ratio = np.divide(actual, assumed, out=np.ones(len(sample)), where=assumed > 0).mean()
    error = (2 / (wide.effective_count * len(sample))) ** 0.5
    return lets_noise_in(choice, np.broadcast_to(ratio - error, p))
