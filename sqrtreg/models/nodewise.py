"""Many square-root lassos on one prepared design, such as that of each column on the others."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from sqrtreg._cached import cached_property
from sqrtreg._parallel import Workers
from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import Held, hold_warnings, warn
from sqrtreg.design import SPANNED, SUSPECT, Scaled, Shared, Span, Unpenalized, partial_out
from sqrtreg.losses import SquareRoot
from sqrtreg.models.equation import Equation, Options
from sqrtreg.models.prepared import Prepared
from sqrtreg.penalties import L1
from sqrtreg.rules import Belloni, LamChoice, Predict, Radius, RLasso, StuckyVanDeGeer
from sqrtreg.rules.base import Setting
from sqrtreg.rules.graph import Graph
from sqrtreg.rules.table import Fixed, choose_level, get_rule
from sqrtreg.solvers import Problem
from sqrtreg.solvers.nodewise import GramSolver

NONE: Indices = np.empty(0, np.intp)
# These need only the design's shape, so every node gets the same level. None stands for "auto".
BY_SHAPE = (type(None), Fixed, Belloni, RLasso, StuckyVanDeGeer, Radius, Graph, Predict)
ONE_WORKER = Workers()


class ExactFitError(ValueError):
    """The arguments are a column's position, and those of the columns that fit it exactly."""


class Selection(NamedTuple):
    """The columns that a lasso selected, and its level.

    There is no level if there was nothing to choose from, or nothing to explain.

    Attributes
    ----------
    coef : ndarray
        The coefficients of `columns`, which are increasing, as they are standardized.
    length, gap : float
        The length of the residual, and the relative duality gap.
    """

    columns: Indices
    coef: Floats
    length: float
    gap: float
    choice: LamChoice | None


class Regressions:
    """Regressions among the penalized columns of `prepared`, which are standardized only once.

    Positions count those columns.
    """

    def __init__(self, prepared: Prepared) -> None:
        columns = prepared.columns
        self.design = Shared(columns.design)
        # These are the columns themselves, as if the user had given them in the standardized units.
        places = columns.in_matrix(np.arange(len(columns.norms)))
        self._columns = columns._replace(
            design=self.design,
            kept=None,
            center=columns.center[places] / columns.loadings,
            spreads=columns.spreads[places] / columns.loadings,
            loadings=np.ones(len(places)),
            precisions=partial(_some, columns.precisions, places),
        )
        self._unpenalized, self._roots = prepared.unpenalized, prepared.roots

    def column(self, position: int) -> Floats:
        """Return one column."""
        return self.design.columns(np.array([position]))[:, 0]

    def span(self, positions: Indices, base: Unpenalized | None = None) -> Span:
        """Return the span of some columns on top of `base`, by default the unpenalized part."""
        errors = None if self._errors is None else self._errors[positions]
        return Span(base or self._unpenalized, self.design.columns(positions), errors)

    @cached_property
    def _errors(self) -> Floats | None:
        return self._columns.errors(self._unpenalized.nobs or self.design.shape[0])

    def spanned(self, positions: Indices, others: Indices) -> Indices:
        """Return those of some columns that the `others`, which are increasing, span."""
        design = Scaled(self.design, np.ones(len(others)), others)
        factor, found = (design.triangle, True), []
        for part in self.design.slabs(positions):
            scores, lengths = (
                design.project(self.design.columns(part).T).T,
                self._columns.norms[part],
            )
            explained = (scores * cho_solve(factor, scores, check_finite=False)).sum(axis=0)
            # The normal equations lose half the digits, which two passes over the rows restore.
            for position in part[explained > 0.999 * np.square(lengths)]:
                left, coef = self.column(position), np.zeros(len(others))
                for _ in range(2):
                    coef += (step := cho_solve(factor, design.rmatvec(left), check_finite=False))
                    left -= design.matvec(step)
                if np.linalg.norm(left) <= self._floor(position, others, coef):
                    found.append(position)
        return np.array(found, np.intp)

    def _floor(self, position: int, others: Indices, coef: Floats) -> float:
        """Return the most that `others`, times `coef`, may leave of a column that they span."""
        length, errors = self._columns.norms[position], self._errors
        if errors is None:
            return SPANNED * length
        rounding = float(np.linalg.norm(np.r_[coef * errors[others], errors[position]]))
        return max(SPANNED * length, min(rounding, SUSPECT * length))

    def select(
        self, response: Floats, candidates: Indices, options: Options, forced: Indices = NONE
    ) -> Selection:
        """Fit `response` on `candidates`, which are increasing, with `forced` not penalized."""
        unpenalized, floor = self._unpenalized, SPANNED * np.linalg.norm(response)
        if len(forced):
            unpenalized = self.span(forced)
            response = unpenalized.residualize(response)
        empty = Selection(NONE, np.empty(0), float(np.linalg.norm(response)), 0.0, None)
        if not len(candidates) or empty.length <= floor:
            return empty
        columns = self._columns.subset(candidates)
        if len(forced):
            # The fixed effects are gone from every column, and need not be removed again.
            columns = partial_out(columns, self.span(forced, Unpenalized()), None, response, True)
        else:
            columns = columns._replace(products=columns.design.rmatvec(response))
        if not len(columns.norms):
            return empty

        equation = Equation(columns, response, L1(), unpenalized, True, roots=self._roots)
        _, solution, choice, loadings = equation.fit(options)
        support, length = solution.coef.nonzero()[0], float(np.linalg.norm(solution.residual))
        coef = solution.coef[support] / loadings[support]
        return Selection(columns.in_matrix(support), coef, length, solution.gap, choice)

    def shared_level(self, lam: Any) -> LamChoice:
        """Return one level for all the nodes. A simulated one allows for every column's score."""
        columns, p = self._columns, self.design.shape[1]
        if isinstance(get_rule(lam), BY_SHAPE):
            columns = columns.subset(np.arange(1, p))
        problem = Problem(columns.design, columns.norms, self.column(0), SquareRoot(), L1(), 0.0)
        return choose_level(lam, Setting(problem, self._unpenalized, True))

    def nodes(
        self,
        positions: Indices,
        options: Options,
        name_of: Callable[[int], str],
        forced: Indices = NONE,
        workers: Workers = ONE_WORKER,
        refuse_exact: bool = False,
    ) -> list[Selection]:
        """Fit each of some columns on all the others (Meinshausen and Bühlmann 2006).

        Those that the Gram matrix does not certify are fitted on the rows. Each kind of warning is
        issued once, with the names of its columns. With `refuse_exact`, the first node to be left
        with no residual raises `ExactFitError`, which stops the other jobs.
        """
        found = {} if len(forced) else self._from_gram(positions, options, workers)
        rest = positions[np.isin(positions, list(found), invert=True)]
        on_rows = partial(self._on_rows, options=options, forced=forced, refuse_exact=refuse_exact)
        results = workers.map(on_rows, rest, 8 * self.design.stored_entries, at_once=1)
        warned: dict[type[Warning], dict[int, str]] = {}
        for position, (selection, held) in zip(rest.tolist(), results, strict=True):
            found[position] = selection
            for message, category in held:
                warned.setdefault(category, {}).setdefault(position, message)
        for category, messages in warned.items():
            names, first = [repr(name_of(node)) for node in messages], next(iter(messages.values()))
            example = f", as for {names[0]}" if len(names) > 1 else ""
            warn(f"In fitting {list_names(names)} on the other columns{example}: {first}", category)
        return [found[position] for position in positions.tolist()]

    def _from_gram(
        self, positions: Indices, options: Options, workers: Workers
    ) -> dict[int, Selection]:
        """Return the nodes that the Gram matrix certifies, if they can share it and their level."""
        choice = options.lam
        if options.covariance.is_robust or not GramSolver.pays(self.design, len(positions)):
            return {}
        if not isinstance(choice, LamChoice):
            if not isinstance(get_rule(choice), BY_SHAPE):
                return {}
            choice = self.shared_level(choice)
        if choice.lam == 0:
            return {}
        solver = GramSolver.prepare(
            self.design.inner, len(positions), choice.lam, options.tol, options.maxiter
        )
        results = workers.map(solver.solve, positions, solver.nbytes, solver.at_once)
        pairs = zip(positions.tolist(), results, strict=True)
        return {node: Selection(*fit, choice) for node, fit in pairs if fit[-1] <= options.tol}

    def _on_rows(
        self, positions: Indices, options: Options, forced: Indices, refuse_exact: bool
    ) -> list[tuple[Selection, Held]]:
        results = []
        for position in positions:
            others = np.delete(np.arange(self.design.shape[1]), np.append(forced, position))
            with hold_warnings() as held:
                node = self.select(
                    self.column(position), others, options, forced[forced != position]
                )
            if refuse_exact and node.length <= self._floor(position, node.columns, node.coef):
                sizes = np.abs(node.coef)
                raise ExactFitError(position, node.columns[sizes > SUSPECT * sizes.max()])
            results.append((node, held))
        return results


def _some(values: Callable[[], Floats], places: Indices) -> Floats:
    return values()[places]


def union(*selections: Selection) -> Indices:
    """Return the columns that any of `selections` has."""
    return np.unique(np.concatenate([selection.columns for selection in selections]))
