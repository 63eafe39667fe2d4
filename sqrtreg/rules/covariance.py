"""What ``cov_type=`` stands for: which rows' noise may differ in size, or move together."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array, eye_array, issparse

from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg._warnings import warn
from sqrtreg.design import Design, Effects, Unpenalized, leave_out
from sqrtreg.design.base import scale_columns
from sqrtreg.rules.time_series import Cosines, windows

# The power of one minus the leverage that divides each residual (MacKinnon and White 1985).
LEVERAGE_POWERS = {"HC2": 0.5, "HC3": 1.0}
# A fit that leaves out a stretch of time should still have most of the rows.
MIN_BLOCKS = 10
# A fit to persistent regressors takes away much of the slow part of the noise, and one that leaves
# out a stretch of time adds to it there. Restored residuals go this share of the way from the
# first to the second, which did best in simulation.
RESTORED = 0.6
# Draws some rows of noise. With each comes the length of the part that its entries do not hold.
NoiseLaw: TypeAlias = Callable[[np.random.Generator, int], tuple[Floats, Floats]]


class Sums(NamedTuple):
    """A term of a variance: `sign` times the squared length of `matrix` times the scores.

    If the sums are over clusters, `codes` has each row's.
    """

    sign: int
    matrix: Matrix
    codes: Indices | None = None


@dataclass(frozen=True, eq=False)
class Covariance:
    """A way to estimate the variance of a sum over rows.

    Attributes
    ----------
    name : str
        What ``cov_type=`` calls it.
    terms : tuple of Sums
        The variance is their total. There are none if the noise is the same in all rows.
    clusterings : tuple of ndarray
        The cluster codes, for each way of clustering.
    maxlags : int or None
        The last lag that counts under the HAC types.
    use_correction : bool or str
        Whether to correct for degrees of freedom, as in statsmodels. "cluster" asks a panel HAC
        type for the correction of clusters, which are then its panels or its periods.
    use_t : bool
        Whether to use Student's t.
    nobs : int or None
        The number of observations, if the vectors are compressed and so have fewer entries.
    times, panels : ndarray or None
        Under the HAC types and EWC, each row's place in time; under "hac-panel", also its panel.
    df : int or None
        Under EWC, the number of cosines; under a panel HAC type, the panels or periods less one.
    """

    name: str = "nonrobust"
    terms: tuple[Sums, ...] = ()
    clusterings: tuple[Indices, ...] = ()
    maxlags: int | None = None
    use_correction: bool | str = True
    use_t: bool = True
    nobs: int | None = None
    times: Indices | None = None
    panels: Indices | None = None
    df: int | None = None

    def with_terms(self, nobs: int) -> "Covariance":
        """Return it with the `terms` that its other attributes describe, for this many rows."""
        if self.name == "nonrobust":
            return self
        if self.clusterings:
            return replace(self, terms=each_cluster(*self.clusterings))
        if self.maxlags is None and self.df is None:
            return replace(self, terms=(Sums(1, eye_array(nobs, format="csr")),))
        times = np.arange(nobs) if self.times is None else self.times
        if self.maxlags is not None:
            return replace(self, terms=(Sums(1, windows(times, self.maxlags)),), times=times)
        assert self.df is not None
        return replace(self, terms=(Sums(1, Cosines(self.df, nobs)),), times=times)

    def without(self, singletons: Indices) -> "Covariance":
        """Return it without the clusters that hold only `singletons`, whose scores are all zero."""
        if not (self.clusterings and len(singletons)):
            return self
        n = len(self.clusterings[0])
        # Each joins the cluster of some other row, which leaves the clusters' shares as they are.
        rows, others = np.arange(n), np.delete(np.arange(n), singletons)
        rows[singletons] = others[np.linspace(0, len(others) - 1, len(singletons)).astype(np.intp)]
        codes = tuple(np.unique(each[rows], return_inverse=True)[1] for each in self.clusterings)
        return replace(self, clusterings=codes).with_terms(n)

    @property
    def is_robust(self) -> bool:
        """Whether the variance depends on each row's residual."""
        return bool(self.terms)

    @property
    def is_jackknife(self) -> bool:
        """Whether each cluster's residuals come from a fit to the other clusters."""
        return self.name == "CR3"

    @property
    def n_clusters(self) -> int | None:
        """The number of clusters, the smaller if there are two clusterings."""
        return min((int(codes.max()) + 1 for codes in self.clusterings), default=None)

    @property
    def df_inference(self) -> int | None:
        """The degrees of freedom of Student's t, or None if they are the residual's."""
        return self.df if self.n_clusters is None else self.n_clusters - 1

    @property
    def coarsest(self) -> Indices | None:
        """The codes of the clustering that has the fewest clusters, or those of the panels."""
        return min(self.clusterings, key=np.max, default=self.panels)

    @property
    def effective_count(self) -> float:
        """About how many independent and equal sums the variance is estimated from."""
        if self.clusterings:
            sizes = map(np.bincount, self.clusterings)
            return min(float(each.sum() ** 2 / np.square(each).sum()) for each in sizes)
        if self.maxlags is None:
            return self.df or np.inf
        assert self.times is not None
        # The equivalent degrees of freedom of Bartlett's weights (Blackman and Tukey 1958).
        return np.count_nonzero(np.bincount(self.times)) / max(2 / 3 * (self.maxlags + 1), 1)

    def blocks(self) -> Indices:
        """Return the codes of nearly independent sets of rows: clusters, or stretches of time."""
        if (codes := self.coarsest) is not None:
            return codes
        assert self.times is not None
        count = max(int(self.effective_count / 2), MIN_BLOCKS)
        return np.unique(self.times * count // (self.times.max() + 1), return_inverse=True)[1]

    def wider(self) -> "Covariance":
        """Return a covariance for time series that allows for longer dependence than this one."""
        assert self.times is not None
        nobs, periods = len(self.times), int(self.times.max()) + 1
        if self.panels is not None:
            return Covariance("cluster", clusterings=(self.panels,)).with_terms(nobs)
        if self.maxlags is None:
            return replace(self, df=max(int(self.effective_count) // 3, 1)).with_terms(nobs)
        return replace(self, maxlags=min(4 * self.maxlags + 7, periods - 1)).with_terms(nobs)

    def __str__(self) -> str:
        if self.clusterings:
            return f"{self.name} ({', '.join(str(codes.max() + 1) for codes in self.clusterings)})"
        if self.maxlags is not None:
            return f"{self.name} ({self.maxlags} lags)"
        return self.name if self.df is None else f"{self.name} ({self.df} cosines)"

    def score_variances(self, design: Design, residual: Floats, signed: bool = True) -> Floats:
        """Return the robust variance of each entry of X'e; without negative terms unless signed."""
        variances = np.zeros(design.shape[1])
        for sign, matrix, _ in self.terms:
            if not issparse(matrix):
                for part in design.slabs(np.arange(len(variances))):
                    sums = matrix @ (residual[:, None] * design.columns(part))
                    variances[part] += sign * np.square(sums).sum(axis=0)
            elif signed or sign > 0:
                variances += sign * design.squares(scale_columns(matrix, residual))
        return variances.clip(min=0.0)

    def noise_law(self, residual: Floats) -> NoiseLaw:
        """Return the law of `residual` times Gaussian multipliers, which move as the noise may."""
        positive = [matrix for sign, matrix, _ in self.terms if sign > 0]

        def draw(rng: np.random.Generator, draws: int) -> tuple[Floats, Floats]:
            multipliers = [rng.standard_normal((draws, A.shape[0])) @ A for A in positive]
            return residual * np.sum(multipliers, axis=0), np.zeros(draws)

        return draw

    def of_sums(self, rows: Floats, residuals: Floats, fitted: Unpenalized) -> Floats:
        """Return the covariance of ``(rows * residuals).sum(axis=1)``; either may be one row.

        `fitted` spans all that was fitted to leave the residuals.
        """
        rows, residuals = np.atleast_2d(rows, residuals)
        n = fitted.nobs or rows.shape[1]
        if not self.is_robust:
            return (rows @ rows.T) * (residuals @ residuals.T) / (n - fitted.rank)
        if self.name in LEVERAGE_POWERS:
            residuals = enlarge(residuals, fitted.leverage(n), self.name)
        return self.of_totals(self.totals(rows, residuals, fitted), n, fitted)

    def totals(self, rows: Floats, residuals: Floats, fitted: Unpenalized) -> list[Floats]:
        """Return each term's sums of ``rows * residuals``, with a column for each row of those."""
        found = []
        if self.name == "EWC" and self.use_correction:
            residuals = self.restore(residuals, fitted)
        for _, matrix, codes in self.terms:
            used = residuals
            if self.is_jackknife and codes is not None:
                used = leave_out(fitted, codes, residuals)
            found.append(matrix @ np.ascontiguousarray((rows * used).T))
        return found

    def restore(self, residuals: Floats, fitted: Unpenalized) -> Floats:
        """Give back to the residuals of a time series the slow part that the fit has taken."""
        left_out = leave_out(fitted, self.blocks(), residuals)
        return residuals + RESTORED * (left_out - residuals)

    def of_totals(self, totals: list[Floats], n: int, fitted: Unpenalized) -> Floats:
        """Return the covariance from each term's `totals`."""
        pairs = zip(self.terms, totals, strict=True)
        return self._total(((t.sign, len(each), each.T @ each) for t, each in pairs), n, fitted)

    def of_estimates(self, influence: Floats, residual: Floats, fitted: Unpenalized) -> Floats:
        """Return the covariance of estimates whose error is `influence` times the noise."""
        return without_negative_variance(self.of_sums(influence, residual, fitted))

    def assess(
        self, influence: Floats, residual: Floats, fitted: Unpenalized
    ) -> tuple[Floats, Floats, list[Any]]:
        """Return `of_sums` and `largest_shares` together, for a robust covariance."""
        shares, rows = self.largest_shares(influence)
        return self.of_sums(influence, residual, fitted), shares, rows.tolist()

    def largest_shares(self, influence: Floats) -> tuple[Floats, Indices]:
        """Return each estimate's largest share of squared influence in one row or cluster.

        The share is the partial leverage of MacKinnon, Nielsen and Webb (2023). A row of that
        cluster comes with it.
        """
        shares, rows = np.zeros(len(influence)), np.zeros(len(influence), np.intp)
        for codes in self.clusterings or (np.arange(influence.shape[1]),):
            for place, weights in enumerate(influence):
                sums = np.bincount(codes, np.square(weights))
                if (share := sums.max() / sums.sum()) > shares[place]:
                    shares[place], rows[place] = share, (codes == sums.argmax()).argmax()
        return shares, rows

    def _total(
        self, terms: Iterable[tuple[int, int, Floats]], n: int, fitted: Unpenalized
    ) -> Floats:
        """Add up terms that each have a sign, a number of sums, and the products of those."""
        return np.sum(
            [sign * self.correction(count, n, fitted) * each for sign, count, each in terms],
            axis=0,
        )

    def correction(self, n_sums: int, n: int, fitted: Unpenalized) -> float:
        """Return the small-sample factor for a term with this many sums, over `n` rows."""
        if self.is_jackknife:
            return (n_sums - 1) / n_sums
        # EWC's correction depends on the residuals, and is in its totals.
        if not self.use_correction or self.name == "EWC":
            return 1.0
        if self.use_correction == "cluster" and self.df is not None:
            n_sums = self.df + 1
        elif not self.clusterings:
            return fitted.count(n) / (n - fitted.rank)
        # Effects within clusters cost a cluster's sum nothing (Cameron and Miller 2015, III.B).
        free = n - fitted.rank + _nested_rank(fitted, self.clusterings)
        return n_sums / (n_sums - 1) * (fitted.count(n) - 1) / free


def _nested_rank(fitted: Unpenalized, clusterings: tuple[Indices, ...]) -> int:
    """Return the degrees of freedom of the effects within clusters, singletons aside."""
    if not len(fitted.singletons):
        return fitted.nested_rank(clusterings)
    fitted = fitted.innermost
    assert isinstance(fitted, Effects)
    factors = [np.unique(fitted.counted(codes), return_inverse=True)[1] for codes in fitted.factors]
    return Effects(factors).nested_rank([fitted.counted(codes) for codes in clusterings])


def enlarge(residuals: Floats, leverage: Floats, name: str) -> Floats:
    """Make up for each row's leverage, as HC2 or HC3 does."""
    room = 1 - leverage
    # A row that is fitted exactly has no residual to enlarge.
    return residuals / np.where(room > 1e-10, room, 1.0) ** LEVERAGE_POWERS[name]


def without_negative_variance(matrix: Floats) -> Floats:
    """Return a covariance matrix, mended with a warning if its diagonal is negative."""
    if (matrix.diagonal() >= 0).all():
        return matrix
    warn(
        "Two-way clustering gave a negative variance, so the covariance's negative eigenvalues "
        "were set to zero (Cameron, Gelbach and Miller 2011). It is safer to cluster one way.",
        RuntimeWarning,
    )
    return without_negative_part(matrix)


def without_negative_part(matrix: Floats) -> Floats:
    """Set the negative eigenvalues to zero, in units that make the diagonal one in size."""
    scale = np.sqrt(np.abs(matrix.diagonal()))
    scale[scale == 0] = 1.0
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    root = scale[:, None] * vectors * np.sqrt(values.clip(min=0.0))
    return root @ root.T


def symmetric_root(matrix: Floats) -> Floats:
    """Return the one root of a covariance that does not depend on the signs that LAPACK picks."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values.clip(min=0.0)) @ vectors.T


def each_row(nobs: int) -> Covariance:
    """Return White's (1980) variance for this many rows, as HC1."""
    return Covariance("HC1").with_terms(nobs)


def each_cluster(first: Indices, second: Indices | None = None) -> tuple[Sums, ...]:
    """Return the cluster variance, or that of Cameron, Gelbach and Miller (2011) for two ways."""
    if second is None:
        return (Sums(1, csr_array((np.ones(len(first)), (first, np.arange(len(first))))), first),)
    cells = np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
    return (*each_cluster(first), *each_cluster(second), each_cluster(cells)[0]._replace(sign=-1))
