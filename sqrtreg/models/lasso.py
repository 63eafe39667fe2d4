"""The lasso."""

from typing import Any

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.losses import Squared
from sqrtreg.models.arguments import NONROBUST
from sqrtreg.models.equation import Options
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.least_squares import LeastSquaresModel
from sqrtreg.results import LassoResults
from sqrtreg.rules.base import Rule
from sqrtreg.solvers.path import Point


class Lasso(LeastSquaresModel):
    """The lasso of Tibshirani (1996), with any penalty.

    It minimizes ``½‖y − a − Xβ‖₂² + λ·P(ψ ∘ β)``. A good λ is proportional to the noise level,
    which by default comes from the square-root lasso.

    Parameters
    ----------
    endog, exog, penalty, intercept, standardize, unpenalized, absorb, weights, missing
        As for `SqrtLasso`.
    freq_weights : label or array_like, optional
        How many observations each row stands for.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 500))
    >>> y = 3 * X[:, 7] - 2 * X[:, 42] + rng.standard_normal(100)
    >>> sqrtreg.Lasso(y, X).fit(lam=60).selected
    array([ 7, 42])
    """

    _loss = Squared()
    _growth = 1.0

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        method: str = "auto",
        tol: float = 1e-8,
        maxiter: int | None = None,
    ) -> LassoResults:
        """Choose λ and solve.

        Parameters
        ----------
        lam : float, str or rule
            The level λ, which is n times scikit-learn's alpha and half of Stata's lambda; "cv",
            "aic", "bic" or "ebic"; or any rule of `SqrtLasso.fit`, whose level is multiplied by
            the length of the residual that the square-root lasso leaves there.
        cov_type, cov_kwds, tol, maxiter
            As in `SqrtLasso.fit`. Robust loadings are those of the square-root lasso.
        method : {"auto", "ppdna", "admm", "dual-admm"}
            As in `SqrtLasso.fit`. Under this loss, "ppdna" is the semismooth Newton augmented
            Lagrangian method (SSNAL) of Li, Sun and Toh (2018).

        Returns
        -------
        LassoResults
        """
        fit = self._fit(lam, cov_type, cov_kwds, method, tol, maxiter)
        return LassoResults(self, self._prepared.parameters, *fit)

    def _noise_level(self) -> float:
        """Return the root mean square of the residual of the default square-root lasso."""
        residual = (
            self._equation().pilot(Options("auto", NONROBUST, is_checked=False)).solution.residual
        )
        return float(np.sqrt(np.square(residual).mean()))

    def _losses(self, levels: Floats, points: list[Point]) -> Floats:
        # The criteria take a loss that is the number of rows times a scale of the noise.
        return np.sqrt(2 * self.nobs * super()._losses(levels, points))
