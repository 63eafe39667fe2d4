"""One lasso on prepared columns: its loadings, its level and its solution."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Shared, Standardized, Unpenalized
from sqrtreg.losses import Radial, SquareRoot
from sqrtreg.losses.base import norm
from sqrtreg.models.solving import check_limits, choose_method, warn_if_unconverged
from sqrtreg.penalties.base import Nonconvex, Penalty
from sqrtreg.rules.base import LamChoice, Setting
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.loadings import estimate_noise, most_correlated, with_robust_loadings
from sqrtreg.rules.prediction import raised
from sqrtreg.rules.remedies import Review, for_few
from sqrtreg.rules.scaled import scale_by_noise
from sqrtreg.rules.table import Fixed, choose_level, get_rule, is_auto
from sqrtreg.solvers import METHODS, Method, Problem, Solution, convex_part, homotopy
from sqrtreg.solvers.methods import RADIAL_METHODS
from sqrtreg.solvers.path import Point, warm_started
from sqrtreg.solvers.screening import Screen


@dataclass
class Options:
    """The arguments of `SqrtLasso.fit`.

    Attributes
    ----------
    is_checked : bool
        Whether to check the level's promise against the data, and under "auto" to make it hold. A
        fit that only supplies loadings or a noise level to another one promises nothing.
    """

    lam: Any
    covariance: Covariance
    method: str = "auto"
    tol: float = 1e-8
    maxiter: int | None = None
    is_checked: bool = True

    def __post_init__(self) -> None:
        self.tol, self.maxiter = check_limits(self.tol, self.maxiter)


class Fit(NamedTuple):
    """A problem as it was solved, with its solution, and the level and loadings behind it."""

    problem: Problem
    solution: Solution
    choice: LamChoice
    loadings: Floats


class Equation(NamedTuple):
    """A response and its penalized columns, both without their `unpenalized` part.

    `roots` are the square roots of the rows' weights, which both have been multiplied by.
    """

    columns: Standardized
    response: Floats
    penalty: Penalty
    unpenalized: Unpenalized
    standardized: bool
    loss: Radial = SquareRoot()
    roots: Floats | None = None

    @property
    def nobs(self) -> int:
        """The number of observations that count."""
        return self.unpenalized.count(self.unpenalized.nobs or len(self.response))

    def fit(self, options: Options) -> Fit:
        """Solve, check the level's promise against the data, and warn unless certified."""
        if self.loss.is_squared and (options.covariance.is_robust or not _is_given(options.lam)):
            fit = self._solve_from_pilot(options)
        else:
            fit = self._solve_as_asked(options)
            if options.is_checked and fit.choice is not options.lam:
                fit = (
                    self._keep_promise(fit, options)
                    if fit.choice.promise
                    else self._cap(fit, options)
                )
        warn_if_unconverged(fit.solution, options.tol, options.method)
        return fit

    def pilot(self, options: Options) -> Fit:
        """Return the convex square-root fit, which gives other losses their noise and loadings."""
        penalty = self.penalty
        convex = penalty.first_stage() if isinstance(penalty, Nonconvex) else penalty
        return self._replace(penalty=convex, loss=SquareRoot()).fit(options)

    def trace(self, levels: Floats, method: str, tol: float) -> Iterator[Point]:
        """Solve at each of the decreasing `levels`, with the loadings as they are."""
        problem = self.problem()
        solver = _method(method, problem)
        follow = homotopy.trace if method == "auto" and levels[-1] > 0 else warm_started
        start = _origin(convex_part(problem), self.columns.products)
        return follow(problem, levels, start, solver, tol)

    def largest_level(self) -> float:
        """Return the smallest λ at which no penalized direction is used."""
        problem = self.problem()
        residual = problem.without_free_part(self.response)
        is_whole = residual is self.response
        products = self.columns.products if is_whole else problem.design.rmatvec(residual)
        return self.penalty.dual_norm(products) / (problem.loss.natural_step(residual) or 1.0)

    def default_level(self) -> float:
        """Return the default λ, which takes a fit since it is checked against the residual."""
        return self.fit(Options("auto", Covariance())).choice.lam

    def problem(self) -> Problem:
        """Return the problem at λ = 0."""
        columns, penalty, nobs = self.columns, self.penalty, self.unpenalized.nobs
        design, norms, response = columns.design, columns.norms, self.response
        is_screened = Screen.pays(design, penalty)
        screen = Screen(design, norms, response, columns.products) if is_screened else None
        magnitudes = partial(columns.magnitudes, nobs or len(response))
        return Problem(design, norms, response, self.loss, penalty, 0.0, screen, nobs, magnitudes)

    def _solve_as_asked(self, options: Options) -> Fit:
        if not (covariance := options.covariance).is_robust:
            return self._solve(self.columns, options, None)
        return self._solve_twice(options, covariance.blocks() if covariance.is_jackknife else None)

    def _solve_twice(self, options: Options, blocks: Indices | None, is_few: bool = False) -> Fit:
        """Find robust loadings from a first guess of the noise, and again from the first fit."""
        columns, response = self.columns._replace(design=Shared(self.columns.design)), self.response
        noise = estimate_noise(columns, response, most_correlated(columns), response, blocks)
        first = self._solve(columns, options, noise, is_few).solution
        noise = estimate_noise(columns, response, first.coef.nonzero()[0], noise, blocks)
        return self._solve(columns, options, noise, is_few)

    def _cap(self, fit: Fit, options: Options) -> Fit:
        """Raise a level for prediction for as long as it selects too much."""
        free = (self.unpenalized.nobs or len(self.response)) - self.unpenalized.rank
        while higher := raised(fit.choice, int(np.count_nonzero(fit.solution.coef)), free):
            fit = self._solve_as_asked(replace(options, lam=higher))
        return fit

    def _keep_promise(self, fit: Fit, options: Options) -> Fit:
        """Return `fit`, another whose promise holds, or `fit` with the reason that it has none."""
        problem, solution, choice, _ = fit
        if problem.interpolates(solution):
            return fit
        verdict = Review(
            choice,
            Setting(problem, self.unpenalized, self.standardized, options.covariance),
            self.columns,
            solution.coef.nonzero()[0],
            self.response[None],
            solution.residual[None],
            self.roots,
            may_change=is_auto(options.lam),
        ).verdict()
        if isinstance(verdict, Covariance):
            options = replace(options, covariance=verdict)
            return self._solve_twice(options, verdict.blocks(), is_few=True)
        if verdict.lam == choice.lam:
            return fit._replace(choice=verdict)
        return self._solve(self.columns, replace(options, lam=verdict), None)

    def _solve(
        self, columns: Standardized, options: Options, noise: Floats | None, is_few: bool = False
    ) -> Fit:
        covariance = options.covariance
        if noise is not None:
            columns = with_robust_loadings(columns, noise, covariance, self.nobs)
        problem = self._replace(columns=columns).problem()
        solver = _method(options.method, problem)
        setting = Setting(problem, self.unpenalized, self.standardized, covariance, noise)
        choice = choose_level(options.lam, setting)
        choice = for_few(choice, setting) if is_few else choice
        problem.lam = choice.lam
        start = _origin(convex_part(problem), columns.products)
        problem, solution = solver.solve(problem, start, options.tol, options.maxiter)
        return Fit(problem, solution, choice, columns.loadings)

    def _solve_from_pilot(self, options: Options) -> Fit:
        """Solve the squared loss with the noise level and the loadings of the square-root loss."""
        plain, is_given = self.problem(), _is_given(options.lam)
        solver = _method(options.method, plain)
        problem, near, choice, loadings = self.pilot(
            replace(options, lam="auto", is_checked=False) if is_given else options
        )
        if is_given:
            choice = choose_level(options.lam, Setting(plain, self.unpenalized, self.standardized))
        else:
            choice = scale_by_noise(choice, norm(near.residual), self.nobs)
        problem = replace(problem, loss=self.loss, penalty=self.penalty, lam=choice.lam)
        length = norm(near.residual)
        dual, scores = length * near.dual, length * near.scores
        start = convex_part(problem).certify(near.coef, near.residual, dual, scores)
        return Fit(*solver.solve(problem, start, options.tol, options.maxiter), choice, loadings)


def _is_given(lam: Any) -> bool:
    return isinstance(lam, LamChoice) or isinstance(get_rule(lam), Fixed)


def _method(name: str, problem: Problem) -> Method:
    is_plain = type(problem.loss) is SquareRoot
    return choose_method(name, METHODS if is_plain else RADIAL_METHODS, problem)


def _origin(problem: Problem, products: Floats) -> Solution:
    """Return β = 0, whose scores the first sweep over X has already found."""
    response = problem.response
    step = problem.loss.natural_step(response)
    return problem.certify(np.zeros(len(products)), response, response / step, products / step)
