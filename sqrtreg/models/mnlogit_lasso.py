"""Penalized multinomial logistic regression."""

from typing import Any

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.losses import Loss, Multinomial
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.likelihood import LikelihoodModel
from sqrtreg.penalties import L1
from sqrtreg.penalties.base import Nonconvex
from sqrtreg.results import Estimate, MNLogitLassoResults
from sqrtreg.rules.base import Rule
from sqrtreg.solvers import Problem, Solution
from sqrtreg.solvers.path import Point

# With fewer classes than this, a small sample can have about one row of each by chance.
MANY_CLASSES = 10


class MNLogitLasso(LikelihoodModel):
    """Penalized multinomial logistic regression, for a response with K classes.

    It minimizes ``Σ [ln Σₖ exp(ηᵢₖ) − η of the label] + λ·P(ψ ∘ B)``, where ηᵢₖ = aₖ + xᵢ′βₖ. Every
    class has its own coefficients, so the fit does not depend on which comes first. Those that are
    not penalized sum to zero over the classes.

    Parameters
    ----------
    endog, exog, intercept, standardize, unpenalized, absorb, weights, missing, freq_weights
        As for `LogitLasso`.
    penalty : str or penalty
        "l1", "elastic-net", "slope", "scad" and "mcp" act on each entry of B. "group" keeps or
        drops a column, or a formula's term, for all classes at once; "sparse-group" does both.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((300, 100))
    >>> y = (2 * X[:, [7, 42, 60]] + rng.gumbel(size=(300, 3))).argmax(axis=1)
    >>> res = sqrtreg.MNLogitLasso(y, X).fit()
    >>> res.selected, res.predict(X).shape
    (array([ 7, 42, 60]), (300, 3))
    """

    _by_class = True

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: None = None,
        method: str = "auto",
        tol: float = 1e-8,
        maxiter: int | None = None,
    ) -> MNLogitLassoResults:
        """Choose λ and solve.

        Parameters
        ----------
        lam, cov_type, cov_kwds, method, tol, maxiter
            As in `LogitLasso.fit`, which also has the same warnings.

        Returns
        -------
        MNLogitLassoResults
        """
        fit = self._fit(lam, cov_type, cov_kwds, method, tol, maxiter)
        return MNLogitLassoResults(self, self._prepared.parameters, *fit)

    def _check_classes(self, classes: Any) -> None:
        super()._check_classes(classes)
        if self._present is None and len(classes) > max(MANY_CLASSES, self.nobs // 2):
            raise ValueError(
                f"The response {self.endog_names!r} has {len(classes):,} different values in "
                f"{self.nobs:,} rows, too many to be classes. Group them, as with pd.cut, or use "
                "SqrtLasso for a number."
            )

    def _loss(self) -> tuple[Floats, Loss]:
        labels = np.arange(self._count)[:, None] == self.endog
        return np.zeros(labels.size), Multinomial(labels, self._prepared.parameters.weights)

    def _in_data_units(self, rows: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        used, values = super()._in_data_units(rows, coefs - self._shifts(rows, coefs))
        # Going back to uncentered columns moves the intercepts.
        intercepts = values[:, : self.intercept]
        intercepts -= intercepts.mean(axis=2, keepdims=True)
        return used, values

    def _shifts(self, rows: Indices, coefs: Floats) -> Floats:
        """Return the constant nearest to each row's mean that can come off it at no cost.

        The likelihood sees no such constant. Neither does l1, between the two middle entries.
        """
        penalty, means = self._problem.penalty, coefs.mean(axis=2, keepdims=True)
        is_free, shifts = rows < self._n_free, np.zeros_like(means)
        if isinstance(penalty, L1) and penalty.weights is not None:
            is_free = penalty.weights[rows * self._count] == 0
        if isinstance(penalty, L1) and not isinstance(penalty, Nonconvex):
            ordered, half = np.sort(coefs), self._count // 2
            shifts = means.clip(ordered[..., -half - 1, None], ordered[..., half, None])
        return np.where(is_free[:, None], means, shifts)

    def _estimate(self, problem: Problem, solution: Solution, tol: float) -> Estimate:
        estimate = super()._estimate(problem, solution, tol)
        params = estimate.params
        if problem.lam == 0:
            params -= params.mean(axis=1, keepdims=True)
        return estimate._replace(residual=-self._prepared.parameters.combine(self.exog, params))

    def _degrees_of_freedom(self, point: Point) -> int:
        # Of a row with no zero, one entry is only the constant that the likelihood does not see.
        entries = np.bincount(point.support // self._count)[self._n_free :]
        return min(super()._degrees_of_freedom(point), int(entries.clip(max=self._count - 1).sum()))
