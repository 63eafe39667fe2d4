"""A small dense matrix that the solver owns."""

import numpy as np

from sqrtreg._cached import cached_property
from sqrtreg._kernels import dense, linalg
from sqrtreg._typing import Floats, Indices
from sqrtreg.design.base import Design
from sqrtreg.design.factor import Factor


class Block(Design):
    """A Fortran-ordered float64 array, already centered and scaled: a working set or a triangle."""

    def __init__(self, array: Floats) -> None:
        self.array = array
        self.shape = array.shape
        self.stored_entries = array.size

    def matvec(self, coef: Floats) -> Floats:
        return linalg.matvec(self.array, coef)

    def rmatvec(self, vector: Floats) -> Floats:
        return linalg.rmatvec(self.array, vector)

    def project(self, vectors: Floats) -> Floats:
        return vectors @ self.array

    def combine(self, coefs: Floats) -> Floats:
        return coefs.T @ self.array.T

    def assemble(self, factor: Factor) -> Floats:
        return dense.assemble(self.array, self._origin, *factor)

    def take(self, columns: Indices, multipliers: Floats) -> Design:
        return Block(self.assemble(Factor.select(columns, multipliers)))

    def gram(self) -> Floats:
        gram = np.zeros((self.shape[1], self.shape[1]), order="F")
        linalg.add_gram(self.array, True, gram)
        return gram

    @cached_property
    def _origin(self) -> Floats:
        return np.zeros(self.shape[1])
