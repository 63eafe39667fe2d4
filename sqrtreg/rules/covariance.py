"""What ``cov_type=`` stands for: which rows' noise may differ in size, or move together."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg._warnings import warn
from sqrtreg.design import Design, Unpenalized
from sqrtreg.design.base import scale_columns

# The power of one minus the leverage that divides each residual (MacKinnon and White 1985).
LEVERAGE_POWERS = {"HC2": 0.5, "HC3": 1.0}
# Draws some rows of noise. With each comes the length of the part that its entries do not hold.
NoiseLaw: TypeAlias = Callable[[np.random.Generator, int], tuple[Floats, Floats]]


class Sums(NamedTuple):
    """A term of a variance: `sign` times the squared length of `matrix` times the scores."""

    sign: int
    matrix: Matrix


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
        The last lag that counts under HAC.
    use_correction, use_t : bool
        Whether to correct for degrees of freedom, and to use Student's t, as in statsmodels.
    nobs : int or None
        The number of observations, if the vectors are compressed and so have fewer entries.
    """

    name: str = "nonrobust"
    terms: tuple[Sums, ...] = ()
    clusterings: tuple[Indices, ...] = ()
    maxlags: int | None = None
    use_correction: bool = True
    use_t: bool = True
    nobs: int | None = None

    @property
    def is_robust(self) -> bool:
        """Whether the variance depends on each row's residual."""
        return bool(self.terms)

    @property
    def n_clusters(self) -> int | None:
        """The number of clusters, the smaller if there are two clusterings."""
        return min((int(codes.max()) + 1 for codes in self.clusterings), default=None)

    def __str__(self) -> str:
        if self.clusterings:
            return f"cluster ({', '.join(str(codes.max() + 1) for codes in self.clusterings)})"
        return self.name if self.maxlags is None else f"HAC ({self.maxlags} lags)"

    def score_variances(self, design: Design, residual: Floats, signed: bool = True) -> Floats:
        """Return the robust variance of each entry of X'e; without negative terms unless signed."""
        variances = np.zeros(design.shape[1])
        for sign, matrix in self.terms:
            if signed or sign > 0:
                variances += sign * design.squares(scale_columns(matrix, residual))
        return variances.clip(min=0.0)

    def noise_law(self, residual: Floats) -> NoiseLaw:
        """Return the law of `residual` times Gaussian multipliers, which move as the noise may."""
        positive = [matrix for sign, matrix in self.terms if sign > 0]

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
        scores = np.ascontiguousarray((rows * residuals).T)
        sums = ((sign, matrix @ scores) for sign, matrix in self.terms)
        return self._total(((sign, len(each), each.T @ each) for sign, each in sums), n, fitted)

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
            [sign * self._correction(count, n, fitted) * each for sign, count, each in terms],
            axis=0,
        )

    def _correction(self, n_sums: int, n: int, fitted: Unpenalized) -> float:
        if not self.use_correction:
            return 1.0
        if not self.clusterings:
            return n / (n - fitted.rank)
        # Effects within clusters cost a cluster's sum nothing (Cameron and Miller 2015, III.B).
        rank = fitted.rank - fitted.nested_rank(self.clusterings)
        return n_sums / (n_sums - 1) * (n - 1) / (n - rank)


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


def each_row(nobs: int) -> tuple[Sums, ...]:
    """Return White's (1980) variance."""
    return (Sums(1, eye_array(nobs, format="csr")),)


def each_cluster(first: Indices, second: Indices | None = None) -> tuple[Sums, ...]:
    """Return the cluster variance, or that of Cameron, Gelbach and Miller (2011) for two ways."""
    if second is None:
        return (Sums(1, csr_array((np.ones(len(first)), (first, np.arange(len(first)))))),)
    cells = np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]
    return (*each_cluster(first), *each_cluster(second), Sums(-1, each_cluster(cells)[0].matrix))


def each_window(nobs: int, maxlags: int) -> tuple[Sums, ...]:
    """Return Newey and West's (1987) variance: squared moving sums have Bartlett's weights."""
    entries, offsets = [(maxlags + 1) ** -0.5] * (maxlags + 1), range(-maxlags, 1)
    windows = diags_array(entries, offsets=offsets, shape=(nobs + maxlags, nobs), format="csr")
    return (Sums(1, windows),)
