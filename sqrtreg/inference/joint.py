"""Inference on many estimates at once, from the largest of their t statistics."""

import numpy as np

from sqrtreg import _checks
from sqrtreg._typing import Floats
from sqrtreg.rules.covariance import symmetric_root


def draw_statistics(covariance: Floats, df: int | None, draws: int, seed: int) -> Floats:
    """Draw rows of absolute t statistics, correlated as the estimates are; normal without `df`.

    This is the Gaussian multiplier bootstrap of Chernozhukov, Chetverikov and Kato (2013), whose
    draws have just this law, at a cost that does not grow with the rows.
    """
    rng = np.random.default_rng(_checks.count(seed, "seed", low=0))
    deviations = np.sqrt(covariance.diagonal())
    deviations[deviations == 0] = 1.0
    root = symmetric_root(covariance / np.outer(deviations, deviations))
    statistics = np.abs(rng.standard_normal((_checks.count(draws, "draws"), len(root))) @ root)
    return statistics if df is None else statistics / np.sqrt(rng.chisquare(df, (draws, 1)) / df)


def step_down(observed: Floats, statistics: Floats) -> Floats:
    """Return the adjusted p-values of Romano and Wolf (2016), given `draw_statistics`."""
    order = np.argsort(np.abs(observed))
    # Each statistic is compared with the largest draw among itself and those smaller than it.
    largest = np.maximum.accumulate(statistics[:, order], axis=1)
    shares = (1 + (largest >= np.abs(observed)[order]).sum(axis=0)) / (1 + len(statistics))
    return np.maximum.accumulate(shares[::-1])[::-1][order.argsort()]
