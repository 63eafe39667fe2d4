"""The thin, sparse matrix that combines columns of a design."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from sqrtreg._kernels import sparse
from sqrtreg._typing import Floats, Indices, Matrix


class Factor(NamedTuple):
    """A matrix L with one row per coefficient, in compressed sparse column form.

    Column k of X L is the sum of ``values[i] * X[:, columns[i]]`` over
    ``starts[k] <= i < starts[k + 1]``.
    """

    starts: Indices
    columns: Indices
    values: Floats

    @classmethod
    def select(cls, columns: Indices, values: Floats) -> "Factor":
        """Return the factor that picks `columns` and multiplies them by `values`."""
        columns = np.ascontiguousarray(columns, np.intp)
        return cls(np.arange(len(columns) + 1), columns, np.ascontiguousarray(values, np.float64))

    @classmethod
    def total(cls, size: int) -> "Factor":
        """Return the factor that adds up all `size` columns."""
        return cls(np.array([0, size]), np.arange(size), np.ones(size))

    @classmethod
    def from_matrix(cls, matrix: Matrix) -> "Factor":
        """Return the factor equal to a dense or sparse matrix."""
        matrix = csc_array(matrix, dtype=np.float64)
        return cls(matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp), matrix.data)

    @property
    def rank(self) -> int:
        """The number of columns of L."""
        return len(self.starts) - 1

    def check(self, size: int) -> "Factor":
        """Return the factor, unless the kernels would read or write outside `size` rows by it."""
        starts, columns, values = self
        is_valid = len(starts) and starts[0] == 0 and starts[-1] == len(columns) == len(values)
        is_valid = is_valid and not np.count_nonzero(starts[1:] < starts[:-1])
        # As unsigned numbers, negative positions are huge.
        if not is_valid or np.count_nonzero(columns.view(np.uintp) >= size):
            raise ValueError(f"The Factor does not describe a matrix with {size} rows.")
        return self

    def matvec(self, vector: Floats, size: int) -> Floats:
        """Return L `vector`, which has `size` entries."""
        if len(vector) != self.check(size).rank:
            raise ValueError(f"The Factor has {self.rank} columns, not {len(vector)}.")
        return sparse.add_lines(self.values, self.columns, self.starts, vector, size)

    def rmatvec(self, vector: Floats) -> Floats:
        """Return L' `vector`."""
        self.check(len(vector))
        return sparse.dot_lines(self.values, self.columns, self.starts, vector)


def uncanceled_lengths(factor: Factor, norms: Floats) -> Floats:
    """Return the lengths that XL's columns would have if nothing canceled, given those of X's."""
    return factor._replace(values=np.abs(factor.values)).rmatvec(norms.copy())
