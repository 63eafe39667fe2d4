"""The square-root lasso."""

from typing import Any

from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.least_squares import LeastSquaresModel
from sqrtreg.partitioned import results as on_partitions
from sqrtreg.results import SqrtLassoResults
from sqrtreg.rules.base import Rule


class SqrtLasso(LeastSquaresModel):
    """The square-root lasso of Belloni, Chernozhukov and Wang (2011).

    It minimizes ``‖y − a − Xβ‖₂ + λ·P(ψ ∘ β)``. Because the loss is not squared, a good λ does not
    depend on the noise level, and needs no tuning.

    Parameters
    ----------
    endog : array_like
        The response y, of length n.
    exog : array_like or sparse matrix
        The regressors X, n by p. They are not copied, so do not change them while using the model.
        A Dask array or DataFrame is read once, and only its triangular factor is held.
    penalty : str or penalty
        P: a short name, or an instance from `sqrtreg.penalties`.
    intercept : bool
        Whether to fit an unpenalized intercept a. A constant column of `exog` serves as it;
        otherwise one is added. If False, no column is centered and a constant one is penalized.
    standardize : bool
        Whether the loading ψⱼ is the standard deviation of column j (its root mean square with no
        intercept), or 1. Coefficients are in the data's units either way.
    unpenalized : label, int or list of these, optional
        Columns or formula terms that are always in the model, and not shrunk.
    absorb : label, array_like or list of these, optional
        One or more factors whose fixed effects are removed without forming dummies.
    weights : label or array_like, optional
        Positive weights on the squared residuals, as in WLS. Their scale does not matter.
    missing : {"raise", "drop"}
        What to do with incomplete rows.
    freq_weights : label or array_like, optional
        How many observations each row stands for. The model is that of the rows repeated so often.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 500))
    >>> y = 3 * X[:, 7] - 2 * X[:, 42] + rng.standard_normal(100)
    >>> sqrtreg.SqrtLasso(y, X).fit().selected
    array([ 7, 42])
    """

    _is_compressible = True

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        method: str = "auto",
        tol: float = 1e-8,
        maxiter: int | None = None,
    ) -> SqrtLassoResults:
        """Choose λ and solve.

        Parameters
        ----------
        lam : float, str or rule
            The level λ; the name of a rule that chooses it ("belloni", "rlasso", "exact",
            "stucky-van-de-geer", "blanchet", "bunea", "jiang", "predict", "cv", "aic", "bic",
            "ebic"); or a rule with its settings, from `sqrtreg.rules`. "auto" is the penalty's
            default rule, made stricter if the data show that it would let noise in. Stata's lambda
            is λ√n.
        cov_type : str
            The kind of noise that the loadings, and the standard errors of `post_ols`, allow for:
            "nonrobust", "HC0" to "HC3", "robust" (which is HC1), "cluster", "CR3", "HAC", "EWC",
            "hac-panel" or "hac-groupsum".
        cov_kwds : dict, optional
            As in statsmodels: ``groups`` for clusters (one or two columns, or their names) and
            panels, ``time`` for panels, ``maxlags`` for the HAC types, and optionally
            ``use_correction``, ``use_t``, and ``cosines`` for "EWC".
        method : {"auto", "ppdna", "admm", "dual-admm", "cd"}
            The solver. "ppdna" is the proximal point dual semismooth Newton method, and "auto" is
            the same with a faster start under l1. The others are slower, and serve as checks. "cd"
            takes only the l1 penalty.
        tol : float
            The relative duality gap at which to stop; for SCAD and MCP, the stationarity residual.
        maxiter : int, optional
            A limit on the solver's outer iterations.

        Returns
        -------
        SqrtLassoResults

        Warns
        -----
        statsmodels.tools.sm_exceptions.ConvergenceWarning
            If the gap is above `tol`.
        InterpolationWarning
            If the fit leaves no residual.
        """
        kind = SqrtLassoResults if self._data.holds_rows else on_partitions.SqrtLassoResults
        fit = self._fit(lam, cov_type, cov_kwds, method, tol, maxiter)
        return kind(self, self._prepared.parameters, *fit)
