"""Fits along a sequence of penalty levels."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg.results import plots
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.records import Record
from sqrtreg.results.saving import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Path(NamedTuple):
    """Solutions in the user's units, one row or entry for each level.

    Attributes
    ----------
    used : ndarray
        The increasing positions in `params` of the entries that are ever nonzero.
    values : ndarray
        Those entries, with a last axis for the responses or classes if there are several.
    """

    lams: Floats
    used: Indices
    values: Floats
    objectives: Floats
    gaps: Floats

    def predict(self, exog: Matrix, added: bool) -> Floats:
        """Return the fitted values of some rows, with the levels along the last axis."""
        given = self.used >= added
        slopes, levels = (
            np.moveaxis(self.values[:, given], 1, 0),
            self.values[:, ~given].sum(axis=1),
        )
        fitted = exog[:, self.used[given] - added] @ slopes.reshape(len(slopes), levels.size)
        return (np.asarray(fitted).T.reshape(*levels.shape, -1) + levels[..., None]).T


class PathResults(Results):
    """The results of ``fit_path``.

    Attributes
    ----------
    model : object
        The model that was fitted.
    lams : ndarray
        The levels, in decreasing order.
    objective, gap : ndarray
        For each level, as in the results of ``fit``.
    converged : bool
        Whether every gap is within the tolerance. The fit warns if not.
    """

    def __init__(self, model: Any, parameters: Parameters, path: Path, tol: float) -> None:
        super().__init__(model, parameters)
        self.lams = path.lams
        self.objective = path.objectives
        self.gap = path.gaps
        self.converged = bool((path.gaps <= tol).all())
        self._path, self._tol = path, tol

    @cached_property
    def params(self) -> Any:
        """The parameters, with a row for each level. On very wide data, prefer `to_frame`.

        Several responses or classes make a last axis, or a second level of the column labels.
        """
        parameters, width = self._parameters, self._data.exog.shape[1] + self._parameters.added
        params = np.zeros((len(self.lams), width, *self._path.values.shape[2:]))
        params[:, self._path.used] = self._path.values
        if parameters.names is None:
            return params
        labels = parameters.names
        if parameters.outputs is not None:
            labels = pd.MultiIndex.from_product([labels, parameters.outputs])
        return pd.DataFrame(
            params.reshape(len(params), -1), pd.Index(self.lams, name="lam"), labels
        )

    @property
    def n_selected(self) -> Indices:
        """The number of penalized columns with a nonzero coefficient, by level."""
        return np.count_nonzero(self._entries[:, self._is_penalized].any(axis=2), axis=1)

    @cached_property
    def pivotal_lam(self) -> float:
        """The level that ``fit()`` chooses by default."""
        return float(self.model._default_level())

    def to_frame(self) -> pd.DataFrame:
        """Return the path in tidy form.

        Returns
        -------
        DataFrame
            A row for each level and each variable that ever enters, with the columns ``lam``,
            ``variable``, ``coef`` and ``penalized``. Several responses or classes each have their
            rows, told apart by a column ``response`` or ``class``.
        """
        parameters, count = self._parameters, self._entries.shape[2]
        names = [
            parameters.name_of(position) for position in self._path.used.repeat(count).tolist()
        ]
        frame = pd.DataFrame(
            {
                "lam": np.repeat(self.lams, len(names)),
                "variable": names * len(self.lams),
                "coef": self._path.values.flatten(),
                "penalized": np.tile(self._is_penalized.repeat(count), len(self.lams)),
            }
        )
        if parameters.outputs is not None:
            outputs = parameters.outputs[np.arange(len(frame)) % count]
            frame.insert(2, "class" if parameters.by_class else "response", outputs)
        return frame

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Plot the penalized coefficients against λ, and mark `pivotal_lam`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        used, values = self._path.used[self._is_penalized], self._entries[:, self._is_penalized]
        rows, places = np.nonzero(values.any(axis=0))
        names = list(map(self._parameters.name_of_entry, used[rows].tolist(), places.tolist()))
        return plots.path(ax, self.lams, names, values[:, rows, places], self._pivotal_if_any())

    def __repr__(self) -> str:
        span = f"from {self.lams[0]:.5g} to {self.lams[-1]:.5g}"
        return f"<PathResults: {len(self.lams)} levels {span}>"

    def _describe(self, with_data: bool) -> Record:
        return {
            "lams": self.lams,
            "nonzero_params": self._path.used,
            "values": self._path.values,
            "objective": self.objective,
            "gap": self.gap,
            "tol": self._tol,
            "pivotal_lam": self._pivotal_if_any(),
        }

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        keys = ("lams", "nonzero_params", "values", "objective", "gap")
        PathResults.__init__(
            self, model, parameters, Path(*map(record.__getitem__, keys)), record["tol"]
        )
        if record["pivotal_lam"] is not None:
            self.pivotal_lam = record["pivotal_lam"]

    def _pivotal_if_any(self) -> float | None:
        try:
            return self.pivotal_lam
        except ValueError:  # a path needs no rule, so the default one may not apply
            return None

    @property
    def _entries(self) -> Floats:
        """The values, with a last axis even for one response."""
        return np.atleast_3d(self._path.values)

    @property
    def _is_penalized(self) -> np.ndarray:
        return np.isin(self._path.used, self._parameters.unpenalized, invert=True)
