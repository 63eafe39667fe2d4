"""The fits that cost no penalty, to which a dual point must be orthogonal."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import svd

from sqrtreg._cached import cached_property
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Design, Factor
from sqrtreg.design.factor import uncanceled_lengths
from sqrtreg.losses.base import Loss, norm

# A dual point with more than this share along these fits bounds nothing.
ASKEW = 1e-10


@dataclass
class FreeFits:
    """X times a penalty's `null_space`. `rounding` is the relative error to allow in a score."""

    design: Design
    norms: Floats
    null_space: Factor
    rounding: float

    @cached_property
    def basis(self) -> Floats:
        """An orthonormal basis of the fits."""
        columns = self.design.assemble(self.null_space) / self._lengths
        basis, singular_values, _ = svd(columns, full_matrices=False, overwrite_a=True)
        return basis[:, singular_values > self.rounding]

    def is_orthogonal(self, dual: Floats, scores: Floats) -> bool:
        """Tell from its `scores` whether `dual` is orthogonal to the fits."""
        errors = self.rounding * norm(dual) * self._lengths
        return bool((np.abs(self.null_space.rmatvec(scores)) <= errors).all())

    def deflected(self, loss: Loss, dual: Floats) -> Floats | None:
        """Return a nearby dual point that is orthogonal to the fits, if the loss has one."""
        deflected = loss.deflect(dual, self.basis)
        return deflected if norm(deflected @ self.basis) <= ASKEW * norm(dual) else None

    @cached_property
    def _lengths(self) -> Floats:
        return uncanceled_lengths(self.null_space, self.norms)


def unshrunk_columns(null_space: Factor | None) -> Indices:
    """Return the columns whose coefficients cost no penalty, whatever the others are."""
    if null_space is None:
        return np.empty(0, np.intp)
    return null_space.columns[null_space.starts[:-1][np.diff(null_space.starts) == 1]]
