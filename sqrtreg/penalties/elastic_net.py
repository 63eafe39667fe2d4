"""The elastic net."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sqrtreg import _checks
from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Factor
from sqrtreg.penalties.base import Face, Penalty
from sqrtreg.penalties.l1 import L1
from sqrtreg.penalties.layout import Layout

# The summary points out a response that is this many times the scale.
OVERWHELMING = 10


class ElasticNet(Penalty):
    """The elastic net of Zou and Hastie (2005), w‖z‖₁ + (1 − w)‖z‖₂²/(2·scale).

    Correlated columns tend to enter together, and the solution is unique. Under the square-root
    loss it is problem (7) of Tang, Wang, Sun and Toh (2020) with σ = λ(1 − w)/scale and τ = 0.

    Parameters
    ----------
    l1_ratio : float
        w, above 0 and at most 1.
    scale : float or "auto"
        In the unit of y. At 1, as in those papers and in scikit-learn, the fit depends on that
        unit. "auto", which the short name "elastic-net" stands for, is the root mean square of y
        less its unpenalized part, or 1 for class labels. The fit then does not.
    """

    name = "elastic-net"
    is_absolute = True

    def __init__(self, l1_ratio: float = 0.5, scale: float | str = 1.0) -> None:
        self.l1_ratio = _checks.number(l1_ratio, "l1_ratio", high=1, closed=True)
        if not self.l1_ratio:
            raise ValueError(
                "`l1_ratio` must be above 0: ridge regression selects nothing, and has no level "
                "from theory. To come close to it, use a small value such as 0.001."
            )
        if isinstance(scale, str):
            _checks.option(scale, {"auto": None}, "scale", "a positive number")
        self.scale = scale if isinstance(scale, str) else _checks.number(scale, "scale")
        self._spread = 1.0
        # The penalty applies to the coefficients divided by these, if there are any.
        self._divisors: Floats | None = None

    @property
    def is_norm(self) -> bool:  # type: ignore[override]
        return self.l1_ratio == 1

    def with_l1_ratio(self, l1_ratio: float) -> Penalty:
        return self._with(**vars(ElasticNet(l1_ratio, self.scale)))

    def bind(self, layout: Layout) -> Penalty:
        return self._with(_spread=layout.spread())

    def value(self, coef: Floats) -> float:
        return self.l1_ratio * self._l1.value(coef) + dot(self._ridge(len(coef)) * coef, coef) / 2

    def prox(self, point: Floats, step: float) -> Floats:
        return self._l1.prox(point, step * self.l1_ratio) / (1 + step * self._ridge(len(point)))

    def jacobian(self, point: Floats, step: float, coef: Floats) -> Factor:
        support = coef.nonzero()[0]
        return Factor.select(support, (1 + step * self._ridge(len(coef))[support]) ** -0.5)

    def dual_norm(self, scores: Floats) -> float:
        return self._l1.dual_norm(scores) / self.l1_ratio

    def conjugate(self, scores: Floats, lam: float) -> float:
        beyond = self._l1.prox(scores, lam * self.l1_ratio)
        return dot(beyond / self._ridge(len(scores)), beyond) / (2 * lam)

    def face(self, coef: Floats) -> Face:
        basis, slopes, _ = self._l1.face(coef)
        ridge = self._ridge(len(coef))[basis.columns]
        slopes = self.l1_ratio * slopes + ridge * np.abs(coef[basis.columns])
        return Face(basis, slopes, None if self.is_norm else partial(np.diag, ridge))

    def working_set(
        self, coef: Floats, scores: Floats, lam: float, norms: Floats, extra: int
    ) -> Indices | None:
        return self._l1.working_set(coef, scores, lam * self.l1_ratio, norms, extra)

    def restrict(self, columns: Indices) -> Penalty:
        return self if self._divisors is None else self._with(_divisors=self._divisors[columns])

    def equilibrate(self, norms: Floats) -> tuple[Floats, Penalty]:
        return norms, self._with(
            _divisors=norms if self._divisors is None else norms * self._divisors
        )

    def across(self, count: int, size: int) -> Penalty:
        return self

    def describe(self, coef: Floats, name_of: Callable[[int], str]) -> list[str]:
        note = f"Penalty: l1_ratio = {self.l1_ratio:g} and scale = {self._unit:.4g}."
        if not self.is_norm and self._spread > OVERWHELMING * self._unit:
            note += (
                f" The response has a spread of {self._spread:.4g}, so the squared term outweighs "
                "the other. With scale='auto', the fit does not depend on the response's unit."
            )
        return [note]

    @property
    def _unit(self) -> float:
        return self._spread if isinstance(self.scale, str) else self.scale

    @property
    def _l1(self) -> L1:
        return L1() if self._divisors is None else L1().with_weights(1 / self._divisors)

    def _ridge(self, size: int) -> Floats:
        weight = (1 - self.l1_ratio) / self._unit
        if self._divisors is None:
            return np.broadcast_to(weight, size)
        return weight / np.square(self._divisors)
