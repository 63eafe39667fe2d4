"""Each cluster's residuals from a least squares fit to the other clusters, without refitting.

With H the hat matrix and e the residual of the whole fit, those of cluster g are (I − H_gg)⁺e_g
(MacKinnon, Nielsen and Webb 2023).
"""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array

from sqrtreg._kernels import jackknife
from sqrtreg._typing import Floats, Indices
from sqrtreg.design.effects import Effects, is_nested
from sqrtreg.design.unpenalized import Span, Unpenalized

# The dummies of fixed effects that cross the clusters are formed up to these sizes: 512 MB.
MAX_DUMMY_ENTRIES, MAX_DUMMIES = 2**26, 2000
# A level with this share of its weight in one cluster counts as lying within it.
WHOLE = 1 - 1e-10


def leave_out(fitted: Unpenalized, clusters: Indices, residuals: Floats) -> Floats:
    """Return what `residuals`, a vector or rows, would be if each cluster had not been fitted.

    `fitted` spans the regressors and fixed effects, and `clusters` has each row's code.
    """
    rows, parts = np.atleast_2d(residuals), []
    while isinstance(fitted, Span):
        parts.append(fitted.directions)
        fitted = fitted.base
    if isinstance(fitted, Effects):
        return _with_effects(fitted, parts, clusters, rows).reshape(residuals.shape)
    constant = fitted.basis(len(clusters))
    assert constant is not None
    return _solve([*parts, constant], clusters, rows).reshape(residuals.shape)


def _with_effects(fitted: Effects, parts: list[Floats], clusters: Indices, rows: Floats) -> Floats:
    """Do as `leave_out` for fixed effects, and orthonormal `parts` on top of them."""
    n = len(clusters)
    # Effects within a cluster leave the fit along with it, and need no correction.
    largest, roots = fitted.factors[0], fitted.roots
    is_within = [is_nested(codes, clusters) for codes in fitted.factors]
    is_implicit = is_within if is_within[0] else [True] + [False] * (len(is_within) - 1)
    implicit = [codes for codes, flag in zip(fitted.factors, is_implicit, strict=True) if flag]
    explicit = [codes for codes, flag in zip(fitted.factors, is_implicit, strict=True) if not flag]
    levels = sum(int(codes.max()) + 1 for codes in explicit)
    if 0 < levels <= min(MAX_DUMMIES, MAX_DUMMY_ENTRIES // n):
        parts.append(_dummy_basis(explicit, Effects(implicit, roots)))
    elif levels:
        # Too many to form, so every row is given their average leverage.
        crossing = fitted.rank - fitted.nested_rank([clusters]) - 1
        crossing -= 0 if is_within[0] else int(largest.max())
        rows = rows * n / (n - max(crossing, 0))
    if is_within[0]:
        return _solve(parts, clusters, rows)
    stretch = _Stretch(largest, clusters, roots)
    return stretch(_solve(list(map(stretch, parts)), clusters, stretch(rows.T).T).T).T


def _solve(parts: list[Floats], clusters: Indices, rows: Floats) -> Floats:
    members, starts = np.argsort(clusters, kind="stable"), np.r_[0, np.bincount(clusters).cumsum()]
    nothing = np.empty((len(clusters), 0))
    *others, widest = sorted([nothing, nothing, *parts], key=np.size)
    more = np.concatenate([part.T for part in others]).T
    return jackknife.leave_out(widest, more, np.ascontiguousarray(rows), members, starts)


def _dummy_basis(factors: list[Indices], removed: Effects) -> Floats:
    """Return orthonormal columns for what `removed` leaves of the dummies of `factors`."""
    dummies = removed.residualize(Effects(factors, removed.roots).dummies().T.toarray())
    values, vectors = eigh(dummies @ dummies.T)
    return ((vectors[:, values > 1e-10] / np.sqrt(values[values > 1e-10])).T @ dummies).T


class _Stretch:
    """Multiplies columns by T = (I − P_gg)^(−1/2), for the projection P on one factor's dummies.

    Since (I − P_gg − QQ′)⁺ = T(I − TQQ′T)⁺T, a factor of any size is allowed for exactly. P_gg has
    one direction for each cell: the rows that share a cluster and a level.
    """

    def __init__(self, levels: Indices, clusters: Indices, roots: Floats) -> None:
        cells = np.unique(clusters * (levels.max() + 1) + levels, return_inverse=True)[1]
        entries = roots / np.sqrt(np.bincount(levels, np.square(roots)))[levels]
        shares = np.bincount(cells, np.square(entries))
        self._cells = csr_array((entries, (cells, np.arange(len(cells)))))
        self._gains = (np.where(shares < WHOLE, 1 - shares, 1.0) ** -0.5 - 1) / shares

    def __call__(self, columns: Floats) -> Floats:
        return columns + self._cells.T @ (self._gains[:, None] * (self._cells @ columns))
