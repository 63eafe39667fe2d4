"""The lasso in its constrained form."""

from dataclasses import replace
from decimal import ROUND_CEILING, Context
from typing import Any

from sqrtreg import _checks
from sqrtreg.design import Span, Unpenalized
from sqrtreg.losses.base import norm
from sqrtreg.models.arguments import read_covariance
from sqrtreg.models.equation import Fit, Options
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.least_squares import LeastSquaresModel
from sqrtreg.models.solving import choose_method, warn_if_unconverged
from sqrtreg.results import ConstrainedLassoResults
from sqrtreg.rules import LamChoice
from sqrtreg.solvers import constrained
from sqrtreg.solvers.methods import RADIAL_METHODS


class ConstrainedLasso(LeastSquaresModel):
    """The simplest fit within a given distance of the data: basis pursuit denoising under l1.

    It minimizes ``P(ψ ∘ β)`` subject to ``‖y − a − Xβ‖₂ ≤ radius``. Under a convex penalty, every
    radius gives a point on the path of `SqrtLasso`, which is what `fit_path` traces.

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
    >>> y = 3 * X[:, 7] - 2 * X[:, 42]
    >>> sqrtreg.ConstrainedLasso(y, X).fit(radius=0).selected
    array([ 7, 42])
    """

    @explains_keywords
    def fit(
        self,
        radius: float | str = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        method: str = "auto",
        tol: float = 1e-8,
        maxiter: int | None = None,
    ) -> ConstrainedLassoResults:
        """Solve within a radius.

        Parameters
        ----------
        radius : float or "auto"
            The longest residual to allow, under weights whose mean is one. "auto" is the expected
            length of the noise, whose level comes from least squares on the columns that the
            square-root lasso selects.
        cov_type, cov_kwds, maxiter
            As in `SqrtLasso.fit`. Robust loadings are those of the square-root lasso.
        method : {"auto", "ppdna", "admm", "dual-admm"}
            As in `SqrtLasso.fit`.
        tol : float
            The relative duality gap at which to stop. The residual may exceed the radius by this
            share of it, or of a hundredth of the response's length if that is more.

        Returns
        -------
        ConstrainedLassoResults

        Raises
        ------
        ValueError
            If no fit comes that close. The message gives the smallest feasible radius.
        """
        prepared, covariance = self._prepared, read_covariance(self._data, cov_type, cov_kwds)
        equation, covariance = self._equation(), covariance.without(prepared.unpenalized.singletons)
        options = Options("auto", covariance, method, tol, maxiter, is_checked=False)
        solver = choose_method(method, RADIAL_METHODS, equation.problem())
        if is_auto := isinstance(radius, str):
            _checks.option(radius, {"auto": None}, "radius", "a number that is not negative")
        else:
            radius, reason = _checks.number(radius, "radius", closed=True), "set by the user."
        if is_auto or covariance.is_robust:
            pilot = equation.pilot(options)
            columns = equation.columns.divide(pilot.loadings / equation.columns.loadings)
            equation = equation._replace(columns=columns)
            if is_auto:
                radius, reason = self._length_of_noise(pilot)
        radius = float(radius)

        problem = replace(equation.problem(), lam=(1 + 1e-9) * equation.largest_level() or 1.0)
        try:
            problem, solution = constrained.solve(problem, radius, solver, options.tol, maxiter)
        except constrained.InfeasibleError as error:
            smallest = Context(7, ROUND_CEILING).create_decimal(error.smallest)
            raise ValueError(
                f"No fit leaves a residual as short as `radius` = {radius:.7g}. The smallest "
                f"feasible radius, that of least squares on every column, is {smallest:g}."
            ) from None
        warn_if_unconverged(solution, options.tol, method, "radius")
        source = "the square-root lasso's level for this radius"
        rationale = f"The radius {radius:.5g} is {reason}"
        choice = LamChoice(problem.lam, "constraint", source, {"radius": radius}, rationale)
        estimate = prepared.estimate(problem, solution, options.tol, equation.columns.loadings)
        return ConstrainedLassoResults(self, prepared.parameters, estimate, choice, covariance)

    def _length_of_noise(self, pilot: Fit) -> tuple[float, str]:
        """Return the radius of Morozov's discrepancy principle, and how it was found."""
        problem, free = pilot.problem, self.nobs - self._prepared.unpenalized.rank
        span = Span(Unpenalized(), problem.design.columns(pilot.solution.coef.nonzero()[0]))
        if span.rank >= free:
            raise ValueError(
                "The square-root lasso leaves no residual from which to estimate the noise. Give "
                "`radius` as a number."
            )
        sigma = norm(span.residualize(problem.response)) / (free - span.rank) ** 0.5
        return sigma * free**0.5, (
            f"sqrt({free}) * {sigma:.5g}, the expected length of the noise. Its level is that of "
            f"least squares on the {span.rank} column(s) that the square-root lasso selects."
        )
