"""Fits at a sequence of levels, and what it takes to compare them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg._progress import with_progress
from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import warn
from sqrtreg.models.base import Model
from sqrtreg.models.prepared import Prepared
from sqrtreg.results.path import Path
from sqrtreg.solvers.path import Point


class PathModel(Model, ABC):
    """A model that can be solved along its path, on all its rows or on some."""

    # The loss grows as the number of rows to this power, and so must λ to have the same effect.
    _growth: ClassVar[float]
    _measure: ClassVar[str]
    _prepared: Prepared

    @abstractmethod
    def _prepare(self) -> None:
        """Put the data in the solver's terms."""

    @abstractmethod
    def _with_l1_ratio(self, l1_ratio: float) -> Self:
        """Return the same model with this setting of its penalty."""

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
