"""The part of a model that is fitted by least squares and removed before the penalized solve.

Under weights, every vector here has had its rows multiplied by the weights' square roots.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import solve_triangular

from sqrtreg._typing import Floats, Indices

# A column that keeps less than this share of its length counts as spanned, as in R's lm.
SPANNED = 1e-7
# So does one that keeps less than this share, if that is within the rounding error of the data.
SUSPECT = 1e-3
# How many columns are projected on the earlier ones in one matrix product.
BLOCK = 8


class Unpenalized:
    """The span of the unpenalized regressors; here, of none.

    Attributes
    ----------
    rank : int
        The degrees of freedom that they use.
    nobs : int or None
        The number of observations, if the vectors are compressed and so have fewer entries.
    singletons : ndarray
        The rows that a fixed effect of their own fits exactly, and that so do not count.
    """

    rank = 0
    nobs: int | None = None
    singletons: Indices = np.empty(0, np.intp)

    def __init__(self, nobs: int | None = None) -> None:
        self.nobs = nobs

    def residualize(self, vectors: Floats) -> Floats:
        """Return what the unpenalized regressors leave of a vector, or of each row of a matrix."""
        return vectors

    @property
    def innermost(self) -> "Unpenalized":
        """What the columns of any spans lie on top of: fixed effects, a constant, or nothing."""
        return self

    def count(self, nobs: int) -> int:
        """Return how many of `nobs` observations count."""
        return nobs - len(self.singletons)

    def counted(self, values: np.ndarray) -> np.ndarray:
        """Return the entries of a vector, or of each row of a matrix, for the rows that count."""
        return np.delete(values, self.singletons, axis=-1) if len(self.singletons) else values

    def blur(self, project: Callable[[Floats], Floats]) -> Floats | float:
        """Return what the regressors' rounding errors leave of some columns that they span.

        `project` returns the products of some rows with those columns.
        """
        return 0.0

    def basis(self, nobs: int) -> Floats | None:
        """Return orthonormal columns with the same span, or None if they would be too many."""
        return np.empty((nobs, 0))

    def leverage(self, nobs: int) -> Floats:
        """Return the diagonal of the projection on the span."""
        return np.zeros(nobs)

    def nested_rank(self, clusterings: Sequence[Indices]) -> int:
        """Return the part of `rank`, the constant aside, that is due to effects within clusters."""
        return 0


class Intercept(Unpenalized):
    """A constant. `roots` are the square roots of weights whose mean is one."""

    rank = 1

    def __init__(self, roots: Floats | None = None, nobs: int | None = None) -> None:
        super().__init__(nobs)
        self._roots = roots

    def residualize(self, vectors: Floats) -> Floats:
        if self._roots is not None:
            return vectors - (vectors @ self._roots / len(self._roots))[..., None] * self._roots
        # Starting from the first entry keeps the digits when the mean is huge.
        centered = vectors - vectors[..., :1]
        centered -= centered.sum(axis=-1, keepdims=True) / vectors.shape[-1]
        return centered

    def basis(self, nobs: int) -> Floats:
        return np.sqrt(self.leverage(nobs))[:, None]

    def leverage(self, nobs: int) -> Floats:
        return np.full(nobs, 1 / nobs) if self._roots is None else np.square(self._roots) / nobs


class Span(Unpenalized):
    """Some columns on top of `base`, each left out if those before it span it.

    `errors` are the lengths of the columns' rounding errors, where those exceed a double's.

    Attributes
    ----------
    independent : ndarray
        The positions of the columns that count.
    directions : ndarray
        Orthonormal columns, one for what each independent column adds.
    """

    def __init__(self, base: Unpenalized, columns: Floats, errors: Floats | None = None) -> None:
        lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns))
        if errors is not None:
            errors = np.hypot(errors, base.blur(lambda rows: rows @ columns))
        rows = np.array(base.residualize(columns.T), order="C")
        triangle, independent = _orthonormalize(rows, lengths, errors)
        found = len(independent)
        self.base, self.nobs, self.singletons = base, base.nobs, base.singletons
        self.rank = base.rank + found
        self.independent = np.array(independent, np.intp)
        self.directions = rows[:found].T
        self._triangle = triangle
        self._errors = None if errors is None else errors[self.independent]

    @property
    def innermost(self) -> Unpenalized:
        return self.base.innermost

    def blur(self, project: Callable[[Floats], Floats]) -> Floats | float:
        inherited = self.base.blur(project)
        if self._errors is None or not len(self._errors):
            return inherited
        coef = self._solve(project(self.directions.T))
        return np.hypot(inherited, np.sqrt(np.square(self._errors) @ np.square(coef)))

    def residualize(self, vectors: Floats) -> Floats:
        vectors = self.base.residualize(vectors)
        return vectors - vectors @ self.directions @ self.directions.T

    def pseudoinverse(self) -> Floats:
        """Return the matrix that maps a response to its coefficients on the independent columns."""
        return self._solve(self.directions.T)

    def coefficients(self, response: Floats) -> Floats:
        """Return the least squares coefficients of the independent columns."""
        return self._solve(self.base.residualize(response) @ self.directions)

    def basis(self, nobs: int) -> Floats | None:
        basis = self.base.basis(nobs)
        return None if basis is None else np.hstack([basis, self.directions])

    def leverage(self, nobs: int) -> Floats:
        return self.base.leverage(nobs) + np.square(self.directions).sum(axis=1)

    def nested_rank(self, clusterings: Sequence[Indices]) -> int:
        return self.base.nested_rank(clusterings)

    def _solve(self, values: Floats) -> Floats:
        return (
            solve_triangular(self._triangle, values, check_finite=False) if len(values) else values
        )


def _orthonormalize(
    rows: Floats, lengths: Floats, errors: Floats | None
) -> tuple[Floats, list[int]]:
    """Move to the top of `rows` an orthonormal basis of those that earlier ones do not span.

    Return their positions, after the triangle of their coordinates. Gram-Schmidt, unlike pivoting,
    keeps their order.
    """
    coordinates = np.zeros((len(rows), min(rows.shape)))
    independent: list[int] = []
    for first in range(0, len(rows), BLOCK):
        block, earlier = rows[first : first + BLOCK], len(independent)
        squares = np.einsum("ij,ij->i", block, block)
        if earlier:
            shares = coordinates[first : first + BLOCK, :earlier] = block @ rows[:earlier].T
            block -= shares @ rows[:earlier]
        for position, (row, square) in enumerate(zip(block, squares, strict=True), first):
            found = len(independent)
            for start in (earlier, 0):
                if start < found:
                    shares = rows[start:found] @ row
                    row -= shares @ rows[start:found]
                    coordinates[position, start:found] += shares
                # A second pass is needed only if much of the row has canceled.
                if (left := row @ row) > square / 4:
                    break
            floor, limit = SPANNED * lengths[position], SUSPECT * lengths[position]
            if errors is not None and floor**2 < left < limit**2:
                triangle = coordinates[independent, :found].T
                coef = np.linalg.solve(triangle, coordinates[position, :found])
                floor = np.linalg.norm(np.r_[coef * errors[independent], errors[position]])
            if left > floor**2:
                coordinates[position, found] = length = left**0.5
                np.divide(row, length, out=rows[found])
                independent.append(position)
    return coordinates[independent, : len(independent)].T, independent
