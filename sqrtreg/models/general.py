"""Models that hand the solver one general problem, with a vector or a matrix of coefficients."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Unpenalized
from sqrtreg.models.penalized import PenalizedModel, count_free_values
from sqrtreg.models.solving import check_limits, choose_method
from sqrtreg.penalties import Penalty, SparseGroup
from sqrtreg.penalties.base import Reweighted
from sqrtreg.penalties.checked import bind
from sqrtreg.penalties.padded import unpad
from sqrtreg.results import Estimate
from sqrtreg.rules.base import LamChoice, Setting
from sqrtreg.rules.table import choose_level
from sqrtreg.solvers import Method, Problem, Solution
from sqrtreg.solvers.methods import GENERAL_METHODS
from sqrtreg.solvers.path import Point, warm_started


class GeneralModel(PenalizedModel):
    """A model whose solver sees a row of coefficients for each column, the unpenalized first.

    A row has an entry for each class or response, or just one.
    """

    _methods: ClassVar[Mapping[str, Method]] = GENERAL_METHODS
    # Why the model has no robust `cov_type`.
    _nonrobust: ClassVar[str]
    # The number of unpenalized columns in the problem.
    _n_free = 0

    @abstractmethod
    def _stack(self) -> Problem:
        """Return the problem at λ = 0."""

    @abstractmethod
    def _in_data_units(self, rows: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        """Do as `_params` for `coefs` of shape (levels, `rows`, entries), and keep that layout."""

    @classmethod
    def _takes(cls, penalty: Penalty) -> bool:
        """Tell whether the penalty has a meaning for a matrix."""
        return type(penalty).across is not Penalty.across and not isinstance(penalty, Reweighted)

    @property
    def _count(self) -> int:
        """The number of coefficients of each column."""
        outputs = self._prepared.parameters.outputs
        return 1 if outputs is None else len(outputs)

    def _bind(self) -> None:
        layout = self._layout()
        if layout.terms is None and isinstance(self.penalty, SparseGroup):
            layout = layout._replace(terms=self._own_groups())
        penalty: Penalty | None = bind(self.penalty, layout)
        if penalty is not None and self._prepared.parameters.outputs is not None:
            penalty = penalty.across(self._count, layout.n_penalized)
        if penalty is None:
            self._refuse_penalty()
        self._penalty = penalty
        self._problem = self._stack()

    def _own_groups(self) -> np.ndarray:
        """Return a label for each column: its name, but only if the summary lists the groups."""
        columns = np.arange(self._prepared.layout.n_columns)
        if self._prepared.parameters.outputs is not None:
            return columns
        return np.fromiter(map(self._data.name_of, columns.tolist()), object)

    def _solve(
        self, lam: Any, cov_type: Any, cov_kwds: Any, method: str, tol: float, maxiter: int | None
    ) -> tuple[Problem, Solution, LamChoice]:
        """Check the arguments of ``fit``, choose λ and solve."""
        tol, maxiter = check_limits(tol, maxiter)
        if str(cov_type).lower() != "nonrobust" or cov_kwds:
            raise ValueError(
                f"{type(self).__name__} has no robust `cov_type`: {self._nonrobust}. Leave it out."
            )
        solver = self._solver(method)
        model, lam = self._tune(lam, method, tol)
        choice = model._choose(lam)
        problem = replace(model._problem, lam=choice.lam)
        return *solver.solve(problem, model._start(problem), tol, maxiter), choice

    def _solver(self, method: str) -> Method:
        return choose_method(method, self._methods, self._problem)

    def _start(self, problem: Problem) -> Solution:
        return problem.origin()

    def _setting(self) -> Setting:
        return Setting(self._problem, Unpenalized(), self.standardize)

    def _choose(self, lam: Any) -> LamChoice:
        return choose_level(lam, self._setting())

    def _default_level(self) -> float:
        return self._choose("auto").lam

    def _trace(self, levels: Floats, method: str, tol: float) -> Iterable[Point]:
        solver = self._solver(method)
        return warm_started(self._problem, levels, self._start(self._problem), solver, tol)

    def _params(self, columns: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        rows, places = np.unique(columns // self._count, return_inverse=True)
        spread = np.zeros((len(coefs), len(rows), self._count))
        spread[:, places, columns % self._count] = coefs
        used, values = self._in_data_units(rows, spread)
        return used, values[..., 0] if self._prepared.parameters.outputs is None else values

    def _degrees_of_freedom(self, point: Point) -> int:
        coef = point.coef(len(self._problem.norms))
        return count_free_values(self._penalty, coef[self._n_free * self._count :])

    def _estimate(self, problem: Problem, solution: Solution, tol: float) -> Estimate:
        parameters, first = self._prepared.parameters, self._n_free * self._count
        support = solution.coef.nonzero()[0]
        used, values = self._params(support, solution.coef[None, support])
        params = np.zeros((self.exog.shape[1] + parameters.added, *values.shape[2:]))
        params[used] = values[0]
        coef, residual = solution.coef[first:], solution.residual
        return Estimate(
            params=params,
            effects=[],
            residual=residual if params.ndim == 1 else residual.reshape(self._count, -1).T,
            solution=replace(solution, coef=coef, scores=solution.scores[first:]),
            penalty=unpad(problem.penalty, first, len(coef)),
            support=parameters.in_exog(np.unique(coef.nonzero()[0] // self._count)),
            loadings=self._prepared.columns.loadings,
            kkt_residual=problem.kkt_residual(solution),
            tol=tol,
        )
