"""Any penalty, behind some coefficients that cost nothing."""

from collections.abc import Callable

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Factor
from sqrtreg.penalties.base import Face, Kinks, Penalty
from sqrtreg.penalties.l1 import L1


class Padded(Penalty):
    """`inner` on all the coefficients but the first `free`."""

    def __init__(self, inner: Penalty, free: int) -> None:
        self.inner, self.free = inner, free
        self.default_rule, self.is_norm = inner.default_rule, inner.is_norm
        self.is_absolute = inner.is_absolute

    @property
    def name(self) -> str:
        return self.inner.name

    def value(self, coef: Floats) -> float:
        return self.inner.value(coef[self.free :])

    def prox(self, point: Floats, step: float) -> Floats:
        return np.concatenate([point[: self.free], self.inner.prox(point[self.free :], step)])

    def jacobian(self, point: Floats, step: float, coef: Floats) -> Factor:
        return self._padded(self.inner.jacobian(point[self.free :], step, coef[self.free :]))

    def dual_norm(self, scores: Floats) -> float:
        return self.inner.dual_norm(scores[self.free :])

    def conjugate(self, scores: Floats, lam: float) -> float:
        return self.inner.conjugate(scores[self.free :], lam)

    def null_space(self, size: int) -> Factor:
        nothing = Factor.select(np.empty(0, np.intp), np.empty(0))
        basis = self.inner.null_space(size - self.free)
        return self._padded(nothing if basis is None else basis)

    def face(self, coef: Floats) -> Face | None:
        if (face := self.inner.face(coef[self.free :])) is None:
            return None
        basis, slopes, curvature = face
        ahead = self.free, 0
        bending = None if curvature is None else lambda: np.pad(curvature(), ahead)
        return Face(self._padded(basis), np.pad(slopes, ahead), bending)

    def kinks(self, coef: Floats) -> Kinks:
        first, second, signs = self.inner.kinks(coef[self.free :])
        return Kinks(first + self.free, second + self.free, signs)

    def working_set(
        self, coef: Floats, scores: Floats, lam: float, norms: Floats, extra: int
    ) -> Indices | None:
        free = self.free
        columns = self.inner.working_set(coef[free:], scores[free:], lam, norms[free:], extra)
        return None if columns is None else np.concatenate([np.arange(free), columns + free])

    def restrict(self, columns: Indices) -> Penalty:
        return Padded(self.inner.restrict(columns[self.free :] - self.free), self.free)

    def equilibrate(self, norms: Floats) -> tuple[Floats, Penalty]:
        behind = norms[self.free :]
        scale, inner = self.inner.equilibrate(behind) or (np.ones(len(behind)), self.inner)
        typical = np.sqrt(np.square(behind / scale).mean())
        return np.concatenate([norms[: self.free] / typical, scale]), Padded(inner, self.free)

    def describe(self, coef: Floats, name_of: Callable[[int], str]) -> list[str]:
        return self.inner.describe(coef[self.free :], lambda column: name_of(column + self.free))

    def _padded(self, factor: Factor) -> Factor:
        front = np.arange(self.free)
        return Factor(
            np.concatenate([front, factor.starts + self.free]),
            np.concatenate([front, factor.columns + self.free]),
            np.concatenate([np.ones(self.free), factor.values]),
        )


def pad(penalty: Penalty, free: int, size: int) -> Penalty:
    """Return `penalty`, which is on `size` coefficients, behind `free` that cost nothing."""
    if not free:
        return penalty
    if not isinstance(penalty, L1):
        return Padded(penalty, free)
    # Weights of zero keep SCAD and MCP what they are, and l1 a linear program.
    weights = np.ones(size) if penalty.weights is None else penalty.weights
    return penalty.with_weights(np.pad(weights, (free, 0)))


def unpad(penalty: Penalty, free: int, size: int) -> Penalty:
    """Undo `pad`, keeping any setting that a fit has filled in."""
    if isinstance(penalty, Padded):
        return penalty.inner
    return penalty.restrict(np.arange(free, free + size)) if free else penalty
