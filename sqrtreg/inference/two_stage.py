"""Two-stage least squares on given instruments and controls, and its cluster jackknife."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import Span, leave_out
from sqrtreg.rules.covariance import Covariance, Sums


@dataclass(frozen=True)
class TwoStage:
    """The `regressors`, a row for each, and the spans that they are projected on.

    Attributes
    ----------
    controls : Span
        The controls, with the unpenalized part.
    first_stage : Span
        Those, the exogenous regressors and, last, the instruments.
    second_stage : Span
        The controls and, last, the regressors' first-stage fits.
    """

    regressors: Floats
    controls: Span
    first_stage: Span
    second_stage: Span

    @cached_property
    def influence(self) -> Floats:
        """The matrix that maps a response to its coefficients on the regressors."""
        return self.second_stage.pseudoinverse()

    def jackknife(self, residual: Floats, covariance: Covariance) -> Floats:
        """Return the covariance from fits of both stages without each cluster in turn."""
        vectors, changes = np.vstack([self.regressors, residual]), []
        for term in covariance.terms:
            # What the first stage adds to the controls is the fall in the residuals' products.
            products = _products(self.controls, vectors, term)
            products -= _products(self.first_stage, vectors, term)
            changes.append(_solve_each(products[..., :-1], products[..., -1]))
        return covariance.of_totals(changes, len(residual), self.second_stage)


def _products(fitted: Span, vectors: Floats, term: Sums) -> Floats:
    """Return, for a fit without each cluster, the products of the residuals of `vectors`.

    The last vector's row is not needed, and is left out.
    """
    assert term.codes is not None
    residuals = fitted.residualize(vectors)
    left_out = leave_out(fitted, term.codes, residuals)
    lost = np.stack([term.matrix @ (row * left_out).T for row in residuals[:-1]], axis=1)
    return residuals[:-1] @ residuals.T - lost


def _solve_each(matrices: Floats, vectors: Floats) -> Floats:
    """Solve each system. A small ridge gives a singular one the solution of a pseudoinverse."""
    ridge = 1e-11 * np.diag(matrices.mean(axis=0).diagonal())
    return np.linalg.solve(matrices + ridge, vectors[..., None])[..., 0]
