"""The matrices that losses put between the rows of a design."""

from typing import NamedTuple

import numpy as np

from sqrtreg._kernels.linalg import add_gram
from sqrtreg._typing import Floats

EPSILON = float(np.finfo(float).eps)


class Curvature(NamedTuple):
    """A diagonal matrix plus `sign` times ss' for each of some vectors s that share no rows.

    Every loss's Hessian has this form, and so has the Jacobian of its prox.

    Attributes
    ----------
    diagonal : float or ndarray
        A number, or an array that broadcasts to the shape of `spikes`.
    spikes : ndarray
        A vector s, or a matrix that holds one s in each line along `axis`. Flattened, it has an
        entry for each row of the design.
    """

    diagonal: float | Floats
    spikes: Floats
    sign: float = 1.0
    axis: int = 0

    @property
    def is_plain(self) -> bool:
        """Whether it is a multiple of I plus a single ss'."""
        return isinstance(self.diagonal, float) and self.spikes.ndim == 1 and self.sign > 0

    def affine(self, factor: float, shift: float) -> "Curvature":
        """Return `factor` times the matrix, plus `shift` times I."""
        diagonal, spikes, sign, axis = self
        return Curvature(factor * diagonal + shift, factor**0.5 * spikes, sign, axis)

    def inverse(self) -> "Curvature":
        """Return the inverse of a positive definite matrix, by Sherman and Morrison's formula."""
        diagonal, spikes, sign, axis = self
        bent = spikes / diagonal
        gain = 1 + sign * (spikes * bent).sum(axis, keepdims=True)
        return Curvature(1 / diagonal, bent / np.sqrt(gain.clip(min=EPSILON)), -sign, axis)

    def matvec(self, vector: Floats) -> Floats:
        """Return the matrix times `vector`."""
        diagonal, spikes, sign, axis = self
        shaped = vector.reshape(spikes.shape)
        along = sign * (spikes * shaped).sum(axis, keepdims=True)
        return (diagonal * shaped + along * spikes).ravel()

    def gram(self, columns: Floats) -> Floats:
        """Return the lower triangle of A'CA, for A in Fortran order. It overwrites A."""
        diagonal, spikes, sign, axis = self
        size = columns.shape[1]
        shaped, gram = columns.T.reshape(size, *spikes.shape), np.zeros((size, size), order="F")
        if size and spikes.any():
            along = np.einsum("c...i,...i->c...", *_last(axis, shaped, spikes))
            add_gram(np.ascontiguousarray(along.reshape(size, -1)).T, True, gram)
            gram *= sign
        shaped *= np.sqrt(diagonal)
        add_gram(columns, True, gram)
        return gram


def _last(axis: int, columns: Floats, spikes: Floats) -> tuple[Floats, Floats]:
    return columns.swapaxes(axis + 1, -1), spikes.swapaxes(axis, -1)
