"""Penalized logistic regression."""

from typing import Any

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.frames.messages import listing
from sqrtreg.losses import Logistic, Loss
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.likelihood import LikelihoodModel
from sqrtreg.penalties.base import Penalty, Reweighted
from sqrtreg.results import LogitLassoResults
from sqrtreg.rules.base import Rule


class LogitLasso(LikelihoodModel):
    """Penalized logistic regression, for a response with two classes.

    It minimizes ``Σ [ln(1 + exp(ηᵢ)) − yᵢηᵢ] + λ·P(ψ ∘ β)``, where ηᵢ = a + xᵢ′β and yᵢ is 1 for
    the second class. A label's variance is known from its mean, so a good λ needs no tuning.

    Parameters
    ----------
    endog : array_like
        Labels of any type. The classes are sorted, or in a categorical's own order.
    exog, intercept, standardize, unpenalized, missing, freq_weights
        As for `SqrtLasso`.
    penalty : str or penalty
        P: any but "l1-l2". With neither a formula nor `groups`, each column is its own group.
    absorb : None
        Fixed effects cannot be absorbed under this loss. Make them `unpenalized` dummies.
    weights : label or array_like, optional
        Positive weights on the rows' log-likelihoods. Their scale does not matter.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((300, 500))
    >>> y = np.where(3 * X[:, 7] - 2 * X[:, 42] > rng.logistic(size=300), "yes", "no")
    >>> sqrtreg.LogitLasso(y, X).fit().selected
    array([ 7, 42])
    """

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: None = None,
        method: str = "auto",
        tol: float = 1e-8,
        maxiter: int | None = None,
    ) -> LogitLassoResults:
        """Choose λ and solve.

        Parameters
        ----------
        lam : float, str or rule
            The level λ; the name of a rule ("plugin", "simulated", "predict", "cv", "aic", "bic",
            "ebic"); or a rule with its settings, from `sqrtreg.rules`. "auto" is "plugin" for l1,
            SCAD, MCP and the elastic net, unless rare labels in rare columns make that too low,
            and otherwise "simulated".
        cov_type, cov_kwds
            Only the default is supported.
        method : {"auto", "ppdna", "admm", "dual-admm"}
            The solver, as in `SqrtLasso.fit`.
        tol : float
            The largest relative duality gap, or stationarity residual, that counts as converged.
        maxiter : int, optional
            A limit on the solver's outer iterations.

        Returns
        -------
        LogitLassoResults

        Warns
        -----
        statsmodels.tools.sm_exceptions.PerfectSeparationWarning
            If the columns in the fit separate all rows, or those that are not shrunk separate any.
        """
        fit = self._fit(lam, cov_type, cov_kwds, method, tol, maxiter)
        return LogitLassoResults(self, self._prepared.parameters, *fit)

    @classmethod
    def _takes(cls, penalty: Penalty) -> bool:
        return not isinstance(penalty, Reweighted)

    def _check_classes(self, classes: Any) -> None:
        super()._check_classes(classes)
        if len(classes) > 2:
            raise ValueError(
                f"The response {self.endog_names!r} has {len(classes):,} classes, "
                f"{listing(classes)}, and LogitLasso takes two. Use MNLogitLasso "
                "(formula.mnlogit_lasso), or make two classes, as in I(y > 0)."
            )

    def _loss(self) -> tuple[Floats, Loss]:
        return np.zeros(self.nobs), Logistic(self.endog, self._prepared.parameters.weights)
