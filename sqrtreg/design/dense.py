"""The user's dense matrix, centered implicitly and never copied."""

from collections.abc import Iterator

import numpy as np

from sqrtreg._kernels import dense, linalg, rows
from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg.design import threads
from sqrtreg.design.base import Design, by_rows
from sqrtreg.design.block import Block
from sqrtreg.design.factor import Factor
from sqrtreg.design.moments import Moments, about_the_mean, far_from_zero

KERNEL_TYPES = {np.dtype(name) for name in ("f8", "f4", "i8", "i4", "i2", "i1", "u1")}
# Rows are centered in slabs of about this many entries, which stay in the cache.
SLAB_ENTRIES = 2**17
# BLAS is slow on a slab with fewer rows.
MIN_SLAB_ROWS = 512


class Dense(Design):
    """X - center, for X of any kernel type with one contiguous axis.

    `mild` says that no column's center dwarfs its spread, so that X'u - center·sum(u) is accurate.
    """

    def __init__(self, matrix: Matrix, center: Floats, mild: bool) -> None:
        self.matrix = matrix
        self.center = center
        self.shape = matrix.shape
        self.stored_entries = matrix.size
        # Scattered entries of a row each take a line of the cache.
        self.partial_share = 0.7 if matrix.strides[0] == matrix.itemsize else 0.08
        self._mild, self._is_centered = mild, bool(np.count_nonzero(center))
        self._suits_blas = mild and matrix.dtype == np.float64 and matrix.flags.forc

    @classmethod
    def scan(cls, matrix: Matrix, response: Floats, centered: bool) -> tuple[Design, Moments]:
        """Wrap `matrix` and take its moments in one sweep."""
        matrix = _readable(matrix)
        # Sums about the first row do not cancel, however large the mean.
        shift = matrix[0].astype(np.float64) if centered else np.zeros(matrix.shape[1])
        sums, squares, products = _moments(matrix, shift, response)
        if not centered:
            return cls(matrix, shift, mild=True), Moments(shift, squares, products)
        moments = about_the_mean(sums, squares, products, response)
        moments.center[:] += shift
        # Constant columns are left out later, so their scores need not be accurate.
        mild = not (far_from_zero(moments, len(matrix)) & (moments.squares > 0)).any()
        return cls(matrix, moments.center, mild), moments

    def matvec(self, coef: Floats) -> Floats:
        support = coef.nonzero()[0]
        return self.assemble(Factor(np.array([0, len(support)]), support, coef[support]))[:, 0]

    def rmatvec(self, vector: Floats) -> Floats:
        if not self._suits_blas:
            # The sweep is bound by memory, so the two other sums cost next to nothing.
            return _moments(self.matrix, self.center, vector)[2]
        if self.matrix.flags.f_contiguous:
            scores = linalg.rmatvec(self.matrix, vector)
        else:
            scores = linalg.matvec(self.matrix.T, vector)
        if self._is_centered:
            scores -= vector.sum() * self.center
        return scores

    def scores_of(self, positions: Indices, vector: Floats) -> Floats:
        def sweep(first: int, last: int) -> Floats:
            return dense.scores(self.matrix, self.center, vector, positions[first:last])

        return threads.by_columns(sweep, len(positions), len(positions) * len(vector))

    def project(self, vectors: Floats) -> Floats:
        if self._suits_blas:
            scores = vectors @ self.matrix
            if self._is_centered:
                scores -= np.outer(vectors.sum(axis=1), self.center)
            return scores
        scores = np.empty((len(vectors), self.shape[1]))
        for part in _slices(self.shape[1], max(1, SLAB_ENTRIES // self.shape[0])):
            scores[:, part] = vectors @ (self.matrix[:, part] - self.center[part])
        return scores

    def assemble(self, factor: Factor) -> Floats:
        block = dense.assemble(self.matrix, self.center, *factor)
        if not self._mild:
            # A huge center is rounded, which would leave a trace of the constant in the columns.
            block -= block.mean(axis=0)
        return block

    def take(self, columns: Indices, multipliers: Floats) -> Design:
        return Block(self.assemble(Factor.select(columns, multipliers)))

    def gram(self) -> Floats:
        n, p = self.shape
        gram = np.zeros((p, p), order="F")
        is_ready = self._suits_blas and not self._is_centered
        for part in _slices(n, n if is_ready else max(MIN_SLAB_ROWS, SLAB_ENTRIES // p)):
            slab = self.matrix if is_ready else self.matrix[part] - self.center
            by_columns = slab.flags.f_contiguous
            linalg.add_gram(slab if by_columns else slab.T, by_columns, gram)
        return gram

    def squares(self, mixing: Matrix) -> Floats:
        return rows.mixed_squares(self.matrix, self.center, *by_rows(mixing))


def _moments(matrix: Matrix, shift: Floats, vector: Floats) -> tuple[Floats, Floats, Floats]:
    def sweep(first: int, last: int) -> tuple[Floats, Floats, Floats]:
        return dense.moments(matrix[:, first:last], shift[first:last], vector)

    return threads.by_columns(sweep, matrix.shape[1], matrix.size)


def _slices(length: int, width: int) -> Iterator[slice]:
    return (slice(first, first + width) for first in range(0, length, width))


def _readable(matrix: Matrix) -> Matrix:
    """Return `matrix` itself, unless the kernels cannot read its type or layout."""
    if matrix.dtype == bool:
        matrix = matrix.view(np.uint8)
    if matrix.dtype in KERNEL_TYPES and matrix.itemsize in matrix.strides and matrix.flags.aligned:
        return matrix
    return np.array(matrix, dtype=np.float64, order="F")
