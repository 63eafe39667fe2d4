"""The fused lasso penalty."""

from collections.abc import Callable

import numpy as np

from sqrtreg import _checks
from sqrtreg._kernels import fused, l1, ordered
from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Factor
from sqrtreg.penalties.base import Face, Kinks, Penalty
from sqrtreg.penalties.layout import Layout

# A working set also takes the segments that would enter at this share of λ.
LOOK_AHEAD = 0.9


class Fused(Penalty):
    """The fused lasso of Tibshirani et al. (2005), w‖z‖₁ + (1 − w) Σ |zⱼ − zⱼ₊₁|.

    Neighboring columns tend to get equal standardized coefficients. Use ``standardize=False`` to
    fuse the coefficients themselves.

    Parameters
    ----------
    l1_ratio : float
        w, from 0 to 1. At 0 only differences are penalized, and no coefficient is set to zero.
    """

    name = "fused"
    default_rule = "jiang"

    def __init__(self, l1_ratio: float = 0.5) -> None:
        self.l1_ratio = _checks.number(l1_ratio, "l1_ratio", high=1, closed=True)
        # A working set keeps its columns' places in the whole chain, and the chain's length.
        self._places: Indices | None = None
        self._length = 0
        self._pieces: tuple[Indices, bool, bool] | None = None

    def bind(self, layout: Layout) -> Penalty:
        return self._with(_length=layout.n_penalized)

    def value(self, coef: Floats) -> float:
        values, before, after, has_before, has_after = self._neighbors(coef)
        # A jump between two nonzero neighbors is seen from both sides, and counted from one.
        jumps = np.abs(values - before) @ has_before + np.abs(values) @ (has_after & (after == 0))
        return float(self.l1_ratio * np.abs(values).sum() + (1 - self.l1_ratio) * jumps)

    def prox(self, point: Floats, step: float) -> Floats:
        # Friedman et al. (2007): fusing first and thresholding after is exact.
        smooth = fused.denoise(point, step * (1 - self.l1_ratio), *self._chains(len(point)))
        return l1.soft_threshold(smooth, step * self.l1_ratio)

    def jacobian(self, point: Floats, step: float, coef: Floats) -> Factor:
        support = (coef != 0).nonzero()[0]
        values = coef[support] if self.l1_ratio < 1 else support.astype(float)
        starts, heights = ordered.runs(values, self._place(support))
        return Factor(starts, support, heights)

    def dual_norm(self, scores: Floats) -> float:
        if self.l1_ratio == 0:
            return float(np.abs(scores[:-1].cumsum()).max(initial=0.0))
        return fused.dual_norm(scores, self.l1_ratio, 1 - self.l1_ratio, *self._chains(len(scores)))

    def null_space(self, size: int) -> Factor | None:
        return None if self.l1_ratio else Factor.total(size)

    def face(self, coef: Floats) -> Face:
        basis = self.jacobian(coef, 0.0, coef)
        gradient = np.zeros(len(coef))
        values, before, after, has_before, has_after = self._neighbors(coef)
        jumps = np.sign(values - before) * has_before + np.sign(values - after) * has_after
        gradient[basis.columns] = self.l1_ratio * np.sign(values) + (1 - self.l1_ratio) * jumps
        return Face(basis, basis.rmatvec(gradient))

    def kinks(self, coef: Floats) -> Kinks:
        chain = coef.nonzero()[0]
        kinks = super().kinks(coef * self.l1_ratio).with_ties(chain, np.ones(len(chain)))
        is_near = self._place(kinks.second) - self._place(kinks.first) <= 1
        return Kinks(kinks.first[is_near], kinks.second[is_near], kinks.signs[is_near])

    def working_set(
        self, coef: Floats, scores: Floats, lam: float, norms: Floats, extra: int
    ) -> Indices | None:
        active = coef != 0
        count = np.count_nonzero(active) + extra
        if self.l1_ratio == 0 or count >= len(coef):
            return None
        # A proximal gradient step shows which segments are about to move. Ties keep them whole.
        stretch = 10 * lam / np.abs(coef[active]).mean() if active.any() else 0.0
        pull = np.abs(self.prox(stretch * coef + scores, LOOK_AHEAD * lam))
        pull[active] = np.inf
        moving = pull.nonzero()[0]
        if len(moving) > count:
            moving = moving[pull[moving] >= np.partition(pull[moving], -count)[-count]]
        return moving if len(moving) else None

    def restrict(self, columns: Indices) -> Penalty:
        places = self._place(columns)
        starts = np.concatenate([[0], (np.diff(places) > 1).nonzero()[0] + 1, [len(places)]])
        ends = places[0] == 0, places[-1] == self._length - 1
        return self._with(_places=places, _pieces=(starts, *ends))

    def describe(self, coef: Floats, name_of: Callable[[int], str]) -> list[str]:
        starts, columns, _ = self.jacobian(coef, 0.0, coef)
        segments = [
            name_of(first) if first == last else f"{name_of(first)} to {name_of(last)}"
            for first, last in zip(columns[starts[:-1]], columns[starts[1:] - 1], strict=True)
        ]
        listed = f": {list_names(segments, 20)}" if segments else ""
        return [f"Fused segments with a nonzero value: {len(segments)}{listed}."]

    def _place(self, columns: Indices) -> Indices:
        return columns if self._places is None else self._places[columns]

    def _chains(self, size: int) -> tuple[Indices, bool, bool]:
        """Return where the unbroken stretches start, and whether the outer ends are free."""
        return self._pieces or (np.array([0, size]), True, True)

    def _neighbors(self, coef: Floats) -> tuple[np.ndarray, ...]:
        """Return the nonzero values, those before and after them, and whether there are any."""
        support = (coef != 0).nonzero()[0]
        values, places = coef[support], self._place(support)
        adjacent = places[1:] == places[:-1] + 1
        before, after = np.zeros((2, len(values)))
        before[1:], after[:-1] = values[:-1] * adjacent, values[1:] * adjacent
        length = len(coef) if self._places is None else self._length
        return values, before, after, places > 0, places < length - 1
