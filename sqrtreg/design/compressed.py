"""Many rows as a few with the same sums of squares and products.

The rows are those of Z = √w·[1, columns], and Z = QR with R triangular. A vector in the span of Z
is held as its coordinates in Q. They have its length and its products with the others, and the
first of them belongs to the constant.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, svd

from sqrtreg._typing import Floats
from sqrtreg.design.base import Design
from sqrtreg.design.block import Block
from sqrtreg.design.moments import Moments

# A Gram matrix costs a third as much as reflections, and loses the digits of its condition number.
# Up to this one, eleven are left of the length of any combination of the columns.
MAX_CONDITION = 1e5
# Sums of squares between this and its inverse have neither overflowed nor lost digits.
SMALLEST_SQUARE = 1e-200
# A singular value this small, among columns of length one, is rounding error.
NULL = 1e-13
REFLECTIONS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Triangle:
    """The factor R of `nobs` rows, with `origin` taken from the columns to keep their digits.

    It has a row for each column of Z, or for each observation if those are fewer.
    """

    nobs: int
    origin: Floats
    factor: Floats

    @classmethod
    def of(cls, slabs: Callable[[], Iterable[Floats]], nobs: int, origin: Floats) -> "Triangle":
        """Factor the rows of Z, which `slabs` yields a few at a time."""
        factor = _from_gram(slabs) if nobs > len(origin) else None
        if factor is None:
            factor = np.empty((0, len(origin) + 1))
            for slab in slabs():
                factor = _reflect([factor, slab])
        return cls(nobs, origin, factor)

    @classmethod
    def merge(cls, parts: Sequence["Triangle"]) -> "Triangle":
        """Return the factor of all the rows of `parts`."""
        origin = parts[0].origin
        factors = [
            part.factor + np.outer(part.factor[:, 0], np.r_[0.0, part.origin - origin])
            for part in parts
        ]
        return cls(sum(part.nobs for part in parts), origin, _reflect(factors))

    @property
    def means(self) -> Floats:
        """The weighted mean of each column."""
        return self.origin + self.factor[0, 1:] / self.factor[0, 0]

    @property
    def unit(self) -> float:
        """What R is multiplied by to make the mean weight one, and the constant positive."""
        return self.nobs**0.5 / self.factor[0, 0]

    @property
    def signs(self) -> Floats:
        """For each coordinate, the sign that makes it the same however the rows were split."""
        return np.copysign(1.0, self.unit * self.factor.diagonal())

    def columns(self, centered: bool) -> Floats:
        """Return the coordinates of the columns, or of what the constant leaves of them."""
        columns = np.asfortranarray(self.unit * self.factor[:, 1:])
        columns[0] = 0.0 if centered else self.nobs**0.5 * self.means
        return columns

    def lift(self, vectors: Floats) -> Floats:
        """Return C for which the columns of ZC are the rows of `vectors`, as on the real rows."""
        left, right = self._inverse
        coordinates = np.atleast_2d(vectors).T * np.sign(self.factor[0, 0])
        slopes = right @ (left @ coordinates[1:])
        level = (coordinates[0] - self.factor[0, 1:] @ slopes) / self.factor[0, 0]
        return np.vstack([level, slopes])

    @cached_property
    def _inverse(self) -> tuple[Floats, Floats]:
        """The pseudoinverse of R without the constant, as two factors that are applied in turn."""
        rest = self.factor[1:, 1:]
        lengths = np.linalg.norm(rest, axis=0)
        lengths[lengths == 0] = 1.0
        left, values, right = svd(rest / lengths, full_matrices=False)
        rank = np.count_nonzero(values > NULL)
        return left[:, :rank].T, right[:rank].T / values[:rank] / lengths[:, None]


class Compressed(NamedTuple):
    """The coordinates of columns that have `nobs` real rows, and from which `center` is gone.

    `evidence` tells the precision of the real rows, as `precision.evidence` does.
    """

    coordinates: Floats
    center: Floats
    nobs: int
    evidence: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        """The real rows, and the columns."""
        return self.nobs, len(self.center)

    def scan(self, response: Floats, centered: bool) -> tuple[Design, Moments]:
        """Wrap the coordinates and take their moments."""
        design = Block(self.coordinates)
        with np.errstate(over="ignore"):
            squares = np.square(self.coordinates).sum(axis=0)
        return design, Moments(self.center, squares, design.rmatvec(response))


def _from_gram(slabs: Callable[[], Iterable[Floats]]) -> Floats | None:
    """Return R from Z'Z, or None unless that is accurate."""
    with np.errstate(all="ignore"):
        gram = np.asarray(sum(slab.T @ slab for slab in slabs()))
    squares = gram.diagonal()
    # A dummy is often zero throughout a partition. A column that only underflows has products.
    used = np.flatnonzero(gram.any(axis=0))
    if not ((squares[used] > SMALLEST_SQUARE) & (squares[used] < 1 / SMALLEST_SQUARE)).all():
        return None
    lengths = np.sqrt(squares[used])
    even = gram[np.ix_(used, used)] / np.outer(lengths, lengths)
    upper, failed = lapack.dpotrf(even)
    if failed or lapack.dpocon(upper, np.linalg.norm(even, 1))[0] * MAX_CONDITION < 1:
        return None
    factor = np.zeros(gram.shape)
    factor[np.ix_(used, used)] = upper * lengths
    return factor


def _reflect(blocks: Sequence[Floats]) -> Floats:
    """Return the R of `blocks`, one above the other, by Householder reflections."""
    stacked = np.empty((sum(map(len, blocks)), blocks[0].shape[1]), order="F")
    np.concatenate(blocks, out=stacked)
    size = min(stacked.shape)
    return np.triu(lapack.dgeqrt(min(REFLECTIONS_AT_ONCE, size), stacked, overwrite_a=1)[0][:size])
