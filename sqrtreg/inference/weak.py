"""The sup-score test of an effect, which holds however weak or many the instruments are.

It is that of Belloni, Chen, Chernozhukov and Hansen (2012, section 4.2): at the true effect, no
instrument is correlated with the structural residual.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sqrtreg._typing import Floats, Indices
from sqrtreg.inference.selection import Selector
from sqrtreg.models.nodewise import Regressions, union
from sqrtreg.rules.covariance import Covariance, without_negative_part


class InstrumentScores(NamedTuple):
    """Each instrument's products with y and the endogenous columns, and their covariance.

    Attributes
    ----------
    positions : ndarray
        The q instruments that the controls do not span.
    sums, covariances : ndarray
        Of shape (q, 1 + k) and (q, 1 + k, 1 + k), for k endogenous columns.
    """

    positions: Indices
    sums: Floats
    covariances: Floats

    def test(self, effects: Floats) -> tuple[float, float, int]:
        """Return the largest standardized score, its Bonferroni p-value, and its instrument."""
        self._require_instruments()
        weights = np.append(1.0, -effects)
        variances = (self.covariances @ weights @ weights).clip(min=np.finfo(float).tiny)
        scores = np.abs(self.sums @ weights) / np.sqrt(variances)
        pvalue = min(2 * len(scores) * ndtr(-scores.max()), 1.0)
        return float(scores.max()), float(pvalue), int(self.positions[scores.argmax()])

    def accepted(self, alpha: float) -> list[tuple[float, float]]:
        """Return the values of a single effect that `test` does not reject, as intervals.

        An instrument rejects where a quadratic in the effect is positive, so no grid is needed.
        """
        self._require_instruments()
        critical = ndtri(alpha / (2 * len(self.sums)))
        forms = self.sums[:, :, None] * self.sums[:, None] - critical**2 * self.covariances
        rejected = [part for (c, b), (_, a) in forms.tolist() for part in _positive(a, b, c)]
        intervals, start = [], -inf
        for low, high in [*sorted(rejected), (inf, inf)]:
            if start < low:
                intervals.append((start, low))
            start = max(start, high)
        return intervals

    def _require_instruments(self) -> None:
        if not len(self.positions):
            raise ValueError(
                "The controls span every instrument, so the data say nothing about the effect. "
                "Give an instrument that is excluded from the controls."
            )


def _positive(a: float, b: float, c: float) -> list[tuple[float, float]]:
    """Return the intervals on which ax² - 2bx + c is positive."""
    if (discriminant := b * b - a * c) <= 0:
        return [(-inf, inf)] if a > 0 or c > 0 else []
    # This form of the roots does not cancel.
    larger = b + discriminant**0.5 * (1 if b >= 0 else -1)
    low, high = sorted([c / larger, larger / a if a else larger * inf])
    return [(-inf, low), (high, inf)] if a >= 0 else [(low, high)]


def score_instruments(
    regressions: Regressions,
    selector: Selector,
    responses: Floats,
    instruments: Indices,
    covariance: Covariance,
) -> InstrumentScores:
    """Score each instrument, less the controls selected for it or for any of `responses`."""
    used = np.union1d(union(*(selector.for_outcome(r, []) for r in responses)), selector.forced)
    shared = fitted = regressions.span(used)
    added = used[:0]
    positions, sums, covariances = [], [], []
    for part in regressions.design.slabs(instruments):
        selections = selector.for_treatments(list(regressions.design.columns(part).T), False)
        for position, selection in zip(part, selections, strict=True):
            # Instruments in a row often add the same controls: none, or all.
            if not np.array_equal(more := np.setdiff1d(selection.columns, used), added):
                added, fitted = more, regressions.span(more, shared)
            own = regressions.span(np.array([position]), fitted)
            if len(own.independent):
                residuals = fitted.residualize(responses)
                matrix = covariance.of_sums(own.directions.T, residuals, fitted)
                is_two_way = len(covariance.clusterings) == 2
                positions.append(position)
                sums.append(residuals @ own.directions[:, 0])
                covariances.append(without_negative_part(matrix) if is_two_way else matrix)
    return InstrumentScores(np.array(positions, np.intp), np.array(sums), np.array(covariances))
