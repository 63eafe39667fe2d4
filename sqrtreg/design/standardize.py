"""From the user's matrix to the design that the solver sees."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg.design.base import Design
from sqrtreg.design.compressed import Compressed
from sqrtreg.design.dense import Dense
from sqrtreg.design.precision import DOUBLE, Precisions
from sqrtreg.design.scaled import Scaled
from sqrtreg.design.sparse import Sparse

# A spread this small, relative to the mean, is rounding error: 0.1 + 0.2 against 0.3.
ROUNDING = 2 * float(np.finfo(float).eps)
# Products of numbers between this and its inverse, and their sums, stay within range.
SMALLEST = 1e-100


class ColumnError(ValueError):
    """The column at `position` cannot be used. The model knows its name."""

    def __init__(self, position: int) -> None:
        super().__init__(f"Column {position} cannot be standardized.")
        self.position = position


class NonFiniteColumnError(ColumnError):
    """The column has a NaN or an infinity, or its squares overflow."""


class TinyColumnError(ColumnError):
    """The column's squares underflow, so it would pass for a constant."""


class Standardized(NamedTuple):
    """The columns that vary, centered and divided by their loadings.

    Attributes
    ----------
    design : Design
        Those columns.
    kept : ndarray or None
        Their positions in the user's matrix, or None if they are all of its columns.
    center, spreads : ndarray
        What was subtracted from each of the user's columns, and the root mean square of the rest.
    loadings, norms, products : ndarray
        For each column of `design`: its divisor, its length, and its product with the response.
    precisions : callable
        It returns the machine epsilon of each of the user's columns.
    """

    design: Design
    kept: Indices | None
    center: Floats
    spreads: Floats
    loadings: Floats
    norms: Floats
    products: Floats
    precisions: Callable[[], Floats]

    def in_matrix(self, columns: Indices) -> Indices:
        """Turn positions in `design` into positions in the user's matrix."""
        return columns if self.kept is None else self.kept[columns]

    def magnitudes(self, nobs: int) -> Floats:
        """Return the columns' rounding errors in the data, in units of that of a centered double.

        That is how many times longer they would be if they had only been divided, and 2²⁹ times as
        much in single precision.
        """
        sizes = np.hypot(self.center, self.spreads) * (self.precisions() / DOUBLE)
        sizes = sizes if self.kept is None else sizes[self.kept]
        return nobs**0.5 * sizes / (self.loadings * self.norms)

    def errors(self, nobs: int) -> Floats | None:
        """Return the length of each column's rounding error, or None if all are of doubles."""
        if self.precisions().max() == DOUBLE:
            return None
        return DOUBLE * self.magnitudes(nobs) * self.norms

    def subset(self, columns: Indices) -> "Standardized":
        """Return some columns, given in increasing order, without a copy."""
        design = Scaled(self.design, np.ones(len(columns)), columns)
        return self._replace(
            design=design,
            kept=self.in_matrix(columns),
            loadings=self.loadings[columns],
            norms=self.norms[columns],
            products=self.products[columns],
        )

    def divide(self, factors: Floats) -> "Standardized":
        """Return the columns with their loadings multiplied by `factors`, without a copy."""
        return self._replace(
            design=Scaled(self.design, factors),
            loadings=self.loadings * factors,
            norms=self.norms / factors,
            products=self.products / factors,
        )


def standardize(matrix: Matrix, response: Floats, centered: bool, scaled: bool) -> Standardized:
    """Check, center and scale a dense, sparse or compressed matrix in one sweep, with no copy."""
    storage: Any = Dense if isinstance(matrix, np.ndarray) else Sparse
    if isinstance(matrix, Compressed):
        storage = Compressed
    design, (center, spreads, products) = storage.scan(matrix, response, centered)
    n = matrix.shape[0]
    if not np.isfinite(spreads.max()):
        raise NonFiniteColumnError(int(np.isfinite(spreads).argmin()))
    np.sqrt(np.maximum(spreads, 0.0, out=spreads), out=spreads)
    spreads /= n**0.5

    if spreads.min() < SMALLEST:
        sizes = np.maximum(spreads, np.abs(center))
        if (tiny := (sizes > 0) & (sizes < SMALLEST)).any():
            raise TinyColumnError(int(tiny.argmax()))
    varies = spreads > ROUNDING * np.abs(center)
    kept = None if varies.all() else varies.nonzero()[0]
    sizes, products = (spreads, products) if kept is None else (spreads[kept], products[kept])
    if scaled:
        loadings, norms = sizes, _repeated(n**0.5, len(sizes))
        products /= loadings
    else:
        loadings, norms = _repeated(1.0, len(sizes)), sizes * n**0.5
    if scaled or kept is not None:
        design = Scaled(design, loadings, kept)
    return Standardized(
        design, kept, center, spreads, loadings, norms, products, Precisions(matrix)
    )


def _repeated(value: float, size: int) -> Floats:
    """Return a constant vector that takes no memory, which counts with millions of columns."""
    return np.ndarray(size, buffer=np.float64(value).tobytes(), strides=(0,))
