"""Where the intercept and the columns of `exog` sit in `params`."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg.design import Effects
from sqrtreg.frames import Dataset, Factors


@dataclass
class Parameters:
    """The order and the names of a model's parameters.

    Attributes
    ----------
    data : Dataset
        The model's data.
    added : bool
        Whether the model adds an intercept, which then comes first.
    constant : int or None
        Otherwise, the column of `exog` that serves as the intercept, if any.
    penalized : ndarray or None
        The penalized columns of `exog`, or None for all.
    dropped : dict
        By reason, the columns of `exog` whose coefficients are held at zero.
    forced : ndarray
        The unpenalized columns of `exog`, apart from `constant`.
    weights : ndarray or None
        The rows' weights, with a mean of one.
    factors, effects : Factors, Effects or None
        The absorbed factors, and the span of their dummies.
    by_class : bool
        Whether each class of a response of labels has its own parameters.
    """

    data: Dataset
    added: bool
    constant: int | None
    penalized: Indices | None
    dropped: dict[str, Indices]
    forced: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    weights: Floats | None = None
    factors: Factors | None = None
    effects: Effects | None = None
    by_class: bool = False

    @property
    def has_intercept(self) -> bool:
        """Whether one of the parameters is an intercept."""
        return self.added or self.constant is not None

    @property
    def unpenalized(self) -> Indices:
        """The positions in `params` of the unpenalized parameters, the intercept first."""
        intercept = np.array([self.constant or 0] if self.has_intercept else [], dtype=np.intp)
        return np.concatenate([intercept, self.forced + self.added])

    @cached_property
    def n_absorbed(self) -> int:
        """The degrees of freedom that the fixed effects use beyond the intercept's."""
        return 0 if self.effects is None else self.effects.rank - self.has_intercept

    @cached_property
    def n_singletons(self) -> int:
        """The number of rows that a fixed effect of their own fits exactly."""
        return 0 if self.effects is None else len(self.effects.singletons)

    @property
    def roots(self) -> Floats | None:
        """The square roots of the weights."""
        return None if self.weights is None else np.sqrt(self.weights)

    @cached_property
    def names(self) -> pd.Index | None:
        """The labels of `params`, or None for arrays."""
        names = self.data.exog_names
        if names is None or not self.added:
            return names
        intercept = "Intercept"
        while intercept in names:
            intercept += "_"
        return names.to_flat_index().insert(0, intercept)

    @property
    def outputs(self) -> pd.Index | None:
        """The responses or classes that label the columns of `params`; None if it is a vector."""
        if self.data.classes is not None and self.by_class:
            return self.data.classes
        return self.data.responses

    @property
    def classes(self) -> Any:
        """A copy of the response's classes, as an Index if there are labels."""
        assert self.data.classes is not None
        classes = self.data.classes.copy()
        return np.array(classes.to_numpy()) if self.data.exog_names is None else classes

    def of_response(self, place: int) -> "Parameters":
        """Return the same for one of many responses."""
        return replace(self, data=one_response(self.data, place))

    def name_of_entry(self, position: int, place: int) -> str:
        """Return the name of an entry of `params`, which has only `place` 0 if it is a vector."""
        name = self.name_of(position)
        return name if self.outputs is None else f"{name}: {self.outputs[place]}"

    def name_of(self, position: int) -> str:
        """Return the name of an entry of `params`."""
        if self.names is not None:
            return str(self.names[position])
        return "Intercept" if position < self.added else self.data.name_of(position - self.added)

    def in_exog(self, columns: Indices) -> Indices:
        """Turn positions among the penalized columns into positions in `exog`."""
        return columns if self.penalized is None else self.penalized[columns]

    def penalized_name(self, entry: int) -> str:
        """Return the name of one of the penalized coefficients, counted row by row."""
        column, place = divmod(entry, 1 if self.outputs is None else len(self.outputs))
        return self.name_of_entry(int(self.in_exog(np.array([column]))[0]) + self.added, place)

    def drop(self, positions: Indices, reason: str) -> None:
        """Record why some columns of `exog` are left out."""
        if len(positions):
            self.dropped[reason] = np.append(self.dropped.get(reason, positions[:0]), positions)

    def mean(self, values: Floats) -> float:
        """Return the weighted mean over the rows."""
        return float(values.sum() if self.weights is None else values @ self.weights) / len(values)

    def notes(self) -> list[str]:
        """Return the summary's notes on the weights, the fixed effects and what was dropped."""
        data = self.data
        notes = [] if self.weights is None else ["The rows are weighted."]
        if self.factors is not None:
            factors = zip(self.factors.names, self.factors.levels, strict=True)
            listed = list_names([f"{name} ({len(levels)} levels)" for name, levels in factors])
            notes.append(f"Absorbed fixed effects: {listed}.")
        if count := self.n_singletons:
            notes.append(
                f"Singletons: {count} row(s) have a fixed effect to themselves, and count in "
                "neither the level nor the standard errors."
            )
        if rows := data.dropped_rows:
            notes.append(f"Dropped {rows} row{'s' * (rows > 1)} with missing values.")
        columns: dict[str, list[Any]] = {}
        for name, reason in data.dropped_columns.items():
            columns.setdefault(reason, []).append(name)
        for reason, positions in self.dropped.items():
            columns.setdefault(reason, []).extend(map(data.name_of, positions))
        return notes + [f"Dropped as {why}: {list_names(names)}." for why, names in columns.items()]

    def combine(self, matrix: Matrix, params: Floats) -> Floats:
        """Return encoded rows times `params`, and NaN for those with a missing value."""
        used = np.unique(params[self.added :].nonzero()[0])
        result = matrix[:, used] @ params[self.added :][used] + self.added * params[0]
        # A dense row comes blanked. A sparse one would lose its sparsity that way.
        if isinstance(matrix, np.ndarray):
            result[np.isnan(matrix[:, 0])] = np.nan
        elif (absent := np.isnan(matrix.data)).any():
            result[matrix.tocoo().row[absent]] = np.nan
        return result

    def columns(self, positions: Indices) -> Floats:
        """Return the regressors behind some entries of `params`, as a new dense array."""
        exog = self.data.exog
        regressors = np.ones((exog.shape[0], len(positions)), order="F")
        given = positions >= self.added
        part = exog[:, positions[given] - self.added]
        regressors[:, given] = part if isinstance(part, np.ndarray) else part.toarray()
        return regressors


def one_response(data: Dataset, place: int) -> Dataset:
    """Return the dataset of one of many responses."""
    assert data.responses is not None
    endog, name = np.ascontiguousarray(data.endog[:, place]), str(data.responses[place])
    return replace(data, endog=endog, endog_name=name, responses=None)
