"""The data in the solver's terms, and the way back to the user's."""

from copy import copy
from typing import Any, Self

import numpy as np

from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import (
    SPANNED,
    Effects,
    Intercept,
    NonFiniteColumnError,
    Span,
    Standardized,
    Unpenalized,
    partial_out,
    standardize,
)
from sqrtreg.design.standardize import ROUNDING, SMALLEST, TinyColumnError
from sqrtreg.frames import Dataset
from sqrtreg.models.arguments import read_absorbed, read_weights
from sqrtreg.penalties.layout import Layout
from sqrtreg.results import Estimate, Parameters
from sqrtreg.results.parameters import one_response
from sqrtreg.solvers import Problem, Solution

# A response that keeps less than this share of its length is left with rounding error alone.
EXPLAINED = 1e-11


class Prepared:
    """A dataset with its rows weighted, its unpenalized part removed and its columns standardized.

    The removal is by least squares. Another loss takes the columns `unprojected`. Of many
    responses it holds the first, and `for_response` gives the others.

    Attributes
    ----------
    roots : ndarray or None
        What each row was multiplied by: the square root of its weight.
    unpenalized : Unpenalized
        What was removed.
    response : ndarray
        What is left of the response.
    columns : Standardized
        The penalized columns.
    layout : Layout
        Where they sit in `exog`.
    parameters : Parameters
        Where everything sits in `params`.
    """

    response: Floats
    parameters: Parameters
    layout: Layout

    def __init__(
        self,
        data: Dataset,
        intercept: bool,
        scaled: bool,
        unpenalized: Any = None,
        absorb: Any = None,
    ) -> None:
        whole, data = data, data if data.responses is None else one_response(data, 0)
        self.data = data
        weights, factors = read_weights(data), read_absorbed(data, absorb)
        self.roots = None if weights is None else np.sqrt(weights)
        self._is_plain = weights is None and factors is None and unpenalized is None
        centered = intercept or factors is not None
        self.unpenalized = Intercept() if centered else Unpenalized()
        self._center_response(centered)
        try:
            self.columns = standardize(
                data.exog, self.response, centered, scaled and self._is_plain
            )
        except NonFiniteColumnError as error:
            data.refuse_nonfinite(error.position)
        except TinyColumnError as error:
            raise ValueError(
                f"Column {data.name_of(error.position)!r} has values so small that their squares "
                "are beyond the range of floating point. Rescale it."
            ) from None
        if not len(self.columns.norms):
            raise ValueError(
                "No regressor varies, so there is nothing to select. Give columns that differ "
                "between the rows."
            )
        self._centered = self.columns
        self.parameters = self._arrange(intercept, centered)
        self.parameters.data = whole
        if not self._is_plain:
            self.parameters.weights, self.parameters.factors = weights, factors
            if factors is not None:
                self.unpenalized = self.parameters.effects = Effects(factors.codes, self.roots)
            elif intercept:
                self.unpenalized = Intercept(self.roots)
            self._partial_out([] if unpenalized is None else unpenalized, scaled)
        self.layout = Layout(data.exog.shape[1], self.columns.kept, data.exog_names, data.terms)

    def spread(self) -> float:
        """Return the root mean square of what is left of the responses, or 1 for class labels."""
        data = self.parameters.data
        if data.classes is not None:
            return 1.0
        others = range(1, 1 if data.responses is None else len(data.responses))
        left = [self.response, *(self.for_response(place).response for place in others)]
        return float(np.linalg.norm(left)) / (data.nobs * len(left)) ** 0.5

    def for_response(self, place: int) -> Self:
        """Return the same for one of many responses. The columns' `products` are not renewed."""
        other, parameters = copy(self), self.parameters
        other.data = one_response(parameters.data, place)
        other._center_response(parameters.has_intercept or parameters.factors is not None)
        if not self._is_plain:
            other._residualize_response()
        return other

    def estimate(
        self, problem: Problem, solution: Solution, tol: float, loadings: Floats
    ) -> Estimate:
        """Return in the user's units a solution on the columns divided by `loadings`."""
        support = (solution.coef != 0).nonzero()[0]
        positions = self.parameters.in_exog(support)
        residual = solution.residual if self.roots is None else solution.residual / self.roots
        params, effects = self.params(
            positions, solution.coef[support] / loadings[support], residual
        )
        return Estimate(
            params=params,
            effects=effects,
            residual=residual,
            solution=solution,
            penalty=problem.penalty,
            support=positions,
            loadings=loadings,
            kkt_residual=problem.kkt_residual(solution),
            tol=tol,
        )

    def params(
        self, positions: Indices, slopes: Floats, residual: Floats
    ) -> tuple[Floats, list[Floats]]:
        """Return the parameters and fixed effects that, with these `slopes`, leave `residual`.

        All are in the user's units, and `positions` are in `exog`.
        """
        parameters, center = self.parameters, self._centered.center
        effects: list[Floats] = []
        if not self._is_plain:
            assert isinstance(self.unpenalized, Span)
            rest = self._centered_response - residual - self._centered_fit(positions, slopes)
            free = self.unpenalized.coefficients(self._weighted(rest))
            rest -= self._centered_fit(parameters.forced, free)
            positions, slopes = np.r_[positions, parameters.forced], np.r_[slopes, free]
        level = self.data.endog[0] - self._centered_response[0] - dot(center[positions], slopes)
        if self._is_plain:
            level -= parameters.mean(residual)
        elif parameters.effects is None:
            level += parameters.mean(rest)
        else:
            effects = parameters.effects.coefficients(self._weighted(rest))
            level = self._center_effects(effects, level)

        params = np.zeros(self.layout.n_columns + parameters.added)
        params[positions + parameters.added] = slopes
        if parameters.added:
            params[0] = level
        elif parameters.constant is not None:
            params[parameters.constant] = level / center[parameters.constant]
        return params, effects

    def complete(self, columns: Indices, slopes: Floats) -> tuple[Indices, Floats]:
        """Return the entries of `params` for each row of `slopes` on the penalized `columns`."""
        parameters, positions = self.parameters, self.parameters.in_exog(columns)
        if self._is_plain:
            mean = self.data.endog[0] - self._centered_response[0]
            return self.uncenter(positions, slopes, np.full(len(slopes), mean))
        fitted = slopes * self.columns.loadings[columns] @ self.columns.design.columns(columns).T
        residuals = (self.response - fitted) / (1.0 if self.roots is None else self.roots)
        used = np.r_[parameters.unpenalized, positions + parameters.added]
        rows = zip(slopes, residuals, strict=True)
        return used, np.array([self.params(positions, *row)[0][used] for row in rows])

    def unprojected(self) -> tuple[Floats, Standardized]:
        """Return the unpenalized columns and the penalized ones, not weighted and only centered.

        The first are dense, with an intercept first. The second are divided by their loadings.
        """
        parameters, varying = self.parameters, self._centered
        ones = np.ones((len(self.response), int(parameters.has_intercept)))
        if self._is_plain:
            return ones, varying
        positions = varying.in_matrix(np.arange(len(varying.norms)))
        forced = varying.design.columns(positions.searchsorted(parameters.forced))
        kept = self.columns.in_matrix(np.arange(len(self.columns.norms)))
        penalized = varying.subset(positions.searchsorted(kept))
        return np.hstack([ones, forced]), penalized.divide(self.columns.loadings)

    def uncenter(
        self, positions: Indices, slopes: Floats, levels: Floats
    ) -> tuple[Indices, Floats]:
        """Return the entries of `params` for rows of `slopes`, and the `levels` at the center."""
        parameters, center = self.parameters, self._centered.center
        used = positions + parameters.added
        if not parameters.has_intercept:
            return used, slopes
        intercepts = levels - slopes @ center[positions]
        if parameters.constant is not None:
            intercepts /= center[parameters.constant]
        return np.r_[parameters.constant or 0, used], np.column_stack([intercepts, slopes])

    def _center_effects(self, effects: list[Floats], level: float) -> float:
        """Move each factor's mean effect to the intercept or, without one, to the first factor."""
        assert self.parameters.factors is not None
        for values, codes in zip(effects, self.parameters.factors.codes, strict=True):
            mean = self.parameters.mean(values[codes])
            values -= mean
            level += mean
        if not self.parameters.has_intercept:
            effects[0] += level
        return level

    def _weighted(self, values: Floats) -> Floats:
        return values if self.roots is None else values * self.roots

    def _centered_fit(self, positions: Indices, slopes: Floats) -> Floats:
        coef = np.zeros(self.layout.n_columns)
        coef[positions] = slopes
        kept = self._centered.kept
        return self._centered.design.matvec(coef if kept is None else coef[kept])

    def _partial_out(self, unpenalized: Any, scaled: bool) -> None:
        parameters, varying = self.parameters, self._centered
        positions = varying.in_matrix(np.arange(len(varying.norms)))
        is_forced = np.isin(positions, self.data.positions(unpenalized, "unpenalized"))
        forced, others = is_forced.nonzero()[0], (~is_forced).nonzero()[0]
        errors = varying.errors(self.data.nobs) if len(forced) else None
        block = self._weighted(varying.design.columns(forced).T).T
        span = Span(self.unpenalized, block, None if errors is None else errors[forced])
        self.unpenalized, n = span, len(self.response)
        if span.rank >= n:
            raise ValueError(
                f"The unpenalized columns and fixed effects fit all {n} rows exactly, "
                "which leaves no residual degrees of freedom. Absorb or force fewer of them."
            )
        self._residualize_response()
        if len(others):
            columns = varying.subset(others) if len(forced) else varying
            self.columns = partial_out(columns, span, self.roots, self.response, scaled)
        if not len(others) or not len(self.columns.norms):
            raise ValueError(
                "Every regressor is unpenalized, or is spanned by the unpenalized columns and "
                "fixed effects, so there is nothing to select. Check `unpenalized` and `absorb`."
            )
        parameters.forced = positions[forced[span.independent]]
        parameters.penalized = self.columns.kept
        used = np.r_[parameters.forced, parameters.penalized]
        self._report_spanned(np.isin(positions, used, invert=True).nonzero()[0], span.base)

    def _report_spanned(self, lost: Indices, base: Unpenalized) -> None:
        varying = self._centered
        is_absorbed = np.full(len(lost), not len(self.parameters.forced))
        if len(self.parameters.forced):
            for part in varying.design.slabs(np.arange(len(lost))):
                block = self._weighted(varying.design.columns(lost[part]).T)
                left = np.linalg.norm(base.residualize(block), axis=1)
                is_absorbed[part] = left <= SPANNED * np.linalg.norm(block, axis=1)
        reason = "constant" if self.parameters.effects is None else "absorbed by the fixed effects"
        for why, which in ((reason, is_absorbed), ("spanned by unpenalized columns", ~is_absorbed)):
            self.parameters.drop(varying.in_matrix(lost[which]), why)

    def _residualize_response(self) -> None:
        response = self._weighted(self.response)
        self.response = self.unpenalized.residualize(response)
        # An exact fit of labels is separation, which their models report.
        is_number = self.data.classes is None
        if is_number and np.linalg.norm(self.response) <= EXPLAINED * np.linalg.norm(response):
            raise ValueError(
                f"The unpenalized columns and fixed effects fit {self.data.endog_name!r} exactly, "
                "so there is nothing left to explain. Check `unpenalized` and `absorb`."
            )

    def _center_response(self, intercept: bool) -> None:
        centered = Intercept().residualize(self.data.endog) if intercept else self.data.endog
        self.response = self._centered_response = np.ascontiguousarray(centered)
        self._check_response(intercept)

    def _rounding_in_response(self, intercept: bool) -> float:
        return ROUNDING * abs(self.data.endog[0]) * intercept

    def _check_response(self, intercept: bool) -> None:
        name, size = self.data.endog_name, np.abs(self.response).max()
        if size <= self._rounding_in_response(intercept):
            raise ValueError(
                f"The response {name!r} is constant on the {self.data.nobs} row(s) used, so "
                "there is nothing to explain. Check the column and the choice of rows."
            )
        if not SMALLEST < size < 1 / SMALLEST:
            raise ValueError(
                f"The response {name!r} has values of size {size:.0e}, whose squares are beyond "
                "the range of floating point. Rescale it."
            )

    def _arrange(self, intercept: bool, centered: bool) -> Parameters:
        kept, constant = self.columns.kept, None
        if kept is None:
            return Parameters(self.data, intercept, None, None, {})
        is_dropped = np.ones(self.data.exog.shape[1], bool)
        is_dropped[kept] = False
        dropped = is_dropped.nonzero()[0]
        # A formula brings its own intercept; among arrays, the first nonzero constant is it.
        candidates = dropped[self.columns.center[dropped] != 0]
        if intercept and self.data.intercept is None and len(candidates):
            constant = int(candidates[0])
            dropped = dropped[dropped != constant]
        reasons = {"constant" if centered else "all zero": dropped} if len(dropped) else {}
        return Parameters(self.data, intercept and constant is None, constant, kept, reasons)
