"""A design with weighted rows and its unpenalized part removed."""

import numpy as np
from scipy.sparse import diags_array, eye_array

from sqrtreg._typing import Floats, Indices, Matrix
from sqrtreg.design.base import Design, scale_columns
from sqrtreg.design.block import Block
from sqrtreg.design.dense import Dense
from sqrtreg.design.factor import Factor
from sqrtreg.design.moments import MILD_RATIO
from sqrtreg.design.scaled import Scaled
from sqrtreg.design.standardize import Standardized
from sqrtreg.design.unpenalized import SPANNED, SUSPECT, Unpenalized

# A difference of squares this far below its terms has too few digits left, and is redone directly.
CANCELLATION = 1e-4


class Residualized(Design):
    """What `unpenalized` leaves of ``roots[:, None] * inner``, without a copy."""

    def __init__(self, inner: Design, unpenalized: Unpenalized, roots: Floats | None) -> None:
        self.inner = inner
        self.unpenalized = unpenalized
        self.roots = np.ones(inner.shape[0]) if roots is None else roots
        self.shape = inner.shape
        self.stored_entries = inner.stored_entries

    def matvec(self, coef: Floats) -> Floats:
        return self.unpenalized.residualize(self.roots * self.inner.matvec(coef))

    def rmatvec(self, vector: Floats) -> Floats:
        return self.inner.rmatvec(self.roots * self.unpenalized.residualize(vector))

    def project(self, vectors: Floats) -> Floats:
        return self.inner.project(self.roots * self.unpenalized.residualize(vectors))

    def assemble(self, factor: Factor) -> Floats:
        return self._transform(self.inner.assemble(factor))

    def take(self, columns: Indices, multipliers: Floats) -> Design:
        part = self.inner.take(columns, multipliers)
        if isinstance(part, Block):
            return Block(self._transform(part.array))
        return Residualized(part, self.unpenalized, self.roots)

    def gram(self) -> Floats:
        p = self.shape[1]
        gram = np.empty((p, p), order="F")
        for part in self.slabs(np.arange(p)):
            gram[:, part] = self.inner.project(self.roots * self.columns(part).T).T
        return gram

    def squares(self, mixing: Matrix) -> Floats:
        basis = self.unpenalized.basis(self.shape[0])
        if basis is None:
            return super().squares(mixing)
        # With Q the basis and C = Q'X, expand the square of A(X - QC), so that X can stay sparse.
        whole = self.inner.squares(scale_columns(mixing, self.roots))
        if not basis.size:
            return whole
        mixed = mixing @ basis
        shares = self.inner.project(self.roots * basis.T)
        cross = self.inner.project(self.roots * (mixing.T @ mixed).T)
        squares = whole + (shares * (mixed.T @ mixed @ shares - 2 * cross)).sum(axis=0)
        unsure = (squares < CANCELLATION * whole).nonzero()[0]
        squares[unsure] = self._squares_of(unsure, mixing)
        return squares

    def materialize(self) -> Design:
        """Return a dense copy, in whose products nothing cancels."""
        array = np.empty(self.shape, order="F")
        for part in self.slabs(np.arange(self.shape[1])):
            array[:, part] = self.columns(part)
        return Dense(array, np.zeros(self.shape[1]), mild=True)

    def _transform(self, block: Floats) -> Floats:
        block *= self.roots[:, None]
        return np.asfortranarray(self.unpenalized.residualize(block.T).T)


def partial_out(
    columns: Standardized,
    unpenalized: Unpenalized,
    roots: Floats | None,
    response: Floats,
    scaled: bool,
) -> Standardized:
    """Weight `columns`, remove the unpenalized part, and scale those of which something is left.

    Dense columns are copied if there are fixed effects, which are too slow to remove in every
    product, or if so little is left of a column that products would lose digits.
    """
    implicit = Residualized(columns.design, unpenalized, roots)
    n, p = implicit.shape
    may_copy = implicit.stored_entries >= n * p
    design = implicit.materialize() if may_copy and unpenalized.basis(n) is None else implicit
    before = columns.norms if roots is None else np.sqrt(implicit.inner.squares(diags_array(roots)))
    after = np.sqrt(design.squares(eye_array(n, format="csr")))
    floors, nobs = SPANNED * before, unpenalized.nobs or n
    if (after < SUSPECT * before).any() and (errors := columns.errors(nobs)) is not None:
        inherited = unpenalized.blur(lambda rows: implicit.inner.project(implicit.roots * rows))
        floors = np.maximum(floors, np.minimum(np.hypot(errors, inherited), SUSPECT * before))
    left = (after > floors).nonzero()[0]
    if may_copy and design is implicit and (MILD_RATIO * after < before)[left].any():
        design = implicit.materialize()

    divisors = after[left] / unpenalized.count(nobs) ** 0.5 if scaled else np.ones(len(left))
    design = Scaled(design, divisors, None if len(left) == p else left)
    return columns._replace(
        design=design,
        kept=columns.in_matrix(left),
        loadings=columns.loadings[left] * divisors,
        norms=after[left] / divisors,
        products=design.rmatvec(response),
    )
