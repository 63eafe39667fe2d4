"""What the models share whose unpenalized part is removed by least squares."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.losses import Radial, SquareRoot
from sqrtreg.models.arguments import NONROBUST
from sqrtreg.models.compressed import read_covariance, refuse_folds
from sqrtreg.models.equation import Equation, Options
from sqrtreg.models.penalized import PenalizedModel, count_free_values
from sqrtreg.models.solving import warn_if_interpolating
from sqrtreg.penalties.base import Penalty, Reweighted
from sqrtreg.results import Estimate
from sqrtreg.rules import LamChoice
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.table import get_rule
from sqrtreg.rules.tuned import Tuned
from sqrtreg.solvers.path import Point


class LeastSquaresModel(PenalizedModel):
    """A model whose loss sees only the length of the residual."""

    _loss: Radial = SquareRoot()
    _growth = 0.5
    _measure = "mean squared error"
    # While λ is tuned, robust loadings are held at these multiples of the plain ones, by column.
    _multiples: Floats | None = None

    @staticmethod
    def _takes(penalty: Penalty) -> bool:
        return not isinstance(penalty, Reweighted)

    def _equation(self) -> Equation:
        prepared, columns = self._prepared, self._prepared.columns
        if self._multiples is not None:
            columns = columns.divide(prepared.layout.penalized(self._multiples, "loadings"))
        parts = prepared.response, self._penalty, prepared.unpenalized, self.standardize
        return Equation(columns, *parts, self._loss, prepared.roots)

    def _fit(
        self, lam: Any, cov_type: Any, cov_kwds: Any, method: str, tol: float, maxiter: int | None
    ) -> tuple[Estimate, LamChoice, Covariance]:
        """Check the arguments of ``fit``, choose λ and solve."""
        refuse_folds(self._data, lam)
        covariance = read_covariance(self._data, cov_type, cov_kwds)
        covariance = covariance.without(self._prepared.unpenalized.singletons)
        equation, options = self._tuned(Options(lam, covariance, method, tol, maxiter))
        problem, solution, choice, loadings = equation.fit(options)
        warn_if_interpolating(problem, solution)
        return self._prepared.estimate(problem, solution, options.tol, loadings), choice, covariance

    def _tuned(self, options: Options) -> tuple[Equation, Options]:
        """Return the equation and the options to fit it with, having compared fits if asked to."""
        if not isinstance(get_rule(options.lam), Tuned):
            return self._equation(), options
        model, clusters = self._with_loadings(options), options.covariance.coarsest
        model, choice = model._tune(options.lam, options.method, options.tol, clusters)
        return model._equation(), replace(options, lam=choice, covariance=NONROBUST)

    def _with_loadings(self, options: Options) -> Self:
        """Return the model with its loadings held where the default level puts them."""
        if not options.covariance.is_robust:
            return self
        model, columns = copy(self), self._prepared.columns
        loadings = self._equation().fit(replace(options, lam="auto", is_checked=False)).loadings
        model._multiples = np.ones(self._data.exog.shape[1])
        model._multiples[columns.in_matrix(np.arange(len(loadings)))] = loadings / columns.loadings
        return model

    def _largest_level(self) -> float:
        return self._equation().largest_level()

    def _default_level(self) -> float:
        return self._equation().default_level()

    def _trace(self, levels: Floats, method: str, tol: float) -> Iterable[Point]:
        return self._equation().trace(levels, method, tol)

    def _params(self, columns: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        slopes = coefs / self._equation().columns.loadings[columns]
        return self._prepared.complete(columns, slopes)

    def _degrees_of_freedom(self, point: Point) -> int:
        return count_free_values(self._penalty, point.coef(self._prepared.layout.n_penalized))

    def _row_losses(self, residuals: Floats) -> Floats:
        return np.square(residuals)
