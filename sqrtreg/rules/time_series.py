"""The sums whose squares estimate a long-run variance: moving windows, and cosines."""

import numpy as np
from scipy.fft import dct, idct
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sqrtreg._typing import Floats, Indices, Matrix

# Longer windows come from running totals, whose cost does not grow with their length.
MAX_STORED_LAGS, MAX_STORED_ENTRIES = 64, 10**7


def windows(times: Indices, maxlags: int) -> Matrix:
    """Return moving sums over the rows' `times`, whose squares have Bartlett's weights.

    That is the variance of Newey and West (1987) or, if rows share times, of Driscoll and Kraay
    (1998).
    """
    periods, nobs = int(times.max()) + 1, len(times)
    by_period = csr_array((np.ones(nobs), (times, np.arange(nobs))))
    if maxlags > MAX_STORED_LAGS or periods * maxlags > MAX_STORED_ENTRIES:
        return _MovingSums(periods, maxlags) @ aslinearoperator(by_period)
    entries, offsets = [(maxlags + 1) ** -0.5] * (maxlags + 1), range(-maxlags, 1)
    moving = diags_array(entries, offsets=offsets, shape=(periods + maxlags, periods), format="csr")
    return moving @ by_period


def panel_times(panels: Indices, order: Indices, maxlags: int) -> Indices:
    """Lay the panels end to end, too far apart to share a window. `order` sorts rows in time."""
    order = order[np.argsort(panels[order], kind="stable")]
    times = np.empty(len(panels), np.intp)
    times[order] = np.arange(len(panels)) + maxlags * panels[order]
    return times


def default_cosines(nobs: int) -> int:
    """Return the number of cosines that Lazarus, Lewis, Stock and Watson (2018) recommend."""
    return max(int(0.4 * nobs ** (2 / 3) + 1e-9), 1)


def autocorrelation_bias(series: Floats, maxlags: int | None, cosines: int | None) -> float:
    """Return the share of an AR(1) fit's long-run variance that windows, or else cosines, find."""
    n = len(series)
    rho = float(series[1:] @ series[:-1] / (series @ series or 1.0))
    # The correction of Kendall (1954) for the downward bias of an autocorrelation.
    rho = min(max(rho + (1 + 3 * rho) / n, 0.0), 0.99)
    if maxlags is not None:
        lags = np.arange(1, maxlags + 1)
        return float(1 + 2 * (1 - lags / (maxlags + 1)) @ rho**lags) * (1 - rho) / (1 + rho)
    assert cosines is not None
    frequencies = np.pi * np.arange(1, cosines + 1) / n
    return float(np.mean((1 - rho) ** 2 / (1 + rho**2 - 2 * rho * np.cos(frequencies))))


class _MovingSums(LinearOperator):
    """Sums of ``maxlags + 1`` periods in a row, over the root of that number."""

    def __init__(self, periods: int, maxlags: int) -> None:
        super().__init__(np.float64, (periods + maxlags, periods))
        self._width = maxlags + 1

    def _matmat(self, columns: Floats) -> Floats:
        return self._rmatmat(np.pad(columns, [(self._width - 1,) * 2, (0, 0)]))

    def _rmatmat(self, columns: Floats) -> Floats:
        totals = np.pad(columns, [(1, 0), (0, 0)]).cumsum(axis=0)
        return (totals[self._width :] - totals[: -self._width]) / self._width**0.5

    def _rmatvec(self, vector: Floats) -> Floats:
        return self._rmatmat(vector.reshape(-1, 1))


class Cosines(LinearOperator):
    """The products with the slowest `count` cosines, whose squares add up to the EWC variance."""

    def __init__(self, count: int, nobs: int) -> None:
        super().__init__(np.float64, (count, nobs))
        self._scale = (nobs / count) ** 0.5

    def _matmat(self, columns: Floats) -> Floats:
        return self._scale * dct(columns, axis=0, norm="ortho")[1 : self.shape[0] + 1]

    def _rmatmat(self, columns: Floats) -> Floats:
        padded = np.pad(columns, [(1, 0), (0, 0)])
        return self._scale * idct(padded, n=self.shape[1], axis=0, norm="ortho")

    def _rmatvec(self, vector: Floats) -> Floats:
        return self._rmatmat(vector.reshape(-1, 1))
