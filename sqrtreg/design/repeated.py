"""One design for several responses or classes."""

import numpy as np
from scipy.sparse import csr_array

from sqrtreg._kernels.linalg import add_gram, mirror
from sqrtreg._typing import Floats, Indices
from sqrtreg.design.base import Design
from sqrtreg.design.curvature import Curvature
from sqrtreg.design.factor import Factor
from sqrtreg.design.scaled import Scaled


class Repeated(Design):
    """`count` copies of `inner` along the diagonal, without a copy.

    A vector of coefficients is a matrix with a row for each column of `inner`, flattened. A
    residual is the residuals of the copies, one after another.
    """

    def __init__(self, inner: Design, count: int) -> None:
        self.inner, self.count = inner, count
        self.shape = count * inner.shape[0], count * inner.shape[1]
        self.stored_entries = count * inner.stored_entries

    def matvec(self, coef: Floats) -> Floats:
        return self.inner.combine(coef.reshape(-1, self.count)).ravel()

    def rmatvec(self, vector: Floats) -> Floats:
        return self.project(vector[None])[0]

    def project(self, vectors: Floats) -> Floats:
        scores = self.inner.project(vectors.reshape(-1, self.inner.shape[0]))
        return scores.reshape(len(vectors), self.count, -1).swapaxes(1, 2).reshape(len(vectors), -1)

    def assemble(self, factor: Factor) -> Floats:
        starts, entries, values = factor
        columns, copies = np.divmod(entries, self.count)
        blocks = []
        for copy in range(self.count):
            mine = copies == copy
            before = np.concatenate([[0], mine.cumsum()])
            blocks.append(self.inner.assemble(Factor(before[starts], columns[mine], values[mine])))
        return np.asfortranarray(np.vstack(blocks))

    def take(self, columns: Indices, multipliers: Floats) -> Design:
        used, places = np.unique(columns // self.count, return_inverse=True)
        part = Repeated(self.inner.take(used, np.ones(len(used))), self.count)
        return Scaled(part, 1 / multipliers, places * self.count + columns % self.count)

    def gram(self) -> Floats:
        return np.asfortranarray(np.kron(self.inner.gram(), np.eye(self.count)))

    def gram_of(self, factor: Factor, curvature: Curvature) -> Floats:
        # The copies meet only through the spikes, which saves a factor of `count` or its square.
        starts, entries, values = factor
        columns, copies = np.divmod(entries, self.count)
        order, places = np.unique(copies * self.inner.shape[1] + columns, return_inverse=True)
        bounds = order.searchsorted(np.arange(self.count + 1) * self.inner.shape[1])
        block = self.inner.columns(order % self.inner.shape[1])
        diagonal, spikes, sign, axis = curvature
        diagonal = np.broadcast_to(diagonal, spikes.shape)
        gram = np.zeros((len(order), len(order)), order="F")
        if axis == 0 and len(order):
            bent = np.multiply(block, spikes[order // self.inner.shape[1]].T, order="F")
            add_gram(bent, True, gram)
            gram *= sign
        for copy in range(self.count):
            part = slice(bounds[copy], bounds[copy + 1])
            own = Curvature(diagonal[copy], spikes[copy] * axis, sign)
            gram[part, part] += own.gram(block[:, part])
        mirror(gram)
        if factor.rank == len(entries) and np.diff(starts).all():
            return np.asfortranarray(gram[places][:, places] * values * values[:, None])
        mixing = csr_array((values, places, starts), (factor.rank, len(order)))
        return np.asfortranarray(mixing @ (mixing @ gram).T)
