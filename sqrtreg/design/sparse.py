"""The user's sparse matrix, centered implicitly."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sqrtreg._cached import cached_property
from sqrtreg._kernels import linalg, sparse
from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg.design import threads
from sqrtreg.design.base import Design
from sqrtreg.design.factor import Factor
from sqrtreg.design.moments import Moments, about_the_mean, far_from_zero


class Sparse(Design):
    """X - center, for X in CSC or CSR format without duplicate entries."""

    def __init__(self, matrix: Matrix, center: Floats) -> None:
        self.matrix = matrix
        self.center = center
        self.shape = matrix.shape
        self.stored_entries = matrix.nnz + sum(matrix.shape)
        self._arrays = _arrays(matrix)

    @classmethod
    def scan(cls, matrix: Matrix, response: Floats, centered: bool) -> tuple[Design, Moments]:
        """Wrap `matrix` and take its moments in one sweep."""
        if matrix.dtype not in (np.float64, np.float32):
            matrix = _with_data(matrix, matrix.data.astype(np.float64))
        sums, squares, products = _sums(matrix, response)
        if not centered:
            sums.fill(0.0)
            return cls(matrix, sums), Moments(sums, squares, products)
        moments = about_the_mean(sums, squares, products, response)
        far = far_from_zero(moments, len(response)).nonzero()[0]
        if not len(far):
            return cls(matrix, moments.center), moments
        matrix, shift = _shift_full_columns(matrix, far)
        moments = about_the_mean(*_sums(matrix, response), response)
        return cls(matrix, moments.center), moments._replace(center=moments.center + shift)

    def matvec(self, coef: Floats) -> Floats:
        if self.matrix.format == "csc":
            fitted = sparse.add_lines(*self._arrays, coef, self.shape[0])
        else:
            fitted = sparse.dot_lines(*self._arrays, coef)
        fitted -= linalg.dot(self.center, coef)
        return fitted

    def rmatvec(self, vector: Floats) -> Floats:
        if self.matrix.format == "csc":
            scores = _by_columns(sparse.dot_lines, self._arrays, vector)
        else:
            scores = sparse.add_lines(*self._arrays, vector, self.shape[1])
        scores -= vector.sum() * self.center
        return scores

    def project(self, vectors: Floats) -> Floats:
        return vectors @ self.matrix - np.outer(vectors.sum(axis=1), self.center)

    def assemble(self, factor: Factor) -> Floats:
        return sparse.assemble(*self._column_arrays, self.shape[0], self.center, *factor)

    def take(self, columns: Indices, multipliers: Floats) -> Design:
        part = self.matrix[:, columns].tocsc()
        data = part.data * np.repeat(multipliers, np.diff(part.indptr))
        return Sparse(_with_data(part, data), self.center[columns] * multipliers)

    def gram(self) -> Floats:
        matrix = self.matrix.astype(np.float64, copy=False)
        gram = (matrix.T @ matrix).toarray(order="F")
        gram -= self.shape[0] * np.outer(self.center, self.center)
        return gram

    def squares(self, mixing: Matrix) -> Floats:
        mixed, ones = mixing @ self.matrix, mixing @ np.ones(self.shape[0])
        squares = np.ones(len(ones)) @ mixed.power(2)
        squares += self.center * (self.center * (ones @ ones) - 2 * (ones @ mixed))
        return squares.clip(min=0.0)

    @cached_property
    def _column_arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _arrays(self.matrix.tocsc())


def _arrays(matrix: Matrix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    index_type = np.promote_types(matrix.indices.dtype, matrix.indptr.dtype)
    return (
        np.ascontiguousarray(matrix.data),
        np.ascontiguousarray(matrix.indices, index_type),
        np.ascontiguousarray(matrix.indptr, index_type),
    )


def _by_columns(kernel: Callable[..., Any], arrays: tuple[np.ndarray, ...], vector: Floats) -> Any:
    data, indices, starts = arrays

    def sweep(first: int, last: int) -> Any:
        return kernel(data, indices, starts[first : last + 1], vector)

    return threads.by_columns(sweep, len(starts) - 1, len(data))


def _with_data(matrix: Matrix, data: Floats) -> Matrix:
    return type(matrix)((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _sums(matrix: Matrix, response: Floats) -> tuple[Floats, Floats, Floats]:
    if matrix.format == "csc":
        return _by_columns(sparse.csc_moments, _arrays(matrix), response)
    return sparse.csr_moments(*_arrays(matrix), response, matrix.shape[1])


def _shift_full_columns(matrix: Matrix, columns: Indices) -> tuple[Matrix, Floats]:
    """Copy the values, moving those `columns` that have no gaps to start from zero.

    Implicit centering cancels when a mean dwarfs the spread. A single gap already gives a column a
    spread of its mean over √n, so only full columns are at real risk.
    """
    matrix = matrix.tocsc()
    data = matrix.data.astype(np.float64)
    shift = np.zeros(matrix.shape[1])
    for column in columns:
        values = data[matrix.indptr[column] : matrix.indptr[column + 1]]
        if len(values) == matrix.shape[0]:
            shift[column] = values[0]
            values -= shift[column]
    return _with_data(matrix, data), shift
