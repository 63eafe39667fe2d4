"""Whether the chosen covariance is plainly too small on the data at hand.

Each check estimates how often a 95% interval would cover, and speaks only if that is clearly less.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Effects, Unpenalized, leave_out
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.time_series import autocorrelation_bias

# Estimates of coverage below these count as too low: the second if the estimate is noisy, and the
# third for a type that has no correction for degrees of freedom, which users know it lacks.
LOW, CLEARLY_LOW, VERY_LOW = 0.925, 0.915, 0.9
# The chance of a false alarm from each test of the noise.
ALARM = 0.005
# With this many effective rows or clusters, a corrected sandwich needs no second opinion.
PLENTY = 200


class Shortfall(NamedTuple):
    """For each estimate, whether its standard error is too small; why; and the way out."""

    is_short: np.ndarray
    reason: str
    advice: str


def shortfalls(
    covariance: Covariance,
    influence: Floats,
    residual: Floats,
    fitted: Unpenalized,
    is_sorted: bool,
) -> Iterator[Shortfall]:
    """Check the covariance of estimates whose error is `influence` times the noise.

    If the response `is_sorted`, the order of the rows says nothing about their dependence.
    """
    df = covariance.df_inference or len(residual) - fitted.rank
    critical = float(stdtrit(df, 0.975) if covariance.use_t else ndtri(0.975))
    if covariance.name == "cluster":
        for codes in covariance.clusterings:
            yield Shortfall(
                _is_overfitted(covariance, codes, influence, residual, fitted, critical),
                f"the {codes.max() + 1} clusters are too few or too uneven for the usual formula",
                "Use cluster=, which is cov_type='CR3'",
            )
    if covariance.clusterings:
        return
    scores = influence * residual
    # This comes first, since the next checks take the rows to be independent.
    if covariance.times is None and not is_sorted:
        yield Shortfall(
            _is_serial(scores, fitted),
            "the noise moves together in neighboring rows",
            "If the rows come in groups, use cluster=; if in order of time, cov_type='EWC'",
        )
    if not covariance.is_robust:
        yield Shortfall(
            _is_uneven(influence, residual, fitted),
            "the noise is larger in the rows that the estimate rests on",
            "Use cov_type='HC3'",
        )
    elif covariance.name in ("HC0", "HC1"):
        rows = np.arange(len(residual))
        yield Shortfall(
            _is_overfitted(covariance, rows, influence, residual, fitted, critical),
            "the fit uses up much of the residual in the rows that the estimate rests on",
            "Use cov_type='HC3'",
        )
    if covariance.times is None:
        return
    yield Shortfall(
        _is_persistent(covariance, influence, residual, fitted, critical),
        f"the series is too short or too persistent for {covariance}",
        PERSISTENT[covariance.name],
    )
    if not covariance.use_correction:
        kept = 1 / _correction(fitted, len(residual))
        yield Shortfall(
            np.full(len(scores), _coverage(critical, kept) < VERY_LOW),
            f"it ignores that the fit uses {fitted.rank} degrees of freedom",
            "Set 'use_correction': True in cov_kwds",
        )


PERSISTENT = {
    "HAC": "Use cov_type='EWC', or cluster= with about ten blocks of time",
    "EWC": "Use cluster= with about ten blocks of time, or fewer 'cosines'",
    "hac-panel": "Use cluster= with the panels, which is cov_type='CR3'",
    "hac-groupsum": "Use cluster= with about ten blocks of time, which is cov_type='CR3'",
}


def _coverage(critical: float, ratio: Floats | float, df: Floats | float | None = None) -> Floats:
    """Return the coverage if the variance is estimated at `ratio` times the truth, on `df`."""
    limit = critical * np.sqrt(ratio)
    return 2 * (ndtr(limit) if df is None else stdtr(df, limit)) - 1


def _correction(fitted: Unpenalized, n: int) -> float:
    return fitted.count(n) / (n - fitted.rank)


def _alarm(count: int) -> float:
    return float(-ndtri(ALARM / count))


def _is_uneven(influence: Floats, residual: Floats, fitted: Unpenalized) -> np.ndarray:
    """Test if squared residuals rise with squared influence, as Koenker (1981) does."""
    weights, squares = (np.square(fitted.counted(each)) for each in (influence, residual))
    weights /= weights.sum(axis=1, keepdims=True)
    ratios = weights @ squares / squares.mean()
    errors = squares.std() / squares.mean() * np.linalg.norm(weights - 1 / len(squares), axis=1)
    errors *= _correction(fitted, len(residual)) ** 0.5
    is_low = _coverage(float(ndtri(0.975)), 1 / ratios.clip(min=1.0)) < LOW
    return is_low & (ratios - 1 > _alarm(len(ratios)) * errors)


def _is_serial(scores: Floats, fitted: Unpenalized) -> np.ndarray:
    """Test if scores move with the next row's, as in time, or with those nearby, as in a group."""
    (count, n), critical = scores.shape, float(ndtri(0.975))
    products, squares = scores[:, 1:] * scores[:, :-1], np.square(scores).sum(axis=1)
    sums = products.sum(axis=1)
    correlations = (sums / squares).clip(0.0, 1.0)
    is_clear = sums > _alarm(count) * np.linalg.norm(products, axis=1)
    # Removing a group's mean makes neighbors' scores alike, which the degrees of freedom allow for.
    is_clear &= not isinstance(fitted.innermost, Effects)
    ratios = np.where(is_clear, (1 - correlations) / (1 + correlations), 1.0)

    starts = np.arange(0, n, int(n**0.4))
    within = np.square(np.add.reduceat(scores, starts, axis=1))
    within -= np.add.reduceat(np.square(scores), starts, axis=1)
    excess = within.sum(axis=1)
    allowed = squares * _correction(fitted, n)
    excess -= allowed - squares
    is_clear = excess > _alarm(count) * np.linalg.norm(within, axis=1)
    ratios = np.minimum(ratios, allowed / (allowed + is_clear * excess))
    return _coverage(critical, ratios) < CLEARLY_LOW


def _is_overfitted(
    covariance: Covariance,
    codes: Indices,
    influence: Floats,
    residual: Floats,
    fitted: Unpenalized,
    critical: float,
) -> np.ndarray:
    """Compare the sandwich over the rows or clusters in `codes` with a nearly unbiased one."""

    def sums(values: Floats) -> Floats:
        return np.array([np.bincount(codes, row) for row in values])

    shares, n = sums(np.square(influence)), len(codes)
    effective = np.square(shares.sum(axis=1)) / np.square(shares).sum(axis=1)
    if effective.min() > PLENTY and (covariance.use_correction or 20 * fitted.rank < n):
        return np.zeros(len(influence), bool)
    # Plain residuals err low and left-out ones high, by about the same factor.
    plain, left_out = (
        np.linalg.norm(sums(influence * each), axis=1)
        for each in (residual, leave_out(fitted, codes, residual))
    )
    ratios = covariance.correction(shares.shape[1], n, fitted) * plain / left_out
    return _coverage(critical, ratios, np.maximum(effective - 1, 1)) < (
        LOW if covariance.use_correction else VERY_LOW
    )


def _is_persistent(
    covariance: Covariance,
    influence: Floats,
    residual: Floats,
    fitted: Unpenalized,
    critical: float,
) -> np.ndarray:
    """Find how much of the long-run variance is missed: by too few lags, and by overfitting."""
    assert covariance.times is not None
    scores, wider, n = influence * residual, covariance.wider(), len(residual)

    def variances(kind: Covariance, values: Floats) -> Floats:
        return np.square(kind.terms[0].matrix @ values.T).sum(axis=0)

    narrow, wide = variances(covariance, scores), variances(wider, scores)
    is_larger = wide > narrow * (1 + _alarm(len(scores)) * (2 / wider.effective_count) ** 0.5)
    ratios, correction = (
        np.where(is_larger, narrow / wide, 1.0),
        _correction(fitted, n),
    )
    if covariance.panels is not None:
        # The correction counts effects within panels, and so makes up for some of what is missed.
        ratios *= correction if covariance.use_correction else 1.0
    else:
        series = np.array([np.bincount(covariance.times, row) for row in scores])
        biases = [autocorrelation_bias(each, covariance.maxlags, covariance.df) for each in series]
        ratios = np.minimum(ratios, biases)
    if covariance.name == "HAC":
        restored = variances(covariance, influence * covariance.restore(residual, fitted))
        ratios *= np.minimum(correction * narrow / restored, 1.0)
    return _coverage(critical, ratios, covariance.effective_count) < CLEARLY_LOW
