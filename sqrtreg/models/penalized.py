"""What the models with a loss and a penalty share: their arguments, and their path."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg import _checks
from sqrtreg._progress import with_progress
from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import InterpolationWarning, warn
from sqrtreg.models.base import Model
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.prepared import Prepared
from sqrtreg.models.tuning import Tuning
from sqrtreg.penalties import Penalty
from sqrtreg.penalties.base import Nonconvex
from sqrtreg.penalties.checked import bind
from sqrtreg.penalties.layout import Layout
from sqrtreg.penalties.table import PENALTIES, get_penalty
from sqrtreg.results.path import Path, PathResults
from sqrtreg.rules.table import get_rule
from sqrtreg.rules.tuned import Tuned, check_grid
from sqrtreg.solvers import Problem, Solution
from sqrtreg.solvers.path import Point


class PenalizedModel(Model, ABC):
    """A loss of the residual, plus λ times a penalty on the standardized coefficients."""

    # The loss grows as the number of rows to this power, and so must λ to have the same effect.
    _growth: ClassVar[float]
    _measure: ClassVar[str]
    # Whether each class of a response of labels has its own coefficients.
    _by_class: ClassVar[bool] = False

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        penalty: str | Penalty = "l1",
        intercept: bool = True,
        standardize: bool = True,
        unpenalized: Any = None,
        absorb: Any = None,
        weights: Any = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(endog, exog, missing, absorb=absorb, weights=weights)
        self.penalty = get_penalty(penalty)
        if not self._takes(self.penalty):
            self._refuse_penalty()
        self.intercept = _checks.flag(intercept, "intercept")
        self.standardize = _checks.flag(standardize, "standardize")
        self._unpenalized, self._absorb = unpenalized, absorb
        self._prepare()

    @property
    def exog_names(self) -> list[str]:
        """The names of the parameters."""
        parameters = self._prepared.parameters
        return [parameters.name_of(j) for j in range(self.exog.shape[1] + parameters.added)]

    def fit_path(
        self,
        lams: Any = None,
        *,
        n_lams: int = 100,
        min_ratio: float | None = None,
        method: str = "auto",
        tol: float = 1e-8,
        progress: bool = True,
    ) -> PathResults:
        """Fit at a sequence of levels, each starting from the last.

        Parameters
        ----------
        lams : array_like, optional
            The levels, which are taken in decreasing order.
        n_lams : int
            Otherwise, how many to space geometrically, from the level that selects nothing.
        min_ratio : float, optional
            The last of those over the first: 0.001 if there are more rows than penalized columns,
            and 0.01 if not.
        method, tol
            As in `fit`.
        progress : bool
            Whether a path that takes over a few seconds shows a progress bar.

        Returns
        -------
        PathResults
        """
        check_grid(n_lams, min_ratio)
        tol = _checks.number(tol, "tol", high=1)
        levels = self._levels(n_lams, min_ratio) if lams is None else _read_levels(lams)
        points = self._points(levels, method, tol, progress, is_reported=True)
        return PathResults(self, self._prepared.parameters, self._path(levels, points), tol)

    @classmethod
    @abstractmethod
    def _takes(cls, penalty: Penalty) -> bool:
        """Tell whether the loss's solvers can take `penalty`."""

    @abstractmethod
    def _largest_level(self) -> float:
        """Return the smallest λ at which nothing is selected."""

    @abstractmethod
    def _default_level(self) -> float:
        """Return the λ that "auto" stands for."""

    @abstractmethod
    def _trace(self, levels: Floats, method: str, tol: float) -> Iterable[Point]:
        """Solve at each of the decreasing `levels`."""

    @abstractmethod
    def _params(self, columns: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        """Turn rows of the solver's coefficients on `columns` into entries of `params`."""

    @abstractmethod
    def _degrees_of_freedom(self, point: Point) -> int:
        """Return the number of free values among the penalized coefficients."""

    @abstractmethod
    def _row_losses(self, residuals: Floats) -> Floats:
        """Return each row's share of the loss that cross-validation averages."""

    def _losses(self, levels: Floats, points: list[Point]) -> Floats:
        """Return the loss at each level, as the information criteria count it."""
        return np.array([point.loss for point in points])

    def _deviances(self, levels: Floats, points: list[Point], free_rows: int) -> Floats:
        """Return minus twice the profile log-likelihood at each level."""
        # With its scale profiled out, the deviance is n ln(scale²): Gaussian or Laplace alike.
        scales = self._losses(levels, points).reshape(len(levels), -1) / free_rows**self._growth
        return 2 * free_rows * np.log(np.maximum(scales, 1e-14 * scales.max(axis=0))).sum(axis=1)

    def _busiest(self, point: Point, df: int) -> int:
        """Return the most of the `df` degrees of freedom that any one response uses."""
        return df

    def _residuals(self, endog: Floats, fitted: Floats) -> Floats:
        """Return what `_row_losses` takes, given the `fitted` values of each level."""
        return endog.T - fitted

    def _unbounded(self, levels: Floats, points: list[Point], suspects: list[int]) -> list[int]:
        """Return those of the `suspects` whose level has no finite optimum, and warn of them."""
        return []

    def _refuse_penalty(self) -> NoReturn:
        able = ", ".join(repr(name) for name, one in PENALTIES.items() if self._takes(one))
        raise ValueError(
            f"{type(self).__name__} cannot take the penalty {self.penalty.name!r}. Use one of "
            f"{able}."
        )

    def _prepare(self) -> None:
        self._prepared = Prepared(
            self._data, self.intercept, self.standardize, self._unpenalized, self._absorb
        )
        self._prepared.parameters.by_class = self._by_class
        self._bind()

    def _bind(self) -> None:
        self._penalty = bind(self.penalty, self._layout())

    def _layout(self) -> Layout:
        return self._prepared.layout._replace(spread=self._prepared.spread)

    def _on_rows(self, rows: Indices) -> Self:
        """Return the same model on some of the rows, standardized anew."""
        model = self._copy_on(rows)
        model._prepare()
        return model

    def _copy_on(self, rows: Indices) -> Self:
        data, model = self._data, copy(self)
        model._data = replace(
            data,
            endog=data.endog[rows],
            exog=data.exog[rows],
            index=None,
            aligned={name: values[rows] for name, values in data.aligned.items()},
        )
        return model

    def _with_l1_ratio(self, l1_ratio: float) -> Self:
        model = copy(self)
        model.penalty = self.penalty.with_l1_ratio(l1_ratio)
        model._bind()
        return model

    def _tune(self, lam: Any, method: str, tol: float) -> tuple[Self, Any]:
        """Return the model and the level to fit with, having compared fits if `lam` asks to."""
        if not isinstance(rule := get_rule(lam), Tuned):
            return self, lam
        choice = rule.tune(Tuning(self, method, tol))
        l1_ratio = choice.inputs.get("l1_ratio")
        return self if l1_ratio is None else self._with_l1_ratio(l1_ratio), choice

    def _levels(self, count: int, min_ratio: float | None) -> Floats:
        if min_ratio is None:
            min_ratio = 1e-3 if self.nobs > self._prepared.layout.n_penalized else 1e-2
        # The margin keeps rounding from letting a column in at the first level.
        largest = (1 + 1e-9) * self._largest_level() or 1.0
        return largest * min_ratio ** np.linspace(0, 1, count)

    def _points(
        self, levels: Floats, method: str, tol: float, progress: bool, is_reported: bool = False
    ) -> list[Point]:
        """Solve at each level. Points that are only compared are examined only if they fail."""
        points = list(
            with_progress(self._trace(levels, method, tol), len(levels), "path", progress)
        )
        failed = [place for place, point in enumerate(points) if not point.gap <= tol]
        suspects = list(range(len(points))) if is_reported else failed
        unbounded = self._unbounded(levels, points, suspects)
        for place in unbounded:
            points[place] = points[place]._replace(gap=1.0)
        if failed := [place for place in failed if place not in unbounded]:
            warn(
                f"The fit did not converge at {len(failed)} of {len(levels)} levels, the largest "
                f"being {levels[failed[0]]:.4g}. Raise `min_ratio` or `tol`, or use method='auto'.",
                ConvergenceWarning,
            )
        return points

    def _path(self, levels: Floats, points: list[Point]) -> Path:
        supports, values, _, objectives, gaps = zip(*points, strict=True)
        columns, places = np.unique(np.concatenate(supports), return_inverse=True)
        coefs = np.zeros((len(points), len(columns)))
        rows = np.repeat(np.arange(len(points)), list(map(len, supports)))
        coefs[rows, places] = np.concatenate(values)
        used, params = self._params(columns, coefs)
        order = used.argsort()
        return Path(levels, used[order], params[:, order], np.array(objectives), np.array(gaps))


def count_free_values(penalty: Penalty, coef: Floats) -> int:
    """Count the nonzero coefficients, and those that tie once (Tibshirani and Taylor 2012)."""
    face = (penalty.first_stage() if isinstance(penalty, Nonconvex) else penalty).face(coef)
    return int(np.count_nonzero(coef)) if face is None else face.basis.rank


def warn_if_interpolating(problem: Problem, solution: Solution) -> None:
    """Warn if the fit leaves no residual."""
    if problem.interpolates(solution):
        warn_of_interpolation("the data", problem.lam)


def warn_of_interpolation(subject: str, lam: float) -> None:
    """Warn that the fit leaves no residual in `subject`."""
    warn(
        f"The fit interpolates {subject}: at lam={lam:.4g} it leaves no residual. Unless the "
        "response has no noise, or is itself among the regressors, use a larger `lam`.",
        InterpolationWarning,
    )


def _read_levels(lams: Any) -> Floats:
    if isinstance(lams, str) or np.ndim(lams) != 1 or not len(lams):
        raise ValueError("`lams` must be a list of levels. To give their number, use `n_lams`.")
    levels = np.sort(lams)[::-1]
    # Sorting puts whatever is negative or not finite at an end.
    for extreme in levels[[0, -1]].tolist():
        _checks.number(extreme, "lams", closed=True)
    return levels.astype(np.float64)
