"""Loadings that follow the noise in each column's score (Belloni, Chen, Chernozhukov, Hansen 2012).

They are found as in Stata's ``rlasso, sqrt``, in two rounds.
"""

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import SPANNED, Span, Standardized, Unpenalized, leave_out
from sqrtreg.rules.covariance import Covariance

FIRST_GUESS = 5


def most_correlated(columns: Standardized) -> Indices:
    """Return the columns whose residual stands for the noise before anything is selected."""
    correlations = np.abs(columns.products) / columns.norms
    return np.argsort(-correlations, kind="stable")[:FIRST_GUESS]


def estimate_noise(
    columns: Standardized,
    response: Floats,
    chosen: Indices,
    fallback: Floats,
    blocks: Indices | None = None,
) -> Floats:
    """Return the least squares residual on the `chosen` columns, or `fallback` if there is none.

    The rows of each of the `blocks` get their residual from a fit to the others, which cannot have
    fitted away the noise that they share.
    """
    if len(chosen) >= response.shape[-1]:
        return fallback
    span = Span(Unpenalized(), columns.design.columns(chosen))
    residual = span.residualize(response)
    if np.linalg.norm(residual) <= SPANNED * np.linalg.norm(response):
        return fallback
    return residual if blocks is None else leave_out(span, blocks, residual)


def with_robust_loadings(
    columns: Standardized, noise: Floats, covariance: Covariance, nobs: int
) -> Standardized:
    """Raise each loading by the factor by which its score varies more than under equal noise."""
    variances = covariance.score_variances(columns.design, noise / np.linalg.norm(noise))
    return columns.divide(np.maximum(np.sqrt(nobs * variances) / columns.norms, 1.0))
