"""What solvers and rules may ask of a design matrix."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from sqrtreg._cached import cached_property
from sqrtreg._kernels import linalg, rows
from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg.design.curvature import Curvature
from sqrtreg.design.factor import Factor

# A product with X is bound by memory. Blocked BLAS does about this many operations per stored entry
# in the time of the several hundred products that an iterative method needs.
FLOPS_PER_ENTRY = 10_000
# A factorization of this many operations takes milliseconds.
NEGLIGIBLE_FLOPS = 1e8
# Columns are made dense about this many entries at a time.
ENTRIES_AT_ONCE = 2**19


class Design(ABC):
    """A matrix X that is used through products, and never changed.

    Attributes
    ----------
    shape : tuple of int
        Rows and columns.
    stored_entries : int
        How many numbers a product with X reads.
    partial_share : float
        The largest share of the columns for which `scores_of` is faster than `rmatvec`.
    """

    shape: tuple[int, int]
    stored_entries: int
    partial_share = 0.0

    @abstractmethod
    def matvec(self, coef: Floats) -> Floats:
        """Return X `coef`."""

    @abstractmethod
    def rmatvec(self, vector: Floats) -> Floats:
        """Return X' `vector`."""

    @abstractmethod
    def project(self, vectors: Floats) -> Floats:
        """Return `vectors` X: the scores of each row of `vectors`."""

    @abstractmethod
    def assemble(self, factor: Factor) -> Floats:
        """Return X L, dense and in Fortran order."""

    @abstractmethod
    def take(self, columns: Indices, multipliers: Floats) -> "Design":
        """Return a compact copy of some columns, each times its multiplier."""

    @abstractmethod
    def gram(self) -> Floats:
        """Return a new Fortran-ordered array whose lower triangle is that of X'X."""

    def gram_of(self, factor: Factor, curvature: Curvature) -> Floats:
        """Return a new Fortran-ordered array whose lower triangle is that of (XL)' C (XL)."""
        return curvature.gram(self.assemble(factor))

    def scores_of(self, positions: Indices, vector: Floats) -> Floats:
        """Return some entries of X' `vector`."""
        return self.rmatvec(vector)[positions]

    def combine(self, coefs: Floats) -> Floats:
        """Return X `coefs`, transposed: a row of fitted values for each column of `coefs`."""
        fitted = np.zeros((coefs.shape[1], self.shape[0]))
        for part in self.slabs(np.flatnonzero(coefs.any(axis=1))):
            fitted += coefs[part].T @ self.columns(part).T
        return fitted

    def columns(self, positions: Indices) -> Floats:
        """Return some columns as a new dense array."""
        if not len(positions):
            return np.empty((self.shape[0], 0), order="F")
        return self.assemble(Factor.select(positions, np.ones(len(positions))))

    def slabs(self, positions: Indices) -> Iterator[Indices]:
        """Split `positions` into runs whose `columns` take little memory."""
        width = max(1, ENTRIES_AT_ONCE // self.shape[0])
        return (positions[first : first + width] for first in range(0, len(positions), width))

    def squares(self, mixing: Matrix) -> Floats:
        """Return the squared length of each column of `mixing` X, for a sparse `mixing`."""
        return self._squares_of(np.arange(self.shape[1]), mixing)

    def _squares_of(self, positions: Indices, mixing: Matrix) -> Floats:
        arrays = by_rows(mixing)
        parts = [
            rows.mixed_squares(self.columns(part), np.zeros(len(part)), *arrays)
            for part in self.slabs(positions)
        ]
        return np.concatenate(parts) if parts else np.empty(0)

    @cached_property
    def triangle(self) -> Floats:
        """The lower triangular T with TT' = X'X up to rounding, computed once."""
        triangle = self.gram()
        linalg.cholesky(triangle)
        return triangle

    @property
    def is_compressed(self) -> bool:
        """Whether `triangle` has been computed, and so is free."""
        return "triangle" in self.__dict__

    def can_afford(self, flops: float) -> bool:
        """Tell whether a factorization of this cost beats iterating with products."""
        return flops <= max(NEGLIGIBLE_FLOPS, FLOPS_PER_ENTRY * self.stored_entries)

    @property
    def is_tall(self) -> bool:
        """Whether it pays to work with `triangle` in place of the rows."""
        n, p = self.shape
        return n >= 2 * p + 50 and self.can_afford(p**3)


def scale_columns(matrix: Matrix, factors: Floats) -> Matrix:
    """Return a sparse matrix times a diagonal one, without the cost of a sparse product."""
    matrix = matrix.tocsr()
    return csr_array(
        (matrix.data * factors[matrix.indices], matrix.indices, matrix.indptr), matrix.shape
    )


def by_rows(matrix: Matrix) -> tuple[Floats, Indices, Indices]:
    """Return the arrays of a sparse matrix in CSR form, as the kernels take them."""
    matrix = matrix.tocsr()
    return matrix.data, np.asarray(matrix.indices, np.intp), np.asarray(matrix.indptr, np.intp)
