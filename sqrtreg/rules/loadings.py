"""Loadings that follow the noise in each column's score (Belloni, Chen, Chernozhukov, Hansen 2012).

They are found as in Stata's ``rlasso, sqrt``, in two rounds.
"""

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import SPANNED, Span, Standardized, Unpenalized
from sqrtreg.rules.covariance import Covariance

FIRST_GUESS = 5


def most_correlated(columns: Standardized) -> Indices:
    """Return the columns whose residual stands for the noise before anything is selected."""
    correlations = np.abs(columns.products) / columns.norms
    return np.argsort(-correlations, kind="stable")[:FIRST_GUESS]


def estimate_noise(
    columns: Standardized, response: Floats, chosen: Indices, fallback: Floats
) -> Floats:
    """Return the least squares residual on the `chosen` columns, or `fallback` if there is none."""
    if len(chosen) >= len(response):
        return fallback
    residual = Span(Unpenalized(), columns.design.columns(chosen)).residualize(response)
    return residual if np.linalg.norm(residual) > SPANNED * np.linalg.norm(response) else fallback


def with_robust_loadings(
    columns: Standardized, noise: Floats, covariance: Covariance
) -> Standardized:
    """Raise each loading by the factor by which its score varies more than under equal noise."""
    variances = covariance.score_variances(columns.design, noise / np.linalg.norm(noise))
    nobs = covariance.nobs or len(noise)
    return columns.divide(np.maximum(np.sqrt(nobs * variances) / columns.norms, 1.0))
