"""A refit's own columns, built from the data that a user wants predictions for."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import warn
from sqrtreg.frames import Encoder, Factors
from sqrtreg.frames.arrays import ArrayEncoder
from sqrtreg.frames.lazy import is_lazy
from sqrtreg.results.parameters import Parameters


class NewRows(NamedTuple):
    """The refit's columns, the rows' labels, and their level of each absorbed factor or -1."""

    exog: Floats
    labels: pd.Index | None
    codes: list[Indices]


@dataclass(frozen=True, eq=False)
class RowReader:
    """Reads data like the model's, or the refit's own columns. It holds nothing per row.

    Attributes
    ----------
    columns : ndarray
        The position in the model's `exog` of each of the refit's columns; -1 for an added constant.
    names : Index or None
        The labels of those that are in `exog`.
    width : int
        The number of columns of `exog`.
    constant : float or None
        The value of the refit's first column, if that is the intercept.
    """

    encoder: Encoder
    columns: Indices
    names: pd.Index | None
    width: int
    constant: float | None
    factors: Factors | None

    @classmethod
    def of(cls, parameters: Parameters, active: Indices) -> Self:
        """Return the reader for a refit on the entries `active` of `params`."""
        data, columns, factors = parameters.data, active - parameters.added, parameters.factors
        return cls(
            data.encoder,
            columns,
            None if data.exog_names is None else data.exog_names[columns[columns >= 0]],
            data.exog.shape[1],
            float(parameters.columns(active[:1])[0, 0]) if parameters.has_intercept else None,
            None if factors is None else factors._replace(codes=[]),
        )

    def read(self, new: Any, transform: bool, absorb: Any) -> NewRows:
        """Read the arguments of ``predict``."""
        if is_lazy(new):
            raise TypeError("A refit predicts for data in memory. Load `exog` with .compute().")
        if absorb is not None and (self.factors is None or new is None):
            raise ValueError(
                "`absorb` is for new rows of a model with fixed effects. Leave it out."
            )
        if not transform or self._is_own_matrix(new):
            exog, index = self._own_matrix(new)
        elif self._has_own_names(new):
            assert self.names is not None
            exog, index = ArrayEncoder(len(self.names), self.names).encode(new)
            exog = self._with_constant(exog)
        else:
            exog, index = self.encoder.encode(new)
            exog = self._select(exog)
        codes = [] if self.factors is None else self.factors.encode(new, absorb, len(exog))
        return NewRows(exog, index, codes)

    def _own_matrix(self, new: Any) -> tuple[Floats, pd.Index | None]:
        size = len(self.columns)
        exog, index = ArrayEncoder(size, None).encode(new)
        return np.asarray(exog if isinstance(exog, np.ndarray) else exog.toarray(), float), index

    def _is_own_matrix(self, new: Any) -> bool:
        """Tell whether `new` is by position, and holds the refit's columns and not the model's."""
        if isinstance(new, pd.DataFrame):
            if self.names is not None and (
                not isinstance(new.columns, pd.RangeIndex) or self.names.isin(new.columns).any()
            ):
                return False
        elif not isinstance(new, np.ndarray | list | tuple):
            return False
        values, size = np.asarray(new), len(self.columns)
        if values.dtype.kind not in "fiub" or values.ndim not in (1, 2):
            return False
        if values.ndim == 1:
            is_column = 1 in (size, self.width) and len(values) not in (size, self.width)
            values = values[:, None] if is_column or size == self.width == 1 else values[None]
        if values.shape[1] != size:
            return False
        if size != self.width:
            # A vector for a model of one column is that column, unless it starts as a row does.
            return self.width > 1 or np.ndim(new) == 2 or values[0, 0] == self.constant
        if self.constant is not None and not (values[:, 0] == self.constant).all():
            return False
        given = self.columns[self.columns >= 0]
        if len(given) == size and (np.diff(given[self.constant is not None :]) < 0).any():
            warn(
                "`exog` has no names, and is taken to be in the order of the refit's `params`. If "
                f"it is in the model's order, pass exog[:, {given.tolist()}]. Say transform=False "
                "to silence this."
            )
        return True

    def _has_own_names(self, new: Any) -> bool:
        """Tell whether `new` has the refit's columns by name, so that no other is needed."""
        if self.names is None or not len(self.names) or not isinstance(new, pd.DataFrame):
            return False
        return all(name in new.columns for name in self.names)

    def _select(self, matrix: Any) -> Floats:
        """Take the refit's columns from the model's, and keep an incomplete row missing."""
        part = matrix[:, self.columns[self.columns >= 0]]
        if not issparse(matrix):
            exog = self._with_constant(part)
            exog[np.isnan(matrix[:, 0])] = np.nan
            return exog
        return self._with_constant(part.toarray())

    def _with_constant(self, given: Any) -> Floats:
        exog = np.ones((len(given), len(self.columns)))
        exog[:, self.columns >= 0] = given
        return exog
