"""The test that no penalized column matters (Chernozhukov, Chetverikov and Kato 2013)."""

from typing import Any, NamedTuple

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import SPANNED, Standardized, Unpenalized
from sqrtreg.losses import SquareRoot
from sqrtreg.penalties import L1
from sqrtreg.rules.base import Setting
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.simulation import simulate_noise
from sqrtreg.solvers import Problem


class SupScoreTest(NamedTuple):
    """A sup-score test.

    Attributes
    ----------
    statistic : float
        The largest score, in standard deviations.
    pvalue : float
        The chance of one as large under the null hypothesis.
    column : label or int
        The column that has it.
    """

    statistic: float
    pvalue: float
    column: Any


def sup_score_test(
    columns: Standardized,
    response: Floats,
    unpenalized: Unpenalized,
    covariance: Covariance,
    draws: int,
    seed: int,
) -> SupScoreTest:
    """Test that `response` is unrelated to all of `columns`, by a multiplier bootstrap."""
    length, nobs = np.linalg.norm(response), unpenalized.count(unpenalized.nobs or len(response))
    under_null = centered = equal_noise = np.square(columns.norms * length) / nobs
    if covariance.is_robust:
        under_null = covariance.score_variances(columns.design, response)
        centered = under_null + _centering(columns, response, covariance)
        # Two-way clustering can leave a score no variance, which is no evidence against the null.
        is_usable = np.minimum(under_null, centered) > SPANNED**2 * equal_noise
        under_null, centered = np.where(is_usable, [under_null, centered], equal_noise)

    # Deviations that impose the null keep the test's size when there are few rows or clusters.
    even = columns.divide(np.sqrt(under_null) / length)
    problem = Problem(even.design, even.norms, response, SquareRoot(), L1(), lam=0.0)
    setting = Setting(problem, unpenalized, True, covariance, response)
    sizes, lengths = simulate_noise(setting, np.random.default_rng(seed), draws)
    as_large = np.count_nonzero(sizes / lengths >= np.abs(even.products).max() / length)
    scores = np.abs(columns.products) / np.sqrt(centered)
    return SupScoreTest(
        float(scores.max()), float(as_large + 1) / (draws + 1), int(scores.argmax())
    )


def _centering(columns: Standardized, response: Floats, covariance: Covariance) -> Floats:
    """Return the change in each score's variance when its mean is taken from every row."""
    n = len(response)
    overlaps = sum(sign * (A.T @ (A @ np.ones(n))) for sign, A, _ in covariance.terms)
    means = columns.products / n
    return means * (means * np.sum(overlaps) - 2 * columns.design.rmatvec(overlaps * response))
