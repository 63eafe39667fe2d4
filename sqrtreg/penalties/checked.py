"""A guard around a user's own penalty, whose output goes on to kernels that check no bounds."""

from collections.abc import Callable
from math import isclose, isnan
from typing import Any, NoReturn

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Factor
from sqrtreg.penalties.base import Face, Nonconvex, Penalty, built_in_parent
from sqrtreg.penalties.layout import Layout

# How closely the methods of a penalty must agree; a prox may be iterative.
AGREEMENT = 1e-4


class Checked(Penalty):
    """`inner`, with each result converted to what the solver expects, or refused by name."""

    def __init__(self, inner: Penalty) -> None:
        self.inner = inner
        self.default_rule, self.is_norm = inner.default_rule, inner.is_norm

    @property
    def name(self) -> str:
        return self.inner.name

    def value(self, coef: Floats) -> float:
        return self._number("value", self.inner.value(coef))

    def prox(self, point: Floats, step: float) -> Floats:
        return self._vector("prox", self.inner.prox(point, step), len(point))

    def jacobian(self, point: Floats, step: float, coef: Floats) -> Factor:
        return self._factor("jacobian", self.inner.jacobian(point, step, coef), len(point))

    def dual_norm(self, scores: Floats) -> float:
        return self._number("dual_norm", self.inner.dual_norm(scores))

    def conjugate(self, scores: Floats, lam: float) -> float:
        return self._number("conjugate", self.inner.conjugate(scores, lam))

    def null_space(self, size: int) -> Factor | None:
        basis = self.inner.null_space(size)
        return None if basis is None else self._factor("null_space", basis, size)

    def face(self, coef: Floats) -> Face | None:
        if (face := self.inner.face(coef)) is None:
            return None
        basis = self._factor("face", face.basis, len(coef))
        return Face(basis, self._vector("face", face.slopes, basis.rank), face.curvature)

    def working_set(
        self, coef: Floats, scores: Floats, lam: float, norms: Floats, extra: int
    ) -> Indices | None:
        if (columns := self.inner.working_set(coef, scores, lam, norms, extra)) is None:
            return None
        columns = np.union1d(columns, coef.nonzero()[0]).astype(np.intp)
        if not len(columns) or columns[0] < 0 or columns[-1] >= len(coef):
            self._refuse("working_set", f"positions from 0 to {len(coef) - 1}")
        return columns

    def restrict(self, columns: Indices) -> Penalty:
        return Checked(self.inner.restrict(columns))

    def equilibrate(self, norms: Floats) -> tuple[Floats, Penalty] | None:
        if (balanced := self.inner.equilibrate(norms)) is None:
            return None
        return self._vector("equilibrate", balanced[0], len(norms)), Checked(balanced[1])

    def coordinate_weights(self, size: int) -> Floats | None:
        weights = self.inner.coordinate_weights(size)
        return None if weights is None else self._vector("coordinate_weights", weights, size)

    def across(self, count: int, size: int) -> Penalty | None:
        spread = self.inner.across(count, size)
        return None if spread is None else Checked(spread)

    def describe(self, coef: Floats, name_of: Callable[[int], str]) -> list[str]:
        return list(self.inner.describe(coef, name_of))

    def _number(self, method: str, value: Any) -> float:
        if np.ndim(value) or isnan(value) or value < 0:
            self._refuse(method, "a number that is not negative")
        return float(value)

    def _vector(self, method: str, values: Any, size: int) -> Floats:
        if np.shape(values) != (size,) or not np.isfinite(values).all():
            self._refuse(method, f"{size} finite numbers")
        return np.ascontiguousarray(values, np.float64)

    def _factor(self, method: str, factor: Any, size: int) -> Factor:
        try:
            starts, columns = (np.ascontiguousarray(part, np.intp) for part in factor[:2])
            return Factor(starts, columns, np.ascontiguousarray(factor.values, float)).check(size)
        except (AttributeError, TypeError, ValueError):
            self._refuse(
                method, f"a penalties.Factor with {size} rows, such as Factor.from_matrix(L)"
            )

    def _refuse(self, method: str, expected: str) -> NoReturn:
        raise ValueError(f"{type(self.inner).__name__}.{method} must return {expected}.") from None


def bind(penalty: Penalty, layout: Layout) -> Penalty:
    """Return `penalty` on a model's columns, guarded if a user wrote or redefined it."""
    bound, size = penalty.bind(layout), layout.n_penalized
    if built_in_parent(type(bound)) is Penalty:
        return Checked(bound)
    if not bound._is_redefined:
        return bound
    # Sizes of several orders reach every piece of a penalty.
    point = np.random.default_rng(0).standard_normal(size) * np.geomspace(100, 0.1, size)
    if isinstance(bound, Nonconvex):
        _check_majorizer(bound, point)
        return bound
    checked = Checked(bound)
    if size:
        _check_agreement(checked, point)
    return checked


def _check_agreement(penalty: Checked, point: Floats) -> None:
    """Refuse a subclass that redefined P in some methods, and inherits the old P in others."""
    if not (step := penalty.dual_norm(point) / 100):
        return
    coef = penalty.prox(point, step)
    # What the prox takes away is a subgradient, at which Fenchel's inequality is an equality.
    scores, cost = point - coef, step * penalty.value(coef)
    if penalty.is_norm:
        agrees = not cost or isclose(penalty.dual_norm(scores), step, rel_tol=AGREEMENT)
    else:
        agrees, cost = True, cost + penalty.conjugate(scores, step)
    rounding = 1e-12 * float(point @ point)
    if not (agrees and isclose(scores @ coef, cost, rel_tol=AGREEMENT, abs_tol=rounding)):
        kind, third = type(penalty.inner), "dual_norm" if penalty.is_norm else "conjugate"
        raise ValueError(
            f"The methods value, prox and {third} of {kind.__name__} describe different "
            f"penalties. Redefine all three: those of {built_in_parent(kind).__name__} are for its "
            "own."
        )


def _check_majorizer(penalty: Nonconvex, point: Floats) -> None:
    """Refuse a subclass that has another value, and would be minimized as its parent is."""
    kind, parent = type(penalty), built_in_parent(type(penalty))
    steps = ("majorize", "violations")
    inherited = [name for name in steps if getattr(kind, name) is getattr(parent, name)]
    known = penalty.calibrate(1.0)
    if inherited and not isclose(known.value(point), parent.value(known, point)):
        raise ValueError(
            f"{kind.__name__} redefines value, but is minimized through {' and '.join(inherited)}, "
            f"which it inherits from {parent.__name__}. Redefine that too."
        )
